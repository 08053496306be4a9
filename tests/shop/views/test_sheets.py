"""The workbook, and the tables of shops with shifts, one-pass types and services."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from loopshop.shop import JobType, Problem, Shop, save_table
from loopshop.shop.basics.quantities import HOUR, MINUTE
from loopshop.shop.formats.plans import table_xlsx
from loopshop.shop.plans.builder import build_plan
from loopshop.shop.views.operator_table import operator_table
from loopshop.shop.views.orders import plan_orders
from loopshop.shop.views.tables import order_table, work_table
from loopshop.shop.views.work import all_work
from support.views import at, factory_plans, line_plan, spray_plan


@pytest.fixture
def book(tmp_path):
    """Write a plan's workbook, and open it."""

    def written(plan):
        save_table(plan, tmp_path / "plan.xlsx")
        return load_workbook(tmp_path / "plan.xlsx")

    return written


def records(table):
    return [dict(zip(table.heads, row, strict=True)) for row in table.rows]


def operator_rows(plan, machine):
    return records(operator_table(all_work(plan)[machine], plan_orders(plan), None))


def test_only_the_workbook_takes_a_stored_start_unasked(book, tmp_path):
    """Programs read the others, so they stay in seconds unless the shop has shifts."""
    plain = line_plan([0], start="2027-03-01 08:00")
    assert book(plain)["Plan"]["G2"].value == datetime(2027, 3, 1, 8)
    for plan, first, text in (
        (plain, 0, ",0,600,"),
        (spray_plan(), datetime(2027, 3, 1, 11), ",2027-03-01 11:00:00,"),
    ):
        save_table(plan, tmp_path / "plan.csv")
        assert plan.table()["start"][0] == first
        assert text in (tmp_path / "plan.csv").read_text()


def test_an_order_has_one_row_with_its_lateness(book):
    """Although its jobs are not neighbours. A late one stands out."""
    sheet = book(spray_plan())["Orders"]
    heads, late, early = sheet.values
    assert heads[4:] == ("release", "start", "finish", "due", "lateness", "status")
    assert late[:4] == ("A", "door", 3, 0)
    assert late[6:] == (
        datetime(2027, 3, 2, 10, 10),
        datetime(2027, 3, 2, 9),
        timedelta(minutes=70),
        "under way",
    )
    assert (early[0], *early[-2:]) == ("B", timedelta(), "finished")
    assert (sheet["A2"].font.b, sheet["A3"].font.b) == (True, False)


@pytest.mark.parametrize(
    ("start", "day"), [("2027-03-01 08:00", 1), ("2027-03-27 08:00 Europe/Berlin", 28)]
)
def test_a_due_date_is_shown_as_it_was_given(book, start, day):
    """A day means its end, also if the clocks change on it."""
    dues = [f"2027-03-{day:02}", f"2027-03-{day:02} 12:00"]
    cells = book(line_plan([0, HOUR], names=["a", "b"], due=dues, start=start))["Orders"]["G"][1:]
    assert [(cell.value, cell.number_format) for cell in cells] == [
        (datetime(2027, 3, day), "yyyy-mm-dd"),
        (datetime(2027, 3, day, 12), "yyyy-mm-dd hh:mm:ss"),
    ]


def first_row(sheet, is_hidden):
    cells = zip(sheet[1], sheet[2], strict=True)
    sizes = sheet.column_dimensions
    return {a.value: b.value for a, b in cells if sizes[a.column_letter].hidden == is_hidden}


def test_the_floor_reads_places_and_hours_and_programs_keep_numbers_and_seconds(book):
    """The latter are in hidden columns."""
    sheet = book(
        line_plan([HOUR, HOUR + 20 * MINUTE, 5 * HOUR], names=["a"] * 3, release=[HOUR] * 3)
    )["saw"]
    shown = first_row(sheet, False)
    assert (shown["which"], shown["from"], shown["to"]) == (
        "1 to 2 of 3",
        timedelta(minutes=60),
        timedelta(minutes=90),
    )
    assert first_row(sheet, True) == {"start": 3600, "end": 5400, "first job": 0, "last job": 1}


def test_a_rush_order_changes_no_jobs_place():
    """Although it changes their numbers."""
    for names in ("AAA", "ARAA"):
        plan = line_plan([job * HOUR for job in range(len(names))], names=list(names))
        places = [row["which"] for row in operator_rows(plan, 0) if row["order"] == "A"]
        assert places == ["1 of 3", "2 of 3", "3 of 3"]


def test_unnamed_jobs_are_orders_by_their_rows_or_else_as_runs():
    """A list in Python has no rows, and would else have an order for each job."""
    starts = [0, HOUR, 2 * HOUR]
    for rows, jobs in ((None, [3]), ([0, 1, 1], [1, 2])):
        assert [row["jobs"] for row in records(order_table(line_plan(starts, rows=rows)))] == jobs


def test_services_are_maintenance(book):
    """Each comes with the operation after it."""
    rows = list(book(spray_plan())["Maintenance"].values)[1:]
    assert [row[:2] + row[4:] for row in rows] == [
        ("belt", "sand", 360, 3, "B", None, "2 of 2", timedelta(minutes=6)),
        ("clean", "booth", 900, 4, "A", 1, "3 of 3", timedelta(minutes=15)),
    ]


