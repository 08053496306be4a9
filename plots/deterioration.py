"""Lane ages, wear and services' counts over time, read back from a plan for its pictures.

Times are microseconds, and wear is in millionths.
"""

from typing import NamedTuple

import numpy as np

from ..shop import Plan
from ..shop.basics.arrays import Ints
from ..shop.plans.replay import replay, wear_loads
from ..shop.views.work import Work
from .rows import MAX_BARS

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
    line: Ints
    passes: Ints

    def within(self, start: int, end: int, most: int | None = MAX_BARS) -> "Curve":
        """Keep what a window shows."""
        line = points_within(self.line, start, end, most)
        passes = points_within(self.passes, start, end, most)
        return Curve(self.size, line, passes[:, (start <= passes[0]) & (passes[0] <= end)])


def curves(plan: Plan, work: Work) -> list[Curve]:
    """Return the maintenance policy's curves, given the re-entrant machine's work.

    Of more than `MAX_LANES` lanes in use, an even spread with the largest is returned.
    """
    shop, types = plan.problem.shop, plan.problem.jobs[work.job]
    if shop.maintenance.wears:
        resets = _resets(plan, work, None, work.actions[:, 2], work.after_actions)
        loads = wear_loads(shop, types)
        return [_meter_curve(work, loads, plan.problem.wear, resets, plan.makespan)]
    sizes = np.array([job_type.size for job_type in shop.types])[types]
    lanes = np.unique(sizes)
    evenly_spread = np.linspace(0, len(lanes) - 1, min(len(lanes), MAX_LANES)).round().astype(int)
    all_fresh = np.r_[work.start[0], work.actions[:, 2]]
    found = []
    for size in lanes[evenly_spread].tolist():
        # A pass refreshes its own lane and all smaller ones.
        refreshes = np.r_[all_fresh, work.end[sizes >= size]]
        found.append(_lane(size, work.start[sizes == size], refreshes, plan.makespan))
    return found


def count_curve(plan: Plan, work: Work, service: int) -> Curve:
    """Return a service's count, as a share of `FULL`, given its machine's work."""
    own = work.services[:, 0] == service
    every = plan.problem.shop.services[service].every
    resets = _resets(plan, work, service, work.services[own, 2], work.after_services[own])
    loads = plan.problem.shop.service_loads[service, plan.problem.jobs[work.job], work.step]
    curve = _meter_curve(work, loads, 0, resets, plan.makespan)
    for points in (curve.line, curve.passes):
        points[1] = (points[1] * (FULL / every)).round()
    return curve


def _meter_curve(
    work: Work, loads: Ints, start: int, resets: list[tuple[int, int, int]], until: int
) -> Curve:
    """Return the wear or a count, from the level `start` at time 0 to the time `until`.

    Each reset is the place of the operation after it, its time, and the level that it sets.
    """
    in_order = sorted(resets, key=lambda reset: reset[:2])
    places, moments, values = np.array(in_order, np.int64).reshape(-1, 3).T
    levels = replay(loads, start, places, values)

    # Each operation is a slope between two corners, and each reset a jump between two.
    times = np.insert(np.c_[work.start, work.end], places, np.c_[moments, moments], axis=0)
    slopes = np.c_[levels.at_operations, levels.at_operations + loads]
    heights = np.insert(slopes, places, np.c_[levels.at_resets, values], axis=0)
    # A reading in the midst of an operation shows at that one's end.
    rising_times = np.maximum.accumulate(np.r_[0, times.ravel(), until])
    line = np.array([rising_times, np.r_[start, heights.ravel(), levels.final]])
    return Curve(None, line, np.array([work.start, levels.at_operations]))


def points_within(points: Ints, start: int, end: int, most: int | None = MAX_BARS) -> Ints:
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
    plan: Plan, work: Work, service: int | None, ends: Ints, following: Ints
) -> list[tuple[int, int, int]]:
    """Return for `_meter_curve` the ends of the maintenance, and the readings."""
    readings = [reading for reading in plan.problem.readings if reading.service == service]
    return [
        *zip(following.tolist(), ends.tolist(), [0] * len(ends), strict=True),
        *((int(work.start.searchsorted(one.time)), one.time, one.value) for one in readings),
    ]


def _lane(size: int, uses: Ints, refreshes: Ints, until: int) -> Curve:
    """Return a lane's age, which rises with the time and falls to 0 at each refresh."""
    refreshes = np.sort(refreshes)
    next_refreshes = np.r_[refreshes[1:], max(until, refreshes[-1])]
    times = np.column_stack([refreshes, next_refreshes])
    ages = times - refreshes[:, None]
    ages_at_use = uses - refreshes[np.searchsorted(refreshes, uses, "right") - 1]
    return Curve(size, np.array([times.ravel(), ages.ravel()]), np.array([uses, ages_at_use]))
