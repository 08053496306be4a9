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
from ..shop import Problem, Shop
from ..shop.hours.open_time import Calendar
from ..shop.plans.replay import replay, wear_loads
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
    places = np.flatnonzero(passes.begin >= floor.now).tolist()
    if not places:
        return []
    meters = replace(floor, passes=passes).meters_after(places[0])
    if passes.shop.maintenance.wears:
        return _needless_against_wear(passes, places, int(meters.levels[0]), to_come)
    return _needless_against_idleness(passes, places, meters.lanes.tolist())


def _needless_against_wear(
    passes: Passes, places: list[int], wear: int, to_come: Ints
) -> list[int]:
    """Return those of the actions at `places` that can go, if the first of them meets `wear`."""
    shop = passes.shop
    types = np.append(passes.kind, np.repeat(to_come, shop.passes[to_come]))
    loads = wear_loads(shop, types)
    needless = []
    for place, following in pairwise([*places, len(loads)]):
        without = replay(loads[place:following], wear)
        can_go = _allows(shop, None, int(without.at_operations[-1]))
        if can_go and following < len(passes):
            can_go = _allows(shop, int(passes.action[following]), without.final)
        if can_go:
            needless.append(place)
            wear = without.final
        else:
            wear = replay(loads[place:following]).final
    return needless


def _needless_against_idleness(passes: Passes, places: list[int], lanes: list[int]) -> list[int]:
    """Return those of the actions at `places` that can go.

    `lanes` holds when each lane was last refreshed before the first of them.
    """
    shop = passes.shop
    lane_of = shop_tables(shop).types["lane"][passes.kind]
    uses = np.column_stack((lane_of, passes.start, passes.end))
    needless = []
    for place, following in pairwise([*places, len(passes)]):
        own_uses = uses[place:following].tolist()
        can_go = _stay_fresh(shop, lanes, own_uses)
        if can_go and following < len(passes):
            age = int(passes.begin[following]) - lanes[lane_of[following]]
            can_go = _allows(shop, int(passes.action[following]), age)
        if can_go:
            needless.append(place)
        else:
            duration = shop.maintenance.actions[passes.action[place]].duration
            lanes = [int(passes.begin[place]) + duration] * len(lanes)
            _stay_fresh(shop, lanes, own_uses)
    return needless


def _stay_fresh(shop: Shop, lanes: list[int], uses: list[list[int]]) -> bool:
    """Refresh `lanes` by passes, each as (lane, start, end), until one finds its lane too old.

    Returns:
        Whether all of them found their lanes fresh.
    """
    for lane, start, end in uses:
        if not _allows(shop, None, start - lanes[lane]):
            return False
        lanes[: lane + 1] = [end] * (lane + 1)
    return True


def _allows(shop: Shop, action: int | None, deterioration: int) -> bool:
    """Return whether an action, or a pass without one, may meet so much wear or age."""
    top = band_top(shop.maintenance, action)
    return top is None or deterioration < top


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
        added = replay(np.append(loads[self.kinds, self.steps], coming)).at_operations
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
