"""Refuse a shop in which some work fits no open stretch, or some type cannot run alone.

This looks at the weekly shifts only. Closed days and stops end, so they only make a job wait.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ..basics.errors import InputError
from ..basics.limits import MAX_WEEKLY_STRETCHES, NEVER
from ..basics.quantities import format_duration
from ..parts.maintenance import Action
from ..parts.model import Shop
from ..parts.shifts import WEEK, Week
from .safety import stuck_types
from .shift_doubts import short_break


class _Work(NamedTuple):
    """An operation, action or service of a lone job."""

    step: int
    week: Week | None
    duration: int
    may_run_on: bool = False


class _Link(NamedTuple):
    """Work `b` starts from `least` to `most` after `a` does, and `setup` of open time after it."""

    a: int
    b: int
    least: int
    most: int = NEVER
    setup: int = 0


class _Run(NamedTuple):
    """A job alone in the shop. Its first works are its operations, by step."""

    works: list[_Work]
    links: list[_Link]


@lru_cache(maxsize=64)
def check_can_run(shop: Shop) -> None:
    """Raise an InputError that names what can never run, and the mend."""
    if not shop.shifts and not shop.services:
        return
    for name, week in zip(shop.machines, shop.weeks, strict=True):
        if week and len(week) > MAX_WEEKLY_STRETCHES:
            raise InputError(
                f"shifts: {name!r} opens {len(week):,} times a week, and the limit is "
                f"{MAX_WEEKLY_STRETCHES:,}; join its hours into longer stretches"
            )
    try:
        _check_all(shop)
    except InputError as error:
        if doubt := next(filter(None, map(short_break, shop.weeks)), None):
            raise InputError(f"{error} ({doubt})") from None
        raise


def _check_all(shop: Shop) -> None:
    for service, machine in zip(shop.services, shop.service_machines, strict=True):
        mend = "shorten it, split it into several, or lengthen a shift"
        _check_fits(shop, machine, service.duration, f"service {service.name!r}", mend)
    stuck = stuck_types(shop)
    for index, kind in enumerate(shop.types):
        for step, machine in enumerate(shop.route):
            if (name := shop.machines[machine]) not in shop.unattended:
                what = f"type {kind.name!r}: step {shop.step_numbers[step]}"
                mend = (
                    f'lengthen a shift or, if it can run on by itself, set unattended = ["{name}"]'
                )
                _check_fits(shop, machine, int(shop.processing[index, step]), what, mend)
        _check_action(shop, index)
        # Where lanes or wear alone rule a lone job out, jobs may still share the loop.
        runs = list(_runs(shop, index, kind not in stuck))
        if not any(map(_can_be_timed, runs)):
            raise InputError(f"type {kind.name!r} cannot run alone: {_cause(shop, index, runs)}")


def longest_stretch(shop: Shop, machine: int) -> int:
    """Return for how long a machine is open without a break, at most."""
    return max(close - begin for begin, close in shop.weeks[machine] or [(0, NEVER)])


def _check_fits(shop: Shop, machine: int, duration: int, what: str, mend: str) -> None:
    if duration > (longest := longest_stretch(shop, machine)):
        raise InputError(
            f"{what} takes {format_duration(duration)} and fits no open stretch of "
            f"{shop.machines[machine]!r}, whose longest is {format_duration(longest)}; {mend}"
        )


def _check_action(shop: Shop, index: int) -> None:
    step = shop.reentrant + (shop.types[index].passes == 1)
    run = _Run([_operation(shop, index, step)], [])
    if (action := _longest_action(shop)) and not _can_be_timed(_with_action(shop, run, action, 0)):
        raise InputError(
            f"action {action.name!r} takes {format_duration(action.duration)}, and with the pass "
            f"of type {shop.types[index].name!r} after it fits no open stretch of "
            f"{shop.machines[shop.reentrant]!r}, whose longest is "
            f"{format_duration(longest_stretch(shop, shop.reentrant))}; shorten it, lengthen a "
            "shift, or raise max_gap so that the pass may follow after a break"
        )


def _longest_action(shop: Shop) -> Action | None:
    return max(shop.maintenance.actions, key=lambda action: action.duration, default=None)


def _operation(shop: Shop, index: int, step: int) -> _Work:
    machine = shop.route[step]
    week = shop.weeks[machine] if shop.takes[index, step] else None
    is_unattended = shop.machines[machine] in shop.unattended
    return _Work(step, week, int(shop.processing[index, step]), is_unattended)


def _with_action(shop: Shop, run: _Run, action: Action, before: int) -> _Run:
    policy = shop.maintenance
    gap = policy.max_gap if policy.wears else min(policy.max_gap, policy.actions[0].threshold)
    work = _Work(run.works[before].step, shop.weeks[shop.reentrant], action.duration)
    link = _Link(len(run.works), before, action.duration, action.duration + gap - 1)
    return _Run([*run.works, work], [*run.links, link])


def _services_in_loop(shop: Shop, index: int) -> list[int]:
    """Return the services that a first pass of this type calls for by itself."""
    loads = shop.service_loads[:, index, shop.reentrant]
    return [number for number, own in enumerate(shop.services) if loads[number] >= own.every]


def _runs(shop: Shop, index: int, deteriorates: bool) -> Iterator[_Run]:
    """Yield each way to run a job after the longest action: with an action in its loop or none."""
    first, kind, policy = shop.reentrant, shop.types[index], shop.maintenance
    works = [_operation(shop, index, step) for step in range(shop.steps)]
    ways = enumerate(zip(shop.travel[index].tolist(), shop.due[index].tolist(), strict=True))
    run = _Run(works, [_Link(s, s + 1, works[s].duration + way, due) for s, (way, due) in ways])
    if action := _longest_action(shop):
        run = _with_action(shop, run, action, first + (kind.passes == 1))
    if kind.passes == 1:
        yield run
        return
    last, length = first, works[first].duration
    setup = int(shop.setup_table(first, first + 1)[index, index])
    for number in _services_in_loop(shop, index):
        run.links.append(_Link(last, len(run.works), run.works[last].duration, setup=setup))
        last, setup = len(run.works), 0
        run.works.append(_Work(first + 1, shop.weeks[first], shop.services[number].duration))

    def then(run: _Run, work: int, top: int | None) -> _Run:
        """Let `work` follow the setup and the services, while the lane is younger than `top`."""
        young = NEVER if top is None or policy.wears else length + top - 1
        free = _Link(last, work, run.works[last].duration, setup=setup)
        return _Run(
            run.works, [*run.links, free, _Link(first, work, run.links[first].least, young)]
        )

    limit = policy.actions[0].threshold if policy.actions and deteriorates else None
    if limit is None or not policy.wears or kind.wear < limit:
        yield then(run, first + 1, limit)
    for action, top in zip(policy.actions, policy.tops, strict=True):
        if limit is not None and (top is None or not policy.wears or kind.wear < top):
            yield then(_with_action(shop, run, action, first + 1), len(run.works), top)


def _cause(shop: Shop, index: int, runs: list[_Run]) -> str:
    """Return the first step that cannot follow those before it, and the mend."""
    step = next(s for s in range(shop.steps) if not any(_can_be_timed(run, s) for run in runs))
    name, services = shop.machines[shop.route[step]], _services_in_loop(shop, index)
    if services and step == shop.reentrant + 1:
        return (
            f"its first pass calls for the service {shop.services[services[0]].name!r}, which does "
            f"not fit before its second, step {step}; raise every, or the slack in the loop"
        )
    step += not shop.takes[index, step]
    mends = ["give it more slack", "lengthen the shifts or make them overlap"]
    if name not in shop.unattended:
        mends.append(f'set unattended = ["{name}"] if that can run on by itself')
    after = f", after the action {a.name!r}" if (a := _longest_action(shop)) else ""
    return (
        f"at no time of the week is {name!r} open for its step {shop.step_numbers[step]} within "
        f"the slack of the steps before{after}; {', or '.join(mends)}"
    )


def _can_be_timed(run: _Run, last_step: int = NEVER) -> bool:
    """Time each part apart: where the job may wait for ever, what follows can pick its week."""
    steps = [work.step for work in run.works]
    tied = {s for x in run.links if x.most < NEVER for s in range(steps[x.a], steps[x.b])}
    last = min(max(steps), last_step)
    ends = [*(step for step in range(min(steps), last) if step not in tied), last]
    return all(_part_fits(run, a + 1, b) for a, b in pairwise([min(steps) - 1, *ends]))


def _part_fits(run: _Run, first_step: int, last_step: int) -> bool:
    """Raise each start until all rules hold, or until a whole week has been tried."""
    works, starts, calm = run.works, [0] * len(run.works), 0
    used = [number for number, work in enumerate(works) if first_step <= work.step <= last_step]
    links = [link for link in run.links if link.a in used and link.b in used]
    while starts[used[0]] <= WEEK:
        before, calm = starts.copy(), calm + 1
        for a, b, least, _, setup in links:
            free = _after(works[b].week, starts[a] + works[a].duration, setup)
            starts[b] = max(starts[b], starts[a] + least, free)
        for a, b, _, most, _ in reversed(links):
            starts[a] = max(starts[a], starts[b] - most)
        for number in used:
            if (fitting := _fit(works[number], starts[number])) > starts[number]:
                starts[number], calm = fitting, 0
        if starts == before:
            return True
        if max(starts) >= NEVER:
            return False
        if calm > 2 * len(works):
            # The rules push each other in a circle, which only a closing can end.
            moved = [n for n in used if starts[n] > before[n]]
            leap = min(_until_closing(works[n], starts[n]) for n in moved)
            starts, calm = [time + leap * (n in moved) for n, time in enumerate(starts)], 0
    return False


def _stretches(week: Week, time: int) -> Iterator[tuple[int, int]]:
    """Yield the stretches that close after `time`, without end."""
    monday = (time // WEEK - 1) * WEEK
    while True:
        yield from ((monday + a, monday + b) for a, b in week if monday + b > time)
        monday += WEEK


def _fit(work: _Work, time: int) -> int:
    if work.week is None:
        return time
    for begin, close in _stretches(work.week, time):
        if work.may_run_on or max(begin, time) + work.duration <= close:
            return max(begin, time)
        if begin > time + WEEK:
            break
    return NEVER


def _after(week: Week | None, time: int, amount: int) -> int:
    for begin, close in _stretches(week, time) if week and amount else ():
        if (end := max(begin, time) + amount) <= close:
            return end
        amount = end - close
    return time + amount


def _until_closing(work: _Work, start: int) -> int:
    """Return how much later the work may start before its start or its end meets a closing."""
    if work.week is None:
        return NEVER
    times = start, start + work.duration - 1
    return min(next(_stretches(work.week, time))[1] - time for time in times)
