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
from .orders import Orders, plan_orders
from .wall import start_of
from .work import Work, all_work, pass_number

Row = tuple[Any, ...]

MOMENTS = ("release", "start", "end", "finish", "due")
"""The columns that count from time 0, and so can be clock times."""
DURATIONS = ("setup", "duration", "lateness")
SERVICE, ACTION, OPERATION = range(3)
"""What a machine does, in the order in which they come after a setup."""
NOT_STARTED, UNDER_WAY, FINISHED = "not started", "under way", "finished"
"""An order's status at the plan's "now"."""
_ROWS_AT_ONCE = 2**14


class Table(NamedTuple):
    """Rows that can be read once. Times are microseconds, and an empty cell is None."""

    heads: tuple[str, ...]
    rows: Iterator[Row]


def work_table(plan: Timetable) -> Table:
    """Return a row for each operation, action and service, in time order."""
    return Table(WORK_HEADS, _work_rows(plan))


def _work_rows(plan: Timetable) -> Iterator[Row]:
    problem, shop, types = plan.problem, plan.problem.shop, plan.problem.jobs.tolist()
    passes = [pass_number(shop, step) for step in range(shop.steps)]
    for what, machine, index, start, end, job, step, setup in _events(all_work(plan)):
        place = shop.machines[machine]
        if what == OPERATION:
            name, kind = job_name(problem, job), shop.types[types[job]].name
            yield job, name, kind, place, passes[step], None, start, end, setup
        else:
            yield None, None, None, place, None, upkeep_name(problem, what, index), start, end, None


def _events(machines: Sequence[Work], first: int = SERVICE, last: int = OPERATION) -> Iterator[Any]:
    """Yield what starts, by time, and then by machine and in the order of that one's work.

    Each is: what it is, its machine, its action or service, its start and end, and the job, step
    and setup of its operation, or of the one after it.
    """
    blocks = []
    for work in machines:
        for what, runs, places in (
            (SERVICE, work.services.T, work.after_services),
            (ACTION, work.actions.T, work.after_actions),
            (OPERATION, (0, work.start, work.end), np.arange(len(work.job))),
        )[first : last + 1]:
            own = (column.take(places, mode="clip") for column in (work.job, work.step, work.setup))
            blocks.append(
                np.column_stack(np.broadcast_arrays(what, work.machine, *runs, *own, places))
            )
    events: Ints = np.concatenate(blocks)
    order = np.lexsort((events[:, 0], events[:, -1], events[:, 1], events[:, 3]))
    for at in range(0, len(order), _ROWS_AT_ONCE):
        yield from events[order[at : at + _ROWS_AT_ONCE], :-1].tolist()


def job_name(problem: Problem, job: int) -> str | None:
    """Return a job's name, or None."""
    return problem.names[job] or None if problem.names else None


def upkeep_name(problem: Problem, what: int, index: int) -> str:
    """Return the name of an `ACTION` or a `SERVICE`."""
    shop = problem.shop
    return (shop.maintenance.actions if what == ACTION else shop.services)[index].name


def order_table(plan: Timetable) -> Table:
    """Return a row for each order. Release times, due dates and penalties show if there are any."""
    problem, orders = plan.problem, plan_orders(plan)
    has_due = orders.has_due
    columns: dict[str, Any] = {
        "name": [name or None for name in orders.names],
        "type": _order_types(orders),
        "jobs": orders.jobs,
        "first job": orders.first,
        "release": None if problem.release is None else orders.release,
        "start": orders.start,
        "finish": orders.finish,
    }
    if problem.due is not None:
        for head, times in (("due", orders.due), ("lateness", orders.lateness)):
            columns[head] = np.where(has_due, times.astype(object), np.array(None))
        columns["penalty"] = None if problem.penalty is None else problem.penalty[orders.first]
    if plan.now:
        begun = np.where(orders.start < plan.now, UNDER_WAY, NOT_STARTED)
        columns["status"] = np.where(orders.is_open, begun, FINISHED)
    kept = {
        k: x if isinstance(x, list) else x.tolist() for k, x in columns.items() if x is not None
    }
    return Table(tuple(kept), zip(*kept.values(), strict=True))


def _order_types(orders: Orders) -> list[str]:
    kinds: list[list[str]] = [[] for _ in orders.names]
    pairs = zip(orders.of_jobs.tolist(), orders.problem.jobs.tolist(), strict=True)
    for order, kind in dict.fromkeys(pairs):
        kinds[order].append(orders.problem.shop.types[kind].name)
    return list(map(", ".join, kinds))


def maintenance_table(plan: Timetable) -> Table:
    """Return a row for each action and service, with the operation that it comes before."""
    heads = ("action", "machine", "start", "end", "duration", "next job", "next name", "next pass")
    return Table((*heads, "which"), _maintenance_rows(plan))


def _maintenance_rows(plan: Timetable) -> Iterator[Row]:
    problem, shop, orders = plan.problem, plan.problem.shop, plan_orders(plan, as_runs=True)
    for what, machine, index, start, end, job, step, _ in _events(all_work(plan), last=ACTION):
        name, following = upkeep_name(problem, what, index), (job, job_name(problem, job))
        yield (
            name,
            shop.machines[machine],
            start,
            end,
            end - start,
            *following,
            pass_number(shop, step),
            orders.which(job),
        )


def table_start(problem: Problem, given: Start | None) -> datetime | None:
    """Return the start for a table that programs read, or None if that is to hold seconds."""
    return start_of(problem, given) if given is not None or problem.shop.shifts else None


def plan_columns(plan: Timetable, start: Start | None = None) -> dict[str, list[Any]]:
    """Return `work_table` by column: in seconds or, with a `start` or shifts, in clock times."""
    origin, table = table_start(plan.problem, start), work_table(plan)
    columns = zip(table.heads, zip(*table.rows, strict=True), strict=True)
    return {head: [_shown(head, cell, origin) for cell in cells] for head, cells in columns}


def _shown(head: str, cell: Any, start: datetime | None) -> Any:
    if cell is None or head not in MOMENTS + DURATIONS:
        return cell
    return clock_time(start, cell) if start and head in MOMENTS else cell / SECOND


def decimals(plan: Timetable, start: datetime | None = None) -> int:
    """Return how many decimals of a second the plan's times are worth showing: 0, 3 or 6.

    A rule such as "less than max_gap" shifts a start by one microsecond, which nobody needs to see.
    """
    problem = plan.problem
    if (problem.shop.processing % 1_000).any():
        return 6
    given = (times[times != NEVER] for times in (problem.release, problem.due) if times is not None)
    parts = [*given, np.array(start.microsecond if start else 0)]
    for work in all_work(plan):
        parts += [work.start, work.end, work.setup, work.actions[:, 1:], work.services[:, 1:]]
    return 3 if any((np.round(times, -3) % SECOND).any() for times in parts) else 0
