"""Find the curve of a sensor whose readings do not follow the wear in a straight line.

All lives run through one curve, each at its own rate: reading = curve(rate × use) + error. The
curve and the rates are fitted in turn, by least squares. Then the curve is held, and `fit_rates`
sizes the spreads. There each reading is weighed by the curve's slope, so a flat part tells nothing.

The readings here rise, and the limit is the reading 1.
"""

from typing import NamedTuple

import numpy as np

from ...shop.basics.arrays import Flags, Floats, Ints
from ...shop.parts.sensor_curve import reading_at
from .fit_rates import Rates, Sample, fit_rates, likeliest_wear

_MOST_PIECES = 14
_MOST_ROUNDS = 40
_FARTHEST_WEAR = 1.25
"""In thresholds. Readings beyond it say little of a life up to the limit, so they do not count."""
_SLOPE_REACH = 0.03
"""In thresholds. A slope is taken over this much wear on either side, which rounds the corners."""
_LEAST_SLOPE = 1e-3
_WIDEST_RATE_SPREAD = 0.5
"""The spread of the logarithms of the rates that is assumed before the readings are seen."""
_END_ERROR = 0.02
"""As a share of the limit: how well the mean of a life's last readings should be known."""
_EARLY_WEAR = 0.25
"""In thresholds. The readings before it show where a life starts."""
_GROSS_BEND = 0.06
"""As a share of the limit. A bend this large is costly to miss, so it needs less proof."""
_BANDS = 6


class Polyline(NamedTuple):
    """A curve that never falls, is straight between its points, and goes on past its ends."""

    wear: Floats
    reading: Floats

    def at(self, wear: Floats) -> Floats:
        """Return the reading at each wear."""
        return reading_at(tuple(zip(self.wear, self.reading, strict=True)), wear)

    def slope(self, wear: Floats) -> Floats:
        """Return the mean slope around each wear."""
        return (self.at(wear + _SLOPE_REACH) - self.at(wear - _SLOPE_REACH)) / (2 * _SLOPE_REACH)

    def wear_at_limit(self) -> float:
        """Return the wear at which the reading is 1. The curve must start below, and end rising."""
        piece = int(np.searchsorted(self.reading[1:-1], 1.0))
        share = (1 - self.reading[piece]) / (self.reading[piece + 1] - self.reading[piece])
        return float(self.wear[piece] + share * (self.wear[piece + 1] - self.wear[piece]))


class _Shape(NamedTuple):
    """A curve, each life's rate along it, and the mean square of the readings' errors."""

    curve: Polyline
    rates: Floats
    misfit: float


def is_bent(sample: Sample, tolerance: float) -> bool:
    """Return whether the lives leave straight lines in the same way, by more than `tolerance`.

    Each life gets a line of its own. The readings are sorted into bands by their line's height, and
    each life gives its mean error in each band. Lives are independent, so these are tested against
    0 by Student's t.
    """
    life, use, reading, _ = sample
    lives = life[-1] + 1
    line = own_lines(life, use, reading)
    edges = np.quantile(line, np.linspace(0, 1, _BANDS + 1)[1:-1])
    band = np.searchsorted(edges, line)
    for own in (band == number for number in range(_BANDS)):
        counts = np.bincount(life[own], minlength=lives)
        sums = np.bincount(life[own], (reading - line)[own], minlength=lives)
        errors = sums[counts > 0] / counts[counts > 0]
        if len(errors) < 3:
            continue
        critical = 3.3 + 12 / (len(errors) - 1)  # Chance passes it a few times in a thousand.
        if abs(errors.mean()) > _GROSS_BEND:
            critical = 3
        by_chance = critical * errors.std(ddof=1) / len(errors) ** 0.5
        if abs(errors.mean()) > max(tolerance, by_chance):
            return True
    return False


def own_lines(life: Ints, use: Floats, reading: Floats) -> Floats:
    """Return the height at each reading of its life's own line of least squares."""
    counts = np.bincount(life)
    mean = (np.bincount(life, reading) / counts)[life]
    offset = use - (np.bincount(life, use) / counts)[life]
    slopes = np.bincount(life, offset * reading) / np.maximum(np.bincount(life, offset**2), 1e-30)
    heights: Floats = mean + slopes[life] * offset
    return heights


