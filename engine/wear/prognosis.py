"""From one life's readings to the nominal wear up to which that life may run, at a risk.

The filter in `belief.py` does the estimating. This module keeps implausible readings from it, and
chooses the margin that its forecast must keep from the threshold. Wear is in millionths, and a
*spread* is a standard deviation.
"""

from math import floor, log10
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ...shop import Shop
from ...shop.analysis.risk import safe_wear
from ...shop.analysis.sensor_range import reading_range
from ...shop.basics.arrays import Flags, Floats
from ...shop.basics.quantities import SECOND
from .belief import follow
from .lives import LONGEST, law_of

# A reading is plausible within this many spreads of the forecast, plus as many of its own errors.
_PLAUSIBLE = 4.0
# A limit is decided again at each reading, and each decision takes a risk of its own. So one
# decision may take only this share of the life's risk. The simulation in the tests measures it.
_SHARE_OF_RISK = 0.4
# The distances, in thresholds, at which the forecast is worked out to find where it crosses.
_AHEAD = np.append(0, np.geomspace(1e-3, LONGEST, 400))


class Prognosis:
    """What some readings say about one life.

    Args:
        shop: One with uncertain wear and a sensor.
        nominal: [reading]: the nominal wear at which it was taken, in rising order.
        readings: [reading]: as in a `SensorReading`.

    Attributes:
        is_odd: [reading]: whether it is implausible after those before it.
        is_used: [reading]: whether it counts. An odd one counts only if it shows more wear than
            expected, and the next reading does not contradict it.
    """

    def __init__(self, shop: Shop, nominal: ArrayLike, readings: ArrayLike) -> None:
        self._shop = shop
        self._laws = law_of(shop)
        self._threshold = shop.maintenance.actions[0].threshold
        self._nominal = np.asarray(nominal, float)
        self._readings = np.asarray(readings, float)
        self.is_odd: Flags = np.zeros(len(self._readings), bool)
        self.is_used: Flags = np.ones(len(self._readings), bool)
        self._screen()

    def after_each(self) -> tuple[Floats, Floats]:
        """Return the estimate of the true wear after each reading, and its spread."""
        return self._filtered(self._nominal, self._used_readings())

    def forecast(self, nominal: ArrayLike) -> tuple[Floats, Floats]:
        """Return the estimate and its spread at rising nominal wears past the last reading."""
        later = np.asarray(nominal, float)
        readings = np.append(self._used_readings(), np.full(len(later), np.nan))
        wear, spread = self._filtered(np.append(self._nominal, later), readings)
        return wear[len(self._nominal) :], spread[len(self._nominal) :]

    def worn_chance(self, nominal: int) -> float:
        """Return the chance that the true wear is at the threshold by a nominal wear."""
        (wear,), (spread,) = self.forecast([max(nominal, self._nominal.max(initial=0))])
        return NormalDist(wear, max(spread, 1)).cdf(2 * wear - self._threshold)

    def limit(self, risk: float) -> int:
        """Return the nominal wear below which this life's passes may start, at a risk.

        That is where the estimate plus a margin meets the threshold. While the readings have told
        nothing, the margin is z₀ spreads, with the z₀ that gives the safe wear. The more they have
        told, the nearer it is to

            max(z, z₀) × spread + (z² − 1) ÷ 3 × rate × within_life² × threshold,

        where z is the normal quantile of one decision's share of the risk. The second term is
        Cornish and Fisher's for the skew of a gamma process, whose wear comes in rare jumps.
        """
        safe = safe_wear(self._shop, risk)
        (spread_at_safe,) = self._spread_without_readings(np.array([safe], float))
        if spread_at_safe == 0:
            return safe
        first_z = (self._threshold - safe) / spread_at_safe
        z = -NormalDist().inv_cdf(_SHARE_OF_RISK * risk)

        nominal = self._points_ahead()
        wear, spread = self.forecast(nominal)
        # Each spread is compared as a share of its estimate, since a fast life's is larger.
        relative = spread / np.maximum(wear, 1)
        relative_before = self._spread_without_readings(nominal) / np.maximum(nominal, 1)
        learnt = np.clip(1 - (relative / np.maximum(relative_before, 1e-12)) ** 2, 0, 1)
        rate = wear / np.maximum(nominal, 1)
        jump = rate * self._laws[0]["within"] ** 2 * self._threshold
        first_margin = first_z * spread
        last_margin = max(z, first_z) * spread + max(z**2 - 1, 0) / 3 * jump
        return self._crossing(nominal, wear + first_margin + learnt * (last_margin - first_margin))

    def expected_end(self) -> int:
        """Return the nominal wear by which the machine is as likely to be worn as not."""
        nominal = self._points_ahead()
        wear, _ = self.forecast(nominal)
        return self._crossing(nominal, wear)

    def _points_ahead(self) -> Floats:
        points: Floats = self._nominal.max(initial=0) + self._threshold * _AHEAD
        return points

    def _crossing(self, nominal: Floats, wear: Floats) -> int:
        """Return the nominal wear at which `wear` first reaches the threshold.

        Its share of the threshold is rounded down to four digits, as that of the safe wear is, so
        that every computer gets the same.
        """
        crossing = np.interp(self._threshold, np.maximum.accumulate(wear), nominal)
        share = max(float(crossing) / self._threshold, 1e-6)
        digits = 10 ** (3 - floor(log10(share)))
        rounded = floor(share * digits + 0.05) / digits  # The 0.05 absorbs the grid's error.
        return max(int(self._threshold * rounded), 1)

    def _used_readings(self) -> Floats:
        return np.where(self.is_used, self._readings, np.nan)

    def _spread_without_readings(self, nominal: Floats) -> Floats:
        return self._filtered(nominal, np.full(len(nominal), np.nan))[1]

    def _filtered(self, nominal: Floats, readings: Floats) -> tuple[Floats, Floats]:
        """Return the estimate and its spread at each nominal wear. NaN is no reading."""
        threshold = self._threshold
        beliefs = follow(self._laws, nominal / threshold, readings * SECOND / threshold)
        return threshold * beliefs["wear"], threshold * np.sqrt(beliefs["wear_variance"])

    def _screen(self) -> None:
        """Fill in `is_odd` and `is_used`, from the first reading to the last."""
        count = len(self._readings)
        place = 0
        while place < count:
            (odd,) = self._surprises(self._used_readings())[place:].nonzero()
            if len(odd) == 0:
                return
            place += int(odd[0])
            # The readings from here on are compared with what those before here forecast.
            earlier = np.where(np.arange(count) < place, self._used_readings(), np.nan)
            surprises = self._surprises(earlier)[place:]
            if surprises[0] < 0:
                # A run of low readings looks like a dead sensor, and must not lengthen the life.
                end = place + int(np.argmax(np.append(surprises, 0) >= 0))
                self.is_used[place:end] = False
            else:
                end = place + 1
                self.is_used[place] = len(surprises) == 1 or surprises[1] > 0
            self.is_odd[place:end] = True
            place = end

    def _surprises(self, heeded: Floats) -> Floats:
        """Return for each reading 1 if it shows implausibly much wear, −1 if too little, or 0.

        Each is compared with the forecast from those of `heeded` that come before it.
        """
        # The filter stops at each nominal wear twice: before the reading, and after it.
        before_and_after = np.column_stack((np.full(len(heeded), np.nan), heeded)).ravel()
        wear, spread = self._filtered(self._nominal.repeat(2), before_and_after)
        low, high = (_gamma_point(wear[::2], spread[::2], z) for z in (-_PLAUSIBLE, _PLAUSIBLE))
        least, most = reading_range(self._shop, low, high, _PLAUSIBLE)
        direction = np.sign(most - least)  # It is −1 for a sensor that falls.
        is_high = direction * (self._readings - most) > 0
        is_low = direction * (self._readings - least) < 0
        return np.select([is_high, is_low], [1.0, -1.0], 0.0)


def _gamma_point(mean: Floats, spread: Floats, z: float) -> Floats:
    """Return the point of a gamma distribution that is as rare as `z` spreads of a normal one.

    Wear is skewed like that: it is never near 0 for long. The formula is Wilson and Hilferty's.
    """
    third = np.minimum(spread / np.maximum(mean, 1), 1) / 3
    cubed = mean * (1 - third**2 + z * third) ** 3
    # Where the spread passes the mean, as at the start of a life, the normal point is further out.
    point: Floats = np.maximum(cubed, mean + z * spread)
    return point
