"""Job lists in workbooks, as people and programs save them."""

import re
from datetime import datetime, time, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

from loopshop import InputError, load_problem, save_table, solve
from loopshop.shop.formats import workbook
from support import DATA, printer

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


def formatted(path, value, number_format, column="release"):
    def change(sheet):
        sheet["B2"].number_format = number_format

    return save(path, [["type", column], [0, value]], change=change)


@pytest.mark.parametrize(
    ("value", "number_format"),
    [
        *((90, text) for text in (r'_-* #,##0\ "min"_-', '[Blue]0 "min"', '[$-409]0 "min"')),
        *((90, text) for text in ('??0 "min"', '0\xa0"min"', r"0\ \m\i\n", "0 min", "0 [$min]")),
        *((90, text) for text in ('"min" 0', 'General" Min."', '0" (min)";[Red]-0;"-"')),
        *((1.5, text) for text in ('# ?/? "h"', '0.00E+00 "h"', '[>1]0.0" h";0.00" h"')),
        *((1 / 16, text) for text in ('[H] "h"', "[h]:mm", "[MM]:SS.0", 'h "h" mm "min"', "mm:ss")),
        *((5400, text) for text in ("#,##0.00_);(#,##0.00)", "@", "[Red]General", "0.0E+00")),
    ],
)
def test_a_release_is_the_time_that_its_format_shows(path, value, number_format):
    """Colours, padding and locales change nothing."""
    assert load_problem(formatted(path, value, number_format)).release.tolist() == [5_400_000_000]


@pytest.mark.parametrize(
    "number_format",
    ['0 "Std"', '0 "€"', "0%", '00":"00', r"00\.00", '0," s"', '[<60]0" s";0" min"', '"KW "0'],
)
def test_a_release_in_a_format_that_is_not_understood_is_refused(path, number_format):
    """It is not seconds."""
    with pytest.raises(InputError, match=r"row 2: release: .* is no unit of time"):
        load_problem(formatted(path, 830, number_format))


@pytest.mark.parametrize("number", [14, 22, *range(27, 37), *range(50, 59), 71, 81])
def test_a_date_in_a_built_in_format_is_a_date(path, number):
    """The East Asian ones have no text in the file, only their number."""
    patch(formatted(path, 46447.5, "0.00"), ('numFmtId="2"', f'numFmtId="{number}"'))
    assert load_problem(path, start="2027-03-01").release.tolist() == [43_200_000_000]
    with pytest.raises(InputError, match="reads as a date"):
        load_problem(path)


def test_a_due_date_without_a_time_is_its_days_end(path, caplog):
    """Also in a workbook that counts its days from 1904."""
    formatted(path, 46447, "dd/mm/yyyy", "due")
    assert load_problem(path, start="2027-03-01").due.tolist() == [86_400_000_000]
    patch(path, ("<workbookPr ?/>", '<workbookPr date1904="1"/>'), ("46447", "44985"))
    assert load_problem(path, start="2027-03-01").due.tolist() == [86_400_000_000]
    assert not caplog.text


def test_a_name_is_the_code_that_its_format_shows(path):
    """That is what its planner will look for."""
    assert load_problem(formatted(path, 17, '"WO-"0000', "name")).names == ("WO-0017",)


def test_escaped_letters_are_decoded(path):
    """In a name, and in a type."""
    rows = [["type", "name"], ["3_x000D_", "a_x000D_\nb_x005F_x0041_ _xD83D__xDE00_"]]
    problem = load_problem(save(path, rows))
    assert (problem.jobs.tolist(), problem.names) == ([3], ("a\nb_x0041_ 😀",))


def test_a_stale_zero_does_not_drop_an_order_in_silence(path, caplog):
    """LibreOffice saves the 0 again unless it is told to recalculate, which both messages say."""
    patch(
        save(path, [["name", "type", "count"], ["A", 0, "=4*10"], ["B", 3, 1]]),
        ("<v ?/>|<v></v>", "<v>0</v>"),
    )
    with pytest.raises(InputError, match=r"Ctrl\+Shift\+F9 in LibreOffice"):
        load_problem(path)
    assert len(load_problem(patch(path, ('fullCalcOnLoad="1"', "")))) == 1
    assert re.search(r"count is 0.* row 2 \(A\).*cell C2.*Ctrl\+Shift\+F9", caplog.text)


def test_an_unsaved_due_date_is_passed_over(path, caplog):
    """An unsaved release is refused."""
    assert load_problem(save(path, [["type", "due"], [0, "=1+1"]])).due is None
    assert "no saved value" in caplog.text
    with pytest.raises(InputError, match="row 2: release: its formula has no saved value"):
        load_problem(save(path, [["type", "release"], [0, "=1+1"]]))


def test_rows_that_are_struck_through_are_planned_with_a_warning(path, caplog):
    """Their writer may think them gone."""
    save(path, CLEAN, change=lambda sheet: setattr(sheet["A3"], "font", Font(strike=True)))
    assert load_problem(path).jobs.tolist() == JOBS
    assert "struck through are planned too (row 3)" in caplog.text


def test_empty_cells_with_a_style_take_no_room(path):
    """Formatting whole rows leaves one in the last column."""
    patch(save(path, [["type"], *[[0]] * 1499]), ("</row>", '<c r="XFD1" s="0"/></row>'))
    assert len(load_problem(path)) == 1499


def test_parts_are_found_wherever_the_workbook_says(path):
    """And a cell whose style is empty has none."""
    patch(
        formatted(path, 90, '0 "min"'),
        ('<c r="A2"', '<c s="" r="A2"'),
        ('"styles.xml"', '"../s.xml"'),
    )
    with ZipFile(path) as old:
        parts = {name.replace("xl/styles", "s"): old.read(name) for name in old.namelist()}
    with ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    assert load_problem(path).release.tolist() == [5_400_000_000]
    with pytest.raises(InputError, match=r"damaged.* save it again"):
        load_problem(patch(path, ("</sheetData>", "")))


def test_entities_are_refused(path):
    """They can unfold to gigabytes."""
    patch(save(path, CLEAN), ("<worksheet", '<!DOCTYPE w [<!ENTITY a "b">]><worksheet'))
    with pytest.raises(InputError, match="damaged"):
        load_problem(path)


def test_too_many_rows_are_refused_before_any_is_read(path, monkeypatch):
    """So the fault in the first one is not what the error names."""
    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 4)
    assert load_problem(save(path, CLEAN)).jobs.tolist() == JOBS
    with pytest.raises(InputError, match="more rows than a sheet can hold"):
        load_problem(save(path, [CLEAN[0], ["window", 1], *CLEAN[1:]]))


def test_an_erps_export_is_read_unedited():
    """Without its heads named, the error lists them and not the title."""
    shop, export = DATA / "field" / "joinery.toml", DATA / "field" / "joinery-erp.xlsx"
    with pytest.raises(InputError, match=r"row 3: .* 'Order No', 'Item', .*--columns type=Item"):
        load_problem(export, shop)
    columns = {"name": "Order No", "type": "Item", "count": "Qty", "release": "Material date"}
    problem = load_problem(export, shop, start="2027-03-01 07:30", columns=columns)
    assert (len(problem), len(set(problem.orders.tolist()))) == (56, 4)
    assert sorted({*(problem.release / 3.6e9).tolist()}) == [0, 3.5]
    assert sorted({*(problem.due / 3.6e9).tolist()}) == [8.5, 28.5, 56.5]
