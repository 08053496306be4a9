"""A plan's figures in words."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np

from ..clock import Start, clock_time
from ..features import new_rules
from ..labels import counted, label
from ..problem import Problem
from ..timetable import Timetable
from ..units import MINUTE, SECOND, format_duration, format_seconds
from .busy import bottleneck
from .hidden import hidden_lines
from .orders import plan_orders
from .wall import Clock, exactly, hours, moment, plan_clock, start_of
from .work import all_work, count_words, place_name

Line = tuple[str, str | None]
"""A heading, and its text. A line without text is left out."""
MOST_LISTED = 100
"""Under one heading. The rest are counted."""
_WIDTH = 12


def plan_summary(plan: Timetable, policy: str | None = None, start: Start | None = None) -> str:
    """Return a plan's figures, one on each line. With a start, its own or `start`, on the clock.

    Raises:
        InputError: The start is no date and time.
    """
    origin = start_of(plan.problem, start)
    clock = plan_clock(plan, origin)
    return as_text(
        [
            ("shop", label(plan.problem.shop.name, 200)),
            ("jobs", f"{plan.metrics.jobs:,}"),
            ("policy", policy),
            ("mode", plan.mode),
            *_running(plan, clock),
            *_length(plan, origin),
            *_efficiency(plan),
            *_maintenance(plan),
            *hidden_lines(plan),
            *_orders(plan, clock),
            *_flaws(plan),
            *_notes(plan, clock),
        ]
    )


def as_text(lines: Iterable[Line]) -> str:
    """Return the lines, with their texts under each other."""
    return "\n".join(f"{name:<{_WIDTH}} {text}" for name, text in lines if text)


def listed(heading: str, texts: Sequence[str], count: int | None = None) -> Iterator[Line]:
    """Yield the first texts under one heading, and say how many of `count` are left out."""
    yield from zip([heading, *[""] * (MOST_LISTED - 1)], texts, strict=False)
    if (more := (len(texts) if count is None else count) - MOST_LISTED) > 0:
        yield "", f"and {more:,} more"


def period(start: int, end: int, clock: Clock | None) -> str:
    """Return two times in words. The second leaves out a date that it shares."""
    first, last = moment(start, clock), moment(end, clock)
    day = " ".join(first.split()[:2]) + " " if clock else ""
    return f"{first} to {last.removeprefix(day)}"


def job_words(problem: Problem, job: int) -> str:
    """Return a job's number, with its order and its type."""
    name = label(problem.names[job], 40) if problem.names else ""
    kind = label(problem.shop.types[problem.jobs[job]].name)
    return f"job {job} ({', '.join(filter(None, (name, kind)))})"


def _running(plan: Timetable, clock: Clock | None) -> Iterator[Line]:
    problem, shop = plan.problem, plan.problem.shop
    if problem.wear:
        yield "wear", f"{format_seconds(problem.wear)} at the start"
    if problem.release is not None:
        waiting, last = int((problem.release > 0).sum()), int(problem.release.max())
        when = clock.words(last) if clock else format_duration(last)
        yield "release", f"{counted(waiting, 'job')} after time 0, up to {when}"
    if plan.now:
        yield "replanned", f"at {clock.words(plan.now) if clock else format_duration(plan.now)}"
    stops: dict[tuple[int, int], list[str]] = {}
    for machine, start, end in problem.down:
        stops.setdefault((start, end), []).append(label(shop.machines[machine]))
    texts = []
    for (start, end), names in stops.items():
        which = "all machines" if len(names) == len(shop.machines) > 1 else ", ".join(names)
        texts.append(f"{which}: {period(start, end, clock)} ({hours(end - start)})")
    yield from listed("down", texts)
    texts = []
    for time, index, value in problem.readings:
        what = f"wear {format_seconds(value)}"
        if index is not None:
            what = f"{label(shop.services[index].name)} {count_words(shop.services[index], value)}"
        texts.append(f"{what} at {moment(time, clock)}")
    yield from listed("reading", texts)