def test_a_machines_sheet():
    """Like jobs are one run, and a setup that spans lunch has two rows."""
    rows = operator_rows(replace(spray_plan(), now=0), 1)
    keys = "start", "end", "task", "pass", "jobs", "note"
    assert [tuple(map(row.get, keys)) for row in rows] == [
        (at("11:10"), at("11:30"), "run", "1", 2, None),
        (at("11:30"), at("11:50"), "run", "2", 2, None),
        (at("11:50"), at("12:00"), "setup", None, None, "from door"),
        (at("12:30"), at("12:45"), "setup", None, None, "continued"),
        (at("12:45"), at("12:55"), "run", "only", 2, None),
        (at("15:35"), at("16:00"), "setup", None, None, "from shelf"),
        (at("08:00", 1), at("08:15", 1), "clean", None, None, "15 min"),
        (at("08:15", 1), at("08:25", 1), "run", "1", 1, "long wait: check it"),
        (at("08:30", 1), at("10:00", 1), "down", None, None, "1 h 30 min"),
        (at("10:00", 1), at("10:10", 1), "run", "2", 1, "long wait: check it"),
    ]


def test_a_machines_sheet_begins_now():
    """A run is cut there, and what is under way is kept."""
    first = operator_rows(replace(spray_plan(), now=at("11:25")), 1)[0]
    assert (first["start"], first["jobs"], first["note"]) == (at("11:20"), 1, "under way")
    assert operator_rows(spray_plan(), 0) == []


def test_passes_in_turn_are_one_run():
    """Else a steady loop would fill pages."""
    shop = Shop("s", ["oven"], 0, [JobType("board", [MINUTE] * 2, [2 * MINUTE], [None])])
    starts = [[2 * job * MINUTE, (2 * job + 3) * MINUTE] for job in range(20)]
    rows = operator_rows(build_plan(Problem(shop, [0] * 20), starts), 0)
    assert [(row["pass"], row["jobs"]) for row in rows] == [
        ("1", 2),
        ("2, 1 in turn", 36),
        ("2", 2),
    ]
    assert rows[1]["note"] == "18 first and 18 last passes"


def test_the_tables_hold_all_the_work_of_any_shop():
    """Each machine does one thing at a time, and its sheet leaves nothing out."""
    for plan in factory_plans():
        shop, rows = plan.problem.shop, records(work_table(plan))
        done = [(r["job"], r["machine"], r["start"], r["end"]) for r in rows if not r["action"]]
        given = [(o.job, shop.machines[o.machine], o.start, o.end) for o in plan.operations]
        assert sorted(done) == sorted(given)
        assert len(rows) - len(done) == len(plan.maintenance) + len(plan.services)
        assert shop.has_loop or {row["pass"] for row in rows} == {None}
        for machine, name in enumerate(shop.machines):
            own, sheet = [r for r in rows if r["machine"] == name], operator_rows(plan, machine)
            for listed in (own, sheet):
                assert all(a["end"] <= b["start"] for a, b in pairwise(listed))
            assert sum(row["jobs"] or row["task"] != "setup" for row in sheet) == len(own)


def test_each_sheet_prints_on_its_own(book):
    """Each page names it and repeats the headers, and each value stands under its header."""
    sheets = book(spray_plan())
    assert sheets.sheetnames == ["Plan", "Orders", "Maintenance", "sand", "booth"]
    assert sheets["booth"].oddHeader.center.text.endswith("booth  ·  from Tue 2027-03-02 08:30")
    for sheet in sheets:
        assert (sheet.print_title_rows, sheet.sheet_properties.pageSetUpPr.fitToPage) == (
            "$1:$1",
            True,
        )
        for column in sheet.columns:
            sides = {cell.alignment.horizontal for cell in column if cell.value is not None}
            assert sides in ({"left"}, {"center"})


def test_the_workbook_follows_the_clocks(book):
    """It has no zones, so the operator is told."""
    sheets = book(line_plan([0, 2 * HOUR], start="2027-03-28 00:30 Europe/Berlin"))
    assert [(row[0].hour, row[2]) for row in list(sheets["saw"].values)[1:]] == [
        (0, "run"),
        (3, "clock change"),
        (3, "run"),
    ]
    assert sheets["Orders"]["F2"].value == datetime(2027, 3, 28, 4)


def test_any_machine_can_name_a_sheet(book):
    """A sheet's name is short, has no slash, and is unique whatever its case."""
    names = ["plan", "a/b", "a:b", "History", "'", "x" * 40, "x" * 41, "R&D"]
    kind = JobType("t", [1] * len(names), [0] * 7, [None] * 7, passes=1)
    shop = Shop("s", names, None, [kind])
    sheets = book(build_plan(Problem(shop, [0]), [[*range(8), 7]]))
    assert sheets.sheetnames[3:7] == ["plan (2)", "a-b", "a-b (2)", "History (2)"]
    assert len(set(sheets.sheetnames)) == 11
    assert max(map(len, sheets.sheetnames)) <= 31


def test_names_arrive_whole_or_with_a_warning(book, caplog):
    """Control characters are escaped, and so is what looks like an escape."""
    names = ["a\rb\x01", "_x000D_", " <&> ", "n" * 40_000]
    sheet = book(line_plan([0, HOUR, 2 * HOUR, 3 * HOUR], names=names))["Orders"]
    assert [unescape(cell.value) for cell in sheet["A"][1:]] == [*names[:3], "n" * 32_767]
    assert caplog.text.count("has 40,000 characters, and is cut") == 1


def test_rows_that_maintenance_adds_go_on_in_another_sheet(book, monkeypatch, caplog):
    """They cannot be counted before planning, and a refusal then would lose the plan."""
    monkeypatch.setattr(table_xlsx, "MAX_SHEET_ROWS", 15)
    sheets = book(spray_plan())
    rows = [row for name in ("Plan", "Plan (2)") for row in list(sheets[name].values)[1:]]
    assert rows == list(zip(*spray_plan().table().values(), strict=True))
    assert "'Plan' is full" in caplog.text
