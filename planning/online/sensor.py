"""What an online scheduler knows of uncertain wear: its risk, and this life's readings.

The scheduler plans on the `known_shop`, with a meter that `sensed_life.py` shifts for each life's
limit. So the nominal wear is followed here, beside the floor. Wear is in millionths.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...shop import Reading, Shop
from ...shop.analysis.risk import safe_wear
from ...shop.basics.clock import named
from ...shop.formats.text import warn
from ...shop.hours.open_time import Calendar
from ...shop.plans.sensing import LifeLimit, SensorReading, WearEstimate
from ..floor import Floor
from ..replanning.apply import Aftermath, FloorEvents
from ..replanning.sensed_life import SensedLife, Usage, shifted


@dataclass(frozen=True)
class HiddenWear:
    """The true shop, and what the sensor has told of the current life.

    Attributes:
        nominal: What the floor's meter of wear would be without a shift: its level before the
            floor's passes, and the time of its last reading.
        limit: The last limit that was set. It holds while its life lasts.
        readings: Those of the life that ran at the last event.
        forgotten: For each of those, the nominal wear of later passes that have left the floor.
    """

    shop: Shop
    risk: float
    nominal: Reading
    limit: LifeLimit
    readings: tuple[SensorReading, ...] = ()
    forgotten: tuple[int, ...] = ()

    @classmethod
    def fresh(cls, shop: Shop, risk: float, wear: int) -> "HiddenWear":
        """Return the state before any work, at a nominal wear."""
        return cls(shop, risk, Reading(0, None, wear), LifeLimit(0, safe_wear(shop, risk)))

    def estimate(self, floor: Floor, calendar: Calendar) -> WearEstimate | None:
        """Return what this life's readings say at the floor's `now`, if it has any."""
        life = self._life(floor, calendar)
        return life.estimate(self._held(life.usage))

    def after(
        self,
        floor: Floor,
        events: FloorEvents,
        sensed: SensorReading | None,
        apply: Callable[[Floor, FloorEvents], Aftermath],
    ) -> "tuple[HiddenWear, Aftermath]":
        """Return the state and the floor after events, and after a new reading if there is one.

        `apply` lets the events happen on a floor.
        """
        state = self
        for reading in events.readings:
            if reading.service is None:
                state = replace(state, nominal=reading)
        if sensed is not None:
            state = replace(
                state, readings=(*self.readings, sensed), forgotten=(*self.forgotten, 0)
            )
        life = state._life(floor, events.setting.calendar)
        usage, safe = life.usage, safe_wear(self.shop, self.risk)

        @cache
        def aftermath(limit: int) -> Aftermath:
            meter = state.nominal
            if not usage.is_between_lives:
                meter = shifted(LifeLimit(floor.now, limit), usage.nominal, safe)
            return apply(floor, events._replace(readings=[*events.readings, meter]))

        limit = safe
        if not usage.is_between_lives:
            limit = life.limit(state._held(usage), lambda each: len(aftermath(each).overdue))
        after = aftermath(limit)
        if sensed is not None:
            warn("sense", life.doubts([sensed], lambda time: named(time, events.setting.start)))
        return replace(state._with_own(life), limit=LifeLimit(floor.now, limit)), after

    def without(self, floor: Floor, count: int, calendar: Calendar) -> "HiddenWear":
        """Return the state once the first `count` passes, which are finished, leave the floor."""
        life = self._life(floor, calendar)
        state = replace(
            self._with_own(life), limit=self.limit._replace(limit=self._held(life.usage))
        )
        leaving = Usage(replace(self._unshifted(floor), passes=floor.passes[:count]), calendar)
        times = np.array([each.time for each in state.readings], np.int64)
        forgotten = leaving.wear_since(times) + np.array(state.forgotten, np.int64)
        nominal = self.nominal._replace(value=leaving.nominal)
        return replace(state, nominal=nominal, forgotten=tuple(forgotten.tolist()))

    def _unshifted(self, floor: Floor) -> Floor:
        return floor.with_readings([self.nominal])

    def _life(self, floor: Floor, calendar: Calendar) -> SensedLife:
        usage = Usage(self._unshifted(floor), calendar)
        forgotten = np.array(self.forgotten, np.int64)
        count = sum(each.time <= usage.trusted_until for each in self.readings)
        return SensedLife(self.shop, self.risk, usage, self.readings[:count], forgotten[:count])

    def _held(self, usage: Usage) -> int:
        """Return the limit that has held so far in the current life."""
        if self.limit.time >= max(usage.began, self.nominal.time):
            return self.limit.limit
        return safe_wear(self.shop, self.risk)

    def _with_own(self, life: SensedLife) -> "HiddenWear":
        """Return the state with only the readings of the current life."""
        forgotten = np.array(self.forgotten, np.int64)[life.own]
        return replace(self, readings=life.readings, forgotten=tuple(forgotten.tolist()))
