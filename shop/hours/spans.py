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
    sorted_starts = np.sort(spans[:, 0])
    sorted_ends = np.sort(spans[:, 1])
    is_gap = sorted_starts[1:] > sorted_ends[:-1]
    opens_a_span = np.append(True, is_gap)  # the first start, and each one after a gap
    closes_a_span = np.append(is_gap, True)  # each end before a gap, and the last one
    return np.column_stack([sorted_starts[opens_a_span], sorted_ends[closes_a_span]])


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
    """Cut some *bars* to the parts that lie in `spans`. Bar k runs from `starts[k]` to `ends[k]`.

    Returns:
        For each part, the index of its bar, its start and its end.
    """
    # A bar meets the spans from `first_span` up to `end_span`, and has one part in each.
    first_span = spans[:, 1].searchsorted(starts, "right")
    end_span = spans[:, 0].searchsorted(ends)
    counts = (end_span - first_span).clip(0)
    first_part = counts.cumsum() - counts
    # From here on, each array has an entry for each part.
    bars = np.arange(len(starts)).repeat(counts)
    place_in_bar = np.arange(len(bars)) - first_part[bars]
    inside = spans[first_span[bars] + place_in_bar]
    return bars, np.maximum(starts[bars], inside[:, 0]), np.minimum(ends[bars], inside[:, 1])


def total(spans: Spans) -> int:
    """Return their length."""
    return int((spans[:, 1] - spans[:, 0]).sum())
