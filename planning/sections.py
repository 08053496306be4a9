"""Plan a job list section by section, so that no work is held over an idle wait.

A search is guided by the end of its list. Behind a late release no delay moves that end, so the
search would let earlier work trickle. The list is therefore *cut* before such a release, and the
jobs between two cuts, a *section*, are planned as if the list ended with them.
"""

from collections.abc import Callable

import numpy as np

from ..engine.passes import Passes
from ..shop import Problem
from .beam.expansion import EARLIEST
from .beam.states import Method
from .budget import Budget
from .comparison import best_passes
from .planner import Planner

# The line nearly runs empty if no more than this share of the time since the last cut is left.
_NEARLY = 0.25
# The next cut is sought among this many jobs, and then among four times as many each time.
_FIRST_LOOK = 64
_RULE = Method(EARLIEST)

Part = Callable[[Planner, Budget], Passes]
"""A function that plans all of a planner's jobs in one go."""


def plan_in_sections(problem: Problem, planner: Planner, part: Part, budget: Budget) -> Passes:
    """Return the passes of all of a planner's jobs.

    A section ends where the line runs empty before the next release. Where it only nearly does,
    the list is cut too, but the whole section is also planned across such cuts, and the better of
    the two plans stays.
    """
    first, end = planner.placed, planner.jobs.end
    total = max(planner.jobs_to_plan, 1)

    def share_for(low: int, high: int) -> Budget:
        return budget.part((low - first) / total, (high - first) / total)

    planner = planner.viable()
    section_start = planner
    finished: list[Passes] = []  # of the earlier sections
    pieces: list[Passes] = []  # of this section, as far as they have left the floor
    cut = 0
    while True:
        floor = planner.floor
        cut = next_cut(planner, cut)
        share = share_for(planner.placed, cut)
        if pieces and share.limit:
            share = share.part(0, 0.5)  # The other half is for the plan across the cuts.
        passes = part(planner.until(cut), share)

        runs_empty = cut == end or passes.ends.max() <= planner.jobs.release_of(cut)
        if runs_empty and section_start is not planner:
            share = share_for(section_start.placed, cut).part(0, 0.5)
            across = part(section_start.until(cut), share)
            passes = best_passes(problem, [Passes.joined([*pieces, passes]), across])
            floor = section_start.floor
            pieces = []
        if cut == end:
            return Passes.joined([*finished, passes])

        if runs_empty:
            final = len(passes)
        else:
            final = int(passes.start.searchsorted(planner.jobs.release_of(cut)))
        next_floor = floor.fixing(passes, final).trimmed()
        left_behind = passes[: next_floor.before - floor.before]
        planner = planner.on(next_floor).viable()
        if runs_empty:
            finished.append(left_behind)
            section_start = planner
        else:
            pieces.append(left_behind)


def next_cut(planner: Planner, after: int = 0) -> int:
    """Return the first job before whose release the line runs empty, or nearly, or else the end.

    The cut lies after job `after`, and after each job that has a pass which the floor keeps.
    """
    jobs, floor = planner.jobs, planner.floor
    last_kept = int(floor.passes.job[: floor.kept].max(initial=0))
    lowest = max(planner.placed, last_kept, after) + 1
    if lowest >= jobs.end or jobs.between(lowest, jobs.end).release.max() <= floor.now:
        return jobs.end
    look = _FIRST_LOOK
    while True:
        end = min(lowest + look, jobs.end)
        cut = _first_cut(planner, lowest, end)
        if cut is not None:
            return cut
        if end == jobs.end:
            return jobs.end
        look *= 4


def _first_cut(planner: Planner, lowest: int, end: int) -> int | None:
    """Return the first cut from job `lowest` to before job `end`, if there is one.

    The rule `earliest` judges when the line runs empty, since it holds nothing back.
    """
    floor, placed = planner.floor, planner.placed
    # A job cannot start before the ones ahead of it in the list.
    release = np.maximum.accumulate(planner.jobs.between(placed, end).release)
    last_frozen_start = floor.passes[: floor.kept].start[: floor.frozen][-1:]
    began = max(floor.now, int(release[0]), *last_frozen_start)

    # Only a job that is released later than the one before can be a cut. These count from `placed`.
    candidates = np.flatnonzero((np.diff(release) > 0) & (release[1:] > began)) + 1
    if len(candidates) == 0:
        return None
    passes = planner.until(max(placed + int(candidates[-1]), lowest)).finish(Budget(), _RULE)
    last_passes = passes[(passes.last == 1) & (passes.job >= placed)]
    finish_before = last_passes.ends[candidates - 1].max(axis=1)
    is_nearly_empty = finish_before - release[candidates] <= _NEARLY * (finish_before - began)
    cuts = placed + candidates[is_nearly_empty & (placed + candidates >= lowest)]
    return int(cuts[0]) if len(cuts) else None
