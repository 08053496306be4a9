"""The planner: from a floor and a list of jobs to their passes, through the compiled engine.

New plans, replanning, previews and the online scheduler all plan with it.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..engine.dispatch.bounds import RECENT
from ..engine.dispatch.floor import Origin
from ..engine.dispatch.slots import Slots
from ..engine.passes import ABSENT, JobRange, Passes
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
"""Moves are [step, (move, action)], and this holds none."""


class Planner:
    """Plans jobs from a floor. The passes that it returns begin with those that the floor keeps.

    Args:
        jobs: They include the floor's, and the list ends with them.
        is_prompt: Whether no pass may be held for a job that waits for its release.

    Attributes:
        placed: The first job whose last pass is still to be placed.
        pending: The mean number of jobs in the loop during the last `search`.
    """

    def __init__(
        self, tables: Tables, floor: Floor, jobs: JobRange, is_prompt: bool = True
    ) -> None:
        self.tables, self.floor, self.is_prompt = tables, floor, is_prompt
        self.placed = floor.placed
        self.pending = 0.0
        # The engine needs the jobs of the kept passes, and the RECENT ones before those.
        self.jobs = jobs.between(self.placed - floor.kept - RECENT - 1, jobs.end)

    @property
    def jobs_to_plan(self) -> int:
        """How many jobs have a pass still to be placed."""
        return self.jobs.end - self.placed

    @cached_property
    def steps_left(self) -> int:
        """How many passes are still to be placed."""
        passes = self.floor.passes
        left = self.jobs.between(self.placed, self.jobs.end)
        entered = np.count_nonzero(passes.job[: self.floor.kept] >= self.placed)
        return int(passes.shop.passes[left.types].sum() - entered)

    def on(self, floor: Floor) -> "Planner":
        """Return the planner for the same jobs from a floor that is no earlier."""
        return Planner(self.tables, floor, self.jobs, self.is_prompt)

    def until(self, end: int) -> "Planner":
        """Return the planner for a list that ends before job `end`."""
        planner = Planner(self.tables, self.floor, self.jobs.between(0, end), self.is_prompt)
        planner._origin = self._origin  # The floor is the same, so this need not be worked out.
        return planner

    def viable(self) -> "Planner":
        """Return a planner that has no dead end.

        Where times are fixed, the usual drain may have no timing. The floor's own sequence has one,
        so more of that is kept, pass by pass, until the drain works.
        """
        planner, floor = self, self.floor
        while floor.kept < len(floor.passes) and not planner._drains():
            floor = replace(floor, kept=floor.kept + 1)
            planner = self.on(floor)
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
        """Return the moves of `search`, as [step, (move, action)]."""
        beam = self.beam(method)
        steps = 0
        shrunk_at = 0
        outcome = DONE  # The beam has taken all the steps that it was asked to, and can go on.
        while outcome == DONE:
            outcome, taken = beam.run(max(_STATES_AT_ONCE // method.width, 1))
            assert outcome != DEAD, "the mask rules out dead ends"
            steps += taken
            if steps - shrunk_at >= _LONGEST_HISTORY:
                beam.keep_best()
                shrunk_at = steps
            done = (beam.placed - self.placed) / max(self.jobs_to_plan, 1)
            if budget and not budget.goes_on(done) and beam.placed < self.jobs.end:
                return None
        self.pending = beam.work / max(steps * method.width, 1)
        moves: Ints = beam.moves(1)[0]
        return moves

    def follow(self, moves: Ints) -> Passes | None:
        """Return the passes of some moves and of the drain after them, if they can be timed."""
        slots = self.slots(len(moves))
        (is_timed,) = slots.follow(moves[None], drains=True)
        return self.read(slots) if is_timed else None

    def retime(self, passes: Passes) -> Passes | None:
        """Return passes that come after the kept ones with their earliest times, if they have any.

        Their sequence and maintenance stay, with any further service that falls due, and a pull
        may reach back over all of them.
        """
        steps = len(passes) // 2 + 1  # A step has room for two passes.
        slots = Slots(self.tables, self._origin, self.jobs, steps, is_prompt=False)
        moves = np.column_stack((passes.last, passes.action, passes.services != ABSENT))
        (is_timed,) = slots.follow(moves[None], as_given=True)
        return self.read(slots) if is_timed else None

    def read(self, slots: Slots) -> Passes:
        """Return the floor's frozen passes, and then those in the first slot."""
        passes = self.floor.passes
        return Passes.joined([passes[: self.floor.frozen], slots.passes(passes.shop)])

    def slots(self, steps: int) -> Slots:
        """Return the engine's state on the floor, with room for so many steps."""
        return Slots(self.tables, self._origin, self.jobs, steps, is_prompt=self.is_prompt)

    def _drains(self) -> bool:
        """Return whether the loop can be emptied right after the passes that are kept."""
        (is_timed,) = self.slots(0).follow(NO_MOVES[None], drains=True)
        return bool(is_timed)

    @cached_property
    def _origin(self) -> Origin:
        """The floor in the form that the engine takes."""
        floor = self.floor
        past, frozen = floor.count_past(), floor.frozen
        levels = floor.meters.levels
        has_services = len(levels) > 1
        if self.tables.wears or has_services:
            levels = floor.meters_after(floor.kept).levels
        return Origin(
            passes=floor.passes[past : floor.kept].table,
            before=floor.before + past,
            frozen=frozen - past,
            now=floor.now,
            lanes=floor.meters_after(frozen).lanes,
            levels=levels,
        )
