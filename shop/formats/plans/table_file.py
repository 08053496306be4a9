"""Write a plan as a table for people, in CSV or as a workbook."""

import csv
from collections.abc import Callable
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from ...basics.clock import Start, clock_time
from ...basics.errors import InputError
from ...basics.labels import cell
from ...basics.limits import MAX_SHEET_ROWS
from ...basics.quantities import format_seconds
from ...check import check_plan
from ...jobs.problem import Problem
from ...plans.plan import Plan
from ...views.tables import DURATIONS, MOMENTS, decimals, table_start, work_table
from ...views.wall import start_of
from ..atomic import atomic_path, check_writable
from ..text import FilePath

TABLE_SUFFIXES = (".csv", ".xlsx")


def save_table(plan: Plan, path: FilePath, start: Start | None = None) -> None:
    """Check `plan`, and write a row for each operation, action and service, in time order.

    Args:
        plan: The plan.
        path: A .csv or .xlsx file. A workbook also has sheets of the orders, of the maintenance
            and of each machine's work.
        start: The date and time of time 0, for clock times in place of seconds. A workbook
            takes the plan's own by default, and a CSV does if the shop has shifts.

    Raises:
        InvalidPlanError: The plan breaks a rule. Nothing is written.
        InputError: The file cannot be written or cannot hold the plan, or the start is no date.
    """
    check_plan(plan)
    check_table(path, plan.problem)
    with atomic_path(path) as scratch:
        if _suffix(path) == ".csv":
            _write_csv(plan, scratch, table_start(plan.problem, start))
        else:
            from .table_workbook import write_workbook  # Its library is slow to import.

            write_workbook(plan, scratch, start_of(plan.problem, start))


def check_table(path: FilePath, problem: Problem) -> None:
    """Raise an InputError if `save_table` could not write a plan of `problem` to `path`.

    Maintenance is not known before planning, so its rows never cause a refusal.
    """
    check_writable(path)
    if _suffix(path) not in TABLE_SUFFIXES:
        raise InputError(f"{path}: a table's name must end in {' or '.join(TABLE_SUFFIXES)}")
    rows = int(problem.shop.takes.sum(axis=1)[problem.jobs].sum())
    if _suffix(path) == ".xlsx" and rows >= MAX_SHEET_ROWS:
        raise InputError(
            f"{path}: the table needs {rows:,} rows, and a sheet holds {MAX_SHEET_ROWS - 1:,}; "
            "write it as .csv"
        )


def _suffix(path: FilePath) -> str:
    return Path(path).suffix.lower()


def _write_csv(plan: Plan, path: Path, start: datetime | None) -> None:
    table = work_table(plan)
    digits = decimals(plan, start) if start else 0
    formats = [_csv_format(head, start, digits) for head in table.heads]
    # Excel takes a file for UTF-8 only if it is marked so. Other readers are better off without.
    encoding = "utf-8" if _is_ascii(plan.problem) else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table.heads)
        for row in table.rows:
            cells = zip(formats, row, strict=True)
            writer.writerow([None if value is None else show(value) for show, value in cells])


def _csv_format(head: str, start: datetime | None, digits: int) -> Callable[[Any], str]:
    """Return what turns a column's values into text. Clock times get `digits` decimals."""
    if start is not None and head in MOMENTS:
        finest = {0: "seconds", 3: "milliseconds", 6: "microseconds"}[digits]
        half = 10 ** (6 - digits) // 2  # `isoformat` cuts off what should be rounded.
        return lambda time: clock_time(start, time + half).isoformat(" ", finest)
    if head in MOMENTS + DURATIONS:
        return format_seconds
    return str if head in ("job", "pass") else cache(cell)


def _is_ascii(problem: Problem) -> bool:
    """Return whether all names that the table can hold are ASCII."""
    shop = problem.shop
    names = {*shop.machines, *(problem.names or ())}
    for parts in (shop.types, shop.maintenance.actions, shop.services):
        names.update(part.name for part in parts)
    return all(name.isascii() for name in names)
