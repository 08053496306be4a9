"""Move a floor forward, with a beam that runs ahead of it.

A preview and the online scheduler both plan like this, since neither knows the whole list.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..engine.passes import JobRange, Passes
from ..envs.dispatch.observation import SIGHT
from ..shop.basics.arrays import Floats, Ints
from ..shop.hours.open_time import Calendar
from .beam.expansion import DEAD
from .beam.states import Method
from .budget import Budget
from .floor import Floor
from .planner import NO_MOVES, Planner
from .pruning import pruned
from .rivals import Rivals
from .sections import next_cut

# Pruning keeps maintenance that any of this many later jobs will need.
_WEAR_AHEAD = 4_096


@dataclass
class Lookahead:
    """The states of a beam that has run ahead of a floor, as plain data.

    Attributes:
        moves: [state, step, (move, action)], from the best state.
        paths: [state]: how unlikely the guide finds its moves.
        settled: How many steps were planned with more jobs to follow. They hold whatever comes.
        end: The later steps are *provisional*: they took the list to end before this job.
    """

    moves: Ints = field(default_factory=NO_MOVES[None].copy)
    paths: Floats = field(default_factory=lambda: np.zeros(1))
    settled: int = 0
    end: int = 0

    @property
    def steps(self) -> int:
        """How far it has run ahead."""
        return len(self.moves[0])

    @property
    def is_provisional(self) -> bool:
        """Whether it has steps that must be taken back if more jobs come."""
        return self.steps > self.settled

    def extended(
        self, planner: Planner, method: Method, steps: int, sight: int, rivals: Rivals | None = None
    ) -> "Lookahead":
        """Return the states after up to `steps` more steps.

        With a `sight`, more jobs may follow, and the beam stops once fewer than that are in view.
        With 0, the list ends with the planner's jobs. If no state can go on, the beam starts again
        from the floor. A rival that beats the beam becomes its best state.
        """
        start = self
        beam = planner.beam(method, self.steps)
        if not beam.replay(self.moves, self.paths):
            start = Lookahead()
            beam = planner.beam(method)
        if sight:
            beam.slots.leave_open()
        outcome, _ = beam.run(steps, sight)
        if outcome == DEAD:
            assert start.moves.size, "the floor is viable"
            return Lookahead().extended(planner, method, steps, sight, rivals)
        moves = beam.moves()
        settled = moves.shape[1] if sight else start.settled
        found = Lookahead(moves, beam.paths, settled, planner.jobs.end)
        if rivals is None or found.steps == start.steps:
            return found
        best = rivals.best(planner, moves[0], start.moves[0], goes_on=sight > 0)
        return found._led_by(best, method.width)

    def _led_by(self, best: Ints, width: int) -> "Lookahead":
        """Return at most `width` states, of which the first has these moves and the best's path."""
        differs = (self.moves != best).any(axis=(1, 2))
        moves = np.concatenate((best[None], self.moves[differs]))
        paths = np.concatenate((self.paths[:1], self.paths[differs]))
        return replace(self, moves=moves[:width], paths=paths[:width])

    def for_end(self, end: int) -> "Lookahead":
        """Return it without the steps that took the list to end elsewhere."""
        if end == self.end or not self.is_provisional:
            return self
        moves = self.moves[:, : self.settled]
        # States that differed only in those steps are now the same, and the best of them stays.
        distinct = np.zeros(1, np.int64)
        if self.settled:
            distinct = np.sort(np.unique(moves, return_index=True, axis=0)[1])
        return Lookahead(moves[distinct], self.paths[distinct], self.settled, end)

    def after(self, steps: int) -> "Lookahead":
        """Return the states that begin as the best does, without that many first steps."""
        agree = (self.moves[:, :steps] == self.moves[0, :steps]).all(axis=(1, 2))
        settled = max(self.settled - steps, 0)
        return Lookahead(self.moves[agree, steps:], self.paths[agree], settled, self.end)

    def best_passes(self, planner: Planner) -> tuple["Lookahead", Passes]:
        """Return the states from the best that can be timed, and its passes with their drain."""
        for state, moves in enumerate(self.moves):
            passes = planner.follow(moves)
            if passes is not None:
                rest = Lookahead(self.moves[state:], self.paths[state:], self.settled, self.end)
                return rest, passes
        assert self.moves.size, "the floor is viable"
        return Lookahead().best_passes(planner)


