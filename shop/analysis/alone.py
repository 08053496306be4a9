"""Refuse a shop in which some work fits no open stretch, or some type cannot run alone.

A job that is alone in the shop is a few pieces of work, with links that say how far apart they may
start. It can run if at some time of the week every piece fits its machine's hours and every link
holds. Only ordinary weeks count: closed days and stops end, so they only make a job wait.
"""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from ..basics.errors import InputError
from ..basics.limits import MAX_WEEKLY_STRETCHES, NEVER
from ..basics.quantities import format_duration
from ..hours.lookup import Hours
from ..hours.open_time import CLOSE, Calendar
from ..parts.maintenance import Action
from ..parts.model import Shop
from ..parts.shifts import WEEK
from .safety import stuck_types
from .shift_doubts import short_break

_MONDAY = datetime(1, 1, 1)
"""Time 0 of the ordinary weeks. It has no zone, so the clocks never change."""


class _LoneWork(NamedTuple):
    """An operation, action or service of a lone job.

    Attributes:
        step: The job's step that it is, or that it comes before.
        machine: None for the first pass of a one-pass job, which needs no open machine.
    """

    step: int
    machine: int | None
    duration: int
    is_operation: bool = False


class _Link(NamedTuple):
    """Work `later` starts from `least` to `most` after `earlier` starts. Both are indices.

    Its machine is also open for `setup` between the end of the one and the start of the other.
    """

    earlier: int
    later: int
    least: int
    most: int = NEVER
    setup: int = 0


class _Run(NamedTuple):
    """A job alone in the shop. Its first works are its operations, by step."""

    works: list[_LoneWork]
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
        for week in shop.weeks:
            if doubt := short_break(week):
                raise InputError(f"{error} ({doubt})") from None
        raise


def longest_stretch(shop: Shop, machine: int) -> int:
    """Return for how long a machine is open without a break, at most."""
    week = shop.weeks[machine]
    return NEVER if week is None else max(close - begin for begin, close in week)


def _check_all(shop: Shop) -> None:
    for service, machine in zip(shop.services, shop.service_machines, strict=True):
        mend = "shorten it, split it into several, or lengthen a shift"
        _check_fits(shop, machine, service.duration, f"service {service.name!r}", mend)
    hours = Hours(Calendar(shop, _MONDAY, ordinary_weeks=True))
    stuck = stuck_types(shop)
    for index, job_type in enumerate(shop.types):
        _check_operations(shop, index)
        _check_action(shop, hours, index)
        # Where lanes or wear alone rule a lone job out, jobs may still share the loop.
        runs = list(_runs(shop, index, deteriorates=job_type not in stuck))
        if not any(_can_be_timed(hours, run) for run in runs):
            cause = _cause(shop, hours, index, runs)
            raise InputError(f"type {job_type.name!r} cannot run alone: {cause}")


def _check_operations(shop: Shop, index: int) -> None:
    """Check that each operation of a type fits some stretch, unless it may run past closing."""
    for step, machine in enumerate(shop.route):
        name = shop.machines[machine]
        if name not in shop.unattended:
            what = f"type {shop.types[index].name!r}: step {shop.step_numbers[step]}"
            mend = f'lengthen a shift or, if it can run on by itself, set unattended = ["{name}"]'
            _check_fits(shop, machine, int(shop.processing[index, step]), what, mend)


def _check_fits(shop: Shop, machine: int, duration: int, what: str, mend: str) -> None:
    longest = longest_stretch(shop, machine)
    if duration > longest:
        raise InputError(
            f"{what} takes {format_duration(duration)} and fits no open stretch of "
            f"{shop.machines[machine]!r}, whose longest is {format_duration(longest)}; {mend}"
        )


def _check_action(shop: Shop, hours: Hours, index: int) -> None:
    """Check that the longest action fits, with a pass of this type right after it."""
    action = _longest_action(shop)
    if action is None:
        return
    one_pass = _Run([_operation(shop, index, _entering_step(shop, index))], [])
    if not _can_be_timed(hours, _with_action(shop, one_pass, action, before=0)):
        raise InputError(
            f"action {action.name!r} takes {format_duration(action.duration)}, and with the pass "
            f"of type {shop.types[index].name!r} after it fits no open stretch of "
            f"{shop.machines[shop.reentrant]!r}, whose longest is "
            f"{format_duration(longest_stretch(shop, shop.reentrant))}; shorten it, lengthen a "
            "shift, or raise max_gap so that the pass may follow after a break"
        )


