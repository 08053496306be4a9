"""The limits of a plan that is made at a risk: the safe wear, or what a sensor gave one life."""

from itertools import pairwise

import numpy as np

from ..analysis.risk import safe_wear
from ..analysis.sensor_range import check_reading
from ..basics.arrays import Ints
from ..basics.errors import InputError, InvalidPlanError
from ..basics.limits import NEVER
from ..plans.plan import Plan


def check_sensing_form(plan: Plan) -> None:
    """Check that what the plan keeps of a sensor suits its shop, and is in order."""
    sensing, shop = plan.sensing, plan.problem.shop
    if sensing is None:
        return
    if plan.risk is None:
        raise InvalidPlanError("sensor: only a plan that is made for a risk heeds one")
    for what, entries in (("readings", sensing.readings), ("limits", sensing.limits)):
        times = [0, *(entry.time for entry in entries), plan.now]
        if any(later < earlier for earlier, later in pairwise(times)):
            raise InvalidPlanError(f"sensor: the {what} must be in order of time, up to now")
    if not all(0 < each.limit < NEVER for each in sensing.limits):
        raise InvalidPlanError("sensor: a limit must be a wear above 0")
    if bool(sensing.readings) != (sensing.estimate is not None):
        raise InvalidPlanError("sensor: it has an estimate if, and only if, it has readings")
    if sensing.estimate is None:
        return
    assert shop.maintenance.uncertainty is not None, "a plan with a risk has it"
    if shop.maintenance.uncertainty.sensor is None:
        raise InvalidPlanError("sensor: it has readings, but the shop has no sensor")
    values = [each.reading for each in sensing.readings]
    try:
        check_reading(shop, min(values))
        check_reading(shop, max(values))
    except InputError as error:
        raise InvalidPlanError(f"sensor: {error}") from None
    held = [safe_wear(shop, plan.risk), *(each.limit for each in sensing.limits[-1:])]
    if sensing.estimate.limit not in held:
        raise InvalidPlanError("sensor: the estimate's limit is not the last of the limits")


def limits_at_risk(plan: Plan, starts: Ints, following: Ints, cleared: Ints) -> Ints:
    """Return the nominal wear below which each pass must start.

    Args:
        starts: [pass], in the machine's order.
        following, cleared: [action]: the place of the pass after it, and when it ends.
    """
    assert plan.risk is not None
    limits = np.full(len(starts), safe_wear(plan.problem.shop, plan.risk))
    if plan.sensing is None:
        return limits
    read_at = np.array([each.time for each in plan.problem.readings if each.service is None], int)
    # Each limit overwrites the earlier ones, from its own time to the end of its life.
    for time, limit in plan.sensing.limits:
        actions = following[cleared > time]
        readings = starts.searchsorted(read_at[read_at > time])
        end = min([len(starts), *actions[:1], *readings[:1]])
        limits[starts.searchsorted(time) : end] = limit
    return limits
