"""Maintenance that a plan can do without, or can do later.

Where maintenance lies in idle time, a planner that shortens the plan does not mind how much there
is. This pass over finished work moves no operation, and takes time in proportion to its length.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..engine.passes import ABSENT, Ints, Passes
from ..engine.tables import shop_tables
from ..engine.twin.rules import band_top
from ..shop import Problem
from ..shop.hours.open_time import Calendar
from .floor import Floor


def pruned(
    floor: Floor, passes: Passes, to_come: Ints | None = None, calendar: Calendar | None = None
) -> Passes:
    """Return passes without each action and service that can go, and with services late.

    If nothing changes, it is the same object. What begins before the floor's `now` stays, and so do
    the actions against uncertain wear.

    Args:
        passes: They begin as the floor's do.
        to_come: The types of the jobs that follow. Maintenance stays if their wear needs it.
        calendar: The problem's. Without it, no service moves to another gap.
    """
    shop, less = passes.shop, passes
    types = np.zeros(0, np.int64) if to_come is None else to_come
    if shop.maintenance.uncertainty is None and (places := _needless(floor, passes, types)):
        less = passes.copy()
        less.action[places] = less.begin[places] = ABSENT
    if not (passes.services >= floor.now).any():
        return less
    less = less.copy()
    for machine in sorted(set(shop.service_machines)):
        _Gaps(replace(floor, passes=less), machine, calendar).postpone(types)
    return passes if np.array_equal(less.table, passes.table) else less


def without_idle_start(problem: Problem, now: int, passes: Passes) -> Passes:
    """Return all of a problem's passes, moved back to time 0 if no time of theirs is tied down.

    They begin later than that if their first action was pruned.
    """
    has_events = now > 0 or bool(problem.down) or bool(problem.readings)
    if has_events or problem.release is not None or problem.shop.has_calendar:
        return passes
    is_given = passes.times != ABSENT
    earliest = passes.times[is_given].min()
    if earliest == 0:
        return passes
    moved = passes.copy()
    moved.times[is_given] -= earliest
    return moved


def _needless(floor: Floor, passes: Passes, to_come: Ints) -> list[int]:
    """Return the places whose actions can all go. The earliest that can go goes first."""
    if not (places := np.flatnonzero(passes.begin >= floor.now).tolist()):
        return []
    walk, needless = _Walk(passes, places[0], to_come), []
    meters = replace(floor, passes=passes).meters_after(places[0])
    state: list[int] | None = (meters.levels[:1] if walk.policy.wears else meters.lanes).tolist()
    for place, following in pairwise([*places, len(passes) + len(to_come) * 2]):
        assert state is not None, "the passes are valid"
        if (state := walk.run(state, place, following)) is not None:
            needless.append(place)
        else:
            state = walk.run(walk.fresh(place), place, following)
    return needless


class _Walk:
    """Follows deterioration from a place on. A state is the wear, or each lane's last refresh."""

    def __init__(self, passes: Passes, low: int, to_come: Ints) -> None:
        shop, part, tables = passes.shop, passes[low:], shop_tables(passes.shop)
        self.policy, self.low, self.lanes = shop.maintenance, low, tables.lanes
        loads = tables.types["wear" if self.policy.wears else "lane"]
        ends = part.start + shop.processing[part.kind, shop.reentrant + part.last]
        columns = part.start, ends, loads[part.kind], part.action, part.begin
        self.passes: list[list[int]] = np.column_stack(columns).tolist()
        if self.policy.wears:
            later = np.repeat(loads[to_come], shop.passes[to_come]).tolist()
            self.passes += ([0, 0, load, ABSENT, ABSENT] for load in later)

    def fresh(self, place: int) -> list[int]:
        """Return the state after the action at a place."""
        *_, action, begin = self.passes[place - self.low]
        ended = begin + self.policy.actions[action].duration
        return [0] if self.policy.wears else [ended] * self.lanes

    def run(self, state: list[int], low: int, high: int) -> list[int] | None:
        """Return the state after passes `low` to `high` − 1, with no action before any of them.

        It is None if one of them, or the action after them, meets too much deterioration.
        """
        state, low, high = state.copy(), low - self.low, high - self.low
        for start, end, load, *_ in self.passes[low:high]:
            if not self._allows(None, state, start, load):
                return None
            if self.policy.wears:
                state[0] += load
            else:
                state[: load + 1] = [end] * (load + 1)
        for *_, lane, action, begin in self.passes[high : high + 1]:
            if not self._allows(action, state, begin, lane):
                return None
        return state

    def _allows(self, action: int | None, state: list[int], time: int, lane: int) -> bool:
        top = band_top(self.policy, action)
        return top is None or (state[0] if self.policy.wears else time - state[lane]) < top


