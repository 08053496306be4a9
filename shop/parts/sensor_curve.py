"""A sensor's curve: what the sensor reads, but for its error, at each true wear.

A curve is a few points. It is straight between them, and goes on straight past the first and the
last. Its *rise* is its reading at the threshold minus that at no wear, which is negative for a
sensor that falls.
"""

from itertools import pairwise
from numbers import Real
from reprlib import repr as short
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..basics.containers import in_order
from ..basics.errors import InputError
from ..basics.limits import MAX_CURVE_POINTS, MAX_READING
from ..basics.quantities import SECOND, format_seconds, whole_number

SensorCurve: TypeAlias = tuple[tuple[int, float], ...]
"""Each point's wear, in millionths, and its reading, in the sensor's own unit."""

_LEAST_RISE = 1e-9  # as a share of the largest reading; less would be lost in rounding


def curve_points(curve: object) -> list[tuple[Any, Any]]:
    """Return a curve's points as pairs, without a look at their values."""
    points = in_order(curve, "curve")
    if not 2 <= len(points) <= MAX_CURVE_POINTS:
        raise InputError(
            f"curve needs from 2 to {MAX_CURVE_POINTS} points, such as [[0, 4], [80, 20]], "
            f"not {len(points):,}"
        )
    pairs = []
    for number, point in enumerate(points, 1):
        pair = point.tolist() if isinstance(point, np.ndarray) else point
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(
                f"curve, point {number}: it must be a pair [wear, reading], as in "
                "[[0, 4], [80, 20]]"
            )
        pairs.append((pair[0], pair[1]))
    return pairs


def checked_curve(curve: object) -> SensorCurve:
    """Return a curve whose wear rises and whose readings never turn, or raise an InputError."""
    points = []
    for number, (wear, reading) in enumerate(curve_points(curve), 1):
        place = f"curve, point {number}"
        if isinstance(reading, bool) or not isinstance(reading, Real) or reading != reading:
            raise InputError(f"{place}: the reading must be a number, not {short(reading)}")
        if reading < -MAX_READING or not reading <= MAX_READING:
            raise InputError(
                f"{place}: the reading must lie within ±{MAX_READING:.0e}, not {short(reading)}"
            )
        points.append((whole_number(wear, f"{place}: the wear (in millionths)"), float(reading)))
    direction = None
    for number, ((wear_before, before), (wear, reading)) in enumerate(pairwise(points), 2):
        if wear <= wear_before:
            raise InputError(
                f"curve, point {number}: its wear {format_seconds(wear)} must be above that of the "
                f"point before, {format_seconds(wear_before)}; each point is [wear, reading]"
            )
        if reading == before:
            continue
        step = "rises" if reading > before else "falls"
        if direction not in (None, step):
            raise InputError(
                f"curve, point {number}: the reading {step} from {before} to {reading}, but the "
                f"curve {direction} before that; it may be flat, but must not turn"
            )
        direction = step
    return tuple(points)


def check_rise(curve: SensorCurve, threshold: int) -> None:
    """Refuse a curve that cannot tell a worn machine from a new one."""
    last_wear = curve[-1][0]
    if last_wear < min(SECOND, threshold / 10_000):
        raise InputError(
            f"curve ends at the wear {format_seconds(last_wear)}, and the threshold is "
            f"{format_seconds(threshold)}; give both in one unit, which in Python is millionths"
        )
    new, worn = reading_at(curve, [0, threshold])
    largest = max(abs(new), abs(worn), *(abs(reading) for _, reading in curve))
    if largest > MAX_READING:
        raise InputError(f"curve must stay within ±{MAX_READING:.0e} up to the threshold")
    if abs(worn - new) <= _LEAST_RISE * largest:
        raise InputError(
            f"curve is flat from no wear to the threshold, {format_seconds(threshold)}, so the "
            "sensor would tell nothing; mend the curve, or leave it and sensor out"
        )


def reading_at(curve: SensorCurve, wear: ArrayLike) -> NDArray[np.float64]:
    """Return the curve's reading at each wear, which is in millionths."""
    wears, readings = np.array(curve, float).T
    asked = np.asarray(wear, float)
    piece = np.clip(np.searchsorted(wears, asked, "right") - 1, 0, len(curve) - 2)
    share = (asked - wears[piece]) / np.diff(wears)[piece]
    return np.asarray(readings[piece] + share * np.diff(readings)[piece])


def start_and_rise(curve: SensorCurve, threshold: int) -> tuple[float, float]:
    """Return the curve's reading at no wear, and its rise from there to the threshold."""
    new, worn = reading_at(curve, [0, threshold]).tolist()
    return new, worn - new
