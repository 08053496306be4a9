"""The bars of a plan: its operations, setups, maintenance and orders. Times are microseconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..shop import Plan
from ..shop.basics.limits import NEVER
from ..shop.hours.spans import Spans
from ..shop.plans.sequence import stop_table
from ..shop.views.orders import PlannedOrders
from ..shop.views.work import Work, place_name
from .folds import Folds

Numbers = NDArray[np.int64]
ALWAYS = -1, NEVER
"""A window that holds any plan."""
MAX_BARS = 4_000
"""More bars than this in one row of a picture cannot be told apart."""
_ORDER_ROWS, _DUE_ROWS, _MOST_DUE_ROWS = 4, 12, 36


class Row(NamedTuple):
    """Bars that follow each other in time.

    Attributes:
        label: What they are on: the machine, and on the re-entrant one the pass.
        start, end: One for each bar.
        kind: Its job's type, or its action or service.
        number: Its job, or its order's first job, or its place in the row.
    """

    label: str
    start: Numbers
    end: Numbers
    kind: Numbers
    number: Numbers

    def pick(self, bars: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Row":
        """Return some of the bars."""
        return Row(self.label, self.start[bars], self.end[bars], self.kind[bars], self.number[bars])

    def within(
        self, start: int, end: int, most: int | None = MAX_BARS, folds: Folds | None = None
    ) -> "Row":
        """Keep the bars that touch a window. If they are more than `most`, merge neighbours."""
        row = self.pick(slice(self.end.searchsorted(start), self.start.searchsorted(end, "right")))
        if most is None or len(row.start) <= most:
            return row
        # By time and not by count, so that no bar is moved across a pause.
        places = (folds or Folds()).place(np.r_[start, row.start.clip(start), end])
        slots = (places[1:-1] - places[0]) // ((places[-1] - places[0]) // most + 1)
        firsts = np.flatnonzero(np.diff(slots, prepend=-1))
        merged = row.pick(firsts)
        return merged._replace(end=merged.start + np.add.reduceat(row.end - row.start, firsts))


def step_rows(plan: Plan, work: Work, step: int) -> tuple[Row, Row]:
    """Return the operations of one step, and their setups, from the work of its machine."""
    name, types = place_name(plan.problem.shop, step), plan.problem.jobs[work.job].astype(np.int64)
    before, starts, ends = work.setup_parts
    setups = Row(name, starts, ends, types[before], work.job[before])
    operations = Row(name, work.start, work.end, types, work.job)
    return operations.pick(work.step == step), setups.pick(work.step[before] == step)


def stop_row(plan: Plan) -> Row:
    """Return the maintenance policy's actions."""
    actions, starts, ends = stop_table(plan).T
    return Row("maintenance", starts, ends, actions, np.arange(len(actions)))


def span_row(label: str, spans: Spans, kind: int = 0) -> Row:
    """Return a bar for each stretch of time."""
    return Row(label, spans[:, 0], spans[:, 1], np.full(len(spans), kind), np.arange(len(spans)))


def mark_row(label: str, times: Numbers, jobs: Numbers, kinds: Numbers | int = 0) -> Row:
    """Return a bar of no length at each time."""
    return Row(label, times, times, kinds + 0 * jobs, jobs).pick(times.argsort(kind="stable"))


def order_rows(orders: PlannedOrders, window: tuple[int, int] = ALWAYS) -> list[Row]:
    """Return a bar for each order in a window, from its first start to its last end, in rows.

    Without due dates there are none where each job has a name of its own, or where too many
    orders are under way at once. With them, such orders are only marked where they end.
    """
    shown = np.array([bool(name) for name in orders.names]) | orders.has_due
    shown &= (orders.finish > window[0]) & (np.minimum(orders.start, orders.due) <= window[1])
    if not shown.any():
        return []
    bars = Row("orders", orders.start, orders.finish, np.zeros_like(orders.first), orders.first)
    bars = bars.pick(shown)
    bars, count = bars.pick(bars.end.argsort(kind="stable")), int(shown.sum())
    if not orders.has_due.any():
        choices = range(1, (min(count, _ORDER_ROWS) if orders.jobs.max() > 1 else 0) + 1)
    else:  # Each has a line of text and a line to its due date, which need room.
        choices = range(count if count <= _MOST_DUE_ROWS else _DUE_ROWS, _MOST_DUE_ROWS + 1)
    rows = next((rows for rows in choices if (bars.start[rows:] >= bars.end[:-rows]).all()), 0)
    if not rows and orders.has_due.any():
        rows, bars = choices[0], bars._replace(start=bars.end)
    return [bars.pick(slice(place, None, rows)) for place in range(rows)]


def due_rows(
    orders: PlannedOrders, row: Row, window: tuple[int, int] = ALWAYS
) -> tuple[Row, Row, Row]:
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
    marks = mark_row("due", due[is_marked], row.number[is_marked], is_late[is_marked] * 1)
    return late, spare, marks


def release_row(plan: Plan) -> Row:
    """Return a bar of no length at each release time above 0, with the first job that has it."""
    release = np.zeros(0, np.int64) if plan.problem.release is None else plan.problem.release
    if plan.history is not None:  # A remake's is where the mark of its spoiled job is.
        release = release[: len(plan.problem) - len(plan.history.remakes)]
    times, jobs = np.unique(release, return_index=True)
    return mark_row("release", times, jobs).pick(times > 0)
