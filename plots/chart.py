"""What a Gantt chart shows, as plain data. The picture, the text and the report all draw it.

Times are microseconds.
"""

from bisect import bisect_right
from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from ..shop import InputError, Plan, Shop
from ..shop.labels import label
from ..shop.units import SECOND, format_seconds
from .deterioration import Curve, Numbers, curves
from .palette import type_colours, type_order

Window = tuple[float, float]
SHOWN_JOBS = 300
"""Without a window, a chart ends with this many jobs. More would be thinner than a pixel."""
_MAX_BARS = 4_000


class Row(NamedTuple):
    """The bars of one step, or of maintenance.

    Attributes:
        label: The machine, and on the re-entrant one the pass.
        start, end: One for each bar.
        kind: Its job's type, or its action.
        number: Its job, or its place among the stops.
    """

    label: str
    start: Numbers
    end: Numbers
    kind: Numbers
    number: Numbers


@dataclass(frozen=True)
class Chart:
    """The part of a plan that lies in a time window.

    Attributes:
        plan: The whole plan.
        start, end: The window.
        steps: A row for each step of the route.
        stops: The row of maintenance.
        curves: Lane ages or wear. A shop without maintenance has none.
    """

    plan: Plan
    start: int
    end: int
    steps: list[Row]
    stops: Row
    curves: list[Curve]

    @property
    def shop(self) -> Shop:
        """The plan's shop."""
        return self.plan.problem.shop

    @property
    def caption(self) -> str:
        """The plan's main figures, and a warning if the chart shows only a part."""
        metrics = self.plan.metrics
        parts = [
            f"{metrics.jobs:,} job{'s' * (metrics.jobs != 1)}",
            f"makespan {_rounded(metrics.makespan)} s",
            f"OEE {metrics.oee:.1%}",
        ]
        if self.shop.maintenance.actions:
            time = _rounded(metrics.maintenance_time)
            parts.append(f"maintenance {metrics.maintenance_count:,} ×, {time} s")
        if self.start > 0 or self.end < metrics.makespan:
            parts.append(f"showing {_rounded(self.start)} to {_rounded(self.end)} s")
        return "  ·  ".join(parts)

    @property
    def quantity(self) -> str:
        """What the curves measure."""
        return "wear" if self.shop.maintenance.deterioration == "wear" else "lane age (s)"

    @property
    def ceiling(self) -> int:
        """The top of the curves' axis. A lane that no job needs may age far beyond it."""
        thresholds = [action.threshold for action in self.shop.maintenance.actions]
        highest = max(curve.line[1].max(initial=0) for curve in self.curves)
        used = max(curve.passes[1].max(initial=0) for curve in self.curves)
        return int(1.2 * max(min(highest, thresholds[-1]), thresholds[0], used)) + 1

    def curve_colour(self, curve: Curve) -> str:
        """Return the colour of the middle type among those that use the curve."""
        shop = self.shop
        types = [t for t in type_order(shop) if curve.size in (None, shop.types[t].size)]
        return type_colours(shop)[types[0 if curve.size is None else len(types) // 2]]


def make_chart(plan: Plan, window: Window | None = None, max_jobs: int = SHOWN_JOBS) -> Chart:
    """Return the chart of a window in seconds, or else of the first `max_jobs` jobs.

    Raises:
        InputError: The window is empty, or lies outside the plan.
    """
    shop = plan.problem.shop
    start, end = _limits(plan, window, max_jobs)
    begun = plan.maintenance[: bisect_right(plan.maintenance, end, key=lambda stop: stop.start)]
    actions, stop_starts, stop_ends = np.array(begun, np.int64).reshape(-1, 3).T
    steps = []
    for step, machine in enumerate(shop.route):
        name = label(shop.machines[machine])
        if machine == shop.reentrant:
            name += f", pass {step - machine + 1}"
        starts = plan.starts[: np.searchsorted(plan.starts[:, step], end, "right"), step]
        types = plan.problem.jobs[: len(starts)].astype(np.int64)
        steps.append(_row(name, starts, starts + shop.processing[types, step], types, start))
    stops = _row("maintenance", stop_starts, stop_ends, actions, start)
    shown = [
        Curve(size, _points(line, start, end, margin=1), _points(passes, start, end, margin=0))
        for size, line, passes in (curves(plan, stop_ends, end) if shop.maintenance.actions else [])
    ]
    return Chart(plan, start, end, steps, stops, shown)


def _limits(plan: Plan, window: Window | None, max_jobs: int) -> tuple[int, int]:
    if window is None:
        last = min(len(plan.problem), max_jobs) - 1
        time = plan.problem.shop.processing[plan.problem.jobs[last], -1]
        return 0, max(1, int(plan.starts[last, -1] + time))
    start, end = window
    if not (isfinite(start) and start < end):
        raise InputError(f"the window must run from a time to a later one, not {start} to {end}")
    length = max(plan.makespan, 1)
    if end <= 0 or start * SECOND >= length:
        raise InputError(
            f"the window {start:g} to {end:g} s lies outside the plan, which runs from 0 to "
            f"{format_seconds(plan.makespan)} s"
        )
    first = round(max(start, 0) * SECOND)
    return first, max(first + 1, round(min(end * SECOND, length)))


def _row(name: str, starts: Numbers, ends: Numbers, kinds: Numbers, since: int) -> Row:
    """Keep the bars from `since` on. If they are too many to tell apart, merge neighbours."""
    numbers = np.arange(np.searchsorted(ends, since), len(ends))
    if len(numbers) <= _MAX_BARS:
        return Row(name, starts[numbers], ends[numbers], kinds[numbers], numbers)
    firsts = numbers[:: -(-len(numbers) // _MAX_BARS)]
    busy = np.add.reduceat(ends - starts, firsts)
    return Row(name, starts[firsts], starts[firsts] + busy, kinds[firsts], firsts)


def _points(points: Numbers, start: int, end: int, margin: int) -> Numbers:
    """Keep the points in the window and `margin` beyond. If they are too many, keep the peaks."""
    first = max(int(np.searchsorted(points[0], start)) - margin, 0)
    points = points[:, first : np.searchsorted(points[0], end, "right") + margin]
    if points.shape[1] <= 4 * _MAX_BARS:
        return points
    groups = np.array_split(points, _MAX_BARS, axis=1)
    return np.column_stack([group[:, group[1].argmax()] for group in groups])


def _rounded(microseconds: int) -> str:
    if microseconds < 10 * SECOND:
        return format_seconds(microseconds)
    return f"{microseconds / SECOND:,.1f}"
