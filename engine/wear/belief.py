"""What the readings of a life say about its wear and its rate: a Kalman filter.

Its state is the true wear and the life's rate, which is the true wear for each unit of nominal
wear. Wear is in shares of the threshold here. A *spread* is a standard deviation.
"""

from math import erfc, isnan, sqrt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..jit import Entry, inline, inner
from .bent_sensor import wear_after_reading
from .lives import LONGEST, Law, on_wear_scale

BELIEF = np.dtype(
    [
        ("nominal", "f8"),  # the nominal wear that it speaks of
        ("wear", "f8"),
        ("rate", "f8"),
        ("wear_variance", "f8"),
        ("covariance", "f8"),
        ("rate_variance", "f8"),
    ],
    align=True,
)
Belief: TypeAlias = Any
"""One record of BELIEF."""
_LEAST_RATE = 1 / LONGEST
_SURE = 4.0  # An estimate this many spreads from the threshold is taken as certain.


@inline
def begin_belief(law: Law, belief: Belief) -> None:
    """Believe what is known of every life at its start."""
    belief.nominal = belief.wear = belief.wear_variance = belief.covariance = 0.0
    belief.rate, belief.rate_variance = 1.0, law.between**2


@inline
def _growth(law: Law, belief: Belief) -> float:
    """Return the variance that a unit of nominal wear adds, beside that from the rate."""
    return float(law.within**2 * (belief.rate**2 + belief.rate_variance))


@inline
def forecast(law: Law, belief: Belief, nominal: float) -> tuple[float, float]:
    """Return the estimate of the wear at a later nominal wear, and its variance."""
    ahead = nominal - belief.nominal
    slope = _growth(law, belief) + 2 * belief.covariance + ahead * belief.rate_variance
    return belief.wear + ahead * belief.rate, max(belief.wear_variance + ahead * slope, 0.0)


@inline
def update(law: Law, belief: Belief, nominal: float, reading: float) -> None:
    """Move on to a nominal wear, and take in its reading unless that is NaN.

    The reading is a share of the threshold or, if the sensor has a curve, of that curve's rise.
    """
    belief.wear, belief.wear_variance = forecast(law, belief, nominal)
    belief.covariance += (nominal - belief.nominal) * belief.rate_variance
    belief.nominal = nominal
    total = belief.wear_variance + law.sensor**2
    if isnan(reading) or total < 1e-14:
        return
    if law.points > 2:  # In shares, a curve of two points reads the wear itself.
        _update_by_curve(law, belief, reading)
        return
    surprise = (reading - belief.wear) / total
    left = law.sensor**2 / total  # The share of the variance that the reading leaves.
    belief.wear += belief.wear_variance * surprise
    belief.rate = max(belief.rate + belief.covariance * surprise, _LEAST_RATE)
    belief.rate_variance = max(belief.rate_variance - belief.covariance**2 / total, 0.0)
    belief.wear_variance *= left
    belief.covariance *= left


@inner
def _update_by_curve(law: Law, belief: Belief, reading: float) -> None:
    """Take in the reading of a sensor whose curve bends. The rate follows the wear."""
    if belief.wear_variance < 1e-14:
        return
    wear, variance = wear_after_reading(law, belief.wear, belief.wear_variance, reading)
    gain = belief.covariance / belief.wear_variance  # The rate's change for each unit of wear.
    belief.rate = max(belief.rate + gain * (wear - belief.wear), _LEAST_RATE)
    learnt = gain**2 * (belief.wear_variance - variance)
    belief.rate_variance = max(belief.rate_variance - learnt, 0.0)
    belief.wear = wear
    belief.wear_variance = variance
    belief.covariance = gain * variance


@inline
def crossing(law: Law, belief: Belief, margin: float) -> float:
    """Return the nominal wear at which the estimate, plus `margin` spreads, meets the threshold."""
    room, square = 1 - belief.wear, margin**2
    # (room − rate·x)² = margin² · variance(x) is a·x² − b·x + c = 0, with a root for each sign.
    a = belief.rate**2 - square * belief.rate_variance
    b = 2 * room * belief.rate + square * (_growth(law, belief) + 2 * belief.covariance)
    c = room**2 - square * belief.wear_variance
    root = b + sqrt(max(b * b - 4 * a * c, 0.0))
    ahead = 0.0
    if margin < 0:
        ahead = root / (2 * a) if a > 0 else LONGEST
    elif room > 0 and c > 0:
        ahead = 2 * c / root
    return float(belief.nominal + min(max(ahead, 0.0), LONGEST))


@inline
def unworn_chance(law: Law, belief: Belief, nominal: float) -> float:
    """Return the chance that the wear is below the threshold at a later nominal wear."""
    wear, variance = forecast(law, belief, nominal)
    if (1 - wear) ** 2 >= _SURE**2 * variance:
        return 1.0 if wear < 1 else 0.0
    return erfc((wear - 1) / sqrt(2 * variance)) / 2


def follow(
    laws: NDArray[Any], nominal: NDArray[np.float64], readings: NDArray[np.float64]
) -> NDArray[Any]:
    """Return a record of BELIEF after each of one life's readings.

    Args:
        laws: What `law_of` returns for the shop.
        nominal: The nominal wear at each reading ÷ the threshold.
        readings: What the sensor read ÷ the threshold, both in millionths. NaN is no reading.
            If the shop has a curve, they are in the sensor's own unit, and are weighed by it.
    """
    if laws[0]["points"]:
        threshold = laws[0]["threshold"]
        readings = on_wear_scale(laws[0], np.asarray(readings, float) * threshold) / threshold
    beliefs = np.zeros(len(nominal) + 1, BELIEF)
    _follow(laws, np.array(nominal, float), np.array(readings, float), beliefs)
    return beliefs[1:]


@Entry
def _follow(
    laws: NDArray[Any],
    nominal: NDArray[np.float64],
    readings: NDArray[np.float64],
    beliefs: NDArray[Any],
) -> None:
    begin_belief(laws[0], beliefs[0])
    for at in range(len(nominal)):
        beliefs[at + 1] = beliefs[at]
        update(laws[0], beliefs[at + 1], nominal[at], readings[at])