def _longest_action(shop: Shop) -> Action | None:
    return max(shop.maintenance.actions, key=lambda action: action.duration, default=None)


def _entering_step(shop: Shop, index: int) -> int:
    """Return the step at which a type first meets the re-entrant machine."""
    return shop.reentrant if shop.types[index].passes == 2 else shop.reentrant + 1


def _operation(shop: Shop, index: int, step: int) -> _LoneWork:
    machine = shop.route[step] if shop.takes[index, step] else None
    return _LoneWork(step, machine, int(shop.processing[index, step]), is_operation=True)


def _with_action(shop: Shop, run: _Run, action: Action, *, before: int) -> _Run:
    """Return the run with an action as its last work, which ends just before work `before`."""
    policy = shop.maintenance
    gap = policy.max_gap if policy.wears else min(policy.max_gap, policy.actions[0].threshold)
    work = _LoneWork(run.works[before].step, shop.reentrant, action.duration)
    link = _Link(len(run.works), before, least=action.duration, most=action.duration + gap - 1)
    return _Run([*run.works, work], [*run.links, link])


def _services_in_loop(shop: Shop, index: int) -> list[int]:
    """Return the services that a first pass of this type calls for by itself."""
    loads = shop.service_loads[:, index, shop.reentrant]
    return [number for number, own in enumerate(shop.services) if loads[number] >= own.every]


def _route(shop: Shop, index: int) -> _Run:
    """Return a job's operations, with the longest action before it enters the loop."""
    works = [_operation(shop, index, step) for step in range(shop.steps)]
    travel = shop.travel[index].tolist()
    due = shop.due[index].tolist()
    links = [
        _Link(step, step + 1, least=works[step].duration + travel[step], most=due[step])
        for step in range(shop.steps - 1)
    ]
    run = _Run(works, links)
    if action := _longest_action(shop):
        return _with_action(shop, run, action, before=_entering_step(shop, index))
    return run


def _runs(shop: Shop, index: int, *, deteriorates: bool) -> Iterator[_Run]:
    """Yield each way to run a job: with no action between its passes, or with one that suits."""
    job_type = shop.types[index]
    policy = shop.maintenance
    run = _route(shop, index)
    if job_type.passes == 1:
        yield run
        return

    # The setup follows the first pass, and then come the services that this pass calls for.
    first_pass = shop.reentrant
    second_pass = first_pass + 1
    last = first_pass
    setup = int(shop.setup_table(first_pass, second_pass)[index, index])
    for number in _services_in_loop(shop, index):
        service = len(run.works)
        run.works.append(_LoneWork(second_pass, shop.reentrant, shop.services[number].duration))
        run.links.append(_Link(last, service, least=run.works[last].duration, setup=setup))
        last = service
        setup = 0

    def followed_by(run: _Run, work: int, top: int | None) -> _Run:
        """Let `work` follow the setup and the services, while the lane is younger than `top`."""
        most = NEVER if top is None or policy.wears else run.works[first_pass].duration + top - 1
        once_free = _Link(last, work, least=run.works[last].duration, setup=setup)
        while_young = _Link(first_pass, work, least=run.links[first_pass].least, most=most)
        return _Run(run.works, [*run.links, once_free, while_young])

    def wear_is_below(top: int | None) -> bool:
        return top is None or not policy.wears or job_type.wear < top

    if not policy.actions or not deteriorates:
        yield followed_by(run, second_pass, None)
        return
    if wear_is_below(policy.actions[0].threshold):
        yield followed_by(run, second_pass, policy.actions[0].threshold)
    for action, top in zip(policy.actions, policy.tops, strict=True):
        if wear_is_below(top):
            maintained = _with_action(shop, run, action, before=second_pass)
            yield followed_by(maintained, len(maintained.works) - 1, top)


