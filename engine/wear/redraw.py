"""Draw an episode's hidden wear anew, from what is known of it and from a seed.

The life of the last revealed pass is drawn backwards. Its rate and its present wear come from the
filter's belief. The wear at each earlier pass then comes from the belief at that pass, given the
wear at the next. A draw that disagrees with which passes spoiled is rejected.

Wear cannot be negative, so each draw is a gamma variate with the belief's mean and variance. With
no sensor, the rate and the present wear then have the distributions of `lives`.

A *point* is the start of one of this life's revealed passes or, for the last point, the present.
"""

from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...shop.basics.arrays import Ints
from ..dispatch.state import ACTION, KIND, PASS, Rows, at
from ..jit import Entry, inline, inner
from ..streams import Stream, scramble
from ..tables import NO_ACTION
from .belief import BELIEF, Belief, begin_belief, update
from .hidden import Hidden
from .lives import CURVE, LONGEST, NO_SENSOR, SEED, Law, begin_life, draw_positive, resume_life

# Without it, the seed that began an episode would give that episode's own later lives.
_SALT = 0x7265647261776E21
_MOST_TRIES = 256  # After that the last draw is scaled until it agrees.
_LEAST_RATE = 1e-6 / LONGEST

POINT = np.dtype([("nominal", "i8"), ("wear", "f8")], align=True)  # `wear` is a share.


def redraw(
    hidden: Hidden,
    passes: Ints,
    types: NDArray[Any],
    slots: Ints,
    copies: Ints,
    seeds: NDArray[np.uint64],
) -> None:
    """Draw what is hidden in some copies anew. Those whose wear is known stay as they are.

    Args:
        passes: [copy, place, column]: the rows of all copies.
        types: [slot, type]: the records of JOB_TYPE in a stack of shops.
        slots, seeds: One for each of `copies`.
    """
    room = int(hidden.progress["known"][copies].max()) + 1
    points, beliefs = np.zeros(room, POINT), np.zeros(room, BELIEF)
    _redraw(hidden, passes, types, slots, copies, seeds, points, beliefs)


@Entry
def _redraw(
    hidden: Hidden,
    passes: Ints,
    types: NDArray[Any],
    slots: Ints,
    copies: Ints,
    seeds: NDArray[np.uint64],
    points: NDArray[Any],
    beliefs: NDArray[Any],
) -> None:
    for place in range(len(copies)):
        index = copies[place]
        law, progress = hidden.laws[index], hidden.progress[index]
        if law.threshold:
            hidden.streams[index, SEED, 0] = scramble(seeds[place] ^ np.uint64(_SALT))
            begin_life(law, hidden.lives[index], hidden.streams[index], progress.life)
            if progress.nominal > 0 and (law.between > 0 or law.within > 0):
                _redraw_life(hidden, index, passes[index], types[slots[place]], points, beliefs)


@inner
def _redraw_life(
    hidden: Hidden,
    index: int,
    passes: Rows,
    types: NDArray[Any],
    points: NDArray[Any],
    beliefs: NDArray[Any],
) -> None:
    """Draw a copy's current life up to the present, and write it into the marks of its jobs."""
    law, progress, marks = hidden.laws[index], hidden.progress[index], hidden.marks[index]
    life, streams = hidden.lives[index], hidden.streams[index]

    # Walk back to the life's first pass.
    first, nominal = progress.known, progress.nominal
    while first > 0:
        first -= 1
        nominal -= types[passes[at(passes, first), KIND]].wear
        if passes[at(passes, first), ACTION] != NO_ACTION:
            break

    # Run the filter again, to have its belief at each point. Count the passes that were sound.
    count = progress.known - first
    sound = 0
    points[0].nominal = nominal
    begin_belief(law, beliefs[0])
    update(law, beliefs[0], nominal / law.threshold, nan)
    for point in range(count):
        row = at(passes, first + point)
        mark, last = marks[passes[row, PASS] >> 1], passes[row, PASS] & 1
        if mark.wear[last] < law.threshold:
            sound += 1
        nominal += types[passes[row, KIND]].wear
        reading = nan if law.sensor == NO_SENSOR else mark.readings[last] / law.threshold
        points[point + 1].nominal = nominal
        beliefs[point + 1] = beliefs[point]
        update(law, beliefs[point + 1], nominal / law.threshold, reading)

    rate = _draw_points(law, streams[CURVE], points, beliefs, count, sound)
    present = points[count].wear * law.threshold
    progress.wear = resume_life(law, life, streams, rate, nominal, present)
    if sound < count:
        progress.wear = max(progress.wear, law.threshold)

    # Rounding must not let the wear fall, nor move a pass across the threshold.
    wear = progress.wear
    for point in range(count - 1, -1, -1):
        wear = min(wear, int(min(points[point].wear * law.threshold + 0.5, 2.0**61)))
        wear = min(wear, law.threshold - 1) if point < sound else max(wear, law.threshold)
        row = at(passes, first + point)
        mark = marks[passes[row, PASS] >> 1]
        mark.wear[passes[row, PASS] & 1] = wear
        if types[passes[row, KIND]].once:
            mark.wear[0] = wear


