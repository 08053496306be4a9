"""A plan's tables as the sheets of a workbook."""

import re
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ..clock import clock_time
from ..plan import Plan
from ..views.tables import (
    DURATIONS,
    MOMENTS,
    Table,
    decimals,
    maintenance_table,
    order_table,
    shown,
    work_table,
)

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROWS_THAT_SET_WIDTHS = 5_000
_WIDEST = 50


def write_workbook(plan: Plan, path: Path, start: datetime | None) -> None:
    """Write the sheets Plan, Orders and Maintenance."""
    if start:
        clock_time(start, plan.makespan)  # The library cannot be stopped cleanly inside a sheet.
    book, fraction = Workbook(write_only=True), ".000000"[: decimals(plan, start) + 1].rstrip(".")
    # Spreadsheets show no clock time finer than a millisecond.
    clock, length = f"yyyy-mm-dd hh:mm:ss{fraction[:4]}", f'#,##0{fraction}" s"'
    formats = dict.fromkeys(DURATIONS, length) | dict.fromkeys(MOMENTS, clock if start else length)
    sheets = {"Plan": work_table, "Orders": order_table, "Maintenance": maintenance_table}
    for title, table in sheets.items():
        _fill(book.create_sheet(title), table(plan), start, formats)
    book.save(path)


def _fill(sheet: Any, table: Table, start: datetime | None, formats: dict[str, str]) -> None:
    top = list(islice(table.rows, _ROWS_THAT_SET_WIDTHS))
    for index, head in enumerate(table.heads):
        texts = [formats[head] + "0" * 4] if head in formats else [row[index] for row in top]
        width = max(len(head) + 2, *(len(str(text or "")) for text in [*texts, ""]))
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(width + 2, _WIDEST)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    heads = [WriteOnlyCell(sheet, head) for head in table.heads]
    for cell in heads:
        cell.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(heads)
    count = 1
    for row in chain(top, table.rows):
        cells = zip(table.heads, row, strict=True)
        sheet.append([_cell(sheet, shown(h, value, start), formats.get(h)) for h, value in cells])
        count += 1
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(heads))}{count}"


def _cell(sheet: Any, value: Any, number_format: str | None) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value))
        cell.data_type = "s"  # Else "=1+1" would be a formula, and "#N/A" an error.
        return cell
    if value is None or number_format is None:
        return value
    # A workbook has no time zones, so it gets what the clock on the wall shows.
    cell = WriteOnlyCell(
        sheet, value.replace(tzinfo=None) if isinstance(value, datetime) else value
    )
    cell.number_format = number_format
    return cell
