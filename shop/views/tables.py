"""A plan as tables for people: all its work in time order, its orders, and its stops."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..clock import Start, clock_time, parse_start
from ..labels import WORK_HEADS
from ..sequence import machine_order, setups_before, stop_table
from ..timetable import Timetable
from ..units import SECOND

Ints = NDArray[np.int64]
Row = tuple[Any, ...]

MOMENTS = ("release", "start", "end", "finish")
"""The columns that count from time 0, and so can be clock times."""
DURATIONS = ("setup", "duration")
_ROWS_AT_ONCE = 2**14


class Table(NamedTuple):
    """Rows that can be read once. Times are microseconds, and an empty cell is None."""

    heads: tuple[str, ...]
    rows: Iterator[Row]


def work_table(plan: Timetable) -> Table:
    """Return a row for each operation and each maintenance action, in time order."""
    return Table(WORK_HEADS, _work_rows(plan))


def _work_rows(plan: Timetable) -> Iterator[Row]:
    problem, shop, stops = plan.problem, plan.problem.shop, stop_table(plan)
    starts = np.concatenate((plan.starts.ravel(), stops[:, 1]))
    ends = np.concatenate((plan.ends.ravel(), stops[:, 2]))
    setups = np.concatenate((setups_before(plan).ravel(), np.zeros(len(stops), np.int64)))
    order, operations = np.lexsort((_tie_breaks(plan), starts)), plan.starts.size
    passes = {shop.reentrant: 1, shop.reentrant + 1: 2}
    for first in range(0, len(order), _ROWS_AT_ONCE):
        at = order[first : first + _ROWS_AT_ONCE]
        for row, start, end, setup in np.c_[at, starts[at], ends[at], setups[at]].tolist():
            if row >= operations:
                action = shop.maintenance.actions[stops[row - operations, 0]].name
                yield (
                    None,
                    None,
                    None,
                    shop.machines[shop.reentrant],
                    None,
                    action,
                    start,
                    end,
                    None,
                )
                continue
            job, step = divmod(row, shop.steps)
            name = problem.names[job] or None if problem.names else None
            kind, machine = shop.types[problem.jobs[job]].name, shop.machines[shop.route[step]]
            yield job, name, kind, machine, passes.get(step), None, start, end, setup


def _tie_breaks(plan: Timetable) -> Ints:
    """Return a rank for what starts together: by machine, and on each in the order of its work."""
    shop, jobs, order = plan.problem.shop, len(plan.problem), machine_order(plan)
    places = np.arange(jobs).repeat(shop.steps).reshape(jobs, -1)
    job, second = np.divmod(order.passes, 2)
    places[job, shop.reentrant + second] = 2 * np.arange(2 * jobs) + 1
    machines = 4 * jobs * np.array(shop.route)
    stops = 2 * order.following + machines[shop.reentrant]
    return np.concatenate(((places + machines).ravel(), stops))


def order_table(plan: Timetable) -> Table:
    """Return a row for each order: neighbouring jobs with one name, or else with one type.

    Another release time begins another order.
    """
    heads = ("name", "type", "jobs", "first job", "release", "start", "finish")
    if plan.problem.release is not None:
        return Table(heads, _order_rows(plan))
    return Table(heads[:4] + heads[5:], (row[:4] + row[5:] for row in _order_rows(plan)))


def _order_rows(plan: Timetable) -> Iterator[Row]:
    problem, finishes = plan.problem, plan.ends[:, -1]
    names = np.array(problem.names or [""] * len(problem), object)
    release = np.zeros(len(problem), np.int64) if problem.release is None else problem.release
    other_type = (np.diff(problem.jobs) != 0) & (names[1:] == "")
    changes = (names[1:] != names[:-1]) | other_type | (np.diff(release) != 0)
    firsts = [0, *(changes.nonzero()[0] + 1).tolist()]
    for first, end in zip(firsts, [*firsts[1:], len(problem)], strict=True):
        kinds = dict.fromkeys(problem.jobs[first:end].tolist())
        types = ", ".join(problem.shop.types[kind].name for kind in kinds)
        times = release[first], plan.starts[first, 0], finishes[end - 1]
        yield names[first] or None, types, end - first, first, *map(int, times)


def maintenance_table(plan: Timetable) -> Table:
    """Return a row for each stop, with the pass that it comes before."""
    heads = ("action", "machine", "start", "end", "duration", "next job", "next name", "next pass")
    return Table(heads, _maintenance_rows(plan))


def _maintenance_rows(plan: Timetable) -> Iterator[Row]:
    shop, names, order = plan.problem.shop, plan.problem.names, machine_order(plan)
    numbers = order.passes[order.following].tolist()
    for (action, start, end), number in zip(plan.maintenance, numbers, strict=True):
        job, second = divmod(number, 2)
        following = job, names[job] or None if names else None, second + 1
        what = shop.maintenance.actions[action].name, shop.machines[shop.reentrant]
        yield *what, start, end, end - start, *following


def plan_columns(plan: Timetable, start: Start | None = None) -> dict[str, list[Any]]:
    """Return `work_table` by column, in seconds or, with a `start`, in clock times."""
    origin, table = None if start is None else parse_start(start), work_table(plan)
    columns = zip(table.heads, zip(*table.rows, strict=True), strict=True)
    return {head: [shown(head, cell, origin) for cell in cells] for head, cells in columns}


def shown(head: str, cell: Any, start: datetime | None) -> Any:
    """Return a cell of the column `head`, with a time as seconds or as a clock time."""
    if cell is None or head not in MOMENTS + DURATIONS:
        return cell
    return clock_time(start, cell) if start and head in MOMENTS else cell / SECOND


def decimals(plan: Timetable, start: datetime | None = None) -> int:
    """Return how many decimals of a second the plan's times are worth showing: 0, 3 or 6.

    A rule such as "less than max_gap" shifts a start by one microsecond, which nobody needs to see.
    """
    if (plan.problem.shop.processing % 1_000).any():
        return 6
    release = () if plan.problem.release is None else plan.problem.release
    offset = start.microsecond if start else 0
    parts = plan.starts, plan.ends, stop_table(plan)[:, 1:], setups_before(plan), release, offset
    return 3 if any((np.round(times, -3) % SECOND).any() for times in parts) else 0