class _Gaps:
    """One machine's room for services: before each operation, from its setup to its action.

    It writes to the floor's passes.
    """

    def __init__(self, floor: Floor, machine: int, calendar: Calendar | None) -> None:
        passes, shop = floor.passes, floor.passes.shop
        self.floor, self.shop, self.machine, self.calendar = floor, shop, machine, calendar
        self.own = [each for each, on in enumerate(shop.service_machines) if on == machine]
        self.places, self.steps = places, steps = passes.on(machine)
        self.kinds, self.services = passes.kind[places], passes.services
        self.opens = self.closes = starts = passes.starts[places, steps]
        if machine == shop.reentrant:
            self.closes = np.where(passes.begin == ABSENT, starts, passes.begin)
        if calendar is not None and len(places):
            ends = (starts + shop.processing[self.kinds, steps])[:-1]
            ready = calendar.after(machine, ends, passes.setups(machine))
            self.opens = np.append(self.closes[0], ready)

    def postpone(self, to_come: Ints) -> None:
        """Postpone each service. One that moves on may leave room for another to."""
        for _ in self.own:
            if not sum(self._postpone(service, to_come) for service in self.own):
                break

    def _postpone(self, service: int, to_come: Ints) -> bool:
        """Serve each time in the last gap that will do, which serves least often too."""
        old = np.flatnonzero(self.services[self.places, service] >= self.floor.now)
        new = list(self._last_gaps(service, old, to_come)) if len(old) else []
        self.services[self.places[np.setdiff1d(old, new).astype(np.int64)], service] = ABSENT
        return new != old.tolist()

    def _last_gaps(self, service: int, old: Ints, to_come: Ints) -> Iterator[int]:
        every, loads = self.shop.services[service].every, self.shop.service_loads[service]
        coming = loads[to_come][self.shop.takes[to_come] & np.equal(self.shop.route, self.machine)]
        added = np.concatenate(([0], loads[self.kinds, self.steps], coming)).cumsum()[:-1]
        has_room = self.closes - self.opens >= self.shop.services[service].duration
        has_room[old], gap = True, int(old[0])
        roomy = np.flatnonzero(has_room)
        count = int(self.floor.meters_after(int(self.places[gap])).levels[1 + service])
        while (due := max(gap, int(added.searchsorted(added[gap] + every - count)))) < len(added):
            gaps = map(int, roomy[: roomy.searchsorted(due, "right")][::-1])
            gap, count = next(each for each in gaps if self._takes(each, service)), 0
            yield gap
            if due >= len(self.places):  # It is for the jobs to come, which will have their own.
                return
            if gap >= old[-1]:
                added = added[: len(self.places)]

    def _takes(self, gap: int, service: int) -> bool:
        """Put a service into a gap, with those that it holds as soon as they fit, if all do."""
        row, time, packed = self.services[self.places[gap]], int(self.opens[gap]), {}
        if row[service] != ABSENT:
            return True
        assert self.calendar is not None, "without it no gap has room"
        for each in (each for each in self.own if each == service or row[each] != ABSENT):
            duration = self.shop.services[each].duration
            packed[each] = int(self.calendar.fit(self.machine, time, duration, operation=False))
            if (time := packed[each] + duration) > self.closes[gap]:
                return False
        row[list(packed)] = list(packed.values())
        return True
