"""Which sheets a plan's workbook has, and how their columns look. `table_xlsx` writes them."""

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
from ...views.tables import DURATIONS, MOMENTS, Cells, PrintedTable
from ...views.wall import Clock, moment, plan_clock
from ...views.work import all_work
from .table_xlsx import Column, SheetToWrite, Special, write_sheets

_JOB_NUMBERS = ("first job", "last job", "next job")
_WHOLE_NUMBERS = (*_JOB_NUMBERS, "job", "jobs", "next pass", "pass")
_READABLE_HEADS = {
    "release": "released",
    "start": "from",
    "end": "to",
    "finish": "to",
    "due": "due at",
    "duration": "takes",
    "lateness": "late by",
}
"""For a column in seconds, the head of its copy in hours, minutes and seconds."""
_DAYS_TO_1970 = 25_569  # Spreadsheets count days from the end of 1899.
_FRACTIONS = {0: "", 3: ".000", 6: ".000000"}
"""For a number of decimals, the end of a number format that shows them."""


def write_workbook(plan: Plan, path: Path, start: datetime | None) -> None:
    """Write the sheets Plan, Orders and Maintenance, and then one for each machine.

    All but the first are for people. There, what only programs read is in hidden columns.
    """
    shop, clock = plan.problem.shop, plan_clock(plan, start)
    decimals = tables.decimals(plan, start)
    columns = _number_columns(plan, clock, decimals)
    footer = ""
    if start and start.tzinfo:
        footer += f"Times are on the clock of {start.tzinfo}. "
    if plan.now:
        footer += f"Replanned at {moment(plan.now, clock)}."

    def sheet(
        title: str, table: PrintedTable, known: dict[str, Column], note: str = ""
    ) -> SheetToWrite:
        """Return a table as a sheet. A column that is not among the `known` ones holds text."""
        used = [known.get(head, Column(head)) for head in table.heads]
        header = f"{label(shop.name, 60)}  ·  {label(title, 60)}{note}"
        return SheetToWrite(title, used, table.rows, header, footer, _stands_out(table))

    work_sheet = sheet("Plan", tables.work_table(plan), columns)
    for_people = [
        sheet("Orders", tables.order_table(plan), columns),
        sheet("Maintenance", tables.maintenance_table(plan), columns),
    ]
    since = f"  ·  from {moment(plan.now, clock)}" if plan.now or clock else ""
    operator_columns = columns | {head: _with_weekday(columns[head], clock) for head in MOMENTS}
    operator_columns["pass"] = Column("pass")  # Here it is text, such as "1, 2 in turn".
    orders = plan_orders(plan, as_runs=True)
    for work in all_work(plan):
        table = operator_table(work, orders, clock)
        for_people.append(sheet(shop.machines[work.machine], table, operator_columns, since))

    # Jobs without a name have only their numbers, which the chart shows too.
    are_all_named = plan.problem.names and all(plan.problem.names)
    hidden = _JOB_NUMBERS if are_all_named else ()
    readable = [_made_readable(one, hidden, decimals) for one in for_people]
    write_sheets(path, [work_sheet, *readable])


def _number_columns(plan: Plan, clock: Clock | None, decimals: int) -> dict[str, Column]:
    """Return the columns that hold numbers, by their heads."""
    fraction = _FRACTIONS[decimals]
    width = len(f"{plan.makespan // SECOND:,}{fraction} s")
    in_seconds = Column("", f'#,##0{fraction}" s"', _seconds, width)
    columns = dict.fromkeys(MOMENTS + DURATIONS, in_seconds)
    columns |= dict.fromkeys(_WHOLE_NUMBERS, Column("", "0"))
    columns["penalty"] = Column("", "General", float)
    if clock:
        # A workbook has no time zones, and shows no clock time finer than a millisecond.
        shown = f"yyyy-mm-dd hh:mm:ss{_FRACTIONS[min(decimals, 3)]}"
        wall = Column("", shown, lambda time: clock.shows(time) / DAY + _DAYS_TO_1970, len(shown))
        columns |= dict.fromkeys(MOMENTS, wall)
        columns["lateness"] = _in_hours("", decimals=0)
        # A due date without a time is that day's end, which the clock shows as the next day.
        day = Column("", "yyyy-mm-dd", lambda time: clock.shows(time - 1) // DAY + _DAYS_TO_1970)
        columns["due"] = wall._replace(special=Special(clock.ends_day, day))
    return {head: column._replace(head=head) for head, column in columns.items()}


def _seconds(time: int) -> float:
    return time / SECOND


def _in_hours(head: str, decimals: int) -> Column:
    """Return a column of times in hours, minutes and seconds.

    A spreadsheet cannot show a negative one so, such as a due date that has passed. That is shown
    as a plain number of hours.
    """
    negative = Special(lambda time: time < 0, Column("", '#,##0.0" h"', lambda time: time / HOUR))
    shown = f"[h]:mm:ss{_FRACTIONS[min(decimals, 3)]}"
    return Column(head, shown, lambda time: time / DAY, width=len(shown) + 1, special=negative)


def _made_readable(sheet: SheetToWrite, hidden: Sequence[str], decimals: int) -> SheetToWrite:
    """Hide some columns, and those in seconds. Each of those gets a readable copy at the end."""
    copied = [at for at, column in enumerate(sheet.columns) if column.number is _seconds]
    columns = [
        column._replace(is_hidden=at in copied or column.head in hidden)
        for at, column in enumerate(sheet.columns)
    ]
    columns += [_in_hours(_READABLE_HEADS[columns[at].head], decimals) for at in copied]
    rows = (row + tuple(row[at] for at in copied) for row in sheet.rows)
    return sheet._replace(columns=columns, rows=rows)


def _with_weekday(column: Column, clock: Clock | None) -> Column:
    """Return a column of clock times with the weekday, which an operator goes by."""
    if not clock or not column.format:
        return column
    shown = column.format.replace("yyyy-mm-dd", "ddd d mmm")
    return column._replace(format=shown, width=len(shown) + 1)


def _stands_out(table: PrintedTable) -> Callable[[Cells], object]:
    """Return the test of whether a row of this table is bold and shaded.

    A late order is until it is finished, and so is each row between an operator's runs.
    """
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
