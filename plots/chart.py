"""What a Gantt chart shows, as plain data. The picture, the page, the text and the report draw it.

Times are microseconds. Heights count downwards, and a row of operations is 1 high.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from reprlib import repr as short

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..shop import InputError, Plan, Shop
from ..shop.basics.clock import Start
from ..shop.basics.labels import counted, label
from ..shop.basics.quantities import MINUTE, SECOND, format_duration
from ..shop.hours import spans
from ..shop.views.orders import PlannedOrders, plan_orders
from ..shop.views.wall import Clock, hours, plan_clock, start_of
from ..shop.views.work import Work, all_work
from . import palette
from .folds import Folds
from .gauges import Gauge, gauges
from .rows import ALWAYS, MAX_BARS, BarRow, stop_row
from .tracks import Edges, Style, Track, lay_out
from .window import SHOWN_JOBS, Window, clipped, extent, first_start, opening

_FOLD_LABELS = 0.35  # the height of the lowest row, which holds the lengths of the folds
_FIXED_COLOURS: dict[Style, list[str]] = {
    "closed": [palette.CLOSED],
    "down": [palette.DOWN],
    "order": [palette.ORDER],
    "late": [palette.NOW],
    "spare": [palette.INK],
    "due": [palette.INK, palette.NOW],
    "release": [palette.INK],
    "flaw": [palette.NOW, palette.NOW],
}


@dataclass(frozen=True)
class ChartLayout:
    """What all windows of one plan share.

    Attributes:
        orders, machines: The plan's orders, and each machine's work.
        tracks: The rows of bars over the whole plan, each in its place.
        depth: The height of all the rows together.
        folds: The long pauses, such as nights, that are drawn narrow.
    """

    orders: PlannedOrders
    machines: list[Work]
    tracks: list[Track]
    depth: float
    folds: Folds


@dataclass(frozen=True)
class Chart:
    """The part of a plan that lies in a time window.

    Attributes:
        plan: The whole plan.
        layout: All its rows, and the nights that are folded away.
        start, end: The window.
        clock: The wall clock, if times are to be shown on it.
        most: The bars in a row past which neighbours are merged. None keeps them all.
    """

    plan: Plan
    layout: ChartLayout
    start: int
    end: int
    clock: Clock | None = None
    most: int | None = MAX_BARS

    @property
    def shop(self) -> Shop:
        """The plan's shop."""
        return self.plan.problem.shop

    @cached_property
    def is_partial(self) -> bool:
        """Whether some of the plan lies outside the window."""
        return self.start > first_start(self.plan) or self.end < self.plan.makespan

    def across(self, times: ArrayLike) -> NDArray[np.float64]:
        """Return where times lie, from 0 at the window's start to 1 at its end."""
        place = self.layout.folds.place
        left, right = place([self.start, self.end])
        shares: NDArray[np.float64] = (place(times) - left) / (right - left)
        return shares

    @cached_property
    def tracks(self) -> list[Track]:
        """All rows from the top: orders, releases, and then each machine's."""
        return list(map(self._cut, self.layout.tracks))

    @property
    def steps(self) -> list[BarRow]:
        """A row of operations for each step of the route."""
        return [track.row for track in self.tracks if track.style == "job"]

    @cached_property
    def stops(self) -> BarRow:
        """The row of the maintenance policy's actions."""
        return stop_row(self.plan).within(self.start, self.end, most=None)

    @cached_property
    def gauges(self) -> list[Gauge]:
        """The panels of curves, such as the wear."""
        window, folds = (self.start, self.end), self.layout.folds
        return [
            gauge._replace(traces=[one.within(*window, self.most, folds) for one in gauge.traces])
            for gauge in gauges(self.plan, self.layout.machines[self.shop.reentrant], window)
        ]

    @property
    def passes(self) -> list[Track]:
        """The tracks of the first and the last passes or, without a loop, the last machine's."""
        steps = [track for track in self.tracks if track.style == "job"]
        return steps[self.shop.reentrant : self.shop.reentrant + 2]

    @property
    def shaded(self) -> Edges:
        """The heights between which the re-entrant machine's tracks lie."""
        return self.passes[0].across if self.shop.has_loop else (0, 0)

    def whole(self, most: int | None) -> "Chart":
        """Return the chart of the whole plan, with at most `most` bars in a row."""
        begin, end = extent(self.plan)
        return replace(self, start=min(begin, self.start), end=end, most=most)

    def cropped(self) -> "Chart":
        """Return it without the rows that only another window needs, for a picture."""
        layout, window = self.layout, (self.start, self.end)
        cropped = _layout(self.plan, layout.orders, layout.machines, layout.folds, window)
        return replace(self, layout=cropped)

    @cached_property
    def strip(self) -> list[Track]:
        """The re-entrant machine alone, in a height of 3: its passes, and its maintenance."""
        passes = [Track("job", one.row, place + 0.5, 0.74) for place, one in enumerate(self.passes)]
        return [*passes, Track("stop", self.stops, 2.5, 0.74, across=(0, 3))]

    def colours(self, style: Style) -> list[str]:
        """Return the colour of each kind of bar in a style."""
        if style == "stop":
            return palette.action_colours(self.shop)
        if style == "job":
            return palette.type_colours(self.shop)
        if style == "setup":
            return [palette.SETUP] * len(self.shop.types)
        if style == "service":
            return [palette.SERVICE] * len(self.shop.services)
        return _FIXED_COLOURS[style]

    def job_name(self, job: int) -> str:
        """Return what stands on a job's bars: its name, or else its number."""
        names = self.plan.problem.names
        return label(names[job], 60) if names and names[job] else str(job)

    def order_texts(self, job: int) -> tuple[str, str]:
        """Return the name of the order that begins with a job, and its due date and lateness."""
        orders = self.layout.orders
        order = int(orders.first.searchsorted(job))
        return orders.title(order), orders.verdict(order, self.clock)

    @cached_property
    def figures(self) -> str:
        """The plan's main figures."""
        plan, metrics = self.plan, self.plan.metrics
        parts = [counted(metrics.jobs, "job"), f"makespan {format_duration(metrics.makespan)}"]
        if self.shop.has_calendar:
            parts.append(f"working time {hours(metrics.working_time)}")
        if plan.history is not None:
            parts.append(f"simulated, {metrics.spoiled:,} spoiled")
        parts.append(f"OEE {metrics.oee:.1%}")
        stop_lengths = [end - start for _, start, end in (*plan.maintenance, *plan.services)]
        if stop_lengths:
            total = format_duration(sum(stop_lengths))
            parts.append(f"maintenance {len(stop_lengths):,} ×, {total}")
        elif self.shop.maintenance.actions:
            is_left_out = plan.mode == "none"
            parts.append("planned without maintenance" if is_left_out else "no maintenance is due")
        if headline := self.layout.orders.headline:
            parts.append(headline)
        return "  ·  ".join(parts)

    @property
    def period(self) -> str:
        """The window in words. Its end leaves out a date that it shares with its start."""
        start, end = self._edge_words(self.start), self._edge_words(self.end)
        if start == end:
            return f"{format_duration(self.end - self.start)} at {start}"
        if self.clock:
            date = start.split()[0]
            end = end.removeprefix(f"{date} ")
        return f"{start} to {end}"

    def _edge_words(self, time: int) -> str:
        if self.clock is None:
            return format_duration(time) if time else "0"
        step = MINUTE if self.end - self.start > 10 * MINUTE else SECOND
        date, time_of_day = self.clock.read(time, step)
        return f"{date} {time_of_day}{self.clock.hint(time)}"

    @property
    def caption(self) -> str:
        """The figures, and a warning if the chart shows only a part."""
        return f"{self.figures}  ·  showing {self.period}" if self.is_partial else self.figures

    @property
    def shows_now(self) -> bool:
        """Whether the plan was replanned at a time within the window."""
        return self.plan.now != 0 and self.start <= self.plan.now <= self.end

    def types_shown(self) -> list[int]:
        """Return the types that have a bar in the window, from the one with the most."""
        counts = np.bincount(np.concatenate([row.kind for row in self.steps]))
        return sorted(np.flatnonzero(counts).tolist(), key=lambda index: -counts[index])

    def _cut(self, track: Track) -> Track:
        """Return the part of a track that lies in the window."""
        # Merging would hide a rare, heavy action, or a late order.
        most = None if track.style in ("stop", "due", "flaw") else self.most
        row = track.row.within(self.start, self.end, most, self.layout.folds)
        level = track.level.within(self.start, self.end, self.most) if track.level else None
        return track._replace(row=row, level=level)


