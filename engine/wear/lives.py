"""The true wear of one life after another, and a sensor's readings of it.

A *life* runs from one action to the next. After the nominal wear u, its true wear is ρ·G(u). The
rate ρ has a gamma distribution of mean 1, and G is a gamma process of mean u. G is drawn at even
steps of about one pass, and is straight between them. So a life's wear depends only on the seed
and its number, and not on the passes that a policy puts into it.

Compiled code takes a reading on the scale of wear: a sensor with a curve is shifted and stretched
until it reads 0 on a new machine, and the threshold at the threshold. `as_read` undoes that.
"""

from math import ceil, cos, log, nan, pi, sqrt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...shop import Shop
from ...shop.basics.errors import EngineError
from ...shop.basics.limits import MAX_CURVE_POINTS
from ...shop.basics.quantities import SECOND
from ...shop.parts.sensor_curve import SensorCurve, start_and_rise
from ..jit import Entry, inline, inner
from ..streams import Stream, new_stream, scramble, uniform
from ..tables import shop_tables

NO_SENSOR = -1.0
_MOST_DRAWS = 1000  # for one gamma variate; each is taken with a chance of over 95%
_MOST_STEPS = 4096  # in the nominal wear of one threshold
_LARGEST_READING = 2.0**62  # so that it fits a whole number of 64 bits
LONGEST = 64
"""Beyond this many thresholds of nominal wear, G grows at its mean rate."""

# A *law* is a shop's `Uncertainty`, for compiled code. All is 0 where wear is known.
LAW = np.dtype(
    [
        ("threshold", "i8"),  # in millionths, as all wear is
        ("between", "f8"),  # the standard deviation of the rate ρ
        ("within", "f8"),  # that of G at the threshold, as a share of it
        ("sensor", "f8"),  # that of a reading's error, likewise, or NO_SENSOR
        ("scrap", "i8"),  # the time that a spoiled job is charged
        ("step", "f8"),  # the nominal wear between two draws of G
        ("points", "i8"),  # of the sensor's curve; without one, this and all below are 0
        ("start", "f8"),  # the curve's reading at no wear, in millionths of the sensor's unit
        ("rise", "f8"),  # its change from there to the threshold, likewise
        ("wears", "f8", MAX_CURVE_POINTS),  # each point's wear ÷ threshold
        ("levels", "f8", MAX_CURVE_POINTS),  # each point's (reading − start) ÷ rise
    ],
    align=True,
)
PLAIN_FIELDS = ["threshold", "between", "within", "sensor", "scrap"]
"""The fields of LAW that are a shop's own numbers."""
LIFE = np.dtype(
    [
        ("rate", "f8"),
        ("steps", "i8"),  # of G that are drawn
        ("low", "f8"),  # G before the latest of them,
        ("high", "f8"),  # and after it
    ],
    align=True,
)
Law: TypeAlias = Any
"""One record of LAW."""
Life: TypeAlias = Any
"""One record of LIFE."""
Streams: TypeAlias = NDArray[np.uint64]
"""[SEED, CURVE or SENSOR, 1]: the seed of all lives, and the streams of the current one."""
SEED, CURVE, SENSOR = STREAMS = range(3)


def law_of(shop: Shop) -> NDArray[Any]:
    """Return an array with the shop's record of LAW."""
    laws = np.zeros(1, LAW)
    given = shop.maintenance.uncertainty
    if given is not None:
        sensor = NO_SENSOR if given.sensor is None else given.sensor
        threshold = shop.maintenance.actions[0].threshold
        laws[PLAIN_FIELDS] = threshold, given.between_lives, given.within_life, sensor, given.scrap
        _set_step(laws, shop_tables(shop).types)
        if given.curve is not None:
            _set_curve(laws[0], given.curve, threshold)
    return laws


def _set_curve(law: Law, curve: SensorCurve, threshold: int) -> None:
    start, rise = start_and_rise(curve, threshold)
    wears, readings = np.array(curve).T
    law["points"] = len(curve)
    law["start"] = start * SECOND
    law["rise"] = rise * SECOND
    law["wears"][: len(curve)] = wears / threshold
    law["levels"][: len(curve)] = (readings - start) / rise


