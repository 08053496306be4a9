"""Leave the crew time to load an unattended machine before it goes home.

A step that is just in time for the morning would start in the last moment of the evening. Such an
operation is *tight*. This brings it forward once the plan is made, together with all that must
come before it, and moves no pass.
"""

from collections.abc import Iterator

from ..engine.passes import ABSENT, Passes, services_on
from ..engine.tables import shop_tables
from ..shop import Problem
from ..shop.basics.arrays import Ints
from ..shop.hours.lookup import Hours
from ..shop.hours.open_time import CLOSE, LOADING_TIME
from .floor import Floor

Cell = tuple[int, int]
"""An operation of a way in, as its cell of `Passes.starts`: a pass's place, and a step."""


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
    for cell in sorted(cell for step in steps for cell in ways.tight(step)):
        ways.bring_forward(cell)
    return ways.passes


class _WaysIn:
    """The steps before the re-entrant machine, each of which is its machine's index too.

    It writes to the passes that it is given.

    Attributes:
        places: Those of the passes that bring a way in. All its machines take them in this order.
        setups: [machine][index into `places`]: the setup after that operation.
        failed: For an operation, a start that has been tried in vain. No earlier one can work.
    """

    def __init__(self, problem: Problem, floor: Floor, passes: Passes, moves_others: bool) -> None:
        self.problem, self.floor, self.passes = problem, floor, passes
        self.moves_others = moves_others
        self.shop = problem.shop
        self.hours = Hours(problem.calendar)
        self.route = shop_tables(self.shop).route
        self.pass_starts = passes.start
        self.places, _ = passes.on(0)
        self.setups = [passes.setups(machine) for machine in range(self.shop.reentrant)]
        self.failed: dict[Cell, int] = {}

    def tight(self, step: int) -> list[Cell]:
        """Return the operations of a step that leave too little time, and have not started."""
        operations = self.passes.operations_on(step)
        closings = self.problem.calendar.stretches(step, int(self.passes.ends.max()))[:, CLOSE]
        closing = closings[closings[:-1].searchsorted(operations.start, "right")]
        is_tight = (operations.end > closing) & (closing - operations.start < LOADING_TIME)
        is_ahead = operations.start >= self.floor.now
        return [(place, step) for place in self.places[is_tight & is_ahead].tolist()]

    def bring_forward(self, cell: Cell) -> None:
        """Start an operation in good time, or else change nothing."""
        goal = self._last_good_start(cell, int(self.passes.starts[cell]))
        old_rows: dict[int, Ints] = {}
        if not self._push_back(cell, goal, old_rows):
            for place, row in old_rows.items():
                self.passes.table[place] = row
            self.failed[cell] = goal

    def _push_back(self, cell: Cell, goal: int, old_rows: dict[int, Ints]) -> bool:
        """Move an operation to `goal`, and others out of its way. Return whether all could move.

        Each row of the passes is saved in `old_rows` before it is changed.
        """
        own_place, _ = cell
        demands = [(cell, goal)]  # each an operation, and the latest start that is left to it
        while demands:
            (place, step), latest = demands.pop()
            is_pass = step == self.shop.reentrant
            planned = self.pass_starts[place] if is_pass else self.passes.starts[place, step]
            if planned <= latest:
                continue
            if is_pass or not (self.moves_others or place == own_place):
                return False
            start = self._last_good_start((place, step), latest)
            if start < self._earliest((place, step)):
                return False
            old_rows.setdefault(place, self.passes.table[place].copy())
            setup_begins = self._move(place, step, start)
            if setup_begins is None:
                return False
            demands += self._neighbours(place, step, setup_begins)
        return True

    def _earliest(self, cell: Cell) -> int:
        """Return the earliest start that is worth trying for an operation."""
        place, _ = cell
        release = self.problem.release
        released = 0 if release is None else int(release[self.passes.job[place]])
        return max(self.floor.now, released, self.failed.get(cell, ABSENT) + 1)

    def _last_good_start(self, cell: Cell, time: int) -> int:
        """Return an operation's last start up to a time that is not tight, or ABSENT."""
        place, step = cell
        length = int(self.shop.processing[self.passes.kind[place], step])
        attended = min(length, LOADING_TIME)
        return self.hours.last_fit(step, time, length, is_operation=True, attended=attended)

    def _move(self, place: int, step: int, start: int) -> int | None:
        """Move an operation and its services. Return when its setup then begins, if it can."""
        shop, now = self.shop, self.floor.now
        self.passes.starts[place, step] = start

        # Go back through its services. Each must end by the time at which the next work starts.
        services = self.passes.services[place]
        own = [each for each in services_on(shop, step) if services[each] != ABSENT]
        own.sort(key=lambda each: services[each])
        ready = start
        for service in reversed(own):
            length = shop.services[service].duration
            if services[service] + length > ready:
                begins = self.hours.last_fit(step, ready - length, length, is_operation=False)
                if begins < now:
                    return None
                services[service] = begins
            ready = int(services[service])

        index = int(self.places.searchsorted(place))
        setup = int(self.setups[step][index - 1]) if index > 0 else 0
        if setup == 0:
            return ready
        begins = int(self.problem.calendar.before(step, ready, setup))
        # A setup may lie in the past only as far as the old plan had it there.
        has_begun = place < self.floor.kept and start >= self.floor.passes.starts[place, step]
        return begins if begins >= now or has_begun else None

    def _neighbours(self, place: int, step: int, setup_begins: int) -> Iterator[tuple[Cell, int]]:
        """Yield the operations around one that has moved, each with the latest start left to it.

        They are the one before it on its machine, its job's step before, and its job's next step,
        which must keep its slack.
        """
        kinds = self.passes.kind
        start = int(self.passes.starts[place, step])
        index = int(self.places.searchsorted(place))
        if index > 0:
            before = int(self.places[index - 1])
            yield (before, step), setup_begins - int(self.shop.processing[kinds[before], step])
        if step > 0:
            yield (place, step - 1), start - int(self.route[kinds[place], step - 1]["reach"])
        yield (place, step + 1), start + int(self.route[kinds[place], step]["due"])