@inner
def _draw_points(
    law: Law, stream: Stream, points: NDArray[Any], beliefs: NDArray[Any], count: int, sound: int
) -> float:
    """Draw the wear at points 0 to `count`, and return the rate.

    Of the `count` passes, the first `sound` must start below the threshold, and no others.
    """
    last_sound = max(sound - 1, 0)
    rate = 1.0
    agrees = False
    for _ in range(_MOST_TRIES):
        rate = max(
            draw_positive(stream, beliefs[count].rate, beliefs[count].rate_variance), _LEAST_RATE
        )
        mean, variance = _wear_given(law, beliefs[count], rate)
        points[count].wear = draw_positive(stream, mean, variance)
        _draw_back(law, stream, points, beliefs, rate, count, last_sound)
        agrees = sound == 0 or points[last_sound].wear < 1
        if sound < count and points[sound].wear < 1:
            agrees = False
        if agrees:
            break
    if not agrees:
        # What happened was unlikely, so most of what agrees with it does so narrowly.
        crossing = points[last_sound].wear
        if sound < count:
            crossing = (crossing + points[sound].wear) / 2
        factor = 1 / max(crossing, _LEAST_RATE)
        rate *= factor
        for point in range(last_sound, count + 1):
            points[point].wear *= factor
    _draw_back(law, stream, points, beliefs, rate, last_sound, 0)
    return rate


@inner
def _draw_back(
    law: Law,
    stream: Stream,
    points: NDArray[Any],
    beliefs: NDArray[Any],
    rate: float,
    known: int,
    first: int,
) -> None:
    """Draw the wear at each point from `known` − 1 down to `first`, given that at the next.

    The next wear is the sum of this one, which has the mean m and the variance v, and of a growth
    with the mean g and the variance q. Given that sum s, the growth has the mean
    g + (s − m − g)·q ÷ (q + v), and the variance v·q ÷ (q + v).
    """
    for point in range(known - 1, first - 1, -1):
        following = points[point + 1].wear
        use = (points[point + 1].nominal - points[point].nominal) / law.threshold
        growth = rate * use
        growth_variance = (rate * law.within) ** 2 * use
        if growth_variance > 0:
            mean, variance = _wear_given(law, beliefs[point], rate)
            share = growth_variance / (growth_variance + variance)
            growth += (following - mean - growth) * share
            growth = draw_positive(stream, growth, variance * share)
        points[point].wear = max(following - growth, 0.0) if points[point].nominal > 0 else 0.0


@inline
def _wear_given(law: Law, belief: Belief, rate: float) -> tuple[float, float]:
    """Return the mean and the variance of the wear that a belief speaks of, at a known rate."""
    if law.sensor == NO_SENSOR or law.within == 0:
        return rate * belief.nominal, (rate * law.within) ** 2 * belief.nominal
    slope = belief.covariance / belief.rate_variance if belief.rate_variance > 1e-14 else 0.0
    mean = belief.wear + slope * (rate - belief.rate)
    return mean, max(belief.wear_variance - slope * belief.covariance, 0.0)
