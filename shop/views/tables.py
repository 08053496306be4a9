"""A plan as tables for people: all its work in time order, its orders, and its maintenance."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Ints
from ..basics.clock import Start, clock_time
from ..basics.labels import WORK_HEADS
from ..basics.limits import NEVER
from ..basics.quantities import SECOND
from ..jobs.problem import Problem
from ..plans.timetable import Timetable
from .orders import PlannedOrders, plan_orders
from .wall import start_of
from .work import Work, all_work, pass_number

Cells = tuple[Any, ...]
"""One row of a table."""

MOMENTS = ("release", "start", "end", "finish", "due")
"""The columns that count from time 0, and so can be clock times."""
DURATIONS = ("setup", "duration", "lateness")
"""The columns that hold lengths of time."""
SERVICE, ACTION, OPERATION = range(3)
"""What a machine does, in the order in which they come after a setup."""
NOT_STARTED, UNDER_WAY, FINISHED = "not started", "under way", "finished"
"""An order's status at the plan's "now"."""
_MAINTENANCE_HEADS = (
    "action", "machine", "start", "end", "duration", "next job", "next name", "next pass", "which",
)  # fmt: skip
_ROWS_AT_ONCE = 2**14
_MILLISECOND = 1_000


class PrintedTable(NamedTuple):
    """Heads, and rows that can be read once. Times are microseconds, and an empty cell is None."""

    heads: tuple[str, ...]
    rows: Iterator[Cells]


def work_table(plan: Timetable) -> PrintedTable:
    """Return a row for each operation, action and service, in time order."""
    return PrintedTable(WORK_HEADS, _work_rows(plan))


def _work_rows(plan: Timetable) -> Iterator[Cells]:
    problem, shop = plan.problem, plan.problem.shop
    types = problem.jobs.tolist()
    passes = [pass_number(shop, step) for step in range(shop.steps)]
    tasks = _tasks_by_time(plan, (SERVICE, ACTION, OPERATION))
    for what, machine, index, start, end, job, step, setup in tasks:
        where = shop.machines[machine]
        if what == OPERATION:
            name, type_name = job_name(problem, job), shop.types[types[job]].name
            yield job, name, type_name, where, passes[step], None, start, end, setup
        else:
            yield None, None, None, where, None, upkeep_name(problem, what, index), start, end, None


def _tasks_by_time(plan: Timetable, wanted: Sequence[int]) -> Iterator[list[int]]:
    """Yield the rows of `_tasks` for all machines, without their places.

    They come by start, then by machine, and then in the order of that machine's work.
    """
    tasks = np.concatenate([_tasks(work, what) for work in all_work(plan) for what in wanted])
    what, machine, _, start, *_, place = tasks.T
    order = np.lexsort((what, place, machine, start))
    # As Python's lists, all rows of a long plan at once would fill the memory.
    for first in range(0, len(order), _ROWS_AT_ONCE):
        yield from tasks[order[first : first + _ROWS_AT_ONCE], :-1].tolist()


def _tasks(work: Work, what: int) -> Ints:
    """Return a machine's services, its actions or its operations, as [task, column].

    The columns are `what`, the machine, the index of the action or service, the start and the end.
    Then come the job, step, setup and place of the operation, or of the one after the maintenance.
    """
    if what == OPERATION:
        index, start, end = np.zeros_like(work.job), work.start, work.end
        places = np.arange(len(work.job))
    elif what == ACTION:
        index, start, end = work.actions.T
        places = work.after_actions
    else:
        index, start, end = work.services.T
        places = work.after_services
    job, step, setup = (
        column.take(places, mode="clip") for column in (work.job, work.step, work.setup)
    )
    columns = np.broadcast_arrays(what, work.machine, index, start, end, job, step, setup, places)
    return np.column_stack(columns)


def job_name(problem: Problem, job: int) -> str | None:
    """Return a job's name, or None if it has none."""
    if not problem.names:
        return None
    return problem.names[job] or None


def upkeep_name(problem: Problem, what: int, index: int) -> str:
    """Return the name of an `ACTION` or a `SERVICE`."""
    if what == ACTION:
        return problem.shop.maintenance.actions[index].name
    return problem.shop.services[index].name


