"""What one reading says about the wear, if the sensor's curve is not one straight line.

The curve is made of straight *pieces*. Were the wear known to lie on one piece, a Kalman filter
would weigh the reading by that piece's slope, and a flat piece would leave the belief as it is.
The belief after the reading is a mixture of those results, each cut off at its piece's ends, and
weighted by how well the piece explains the reading. Its mean and variance are worked out exactly.

To use only the slope at the estimate would fail near a bend: while the estimate lay on a flat
piece, no reading could move it, however far the machine had worn.

One correction follows. In a slow life, reading after reading says the same thing: the wear is still
short of the bend. A normal belief forgets that it was cut there, and would grow surer each time.
So a share of the variance that only the cuts remove, and not the slopes, is given back.
"""

from math import erfc, exp, expm1, log, pi, sqrt

from ..jit import inner
from .lives import Law

_GIVEN_BACK = 0.5  # of the variance that the cuts remove; chosen for calibration in simulated lives
_LEAST_ERROR = 1e-5  # With no error at all, a flat piece would have an infinite weight.
_ENDLESS = 1e9  # Where the first and the last piece end, in thresholds.
_FAR = 25.0  # From this many standard deviations on, a normal tail is taken as exponential.
_NARROW = 1e-3  # Across fewer standard deviations than this, a density is taken as constant.
_ROOT_OF_TWO_PI = sqrt(2 * pi)


@inner
def wear_after_reading(
    law: Law, mean: float, variance: float, reading: float
) -> tuple[float, float]:
    """Return the wear's mean and variance after a reading, given those of a normal belief before.

    Wear is in shares of the threshold, and the reading in shares of the curve's rise.
    """
    noise = max(law.sensor, _LEAST_ERROR) ** 2
    # The weights are kept as shares of the largest so far, since all of them may be tiny.
    largest_log = -1e300
    weights = 0.0
    shifts = 0.0  # The weighted sum of each piece's mean of (wear − `mean`),
    squares = 0.0  # and of its square.
    by_slopes = 0.0  # The weighted sum of each piece's variance before it is cut off.
    for piece in range(law.points - 1):
        start, end = law.wears[piece], law.wears[piece + 1]
        slope = (law.levels[piece + 1] - law.levels[piece]) / (end - start)
        surprise = reading - law.levels[piece] - slope * (mean - start)
        total = slope**2 * variance + noise
        shift = slope * variance * surprise / total
        spread = sqrt(variance * noise / total)

        low = start if piece > 0 else -_ENDLESS
        high = end if piece < law.points - 2 else _ENDLESS
        log_chance, cut_mean, cut_variance = _cut_normal(
            (low - mean - shift) / spread, (high - mean - shift) / spread
        )
        shift += spread * cut_mean
        log_weight = log_chance - (surprise**2 / total + log(total)) / 2

        if log_weight > largest_log:
            fading = exp(largest_log - log_weight)
            weights *= fading
            shifts *= fading
            squares *= fading
            by_slopes *= fading
            largest_log = log_weight
        weight = exp(log_weight - largest_log)
        weights += weight
        shifts += weight * shift
        squares += weight * (shift**2 + spread**2 * cut_variance)
        by_slopes += weight * spread**2
    if not weights > 0:  # The reading is so absurd that no piece explains it.
        return mean, variance
    shift = shifts / weights
    exact = max(squares / weights - shift**2, 0.0)
    cut_off = max(by_slopes / weights - exact, 0.0)
    return mean + shift, exact + _GIVEN_BACK * cut_off


@inner
def _cut_normal(low: float, high: float) -> tuple[float, float, float]:
    """Return a standard normal's log chance between two bounds, and its mean and variance there."""
    sign = 1.0
    if low + high < 0:  # Mirror the interval, since erfc is accurate only in the upper tail.
        sign = -1.0
        low, high = -high, -low
    width = max(high - low, 1e-300)
    if low > _FAR:
        log_chance = log(-expm1(-low * width) / (low * _ROOT_OF_TWO_PI)) - low**2 / 2
        offset = min(1 / low, width / 2)
        return log_chance, sign * (low + offset), offset**2
    if width < _NARROW:
        middle = (low + high) / 2
        return log(width / _ROOT_OF_TWO_PI) - middle**2 / 2, sign * middle, width**2 / 12
    chance = (erfc(low / sqrt(2.0)) - erfc(high / sqrt(2.0))) / 2
    at_low = exp(-(low**2) / 2) / (_ROOT_OF_TWO_PI * chance)
    at_high = exp(-(high**2) / 2) / (_ROOT_OF_TWO_PI * chance)
    mean = at_low - at_high
    return log(chance), sign * mean, max(1 + low * at_low - high * at_high - mean**2, 0.0)
