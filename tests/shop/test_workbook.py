"""Job lists in workbooks, as people and programs save them."""

import re
from datetime import datetime, time, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pytest
from openpyxl import Workbook

from loopshop import InputError, load_problem, save_table, solve
from loopshop.shop.formats import workbook
from support import printer

CLEAN = [["type", "count"], [0, 2], [3, 1], [1, 2]]
JOBS = [0, 0, 3, 1, 1]
FORMS = {
    "plain": CLEAN,
    "title": [["Order 17"], ["Type", "rush"], [], *CLEAN],
    "empty rows": [[], CLEAN[0], [], *CLEAN[1:3], [" "], CLEAN[3]],
    "not in the corner": [[], *([None, None, *row] for row in CLEAN)],
    "text": [[" TYPE ", "Count"], ["0", "2"], ["'3", " 1\xa0"], ["1", "2.0"]],
    "noise of a formula": [CLEAN[0], [0, 2.0000000000000004], *CLEAN[2:]],
    "total": [*CLEAN, ["Total", "=SUM(B2:B4)"]],
    "bare column": [[job] for job in JOBS],
    "bare row": [JOBS],
}
FAULTS = {
    "row 3: '7' is not a type": [CLEAN[0], [0, 1], [7, 1]],
    "row 2: the count must be a whole number": [CLEAN[0], [0, 1.234]],
    "row 2: .* not '#REF!'": [CLEAN[0], [0, "#REF!"]],
    "row 2: .* not 'True'": [CLEAN[0], [0, True]],
    "row 1: it looks like a job": [[4, 1], *CLEAN],
    "cell B2: its formula has no saved value": [CLEAN[0], [0, "=1+1"]],
    "cell A3: its formula has no saved value": [CLEAN[0], [0, 1], ["=A2", "=B2"]],
    "row 2: release: '10:00:00' reads as a date or a time": [["type", "release"], [0, time(10)]],
    "row 2: release: '2026.* reads as a date": [["type", "release"], [0, datetime(2026, 3, 2)]],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "jobs.xlsx"


def save(path, *tables, change=None):
    book = Workbook()
    for index, rows in enumerate(tables):
        sheet = book.create_sheet(f"S{index}", index)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(path)
    return path


def patch(path, *changes):
    """Rewrite the XML, as another program would have written it."""
    with ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    for pattern, new in changes:
        assert any(re.search(pattern, text) for text in parts.values()), pattern
        parts = {name: re.sub(pattern, new, text) for name, text in parts.items()}
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_result(path, form):
    """A workbook may hold all that a text may."""
    assert load_problem(save(path, FORMS[form])).jobs.tolist() == JOBS


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named_with_its_sheet_and_row(path, cause):
    """Nothing doubtful is guessed at."""
    with pytest.raises(InputError, match=f"jobs.xlsx: sheet 'S0': {cause}"):
        load_problem(save(path, FAULTS[cause]))


@pytest.mark.parametrize(
    "change",
    [
        (r'<dimension ref="[^"]*"', '<dimension ref="A1"'),
        (r'<family val="2"', '<family val="34"'),
        (r"<fill>.*?</fill>", "<fill/>"),
        (
            r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
            r"purl.oclc.org/ooxml/\1",
        ),
        (r'(<c|<row) r="\w+"', r"\1"),
    ],
)
def test_other_programs_workbooks_are_read(path, change):
    """A wrong size, styles that the library refuses, strict namespaces, and no addresses."""
    assert load_problem(patch(save(path, CLEAN), change)).jobs.tolist() == JOBS


def test_a_formula_gives_its_saved_value(path):
    """But not the 0 that a program saves when it asks Excel to calculate."""
    rows, empty = [CLEAN[0], [0, "=1+1"], [3, 1]], r"<v ?/>|<v></v>"
    assert load_problem(patch(save(path, rows), (empty, "<v>2</v>"))).jobs.tolist() == [0, 0, 3]
    with pytest.raises(InputError, match="no saved value"):
        load_problem(patch(save(path, rows), (empty, "<v>0</v>")))
    assert load_problem(patch(path, ('fullCalcOnLoad="1"', ""))).jobs.tolist() == [3]


def test_cells_are_read_as_they_are_shown(path):
    """With their leading zeros, their unit, and the value of the block that they are merged in."""

    def change(sheet):
        sheet["A2"].number_format, sheet["C2"].number_format = "0000", '0.0 "min"'
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("C2:C3")

    rows = [["name", "type", "release"], [17, 0, 1.5], [None, 1], ["b", 2, timedelta(hours=26)]]
    problem = load_problem(save(path, [*rows, ["c", 3, 10 / 3]], change=change))
    assert problem.names == ("0017", "0017", "b", "c")
    assert problem.release.tolist() == [90_000_000, 90_000_000, 93_600_000_000, 3_333_333]


def test_a_release_that_is_shown_in_an_unknown_unit_is_refused(path):
    """It is not seconds. A count may show any word."""

    def change(sheet):
        sheet["B2"].number_format, sheet["C3"].number_format = '0" pcs"', '0" weeks"'

    save(path, [["type", "count", "release"], [0, 1, 0], [0, 1, 2]], change=change)
    with pytest.raises(InputError, match="row 3: release: 'weeks' is no unit of time"):
        load_problem(path)


def test_a_plans_workbook_is_refused_as_a_job_list(path):
    """Its sheet of orders has a column `type` too."""
    save_table(solve(printer("0033"), "mibhcs"), path)
    with pytest.raises(InputError, match="it is a plan's table"):
        load_problem(path)


def test_durations_that_pandas_saved_are_pointed_out(path, caplog):
    """It writes them as days, with no unit. The mend that the warning names gives them exactly."""
    times = pd.to_timedelta([0, 30, 1000], unit="min")
    pd.DataFrame({"type": 0, "release (d)": times}).to_excel(path, index=False)
    assert load_problem(path).release.tolist() == [0, 1_800_000_000, 60_000_000_000]
    assert caplog.text == ""
    pd.DataFrame({"type": 0, "release": times}).to_excel(path, index=False)
    load_problem(path)
    assert "head the column 'release (d)'" in caplog.text


def test_hidden_rows_are_planned_with_a_warning(path, caplog):
    """Whoever filtered them out may not expect them."""
    save(path, CLEAN, change=lambda sheet: sheet.row_dimensions.group(3, 3, hidden=True))
    assert load_problem(path).jobs.tolist() == JOBS
    assert "hidden or filtered out are planned too (row 3)" in caplog.text


def test_the_sheet_with_types_is_taken_or_asked_for(path):
    """A hidden one does not compete."""
    other = [["type"], [4]]
    assert load_problem(save(path, [["notes"]], CLEAN)).jobs.tolist() == JOBS
    save(path, other, CLEAN, change=lambda sheet: setattr(sheet, "sheet_state", "hidden"))
    assert load_problem(path).jobs.tolist() == JOBS
    with pytest.raises(InputError, match=r"'S0', 'S1' each have .* --sheet"):
        load_problem(save(path, other, CLEAN))
    assert load_problem(path, sheet="s1").jobs.tolist() == JOBS
    with pytest.raises(InputError, match="no sheet 'Monday'; choose from S0, S1"):
        load_problem(path, sheet="Monday")


def test_a_text_file_is_known_by_its_content_and_has_no_sheet(path):
    """Some programs give a CSV the name of a workbook."""
    path.write_text("type\n3\n")
    assert load_problem(path).jobs.tolist() == [3]
    with pytest.raises(InputError, match="no workbook"):
        load_problem(path, sheet="S0")


def test_the_unpacked_size_is_bounded(path, monkeypatch):
    """A small file can unpack to gigabytes."""
    patch(save(path, CLEAN), ("</sheetData>", " " * 2**20 + "</sheetData>"))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        load_problem(path)
