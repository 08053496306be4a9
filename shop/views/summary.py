"""A plan's figures in words."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime

from ..basics.clock import Start, clock_time
from ..basics.labels import counted, label
from ..basics.quantities import DAY, MINUTE, SECOND, format_duration, format_seconds
from ..jobs.events import Down
from ..jobs.features import is_ordinary
from ..parts.model import Shop
from ..plans.timetable import Timetable
from .attention import flaw_lines, hint_lines, loading_lines, order_lines
from .busy import bottleneck
from .hidden import hidden_lines
from .lines import Line, as_text, listed
from .orders import plan_orders
from .wall import Clock, hours, moment, period, plan_clock, start_of
from .work import all_work, count_words

RECENT = DAY
"""Stops and readings that lie further back than this from a plan's "now" are only counted."""


def plan_summary(
    plan: Timetable,
    policy: str | None = None,
    start: Start | None = None,
    *,
    reordered: bool = False,
) -> str:
    """Return a plan's figures, one on each line: first when it is done, and what is late.

    With a start, its own or `start`, times are on the clock. A plan that is known to be `reordered`
    gets no advice to reorder it.

    Raises:
        InputError: The start is no date and time.
    """
    origin = start_of(plan.problem, start)
    clock, orders = plan_clock(plan, origin), plan_orders(plan)
    done, *lengths = _lengths(plan, origin)
    return as_text(
        [
            done,
            *order_lines(plan, orders, clock),
            *([] if reordered else hint_lines(plan, orders, clock)),
            *loading_lines(plan, orders, clock),
            *flaw_lines(plan, orders),
            *_running(plan, clock),
            *lengths,
            *_efficiency(plan),
            *_maintenance(plan),
            *hidden_lines(plan),
            ("shop", label(plan.problem.shop.name, 200)),
            ("jobs", _jobs(plan)),
            ("policy", policy),
            ("mode", plan.mode),
            *_notes(plan, clock),
        ]
    )


def stop_words(shop: Shop, down: Iterable[Down], clock: Clock | None) -> list[str]:
    """Return each stop in words. Machines that stand together share one."""
    stops: dict[tuple[int, int], list[str]] = {}
    for machine, start, end in down:
        stops.setdefault((start, end), []).append(label(shop.machines[machine]))
    texts = []
    for (start, end), names in stops.items():
        which = "all machines" if len(names) == len(shop.machines) > 1 else ", ".join(names)
        texts.append(f"{which}: {period(start, end, clock)} ({hours(end - start)})")
    return texts


def _jobs(plan: Timetable) -> str:
    text = f"{plan.metrics.jobs:,}"
    if plan.now and (finished := int((plan.ends[:, -1] <= plan.now).sum())):
        text += f", of which {finished:,} finished"
    return text


def _running(plan: Timetable, clock: Clock | None) -> Iterator[Line]:
    problem, shop, since = plan.problem, plan.problem.shop, plan.now - RECENT
    if plan.now:
        yield "replanned", f"at {clock.words(plan.now) if clock else format_duration(plan.now)}"
    if problem.wear:
        yield "wear", f"{format_seconds(problem.wear)} at the start"
    if problem.release is not None and (waiting := int((problem.release > plan.now).sum())):
        last = int(problem.release.max())
        when = clock.words(last) if clock else format_duration(last)
        yield "release", f"{counted(waiting, 'job')} still to be released, up to {when}"
    stops = stop_words(shop, (stop for stop in problem.down if stop.end >= since), clock)
    earlier = {(stop.start, stop.end) for stop in problem.down if stop.end < since}
    if earlier:
        stops.append(counted(len(earlier), "earlier stop"))
    yield from listed("down", stops)
    readings = []
    for time, index, value in problem.readings:
        what = f"wear {format_seconds(value)}"
        if index is not None:
            what = f"{label(shop.services[index].name)} {count_words(shop.services[index], value)}"
        if time >= since:
            readings.append(f"{what} at {moment(time, clock)}")
    if older := len(problem.readings) - len(readings):
        readings.append(counted(older, "earlier reading"))
    yield from listed("reading", readings)


def _lengths(plan: Timetable, start: datetime | None) -> Iterator[Line]:
    """The first line says when the plan is done, as plainly as that can be said."""
    metrics, shop = plan.metrics, plan.problem.shop
    if start is not None:
        for name, time in (("finish", -(-metrics.makespan // SECOND) * SECOND), ("start", 0)):
            yield name, clock_time(start, time).isoformat(" ", "seconds")
    if metrics.makespan >= MINUTE:
        yield "duration", format_duration(metrics.makespan)
    yield "makespan", f"{format_seconds(metrics.makespan)} s"
    if shop.has_calendar:
        machine = label(shop.machines[shop.reentrant])
        yield "working time", f"{hours(metrics.working_time)}, in which {machine} is open"


def _efficiency(plan: Timetable) -> Iterator[Line]:
    metrics = plan.metrics
    # With release times the last of them decides the lower bound, which then says little.
    yield from _lower_bound(plan) if plan.problem.release is None else _bottleneck(plan)
    factors = (
        f"availability {metrics.availability:.1%}, performance {metrics.performance:.1%}, "
        f"quality {metrics.quality:.1%}"
    )
    yield "OEE", f"{metrics.oee:.1%} ({factors})"


def _lower_bound(plan: Timetable) -> Iterator[Line]:
    metrics = plan.metrics
    excess = max(metrics.working_time, 1) / max(metrics.lower_bound, 1) - 1
    share = "less than 0.1%" if excess < 0.0005 else f"{excess:,.1%}"
    verdict = f"the plan is {share} above it" if excess else "no plan is shorter than this one"
    bound = format_duration(metrics.lower_bound)
    if plan.problem.shop.has_calendar:
        bound = f"{hours(metrics.lower_bound)} of working time"
    yield "lower bound", f"{bound}; {verdict}"


def _bottleneck(plan: Timetable) -> Iterator[Line]:
    most = bottleneck(plan, all_work(plan))
    what = f"{label(plan.problem.shop.machines[most.machine])} is busy for {most.processing:.1%}"
    yield "bottleneck", f"{what} of the {hours(most.time)} in which it is open and work is released"
    shares = {"setups": most.setups, "maintenance": most.maintenance}
    shares["waiting"] = max(0, 1 - most.processing - most.setups - most.maintenance)
    yield "", ", ".join(f"{name} {share:.1%}" for name, share in shares.items())


def _maintenance(plan: Timetable) -> Iterator[Line]:
    metrics, shop = plan.metrics, plan.problem.shop
    if shop.maintenance.actions or not shop.services:
        count, time = counted(metrics.maintenance_count, "action"), metrics.maintenance_time
        # Only the paper's schedulers repair.
        repairs = f", {counted(metrics.repairs, 'repair')}" * (is_ordinary(plan.problem))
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
