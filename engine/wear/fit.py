"""Estimate a shop's threshold and uncertainty from a log of readings.

Each life is a straight line of its own rate, plus a random walk, plus the sensor's error. The sizes
of the last two are those of the greatest restricted likelihood, taken as normal. The rates' mean
and spread follow by moments, less the error with which each rate is known.
"""

from dataclasses import dataclass
from math import isfinite, log
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...shop import InputError
from ...shop.basics.arrays import Floats
from ...shop.formats.text import FilePath, located, warn
from ...shop.formats.wear_log import WearLog, read_wear_log
from ..jit import Entry

LEAST_LIVES, FEW_LIVES = 3, 10
_SUMS = USE_USE, USE_READING, READING_READING, LOG_VARIANCE = range(4)


@dataclass(frozen=True, eq=False)
class WearFit:
    """The numbers of a shop that a log of readings gives.

    Attributes:
        threshold: The use after which the mean rate reaches the limit: the action's `threshold`.
        between_lives, within_life, sensor: For ``[maintenance.uncertainty]``.
        limit: The reading from which work is spoiled.
        log: The readings.
    """

    threshold: float
    between_lives: float
    within_life: float
    sensor: float
    limit: float
    log: WearLog

    def toml(self) -> str:
        """Return the lines for the shop's file."""
        threshold = np.format_float_positional(self.threshold, 4, fractional=False, trim="-")
        return (
            f"# From {len(self.log.use):,} readings of {len(self.log.names):,} lives. Give each "
            "type's wear in the log's unit of use.\n"
            f"# For the action:\nthreshold = {threshold}\n"
            "# For [maintenance.uncertainty]:\n"
            f"between_lives = {self.between_lives:.3f}\n"
            f"within_life = {self.within_life:.3f}\n"
            f"sensor = {self.sensor:.3f}"
        )


def fit_wear(readings: FilePath, limit: float, *, sheet: str | None = None) -> WearFit:
    """Return the threshold and the uncertainty that a log of readings shows.

    Args:
        readings: A text file or workbook with the columns life, use and reading. Use counts from
            the life's start, and a reading is 0 on a machine as good as new.
        limit: The reading from which work is spoiled.
        sheet: The name of a workbook's sheet. None is the one with those columns.

    Raises:
        InputError: The file has a fault, holds too little to fit, or shows no wear.
    """
    given: object = limit
    if isinstance(given, bool) or not isinstance(given, Real) or not isfinite(limit) or limit <= 0:
        raise InputError(f"the limit must be a number above 0, not {limit!r}")
    wear_log = read_wear_log(readings, sheet)
    with located(readings):
        fit = fit_log(wear_log, float(limit))
    warn(readings, _doubts(fit))
    return fit


class _Lines(NamedTuple):
    """The best line through each life, for one ratio of the sensor's variance to the walk's."""

    deviance: float
    walk: float  # the variance that a unit of use adds
    sensor: float  # a variance
    rates: Floats
    errors: Floats  # the variance of each rate


def fit_log(wear_log: WearLog, limit: float) -> WearFit:
    """Return the fit of readings that are in memory, or raise an InputError."""
    used = wear_log.use > 0  # The wear at the start is 0, whatever was read there.
    life = np.unique(wear_log.life[used], return_inverse=True)[1]
    lives = int(life.max(initial=-1)) + 1
    if lives < LEAST_LIVES:
        raise InputError(
            f"it has readings after some use for {lives} {'life' if lives == 1 else 'lives'}, but "
            f"the spread between lives needs at least {LEAST_LIVES}"
        )
    if len(life) < lives + 4:
        raise InputError(
            "it has too few readings to tell wear from the sensor's error; read a life many times"
        )
    longest, size = wear_log.use.max(), np.abs(wear_log.reading).max() or 1.0
    use, reading = wear_log.use[used] / longest, wear_log.reading[used] / size
    squares, weights = np.ones(lives), None
    for _ in range(2):  # A fast life wanders more, and the first round says which are fast.
        lines = _likeliest(life, use, reading, squares)
        weights = _weights(lines) if weights is None else weights
        mean, variance = _moments(lines, weights)
        if mean * size < 1e-9 * limit or mean < 2 * (weights**2 @ lines.errors) ** 0.5:
            raise InputError(
                "the readings do not rise with use; give the wear since the life's start, such as "
                "the thickness that is lost and not that which is left"
            )
        # Each life's expected squared rate, given its own line and all the others.
        trust = variance / (variance + lines.errors)
        squares = ((mean + trust * (lines.rates - mean)) ** 2 + trust * lines.errors) / mean**2
    life_use = limit / size / mean
    return WearFit(
        threshold=float(life_use * longest),
        between_lives=float(variance**0.5 / mean),
        within_life=float((lines.walk * life_use) ** 0.5 * size / limit),
        sensor=float(lines.sensor**0.5 * size / limit),
        limit=limit,
        log=wear_log,
    )


