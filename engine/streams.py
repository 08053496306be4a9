"""Random numbers for compiled code, by the SplitMix64 method.

Its whole state is one number. So each of many environments has a stream of its own, which pickles
with it, gives the same on any thread, and does not change with NumPy's version.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..shop.basics.errors import InputError
from .jit import inline

Stream: TypeAlias = NDArray[np.uint64]
"""An array of one number."""


def new_stream(seed: int) -> Stream:
    """Return the stream of a seed, or raise an InputError."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"a seed must be a whole number from 0 up, not {seed!r}")
    return np.array([int(seed) % 2**64], np.uint64)


@inline
def below(stream: Stream, limit: int) -> int:
    """Return a uniform number from 0 to `limit` − 1. `limit` must be under 2³²."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    # The top 32 bits are a fraction of 2³², which scales the limit without a division.
    half = np.uint64(32)
    return int(np.int64((scramble(stream[0]) >> half) * np.uint64(limit) >> half))


@inline
def scramble(bits: np.uint64) -> np.uint64:
    """Return bits of which each depends on all that were given."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(stream: Stream, low: float, high: float) -> float:
    """Return a number from `low` up to `high`."""
    return low + (high - low) * below(stream, 2**31) / 2**31


@inline
def log_uniform(stream: Stream, low: float, high: float) -> float:
    """Return a number from `low` up to `high` whose logarithm is uniform."""
    return float(low * (high / low) ** uniform(stream, 0.0, 1.0))


@inline
def happens(stream: Stream, probability: float) -> bool:
    """Return True with a probability."""
    return uniform(stream, 0.0, 1.0) < probability
