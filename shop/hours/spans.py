"""Sets of times, as arrays [span, (start, end)] that rise and do not touch."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Spans = NDArray[np.int64]
NO_SPANS: Spans = np.zeros((0, 2), np.int64)


def covered(starts: ArrayLike, ends: ArrayLike) -> Spans:
    """Return the times that any of these cover. They may overlap, and come in any order."""
    spans = np.column_stack([np.ravel(starts), np.ravel(ends)]).astype(np.int64)
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return NO_SPANS
    first, last = np.sort(spans[:, 0]), np.sort(spans[:, 1])
    is_gap = first[1:] > last[:-1]
    return np.column_stack([first[np.r_[True, is_gap]], last[np.r_[is_gap, True]]])


def either(*sets: Spans) -> Spans:
    """Return the union."""
    return covered(*np.concatenate([NO_SPANS, *sets]).T)


def outside(spans: Spans, start: int, end: int) -> Spans:
    """Return the times from `start` to `end` that are not in `spans`."""
    return covered(*np.r_[start, spans.clip(start, end).ravel(), end].reshape(-1, 2).T)


def both(one: Spans, other: Spans) -> Spans:
    """Return the intersection."""
    return covered(*pieces(one[:, 0], one[:, 1], other)[1:])


def pieces(starts: Ints, ends: Ints, spans: Spans) -> tuple[Ints, Ints, Ints]:
    """Return the parts of some bars that lie in `spans`: each one's bar, start and end."""
    first, after = spans[:, 1].searchsorted(starts, "right"), spans[:, 0].searchsorted(ends)
    counts = (after - first).clip(0)
    bars = np.arange(len(starts)).repeat(counts)
    inside = spans[np.arange(len(bars)) + (first - counts.cumsum() + counts)[bars]]
    return bars, np.maximum(starts[bars], inside[:, 0]), np.minimum(ends[bars], inside[:, 1])


def total(spans: Spans) -> int:
    """Return their length."""
    return int((spans[:, 1] - spans[:, 0]).sum())
