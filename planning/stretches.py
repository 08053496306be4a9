"""Plan a list stretch by stretch, so that no work is held over an idle wait.

A search is guided by the end of its list. Behind a late release no delay moves that end, so the
jobs before such a release are planned as if the list ended there.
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
_FIRST_LOOK = 64  # jobs
_RULE = Method(EARLIEST)

Part = Callable[[Planner, Budget], Passes]
"""Plans all of a planner's jobs in one go."""


def plan_in_stretches(problem: Problem, planner: Planner, part: Part, budget: Budget) -> Passes:
    """Return the passes of all of a planner's jobs.

    A stretch ends where the line runs empty before the next release. Where it nearly does, the
    list is cut too, but planning across such cuts is then a candidate for that stretch.
    """
    first, end, total = planner.placed, planner.jobs.end, max(planner.jobs_to_plan, 1)
    done: list[Passes] = []
    planner = start = planner.viable()
    links: list[Passes] = []  # of this stretch, before the floor's own passes
    cut = 0
    while True:
        cut, floor = next_cut(planner, cut), planner.floor
        share = budget.part((planner.placed - first) / total, (cut - first) / total)
        passes = part(planner.until(cut), share.part(0, 0.5) if links and share.limit else share)
        is_empty = cut == end or passes.ends.max() <= _release(planner, cut)
        if is_empty and start is not planner:
            share = budget.part((start.placed - first) / total, (cut - first) / total)
            across = part(start.until(cut), share.part(0, 0.5))
            passes = best_passes(problem, [Passes.joined([*links, passes]), across])
            floor, links = start.floor, []
        if cut == end:
            return Passes.joined([*done, passes])
        final = len(passes) if is_empty else passes.start.searchsorted(_release(planner, cut))
        later = floor.fixing(passes, int(final)).trimmed()
        (done if is_empty else links).append(passes[: later.before - floor.before])
        planner = planner.on(later).viable()
        start = planner if is_empty else start


def next_cut(planner: Planner, after: int = 0) -> int:
    """Return the first job before whose release the line runs empty, or nearly, or else the end.

    The rule `earliest` judges that, since it holds nothing back. The cut lies after job `after`.
    """
    jobs, floor, end = planner.jobs, planner.floor, planner.jobs.end
    kept, look = floor.passes[: floor.kept], _FIRST_LOOK
    low = max(planner.placed, int(kept.job.max(initial=0)), after) + 1
    if low >= end or jobs.between(low, end).release.max() <= floor.now:
        return jobs.end
    while True:
        high = min(low + look, end)
        release = np.maximum.accumulate(jobs.between(planner.placed, high).release)
        began = max(floor.now, int(release[0]), *kept.start[: floor.frozen][-1:])
        if len(rises := ((np.diff(release) > 0) & (release[1:] > began)).nonzero()[0] + 1):
            passes = planner.until(max(planner.placed + int(rises[-1]), low)).finish(
                Budget(), _RULE
            )
            done = passes[(passes.last == 1) & (passes.job >= planner.placed)]
            finish = done.ends[rises - 1, -1]
            is_cut = finish - release[rises] <= _NEARLY * (finish - began)
            if len(cuts := planner.placed + rises[is_cut & (planner.placed + rises >= low)]):
                return int(cuts[0])
        if high == end:
            return jobs.end
        look *= 4


def _release(planner: Planner, job: int) -> int:
    return int(planner.jobs.release[job - planner.jobs.first])
