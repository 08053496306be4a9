"""What a plan has made of a sensor's readings, in words."""

from collections.abc import Iterator

from ..analysis.risk import safe_wear
from ..basics.labels import counted, label
from ..basics.quantities import SECOND
from ..plans.timetable import Timetable
from .lines import SummaryLine
from .wall import Clock, at_moment, exactly, moment, period

DEVIATIONS = 1.645
"""On either side of its mean, so many standard deviations hold 90% of a normal distribution."""


def sensor_lines(plan: Timetable, clock: Clock | None) -> Iterator[SummaryLine]:
    """Yield how worn the machine probably is, this life's limit, and when its action comes."""
    if plan.sensing is None or plan.sensing.estimate is None or plan.risk is None:
        return
    shop, readings, estimate = plan.problem.shop, plan.sensing.readings, plan.sensing.estimate
    action = shop.maintenance.actions[0]
    last = f"{readings[-1].reading:g} at {moment(readings[-1].time, clock)}"
    yield "sensor", f"{counted(len(readings), 'reading')} of this life; the last is {last}"

    reach = DEVIATIONS * estimate.spread
    interval = f"{_wear(max(estimate.wear - reach, 0))} to {_wear(estimate.wear + reach)}"
    share = f"{estimate.wear / action.threshold:.0%} of the threshold"
    yield (
        "",
        f"the wear is probably {_wear(estimate.wear)}, or {share} (90% sure: {interval}), at a "
        f"nominal wear of {_wear(estimate.nominal)}",
    )
    yield (
        "",
        f"this life's limit is a nominal wear of {_wear(estimate.limit)}, where a life without "
        f"readings has {_wear(safe_wear(shop, plan.risk))}",
    )
    start = next_action(plan, plan.now)
    if start is None:
        yield "", f"{label(action.name, 60)}: not needed in this plan"
    else:
        yield "", f"{label(action.name, 60)}: {at_moment(start, clock)}"
    if estimate.chance > plan.risk:
        if estimate.nominal >= estimate.limit:
            when = "already"
        else:
            when = "before the jobs in the line are through"
        yield "", f"check the work: with a chance of {estimate.chance:.0%}, it is worn out {when}"


def action_change(old: Timetable, new: Timetable, clock: Clock | None) -> list[str]:
    """Return where the action that ends this life went, if the new plan has readings of it."""
    if new.sensing is None or not new.sensing.readings:
        return []
    name = label(new.problem.shop.maintenance.actions[0].name, 60)
    was, start = next_action(old, new.now), next_action(new, new.now)
    if was is None:
        return [] if start is None else [f"{name} is now needed, {at_moment(start, clock)}"]
    if start is None:
        return [f"{name} is no longer needed; it was {at_moment(was, clock)}"]
    if start == was:
        return [f"{name} stays {at_moment(start, clock)}"]
    direction = "later" if start > was else "earlier"
    return [
        f"{name} comes {exactly(abs(start - was))} {direction}: from {period(was, start, clock)}"
    ]


def next_action(plan: Timetable, now: int) -> int | None:
    """Return the start of the first action that has not ended by `now`, if there is one."""
    return next((start for _, start, end in plan.maintenance if end > now or start >= now), None)


def _wear(millionths: float) -> str:
    """Return a wear with three digits, or with all that it has before the point."""
    wear = millionths / SECOND
    return f"{wear:,.0f}" if wear >= 100 else f"{wear:.3g}"
