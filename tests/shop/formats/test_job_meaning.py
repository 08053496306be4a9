"""Rows and cells of a job list are what their writer meant, whichever reader meets them."""

import io
import re
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from loopshop.shop import InputError, JobType, Problem, Shop, load_problem, seconds
from loopshop.shop.formats import text
from loopshop.shop.formats.jobs import frame as job_frame
from loopshop.shop.formats.jobs import text_list as job_list
from support.job_lists import SHOP, START, hours

HEAD = "name,type,count / "


@pytest.mark.parametrize(
    ("rows", "jobs", "note"),
    [
        ("A,door,2 / B,door,3 / Total,door,5", 5, "skipped as a total$"),
        (
            "A,door,2 / Subtotal,door,2 / B,panel,3 / C,panel,1 / Subtotal,panel,4",
            6,
            "total.*total$",
        ),
        ("A,door,2 / B,door,1 / Subtotal,,3 / C,panel,3 / Subtotal,,3 / Total,,6", 6, "^[^,]*$"),
        ("A,door,2 / B,panel,4 / C,door,3 / Total,door,5 / Total,panel,4", 9, "total.*total$"),
        ("A,door,2 / A,panel,3 / A Total,door,5 / ,door Total,2", 5, "total.*total$"),
        ("Grand total:,door,5 / A,door,2 / B,panel,3", 5, "skipped as a total$"),
        ("A,door,2 / Total,door,7", 9, "is planned, though it is called a total"),
        ("A,door,2 / B,door,3 / Total Oil,door,5", 10, "is planned, though it may be a total"),
        (",door,5 / A,door,2 / B,door,3", 10, "sums up the rows beside it"),
        ("door (2),door,5 / A,door,2 / B,door,3", 10, "sums up the rows beside it"),
        ("A,door,2 / B,door,3 / Total week 9,door,5", 5, "skipped as a total$"),
        ("A,door,2 / B,panel,3 / Total,all,5 / Page 1 of 1,,", 5, "a total; .* a footer"),
        ("A,door,2 / Total Oil,door,2 / Summer fair,door,4", 8, None),
        ("A,door,2 / # B,panel,3", 2, "skipped as a comment"),
        ("WO-1,door,2 / #WO-2,panel,3 / // WO-3,door,1", 2, "comment.*comment"),
        ("A,door,2 / # B,pannel,3", 2, None),
        ("A,door,2 / #1001,panel,3", 5, None),
        ("#A1,door,2 / #B2,panel,3", 5, None),
        ("1000,door,2 / #1001,panel,3", 5, "is planned, though it begins '#1001'"),
        ("A,door,2 / B,door,0 / C,panel,0", 2, r"the count is 0, .* \(B\), .* \(C\)$"),
        ('A,door,"1,200.00" / B,door,"1.200,00" / C,door,1 200.0', 3600, None),
        ("A,door,3 pcs / B,door,2.0000000000000004", 5, None),
    ],
)
def test_only_orders_are_planned(read, caplog, rows, jobs, note):
    """Totals and comments are not, and whatever is in doubt gets a warning."""
    assert len(read(HEAD + rows)) == jobs
    assert len(caplog.messages) == bool(note)
    assert not note or re.search(note, caplog.messages[0])


@pytest.mark.parametrize("header", ["type,name,count", "name,type,count"])
def test_a_groups_head_is_not_taken_for_a_misspelt_type(read, header):
    """To correct it would count the group twice."""
    with pytest.raises(InputError, match=r"'door \(2\)' looks like a group's total") as error:
        read(f"{header} / door (2),,5 / door,door,2 / door,door,3")
    assert "did you mean" not in str(error.value)


@pytest.mark.parametrize("header", ["name,type,count / A,door,1", "type / door", "type;x / door;1"])
def test_the_fuller_header_wins_over_a_title(tmp_path, header):
    """Or the one that has types under it."""
    table = f"Type,Manufacturing / Printed,2027-03-01 / {header}"
    (path := tmp_path / "jobs.csv").write_text(table.replace(" / ", "\n"))
    assert load_problem(path, SHOP).jobs.tolist() == [0]


def test_a_title_is_not_blamed_for_a_header_that_is_not_ours(tmp_path):
    """The error lists that header."""
    (path := tmp_path / "jobs.csv").write_text("Type,Manufacturing\nOrder,Item,Qty\nA,door,2")
    with pytest.raises(InputError, match=r"line 2: .* 'Order', 'Item', 'Qty'.* type=Item"):
        load_problem(path, SHOP)


@pytest.mark.parametrize(
    "cell", ["0.333333333333333", "0.33333333333333331", '"0,3333333333"', "20 min", "0:20"]
)
def test_a_third_of_an_hour_is_twenty_minutes(read, cell):
    """As it is in a workbook's number."""
    assert read(f"type,release (h) / door,{cell}").release.tolist() == [seconds(1200)]