def fit_curve(sample: Sample) -> tuple[Polyline, Rates] | None:
    """Return the curve, with the limit at the wear 1, and the lives' rates along it.

    It returns None if the curve that fits best does not rise to the limit.
    """
    life, use, _, _ = sample
    last_use = use[np.flatnonzero(np.diff(life, append=-1))]
    # The lives may have been read for the same time, or each until it failed.
    guesses = np.ones(len(last_use)) / last_use.max(), 1 / last_use
    shapes = [shape for guess in guesses if (shape := _fit_shape(sample, guess))]
    if not shapes:
        return None
    shape = min(shapes, key=lambda shape: shape.misfit)
    place_in_life = np.arange(len(life)) - np.searchsorted(life, life)
    counts = (shape.rates[life] * use <= _FARTHEST_WEAR) | (place_in_life < 4)
    if not counts.all():
        sample = _part(sample, counts)
        shape = _fit_shape(sample, shape.rates) or shape
    offsets = _own_starts(shape, sample)
    rates = _rates_along(shape, sample._replace(reading=sample.reading - offsets))
    # A shop's model has one start for all lives, so their own starts count as the sensor's error.
    lines = rates.lines._replace(sensor=rates.lines.sensor + float(np.mean(offsets**2)))
    return shape.curve, rates._replace(lines=lines)


def _part(sample: Sample, kept: Flags) -> Sample:
    """Return some of the readings, with their lives numbered anew."""
    life = np.unique(sample.life[kept], return_inverse=True)[1]
    return Sample(life, sample.use[kept], sample.reading[kept], sample.slope[kept])