def _cause(shop: Shop, hours: Hours, index: int, runs: list[_Run]) -> str:
    """Return the first step that cannot follow those before it, and the mend."""
    step = 0
    while any(_can_be_timed(hours, run, step) for run in runs):
        step += 1
    services = _services_in_loop(shop, index)
    if services and step == shop.reentrant + 1:
        return (
            f"its first pass calls for the service {shop.services[services[0]].name!r}, which does "
            f"not fit before its second, step {step}; raise every, or the slack in the loop"
        )
    if not shop.takes[index, step]:
        step += 1
    name = shop.machines[shop.route[step]]
    mends = ["give it more slack", "lengthen the shifts or make them overlap"]
    if name not in shop.unattended:
        mends.append(f'set unattended = ["{name}"] if that can run on by itself')
    action = _longest_action(shop)
    after = f", after the action {action.name!r}" if action else ""
    return (
        f"at no time of the week is {name!r} open for its step {shop.step_numbers[step]} within "
        f"the slack of the steps before{after}; {', or '.join(mends)}"
    )


def _can_be_timed(hours: Hours, run: _Run, last_step: int = NEVER) -> bool:
    """Return whether a run has valid times, up to `last_step`.

    Where the job may wait for ever, what follows can pick its week. So the run is cut into parts
    there, and each is timed by itself.
    """
    steps = [work.step for work in run.works]
    tied_to_next: set[int] = set()
    for link in run.links:
        if link.most < NEVER:
            tied_to_next.update(range(steps[link.earlier], steps[link.later]))
    first_step = min(steps)
    last_step = min(max(steps), last_step)
    for step in range(first_step, last_step):
        if step not in tied_to_next:
            if not _part_fits(hours, run, first_step, step):
                return False
            first_step = step + 1
    return _part_fits(hours, run, first_step, last_step)


def _part_fits(hours: Hours, run: _Run, first_step: int, last_step: int) -> bool:
    """Raise each start until all rules hold, or until a whole week has been tried."""
    works = run.works
    used = [number for number, work in enumerate(works) if first_step <= work.step <= last_step]
    links = [link for link in run.links if link.earlier in used and link.later in used]
    starts = [0] * len(works)
    rounds_without_closing = 0
    while starts[used[0]] <= WEEK:
        before = starts.copy()
        rounds_without_closing += 1
        _keep_links(hours, works, links, starts)
        for number in used:
            fitting = _fit(hours, works[number], starts[number])
            if fitting > starts[number]:
                starts[number] = fitting
                rounds_without_closing = 0
        if starts == before:
            return True
        if max(starts) >= NEVER:
            return False
        if rounds_without_closing > 2 * len(works):
            # The links push each other in a circle, which only a closing can end. So leap to it.
            moved = [number for number in used if starts[number] > before[number]]
            leap = min(_until_closing(hours, works[number], starts[number]) for number in moved)
            if leap >= NEVER:
                return False
            for number in moved:
                starts[number] += leap
            rounds_without_closing = 0
    return False


def _keep_links(
    hours: Hours, works: list[_LoneWork], links: list[_Link], starts: list[int]
) -> None:
    """Delay what starts too soon after its earlier work, and then what starts too long before."""
    for earlier, later, least, _, setup in links:
        machine = works[later].machine
        free = starts[earlier] + works[earlier].duration
        if machine is not None:
            free = hours.after(machine, free, setup)
        starts[later] = max(starts[later], starts[earlier] + least, free)
    for earlier, later, _, most, _ in reversed(links):
        starts[earlier] = max(starts[earlier], starts[later] - most)


def _fit(hours: Hours, work: _LoneWork, time: int) -> int:
    """Return the first start from `time` on at which the work fits, or NEVER."""
    if work.machine is None or time >= NEVER:
        return time
    start = hours.fit(work.machine, time, work.duration, work.is_operation)
    return NEVER if start is None else start


def _until_closing(hours: Hours, work: _LoneWork, start: int) -> int:
    """Return how much later the work may start before its start or its end meets a closing."""
    if work.machine is None or hours.calendar.always_open(work.machine):
        return NEVER
    last_moment = start + work.duration - 1
    return min(hours.stretch(work.machine, time)[CLOSE] - time for time in (start, last_moment))
