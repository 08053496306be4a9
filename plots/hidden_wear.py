"""The curves of a simulated plan: the true wear, the readings, and what a filter makes of them.

Times are microseconds, and wear is in millionths.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..engine.wear.belief import follow
from ..engine.wear.lives import law_of, on_wear_scale
from ..shop import Plan
from ..shop.basics.arrays import Ints
from ..shop.plans.replay import replay, wear_loads
from ..shop.views.sensor import DEVIATIONS
from ..shop.views.work import Work


class HiddenCurves(NamedTuple):
    """Each is [(time, value), point]. `belief` has two values: the ends of a 90% interval.

    The readings of a sensor with a curve are on the scale of wear: 0 is what a new machine reads,
    and the threshold is what it reads there.
    """

    wear: Ints
    readings: Ints
    belief: Ints


def hidden_curves(plan: Plan, work: Work) -> HiddenCurves:
    """Return the curves of a plan with a history, given the re-entrant machine's work."""
    shop, history = plan.problem.shop, plan.history
    assert history is not None
    laws = law_of(shop)
    threshold = shop.maintenance.actions[0].threshold
    amounts = wear_loads(shop, plan.problem.jobs[work.job])
    which_pass = work.step - shop.reentrant
    wear = history.wear[work.job, which_pass]
    readings = np.full(len(amounts), np.nan)
    if history.readings is not None:
        readings = history.readings[work.job, which_pass].astype(float)

    # A life runs from the end of one action to the end of the next.
    first_places = [0, *work.after_actions, len(amounts)]
    life_starts = [0, *work.actions[:, 2], plan.makespan]
    lines, bands = [], []
    for number, (first, after) in enumerate(pairwise(first_places)):
        if first >= after:
            continue
        life = slice(first, after)
        levels = replay(amounts[life], plan.problem.wear if number == 0 else 0)
        nominal = np.append(levels.at_operations, levels.final) / threshold
        beliefs = follow(laws, nominal, np.r_[np.nan, readings[life]] / threshold)
        spread = DEVIATIONS * np.sqrt(beliefs["wear_variance"])
        low = threshold * (beliefs["wear"] - spread).clip(0)
        high = threshold * (beliefs["wear"] + spread).clip(0)
        # Each value holds from the end of one pass to the start of the next, and so has two
        # corners. The true wear that a life's last pass leaves is not kept, so its line stays flat.
        pass_edges = np.column_stack((work.start[life], work.end[life])).ravel()
        times = np.r_[life_starts[number], pass_edges, life_starts[number + 1]]
        lines.append([times, np.append(wear[life], wear[life][-1]).repeat(2)])
        bands.append([times, low.repeat(2), high.repeat(2)])
    dots = np.array([work.end, on_wear_scale(laws[0], readings)])[:, ~np.isnan(readings)]
    return HiddenCurves(
        wear=np.hstack(lines).astype(np.int64),
        readings=dots.astype(np.int64),
        belief=np.hstack(bands).astype(np.int64),
    )