def order_table(plan: Timetable) -> PrintedTable:
    """Return a row for each order. Release times, due dates and penalties show if there are any."""
    problem, orders = plan.problem, plan_orders(plan)
    columns: dict[str, list[Any]] = {
        "name": [name or None for name in orders.names],
        "type": _order_types(orders),
        "jobs": orders.jobs.tolist(),
        "first job": orders.first.tolist(),
    }
    if problem.release is not None:
        columns["release"] = orders.release.tolist()
    columns["start"] = orders.start.tolist()
    columns["finish"] = orders.finish.tolist()
    if problem.due is not None:
        for head, times in (("due", orders.due), ("lateness", orders.lateness)):
            cells = zip(times.tolist(), orders.has_due, strict=True)
            columns[head] = [time if has_due else None for time, has_due in cells]
        if problem.penalty is not None:
            columns["penalty"] = problem.penalty[orders.first].tolist()
    if plan.now:
        status_if_open = np.where(orders.start < plan.now, UNDER_WAY, NOT_STARTED)
        columns["status"] = np.where(orders.is_open, status_if_open, FINISHED).tolist()
    return PrintedTable(tuple(columns), zip(*columns.values(), strict=True))


def _order_types(orders: PlannedOrders) -> list[str]:
    """Return for each order the names of its types, as they first appear in it."""
    names: list[list[str]] = [[] for _ in orders.names]
    pairs = zip(orders.of_jobs.tolist(), orders.problem.jobs.tolist(), strict=True)
    for order, kind in dict.fromkeys(pairs):
        names[order].append(orders.problem.shop.types[kind].name)
    return [", ".join(own) for own in names]


def maintenance_table(plan: Timetable) -> PrintedTable:
    """Return a row for each action and service, with the operation that it comes before."""
    return PrintedTable(_MAINTENANCE_HEADS, _maintenance_rows(plan))


def _maintenance_rows(plan: Timetable) -> Iterator[Cells]:
    problem, shop = plan.problem, plan.problem.shop
    orders = plan_orders(plan, as_runs=True)
    for what, machine, index, start, end, job, step, _ in _tasks_by_time(plan, (SERVICE, ACTION)):
        yield (
            upkeep_name(problem, what, index),
            shop.machines[machine],
            start,
            end,
            end - start,
            job,
            job_name(problem, job),
            pass_number(shop, step),
            orders.which(job),
        )


def table_start(problem: Problem, given: Start | None) -> datetime | None:
    """Return the start for a table that programs read, or None if that is to hold seconds."""
    if given is None and not problem.shop.shifts:
        return None
    return start_of(problem, given)


def plan_columns(plan: Timetable, start: Start | None = None) -> dict[str, list[Any]]:
    """Return `work_table` by column: in seconds or, with a `start` or shifts, in clock times."""
    origin, table = table_start(plan.problem, start), work_table(plan)
    columns = zip(*table.rows, strict=True)
    return {
        head: [_shown(head, cell, origin) for cell in cells]
        for head, cells in zip(table.heads, columns, strict=True)
    }


def _shown(head: str, cell: Any, start: datetime | None) -> Any:
    if cell is None or head not in MOMENTS + DURATIONS:
        return cell
    return clock_time(start, cell) if start and head in MOMENTS else cell / SECOND


def decimals(plan: Timetable, start: datetime | None = None) -> int:
    """Return how many decimals of a second the plan's times are worth showing: 0, 3 or 6.

    A rule such as "less than max_gap" shifts a start by one microsecond, which nobody needs to see.
    So only the shop's own processing times can call for 6.
    """
    problem = plan.problem
    if (problem.shop.processing % _MILLISECOND).any():
        return 6
    shown = [np.array(start.microsecond if start else 0)]
    for given in (problem.release, problem.due):
        if given is not None:
            shown.append(given[given != NEVER])
    for work in all_work(plan):
        shown += [work.start, work.end, work.setup, work.actions[:, 1:], work.services[:, 1:]]
    has_milliseconds = any((np.round(times, -3) % SECOND).any() for times in shown)
    return 3 if has_milliseconds else 0
