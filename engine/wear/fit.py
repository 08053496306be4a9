"""Estimate a shop's threshold, uncertainty and sensor curve from a log of readings.

The sensor is first taken as straight (`fit_rates.py`). If the lives bend away from that in the same
way, its curve is fitted too (`fit_curve.py`).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import floor, log10
from numbers import Real

import numpy as np

from ...shop import InputError
from ...shop.basics.arrays import Floats, Ints
from ...shop.basics.limits import MAX_READING, MAX_SPREAD, MAX_TIME
from ...shop.basics.quantities import SECOND
from ...shop.formats.text import FilePath, located, warn
from ...shop.formats.wear_log import WearLog, read_wear_log
from .fit_curve import Polyline, fit_curve, is_bent
from .fit_rates import Rates, Sample, fit_rates, likeliest_lines

LEAST_LIVES, FEW_LIVES = 3, 10
_MOST_WEAR = MAX_TIME / SECOND
_LEAST_THRESHOLD = 0.01
"""A shop's wear has six decimals, which below this are too few for the points of a curve."""


@dataclass(frozen=True, eq=False)
class WearFit:
    """The numbers of a shop that a log of readings gives.

    Attributes:
        threshold: The use after which the mean rate reaches the limit: the action's `threshold`.
        between_lives, within_life, sensor: For ``[maintenance.uncertainty]``.
        limit: The reading from which work is spoiled.
        log: The readings, with the use counted from each life's start.
        curve: For ``[maintenance.uncertainty]`` too: pairs of a wear, in the log's unit of use,
            and the reading at it. A straight sensor has two. Without any, it is straight from 0.
    """

    threshold: float
    between_lives: float
    within_life: float
    sensor: float
    limit: float
    log: WearLog
    curve: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if not self.curve:
            object.__setattr__(self, "curve", ((0.0, 0.0), (self.threshold, self.limit)))

    def toml(self) -> str:
        """Return the lines for the shop's file.

        If no shop takes a wear as large or as small as the log's use, they count it in a multiple
        of the log's unit, and their first comment says which.
        """
        scale = _wear_scale(self)
        unit = "in the log's unit of use" if scale == 1 else _scaled_unit(scale)
        # Readings keep five digits of the rise to the limit, however far from 0 they lie.
        decimals = max(4 - floor(log10(abs(self.limit - self.curve[0][1]))), 0)
        points = [
            f"[{_wear_text(wear / scale)}, {_reading_text(reading, decimals)}]"
            for wear, reading in self.curve
        ]
        curve = ", ".join(points)
        if len(points) > 2:
            curve = "\n" + "".join(f"    {point},\n" for point in points)
        return (
            f"# From {len(self.log.use):,} readings of {len(self.log.names):,} lives. Give each "
            f"type's wear {unit}.\n"
            f"# For the action:\nthreshold = {_wear_text(self.threshold / scale)}\n"
            "# For [maintenance.uncertainty]:\n"
            f"between_lives = {self.between_lives:.3f}\n"
            f"within_life = {self.within_life:.3f}\n"
            f"sensor = {self.sensor:.3f}\n"
            f"curve = [{curve}]"
        )


def _wear_scale(fit: WearFit) -> float:
    """Return the power of 1,000 by which the use is divided, so that a shop's file takes it."""
    power = 0
    while fit.curve[-1][0] / 1000.0**power > _MOST_WEAR:
        power += 1
    while 0 < fit.threshold / 1000.0**power < _LEAST_THRESHOLD:
        power -= 1
    return 1000.0**power


def _scaled_unit(scale: float) -> str:
    if scale > 1:
        return f"as the log's use divided by {scale:,.0f}"
    return f"as the log's use times {1 / scale:,.0f}"


def _wear_text(wear: float) -> str:
    return np.format_float_positional(round(wear, 6), 4, fractional=False, trim="-")


def _reading_text(reading: float, decimals: int) -> str:
    rounded = round(reading, decimals) + 0.0  # Adding 0 takes the sign from -0.
    return np.format_float_positional(rounded, trim="-")


