"""Try a plan without the actions that come long before the wear calls for them.

A search takes any gain, however small, so it may clean a tool that has made a single pass.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...engine.passes import ABSENT, JobRange, Passes
from ...engine.tables import shop_tables
from ...shop.basics.arrays import Ints
from ...shop.plans.replay import replay
from ..beam.states import Method
from ..budget import Budget
from ..comparison import best_passes, passes_standing
from ..dispatching import WholeWork
from ..planner import Planner

EARLY = 0.25
"""An action is early if it meets less than this share of the wear at which one is due."""
WORTHWHILE = 0.0025
"""Dropping early actions may delay a section by this share of the plan's working time."""
_PLACES = 12  # One action is tried at this many other places.
_EFFORT = 400_000  # At most this many passes are timed again, for the whole list.
_BEAM_COST = 200  # Planning a pass with a beam costs as much as timing this many.


def without_early_actions(
    task: WholeWork, planner: Planner, passes: Passes, rival: Passes, beam: Method
) -> Passes:
    """Return passes in which an early action stays only if each plan without it loses too much.

    Args:
        rival: The result is neither later nor longer than this, if `passes` are not.
        beam: Plans the rest again, once an action is gone.
    """
    free = len(passes) - planner.floor.kept
    if not (planner.tables.wears and free) or passes.shop.maintenance.uncertainty is not None:
        return passes
    problem = task.problem
    trials = _Trials(task, planner, passes, beam)
    spare = _spare_time(task, planner, passes)
    place = planner.floor.kept - 1
    while trials.effort > _PLACES * free:
        early = trials.early(passes)
        untried = early[early > place]
        if len(untried) == 0:
            break
        place = int(untried[0])
        others = (*trials.without(passes, place), rival)
        ways = [way for way in others if len(trials.early(way)) < len(early)]
        if not ways:
            continue
        way = best_passes(problem, ways)
        old, new, rivals = (passes_standing(problem, each) for each in (passes, way, rival))
        duration = problem.shop.maintenance.actions[passes.action[place]].duration
        loss = new.makespan - old.makespan
        is_slight = new.lateness == old.lateness and loss <= min(duration, spare)
        is_no_worse = (new.lateness, new.makespan) <= (old.lateness, old.makespan)
        matches_rival = (new.lateness, new.makespan) <= (rivals.lateness, rivals.makespan)
        if is_no_worse or (is_slight and matches_rival):
            passes = way
            spare -= max(loss, 0)
    return passes


def _spare_time(task: WholeWork, planner: Planner, passes: Passes) -> float:
    """Return how much later a section may end, for the sake of fewer early actions.

    The list's last section gives the makespan, so it may lose nothing. After any other one the line
    stands idle.
    """
    problem = task.problem
    if planner.jobs.end == len(problem):
        return 0.0
    end = int(max(passes.ends.max(), JobRange.of(problem).release.max()))
    return WORTHWHILE * (problem.working_time(end) - problem.working_time(planner.floor.now))


class _Trials:
    """Makes variants of a plan that lack one of its early actions.

    A *place* is a pass's index in the sequence. The *free* passes are those after the `kept` ones,
    which the floor has fixed.

    Attributes:
        effort: How many more passes may be timed.
        loads: [type]: the wear of a pass.
        wear: The wear that the first free pass meets.
    """

    def __init__(self, task: WholeWork, planner: Planner, passes: Passes, beam: Method) -> None:
        self.planner = planner
        self.beam = beam
        self.kept = planner.floor.kept
        self.effort = _EFFORT * min(planner.jobs_to_plan / max(task.jobs, 1), 1)
        self.loads = shop_tables(passes.shop).types["wear"]
        self.thresholds = [action.threshold for action in passes.shop.maintenance.actions]
        self.wear = int(planner.floor.meters_after(self.kept).levels[0])

    def early(self, passes: Passes) -> Ints:
        """Return the places of the early actions, after the passes that the floor keeps."""
        free = passes[self.kept :]
        places = np.flatnonzero(free.action != ABSENT)
        met = replay(self.loads[free.kind], self.wear, places).at_resets
        early: Ints = self.kept + places[met < EARLY * self.thresholds[0]]
        return early

    def without(self, passes: Passes, place: int) -> Iterator[Passes]:
        """Yield plans that have no action at a place.

        In the first ones the sequence stays: the action goes, or moves to one of the longest
        waits before it is due. In the last, a beam plans all that comes after the early passes.
        """
        not_early, due = self._span(passes, place)
        waits = np.diff(passes.start, prepend=0)[not_early:due]
        targets = (not_early + np.argsort(-waits, kind="stable")[:_PLACES]).tolist()
        timed = None
        for target in (None, *targets):
            way = self._timed(self._moved(passes, place, target))
            if way:
                timed = timed or way
                yield way
        cost = _BEAM_COST * (len(passes) - not_early)
        if timed and 0 < cost <= self.effort:
            self.effort -= cost
            floor = replace(self.planner.floor, passes=timed, kept=not_early)
            found = self.planner.on(floor).viable().finish(Budget(), self.beam)
            yield self._timed(found[self.kept :]) or found

    def _met(self, passes: Passes, place: int) -> int:
        """Return the wear that the action at a place meets."""
        before = passes[self.kept : place]
        actions = np.flatnonzero(before.action != ABSENT)
        return replay(self.loads[before.kind], self.wear, actions).final

    def _span(self, passes: Passes, place: int) -> tuple[int, int]:
        """Return the first place at which that action is not early, and the first that needs it."""
        met = replay(self.loads[passes.kind[place:]], self._met(passes, place)).at_operations
        not_early, due = place + met.searchsorted([EARLY * self.thresholds[0], self.thresholds[0]])
        return int(not_early), int(due)

    def _moved(self, passes: Passes, place: int, target: int | None) -> Passes:
        """Return the free passes, untimed, with an action taken out or moved to a later place.

        Until an action is met that can stay, those that are now early go too, and one is put
        wherever the wear calls for it.
        """
        moved = passes.copy()
        first = self.thresholds[0]
        wear = self._met(passes, place)
        for at in range(place, len(passes)):
            had_one = passes.action[at] != ABSENT
            moved.action[at] = ABSENT
            if wear >= first or at == target or (had_one and wear >= EARLY * first):
                moved.action[at] = max(bisect_right(self.thresholds, wear) - 1, 0)
                wear = 0
                if had_one:
                    break
            wear += int(self.loads[passes.kind[at]])
        return moved[self.kept :]

    def _timed(self, free: Passes) -> Passes | None:
        self.effort -= len(free)
        return self.planner.retime(free)
