"""Folds: the long pauses, such as nights, that a chart draws narrow. Times are microseconds.

A *place* is a time less what is folded away before it. page/axis.js has a twin of `Folds`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..shop.basics.quantities import HOUR
from ..shop.hours.spans import NO_SPANS, Spans, total

SHORTEST_FOLD = 6 * HOUR
_DAY_OVER_FOLD = 12
"""The mean time between two folds is drawn this many times as wide as a fold."""


class Folds(NamedTuple):
    """Spans of time that each take only the room of `width`."""

    spans: Spans = NO_SPANS
    width: int = 1

    @classmethod
    def of(cls, still: Spans, length: int) -> "Folds":
        """Return the long ones among the spans in which a plan of this length stands still."""
        spans = still[still[:, 1] - still[:, 0] >= SHORTEST_FOLD]
        day = (length - total(spans)) // (len(spans) + 1)
        return cls(spans, int(np.clip(day // _DAY_OVER_FOLD, 1, SHORTEST_FOLD // 2)))

    def place(self, times: ArrayLike) -> NDArray[Any]:
        """Return where times lie on the folded axis."""
        given = np.asarray(times)
        if not len(self.spans):
            return given
        starts, ends = self.spans.T
        hidden_by_end = (ends - starts - self.width).cumsum()
        hidden_by_start = np.r_[0, hidden_by_end[:-1]]
        hidden_by_edge = np.column_stack((hidden_by_start, hidden_by_end)).ravel()
        places: NDArray[Any] = given - np.interp(given, self.spans.ravel(), hidden_by_edge)
        return places

    def within(self, start: int, end: int) -> Spans:
        """Return the parts of the folds that lie in a window."""
        spans = self.spans[(self.spans[:, 1] > start) & (self.spans[:, 0] < end)]
        return spans.clip(start, end)

    def as_data(self) -> dict[str, Any]:
        """Return them for a page."""
        return {"spans": self.spans.tolist(), "width": self.width}
