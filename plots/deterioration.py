"""Lane ages, wear and services' counts over time, read back from a plan for its pictures.

Times are microseconds, and wear is in millionths.
"""

from typing import NamedTuple

import numpy as np

from ..shop import Plan
from ..shop.views.work import Work
from .rows import MAX_BARS, Numbers

MAX_LANES = 8
FULL = 1_000_000
"""The value of a count's curve at which its service is due."""


class Curve(NamedTuple):
    """The age of one lane, or the wear, or a count.

    Attributes:
        size: The lane, or else None.
        line: Its corners as [2, corner]: time and value.
        passes: The same at the start of each pass that uses it. These are what the bands limit.
    """

    size: int | None
    line: Numbers
    passes: Numbers

    def within(self, start: int, end: int, most: int | None = MAX_BARS) -> "Curve":
        """Keep what a window shows."""
        line, passes = (points_within(p, start, end, most) for p in (self.line, self.passes))
        return Curve(self.size, line, passes[:, (start <= passes[0]) & (passes[0] <= end)])


def curves(plan: Plan, work: Work) -> list[Curve]:
    """Return the maintenance policy's curves, given the re-entrant machine's work.

    Of more than `MAX_LANES` lanes in use, an even spread with the largest is returned.
    """
    shop, types = plan.problem.shop, plan.problem.jobs[work.job]
    if shop.maintenance.wears:
        amounts = np.array([job_type.wear for job_type in shop.types])[types]
        resets = _resets(plan, work, None, work.actions[:, 2], work.after_actions)
        return [tally(work, amounts, [(0, 0, plan.problem.wear), *resets], plan.makespan)]
    sizes = np.array([job_type.size for job_type in shop.types])[types]
    lanes, all_fresh = np.unique(sizes), np.r_[work.start[0], work.actions[:, 2]]
    shown = lanes[np.linspace(0, len(lanes) - 1, min(len(lanes), MAX_LANES)).round().astype(int)]
    return [
        _lane(
            size,
            work.start[sizes == size],
            np.r_[all_fresh, work.end[sizes >= size]],
            plan.makespan,
        )
        for size in shown.tolist()
    ]


def count_curve(plan: Plan, work: Work, service: int) -> Curve:
    """Return a service's count, as a share of `FULL`, given its machine's work."""
    own, every = work.services[:, 0] == service, plan.problem.shop.services[service].every
    resets = _resets(plan, work, service, work.services[own, 2], work.after_services[own])
    loads = plan.problem.shop.service_loads[service, plan.problem.jobs[work.job], work.step]
    curve = tally(work, loads, [(0, 0, 0), *resets], plan.makespan)
    for points in (curve.line, curve.passes):
        points[1] = (points[1] * (FULL / every)).round()
    return curve


def tally(work: Work, amounts: Numbers, resets: list[tuple[int, int, int]], until: int) -> Curve:
    """Return what each of a machine's operations adds up to, as far as the time `until`.

    Each reset is the place of the operation after it, its time, and the value that it sets. The
    first comes before all work.
    """
    following, moments, values = np.array(resets, np.int64).T
    none, count = np.zeros_like(values), len(amounts)
    order = np.lexsort((np.r_[moments, work.start], np.r_[2 * following, 2 * np.arange(count) + 1]))
    is_reset, sums = order < len(values), np.r_[none, amounts][order].cumsum()
    last_reset = np.maximum.accumulate(np.where(is_reset, np.arange(len(order)), 0))
    after = sums - sums[last_reset] + values[order[last_reset]]
    before = np.r_[after[0], after[:-1]]
    times = np.column_stack([np.r_[moments, work.start][order], np.r_[moments, work.end][order]])
    # A reading in the midst of an operation shows at that one's end.
    line = [
        np.maximum.accumulate(np.r_[times.ravel(), until]),
        np.r_[np.c_[before, after].ravel(), after[-1]],
    ]
    return Curve(None, np.array(line)[:, 1:], np.array([work.start, before[~is_reset]]))


def points_within(points: Numbers, start: int, end: int, most: int | None = MAX_BARS) -> Numbers:
    """Return the points [time and values, point] that draw a line across a window.

    Of far more than `most`, only the peaks are kept.
    """
    first = max(int(np.searchsorted(points[0], start)) - 1, 0)
    points = points[:, first : np.searchsorted(points[0], end, "right") + 1]
    if most is None or points.shape[1] <= 4 * most:
        return points
    groups = np.array_split(points, most, axis=1)
    return np.column_stack([group[:, group[1].argmax()] for group in groups])


def _resets(
    plan: Plan, work: Work, service: int | None, ends: Numbers, following: Numbers
) -> list[tuple[int, int, int]]:
    """Return for `tally` the ends of the maintenance, and the readings."""
    readings = [reading for reading in plan.problem.readings if reading.service == service]
    return [
        *zip(following.tolist(), ends.tolist(), [0] * len(ends), strict=True),
        *((int(work.start.searchsorted(one.time)), one.time, one.value) for one in readings),
    ]


def _lane(size: int, uses: Numbers, refreshes: Numbers, until: int) -> Curve:
    refreshes = np.sort(refreshes)
    next_refreshes = np.r_[refreshes[1:], max(until, refreshes[-1])]
    times = np.column_stack([refreshes, next_refreshes])
    ages = times - refreshes[:, None]
    ages_at_use = uses - refreshes[np.searchsorted(refreshes, uses, "right") - 1]
    return Curve(size, np.array([times.ravel(), ages.ravel()]), np.array([uses, ages_at_use]))