def as_read(law: Law, readings: NDArray[Any]) -> NDArray[Any]:
    """Return readings on the scale of wear as the sensor gives them, in millionths of its unit."""
    if not law["points"]:
        return readings
    own = law["start"] + law["rise"] * (readings / law["threshold"])
    return np.asarray(np.clip(own, -_LARGEST_READING, _LARGEST_READING))


def on_wear_scale(law: Law, readings: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a sensor's readings, in millionths of its unit, on the scale of wear."""
    if not law["points"]:
        return readings
    scaled = (readings - law["start"]) / law["rise"] * law["threshold"]
    return np.asarray(np.clip(scaled, -_LARGEST_READING, _LARGEST_READING))


def with_curve_fields(laws: NDArray[Any]) -> NDArray[Any]:
    """Return records of LAW, given those of an older pickle, which have no room for a curve."""
    if laws.dtype == LAW:
        return laws
    whole = np.zeros(len(laws), LAW)
    whole[list(laws.dtype.names or ())] = laws
    return whole


@Entry
def _set_step(laws: NDArray[Any], types: NDArray[Any]) -> None:
    set_step(laws[0], types)


@inner
def set_step(law: Law, types: NDArray[Any]) -> None:
    """Choose a step of about a light pass's wear, which divides the threshold."""
    lightest, total = law.threshold, 0.0
    for kind in range(len(types)):
        total += types[kind].wear
        if types[kind].wear > 0:
            lightest = min(lightest, types[kind].wear)
    steps = law.threshold / max(lightest, total / len(types) / 2)
    law.step = law.threshold / int(min(max(steps + 0.5, 1), _MOST_STEPS))


@inner
def begin_life(law: Law, life: Life, streams: Streams, number: int) -> None:
    """Start the life of this number, counted from 0."""
    key = scramble(scramble(streams[SEED, 0]) + np.uint64(number))
    streams[CURVE, 0], streams[SENSOR, 0] = key, scramble(key + np.uint64(1))
    life.rate, life.steps, life.low, life.high = 1.0, 0, 0.0, 0.0
    if law.between > 0:
        life.rate = _gamma(streams[CURVE], 1 / law.between**2)


@inline
def true_wear(law: Law, life: Life, streams: Streams, nominal: int) -> int:
    """Return the wear at a nominal wear, which may not fall from one call to the next."""
    level = float(nominal)
    if law.within > 0:
        reached = min(level, float(LONGEST) * law.threshold)
        while life.steps * law.step < reached:
            if life.steps > LONGEST * _MOST_STEPS:
                raise EngineError("the steps of a life's wear do not reach its end")
            shape = law.step / (law.threshold * law.within**2)
            life.low, life.steps = life.high, life.steps + 1
            life.high += law.step * _gamma(streams[CURVE], shape)
        ahead = life.steps - reached / law.step
        level += life.high - ahead * (life.high - life.low) - reached
    return int(min(life.rate * level + 0.5, 2.0**61))


@inner
def resume_life(
    law: Law, life: Life, streams: Streams, rate: float, nominal: int, wear: float
) -> int:
    """Let a life go on from a true wear at a nominal wear. Return that wear as `true_wear` does."""
    life.rate = wear / nominal
    if law.within > 0:
        life.rate = rate
        reached = min(float(nominal), float(LONGEST) * law.threshold)
        life.steps = ceil(reached / law.step)
        rise = law.step * _gamma(streams[CURVE], law.step / (law.threshold * law.within**2))
        ahead = life.steps - reached / law.step
        life.high = wear / rate - (nominal - reached) + ahead * rise
        life.low = life.high - rise
    return max(true_wear(law, life, streams, nominal), 0)


@inline
def draw_positive(stream: Stream, mean: float, variance: float) -> float:
    """Return a gamma variate of this mean and variance, or 0 if the mean is not above 0."""
    if mean < 1e-12:
        return 0.0
    if variance < 1e-14 * mean**2:
        return mean
    return mean * _gamma(stream, mean**2 / variance)


@inline
def read_sensor(law: Law, streams: Streams, wear: int) -> float:
    """Return the life's next reading of a true wear, on the scale of wear. No sensor gives NaN."""
    if law.sensor == NO_SENSOR:
        return nan
    level = _curve_at(law, wear) if law.points > 2 else float(wear)
    return float(level + law.sensor * law.threshold * _normal(streams[SENSOR]))


@inner
def _curve_at(law: Law, wear: int) -> float:
    """Return what a sensor with a curve reads at a wear, on the scale of wear and with no error."""
    share = wear / law.threshold
    piece = 0
    for point in range(1, law.points - 1):
        if law.wears[point] <= share:
            piece = point
    along = (share - law.wears[piece]) / (law.wears[piece + 1] - law.wears[piece])
    level = law.levels[piece] + along * (law.levels[piece + 1] - law.levels[piece])
    return float(min(max(level * law.threshold, -_LARGEST_READING), _LARGEST_READING))


@inner
def life_length(law: Law, life: Life, streams: Streams, number: int) -> int:
    """Return the least nominal wear at which a pass is spoiled in the life of this number."""
    begin_life(law, life, streams, number)
    low, high = 0, int(min(float(LONGEST) * law.threshold, 2.0**61))
    if law.within > 0:
        # Within one step the wear may be asked for in any order.
        top = high
        high = min(int(law.step), top)
        while high < top and true_wear(law, life, streams, high) < law.threshold:
            low, high = high, min(max(int((life.steps + 1) * law.step), high + 1), top)
    while high - low > 1:
        middle = (low + high) // 2
        if true_wear(law, life, streams, middle) < law.threshold:
            low = middle
        else:
            high = middle
    return high


@inline
def _normal(stream: Stream) -> float:
    """Return a standard normal variate, by the Box–Muller method."""
    return sqrt(-2 * log(1 - uniform(stream, 0.0, 1.0))) * cos(uniform(stream, 0.0, 2 * pi))


@inner
def _gamma(stream: Stream, shape: float) -> float:
    """Return a gamma variate of mean 1, by Marsaglia and Tsang's method."""
    scale, base = 1 / shape, shape - 1 / 3
    if shape < 1:
        scale, base = scale * (1 - uniform(stream, 0.0, 1.0)) ** scale, base + 1
    for _ in range(_MOST_DRAWS):
        normal = _normal(stream)
        cube, chance = (1 + normal / sqrt(9 * base)) ** 3, 1 - uniform(stream, 0.0, 1.0)
        if cube > 0 and (
            chance < 1 - 0.0331 * normal**4
            or log(chance) < normal**2 / 2 + base * (1 - cube + log(cube))
        ):
            return float(base * cube * scale)
    raise EngineError("a spread of the wear is not a number")


def _new_life(seed: int) -> tuple[NDArray[Any], Streams]:
    return np.zeros(1, LIFE), np.tile(new_stream(seed), (len(STREAMS), 1))


def draw_lives(
    laws: NDArray[Any], seed: int, count: int, nominal: NDArray[np.int64], first: int = 0
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return the true wear and the readings of a seed's lives from `first` on, as [life, point].

    Wear is in millionths, and readings are in millionths of the sensor's own unit.
    """
    wear, readings = np.zeros((count, len(nominal)), np.int64), np.zeros((count, len(nominal)))
    _draw(laws, *_new_life(seed), first, np.array(nominal, np.int64), wear, readings)
    return wear, as_read(laws[0], readings)


@Entry
def _draw(
    laws: NDArray[Any],
    lives: NDArray[Any],
    streams: Streams,
    first: int,
    nominal: NDArray[np.int64],
    wear: NDArray[np.int64],
    readings: NDArray[np.float64],
) -> None:
    for number in range(len(wear)):
        begin_life(laws[0], lives[0], streams, first + number)
        for at in range(len(nominal)):
            wear[number, at] = true_wear(laws[0], lives[0], streams, nominal[at])
            readings[number, at] = read_sensor(laws[0], streams, wear[number, at])


def life_lengths(laws: NDArray[Any], seed: int, count: int) -> NDArray[np.int64]:
    """Return `life_length` for a seed's first lives."""
    lengths = np.zeros(count, np.int64)
    _measure(laws, *_new_life(seed), lengths)
    return lengths


@Entry
def _measure(
    laws: NDArray[Any], lives: NDArray[Any], streams: Streams, lengths: NDArray[np.int64]
) -> None:
    for number in range(len(lengths)):
        lengths[number] = life_length(laws[0], lives[0], streams, number)
