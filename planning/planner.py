"""The one planner: from a floor and a list of jobs to their passes."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..engine.dispatch.bounds import RECENT
from ..engine.dispatch.floor import Origin
from ..engine.dispatch.slots import Slots
from ..engine.passes import Jobs, Passes
from ..engine.tables import Tables
from ..shop.basics.arrays import Ints
from .beam.expansion import DEAD, DONE
from .beam.states import Beam, Method
from .budget import Budget
from .floor import Floor

# After this many steps a beam shrinks to its best state, so that its history stays small.
_LONGEST_HISTORY = 16_384
# A beam comes back to Python after about this many states, for progress and Ctrl-C.
_STATES_AT_ONCE = 4_096
NO_MOVES = np.zeros((0, 2), np.int64)


class Planner:
    """Plans jobs from a floor. The passes that it returns begin with those that the floor keeps.

    Args:
        jobs: They include the floor's, and the list ends with them.
        is_prompt: Whether no pass may be held for a job that waits for its release.

    Attributes:
        pending: The mean number of jobs in the loop during the last `search`.
    """

    def __init__(self, tables: Tables, floor: Floor, jobs: Jobs, is_prompt: bool = True) -> None:
        self.tables, self.floor, self.is_prompt, self.pending = tables, floor, is_prompt, 0.0
        self.placed = floor.placed
        self.jobs = jobs.between(self.placed - floor.kept - RECENT - 1, jobs.end)

    @property
    def jobs_to_plan(self) -> int:
        """How many jobs have a pass still to be placed."""
        return self.jobs.end - self.placed

    @cached_property
    def steps_left(self) -> int:
        """How many passes are still to be placed."""
        passes, left = self.floor.passes, self.jobs.between(self.placed, self.jobs.end)
        entered = np.count_nonzero(passes.job[: self.floor.kept] >= self.placed)
        return int(passes.shop.passes[left.types].sum() - entered)

    def on(self, floor: Floor) -> "Planner":
        """Return the planner for the same jobs from a floor that is no earlier."""
        return Planner(self.tables, floor, self.jobs, self.is_prompt)

    def until(self, end: int) -> "Planner":
        """Return the planner for a list that ends before job `end`."""
        planner = Planner(self.tables, self.floor, self.jobs.between(0, end), self.is_prompt)
        vars(planner)["_origin"] = self._origin
        return planner

    def viable(self) -> "Planner":
        """Return a planner that has no dead end.

        With times fixed the loop may not drain, so the floor's sequence is kept until it does.
        """
        planner, floor = self, self.floor
        while floor.kept < len(floor.passes) and not planner._drains():
            planner = self.on(floor := replace(floor, kept=floor.kept + 1))
        return planner

    def beam(self, method: Method, steps: int = 0) -> Beam:
        """Return a beam that starts from the floor, with room to replay so many steps."""
        return Beam(self.slots(0), method, steps)

    def search(self, method: Method, budget: Budget | None = None) -> Passes | None:
        """Return the passes that a beam finds, or None if the time ran out first."""
        moves = self.search_moves(method, budget)
        return None if moves is None else self.follow(moves)

    def finish(self, budget: Budget, method: Method) -> Passes:
        """Return what `search` does, for a budget that has no time limit."""
        passes = self.search(method, budget)
        assert passes is not None, "it has no time limit"
        return passes

    def search_moves(self, method: Method, budget: Budget | None = None) -> Ints | None:
        """Return the moves of `search`, as [step, move and its action]."""
        beam, outcome, steps, since = self.beam(method), DONE, 0, 0
        while outcome == DONE:
            outcome, taken = beam.run(max(_STATES_AT_ONCE // method.width, 1))
            assert outcome != DEAD, "the mask rules out dead ends"
            if (steps := steps + taken) - since >= _LONGEST_HISTORY:
                beam.keep_best()
                since = steps
            done = (beam.placed - self.placed) / max(self.jobs_to_plan, 1)
            if budget and not budget.goes_on(done) and beam.placed < self.jobs.end:
                return None
        self.pending = beam.work / max(steps * method.width, 1)
        moves: Ints = beam.moves(1)[0]
        return moves

    def follow(self, moves: Ints) -> Passes | None:
        """Return the passes of some moves and of the drain after them, if they can be timed."""
        slots = self.slots(len(moves))
        return self.read(slots) if slots.follow(moves[None], drains=True)[0] else None

    def retime(self, passes: Passes) -> Passes | None:
        """Return passes that come after the kept ones with their earliest times, if they have any.

        Their sequence and maintenance stay, with any further service that falls due, and a pull
        may reach back over all of them.
        """
        slots = self.slots(len(passes) // 2 + 1, is_bare=True)
        moves = np.column_stack((passes.last, passes.action, np.sign(passes.services + 1)))
        return self.read(slots) if slots.follow(moves[None], is_bare=True)[0] else None

    def read(self, slots: Slots) -> Passes:
        """Return the passes in the first slot."""
        passes = self.floor.passes
        return Passes.joined([passes[: self.floor.frozen], slots.passes(passes.shop)])

    def slots(self, steps: int, is_bare: bool = False) -> Slots:
        """Return the engine's state on the floor, with room to go on."""
        return Slots(self.tables, self._origin, self.jobs, steps, self.is_prompt and not is_bare)

    def _drains(self) -> bool:
        return bool(self.slots(0).follow(NO_MOVES[None], drains=True)[0])

    @cached_property
    def _origin(self) -> Origin:
        floor, past, frozen = self.floor, self.floor.count_past(), self.floor.frozen
        lanes, levels = floor.meters_after(frozen).lanes, floor.meters.levels
        if self.tables.wears or len(levels) > 1:
            levels = floor.meters_after(floor.kept).levels
        table = floor.passes[past : floor.kept].table
        return Origin(table, floor.before + past, frozen - past, floor.now, lanes, levels)
