"""Find how fast each life of a log wears, and how far its readings stray from that rate.

Each life's wear is a straight line of its own rate, plus a random walk. A reading is that wear
times the sensor's slope, plus the sensor's error. The sizes of the walk and the error are those of
the greatest restricted likelihood, taken as normal. The rates' mean and spread follow by moments,
less the error with which each rate is known.
"""

from math import log
from typing import NamedTuple

import numpy as np

from ...shop.basics.arrays import Floats, Ints
from ..jit import Entry

# The columns that the filter runs over. ONE is all ones, and stands for the reading at the start.
_COLUMNS = USE, READING, ONE = range(3)


class Sample(NamedTuple):
    """Readings that rise with wear, by life and then by use. Each array is [reading].

    Attributes:
        life: Counts from 0, and skips no number.
        slope: By how much a unit of wear raises this reading.
    """

    life: Ints
    use: Floats
    reading: Floats
    slope: Floats


class Lines(NamedTuple):
    """The best line through each life, for one ratio of the sensor's variance to the walk's.

    Attributes:
        deviance: -2 × the logarithm of the restricted likelihood, but for a constant.
        walk: The variance of wear that a unit of use adds.
        sensor: The variance of a reading's error.
        rates, errors: Each life's rate, and the variance with which it is known.
        start, start_error: The reading without wear, and the variance with which it is known.
    """

    deviance: float
    walk: float
    sensor: float
    rates: Floats
    errors: Floats
    start: float
    start_error: float


class Rates(NamedTuple):
    """What the lives' lines say together.

    Attributes:
        mean, variance: Those of the true rates.
        error: The variance with which the mean is known.
        expected: Each life's expected rate, given its own line and all the others.
        squares: Each life's expected (rate / mean)², which scales its random walk.
    """

    lines: Lines
    mean: float
    variance: float
    error: float
    expected: Floats
    squares: Floats


def fit_rates(sample: Sample) -> Rates:
    """Return the rates of lives whose readings start at 0."""
    # A fast life wanders more, and the first round says which are fast.
    lines = likeliest_lines(sample)
    weights = _weights(lines)
    squares = _pooled(lines, weights).squares
    return _pooled(likeliest_lines(sample, squares), weights)


def likeliest_lines(
    sample: Sample, squares: Floats | None = None, *, finds_start: bool = False
) -> Lines:
    """Return the lines at the likeliest ratio of variances, found on ever finer grids of its log.

    `squares` [life] scales each life's random walk. With `finds_start` all lines start at one
    reading that is fitted too, and otherwise at 0.
    """
    life, use, reading, slope = sample
    lives = int(life[-1]) + 1
    steps = _steps(sample, np.ones(lives) if squares is None else squares)
    columns = np.column_stack((slope * use, reading, np.ones(len(use))))
    levels, variances = np.zeros_like(columns), np.zeros(len(use))

    def lines(exponent: float) -> Lines:
        ratio = 10**exponent
        sums = np.zeros((lives, len(_COLUMNS), len(_COLUMNS)))
        deviance = _filter(life, steps, slope, columns, ratio, levels, variances, sums)
        weights = sums[:, USE, USE]
        # The sums of products that are left once each life's own line is taken out.
        along = sums[:, USE] / weights[:, None]
        left = (sums - sums[:, USE, :, None] * along[:, None]).sum(axis=0)
        unexplained, free = left[READING, READING], len(use) - lives
        start, start_weight = 0.0, np.inf
        if finds_start:
            start_weight = max(left[ONE, ONE], 1e-20)
            start = left[ONE, READING] / start_weight
            unexplained -= start * left[ONE, READING]
            deviance += log(start_weight)
            free -= 1
        walk = max(unexplained / free, 1e-20)
        deviance += free * log(walk) + np.log(weights).sum()
        rates = along[:, READING] - start * along[:, ONE]
        return Lines(
            deviance, walk, walk * ratio, rates, walk / weights, start, walk / start_weight
        )

    best = 0.0
    for reach in (10.0, 0.5, 0.025):
        best = min(best + np.linspace(-reach, reach, 41), key=lambda at: lines(at).deviance)
    return lines(best)