def test_every_kind_of_timedelta_is_a_time():
    """NumPy's is an integer to Python, which would read 90 minutes as 90 of something else."""
    times = [np.timedelta64(90, "m"), np.timedelta64(54 * 10**11, "ns"), pd.Timedelta("1.5h")]
    frame = pd.DataFrame({"type": "door", "release": pd.Series(times, dtype=object)})
    for problem in (Problem(SHOP, frame), Problem(SHOP, [0] * 3, release=times)):
        assert hours(problem.release) == [1.5] * 3
    assert {*map(seconds, [*times, "1,5 h", "0 days 01:30:00"])} == {seconds(5400)}
    assert (seconds(0.1 + 0.2), seconds("0.333333333333333 h")) == (300_000, seconds(1200))
    with pytest.raises(InputError, match="no fixed length"):
        seconds(np.timedelta64(1, "M"))


def test_dates_count_from_the_start(read, caplog):
    """A date alone is its beginning as a release, and its end as a due date."""
    problem = read(
        "name,type,release,due,penalty / A,door,2027-03-02,2027-03-02,2.5 / "
        "B,door,1 Mar 2027 8:30,2027-03-01 16:00, / C,door,2027-02-20,,0 / D,door,2 h,3 d,4",
        start=START,
    )
    assert problem.start == datetime(2027, 3, 1, 6)
    assert hours(problem.release) == [18, 2.5, 0, 2]
    assert hours(problem.due) == [42, 10, None, 72]
    assert problem.penalty.tolist() == [2.5, 1, 0, 4]
    assert not caplog.text


def test_an_order_that_fell_due_before_the_start_is_late_by_all_of_that(read, caplog):
    """Its lateness would otherwise be understated."""
    assert hours(read("type,due / door,2027-02-27", start=START).due) == [-30]
    assert "1 order fell due before the start" in caplog.text


def test_dates_follow_the_clocks(read, caplog):
    """That day has 25 hours, and shows 02:30 twice."""
    table = "type,release,due / door,2027-10-31 02:30,2027-10-31 / door,2027-10-31T02:00Z,"
    problem = read(table, start="2027-10-31 Europe/Berlin")
    assert (hours(problem.release), hours(problem.due)) == ([3.5, 4], [25, None])
    assert "twice, and the second is taken" in caplog.text


def test_a_day_and_a_month_are_never_guessed_in_silence(read, caplog):
    """Another date or the head can settle it, and the error says how."""
    table = "type,release,due / door,02/03/2027,"
    assert hours(read(table + "13/03/2027", start=START).release) == [18]
    assert hours(read(table + "3/13/2027", start="2027-02-02").release) == [24]
    assert not caplog.text
    with pytest.raises(InputError, match=r"day or its month first.*'release \(dd/mm\)=release'"):
        read(table, start=START)
    assert hours(read(table, start=START, columns={"release (dd/mm)": "release"}).release) == [18]
    assert hours(read("type,due (mm/dd/yyyy) / door,03/02/2027", start=START).due) == [42]
    assert hours(read("type,release / door,02.03.2027", start=START).release) == [18]
    assert "02.03.2027 is read with its day first" in caplog.text


@pytest.mark.parametrize(
    ("table", "start", "note"),
    [
        ("type,due / door,2027-03-02", None, "'due' is not used .*needs --start"),
        ("type,due / door,1:30:00", START, r"give it a date; .* 'due \(h:mm\)'"),
        ("type,due / door,ASAP", START, "'due' is not used .*'ASAP'"),
        ("type,Due date / door,02/03/2027", START, "'Due date' is not used .*month first"),
        ("type,due,due / door,1,2", START, "more than one could be 'due'"),
        ("type,penalty / door,high", START, "'penalty' is not used .*'high'"),
        ("type,Release date / door,2027-03-02", None, "'Release date' is not used"),
    ],
)
def test_a_column_that_cannot_be_read_is_passed_over(read, caplog, table, start, note):
    """Such lists planned before there were due dates."""
    assert read(table, start=start) == Problem(SHOP, [0], start=start)
    assert re.search(note, caplog.text)


@pytest.mark.parametrize(
    ("cell", "due", "note"),
    [
        ("2027-03-02 00:00:00", 42, "each date means that day's end"),
        ("2027-03-02 00:00", 18, "is that day's beginning"),
        ("16:00", 10, "has no date, and is read as 2027-03-01 16:00"),
        ("-2 h", -2, "fell due before the start"),
        ("Tue", 42, "has no date"),
        ("46200", 46200 / 3600, "if it is 2026-06-27, format it as a date"),
    ],
)
def test_a_due_date_that_could_mean_another_is_pointed_out(read, caplog, cell, due, note):
    """The warning says how it was read."""
    assert hours(read(f"type,due / door,{cell}", start=START).due) == [due]
    assert note in caplog.text


