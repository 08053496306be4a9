"""Continue a plan with a sensor's readings: new ones, and those that the old plan keeps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.passes import Passes
from ...engine.tables import NEVER
from ...shop import InputError, Reading, Shop
from ...shop.analysis.risk import safe_wear
from ...shop.analysis.sensor_range import check_reading, curve_of
from ...shop.basics.clock import named
from ...shop.basics.errors import log
from ...shop.formats.sensor_log import SensorLog
from ...shop.formats.text import warn
from ...shop.plans.plan import Plan
from ...shop.plans.replay import nominal_at, wear_loads
from ...shop.plans.sensing import LifeLimit, Sensing, SensorReading
from ...shop.views.sensor import next_action
from ..floor import Floor
from .changed_shop import on_shop
from .past import Replanning
from .sensed_life import SensedLife, Usage, shifted


class Heeded(NamedTuple):
    """A replanning that heeds a sensor.

    Attributes:
        change: The replanning, whose readings of the wear shift the meter for each limit.
        sensing: What the new plan keeps, or None if that is nothing.
        readings: Its problem's true readings, which take the place of the shifted ones.
        gain: The nominal wear by which this life's limit has risen. It is negative for a fall.
    """

    change: Replanning
    sensing: Sensing | None
    readings: tuple[Reading, ...]
    gain: int = 0

    def wastes_gain(self, plan: Plan) -> bool:
        """Return whether this life's limit has risen, and a plan's action has not moved later.

        The old plan wins a tie, so that happens wherever a later action saves no time at once.
        """
        was, start = (next_action(each, self.change.now) for each in (self.change.old, plan))
        return self.gain > 0 and was is not None and start is not None and start <= was

    def better(self, plan: Plan, other: Plan) -> Plan:
        """Return the better of two plans, counting what each gets out of this life.

        Wear that this life takes is spared a later one, also beyond the end of the list. It is
        worth the action's time × that wear ÷ the safe wear. A tie goes to the first plan.
        """
        shop, now = plan.problem.shop, self.change.now
        action = shop.maintenance.actions[0]

        def cost(candidate: Plan) -> tuple[float, float]:
            passes, start = Passes.of(candidate), next_action(candidate, now)
            is_before = passes.start < (NEVER if start is None else start)
            used = int(wear_loads(shop, passes.kind[is_before]).sum())
            worth = action.duration * used / action.threshold
            return candidate.weighted_lateness, candidate.metrics.working_time - worth

        return min(plan, other, key=cost)

    def unshifted(self, plan: Plan) -> Plan:
        """Return the plan that was made from `change`, with the true readings."""
        return replace(plan, problem=plan.problem.replace(readings=self.readings))


def heeding(
    change: Replanning, old: Plan, shop: Shop, risk: float, new: SensorLog | None
) -> Heeded:
    """Return a replanning with the limits that a sensor has given, and gives now.

    Args:
        change: How the stand-in for the `old` plan goes on, on the `known_shop`.
        shop: The true shop, as it is now.
    """
    setting, now = change.setting, change.now
    if old.sensing is None and new is None:
        return Heeded(change, None, setting.readings)
    if shop.maintenance.uncertainty is None:
        raise InputError("the old plan has heeded a sensor, so the shop must keep its uncertainty")
    before = old.sensing or Sensing()
    passes = on_shop(Passes.of(change.old), setting.shop)
    floor = replace(Floor.empty(setting.shop, setting.wear), passes=passes, now=now)
    usage = Usage(floor.with_readings(setting.readings), setting.calendar)
    kept = _still_meaningful(before.readings, old.problem.shop, shop)
    kept = tuple(each for each in kept if each.time <= usage.trusted_until)
    life = SensedLife(shop, risk, usage, kept if new is None else _merged(kept, new))
    if new is not None:
        warn(new.place, life.doubts(new.readings, lambda time: named(time, setting.start)))

    safe = safe_wear(shop, risk)
    limits = before.limits
    held = _limit_now(limits, usage, setting.readings, safe)
    limit = held
    has_news = (
        (new is not None and life.readings != before.readings)
        or (risk, shop) != (old.risk, old.problem.shop)
        or (setting.down, setting.readings) != (old.problem.down, old.problem.readings)
    )
    if has_news:
        # A limit under which no pass has started is void: a stop may have taken its life back.
        last_start = usage.ran.start.max(initial=-1)
        limits = tuple(each for each in limits if each.time <= last_start)
        limit = _limit_now(limits, usage, setting.readings, safe)
    if has_news and not usage.is_between_lives:

        def overdue_at(limit: int) -> int:
            trial = _shifted(change, usage, (*limits, LifeLimit(now, limit)), safe)
            _, past = replace(trial, more=None, cancel=(), added=()).start()
            return len(past.overdue)

        new_limit = life.limit(held, overdue_at)
        if new_limit != limit:
            limit = new_limit
            limits += (LifeLimit(now, limit),)
    sensing = Sensing(life.readings, limits, life.estimate(limit))
    change = _shifted(change, usage, limits, safe)
    return Heeded(change, None if sensing == Sensing() else sensing, setting.readings, limit - held)


def _still_meaningful(
    readings: tuple[SensorReading, ...], old_shop: Shop, shop: Shop
) -> tuple[SensorReading, ...]:
    """Return the old plan's readings, or with a warning none if the shop cannot read them now."""
    uncertainty = shop.maintenance.uncertainty
    assert uncertainty is not None
    try:
        if readings and uncertainty.sensor is None:
            raise InputError("it has no sensor")
        if curve_of(shop) != curve_of(old_shop):
            for each in readings:
                check_reading(shop, each.reading)
    except InputError as error:
        log.warning("the changed shop drops the old plan's readings: %s", error)
        return ()
    return readings


def _merged(kept: Sequence[SensorReading], new: SensorLog) -> list[SensorReading]:
    """Return the old plan's readings and the new ones, which replace those of the same time."""
    times = {each.time for each in new.readings}
    replaced = {each for each in kept if each.time in times} - set(new.readings)
    if replaced:
        warn(new.place, [f"it replaces {len(replaced):,} of the old plan's readings"])
    others = [each for each in kept if each.time not in times]
    return sorted([*others, *new.readings], key=lambda each: each.time)


def _limit_now(
    limits: Sequence[LifeLimit], usage: Usage, readings: Sequence[Reading], safe: int
) -> int:
    """Return the last of `limits` if it still holds, and else the safe wear."""
    read_at = max((each.time for each in readings if each.service is None), default=0)
    if limits and limits[-1].time >= max(usage.began, read_at):
        return limits[-1].limit
    return safe


def _shifted(
    change: Replanning, usage: Usage, limits: Sequence[LifeLimit], safe: int
) -> Replanning:
    """Return the replanning with a reading for each limit, which shifts the meter for it."""
    setting, ran = change.setting, usage.ran
    times = np.array([each.time for each in limits], np.int64)
    nominal = nominal_at(setting, ran.kind, ran.start, ran.stops()[:, 2], times).tolist()
    shifts = [shifted(limit, wear, safe) for limit, wear in zip(limits, nominal, strict=True)]
    return replace(change, setting=setting.replace(readings=(*setting.readings, *shifts)))
