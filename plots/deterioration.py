"""Lane ages or wear over time, read back from a plan for its pictures.

Times are microseconds, and wear is in millionths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..shop import Plan

MAX_LANES = 8
Numbers = NDArray[np.int64]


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


def curves(plan: Plan, stop_ends: Numbers, until: int) -> list[Curve]:
    """Return the curves up to the time `until` at least, given when maintenance ends.

    Of more than `MAX_LANES` lanes in use, an even spread with the largest is returned.
    """
    shop, first = plan.problem.shop, plan.problem.shop.reentrant
    jobs = plan.problem.jobs[: max(1, np.searchsorted(plan.starts[:, first], until, "right"))]
    starts = plan.starts[: len(jobs), first : first + 2].ravel()
    ends = starts + shop.processing[jobs, first : first + 2].ravel()
    order = np.lexsort((ends, starts))
    starts, ends, types = starts[order], ends[order], np.repeat(jobs, 2)[order]
    if shop.maintenance.deterioration == "wear":
        amounts = np.array([job_type.wear for job_type in shop.types])[types]
        return [_wear(starts, ends, amounts, stop_ends, until)]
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
    starts: Numbers, ends: Numbers, amounts: Numbers, stop_ends: Numbers, until: int
) -> Curve:
    earlier = np.cumsum(amounts) - amounts
    cleared = np.diff(np.searchsorted(stop_ends, starts, "right"), prepend=0) > 0
    before = earlier - np.maximum.accumulate(np.where(cleared, earlier, 0))
    after = before + amounts
    # The value holds until the next stop ends, or else until the next pass starts.
    next_starts = np.r_[starts[1:], max(until, ends[-1])]
    next_stops = np.r_[stop_ends, next_starts[-1]][np.searchsorted(stop_ends, ends)]
    falls = np.minimum(next_stops, next_starts)
    times = np.column_stack([starts, ends, falls, falls])
    values = np.column_stack([before, after, after, np.r_[before[1:], after[-1]]])
    return Curve(None, np.array([times.ravel(), values.ravel()]), np.array([starts, before]))
