"""A plan's summary: the text that the commands print, and that `Plan.summary` returns."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from ..analysis.risk import safe_wear
from ..basics.clock import Start, clock_time
from ..basics.labels import counted, label
from ..basics.quantities import DAY, MINUTE, SECOND, format_duration, format_seconds
from ..jobs.events import Down
from ..jobs.features import is_ordinary
from ..parts.model import Shop
from ..plans.timetable import Timetable
from .attention import flaw_lines, hint_lines, loading_lines, order_lines
from .busy import bottleneck
from .lines import SummaryLine, as_text, listed
from .orders import plan_orders
from .sensor import sensor_lines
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
    hints = [] if reordered else hint_lines(plan, orders, clock)
    return as_text(
        [
            done,
            *order_lines(plan, orders, clock),
            *hints,
            *loading_lines(plan, orders, clock),
            *flaw_lines(plan, orders),
            *_state_of_floor(plan, clock),
            *_stops(plan, clock),
            *_readings(plan, clock),
            *lengths,
            *_efficiency(plan),
            *_maintenance(plan),
            *_hidden_wear(plan),
            *sensor_lines(plan, clock),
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
    if plan.now:
        finished = np.count_nonzero(plan.operation_table.job_ends <= plan.now)
        if finished:
            text += f", of which {finished:,} finished"
    return text


def _state_of_floor(plan: Timetable, clock: Clock | None) -> Iterator[SummaryLine]:
    """Yield when it was replanned, the wear at its start, and the jobs still to be released."""
    problem = plan.problem
    if plan.now:
        yield "replanned", f"at {clock.words(plan.now) if clock else format_duration(plan.now)}"
    if problem.wear:
        yield "wear", f"{format_seconds(problem.wear)} at the start"
    if problem.release is not None and problem.release.max() > plan.now:
        waiting = int(np.count_nonzero(problem.release > plan.now))
        last = int(problem.release.max())
        when = clock.words(last) if clock else format_duration(last)
        yield "release", f"{counted(waiting, 'job')} still to be released, up to {when}"


def _stops(plan: Timetable, clock: Clock | None) -> Iterator[SummaryLine]:
    problem, shop = plan.problem, plan.problem.shop
    since = plan.now - RECENT
    stops = stop_words(shop, (stop for stop in problem.down if stop.end >= since), clock)
    earlier = {(stop.start, stop.end) for stop in problem.down if stop.end < since}
    if earlier:
        stops.append(counted(len(earlier), "earlier stop"))
    yield from listed("down", stops)


def _readings(plan: Timetable, clock: Clock | None) -> Iterator[SummaryLine]:
    problem = plan.problem
    readings = []
    for time, service_index, value in problem.readings:
        if time < plan.now - RECENT:
            continue
        if service_index is None:
            what = f"wear {format_seconds(value)}"
        else:
            service = problem.shop.services[service_index]
            what = f"{label(service.name)} {count_words(service, value)}"
        readings.append(f"{what} at {moment(time, clock)}")
    if older := len(problem.readings) - len(readings):
        readings.append(counted(older, "earlier reading"))
    yield from listed("reading", readings)


def _lengths(plan: Timetable, start: datetime | None) -> Iterator[SummaryLine]:
    """Yield how long the plan takes. The plainest line comes first, and heads the summary."""
    metrics, shop = plan.metrics, plan.problem.shop
    if start is not None:
        whole_seconds = (metrics.makespan + SECOND - 1) // SECOND
        yield "finish", clock_time(start, whole_seconds * SECOND).isoformat(" ", "seconds")
        yield "start", clock_time(start, 0).isoformat(" ", "seconds")
    if metrics.makespan >= MINUTE:
        yield "duration", format_duration(metrics.makespan)
    yield "makespan", f"{format_seconds(metrics.makespan)} s"
    if shop.has_calendar:
        machine = label(shop.machines[shop.reentrant])
        yield "working time", f"{hours(metrics.working_time)}, in which {machine} is open"


def _efficiency(plan: Timetable) -> Iterator[SummaryLine]:
    metrics = plan.metrics
    if plan.problem.release is None:
        yield from _lower_bound(plan)
    else:  # The last release time decides the lower bound, which then says little.
        yield from _bottleneck(plan)
    factors = (
        f"availability {metrics.availability:.1%}, performance {metrics.performance:.1%}, "
        f"quality {metrics.quality:.1%}"
    )
    yield "OEE", f"{metrics.oee:.1%} ({factors})"


def _lower_bound(plan: Timetable) -> Iterator[SummaryLine]:
    metrics = plan.metrics
    excess = max(metrics.working_time, 1) / max(metrics.lower_bound, 1) - 1
    share = "less than 0.1%" if excess < 0.0005 else f"{excess:,.1%}"
    verdict = f"the plan is {share} above it" if excess else "no plan is shorter than this one"
    bound = format_duration(metrics.lower_bound)
    if plan.problem.shop.has_calendar:
        bound = f"{hours(metrics.lower_bound)} of working time"
    yield "lower bound", f"{bound}; {verdict}"


def _bottleneck(plan: Timetable) -> Iterator[SummaryLine]:
    load = bottleneck(plan, all_work(plan))
    what = f"{label(plan.problem.shop.machines[load.machine])} is busy for {load.processing:.1%}"
    yield "bottleneck", f"{what} of the {hours(load.time)} in which it is open and work is released"
    waiting = max(0, 1 - load.processing - load.setups - load.maintenance)
    yield "", f"setups {load.setups:.1%}, maintenance {load.maintenance:.1%}, waiting {waiting:.1%}"


def _maintenance(plan: Timetable) -> Iterator[SummaryLine]:
    metrics, shop = plan.metrics, plan.problem.shop
    if shop.maintenance.actions or not shop.services:
        actions = counted(metrics.maintenance_count, "action")
        text = f"{actions}, {format_duration(metrics.maintenance_time)}"
        if is_ordinary(plan.problem):  # Only the paper's schedulers repair.
            text += f", {counted(metrics.repairs, 'repair')}"
        yield "maintenance", text
    for index, times in sorted(Counter(index for index, _, _ in plan.maintenance).items()):
        action = shop.maintenance.actions[index]
        total = format_duration(times * action.duration)
        yield "", f"{label(action.name, 60)}: {counted(times, 'time')}, {total}"
    if shop.services:
        yield "services", f"{counted(len(plan.services), 'service')}, {hours(plan.service_time)}"
    for index, times in sorted(Counter(index for index, _, _ in plan.services).items()):
        service = shop.services[index]
        what = f"{label(service.name, 60)} on {label(service.machine)}"
        yield "", f"{what}: {counted(times, 'time')}, {hours(times * service.duration)}"


def _hidden_wear(plan: Timetable) -> Iterator[SummaryLine]:
    """Yield the risk that the plan takes, or what hidden wear cost in its simulation."""
    shop, metrics = plan.problem.shop, plan.metrics
    if plan.risk is not None:
        limit = format_seconds(safe_wear(shop, plan.risk))
        threshold = format_seconds(shop.maintenance.actions[0].threshold)
        which = "pass" if plan.sensing is None else "pass of a life without readings"
        yield (
            "risk",
            f"a life spoils a job with a chance of at most {100 * plan.risk:.4g}%: no {which} "
            f"starts from a nominal wear of {limit} on, where the threshold is {threshold}",
        )
    if plan.history is not None:
        remade = len(plan.history.remakes)
        text = f"{counted(metrics.spoiled, 'job')} spoiled, {remade:,} made again"
        if metrics.spoiled > remade:
            text += f", {metrics.spoiled - remade:,} given up"
        yield "simulated", text
        scrap = format_duration(metrics.scrap)
        yield "cost", f"{format_duration(metrics.cost)}: the working time, and {scrap} of scrap"


def _notes(plan: Timetable, clock: Clock | None) -> Iterator[SummaryLine]:
    """Yield what the checker allows, but whoever runs the plan must know."""
    shop = plan.problem.shop
    if plan.mode == "none" and (shop.maintenance.actions or shop.services):
        what = "maintenance policy" if shop.maintenance.actions else "services"
        yield "note", f"It was made in mode 'none', so it is not held to the shop's {what}."
    if plan.own_rules:
        cause = "under its maker's own maintenance rules, so it is not held to the shop's"
        yield "note", f"It was made {cause}."
    if clock:
        for time, words in zip(clock.changes, clock.resets(), strict=True):
            if 0 < time <= plan.metrics.makespan:
                yield "note", f"While it runs, {words}."
