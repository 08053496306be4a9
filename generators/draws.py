"""`Factories` as a record for compiled code, and the ways in which that draws from a range."""

from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine.jit import inline, inner
from ..engine.streams import Stream, below, log_uniform, uniform
from .ranges import Factories

AS_MIXED = -1.0
"""Stands for a feature's share that is None, so that `mix` decides."""
_PAIRS = [each.name for each in fields(Factories) if "limits" in each.metadata]
_SHARES = [each.name for each in fields(Factories) if each.name not in (*_PAIRS, "mix")]
RANGES = np.dtype(
    [("mix", "f8", 4), *((name, "f8", 2) for name in _PAIRS), *((name, "f8") for name in _SHARES)],
    align=True,
)
Ranges: TypeAlias = Any
"""One record of RANGES. A range that is None is (0, 0)."""
Ends: TypeAlias = NDArray[np.float64]
"""[2]: the least and the most of a range."""


def ranges_of(factories: Factories) -> NDArray[Any]:
    """Return an array with one record of RANGES."""
    ranges = np.zeros(1, RANGES)
    ranges["mix"] = factories.mix
    for name in _PAIRS:
        ranges[name] = factories.ends(name)
    for name in _SHARES:
        share = getattr(factories, name)
        ranges[name] = AS_MIXED if share is None else share
    return ranges


@inline
def is_given(ends: Ends) -> bool:
    """Return whether a range whose default is None was given."""
    return bool(ends[1] > 0)


@inner
def draw_steps(stream: Stream, ends: Ends, step: float) -> int:
    """Return a uniform multiple of `step` within a range, as the number of steps."""
    least, most = int(ends[0] / step), int(ends[1] / step)
    return least + below(stream, most - least + 1)


@inner
def draw_size(stream: Stream, least: float, most: float) -> float:
    """Return a number whose logarithm is uniform or, if `least` is about 0, a uniform one."""
    if least < 1e-9:
        return uniform(stream, least, most)
    return log_uniform(stream, least, most)


@inner
def draw_spread(stream: Stream, ends: Ends) -> float:
    """Return one of evenly spaced numbers in a range: about a hundredth apart, and at least 11."""
    least, most = int(ends[0] * 1e6 + 0.5), int(ends[1] * 1e6 + 0.5)  # in millionths
    steps = max((most - least) // 10_000, 10)
    spread = (least + (most - least) * below(stream, steps + 1) // steps) / 1e6
    return float(min(max(spread, ends[0]), ends[1]))