def test_a_spreadsheets_number_under_a_head_that_says_date_is_one(read, caplog):
    """A cell shows it once its format is lost."""
    table = "type,Due date,penalty / door,46447.666667,NaN / door,46448,2 / door,n/a,"
    assert hours(read(table, start=START).due) == [10, 42, None]
    assert "a spreadsheet's number for 2027-03-01" in caplog.text


def test_a_dated_release_needs_a_start(read):
    """To pass it over would plan work whose material is not there."""
    with pytest.raises(InputError, match=r"release: '2027-03-02' .* needs --start"):
        read("type,release / door,2027-03-02")


def test_a_dataframes_own_dates():
    """pandas has no date without a time, so a column of midnights holds days."""
    days = [date(2027, 3, 2), None]
    frame = pd.DataFrame({"type": "door", "release": pd.to_datetime(days), "due": days})
    for due in (days, pd.to_datetime(days), [timedelta(hours=42), None]):
        problem = Problem(SHOP, frame.assign(due=due), start=START)
        assert (hours(problem.release), hours(problem.due)) == ([18, 0], [42, None])
    zoned = frame.assign(release=pd.to_datetime(days).tz_localize("UTC"))
    assert hours(Problem(SHOP, zoned, start=f"{START} Europe/Berlin").release) == [19, 0]


def test_without_names_each_row_is_an_order(read):
    """With names, rows that share one are."""
    assert read("type,count / door,2 / door,1").orders.tolist() == [0, 0, 1]
    assert read(HEAD + "A,door,1 / ,door,2 / ,door,1 / A,panel,1").orders.tolist() == [
        0,
        1,
        1,
        2,
        0,
    ]


def test_an_exports_own_heads_are_mapped(read, caplog):
    """A column that has one of our heads by chance is then just another."""
    table = "Order No,Type,Item,Qty,Ready (h) / A,stock,panel,2,1.5"
    columns = {"name": "order no", "type": "Item", "count": "Qty", "release": "Ready (h)"}
    problem = read(table, columns=columns)
    assert (problem.jobs.tolist(), problem.names) == ([1, 1], ("A", "A"))
    assert hours(problem.release) == [1.5, 1.5]
    assert "the column 'Type' is not used" in caplog.text
    assert read(table, columns={"type": "Item", "name": "Item", "count": None}).names == ("panel",)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (None, "no column is headed 'type'; it has 'Order', 'Item', 'Qty', .*--columns type="),
        ({"type": "Article"}, "no column is headed 'Article'.*Item"),
        ({"type": "Item", "count": "Qtty"}, "'Qtty', which is given for count; did you mean 'Qty'"),
        ({"type": "Item"}, "--columns count=Qty"),
        ({"Item": "type"}, "ours comes first, as in type=Item"),
        ({"type": "Item", "count": "Qty", "release": "In (weeks)"}, "'weeks' is no unit"),
        (["type=Item"], "must be a dict"),
    ],
)
def test_a_fault_in_the_heads_says_what_there_is(read, columns, cause):
    """And how to mend it."""
    with pytest.raises(InputError, match=cause):
        read("Order,Item,Qty,In (weeks) / A,door,2,1", columns=columns)


def test_too_many_rows_are_refused_before_any_is_read(tmp_path, monkeypatch):
    """So the fault in the first one is not what the error names."""
    for module in (job_list, job_frame):
        monkeypatch.setattr(module, "MAX_JOBS", 3)
    table = "type\nwindow\n" + "door\n" * 3
    (path := tmp_path / "jobs.csv").write_text(table)
    for source in (path, pd.read_csv(io.StringIO(table))):
        with pytest.raises(InputError, match="rows, so the list is past the limit"):
            load_problem(source, SHOP)
    path.write_text("type\n\n# four\n" + "door\n" * 3)
    assert len(load_problem(path, SHOP)) == 3
    path.write_text("door," * 4 + "window")
    with pytest.raises(InputError, match="line 1: the list is past the limit"):
        load_problem(path, SHOP)


def test_an_endless_line_is_refused_before_the_rest_is_read(tmp_path, monkeypatch):
    """A file of that size in lines is fine."""
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 2**20)
    (path := tmp_path / "jobs.csv").write_text("door," * 2**19)
    with pytest.raises(InputError, match="a line is past the limit of 1 MiB"):
        load_problem(path, SHOP)
    path.write_text("type,count\n" + f"# {'x' * 2**10}\n" * 2**11 + "door,1")
    assert len(load_problem(path, SHOP)) == 1


def test_a_list_too_long_for_its_shop_is_refused_before_any_policy_sees_it(read):
    """Each job needs room for each of its steps."""
    kind = JobType("door", [1] * 257, [0] * 256, [None] * 256)
    wide = Shop("wide", [f"m{index}" for index in range(256)], 0, [kind])
    with pytest.raises(InputError, match="takes at most 1,016,800 jobs"):
        read("type,count / door,1100000", wide)
