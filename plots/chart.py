"""What a Gantt chart shows, as plain data. The picture, the page, the text and the report draw it.

Times are microseconds. Heights count downwards, and a row of operations is 1 high.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from reprlib import repr as short
from typing import Literal, NamedTuple

import numpy as np

from ..shop import InputError, Plan, Shop
from ..shop.clock import Start, clock_time, parse_start
from ..shop.labels import counted, label
from ..shop.units import MINUTE, SECOND, format_duration
from . import palette, rows
from .axis import UNITS, Clock, unit_for
from .deterioration import Curve, curves
from .rows import MAX_BARS, Row
from .window import SHOWN_JOBS, Window, clipped, extent, first_start, opening

__all__ = ["SHOWN_JOBS", "Band", "Chart", "Row", "Style", "Track", "Window", "make_chart"]

Style = Literal["job", "setup", "stop", "order", "release"]
_THICKNESS: dict[Style, float] = {
    "job": 0.74,
    "setup": 0.26,
    "stop": 0.74,
    "order": 0.46,
    "release": 0.36,
}
_LOOP = 0.55  # between the two passes, where a line joins each job's
_MARGIN = 0.1


class Track(NamedTuple):
    """A row in its place.

    Attributes:
        style: What its bars are.
        row: The bars.
        middle: Its height in the chart.
        title: What stands beside it, or "" where it shares another's.
    """

    style: Style
    row: Row
    middle: float
    title: str = ""

    @property
    def edges(self) -> tuple[float, float]:
        """The heights of its bars' top and bottom."""
        half = _THICKNESS[self.style] / 2
        return self.middle - half, self.middle + half


class Band(NamedTuple):
    """The values of a curve that call for one action."""

    name: str
    colour: str
    low: int
    high: int


