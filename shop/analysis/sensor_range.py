"""Which readings a shop's sensor can give. They are in the unit of a `SensorReading`."""

from math import inf
from numbers import Real
from reprlib import repr as short

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Floats
from ..basics.errors import InputError
from ..basics.quantities import SECOND
from ..parts.model import Shop
from ..parts.modes import Mode
from ..parts.sensor_curve import SensorCurve, reading_at, start_and_rise

_MOST_ERRORS = 8  # No reading is off by more than this many times the sensor's error.
_ROUNDING = 0.02  # Even an exact sensor may be off by this share of the curve's rise.
_MOST_WEAR = 4  # No machine is run to more than this many thresholds.


def check_sensor(shop: Shop, mode: Mode) -> None:
    """Raise an InputError unless a sensor's readings can move the actions of such a plan."""
    uncertainty = shop.maintenance.uncertainty
    if uncertainty is None:
        raise InputError(
            f"shop {shop.name!r} has no uncertain wear, so it takes no sensor's readings; a wear "
            "that is known exactly is given as the wear"
        )
    if uncertainty.sensor is None:
        raise InputError(
            f"shop {shop.name!r} has no sensor; give a reading's error as sensor in "
            "[maintenance.uncertainty]"
        )
    if mode == "none":
        raise InputError("a sensor's readings move an action, and mode 'none' has no maintenance")


def curve_of(shop: Shop) -> SensorCurve:
    """Return the sensor's curve. That of a shop without one reads the wear itself."""
    policy = shop.maintenance
    assert policy.uncertainty is not None
    threshold = policy.actions[0].threshold
    return policy.uncertainty.curve or ((0, 0.0), (threshold, threshold / SECOND))


def reading_range(
    shop: Shop, least: ArrayLike, most: ArrayLike, errors: float
) -> tuple[Floats, Floats]:
    """Return the furthest readings of a true wear from `least` to `most`, in millionths.

    They are off by `errors` times the sensor's error. The first is on the side of less wear, so it
    is the larger one if the sensor falls.
    """
    policy, curve = shop.maintenance, curve_of(shop)
    assert policy.uncertainty is not None
    _, rise = start_and_rise(curve, policy.actions[0].threshold)
    error = rise * (errors * (policy.uncertainty.sensor or 0) + _ROUNDING)
    return reading_at(curve, np.maximum(least, 0)) - error, reading_at(curve, most) + error


def check_reading(shop: Shop, reading: object) -> float:
    """Return a reading, or raise an InputError if no state of the machine could give it."""
    if isinstance(reading, bool) or not isinstance(reading, Real) or reading != reading:
        raise InputError(f"the reading must be a number, not {short(reading)}")
    try:
        value = float(reading)
    except OverflowError:
        value = inf
    threshold = shop.maintenance.actions[0].threshold
    ends = reading_range(shop, 0, _MOST_WEAR * threshold, _MOST_ERRORS)
    if not min(map(float, ends)) <= value <= max(map(float, ends)):
        new, worn = reading_at(curve_of(shop), [0, threshold])
        raise InputError(
            f"the reading {value:g} is absurd: the sensor reads {new:g} on a new machine, and "
            f"{worn:g} at the threshold; give it in that unit"
        )
    return value