def _length(plan: Timetable, start: datetime | None) -> Iterator[Line]:
    metrics, shop = plan.metrics, plan.problem.shop
    yield "makespan", f"{format_seconds(metrics.makespan)} s"
    if metrics.makespan >= MINUTE:
        yield "duration", format_duration(metrics.makespan)
    if shop.has_calendar:
        machine = label(shop.machines[shop.reentrant])
        yield "working time", f"{hours(metrics.working_time)}, in which {machine} is open"
    if start is not None:
        for name, time in (("start", 0), ("finish", -(-metrics.makespan // SECOND) * SECOND)):
            yield name, clock_time(start, time).isoformat(" ", "seconds")


def _efficiency(plan: Timetable) -> Iterator[Line]:
    metrics, shop = plan.metrics, plan.problem.shop
    if plan.problem.release is not None:
        most = bottleneck(plan, all_work(plan))
        what = f"{label(shop.machines[most.machine])} is busy for {most.processing:.1%}"
        yield (
            "bottleneck",
            f"{what} of the {hours(most.time)} in which it is open and work is released",
        )
        shares = {"setups": most.setups, "maintenance": most.maintenance}
        shares["waiting"] = max(0, 1 - most.processing - most.setups - most.maintenance)
        yield "", ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
        return
    excess = max(metrics.working_time, 1) / max(metrics.lower_bound, 1) - 1
    share = "less than 0.1%" if excess < 0.0005 else f"{excess:,.1%}"
    verdict = f"the plan is {share} above it" if excess else "no plan is shorter than this one"
    bound = format_duration(metrics.lower_bound)
    if shop.has_calendar:
        bound = f"{hours(metrics.lower_bound)} of working time"
    yield "lower bound", f"{bound}; {verdict}"
    factors = (
        f"availability {metrics.availability:.1%}, performance {metrics.performance:.1%}, "
        f"quality {metrics.quality:.1%}"
    )
    yield "OEE", f"{metrics.oee:.1%} ({factors})"


def _maintenance(plan: Timetable) -> Iterator[Line]:
    metrics, shop = plan.metrics, plan.problem.shop
    if shop.maintenance.actions or not shop.services:
        count, time = counted(metrics.maintenance_count, "action"), metrics.maintenance_time
        # Only the paper's schedulers repair.
        repairs = f", {counted(metrics.repairs, 'repair')}" * (not new_rules(plan.problem))
        yield "maintenance", f"{count}, {format_duration(time)}{repairs}"
    for index, times in sorted(Counter(stop[0] for stop in plan.maintenance).items()):
        action = shop.maintenance.actions[index]
        total = format_duration(times * action.duration)
        yield "", f"{label(action.name, 60)}: {counted(times, 'time')}, {total}"
    if shop.services:
        yield "services", f"{counted(len(plan.services), 'service')}, {hours(plan.service_time)}"
    for index, times in sorted(Counter(run[0] for run in plan.services).items()):
        service = shop.services[index]
        what = f"{label(service.name, 60)} on {label(service.machine)}"
        yield "", f"{what}: {counted(times, 'time')}, {hours(times * service.duration)}"


def _orders(plan: Timetable, clock: Clock | None) -> Iterator[Line]:
    """Of too many orders, the latest are listed."""
    if plan.problem.due is None:
        return
    orders, total = plan_orders(plan), int(plan.lateness.sum())
    sums = f"; {hours(total)} in all" * int(np.count_nonzero(orders.lateness) > 1)
    if total and plan.problem.penalty is not None:
        sums += f"; {hours(round(plan.weighted_lateness))} weighted by the penalties"
    yield "orders", orders.headline + sums
    shown = np.sort((orders.due - orders.finish).argsort(kind="stable")[:MOST_LISTED]).tolist()
    ends = [f"ends {'at ' * (not clock)}{moment(int(orders.finish[at]), clock)}" for at in shown]
    rows = zip(_padded(map(orders.title, shown)), _padded(ends), shown, strict=True)
    texts = [f"{name}  {end}  {orders.verdict(at, clock)}".rstrip() for name, end, at in rows]
    yield from listed("", texts, len(orders.first))


def _padded(texts: Iterable[str]) -> list[str]:
    width = max(map(len, cells := list(texts)))
    return [text.ljust(width) for text in cells]


def _flaws(plan: Timetable) -> Iterator[Line]:
    problem, shop, texts = plan.problem, plan.problem.shop, []
    for job, step in plan.overdue[:MOST_LISTED]:
        kind = problem.jobs[job]
        wait = int(
            plan.starts[job, step + 1] - plan.starts[job, step] - shop.processing[kind, step]
        )
        limit = int(shop.due[kind, step] - shop.processing[kind, step])
        after = step + 1 + (not shop.takes[kind, step + 1])
        way = f"from {place_name(shop, step)} to {place_name(shop, after)}"
        texts.append(
            f"{job_words(problem, job)} takes {exactly(wait)} {way}; the limit is {exactly(limit)}"
        )
    yield from listed("overdue", texts, len(plan.overdue))
    spoiled = [job_words(problem, job) for job in plan.spoiled[:MOST_LISTED]]
    yield from listed("spoiled", spoiled, len(plan.spoiled))


def _notes(plan: Timetable, clock: Clock | None) -> Iterator[Line]:
    """The checker passes such a plan, but whoever runs it must know."""
    shop = plan.problem.shop
    if plan.mode == "none" and (shop.maintenance.actions or shop.services):
        what = "maintenance policy" if shop.maintenance.actions else "services"
        yield "note", f"It was made in mode 'none', so it is not held to the shop's {what}."
    if plan.own_rules:
        cause = "under its maker's own maintenance rules, so it is not held to the shop's"
        yield "note", f"It was made {cause}."
    for time, words in zip(clock.changes, clock.resets(), strict=True) if clock else ():
        if 0 < time <= plan.metrics.makespan:
            yield "note", f"While it runs, {words}."
