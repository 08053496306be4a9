"""Move a floor forward, with a beam that runs ahead of it: what a preview and a controller need."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..engine.passes import Ints, Jobs, Passes
from ..envs.dispatch.observation import SIGHT
from ..shop.hours.open_time import Calendar
from .beam.expansion import DEAD
from .beam.states import Method
from .budget import Budget
from .floor import Floor
from .planner import NO_MOVES, Planner
from .pruning import pruned
from .stretches import next_cut

_WEAR_AHEAD = 4_096  # jobs, for which maintenance may come early


@dataclass
class Lead:
    """The states of a beam that has run ahead of a floor, as plain data.

    Attributes:
        moves: [state, step, move and its action], from the best state.
        paths: [state]: how unlikely the guide finds its moves.
        firm: How many steps hold whatever jobs follow.
        end: The job before which the list ended, as the steps after those saw it.
    """

    moves: Ints = field(default_factory=NO_MOVES[None].copy)
    paths: NDArray[np.float64] = field(default_factory=lambda: np.zeros(1))
    firm: int = 0
    end: int = 0

    @property
    def steps(self) -> int:
        """How far it has run ahead."""
        return len(self.moves[0])

    def extended(self, planner: Planner, method: Method, steps: int, sight: int) -> "Lead":
        """Return the lead after up to `steps` more steps.

        With a `sight`, more jobs may follow, and it stops once fewer than that are in view.
        With 0, the list ends with the planner's jobs.
        """
        beam, lead = planner.beam(method, self.steps), self
        if not beam.replay(self.moves, self.paths):
            beam, lead = planner.beam(method), Lead()
        if sight:
            beam.slots.leave_open()
        if beam.run(steps, sight)[0] == DEAD:
            assert lead.moves.size, "the floor is viable"
            return Lead().extended(planner, method, steps, sight)
        moves = beam.moves()
        return Lead(moves, beam.paths, moves.shape[1] if sight else lead.firm, planner.jobs.end)

    def for_end(self, end: int) -> "Lead":
        """Return it without the steps that took the list to end elsewhere."""
        if end == self.end or self.firm == self.steps:
            return self
        firm = self.moves[:, : self.firm]
        distinct = np.sort(np.unique(firm, return_index=True, axis=0)[1]) if self.firm else [0]
        return Lead(firm[distinct], self.paths[distinct], self.firm, end)

    def after(self, steps: int) -> "Lead":
        """Return the states that begin as the best does, without that many first steps."""
        agree = (self.moves[:, :steps] == self.moves[0, :steps]).all(axis=(1, 2))
        return Lead(
            self.moves[agree, steps:], self.paths[agree], max(self.firm - steps, 0), self.end
        )

    def tentative(self, planner: Planner) -> tuple["Lead", Passes]:
        """Return the best state's passes with their drain, and the lead in which it is first."""
        for state, moves in enumerate(self.moves):
            if (passes := planner.follow(moves)) is not None:
                return Lead(self.moves[state:], self.paths[state:], self.firm, self.end), passes
        assert self.moves.size, "the floor is viable"
        return Lead().tentative(planner)


def sight_for(waiting: int) -> int:
    """Return how many of the waiting jobs a beam keeps in view, when it runs ahead."""
    return min((waiting + 2) // 3, SIGHT)


def pruned_before(jobs: Jobs, floor: Floor, passes: Passes, calendar: Calendar) -> Passes:
    """Return passes with only the maintenance that they need, or the later ones of `jobs`."""
    end = int(passes.job.max()) + 1
    return pruned(floor, passes, jobs.between(end, end + _WEAR_AHEAD).types, calendar)


def plan_ahead(
    planner: Planner, calendar: Calendar, method: Method, preview: int, budget: Budget
) -> Passes:
    """Return the passes of a beam that sees `preview` jobs beyond those that are committed.

    The beam keeps a third of the preview in sight. Then the best state's next job is committed,
    with all before its first visit, and one more job appears.
    """
    done: list[Passes] = []
    tables, floor, jobs, lead = planner.tables, planner.floor, planner.jobs, Lead()
    while True:
        planner = Planner(tables, floor, jobs).viable()
        if planner.floor is not floor:
            floor, lead = planner.floor, Lead()
        job = floor.waiting
        seen = max(min(job + preview, jobs.end), floor.passes[: floor.kept].job_end)
        planner = planner.until(seen)
        cut = next_cut(planner)
        is_open = cut == seen and job + preview <= jobs.end
        planner, sight = planner.until(cut), sight_for(preview) * is_open
        lead = lead.for_end(0 if is_open else cut)
        lead, passes = lead.extended(planner, method, planner.steps_left, sight).tentative(planner)
        is_last = not is_open and cut == jobs.end
        # From the cut on, only the loop is left.
        count = 1 + (int((passes.job == job).argmax()) if job < cut else floor.kept)
        new = passes[floor.kept : len(passes) if is_last else count]
        if (new.begin >= 0).any() or (new.services >= 0).any():
            passes = pruned_before(jobs.between(0, seen), floor, passes, calendar)
        if is_last:
            return Passes.joined([*done, passes])
        lead, later = lead.after(count - floor.kept), floor.fixing(passes, count).trimmed()
        done.append(passes[: later.before - floor.before])
        floor = later
        budget.goes_on(job / jobs.end)
