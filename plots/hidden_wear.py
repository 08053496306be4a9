"""The curves of a simulated plan: the true wear, the readings, and what a filter makes of them.

Times are microseconds, and wear is in millionths.
"""

from typing import NamedTuple

import numpy as np

from ..engine.wear.belief import follow
from ..engine.wear.lives import law_of
from ..shop import Plan
from ..shop.plans.replay import replay, wear_loads
from ..shop.views.work import Work
from .rows import Numbers

_SPREADS = 1.645  # on either side, for 90%


class HiddenCurves(NamedTuple):
    """Each is [(time, value), point]. `belief` has two values: the ends of a 90% interval."""

    wear: Numbers
    readings: Numbers
    belief: Numbers


def hidden_curves(plan: Plan, work: Work) -> HiddenCurves:
    """Return the curves of a plan with a history, given the re-entrant machine's work."""
    shop, history = plan.problem.shop, plan.history
    assert history is not None
    passes, laws = (work.job, work.step - shop.reentrant), law_of(shop)
    threshold = shop.maintenance.actions[0].threshold
    amounts = wear_loads(shop, plan.problem.jobs[work.job])
    wear, read = history.wear[passes], np.full(len(amounts), np.nan)
    if history.readings is not None:
        read = history.readings[passes].astype(float)
    lines, bands = [], []
    edges, ends = [0, *work.after_actions, len(amounts)], [*work.actions[:, 2], plan.makespan]
    for number, end in enumerate(ends):
        life = slice(edges[number], edges[number + 1])
        if life.start >= life.stop:
            continue
        begins, first = ends[number - 1] if number else 0, 0 if number else plan.problem.wear
        levels = replay(amounts[life], first)
        nominal = np.append(levels.at_operations, levels.final) / threshold
        beliefs = follow(laws, nominal, np.r_[np.nan, read[life]] / threshold)
        spread = _SPREADS * np.sqrt(beliefs["wear_variance"])
        band = [threshold * (beliefs["wear"] + side * spread).clip(0) for side in (-1, 1)]
        # Wear grows during a pass. What a life's last pass leaves is not kept.
        times = np.r_[begins, np.c_[work.start[life], work.end[life]].ravel(), end]
        lines.append([times, np.r_[wear[life], wear[life][-1]].repeat(2)])
        bands.append([times, *np.repeat(band, 2, axis=1)])
    dots = np.array([work.end, read])[:, ~np.isnan(read)]
    return HiddenCurves(*(np.hstack(part).astype(np.int64) for part in (lines, [dots], bands)))