def make_chart(
    plan: Plan,
    window: Window | None = None,
    max_jobs: int = SHOWN_JOBS,
    *,
    start: Start | None = None,
) -> Chart:
    """Return the chart of a window, or else of `max_jobs` jobs from the plan's "now" on.

    It shows clock times if the plan has a start, or is given one.

    Raises:
        InputError: The window is empty, or lies outside the plan, or the start is no date.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"a chart needs a Plan, from solve or load_plan, not {short(plan)}")
    time_0 = start_of(plan.problem, start)
    limits = opening(plan, max_jobs) if window is None else clipped(plan, window, time_0)
    machines = all_work(plan)
    layout = _layout(plan, plan_orders(plan), machines, _folds(plan, machines), ALWAYS)
    return Chart(plan, layout, *limits, plan_clock(plan, time_0))


def _layout(
    plan: Plan, orders: PlannedOrders, machines: list[Work], folds: Folds, window: tuple[int, int]
) -> ChartLayout:
    tracks, depth = lay_out(plan, orders, machines, window)
    if len(folds.within(*window)):
        depth += _FOLD_LABELS
    return ChartLayout(orders, machines, tracks, depth, folds)


def _folds(plan: Plan, machines: list[Work]) -> Folds:
    """Fold the long times in which no machine works, and one is closed or the line is empty."""
    begin, end = first_start(plan), plan.makespan
    table = plan.operation_table
    line_empty = spans.outside(spans.covered(table.job_starts, table.job_ends), begin, end)
    closed = [spans.outside(work.open, begin, end) for work in machines]
    working = spans.either(*(work.occupied for work in machines))
    still = spans.both(spans.either(line_empty, *closed), spans.outside(working, begin, end))
    return Folds.of(still, end - begin)
