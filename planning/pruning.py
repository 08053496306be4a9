"""Drop the maintenance that a plan can do without, and do its services as late as they can be.

Where maintenance lies in idle time, a planner that shortens the plan does not mind how much there
is. Pruning tidies that up afterwards. It moves no operation, and takes time in proportion to the
plan's length.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..engine.passes import ABSENT, Passes, services_on
from ..engine.tables import shop_tables
from ..engine.twin.rules import band_top
from ..shop import Problem, Shop
from ..shop.basics.arrays import Ints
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
    shop, result = passes.shop, passes
    if to_come is None:
        to_come = np.zeros(0, np.int64)
    needless = [] if shop.maintenance.uncertainty else _needless_actions(floor, passes, to_come)
    if needless:
        result = passes.copy()
        result.action[needless] = ABSENT
        result.begin[needless] = ABSENT
    if not (passes.services >= floor.now).any():
        return result
    result = result.copy()
    for machine in sorted(set(shop.service_machines)):
        _Gaps(replace(floor, passes=result), machine, calendar).postpone(to_come)
    return passes if np.array_equal(result.table, passes.table) else result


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


def _needless_actions(floor: Floor, passes: Passes, to_come: Ints) -> list[int]:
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
    """One machine's room for services. It writes to the floor's passes.

    There is a *gap* before each of the machine's operations, which has that operation's index. It
    lasts from the end of the setup until the operation starts, or the action before that.
    """

    def __init__(self, floor: Floor, machine: int, calendar: Calendar | None) -> None:
        passes = floor.passes
        self.floor, self.machine, self.calendar = floor, machine, calendar
        self.shop = passes.shop
        self.own_services = services_on(self.shop, machine)
        self.service_starts = passes.services  # [pass, service]

        # All of these are [gap].
        self.places, self.steps = passes.on(machine)
        self.kinds = passes.kind[self.places]
        operations = passes.operations_on(machine)
        self.opens = operations.start
        self.closes = operations.start
        if machine == self.shop.reentrant:
            self.closes = np.where(passes.begin == ABSENT, operations.start, passes.begin)
        if calendar is not None and len(self.places):
            set_up = calendar.after(machine, operations.end[:-1], passes.setups(machine))
            # It is not known what came before the first operation, so its gap has no room.
            self.opens = np.append(self.closes[0], set_up)

    def postpone(self, to_come: Ints) -> None:
        """Postpone each service. One that moves on may leave room for another, so this repeats."""
        for _ in self.own_services:
            has_moved = [self._postpone(service, to_come) for service in self.own_services]
            if not any(has_moved):
                break

    def _postpone(self, service: int, to_come: Ints) -> bool:
        """Move each run of a service to the last gap that will do. Return whether any changed."""
        old = np.flatnonzero(self.service_starts[self.places, service] >= self.floor.now)
        if len(old) == 0:
            return False
        new = self._serve_late(service, old, to_come)
        freed = np.setdiff1d(old, new).astype(np.int64)
        self.service_starts[self.places[freed], service] = ABSENT
        return new != old.tolist()

    def _serve_late(self, service: int, old: Ints, to_come: Ints) -> list[int]:
        """Put a service into the last gap before each time that it falls due, and return the gaps.

        That also serves least often. `old` holds the gaps that have the service so far.
        """
        every, duration = self.shop.services[service].every, self.shop.services[service].duration
        loads = self.shop.service_loads[service]
        is_here = self.shop.takes[to_come] & np.equal(self.shop.route, self.machine)
        all_loads = np.append(loads[self.kinds, self.steps], loads[to_come][is_here])
        added = replay(all_loads).at_operations  # before each operation, with no service at all

        has_room = self.closes - self.opens >= duration
        has_room[old] = True
        roomy = np.flatnonzero(has_room)

        gap = int(old[0])
        count = int(self.floor.meters_after(int(self.places[gap])).levels[1 + service])
        chosen: list[int] = []
        while True:
            # This is the first operation that cannot start without another service.
            due = max(gap, int(added.searchsorted(added[gap] + every - count)))
            if due >= len(added):
                return chosen
            in_time = roomy[: roomy.searchsorted(due, "right")]
            gap = next(each for each in map(int, in_time[::-1]) if self._put(service, each))
            chosen.append(gap)
            count = 0
            if due >= len(self.places):
                return chosen  # It is for the jobs to come, which will have their own after it.
            if gap >= old[-1]:
                added = added[: len(self.places)]  # No service is added for the jobs to come.

    def _put(self, service: int, gap: int) -> bool:
        """Put a service into a gap, and return whether it fits beside those that are there.

        If it does, all of them run as early as they can. If not, nothing changes.
        """
        row = self.service_starts[self.places[gap]]
        if row[service] != ABSENT:
            return True
        assert self.calendar is not None, "without it no gap has room"
        time = int(self.opens[gap])
        starts = {}
        for each in self.own_services:
            if each == service or row[each] != ABSENT:
                duration = self.shop.services[each].duration
                starts[each] = int(self.calendar.fit(self.machine, time, duration, operation=False))
                time = starts[each] + duration
                if time > self.closes[gap]:
                    return False
        row[list(starts)] = list(starts.values())
        return True