def _likeliest(life: NDArray[np.int64], use: Floats, reading: Floats, squares: Floats) -> _Lines:
    """Return the lines at the likeliest ratio of variances, found on ever finer grids of its log.

    `life`, `use` and `reading` are [reading]. `squares` [life] scales each life's random walk.
    """

    def lines(exponent: float) -> _Lines:
        sums, ratio = np.zeros((len(squares), len(_SUMS))), 10**exponent
        _whiten(life, use, reading, squares, ratio, sums)
        weights, free = sums[:, USE_USE], len(use) - len(squares)
        rates = sums[:, USE_READING] / weights
        walk = max((sums[:, READING_READING] - rates * sums[:, USE_READING]).sum() / free, 1e-20)
        deviance = free * log(walk) + sums[:, LOG_VARIANCE].sum() + np.log(weights).sum()
        return _Lines(deviance, walk, walk * ratio, rates, walk / weights)

    best = 0.0
    for reach in (10.0, 0.5, 0.025):
        best = min(best + np.linspace(-reach, reach, 41), key=lambda at: lines(at).deviance)
    return lines(best)


@Entry
def _whiten(
    life: NDArray[np.int64],
    use: Floats,
    reading: Floats,
    squares: Floats,
    ratio: float,
    sums: Floats,
) -> None:
    """Run a walk's Kalman filter over both use and reading, and sum products of the surprises."""
    before = use_level = level = variance = 0.0
    for row in range(len(life)):
        own = life[row]
        if row > 0 and own != life[row - 1]:
            before = use_level = level = variance = 0.0
        variance += squares[own] * (use[row] - before)
        total, used, read = variance + ratio, use[row] - use_level, reading[row] - level
        sums[own, USE_USE] += used * used / total
        sums[own, USE_READING] += used * read / total
        sums[own, READING_READING] += read * read / total
        sums[own, LOG_VARIANCE] += log(total)
        gain, before = variance / total, use[row]
        use_level, level, variance = use_level + gain * used, level + gain * read, gain * ratio


def _weights(lines: _Lines) -> Floats:
    """Return each life's weight: the same, but for one that was read for far less than is usual.

    Slow lives last longer, so weights that follow the errors closely would favour them.
    """
    errors = np.maximum(lines.errors, 2 * np.quantile(lines.errors, 0.75))
    weights: Floats = 1 / (np.median(np.abs(lines.rates - np.median(lines.rates))) ** 2 + errors)
    return weights / float(weights.sum())


def _moments(lines: _Lines, weights: Floats) -> tuple[float, float]:
    """Return the mean and the variance of the true rates."""
    mean, free = weights @ lines.rates, weights * (1 - weights)
    variance = (weights @ (lines.rates - mean) ** 2 - free @ lines.errors) / free.sum()
    return float(mean), max(float(variance), 0.0)


def _doubts(fit: WearFit) -> list[str]:
    """Return what in the log speaks against trusting the fit."""
    names, life, use, reading = fit.log
    notes = []
    if len(names) < FEW_LIVES:
        error = (2 * len(names) - 2) ** -0.5
        notes.append(f"with {len(names)} lives, between_lives may well be {error:.0%} out")
    fresh = reading[use == 0] / fit.limit
    if len(fresh) and abs(fresh.mean()) > max(0.03, 3 * fit.sensor / len(fresh) ** 0.5):
        notes.append(
            f"the readings at use 0 are about {fresh.mean() * fit.limit:.4g}, but the fit takes a "
            "life to start at 0; subtract that from the readings and the limit"
        )
    reach = reading.max() / fit.limit
    if not 0.2 < reach < 5:
        notes.append(f"the highest reading is {reach:.2g} times the limit; are they in one unit?")
    if max(fit.between_lives, fit.within_life, fit.sensor) > 1:
        notes.append("a spread is above 1, which no shop takes")
    # Where wear grows evenly, a life's middle reading lies on the line to its last.
    last = np.flatnonzero(np.diff(life, append=-1))
    middle = (np.r_[0, last[:-1] + 1] + last) // 2
    inside = (use[middle] > 0) & (use[middle] < use[last])
    middle, last = middle[inside], last[inside]
    if len(last) >= LEAST_LIVES:
        sag = (reading[last] * use[middle] / use[last] - reading[middle]) / fit.limit
        if abs(sag.mean()) > max(0.04, 4 * sag.std(ddof=1) / len(sag) ** 0.5):
            trend = "speeds up" if sag.mean() > 0 else "slows down"
            notes.append(f"the wear {trend} within a life, but the fit takes it to grow evenly")
    return notes
