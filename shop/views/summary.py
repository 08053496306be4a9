"""A plan's figures in words."""

from collections import Counter
from collections.abc import Iterator

from ..clock import Start, clock_time, parse_start
from ..labels import counted, label
from ..timetable import Timetable
from ..units import MINUTE, SECOND, format_duration, format_seconds

_WIDTH = 12


def plan_summary(plan: Timetable, policy: str | None = None, start: Start | None = None) -> str:
    """Return a plan's figures, one on each line. With a `start`, also its clock times.

    Raises:
        InputError: The start is no date and time.
    """
    lines = [
        ("shop", label(plan.problem.shop.name, 200)),
        ("jobs", f"{plan.metrics.jobs:,}"),
        ("policy", policy),
        ("mode", plan.mode),
        *_running(plan),
        *_length(plan, start),
        *_maintenance(plan),
        *_exemptions(plan),
    ]
    return "\n".join(f"{name:<{_WIDTH}} {text}" for name, text in lines if text)


def _running(plan: Timetable) -> Iterator[tuple[str, str]]:
    problem = plan.problem
    if problem.wear:
        yield "wear", f"{format_seconds(problem.wear)} at the start"
    if problem.release is not None:
        waiting, last = int((problem.release > 0).sum()), int(problem.release.max())
        yield "release", f"{counted(waiting, 'job')} after time 0, up to {format_duration(last)}"
    if plan.now:
        yield "replanned", f"at {format_duration(plan.now)}"


def _length(plan: Timetable, start: Start | None) -> Iterator[tuple[str, str]]:
    metrics = plan.metrics
    yield "makespan", f"{format_seconds(metrics.makespan)} s"
    if metrics.makespan >= MINUTE:
        yield "duration", format_duration(metrics.makespan)
    if start is not None:
        for name, time in (("start", 0), ("finish", -(-metrics.makespan // SECOND) * SECOND)):
            yield name, clock_time(parse_start(start), time).isoformat(" ", "seconds")
    excess = max(metrics.makespan, 1) / max(metrics.lower_bound, 1) - 1
    share = "less than 0.1%" if excess < 0.0005 else f"{excess:,.1%}"
    verdict = f"the plan is {share} above it" if excess else "no plan is shorter than this one"
    yield "lower bound", f"{format_duration(metrics.lower_bound)}; {verdict}"
    factors = (
        f"availability {metrics.availability:.1%}, performance {metrics.performance:.1%}, "
        f"quality {metrics.quality:.1%}"
    )
    yield "OEE", f"{metrics.oee:.1%} ({factors})"


def _maintenance(plan: Timetable) -> Iterator[tuple[str, str]]:
    metrics, actions = plan.metrics, plan.problem.shop.maintenance.actions
    count, time = counted(metrics.maintenance_count, "action"), metrics.maintenance_time
    yield "maintenance", f"{count}, {format_duration(time)}, {counted(metrics.repairs, 'repair')}"
    for index, times in sorted(Counter(stop[0] for stop in plan.maintenance).items()):
        action = actions[index]
        total = format_duration(times * action.duration)
        yield "", f"{label(action.name, 60)}: {counted(times, 'time')}, {total}"


def _exemptions(plan: Timetable) -> Iterator[tuple[str, str]]:
    """The checker passes such a plan, but whoever runs it must know."""
    if plan.mode == "none" and plan.problem.shop.maintenance.actions:
        cause = "in mode 'none', so it is not held to the shop's maintenance policy"
        yield "note", f"It was made {cause}."
    if plan.own_rules:
        cause = "under its maker's own maintenance rules, so it is not held to the shop's"
        yield "note", f"It was made {cause}."
