"""Sets of times: their union, intersection and complement.

A set is an array of *spans*, as [span, (start, end)]. The spans are in order and do not touch.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..basics.arrays import Ints

Spans = NDArray[np.int64]
NO_SPANS: Spans = np.zeros((0, 2), np.int64)


def covered(starts: ArrayLike, ends: ArrayLike) -> Spans:
    """Return the times that any of these spans cover. They may overlap, and come in any order."""
    spans = np.column_stack([np.ravel(starts), np.ravel(ends)]).astype(np.int64)
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return NO_SPANS
    # With starts and ends each sorted, there is a gap wherever a start follows the end before it.
    first = np.sort(spans[:, 0])
    last = np.sort(spans[:, 1])
    is_gap = first[1:] > last[:-1]
    return np.column_stack([first[np.append(True, is_gap)], last[np.append(is_gap, True)]])


def either(*sets: Spans) -> Spans:
    """Return the union."""
    spans = np.concatenate([NO_SPANS, *sets])
    return covered(spans[:, 0], spans[:, 1])


def outside(spans: Spans, start: int, end: int) -> Spans:
    """Return the times from `start` to `end` that are not in `spans`."""
    inside = spans.clip(start, end)
    return covered(np.append(start, inside[:, 1]), np.append(inside[:, 0], end))


def both(one: Spans, other: Spans) -> Spans:
    """Return the intersection."""
    _, starts, ends = pieces(one[:, 0], one[:, 1], other)
    return covered(starts, ends)


def without(spans: Spans, gaps: Iterable[tuple[int, int]]) -> Spans:
    """Return what is left of `spans` outside the gaps, which may overlap and come in any order."""
    removed = np.array(list(gaps), np.int64).reshape(-1, 2)
    if not len(removed) or not len(spans):
        return spans
    return both(spans, outside(either(removed), spans[0, 0], spans[-1, 1]))


def pieces(starts: Ints, ends: Ints, spans: Spans) -> tuple[Ints, Ints, Ints]:
    """Cut some bars, which run from `starts` to `ends`, to the parts that lie in `spans`.

    Returns:
        For each part, the index of its bar, its start and its end.
    """
    first_span = spans[:, 1].searchsorted(starts, "right")
    end_span = spans[:, 0].searchsorted(ends)
    counts = (end_span - first_span).clip(0)
    bars = np.arange(len(starts)).repeat(counts)
    first_part = counts.cumsum() - counts
    place_in_bar = np.arange(len(bars)) - first_part[bars]
    inside = spans[first_span[bars] + place_in_bar]
    return bars, np.maximum(starts[bars], inside[:, 0]), np.minimum(ends[bars], inside[:, 1])


def total(spans: Spans) -> int:
    """Return their length."""
    return int((spans[:, 1] - spans[:, 0]).sum())
