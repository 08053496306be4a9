"""A plan's tables as the sheets of a workbook."""

from collections.abc import Callable
from datetime import datetime
from operator import itemgetter
from pathlib import Path

from ..labels import label
from ..plan import Plan
from ..units import DAY, SECOND
from ..views import tables
from ..views.operator_table import RUN, operator_table
from ..views.orders import plan_orders
from ..views.tables import DURATIONS, MOMENTS, Row, Table
from ..views.wall import Clock, moment, plan_clock
from ..views.work import all_work
from .table_xlsx import Column, Sheet, write_sheets

_COUNTS = ("job", "jobs", "first job", "last job", "next job", "next pass", "pass")
_DAYS_TO_1970 = 25_569  # as spreadsheets count


def write_workbook(plan: Plan, path: Path, start: datetime | None) -> None:
    """Write the sheets Plan, Orders and Maintenance, and then one for each machine."""
    shop, clock, orders = plan.problem.shop, plan_clock(plan, start), plan_orders(plan)
    columns = _columns(plan, clock, tables.decimals(plan, start))
    zone = f"Times are on the clock of {start.tzinfo}. " if start and start.tzinfo else ""
    bottom = zone + f"Replanned at {moment(plan.now, clock)}." * bool(plan.now)

    def sheet(title: str, table: Table, top: str = "", **own: Column) -> Sheet:
        used = [own.get(head) or columns.get(head) or Column(head) for head in table.heads]
        top = f"{label(shop.name, 30)}  ·  {label(title, 30)}{top}"
        return Sheet(title, used, table.rows, top, bottom, _stands_out(table))

    sheets = [
        sheet("Plan", tables.work_table(plan)),
        sheet("Orders", tables.order_table(plan)),
        sheet("Maintenance", tables.maintenance_table(plan)),
    ]
    since = f"  ·  from {moment(plan.now, clock)}" if plan.now or clock else ""
    own = {"pass": Column("pass")} | {head: _with_day(columns[head], clock) for head in MOMENTS}
    for work, name in zip(all_work(plan), shop.machines, strict=True):
        sheets.append(sheet(name, operator_table(work, orders, clock), since, **own))
    write_sheets(path, sheets)


def _columns(plan: Plan, clock: Clock | None, decimals: int) -> dict[str, Column]:
    """Return the columns that hold numbers, by their heads."""
    fraction, width = ".000000"[: decimals + 1].rstrip("."), len(f"{plan.makespan // SECOND:,} s")
    length = Column("", f'#,##0{fraction}" s"', lambda time: time / SECOND, width + len(fraction))
    found = dict.fromkeys(MOMENTS + DURATIONS, length) | dict.fromkeys(_COUNTS, Column("", "0"))
    found["penalty"] = Column("", "General", float)
    if clock:
        # A workbook has no time zones, and shows no clock time finer than a millisecond.
        shown = f"yyyy-mm-dd hh:mm:ss{fraction[:4]}"
        wall = Column("", shown, lambda time: clock.shows(time) / DAY + _DAYS_TO_1970, len(shown))
        found |= dict.fromkeys(MOMENTS, wall)
        found["lateness"] = Column("", "[h]:mm:ss", lambda time: time / DAY, 10)
    return {head: column._replace(head=head) for head, column in found.items()}


def _with_day(column: Column, clock: Clock | None) -> Column:
    """An operator goes by the weekday."""
    if not clock or not column.format:
        return column
    shown = column.format.replace("yyyy-mm-dd", "ddd d mmm")
    return column._replace(format=shown, width=len(shown) + 1)


def _stands_out(table: Table) -> Callable[[Row], object]:
    """Late orders do, and whatever comes between an operator's runs."""
    if "lateness" in table.heads:
        return itemgetter(table.heads.index("lateness"))
    if "task" in table.heads:
        task = table.heads.index("task")
        return lambda row: row[task] != RUN
    return lambda _: False
