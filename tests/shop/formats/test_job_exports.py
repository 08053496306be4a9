"""What exports write: orders of several lines, stand-ins, weeks and day numbers."""

from datetime import date, datetime

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import MAC_EPOCH

from loopshop.shop import InputError, Problem, load_problem
from support.job_lists import SHOP, START, hours

LINES = "name,due,type,count / "


@pytest.mark.parametrize(
    ("rows", "names", "due", "note"),
    [
        ("A,2027-03-01,door,1 / ,,panel,1 / B,,door,1", "AAB", [18, 18, None], "above it, 'A'"),
        ("A,2027-03-01,door,1 / ,,panel,1 / ,2027-03-01,door,1", "AAA", [18] * 3, "1 more"),
        ("A,2027-03-01,door,1 / ditto,ditto,panel,1", "AA", [18, 18], "above it"),
        ("A,2027-03-01,door,1 / -,-,panel,1", "AA", [18, 18], "above it"),
        ("A,2027-03-01,, / ,,door,1 / ,,panel,1", "AA", [18, 18], "head of the order"),
        ("A,2027-03-01,door,1 / ,2027-03-02,panel,1", "A", [18, 42], "an order of its own"),
    ],
)
def test_a_line_without_a_name_continues_its_order(read, caplog, rows, names, due, note):
    problem = read(LINES + rows, start=START)
    assert ("".join(problem.names), hours(problem.due)) == (names, due)
    assert note in caplog.text


def test_a_continued_line_waits_for_its_orders_release(tmp_path):
    (path := tmp_path / "jobs.csv").write_text("name,release,type\nA,2 h,door\n,,panel\n,3 h,door")
    problem = load_problem(path, SHOP)
    assert (list(problem.names), hours(problem.release)) == (["A", "A", ""], [2, 2, 3])


@pytest.mark.parametrize(
    "cell",
    [
        *("ASAP", "FALSE", "TRUE", "#N/A", "#REF!", "tbd", "?", "2027-02-30", "0", "0.0", "-1"),
        *("1900-01-01", "1899-12-30 00:00:00", "1753-01-01", "0001-01-01", "1970-01-01"),
        *("2999-12-31", "2099-12-31", "9999-09-09", "2079-06-06"),
        *("01/01/1900", "00000000", "99991231"),
    ],
)
def test_a_due_date_that_is_none_costs_only_its_own_order(read, caplog, cell):
    rows = f"A,2027-03-01,door,1 / B,{cell},door,1 / C,2027-03-02,door,1"
    assert hours(read(LINES + rows, start=START).due) == [18, None, 42]
    assert "there is no due date in" in caplog.text
    assert "(B)" in caplog.text


def test_a_penalty_that_is_no_number_costs_only_its_own_order(read, caplog):
    problem = read("type,due,penalty / door,1 h,high / door,1 h,3")
    assert problem.penalty.tolist() == [1, 3]
    assert "the penalty is 1 in" in caplog.text


def test_zero_is_a_time_among_times_and_nothing_under_a_head_that_says_date(read):
    assert hours(read("type,due / door,0 / door,3600", start=START).due) == [0, 1]
    assert read("type,Due date / door,0 / door,", start=START).due is None


def test_a_stand_in_for_a_release_is_none_in_the_past_and_refused_in_the_future(read):
    table = "type,release / door,2027-03-02 / door,"
    assert hours(read(table + "1900-01-01", start=START).release) == [18, 0]
    with pytest.raises(InputError, match="2999-12-31 stands for no date yet"):
        read(table + "2999-12-31", start=START)


@pytest.mark.parametrize("week", ["2027-W09", "2027W09", "2027-w9", "KW 9/2027", "week 9 2027"])
def test_a_week_is_due_at_its_end_and_released_at_its_beginning(read, week):
    problem = read(f"type,release,due / door,{week},{week}", start="2027-02-28")
    assert (hours(problem.release), hours(problem.due)) == ([24], [8 * 24])


def test_a_week_is_due_at_its_end_in_python_too():
    due = ["2027-W09", "2027-W09-2", "2027-W08"]
    assert hours(Problem(SHOP, [0] * 3, due=due, start="2027-03-03").due) == [120, 0, -48]


@pytest.mark.parametrize(
    ("column", "cells", "release"),
    [
        ("release", "46448 / door,46448.5 / door,", [18, 30, 0]),
        ("release", "46448 / door,2027-03-03", [18, 42]),
        ("Release date", "44986", [18]),
        ("release (s)", "46448", [46448 / 3600]),
        ("release", "46800 / door,3600", [13, 1]),
    ],
)
def test_a_spreadsheets_day_number_is_its_date(tmp_path, column, cells, release):
    (path := tmp_path / "jobs.csv").write_text(f"type,{column}\ndoor,{cells}".replace(" / ", "\n"))
    assert hours(load_problem(path, SHOP, start=START).release) == release


def test_a_number_that_may_count_days_from_1904_is_pointed_out(read, caplog):
    assert hours(read("type,release / door,44986", start=START).release) == [44986 / 3600]
    assert "if it is 2027-03-02" in caplog.text


def test_a_workbook_that_counts_from_1904_and_a_zero_in_a_dates_format(tmp_path, caplog):
    book = Workbook()
    book.epoch = MAC_EPOCH
    for row in (["type", "due"], ["door", 44986], ["door", date(2027, 3, 3)], ["door", 0]):
        book.active.append(row)
    book.active["B4"].number_format = "yyyy-mm-dd"
    book.save(path := tmp_path / "jobs.xlsx")
    assert hours(load_problem(path, SHOP, start=datetime(2027, 3, 1)).due) == [48, 72, None]
    assert "row 4" in caplog.text