def likeliest_wear(sample: Sample, rates: Rates) -> Floats:
    """Return the likeliest wear at each reading, given all the readings of its life."""
    life, use, reading, slope = sample
    line = rates.expected[life] * use
    strays = (reading - slope * line)[:, None]
    steps = _steps(sample, rates.squares)
    ratio = rates.lines.sensor / rates.lines.walk
    levels, variances = np.zeros_like(strays), np.zeros(len(use))
    sums = np.zeros((len(rates.expected), 1, 1))
    _filter(life, steps, slope, strays, ratio, levels, variances, sums)
    _smooth(life, steps, variances, levels)
    return line + levels[:, 0]


def _steps(sample: Sample, squares: Floats) -> Floats:
    """Return the variance that the walk gains before each reading, in units of `Lines.walk`."""
    is_first = np.diff(sample.life, prepend=-1) != 0
    used = np.where(is_first, sample.use, np.diff(sample.use, prepend=0))
    return squares[sample.life] * used


@Entry
def _filter(
    life: Ints,
    steps: Floats,
    slope: Floats,
    columns: Floats,
    ratio: float,
    levels: Floats,
    variances: Floats,
    sums: Floats,
) -> float:
    """Run a random walk's Kalman filter over each of the `columns` [reading, column].

    It writes the walk's estimate after each reading to `levels` [reading, column], and its
    variance to `variances`. It adds the products of the columns' surprises, over their variance,
    to `sums` [life, column, column]. It returns the sum of the logarithms of those variances.
    """
    logarithms = 0.0
    width = columns.shape[1]
    for row in range(len(life)):
        goes_on = row > 0 and life[row] == life[row - 1]
        variance = steps[row]
        if goes_on:
            variance += variances[row - 1]
        for column in range(width):
            levels[row, column] = levels[row - 1, column] if goes_on else 0.0
        total = slope[row] * slope[row] * variance + ratio
        for column in range(width):
            surprise = columns[row, column] - slope[row] * levels[row, column]
            for other in range(width):
                other_surprise = columns[row, other] - slope[row] * levels[row, other]
                sums[life[row], column, other] += surprise * other_surprise / total
        gain = slope[row] * variance / total
        for column in range(width):
            levels[row, column] += gain * (columns[row, column] - slope[row] * levels[row, column])
        variances[row] = variance * ratio / total
        logarithms += log(total)
    return logarithms


@Entry
def _smooth(life: Ints, steps: Floats, variances: Floats, levels: Floats) -> None:
    """Correct the first column of the filter's `levels` by the later readings of each life."""
    for row in range(len(life) - 2, -1, -1):
        if life[row] == life[row + 1] and variances[row] > 0:
            gain = variances[row] / (variances[row] + steps[row + 1])
            levels[row, 0] += gain * (levels[row + 1, 0] - levels[row, 0])


def _weights(lines: Lines) -> Floats:
    """Return each life's weight: the same, but for one that was read for far less than is usual.

    Slow lives last longer, so weights that follow the errors closely would favour them.
    """
    errors = np.maximum(lines.errors, 2 * np.quantile(lines.errors, 0.75))
    weights: Floats = 1 / (np.median(np.abs(lines.rates - np.median(lines.rates))) ** 2 + errors)
    return weights / float(weights.sum())


def _pooled(lines: Lines, weights: Floats) -> Rates:
    """Return the moments of the true rates, and what they say of each life."""
    mean = float(weights @ lines.rates)
    free = weights * (1 - weights)
    variance = (weights @ (lines.rates - mean) ** 2 - free @ lines.errors) / free.sum()
    variance = max(float(variance), 0.0)
    trust = variance / (variance + lines.errors)
    expected = mean + trust * (lines.rates - mean)
    squares = (expected**2 + trust * lines.errors) / max(mean**2, 1e-40)
    return Rates(lines, mean, variance, float(weights**2 @ lines.errors), expected, squares)
