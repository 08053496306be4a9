"""Lane ages or wear over time, read back from a plan for its pictures.

Times are microseconds, and wear is in millionths.
"""

from typing import NamedTuple

import numpy as np

from ..shop import Plan
from ..shop.sequence import machine_order
from .rows import MAX_BARS, Numbers

MAX_LANES = 8


class Curve(NamedTuple):
    """The age of one lane, or the wear.

    Attributes:
        size: The lane, or None for wear.
        line: Its corners as [2, corner]: time and value.
        passes: The same at the start of each pass that uses it. These are what the bands limit.
    """

    size: int | None
    line: Numbers
    passes: Numbers

    def within(self, start: int, end: int, most: int | None = MAX_BARS) -> "Curve":
        """Keep what a window shows. Of far more than `most` points, keep the peaks."""
        line, passes = _points(self.line, start, end, 1), _points(self.passes, start, end, 0)
        return Curve(self.size, _peaks(line, most), _peaks(passes, most))


def curves(plan: Plan, stop_ends: Numbers, until: int) -> list[Curve]:
    """Return the curves up to the time `until` at least, given when each stop ends.

    Of more than `MAX_LANES` lanes in use, an even spread with the largest is returned.
    """
    shop = plan.problem.shop
    passes, following = machine_order(plan)
    jobs, steps = passes // 2, shop.reentrant + passes % 2
    starts = plan.starts[jobs, steps]
    count = min(int(starts.searchsorted(until, "right")) + 1, len(starts))
    starts, types = starts[:count], plan.problem.jobs[jobs[:count]]
    ends = starts + shop.processing[types, steps[:count]]
    stop_ends, following = stop_ends[following < count], following[following < count]
    if shop.maintenance.wears:
        amounts = np.array([job_type.wear for job_type in shop.types])[types]
        return [_wear(plan.problem.wear, starts, ends, amounts, stop_ends, following, until)]
    sizes = np.array([job_type.size for job_type in shop.types])[types]
    lanes = np.unique(sizes)
    shown = lanes[np.linspace(0, len(lanes) - 1, min(len(lanes), MAX_LANES)).round().astype(int)]
    return [
        _lane(size, starts[sizes == size], np.r_[starts[0], ends[sizes >= size], stop_ends], until)
        for size in shown.tolist()
    ]


def _lane(size: int, uses: Numbers, refreshes: Numbers, until: int) -> Curve:
    refreshes = np.sort(refreshes)
    next_refreshes = np.r_[refreshes[1:], max(until, refreshes[-1])]
    times = np.column_stack([refreshes, next_refreshes])
    ages = times - refreshes[:, None]
    ages_at_use = uses - refreshes[np.searchsorted(refreshes, uses, "right") - 1]
    return Curve(size, np.array([times.ravel(), ages.ravel()]), np.array([uses, ages_at_use]))


def _wear(
    first: int,
    starts: Numbers,
    ends: Numbers,
    amounts: Numbers,
    stop_ends: Numbers,
    following: Numbers,
    until: int,
) -> Curve:
    """Return the wear from `first` on. `following` holds the place of the pass after each stop."""
    total = first + np.cumsum(amounts) - amounts
    cleared = np.zeros_like(total)
    cleared[following] = total[following]
    before = total - np.maximum.accumulate(cleared)
    after = before + amounts
    # What the last pass left holds until the stop ends, or else until the next pass starts.
    falls = starts.copy()
    falls[following] = stop_ends
    times = np.column_stack([falls, falls, starts, ends])
    values = np.column_stack([np.r_[first, after[:-1]], before, before, after])
    line = [np.r_[0, times.ravel(), max(until, ends[-1])], np.r_[first, values.ravel(), after[-1]]]
    return Curve(None, np.array(line), np.array([starts, before]))


def _points(points: Numbers, start: int, end: int, margin: int) -> Numbers:
    first = max(int(np.searchsorted(points[0], start)) - margin, 0)
    return points[:, first : np.searchsorted(points[0], end, "right") + margin]


def _peaks(points: Numbers, most: int | None) -> Numbers:
    if most is None or points.shape[1] <= 4 * most:
        return points
    groups = np.array_split(points, most, axis=1)
    return np.column_stack([group[:, group[1].argmax()] for group in groups])