def fit_wear(
    readings: FilePath,
    limit: float,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> WearFit:
    """Return the threshold, the uncertainty and the sensor's curve that a log of readings shows.

    Args:
        readings: A text file or workbook with the columns life, use and reading, or with a column
            or a row for each life. The readings may start anywhere, and rise or fall with wear.
        limit: The reading from which work is spoiled.
        sheet: The name of a workbook's sheet. None is the one with those columns.
        columns: The log's own heads, such as ``{"life": "Insert", "use": "Minutes"}``.

    Raises:
        InputError: The file has a fault, holds too little to fit, or shows no wear.
    """
    given: object = limit
    if isinstance(given, bool) or not isinstance(given, Real) or not abs(limit) < MAX_READING:
        raise InputError(f"the limit must be a number within ±{MAX_READING:.0e}, not {limit!r}")
    wear_log = read_wear_log(readings, sheet, columns, float(limit))
    wear_log, notes = _without_meter(wear_log)
    warn(readings, notes)
    with located(readings):
        fit = fit_log(wear_log, float(limit))
    warn(readings, _doubts(fit))
    return fit


def _without_meter(wear_log: WearLog) -> tuple[WearLog, list[str]]:
    """Return the log with its use counted from each life's start, and a note if that changed it.

    The use is a meter that runs on over the lives if their first readings lie at very different
    uses, and yet differ far less than the wear between those uses would make them.
    """
    _, life, use, reading = wear_log
    first = np.flatnonzero(np.diff(life, prepend=-1))
    last = np.flatnonzero(np.diff(life, append=-1))
    spans = use[last] - use[first]
    if len(first) < LEAST_LIVES or not spans.any():
        return wear_log, []
    rate = (reading[last] - reading[first]).sum() / spans.sum()
    apart = use[first].std()
    if apart < np.median(spans) / 2 or 3 * reading[first].std() >= abs(rate) * apart:
        return wear_log, []
    # A life began at its first reading, unless the readings lead back to 0 at the one before it.
    gap = max(float(np.median(np.sort(use[first])[1:] - np.sort(use[last])[:-1])), 0.0)
    began = "its first reading"
    if abs(reading[first].mean() - rate * gap) < abs(rate) * gap / 2:
        began = f"{gap:g} before its first reading"
    else:
        gap = 0.0
    note = f"the use runs on over the lives, as a meter does, so each life counts from {began}"
    return wear_log._replace(use=use - use[first][life] + gap), [note]


def fit_log(wear_log: WearLog, limit: float) -> WearFit:
    """Return the fit of readings that are in memory, or raise an InputError."""
    life, use, reading = _used_lives(wear_log)
    longest = use.max()
    use = use / longest
    start = _straight_start(life, use, reading, limit)
    mean_use = np.bincount(life, use) / np.bincount(life)
    trend = (reading - reading[0]) @ (use - mean_use[life])  # Above 0 if the readings rise.
    if trend * (limit - start) <= 0:
        # A bent sensor's line may start past the limit, though its readings do not.
        start = float(np.median(reading[np.diff(life, prepend=-1) != 0]))
    if trend * (limit - start) <= 0:
        raise _no_wear(start, limit)
    # From here on, the readings rise from about 0 to the limit at 1.
    rise = limit - start
    sample = Sample(life, use, (reading - start) / rise, np.ones(len(use)))
    curve = Polyline(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
    rates = fit_rates(Sample(*(column[use > 0] for column in sample)))
    if _shows_wear(rates) and is_bent(sample, _bend_by_chance(sample, rates)):
        curve, rates = fit_curve(sample) or (curve, rates)
    if not _shows_wear(rates):
        raise _no_wear(start, limit)
    threshold = float(longest / rates.mean)
    curve = _with_limit(curve)
    readings = np.where(curve.wear == 1, limit, start + rise * curve.reading)
    fit = WearFit(
        threshold=threshold,
        between_lives=float(rates.variance**0.5 / rates.mean),
        within_life=float((rates.lines.walk / rates.mean) ** 0.5),
        sensor=float(rates.lines.sensor**0.5 / (1 - curve.reading[0])),
        limit=limit,
        log=wear_log,
        curve=tuple(zip((threshold * curve.wear).tolist(), readings.tolist(), strict=True)),
    )
    for key in ("between_lives", "within_life", "sensor"):
        if getattr(fit, key) > MAX_SPREAD:
            raise InputError(
                f"{key} comes out as {getattr(fit, key):.3g}, but no shop takes more than "
                f"{MAX_SPREAD}; the readings start at about {start:.4g}, so is the limit "
                f"{limit:g} in their unit?"
            )
    return fit


def _used_lives(wear_log: WearLog) -> tuple[Ints, Floats, Floats]:
    """Return the life, use and reading of the lives that were read after some use.

    Raises:
        InputError: They are too few to fit.
    """
    _, life, use, reading = wear_log
    used = np.unique(life[use > 0])
    if len(used) < LEAST_LIVES:
        noun = "life" if len(used) == 1 else "lives"
        raise InputError(
            f"it has readings after some use for {len(used)} {noun}, but the spread between lives "
            f"needs at least {LEAST_LIVES}"
        )
    if np.count_nonzero(use) < len(used) + 4:
        raise InputError(
            "it has too few readings to tell wear from the sensor's error; read a life many times"
        )
    kept = np.isin(life, used)
    return np.searchsorted(used, life[kept]), use[kept], reading[kept]


def _straight_start(life: Ints, use: Floats, reading: Floats, limit: float) -> float:
    """Return a straight sensor's reading without wear. It is 0 unless the log shows otherwise."""
    middle, size = reading.mean(), np.ptp(reading) or 1.0
    sample = Sample(life, use, (reading - middle) / size, np.ones(len(use)))
    lines = likeliest_lines(sample, finds_start=True)
    start = float(middle + size * lines.start)
    error = size * lines.start_error**0.5
    return start if abs(start) > max(3 * error, abs(limit) / 1000) else 0.0


def _shows_wear(rates: Rates) -> bool:
    return rates.mean > max(1e-9, 2 * rates.error**0.5)


def _no_wear(start: float, limit: float) -> InputError:
    direction = "rise" if limit >= start else "fall"
    return InputError(
        f"the readings do not {direction} with use from about {start:.4g} towards the limit "
        f"{limit:g}; give the reading from which work is spoiled, in the log's unit"
    )


def _bend_by_chance(sample: Sample, rates: Rates) -> float:
    """Return how far a straight sensor's lives may seem to bend, as a share of the limit.

    A life that is ended at the limit was likelier to be fast just before it, and so seems bent.
    """
    reach = min(float(np.quantile(sample.reading, 0.95)), 1.0)
    return 0.008 * abs(reach) + min(rates.lines.walk / rates.mean / 4, 0.03)


def _with_limit(curve: Polyline) -> Polyline:
    """Return the curve with a point at the limit, and with none inside a flat part."""
    is_flat = np.diff(curve.reading) == 0
    is_needless = np.r_[False, is_flat[:-1] & is_flat[1:], False] | (np.abs(curve.wear - 1) < 0.005)
    wear = np.sort(np.append(curve.wear[~is_needless], 1.0))
    # Rounding must not make a flat part fall.
    return Polyline(wear, np.maximum.accumulate(curve.at(wear)))


def _doubts(fit: WearFit) -> list[str]:
    """Return what speaks against trusting the fit, or against using it as it is."""
    names, _, use, reading = fit.log
    notes = []
    if len(names) < FEW_LIVES:
        error = (2 * len(names) - 2) ** -0.5
        notes.append(f"with {len(names)} lives, between_lives may well be {error:.0%} out")
    start = fit.curve[0][1]
    reach = ((reading - start) / (fit.limit - start)).max()
    if not 0.2 < reach < 5:
        notes.append(
            f"the readings go {reach:.2g} times as far from {start:.4g} as the limit does; are "
            "they in one unit?"
        )
    elif reach < (0.8 if len(fit.curve) > 2 else 0.4):
        notes.append(
            f"the readings go only {reach:.0%} of the way to the limit, and the curve is taken as "
            "straight from there; if it bends on, the threshold is wrong"
        )
    if use.min() > fit.threshold / 2:
        notes.append(
            f"no life is read before a use of {use.min():g}; if the use does not count from a "
            "life's start, the threshold is too high"
        )
    if max(fit.between_lives, fit.within_life, fit.sensor) > 1:
        notes.append("a spread is above 1, so the log says little of when a life ends")
    if (scale := _wear_scale(fit)) != 1:
        notes.append(
            f"no shop takes a threshold of {fit.threshold:.4g}, so give each type's wear "
            f"{_scaled_unit(scale)}, as the lines for the shop's file do"
        )
    return notes
