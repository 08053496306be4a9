"""Plan the next moves of an episode whose wear is hidden, and tell when they are out of date.

A *course* is such a plan. It takes the environment's limit on this life, and its limit on a new
one, as if they were known thresholds. Those come from the readings alone, so a course depends on
nothing that is hidden. Wear is nominal throughout.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine.dispatch.state import Header
from ...engine.dispatch.step import MAINTAINED
from ...engine.passes import ABSENT, Passes
from ...envs import FactoryEnv
from ...shop import Problem
from ...shop.basics.arrays import Ints
from ..beam.states import Method
from ..comparison import best_passes
from ..planner import NO_MOVES
from ..rivals import continued
from .episode import EpisodePlanner
from .widths import likely_pending

# A course covers the rest of this life and so many more. Later lives are too unsure to plan for.
_LIVES_AHEAD = 1.5
_FEWEST_JOBS, _MOST_JOBS = 40, 200  # in a course, beyond those that have entered
_FEWEST_LOOPS = 4  # It also covers this many fillings of the loop.
# The least change of the limit that matters, in shares of the threshold: at any time, and once the
# planned action is near.
_CHANGE, _CHANGE_NEAR_ACTION = 0.05, 0.02


class Sizes(NamedTuple):
    """The measures of a problem by which a course is sized and judged.

    Attributes:
        threshold: The true wear from which a job is spoiled.
        job_wear: The mean wear of a job in the list.
        loop: About how many jobs the loop holds.
    """

    threshold: int
    job_wear: float
    loop: float

    @classmethod
    def of(cls, problem: Problem) -> "Sizes":
        """Return those of a problem."""
        shop = problem.shop
        wear_by_type = np.array([each.wear * each.passes for each in shop.types], float)
        job_wear = max(float(wear_by_type[problem.jobs].mean()), 1.0)
        return cls(shop.maintenance.actions[0].threshold, job_wear, likely_pending(shop))


@dataclass(frozen=True)
class Course:
    """Planned moves, with what they were planned for.

    Attributes:
        began: The engine's header at the step of the first move.
        moves: [step, (move, action)].
        services: [place]: how many services the episode has had once that pass is placed.
        steps: How many of the moves may be taken. If the list goes on beyond the course, the later
            ones are left out, since they empty the loop for an end that does not come.
    """

    began: Header
    moves: Ints
    services: Ints
    steps: int

    def moves_left(self, header: Header) -> Ints:
        """Return the moves from the step of a header on."""
        return self.moves[header["count"] - self.began["count"] :]

    def holds(self, header: Header, sizes: Sizes) -> bool:
        """Return whether it is still worth following: its jobs and its limit are about right."""
        began = self.began
        has_remakes = header["jobs"] != began["jobs"]
        if has_remakes or header["count"] - began["count"] >= self.steps:
            return False
        is_same_life = header["maintenance_count"] == began["maintenance_count"]
        planned = int(began["limit"] if is_same_life else began["next_limit"])
        limit = int(header["limit"])

        # The limit moves with each reading. While much of the life is left, it will move again.
        life_left = min(limit, planned) - int(header["wear"])
        if abs(limit - planned) > max(sizes.job_wear, _CHANGE * sizes.threshold, life_left / 2):
            return False

        # The loop may have to be emptied for an action, so that is the last time to put it off.
        next_moves = self.moves_left(header)[: int(2 * sizes.loop) + 3, 0]
        is_action_near = (next_moves & MAINTAINED).any()
        has_risen = limit - planned > max(sizes.job_wear, _CHANGE_NEAR_ACTION * sizes.threshold)
        return not (is_action_near and has_risen)


def plan_course(
    env: FactoryEnv, sizes: Sizes, quick: list[Method], beams: list[Method], old: Ints
) -> Course | None:
    """Return the best course from an episode's present step, or None if none keeps to the limits.

    A guide's values can mislead a beam. So all candidates are timed to the end of the same job, and
    are compared by those times.

    Args:
        quick: The rules and the greedy choices. The last of them also completes the old course.
        beams: The beams, with their widths.
        old: The moves that are left of the course so far.
    """
    planner = EpisodePlanner(env)
    began = planner.header.copy()
    end = _end_of_course(began, sizes)
    planner.plan_within_limits(end)

    starts = [(method, NO_MOVES) for method in (*reversed(quick), *beams)]
    kept = planner.feasible_part(old)
    if len(kept):
        starts.insert(0, (quick[-1], kept))  # A tie goes to the first, and so to the old course.
    found = (continued(planner, *start, planner.steps_left, goes_on=False) for start in starts)
    distinct = {moves.tobytes(): moves for moves in found if moves is not None}
    moves_of: dict[Passes, Ints] = {}
    for moves in distinct.values():
        passes = planner.follow(moves)
        if passes is not None:
            moves_of[passes] = moves
    if not moves_of:
        return None

    best = best_passes(planner.problem, list(moves_of))
    moves = moves_of[best]
    services = np.count_nonzero(best.services != ABSENT, axis=1).cumsum()
    steps = len(moves) if end == began["jobs"] else len(moves) // 2
    return Course(began, moves, services, steps)


def _end_of_course(header: Header, sizes: Sizes) -> int:
    """Return the job before which a course ends. If the list ends soon after, it goes that far."""
    wear = max(int(header["limit"] - header["wear"]), 0) + _LIVES_AHEAD * sizes.threshold
    jobs = min(wear / sizes.job_wear, _MOST_JOBS)
    jobs = max(jobs, _FEWEST_JOBS, _FEWEST_LOOPS * sizes.loop)
    if header["released"] + 1.5 * jobs >= header["jobs"]:
        return int(header["jobs"])
    return int(header["released"] + jobs)