def sight_for(waiting: int) -> int:
    """Return how many of the waiting jobs a beam keeps in view: a third, up to SIGHT."""
    return min((waiting + 2) // 3, SIGHT)


def pruned_before(jobs: JobRange, floor: Floor, passes: Passes, calendar: Calendar) -> Passes:
    """Return passes with only the maintenance that they need, or that later ones of `jobs` do."""
    to_come = jobs.between(passes.job_end, passes.job_end + _WEAR_AHEAD)
    return pruned(floor, passes, to_come.types, calendar)


def plan_ahead(
    planner: Planner,
    calendar: Calendar,
    method: Method,
    preview: int,
    budget: Budget,
    rivals: Rivals | None = None,
) -> Passes:
    """Return the passes of a beam that sees `preview` jobs beyond those that are committed.

    The beam runs until only a third of the preview is in sight. Then the best state's next job is
    committed, with all before its first visit, and one more job appears. With `rivals`, the best
    state must beat their plans each time.
    """
    tables, floor, jobs = planner.tables, planner.floor, planner.jobs
    lookahead = Lookahead()
    done: list[Passes] = []
    while True:
        planner = Planner(tables, floor, jobs).viable()
        if planner.floor is not floor:
            floor = planner.floor
            lookahead = Lookahead()
        job = floor.waiting
        seen = max(min(job + preview, jobs.end), floor.passes[: floor.kept].job_end)
        planner = planner.until(seen)
        cut = next_cut(planner)
        planner = planner.until(cut)

        # The end of the list shows only once it leaves the preview short.
        may_go_on = cut == seen and job + preview <= jobs.end
        sight = sight_for(preview) if may_go_on else 0
        lookahead = lookahead.for_end(0 if may_go_on else cut)
        lookahead = lookahead.extended(planner, method, planner.steps_left, sight, rivals)
        lookahead, passes = lookahead.best_passes(planner)

        is_last = not may_go_on and cut == jobs.end
        if is_last:
            count = len(passes)
        elif job < cut:
            first_visit = int((passes.job == job).argmax())
            count = first_visit + 1
        else:
            count = floor.kept + 1  # All jobs before the cut have entered, so the loop drains.
        if rivals is not None:
            count = _count_to_fix(planner, passes, lookahead.moves[0], count)
        committed = passes[floor.kept : count]
        if (committed.begin >= 0).any() or (committed.services >= 0).any():
            passes = pruned_before(jobs.between(0, seen), floor, passes, calendar)
        if is_last:
            return Passes.joined([*done, passes])

        lookahead = lookahead.after(count - floor.kept)
        next_floor = floor.fixing(passes, count).trimmed()
        done.append(passes[: next_floor.before - floor.before])
        floor = next_floor
        budget.goes_on(job / jobs.end)


def _count_to_fix(planner: Planner, passes: Passes, moves: Ints, least: int) -> int:
    """Return how many passes to fix, from `least` on, so that the later moves stay feasible.

    A move is feasible only if the loop could be drained right after it. That drain may have to
    delay an earlier pass, which it cannot do once the pass is fixed. The plan that has beaten its
    rivals would then be lost, though it is valid.
    """
    floor = planner.floor
    planned = floor.kept + len(moves)
    for count in range(least, planned):
        rest = moves[count - floor.kept :]
        slots = planner.on(floor.fixing(passes, count)).slots(len(rest))
        if slots.follow(rest[None], drains=True).all():
            return count
    return max(least, planned)
