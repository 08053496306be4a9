"""The bars of a plan: its operations, setups, maintenance and orders. Times are microseconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..shop import Plan
from ..shop.basics.arrays import Flags, Ints
from ..shop.basics.limits import NEVER
from ..shop.hours.spans import Spans
from ..shop.plans.sequence import stop_table
from ..shop.views.orders import PlannedOrders
from ..shop.views.work import Work, place_name
from .folds import Folds

ALWAYS = -1, NEVER
"""A window that holds any plan."""
MAX_BARS = 4_000
"""More bars than this in one row of a picture cannot be told apart."""
_MOST_ORDER_ROWS = 4
"""The rows that orders without due dates may take."""
_MOST_DUE_ROWS = 36
"""The rows that orders with due dates may take. Up to this many get a row each."""
_LEAST_SHARED_DUE_ROWS = 12
"""More orders share at least this many rows, to leave room for their texts and due dates."""


class BarRow(NamedTuple):
    """Bars that follow each other in time.

    Attributes:
        label: What they are on: the machine, and on the re-entrant one the pass.
        start, end: The times of each bar.
        kind: Each bar's job type, or its action or service.
        number: Each bar's job, or its order's first job, or its place in the row.
    """

    label: str
    start: Ints
    end: Ints
    kind: Ints
    number: Ints

    def pick(self, bars: slice | NDArray[np.integer] | Flags) -> "BarRow":
        """Return some of the bars."""
        return BarRow(
            self.label, self.start[bars], self.end[bars], self.kind[bars], self.number[bars]
        )

    def within(
        self, start: int, end: int, most: int | None = MAX_BARS, folds: Folds | None = None
    ) -> "BarRow":
        """Keep the bars that touch a window. If they are more than `most`, merge neighbours."""
        row = self.pick(slice(self.end.searchsorted(start), self.start.searchsorted(end, "right")))
        if most is None or len(row.start) <= most:
            return row
        # The window is cut into `most` slots, and the bars that start in one become one bar as long
        # as all of them. Going by time and not by count moves no bar across a pause.
        place = (folds or Folds()).place
        left, right = place([start, end])
        slot_width = (right - left) // most + 1
        slots = (place(row.start.clip(start)) - left) // slot_width
        firsts = np.flatnonzero(np.diff(slots, prepend=-1))
        merged = row.pick(firsts)
        return merged._replace(end=merged.start + np.add.reduceat(row.end - row.start, firsts))


def step_rows(plan: Plan, work: Work, step: int) -> tuple[BarRow, BarRow]:
    """Return the operations of one step, and their setups, from the work of its machine."""
    name = place_name(plan.problem.shop, step)
    types = plan.problem.jobs[work.job].astype(np.int64)
    operations = BarRow(name, work.start, work.end, types, work.job)
    parts = work.setup_parts
    setups = BarRow(name, parts.start, parts.end, types[parts.place], work.job[parts.place])
    return operations.pick(work.step == step), setups.pick(work.step[parts.place] == step)


def stop_row(plan: Plan) -> BarRow:
    """Return the maintenance policy's actions."""
    actions, starts, ends = stop_table(plan).T
    return BarRow("maintenance", starts, ends, actions, np.arange(len(actions)))


def span_row(label: str, spans: Spans, kind: int = 0) -> BarRow:
    """Return a bar for each span of time."""
    return BarRow(label, spans[:, 0], spans[:, 1], np.full(len(spans), kind), np.arange(len(spans)))


def mark_row(label: str, times: Ints, jobs: Ints, kinds: Ints | int = 0) -> BarRow:
    """Return a bar of no length at each time."""
    marks = BarRow(label, times, times, np.broadcast_to(kinds, len(jobs)), jobs)
    return marks.pick(times.argsort(kind="stable"))


def order_rows(orders: PlannedOrders, window: tuple[int, int] = ALWAYS) -> list[BarRow]:
    """Return a bar for each order in a window, from its first start to its last end, in rows.

    Without due dates there are none where each job has a name of its own, or where too many
    orders are under way at once. With them, such orders are only marked where they end.
    """
    shown = np.array([bool(name) for name in orders.names]) | orders.has_due
    shown &= (orders.finish > window[0]) & (np.minimum(orders.start, orders.due) <= window[1])
    if not shown.any():
        return []
    bars = BarRow("orders", orders.start, orders.finish, np.zeros_like(orders.first), orders.first)
    bars = bars.pick(shown)
    bars = bars.pick(bars.end.argsort(kind="stable"))
    count = len(bars.start)
    if orders.has_due.any():
        least = count if count <= _MOST_DUE_ROWS else _LEAST_SHARED_DUE_ROWS
        rows = _fewest_rows(bars, least, _MOST_DUE_ROWS)
        if rows == 0:
            rows = least
            bars = bars._replace(start=bars.end)
    elif orders.jobs.max() > 1:
        rows = _fewest_rows(bars, 1, min(count, _MOST_ORDER_ROWS))
    else:
        rows = 0
    return [bars.pick(slice(place, None, rows)) for place in range(rows)]


def _fewest_rows(bars: BarRow, least: int, most: int) -> int:
    """Return into how few rows the bars can be dealt in turn without overlapping, or else 0."""
    for rows in range(least, most + 1):
        if (bars.start[rows:] >= bars.end[:-rows]).all():
            return rows
    return 0


def due_rows(
    orders: PlannedOrders, row: BarRow, window: tuple[int, int] = ALWAYS
) -> tuple[BarRow, BarRow, BarRow]:
    """Return for a row of orders the time that each is late, has to spare, and its due date.

    The first two join an order to its due date, which is of the kind 1 if it is missed. An order
    owns its row from its start to the next one's, and a due date elsewhere is left out.
    """
    due = orders.due[orders.first.searchsorted(row.number)]
    owned_from = np.r_[-NEVER, row.start[1:]]
    owned_to = np.r_[row.start[1:], min(window[1], orders.finish.max()) + 1]
    is_late = due < row.end
    is_marked = (due >= owned_from) & (is_late | (due < owned_to))
    late = row._replace(start=np.maximum(due, owned_from).clip(0)).pick(is_late)
    spare = row._replace(start=row.end, end=due).pick(is_marked & ~is_late)
    kinds = is_late[is_marked].astype(np.int64)
    marks = mark_row("due", due[is_marked], row.number[is_marked], kinds)
    return late, spare, marks


def release_row(plan: Plan) -> BarRow:
    """Return a bar of no length at each release time above 0, with the first job that has it."""
    release = np.zeros(0, np.int64) if plan.problem.release is None else plan.problem.release
    if plan.history is not None:  # The mark on a spoiled job already shows its remake's release.
        release = release[: len(plan.problem) - len(plan.history.remakes)]
    times, jobs = np.unique(release, return_index=True)
    return mark_row("release", times, jobs).pick(times > 0)