def _fit_shape(sample: Sample, rates: Floats) -> _Shape | None:
    """Fit the curve and the `rates` [life] in turn, until the rates have settled."""
    life, use, reading, _ = sample
    pieces = int(np.clip(len(use) ** 0.5 / 2, 3, _MOST_PIECES))
    curve = Polyline(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
    is_late = _late_readings(sample)
    for _ in range(_MOST_ROUNDS):
        wear = rates[life] * use
        found = _rising_curve(wear, reading, _corners(wear, curve, pieces))
        if found is None:
            return None
        curve = found
        errors = reading - curve.at(wear)
        misfit = float(np.mean(errors**2))
        # One step of Gauss and Newton for each log(rate). A life that tells little keeps near the
        # others.
        pull = np.where(is_late, curve.slope(wear) * wear, 0)
        prior = misfit / _WIDEST_RATE_SPREAD**2 + 1e-12
        apart = np.log(rates) - np.log(rates).mean()
        step = (np.bincount(life, pull * errors) - prior * apart) / (
            np.bincount(life, pull**2) + prior
        )
        rates = rates * np.exp(np.clip(step, -0.2, 0.2))
        if np.abs(step).max() < 1e-3:
            break
    if curve.reading[0] >= 1:
        return None
    limit_wear = curve.wear_at_limit()
    return _Shape(Polyline(curve.wear / limit_wear, curve.reading), rates / limit_wear, misfit)


def _late_readings(sample: Sample) -> Flags:
    """Return the readings that give each life's rate: its last, as many as even out their errors.

    Wear keeps what it gains by chance, so the end of a life shows its rate best. With rates from
    all the readings, lives that end at the limit would end at different wears, and the curve would
    seem to level off there.
    """
    life, _, reading, _ = sample
    is_one_life = life[2:] == life[:-2]
    # A second difference of independent errors has six times their variance.
    noise = np.mean(np.diff(reading, 2)[is_one_life] ** 2) / 6 if is_one_life.any() else 0.0
    counts = np.bincount(life)
    wanted = np.maximum(np.minimum(noise / _END_ERROR**2, counts / 5), 1)
    from_end = counts.cumsum()[life] - np.arange(len(life))
    is_late: Flags = from_end <= wanted[life]
    return is_late


def _corners(wear: Floats, curve: Polyline, pieces: int) -> Floats:
    """Return the wears of the next curve's points: close where readings are many, or rise fast."""
    ordered = np.sort(wear)
    rise = curve.at(ordered) - curve.at(ordered[:1])
    progress = np.linspace(0, 1, len(wear)) + rise / max(rise[-1], 1e-12)
    places = np.searchsorted(progress, np.linspace(0, progress[-1], pieces + 1)[1:-1])
    # The last piece is carried on past the readings, so it must rest on enough of them.
    places = np.minimum(places, len(wear) - max(len(wear) // 50, 4))
    corners = [0.0]
    nearest = ordered[-1] / 100
    for corner in ordered[places]:
        if max(corners[-1], ordered[0]) + nearest < corner < ordered[-1] - nearest:
            corners.append(corner)
    return np.array([*corners, ordered[-1]])


def _rising_curve(wear: Floats, reading: Floats, corners: Floats) -> Polyline | None:
    """Return the curve of least squares with these corners that never falls, or None if flat."""
    # The unknowns are the first reading, and the rise of each piece.
    ramps = np.clip((wear[:, None] - corners[:-1]) / np.diff(corners), 0, 1)
    design = np.column_stack((np.ones(len(wear)), ramps))
    products, targets = design.T @ design, design.T @ reading
    is_free = np.ones(len(corners), bool)
    for _ in corners:
        values = np.zeros(len(corners))
        values[is_free] = np.linalg.lstsq(products[is_free][:, is_free], targets[is_free])[0]
        if values[1:].min() >= 0:
            break
        is_free[1 + values[1:].argmin()] = False  # The piece that falls most becomes flat.
    rising = np.flatnonzero(values[1:] > 1e-9)
    if not len(rising):
        return None
    # An end that levels off short of the limit is left out. It comes of lives that stop there.
    slopes = values[1:] / np.diff(corners)
    readings = values.cumsum()
    last = rising[-1]
    while last > 0 and readings[last + 1] < 1.05 and slopes[last] < slopes[:last][-2:].max() / 2:
        last -= 1
    points = last + 2
    return Polyline(corners[:points], readings[:points])


def _own_starts(shape: _Shape, sample: Sample) -> Floats:
    """Return how much of each reading comes of its life's own start, which fades up to the limit.

    Lives may start at readings that lie further apart than wear could have moved them so early.
    Taken as wear, that would pass for a huge spread within a life. Otherwise all is 0.
    """
    life, use, reading, _ = sample
    wear = shape.rates[life] * use
    expected = shape.curve.at(wear)
    is_early = wear < _EARLY_WEAR
    counts = np.bincount(life, is_early)
    if np.count_nonzero(counts > 1) < 3:
        return np.zeros(len(life))
    errors = np.where(is_early, reading - expected, 0)
    means = np.bincount(life, errors) / np.maximum(counts, 1)
    noise = np.sum((errors - means[life])[is_early] ** 2) / np.maximum(counts - 1, 0).sum()
    variance = np.mean(means[counts > 0] ** 2 - noise / counts[counts > 0])
    start, early = shape.curve.at(np.array([0, _EARLY_WEAR]))
    if variance <= ((early - start) / 2) ** 2:
        return np.zeros(len(life))
    trust = counts * variance / np.maximum(counts * variance + noise, 1e-30)
    offsets: Floats = (trust * means)[life] * np.clip((1 - expected) / (1 - start), 0, 1)
    return offsets


def _rates_along(shape: _Shape, sample: Sample) -> Rates:
    """Return the rates, with the curve taken as straight around each reading's likeliest wear."""
    curve = shape.curve
    wear = shape.rates[sample.life] * sample.use
    # A life that was read only where the curve is flat does not show its rate.
    risen = curve.at(wear) - curve.reading[0]
    shows_rate = np.bincount(sample.life, risen > shape.misfit**0.5) > 0
    kept = sample.use > 0
    if shows_rate.sum() >= 3:
        kept &= shows_rate[sample.life]
    sample, wear = _part(sample, kept), wear[kept]
    for _ in range(3):
        slope = np.maximum(curve.slope(wear), _LEAST_SLOPE)
        straightened = sample.reading - curve.at(wear) + slope * wear
        straight = Sample(sample.life, sample.use, straightened, slope)
        rates = fit_rates(straight)
        wear = likeliest_wear(straight, rates)
    return rates
