"""A plan's tables as the sheets of a workbook."""

from collections.abc import Callable, Sequence
from datetime import datetime
from operator import itemgetter
from pathlib import Path

from ...basics.labels import label
from ...basics.quantities import DAY, HOUR, SECOND
from ...plans.plan import Plan
from ...views import tables
from ...views.operator_table import RUN, operator_table
from ...views.orders import plan_orders
from ...views.tables import DURATIONS, MOMENTS, Row, Table
from ...views.wall import Clock, moment, plan_clock
from ...views.work import all_work
from .table_xlsx import Column, Sheet, Special, write_sheets

_JOB_NUMBERS = ("first job", "last job", "next job")
_COUNTS = (*_JOB_NUMBERS, "job", "jobs", "next pass", "pass")
_READABLE = {
    **{"release": "released", "start": "from", "end": "to", "finish": "to", "due": "due at"},
    **{"duration": "takes", "lateness": "late by"},
}
"""For a column in seconds, the head of its copy in hours, minutes and seconds."""
_DAYS_TO_1970 = 25_569  # as spreadsheets count


def write_workbook(plan: Plan, path: Path, start: datetime | None) -> None:
    """Write the sheets Plan, Orders and Maintenance, and then one for each machine.

    All but the first are for people. There, what only programs read is in hidden columns.
    """
    shop, clock = plan.problem.shop, plan_clock(plan, start)
    fraction = ".000000"[: tables.decimals(plan, start) + 1].rstrip(".")
    columns = _columns(plan, clock, fraction)
    zone = f"Times are on the clock of {start.tzinfo}. " if start and start.tzinfo else ""
    bottom = zone + f"Replanned at {moment(plan.now, clock)}." * bool(plan.now)

    def sheet(title: str, table: Table, note: str = "", **own: Column) -> Sheet:
        used = [own.get(head) or columns.get(head) or Column(head) for head in table.heads]
        top = f"{label(shop.name, 60)}  ·  {label(title, 60)}{note}"
        return Sheet(title, used, table.rows, top, bottom, _stands_out(table))

    # Jobs without a name have only their numbers, which the chart shows too.
    hidden = _JOB_NUMBERS if plan.problem.names and all(plan.problem.names) else ()
    sheets = [
        sheet("Plan", tables.work_table(plan)),
        _for_people(sheet("Orders", tables.order_table(plan)), hidden, fraction),
        _for_people(sheet("Maintenance", tables.maintenance_table(plan)), hidden, fraction),
    ]
    since = f"  ·  from {moment(plan.now, clock)}" if plan.now or clock else ""
    own = {"pass": Column("pass")} | {head: _with_day(columns[head], clock) for head in MOMENTS}
    orders = plan_orders(plan, as_runs=True)
    for work, name in zip(all_work(plan), shop.machines, strict=True):
        runs = sheet(name, operator_table(work, orders, clock), since, **own)
        sheets.append(_for_people(runs, hidden, fraction))
    write_sheets(path, sheets)


def _columns(plan: Plan, clock: Clock | None, fraction: str) -> dict[str, Column]:
    """Return the columns that hold numbers, by their heads."""
    width = len(f"{plan.makespan // SECOND:,}{fraction} s")
    length = Column("", f'#,##0{fraction}" s"', _seconds, width)
    found = dict.fromkeys(MOMENTS + DURATIONS, length) | dict.fromkeys(_COUNTS, Column("", "0"))
    found["penalty"] = Column("", "General", float)
    if clock:
        # A workbook has no time zones, and shows no clock time finer than a millisecond.
        shown = f"yyyy-mm-dd hh:mm:ss{fraction[:4]}"
        wall = Column("", shown, lambda time: clock.shows(time) / DAY + _DAYS_TO_1970, len(shown))
        found |= dict.fromkeys(MOMENTS, wall)
        found["lateness"] = _in_hours("")
        # A due date without a time is that day's end, which the clock shows as the next day.
        day = Column("", "yyyy-mm-dd", lambda time: clock.shows(time - 1) // DAY + _DAYS_TO_1970)
        found["due"] = wall._replace(special=Special(clock.ends_day, day))
    return {head: column._replace(head=head) for head, column in found.items()}


def _seconds(time: int) -> float:
    return time / SECOND


def _in_hours(fraction: str) -> Column:
    """A spreadsheet cannot show a negative time, such as a due date that has passed."""
    negative = Special(lambda time: time < 0, Column("", '#,##0.0" h"', lambda time: time / HOUR))
    shown = f"[h]:mm:ss{fraction[:4]}"
    return Column("", shown, lambda time: time / DAY, len(shown) + 1, negative)


def _for_people(sheet: Sheet, hidden: Sequence[str], fraction: str) -> Sheet:
    """Hide some columns, and those in seconds. Each of those gets a readable copy at the end."""
    copied = [at for at, column in enumerate(sheet.columns) if column.number is _seconds]
    columns = [
        column._replace(is_hidden=at in copied or column.head in hidden)
        for at, column in enumerate(sheet.columns)
    ]
    columns += [_in_hours(fraction)._replace(head=_READABLE[columns[at].head]) for at in copied]
    rows = ((*row, *(row[at] for at in copied)) for row in sheet.rows)
    return sheet._replace(columns=columns, rows=rows)


def _with_day(column: Column, clock: Clock | None) -> Column:
    """An operator goes by the weekday."""
    if not clock or not column.format:
        return column
    shown = column.format.replace("yyyy-mm-dd", "ddd d mmm")
    return column._replace(format=shown, width=len(shown) + 1)


def _stands_out(table: Table) -> Callable[[Row], object]:
    """Late orders do until they are finished, and so does all between an operator's runs."""
    if "lateness" in table.heads:
        lateness = table.heads.index("lateness")
        if "status" not in table.heads:
            return itemgetter(lateness)
        status = table.heads.index("status")
        return lambda row: row[lateness] and row[status] != tables.FINISHED
    if "task" in table.heads:
        task = table.heads.index("task")
        return lambda row: row[task] != RUN
    return lambda _: False
