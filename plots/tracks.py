"""The rows of a plan's chart, each in its place.

Heights count downwards, and a row of operations is 1 high.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..shop import Plan
from ..shop.basics.labels import label
from ..shop.hours import spans
from ..shop.views.orders import PlannedOrders
from ..shop.views.work import Work, count_words, down_time, steps_of
from . import rows
from .deterioration import Curve, count_curve
from .rows import BarRow

Style = Literal[
    "closed", "down", "order", "late", "spare", "due", "release", "setup", "job", "stop", "service",
    "flaw",
]  # fmt: skip
Edges = tuple[float, float]
"""The heights of a top and a bottom."""
OVERDUE, SPOILED = 0, 1
"""The kinds of mark on a track of the style "flaw"."""
_MARGIN = 0.1
_BETWEEN_PASSES = 0.55  # Here a line joins the two passes of each job.
_THIN_ROW = 0.56  # The height of a row of orders, or of releases.
_SERVICE_ROW = 0.76


class Track(NamedTuple):
    """A row in its place.

    Attributes:
        style: What its bars are.
        row: The bars.
        middle, height: Where the middle of its bars lies, and how high they are.
        title: What stands beside it, or "" where it shares another's.
        across: The heights between which its machine's rows lie.
        level: For a service, its count, in millionths of that at which it is due.
    """

    style: Style
    row: BarRow
    middle: float
    height: float
    title: str = ""
    across: Edges = (0, 0)
    level: Curve | None = None

    @property
    def edges(self) -> Edges:
        """The heights of its bars' top and bottom."""
        return self.middle - self.height / 2, self.middle + self.height / 2


def lay_out(
    plan: Plan,
    orders: PlannedOrders,
    machines: Sequence[Work],
    window: tuple[int, int] = rows.ALWAYS,
) -> tuple[list[Track], float]:
    """Return the tracks in the order in which they are drawn, and the height of them all.

    Orders and releases get only the rows that they need within `window`.
    """
    tracks = []
    top = _MARGIN
    for place, row in enumerate(rows.order_rows(orders, window)):
        title = row.label if place == 0 else ""
        if orders.has_due.any():
            late, spare, due = rows.due_rows(orders, row, window)
            tracks.append(Track("order", row, top + 0.2, 0.34, title))
            tracks.append(Track("late", late, top + 0.41, 0.08))
            tracks.append(Track("spare", spare, top + 0.41, 0.03))
            tracks.append(Track("due", due, top + 0.41, 0.2))
        else:
            tracks.append(Track("order", row, top + _THIN_ROW / 2, 0.46, title))
        top += _THIN_ROW
    releases = rows.release_row(plan)
    if len(releases.within(*window, most=None).start):
        tracks.append(Track("release", releases, top + _THIN_ROW / 2, 0.36, releases.label))
        top += _THIN_ROW
    for work in machines:
        own, bottom = _machine_tracks(plan, work, top)
        shades = _shades(plan, work, (top + bottom) / 2, bottom - top)
        tracks += [track._replace(across=(top, bottom)) for track in (*shades, *own)]
        top = bottom
    return tracks, top + _MARGIN


def _machine_tracks(plan: Plan, work: Work, top: float) -> tuple[list[Track], float]:
    """Return a machine's tracks from `top` down, and the height at which they end."""
    shop = plan.problem.shop
    tracks: list[Track] = []
    for step in steps_of(shop, work.machine):
        if tracks:
            top += _BETWEEN_PASSES
        operations, setups = rows.step_rows(plan, work, step)
        tracks.append(Track("setup", setups, top + 0.5, 0.26))
        tracks.append(Track("job", operations, top + 0.5, 0.74, operations.label))
        flaws = _flaws(plan, step, operations.label)
        if len(flaws.start):
            tracks.append(Track("flaw", flaws, top + 0.13, 0.26))
        top += 1
    if work.machine == shop.reentrant and shop.maintenance.actions:
        stops = rows.stop_row(plan)
        tracks.append(Track("stop", stops, top + 0.5, 0.74, stops.label))
        top += 1
    for index, service in enumerate(shop.services):
        if service.machine == shop.machines[work.machine]:
            runs = work.services[work.services[:, 0] == index]
            row = rows.span_row(label(service.machine), runs[:, 1:], index)
            title = f"{label(service.name, 20)}, every {count_words(service, service.every)}"
            level = count_curve(plan, work, index)
            tracks.append(Track("service", row, top + _SERVICE_ROW / 2, 0.56, title, level=level))
            top += _SERVICE_ROW
    return tracks, top


def _shades(plan: Plan, work: Work, middle: float, height: float) -> Iterator[Track]:
    """Yield the shades behind a machine's rows, for when it is closed and when it is down."""
    name = label(plan.problem.shop.machines[work.machine])
    down = down_time(plan, work.machine)
    closed = spans.outside(spans.either(work.open, down), 0, plan.makespan)
    if len(closed):
        yield Track("closed", rows.span_row(name, closed), middle, height)
    if len(down):
        yield Track("down", rows.span_row(name, down), middle, height)


def _flaws(plan: Plan, step: int, name: str) -> BarRow:
    """Return the marks on the middles of one step's operations.

    A job that waited too long is marked where it arrives, and a spoiled one on its last pass.
    """
    table = plan.operation_table
    overdue = [job for job, before in plan.overdue if table.next_step(job, before) == step]
    is_last_pass = step == plan.problem.shop.reentrant + 1
    spoiled = list(plan.spoiled) if is_last_pass else []
    jobs = np.array(overdue + spoiled, np.int64)
    middles = (table.starts[jobs, step] + table.end(jobs, step)) // 2
    kinds = np.repeat([OVERDUE, SPOILED], [len(overdue), len(spoiled)])
    return rows.mark_row(name, middles, jobs, kinds)
