"""The life that is running: its nominal wear, its readings, and the limit that they give it.

Planning knows one threshold, which is the safe wear. So a life with a limit of its own is planned
with a *shifted* meter, which shows nominal wear + safe wear − limit, and therefore reaches the safe
wear just as the nominal wear reaches the limit. The next action sets the meter to 0, and so ends
the shift. Replanning and the online scheduler both go through here. Wear is in millionths.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...engine.passes import ABSENT
from ...engine.wear.prognosis import Prognosis
from ...shop import InfeasibleError, Shop
from ...shop.analysis.risk import safe_wear
from ...shop.basics.arrays import Flags, Ints
from ...shop.basics.labels import counted
from ...shop.hours.open_time import Calendar
from ...shop.jobs.events import ShiftedReading
from ...shop.plans.replay import wear_loads
from ...shop.plans.sensing import LifeLimit, SensorReading, WearEstimate
from ..floor import Floor
from .happened import happened

_MOST_TRIALS = 12  # of limits that let the jobs in the line finish


class Usage:
    """How far the re-entrant machine has been used in its current life, at a floor's `now`.

    Args:
        floor: Its passes are as planned, and its meters are not shifted.
        calendar: The hours and stops that hold now, which decide what has happened.

    Attributes:
        ran: The passes that have started.
        nominal: The nominal wear after those.
        began: When this life began. It is 0 if the floor has no action that has ended.
        ended: When the action that is under way began, or None if there is none.
        trusted_until: When an action began that a stop has now taken back, or else `now`. Readings
            that were taken in since then passed for those of a new life.
        is_between_lives: Whether an action has ended, and the pass after it has not started. The
            new life has then had no use, so no limit needs to be set.
    """

    def __init__(self, floor: Floor, calendar: Calendar) -> None:
        past = happened(floor.passes, floor.now, calendar)
        count = int(np.count_nonzero(past.start != ABSENT))
        self.ran = floor.passes[:count]
        planned = floor.passes.begin
        lost = planned[(planned != ABSENT) & (past.begin == ABSENT)]
        self.trusted_until = int(lost.min(initial=floor.now))
        has_begun = count < len(past) and past.begin[count] != ABSENT
        passes = floor.passes[: count + 1] if has_begun else self.ran
        actions = passes.stops().tolist()
        self.ended: int | None = None
        if actions and actions[-1][2] > floor.now:
            _, self.ended, _ = actions.pop()
            passes = self.ran
        self.began = 0
        if actions:
            _, start, end = actions[-1]
            self.began = max(end, start + 1)  # A reading precedes an action that takes no time.
        self.is_between_lives = len(passes) > count
        if self.is_between_lives:
            passes = passes.copy()
            passes.starts[count] = floor.now  # A stop may have taken this pass back.
        meters = replace(floor, passes=passes).meters_after(len(passes), floor.now)
        self.nominal = int(meters.levels[0])
        self._read_at = int(meters.since[0])

    def wear_since(self, times: Ints) -> Ints:
        """Return the nominal wear of the passes that end after each of some times."""
        added = np.append(0, wear_loads(self.ran.shop, self.ran.kind).cumsum())
        since: Ints = added[-1] - added[self.ran.end.searchsorted(times, "right")]
        return since

    def holds(self, times: Ints, nominal: Ints) -> Flags:
        """Return which of some readings, at these times and nominal wears, are of this life.

        A reading of the nominal wear may tell of an action that the plan does not have. The
        sensor's readings from before that action then lie at no wear, or less.
        """
        is_own: Flags = (times >= self.began) & ((nominal > 0) | (times >= self._read_at))
        if self.ended is not None:
            is_own &= times <= self.ended
        return is_own


class SensedLife:
    """The current life with its readings.

    Args:
        shop: The true one, with uncertain wear.
        readings: In order of time. Those of other lives are left out.
        forgotten: [reading]: the nominal wear of the passes after it that have left the floor.

    Attributes:
        own: The indices of the given readings that are of this life.
        readings: Those readings.
    """

    def __init__(
        self,
        shop: Shop,
        risk: float,
        usage: Usage,
        readings: Sequence[SensorReading],
        forgotten: Ints | int = 0,
    ) -> None:
        self.shop, self.risk, self.usage = shop, risk, usage
        times = np.array([each.time for each in readings], np.int64)
        nominal = usage.nominal - usage.wear_since(times) - forgotten
        self.own = np.flatnonzero(usage.holds(times, nominal))
        self.readings = tuple(readings[place] for place in self.own.tolist())
        self._nominal = np.maximum(nominal[self.own], 0)

    @cached_property
    def prognosis(self) -> Prognosis:
        """What the readings say."""
        return Prognosis(self.shop, self._nominal, [each.reading for each in self.readings])

    def limit(self, held: int, overdue_at: Callable[[int], int]) -> int:
        """Return this life's limit from now on.

        The jobs in the line entered it under the limit that has `held` so far. If a lower one makes
        some of them overdue, it is raised as far as spares them: but not past the old one, and not
        until the machine is more likely worn than not.

        Args:
            overdue_at: Returns how many jobs a limit makes overdue.
        """
        if not self.readings:
            return safe_wear(self.shop, self.risk)
        strict = self.prognosis.limit(self.risk)
        if strict >= held:
            return strict

        def harm(limit: int) -> float:
            try:
                return overdue_at(limit)
            except InfeasibleError:
                return np.inf

        strict_harm = harm(strict)
        lenient = min(held, self.prognosis.expected_end())
        if strict_harm == 0 or lenient <= strict:
            return strict
        least_harm = harm(lenient)
        if least_harm >= strict_harm:
            return strict
        lightest = min(each.wear for each in self.shop.types if each.wear)
        step = max(lightest, (lenient - strict) // _MOST_TRIALS)
        between = range(strict + step, lenient, step)
        return next((limit for limit in between if harm(limit) <= least_harm), lenient)

    def estimate(self, limit: int) -> WearEstimate | None:
        """Return what the readings say now, for a life with this limit, if there are any."""
        if not self.readings:
            return None
        nominal = self.usage.nominal
        (wear,), (spread,) = self.prognosis.forecast([nominal])
        chance = round(self.prognosis.worn_chance(limit), 6)
        return WearEstimate(nominal, max(round(wear), 0), round(spread), limit, chance)

    def doubts(self, new: Sequence[SensorReading], when: Callable[[int], str]) -> list[str]:
        """Return a note on each kind of doubt about some new readings. `when` words a time."""
        usage, prognosis = self.usage, self.prognosis
        is_new = set(new).__contains__
        foreign = sorted(set(new) - set(self.readings))
        late = [each for each in foreign if usage.ended is not None and each.time > usage.ended]
        odd = [place for place in np.flatnonzero(prognosis.is_odd) if is_new(self.readings[place])]
        began = "this life began"
        if usage.began and any(each.time < usage.began for each in foreign):
            began = f"the last action ended, at {when(usage.began)}"
        kinds = {
            f"from before {began}, and so passed over": foreign[: len(foreign) - len(late)],
            "from during the action that is under way, and so passed over": late,
            "far from what the others and the shop's spreads allow, and so passed over; if the "
            "tool was changed outside the plan, give the wear too": [
                self.readings[place] for place in odd if not prognosis.is_used[place]
            ],
            "far above the wear that was expected, and believed unless the next one is lower": [
                self.readings[place] for place in odd if prognosis.is_used[place]
            ],
        }
        notes = []
        for cause, readings in kinds.items():
            if readings:
                first = f"{readings[0].reading:g} at {when(readings[0].time)}"
                if len(readings) == 1:
                    notes.append(f"the reading {first} is {cause}")
                else:
                    notes.append(f"{counted(len(readings), 'reading')}, from {first}, are {cause}")
        return notes


def shifted(limit: LifeLimit, nominal: int, safe: int) -> ShiftedReading:
    """Return the reading that shifts the meter for a limit, given the nominal wear at its time."""
    return ShiftedReading(limit.time, None, nominal + safe - limit.limit)
