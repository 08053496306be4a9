"""Leave the crew time to load an unattended machine before it goes home.

A step that is just in time for the morning would start in the last moment of the evening. This
pass over finished work brings it forward, with all that it needs, and moves no pass.
"""

from collections.abc import Iterator

import numpy as np

from ..engine.passes import ABSENT, Passes
from ..engine.tables import shop_tables
from ..shop import Problem
from ..shop.basics.arrays import Ints
from ..shop.hours.lookup import Hours
from ..shop.hours.open_time import CLOSE, LOADING_TIME
from .floor import Floor

Operation = tuple[int, int]
"""A step of a way in, as the place of the pass that brings it, and the step."""


def loaded_in_time(
    problem: Problem, floor: Floor, passes: Passes, *, moves_others: bool = True
) -> Passes:
    """Return passes whose ways in start `LOADING_TIME` before any closing that they run over.

    An operation that cannot stays where it is. Passes and ways out are as early as they can be.

    Args:
        passes: They begin as the floor's do.
        moves_others: Whether earlier jobs may be brought forward to make room for a later one.
    """
    shop = problem.shop
    steps = [step for step in range(shop.reentrant) if shop.machines[step] in shop.unattended]
    if not (steps and shop.has_calendar):
        return passes
    ways = _WaysIn(problem, floor, passes.copy(), moves_others)
    for operation in sorted(each for step in steps for each in ways.tight(step)):
        ways.bring_forward(operation)
    return ways.passes


class _WaysIn:
    """The steps before the re-entrant machine, each of which is its machine's index too.

    It writes to the passes that it is given.
    """

    def __init__(self, problem: Problem, floor: Floor, passes: Passes, moves_others: bool) -> None:
        self.problem, self.floor, self.passes = problem, floor, passes
        self.shop, self.moves_others = problem.shop, moves_others
        self.route, self.arrivals = shop_tables(self.shop).route, passes.start
        machines, end = range(self.shop.reentrant), int(passes.ends.max())
        self.stretches = [problem.calendar.stretches(machine, end) for machine in machines]
        self.hours = Hours(problem.calendar)
        self.places = passes.on(0)[0]
        self.setups = [passes.setups(machine) for machine in machines]
        self.too_early: dict[Operation, int] = {}  # A start that has been tried in vain.

    def tight(self, step: int) -> list[Operation]:
        """Return the operations of a step that leave too little time, and have not started."""
        starts, ends = (each[self.places, step] for each in (self.passes.starts, self.passes.ends))
        closings = self.stretches[step][:, CLOSE]
        closing = closings[closings[:-1].searchsorted(starts, "right")]
        is_tight = (ends > closing) & (closing - starts < LOADING_TIME) & (starts >= self.floor.now)
        return [(place, step) for place in self.places[is_tight].tolist()]

    def bring_forward(self, operation: Operation) -> None:
        """Start an operation in good time, or else change nothing."""
        starts, saved = self.passes.starts, dict[int, Ints]()
        goal = self._fitted(operation, int(starts[operation]))
        waiting = [(operation, goal)]
        while waiting:
            (place, step), latest = waiting.pop()
            if latest >= (
                self.arrivals[place] if step == self.shop.reentrant else starts[place, step]
            ):
                continue
            may_move = step < self.shop.reentrant and (self.moves_others or place == operation[0])
            start = self._fitted((place, step), latest) if may_move else ABSENT
            saved.setdefault(place, self.passes.table[place].copy())
            if (
                start < self._earliest((place, step))
                or (free := self._make_room(place, step, start)) is None
            ):
                for each, row in saved.items():
                    self.passes.table[each] = row
                self.too_early[operation] = goal
                return
            waiting += self._neighbours(place, step, free)

    def _earliest(self, operation: Operation) -> int:
        place, release = operation[0], self.problem.release
        released = 0 if release is None else int(release[self.passes.job[place]])
        return max(self.floor.now, released, self.too_early.get(operation, ABSENT) + 1)

    def _fitted(self, operation: Operation, time: int) -> int:
        """Return an operation's last start up to a time that is not tight, or ABSENT."""
        place, step = operation
        length = int(self.shop.processing[self.passes.kind[place], step])
        attended = min(length, LOADING_TIME)
        return self.hours.last_fit(step, time, length, is_operation=True, attended=attended)

    def _make_room(self, place: int, step: int, start: int) -> int | None:
        """Move an operation and its services. Return when its setup then begins, if it can."""
        shop, now, services = self.shop, self.floor.now, self.passes.services[place]
        self.passes.starts[place, step] = ready = start
        own = np.flatnonzero(np.equal(shop.service_machines, step) & (services != ABSENT))
        for service in own[services[own].argsort(kind="stable")][::-1].tolist():
            length = shop.services[service].duration
            if services[service] + length > ready:
                services[service] = self.hours.last_fit(
                    step, ready - length, length, is_operation=False
                )
                if services[service] < now:
                    return None
            ready = int(services[service])
        index = int(self.places.searchsorted(place))
        if index == 0 or (setup := int(self.setups[step][index - 1])) == 0:
            return ready
        begins = int(self.problem.calendar.before(step, ready, setup))
        # A setup may lie in the past only as far as the old plan had it there.
        has_begun = place < self.floor.kept and start >= self.floor.passes.starts[place, step]
        return begins if begins >= now or has_begun else None

    def _neighbours(self, place: int, step: int, free: int) -> Iterator[tuple[Operation, int]]:
        """Yield the latest starts that an operation leaves those around it."""
        kinds, start = self.passes.kind, int(self.passes.starts[place, step])
        if index := int(self.places.searchsorted(place)):
            before = int(self.places[index - 1])
            yield (before, step), free - int(self.shop.processing[kinds[before], step])
        if step:
            yield (place, step - 1), start - int(self.route[kinds[place], step - 1]["reach"])
        yield (place, step + 1), start + int(self.route[kinds[place], step]["due"])
