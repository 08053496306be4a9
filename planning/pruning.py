"""Maintenance that a plan can do without, or can do later.

Where maintenance lies in idle time, a planner that shortens the plan does not mind how much there
is. This pass over the finished plan moves no operation, and takes time in proportion to its length.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..engine.twin.hours import Hours
from ..engine.twin.rules import band_top
from ..shop import Plan, ServiceStop
from ..shop.sequence import machine_order, machine_sequences, setups_before

Ints = NDArray[np.int64]


def pruned(plan: Plan) -> Plan:
    """Return a valid plan with no action or service that it can do without, and services late.

    What starts before `plan.now`, or before a reading, stays. So do the actions of a reactive plan,
    of one under a user's own rules, and of one whose wear is uncertain.
    """
    if plan.mode != "predictive" or plan.own_rules:
        return plan
    fixed = max([plan.now, *(reading.time for reading in plan.problem.readings)])
    if plan.maintenance and plan.problem.shop.maintenance.uncertainty is None:
        plan = _without_actions(plan, fixed)
    if not plan.services or plan.services[-1].start < fixed:
        return plan
    shop, setups, hours, services = plan.problem.shop, setups_before(plan), Hours(plan.problem), []
    for machine, queue in enumerate(machine_sequences(plan)):
        if machine in shop.service_machines:
            services += _Gaps(plan, machine, queue, setups[queue], fixed, hours).postponed()
    return replace(plan, services=tuple(sorted(services, key=lambda each: (each.start, each))))


def needless_stops(plan: Plan, fixed: int = 0) -> Ints:
    """Return the places of the passes whose actions can all go, with every time kept as it is.

    The earliest action that can go goes first. Those before the first `fixed` passes stay.
    """
    if not plan.maintenance:
        return np.zeros(0, np.int64)
    walk, needless = _Walk(plan, fixed), []
    places = [place for place in walk.stops if place >= fixed]
    state = walk.run(walk.start, walk.low, places[0]) if places else None
    for place, following in pairwise([*places, walk.count]):
        assert state is not None, "the plan is valid"
        if (state := walk.run(state, place, following)) is not None:
            needless.append(place)
        else:
            state = walk.run(walk.fresh(place), place, following)
    return np.array(needless, np.int64)


def _without_actions(plan: Plan, fixed: int) -> Plan:
    problem, places = plan.problem, machine_order(plan).following.tolist()
    # Where nothing else says what time 0 is, an action that starts the plan does.
    fixed = max(fixed, problem.release is None and plan.starts.min() > 0)
    begun = [place for place, stop in zip(places, plan.maintenance, strict=True) if stop[1] < fixed]
    if not (needless := set(needless_stops(plan, begun[-1] + 1 if begun else 0).tolist())):
        return plan
    stays = [place not in needless for place in places]
    stops = tuple(stop for stop, kept in zip(plan.maintenance, stays, strict=True) if kept)
    time, marks = sum(stop.end - stop.start for stop in stops), iter(stays)
    metrics = replace(plan.metrics, maintenance_count=len(stops), maintenance_time=time)
    order = plan.order and "".join(mark for mark in plan.order if mark != "m" or next(marks))
    return replace(plan, maintenance=stops, metrics=metrics, order=order)


def _count_from(
    plan: Plan, service: int | None, starts: Ints, reset: tuple[int, int] | None
) -> tuple[int, int]:
    """Return a place on a machine and the count there, from which only its operations change it.

    `reset` is the place and the end of the last stop that stays, if there is one.
    """
    readings = [each for each in plan.problem.readings if each.service == service]
    if readings and (reset is None or reset[1] <= readings[-1].time):
        return int(starts.searchsorted(readings[-1].time)), readings[-1].value
    if reset is None:
        return 0, plan.problem.wear if service is None else 0
    return reset[0], 0


class _Walk:
    """Follows a plan's deterioration from the last action before the first `fixed` passes.

    A state is the wear, or when each lane was last refreshed.
    """

    def __init__(self, plan: Plan, fixed: int) -> None:
        shop, (passes, following) = plan.problem.shop, machine_order(plan)
        self.policy, sizes = shop.maintenance, [kind.size for kind in shop.types]
        lanes = np.unique(sizes, return_inverse=True)[1]
        loads = np.array([kind.wear for kind in shop.types]) if self.policy.wears else lanes
        at = passes >> 1, shop.reentrant + (passes & 1)
        starts, self.count = plan.starts[at], len(passes)
        self.stops = dict(zip(following.tolist(), plan.maintenance, strict=True))
        kept = [(place, stop.end) for place, stop in self.stops.items() if place < fixed]
        self.low, wear = _count_from(plan, None, starts, kept[-1] if kept else None)
        refreshed = kept[-1][1] if kept else int(starts[0])
        self.start = [wear] if self.policy.wears else [refreshed] * (int(lanes.max()) + 1)
        columns = starts, plan.ends[at], loads[plan.problem.jobs[at[0]]]
        self.passes: list[list[int]] = np.column_stack(columns)[self.low :].tolist()

    def fresh(self, place: int) -> list[int]:
        """Return the state after the action at a place."""
        return [0 if self.policy.wears else self.stops[place].end] * len(self.start)

    def run(self, state: list[int], low: int, high: int) -> list[int] | None:
        """Return the state after passes `low` to `high` − 1, with no action before any of them.

        It is None if one of them, or the action after them, meets too much deterioration.
        """
        state = state.copy()
        for start, end, load in self.passes[low - self.low : high - self.low]:
            if not self._allows(None, state, start, load):
                return None
            if self.policy.wears:
                state[0] += load
            else:
                state[: load + 1] = [end] * (load + 1)
        if stop := self.stops.get(high):
            lane = self.passes[high - self.low][2]
            return state if self._allows(stop.action, state, stop.start, lane) else None
        return state

    def _allows(self, action: int | None, state: list[int], time: int, lane: int) -> bool:
        top = band_top(self.policy, action)
        return top is None or (state[0] if self.policy.wears else time - state[lane]) < top


class _Gaps:
    """One machine's room for services: before each operation, from its setup to its action."""

    def __init__(
        self,
        plan: Plan,
        machine: int,
        queue: tuple[Ints, Ints],
        setups: Ints,
        fixed: int,
        hours: Hours,
    ) -> None:
        shop, self.plan, self.machine, self.hours = plan.problem.shop, plan, machine, hours
        self.kinds, self.starts = (plan.problem.jobs[queue[0]], queue[1]), plan.starts[queue]
        ends = np.append(0, (self.starts + shop.processing[self.kinds])[:-1])
        self.opens, self.closes = hours.calendar.after(machine, ends, setups), self.starts.copy()
        if machine == shop.reentrant and plan.maintenance:
            self.closes[machine_order(plan).following] = [stop.start for stop in plan.maintenance]
        own = [each for each in plan.services if shop.service_machines[each.service] == machine]
        self.begun = [each for each in own if each.start < fixed]
        self.held: dict[int, list[ServiceStop]] = {}
        places = self.starts.searchsorted([each.end for each in own]).tolist()
        for place, each in list(zip(places, own, strict=True))[len(self.begun) :]:
            self.held.setdefault(place, []).append(each)

    def postponed(self) -> list[ServiceStop]:
        """Return the machine's services. One that moves on may leave room for another to."""
        machines = self.plan.problem.shop.service_machines
        own = [service for service, machine in enumerate(machines) if machine == self.machine]
        for _ in own:
            if not sum(map(self._postpone, own)):
                break
        return self.begun + [each for held in self.held.values() for each in held]

    def _postpone(self, service: int) -> bool:
        """Serve each time in the last gap that will do, which serves least often too."""
        old = {place for place, held in self.held.items() if any(s[0] == service for s in held)}
        new = dict(self._last_gaps(service, old))
        for place in old - new.keys():
            self.held[place] = [each for each in self.held[place] if each.service != service]
        self.held |= new
        return old != new.keys()

    def _last_gaps(self, service: int, old: set[int]) -> Iterator[tuple[int, list[ServiceStop]]]:
        shop, starts = self.plan.problem.shop, self.starts
        every, duration = shop.services[service].every, shop.services[service].duration
        ends = [each.end for each in self.begun if each.service == service]
        reset = (int(starts.searchsorted(ends[-1])), ends[-1]) if ends else None
        place, count = _count_from(self.plan, service, starts, reset)
        added = np.append(0, shop.service_loads[service][self.kinds].cumsum()[:-1])
        roomy = np.flatnonzero(self.closes - self.opens >= duration)
        while place < len(starts):
            due = max(place, int(added.searchsorted(added[place] + every - count)))
            if due == len(starts):
                return
            for gap in map(int, roomy[: roomy.searchsorted(due, "right")][::-1]):
                if held := self.held[gap] if gap in old else self._packed(gap, service):
                    break
            yield gap, held
            place, count = gap, 0

    def _packed(self, gap: int, service: int) -> list[ServiceStop]:
        """Return a gap's services with one more, each as soon as it fits, or none if they don't."""
        shop, time, packed = self.plan.problem.shop, int(self.opens[gap]), []
        for each in sorted([service, *(other.service for other in self.held.get(gap, ()))]):
            duration = shop.services[each].duration
            start = self.hours.fit(self.machine, time, duration, False)
            if start is None or (time := start + duration) > self.closes[gap]:
                return []
            packed.append(ServiceStop(each, start, time))
        return packed
