"""The curves of a plan that heeds a sensor: this life's readings, the belief, and the forecast.

Times are microseconds, and wear is in millionths.
"""

from typing import NamedTuple

import numpy as np

from ..engine.wear.lives import law_of, on_wear_scale
from ..engine.wear.prognosis import Prognosis
from ..shop import Plan
from ..shop.basics.arrays import Floats, Ints
from ..shop.basics.quantities import SECOND
from ..shop.plans.replay import wear_loads
from ..shop.views.sensor import DEVIATIONS, next_action
from ..shop.views.work import Work


class SensedCurves(NamedTuple):
    """Each is [(time, values), point].

    Attributes:
        readings: On the scale of wear, as those of a simulation are.
        belief: After each reading, the estimate of the true wear and the ends of a 90% interval.
        forecast: The same from the last reading on, up to the action that ends this life.
    """

    readings: Ints
    belief: Ints
    forecast: Ints


def sensed_curves(plan: Plan, work: Work) -> SensedCurves:
    """Return the curves of a plan that has readings, given the re-entrant machine's work."""
    shop, sensing = plan.problem.shop, plan.sensing
    assert sensing is not None
    assert sensing.estimate is not None
    times = np.array([each.time for each in sensing.readings], np.int64)
    values = np.array([each.reading for each in sensing.readings])

    # [place]: the nominal wear before that pass, counted back and forth from the wear at "now".
    added = np.append(0, wear_loads(shop, plan.problem.jobs[work.job]).cumsum())
    nominal = np.maximum(
        sensing.estimate.nominal + added - added[work.start.searchsorted(plan.now)], 0
    )
    places = work.end.searchsorted(times, "right")
    prognosis = Prognosis(shop, nominal[places], values)

    action = next_action(plan, plan.now)
    end = max(plan.makespan if action is None else action, times[-1])
    ahead = np.arange(places[-1], work.end.searchsorted(end, "right"))
    # The forecast is level between passes, so each pass has a corner at its start and at its end.
    corners = np.column_stack((work.start[ahead].clip(times[-1]), work.end[ahead])).ravel()
    levels = np.append(nominal[places[-1]], nominal[ahead + 1]).repeat(2)
    return SensedCurves(
        readings=np.array([times, on_wear_scale(law_of(shop)[0], values * SECOND)], np.int64),
        belief=_with_interval(times, *prognosis.after_each()),
        forecast=_with_interval(np.r_[times[-1], corners, end], *prognosis.forecast(levels)),
    )


def _with_interval(times: Ints, wear: Floats, spread: Floats) -> Ints:
    reach = DEVIATIONS * spread
    return np.array([times, wear, wear - reach, wear + reach]).clip(0).astype(np.int64)
