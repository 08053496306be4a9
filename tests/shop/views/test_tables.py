"""A plan as tables and as a summary."""

import csv
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import pandas as pd
import pytest
from openpyxl import load_workbook

from loopshop.planning.solve import solve
from loopshop.shop import (
    Action,
    InputError,
    InvalidPlanError,
    JobType,
    MaintenancePolicy,
    Problem,
    Setup,
    Shop,
    save_table,
    seconds,
)
from loopshop.shop.formats.plans.table_file import check_table
from loopshop.shop.views import notebook
from support.shops import random_problem

HOUR, START = seconds("1 h"), datetime(2026, 3, 2, 22)
NAMES = ["=1+1", "#N/A"]


@pytest.fixture(scope="module")
def plan():
    """Two jobs that each run alone, with a wipe between them."""
    tile = JobType("tïle", [HOUR, HOUR, HOUR // 2], [HOUR, 0], [2 * HOUR, None], wear=1)
    policy = MaintenancePolicy([Action("wipe", HOUR, 2)], "wear", HOUR)
    shop = Shop("s", ["kiln", "pack"], 0, [tile], [Setup("kiln", seconds(90))], policy)
    return solve(Problem(shop, [0, 0], NAMES), "mibhcs")


def test_the_csv_has_a_row_for_each_operation_and_action(plan, tmp_path):
    """In time order, with names that a spreadsheet will not run, and marked as UTF-8."""
    save_table(plan, path := tmp_path / "plan.csv")
    assert path.read_text("utf-8").splitlines() == [
        "\ufeffjob,name,type,machine,pass,action,start,end,setup",
        "0,'=1+1,tïle,kiln,1,,0,3600,0",
        "0,'=1+1,tïle,kiln,2,,7200,10800,90",
        "0,'=1+1,tïle,pack,,,10800,12600,0",
        ",,,kiln,,wipe,10890,14490,",
        "1,#N/A,tïle,kiln,1,,14490,18090,90",
        "1,#N/A,tïle,kiln,2,,21690,25290,90",
        "1,#N/A,tïle,pack,,,25290,27090,0",
    ]
    save_table(plan, path, "2026-03-02 22:00")
    last = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))[-1]
    assert (last["start"], last["end"]) == ("2026-03-03 05:01:30", "2026-03-03 05:31:30")


def test_the_workbook_has_the_same_rows_and_the_orders_and_stops(plan, tmp_path):
    """Clock times are dates, and users' text is text."""
    save_table(plan, path := tmp_path / "plan.XLSX", START)
    book = load_workbook(path)
    work, orders, stops = (list(book[name].values) for name in ("Plan", "Orders", "Maintenance"))
    table = plan.table(START)
    assert work == [tuple(table), *zip(*table.values(), strict=True)]
    assert {cell.data_type for cell in book["Plan"]["B"] if cell.value} == {"s"}
    begin, end, finish = (START + timedelta(seconds=time) for time in (10890, 14490, 27090))
    assert orders[2] == ("#N/A", "tïle", 1, 1, end, finish)
    assert stops[1:] == [("wipe", "kiln", begin, end, 3600, 1, "#N/A", 1, "1 of 1", end - begin)]


def test_each_machines_rows_follow_each_other_by_their_setups():
    """On any shop, also where passes and actions take no time and so start together."""
    for seed in range(40):
        problem = random_problem(seed, safe=True, setups="triangle", zeros=seed % 2 == 0)
        plan, shop = solve(problem, "random"), problem.shop
        table = plan.table()
        rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        assert len(rows) == plan.starts.size + len(plan.maintenance)
        assert table["start"] == sorted(table["start"])
        for index, machine in enumerate(shop.machines):
            mine = [row for row in rows if row["machine"] == machine]
            assert all(a["end"] <= b["start"] for a, b in pairwise(mine))
            for a, b in pairwise(row for row in mine if row["action"] is None):
                steps = (shop.route.index(index) + (row["pass"] == 2) for row in (a, b))
                types = shop.type_index[a["type"]], shop.type_index[b["type"]]
                assert seconds(b["setup"]) == shop.setup_table(*steps)[types]


def test_pandas_takes_the_table(plan):
    """Seconds are numbers there, and clock times are dates."""
    assert pd.DataFrame(plan.table())["end"].max() == 27090
    assert pd.DataFrame(plan.table(START))["start"].dt.day.tolist() == [2, 3, 3, 3, 3, 3, 3]


def test_a_table_that_would_be_wrong_is_not_written(plan, tmp_path):
    """An invalid plan, an unknown suffix, or more rows than a sheet holds."""
    with pytest.raises(InvalidPlanError):
        save_table(replace(plan, starts=plan.starts + 1), tmp_path / "plan.csv")
    with pytest.raises(InputError, match=r"\.csv or \.xlsx"):
        save_table(plan, tmp_path / "plan.xls")
    with pytest.raises(InputError, match="1,200,000 rows"):
        check_table(tmp_path / "plan.xlsx", Problem(plan.problem.shop, [0] * 400_000))
    assert not list(tmp_path.iterdir())


def test_the_summary_speaks_as_people_do(plan):
    """The makespan keeps its exact line."""
    lines = plan.summary(START).splitlines()
    assert lines[:5] == [
        "finish       2026-03-03 05:31:30",
        "start        2026-03-02 22:00:00",
        "duration     7 h 32 min",
        "makespan     27090 s",
        "lower bound  4 h 35 min; the plan is 64.5% above it",
    ]
    assert lines[7] == "             wipe: 1 time, 1 h"


def test_a_plan_shows_its_summary_and_chart_in_a_notebook(plan, monkeypatch):
    """The chart is whatever was handed in."""
    monkeypatch.setattr(notebook, "_draw_chart", None)
    notebook.set_chart(lambda drawn: b"PNG" * (drawn is plan))
    assert "27090 s" in plan._repr_html_()
    assert "data:image/png;base64,UE5H" in plan._repr_html_()