@dataclass(frozen=True)
class Chart:
    """The part of a plan that lies in a time window.

    Attributes:
        plan: The whole plan.
        start, end: The window.
        clock: The wall clock, if times are to be shown on it.
        most: The bars in a row past which neighbours are merged. None keeps them all.
    """

    plan: Plan
    start: int
    end: int
    clock: Clock | None = None
    most: int | None = MAX_BARS

    @property
    def shop(self) -> Shop:
        """The plan's shop."""
        return self.plan.problem.shop

    @property
    def is_partial(self) -> bool:
        """Whether some of the plan lies outside the window."""
        return self.start > first_start(self.plan) or self.end < self.plan.makespan

    @cached_property
    def steps(self) -> list[Row]:
        """A row of operations for each step of the route."""
        return [self._cut(rows.step_row(self.plan, step)) for step in range(self.shop.steps)]

    @cached_property
    def stops(self) -> Row:
        """The row of maintenance. It is never merged, which would hide a rare, heavy action."""
        return rows.stop_row(self.plan).within(self.start, self.end, None)

    @cached_property
    def curves(self) -> list[Curve]:
        """Lane ages or wear. A shop without maintenance has none."""
        if not self.shop.maintenance.actions:
            return []
        whole = curves(self.plan, rows.stop_row(self.plan).end, self.end)
        return [curve.within(self.start, self.end, self.most) for curve in whole]

    @cached_property
    def tracks(self) -> list[Track]:
        """All rows from the top: orders, releases, and then the steps with their setups."""
        tracks, top, first = [], _MARGIN, self.shop.reentrant
        for place, row in enumerate(rows.order_rows(self.plan)):
            tracks.append(Track("order", self._cut(row), top + 0.28, row.label * (place == 0)))
            top += 0.56
        if len((releases := rows.release_row(self.plan)).start):
            tracks.append(Track("release", self._cut(releases), top + 0.28, releases.label))
            top += 0.56
        for step, setups in enumerate(rows.setup_rows(self.plan)):
            tracks.append(Track("setup", self._cut(setups), top + 0.5))
            tracks.append(Track("job", self.steps[step], top + 0.5, setups.label))
            top += 1 + _LOOP * (step == first)
            if step == first + 1 and self.shop.maintenance.actions:
                tracks.append(Track("stop", self.stops, top + 0.5, self.stops.label))
                top += 1
        return tracks

    @property
    def depth(self) -> float:
        """The height of all tracks."""
        return self.tracks[-1].middle + 0.5 + _MARGIN

    @property
    def passes(self) -> list[Track]:
        """The tracks of the first and the second passes."""
        return [track for track in self.tracks if track.style == "job"][self.shop.reentrant :][:2]

    @property
    def shaded(self) -> tuple[float, float]:
        """The heights between which the re-entrant machine's tracks lie."""
        first, second = self.passes
        return first.middle - 0.5, second.middle + 0.5 + bool(self.shop.maintenance.actions)

    def whole(self, most: int | None) -> "Chart":
        """Return the chart of the whole plan, with at most `most` bars in a row."""
        begin, end = extent(self.plan)
        return replace(self, start=min(begin, self.start), end=end, most=most)

    @cached_property
    def strip(self) -> list[Track]:
        """The re-entrant machine alone, in a height of 3: its two passes, and its maintenance."""
        first = self.shop.reentrant
        passes = [self._cut(rows.step_row(self.plan, step)) for step in (first, first + 1)]
        tracks = [Track("job", row, place + 0.5) for place, row in enumerate(passes)]
        return [*tracks, Track("stop", self.stops, 2.5)]

    def colours(self, style: Style) -> list[str]:
        """Return the colour of each kind of bar in a style."""
        if style == "stop":
            return palette.action_colours(self.shop)
        if style == "job":
            return palette.type_colours(self.shop)
        plain = {"setup": palette.SETUP, "order": palette.ORDER, "release": palette.INK}[style]
        return [plain] * len(self.shop.types)

    def job_name(self, job: int) -> str:
        """Return what stands on a job's bars: its name, or else its number."""
        names = self.plan.problem.names
        return label(names[job], 60) if names and names[job] else str(job)

    @property
    def figures(self) -> str:
        """The plan's main figures."""
        metrics = self.plan.metrics
        parts = [
            counted(metrics.jobs, "job"),
            f"makespan {format_duration(metrics.makespan)}",
            f"OEE {metrics.oee:.1%}",
        ]
        if self.plan.maintenance:
            time = format_duration(metrics.maintenance_time)
            parts.append(f"maintenance {metrics.maintenance_count:,} ×, {time}")
        elif self.shop.maintenance.actions:
            is_left_out = self.plan.mode == "none"
            parts.append("planned without maintenance" if is_left_out else "no maintenance is due")
        return "  ·  ".join(parts)

    @property
    def period(self) -> str:
        """The window in words."""
        ends = [format_duration(time) if time else "0" for time in (self.start, self.end)]
        if self.clock:
            step = MINUTE if self.end - self.start > 10 * MINUTE else SECOND
            ends = [" ".join(self.clock.read(time, step)) for time in (self.start, self.end)]
        if ends[0] == ends[1]:
            return f"{format_duration(self.end - self.start)} at {ends[0]}"
        date = ends[0].split()[0] + " " if self.clock else ""
        return f"{ends[0]} to {ends[1].removeprefix(date)}"

    @property
    def caption(self) -> str:
        """The figures, and a warning if the chart shows only a part."""
        return self.figures + f"  ·  showing {self.period}" * self.is_partial

    @property
    def quantity(self) -> str:
        """What the curves measure, with its unit."""
        return "wear" if self.shop.maintenance.wears else f"lane age ({unit_for(self.ceiling)})"

    @property
    def curve_unit(self) -> int:
        """The value of a curve that counts as 1 on its axis."""
        return SECOND if self.shop.maintenance.wears else UNITS[unit_for(self.ceiling)]

    @cached_property
    def ceiling(self) -> int:
        """The top of the curves' axis. A lane that no job needs may age far beyond it."""
        thresholds = [action.threshold for action in self.shop.maintenance.actions]
        highest = max(curve.line[1].max(initial=0) for curve in self.curves)
        used = max(curve.passes[1].max(initial=0) for curve in self.curves)
        top = highest if self.shop.maintenance.wears else max(min(highest, thresholds[-1]), used)
        return int(1.2 * max(top, thresholds[0])) + 1

    @property
    def bands(self) -> list[Band]:
        """The bands that reach under the ceiling."""
        actions = self.shop.maintenance.actions
        tops = [action.threshold for action in actions[1:]] + [self.ceiling]
        return [
            Band(label(action.name, 16), colour, action.threshold, min(top, self.ceiling))
            for action, top, colour in zip(actions, tops, self.colours("stop"), strict=True)
            if action.threshold < self.ceiling
        ]

    def curve_colour(self, curve: Curve) -> str:
        """Return the colour of the middle type among those that use a lane. Wear has ink."""
        shop = self.shop
        types = [t for t in palette.type_order(shop) if shop.types[t].size == curve.size]
        return palette.type_colours(shop)[types[len(types) // 2]] if types else palette.INK

    def types_shown(self) -> list[int]:
        """Return the types that have a bar in the window, from the one with the most."""
        counts = np.bincount(np.concatenate([row.kind for row in self.steps]))
        return sorted(np.flatnonzero(counts).tolist(), key=lambda index: -counts[index])

    def _cut(self, row: Row) -> Row:
        return row.within(self.start, self.end, self.most)


def make_chart(
    plan: Plan,
    window: Window | None = None,
    max_jobs: int = SHOWN_JOBS,
    *,
    start: Start | None = None,
) -> Chart:
    """Return the chart of a window, or else of `max_jobs` jobs from the plan's "now" on.

    With `start`, the date and time of the plan's time 0, it shows clock times.

    Raises:
        InputError: The window is empty, or lies outside the plan, or the start is no date.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"a chart needs a Plan, from solve or load_plan, not {short(plan)}")
    time_0 = None if start is None else parse_start(start)
    limits = opening(plan, max_jobs) if window is None else clipped(plan, window, time_0)
    if time_0 is None:
        return Chart(plan, *limits)
    clock_time(time_0, plan.makespan)  # It raises if no calendar reaches that far.
    return Chart(plan, *limits, Clock.at(time_0, limits[0]))
