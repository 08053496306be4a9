"""`show`, and the outputs that it shares with `schedule`."""

import argparse
import csv
import io
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from loopshop.cli import export
from loopshop.planning.solve import solve
from loopshop.shop import InputError, load_plan, save_plan
from loopshop.shop.basics.clock import since_start
from loopshop.shop.basics.quantities import HOUR, MINUTE
from support import COMMAND, printer
from support.views import line_plan

START = ("--start", "2026-03-02 08:00")


@pytest.fixture
def plan(cli):
    """A plan, which is also in plan.json."""
    save_plan(made := solve(printer("4" + "0" * 20 + "4"), "mibhcs"), "plan.json")
    return made


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def prepare(*words, inputs=(), continued=None):
    export.add_arguments(parser := argparse.ArgumentParser())
    return export.prepare(parser.parse_args(words), inputs, continued)


def test_it_prints_exports_and_draws(cli, plan):
    """The suffix chooses the format, and the start reaches the summary, the table and the chart."""
    status, output = cli("show", "plan.json")
    assert (status, "jobs         22" in output, list(folder())) == (0, True, ["plan.json"])
    status, output = cli("show", "plan.json", "--out", "a/t.CSV", "--gantt", "b/g.svg", *START)
    assert (status, "2026-03-02 08:00:00" in output) == (0, True)
    assert output.endswith("table        a/t.CSV\npicture      b/g.svg\n")
    rows = list(csv.DictReader(Path("a/t.CSV").read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[0]["start"][:16]) == (88 + len(plan.maintenance), "2026-03-02 08:00")
    assert "08:00:20" in Path("b/g.svg").read_text("utf-8")
    window = ("--window", "08:00:10", "0.5min")
    assert cli("show", "plan.json", "--out", "t.xlsx", "--gantt", "g.html", *START, *window)[0] == 0
    assert '"view":[10000000,30000000]' in Path("g.html").read_text("utf-8")
    assert datetime(2026, 3, 2, 8) in list(openpyxl.load_workbook("t.xlsx").active.values)[1]
    assert cli("show", "plan.json", "--out", "copy")[0] == 0
    assert load_plan("copy") == plan


def test_a_table_is_taken_neither_for_jobs_nor_for_a_plan(cli, plan):
    """It has a column `type`, so each operation would become a job."""
    for name, sheet in (("t.csv", ()), ("t.xlsx", ("--sheet", "Plan"))):
        cli("show", "plan.json", "--out", name)
        assert "rows are operations and not jobs" in cli("schedule", name, *sheet)[1]
        assert "a plan in JSON is wanted" in cli("show", name)[1]


def test_json_under_a_misleading_name_is_pointed_out(cli, plan, caplog):
    """It is written all the same, as it always was."""
    assert cli("show", "plan.json", "--out", "plan.xls")[0] == 0
    assert ("will hold JSON" in caplog.text, load_plan("plan.xls")) == (True, plan)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--out", "plan.json"), "would replace"),
        (("--out", "link.csv"), "would replace"),
        (("--out", "a.svg", "--gantt", "./a.svg"), "would replace"),
        (("--out", "a", "--gantt", "a/b.png"), "its folder would be another file"),
        (("--out", "."), "it is a folder"),
        (("--out", "t.csv", "--gantt", "plan.json/g.png"), "cannot write it"),
        (("--out", "t.csv", "--gantt", "g.gif"), ".png or .svg, or in .html"),
        (("--out", "t.csv", "--window", 0, 9), "--window is for --gantt"),
        (("--out", "t.csv", "--gantt", "g.png", "--window", "1h", "2h"), "outside the plan"),
        (("--gantt", "g.png", "--window", 9, 1), "a later one"),
        (("--gantt", "g.png", "--window", 0, "9 m"), "--window: '9 m' has the unknown unit"),
        (("--gantt", "g.png", "--window", "8:00", "9:00"), "needs --start"),
        (("--gantt", "g.png", "--window", "8:00", "25:00", *START), "'25:00' is not a time"),
        (("--gantt", "g.png", "--window", "2026-03-01", 9, *START), "before the start"),
        (("--out", "t.csv", "--start", "02/03/2026"), "not a date and time"),
        (("--out", "p.json", "--start", "9999-12-31 23:59:59"), "past the year 9999"),
    ],
)
def test_bad_flags_write_nothing(cli, plan, flags, cause):
    """The status is 1, and the message names the cause."""
    os.symlink("plan.json", "link.csv")
    before = folder()
    status, output = cli("show", "plan.json", *flags)
    assert (status, folder(), len(os.listdir())) == (1, before, 2)
    assert cause in output


def test_an_invalid_plan_is_not_drawn(cli, plan):
    """What is handed to an operator has passed the checker."""
    Path("plan.json").write_text(Path("plan.json").read_text().replace('"predictive"', '"none"'))
    status, output = cli("show", "plan.json", "--gantt", "g.html")
    assert (status, "cannot hold maintenance" in output, len(folder())) == (1, True, 1)


@pytest.mark.parametrize("command", ["check", "show"])
def test_a_plan_that_is_not_held_to_maintenance_says_so(cli, plan, command):
    """Else an edited flag would pass a plan without its stops on to an operator."""
    assert "not held to" not in cli(command, "plan.json")[1]
    bare = solve(plan.problem, "mibhcs", "none")
    for exempt in (bare, replace(bare, mode="predictive", own_rules=True)):
        save_plan(exempt, "plan.json")
        assert "not held to the shop's" in cli(command, "plan.json")[1]


@pytest.mark.parametrize(
    ("text", "start", "after", "expected"),
    [
        ("90", None, 0, 90_000_000),
        ("1 h 30 min", None, 0, 90 * MINUTE),
        ("9:30", "2026-03-02 08:00", 0, 90 * MINUTE),
        ("08:00", "2026-03-02 08:00", 0, 0),
        ("08:00", "2026-03-02 08:00", 1, 24 * HOUR),
        ("06:00", "2026-03-02 08:00", 0, 22 * HOUR),
        ("2026-03-04", "2026-03-02 08:00", 0, 40 * HOUR),
        ("2026-03-02T10:00", "2026-03-02 08:00+01:00", 0, 2 * HOUR),
        ("2026-03-02T10:00Z", "2026-03-02 08:00+01:00", 0, 3 * HOUR),
    ],
)
def test_a_moment_is_read_from_time_0_or_on_the_clock(text, start, after, expected):
    """A time of day is the next such."""
    assert since_start(text, start and datetime.fromisoformat(start), after) == expected


def test_a_night_shift_runs_into_the_next_day(plan):
    """And plain seconds may still be negative or infinite."""
    for window, expected in (("22:00 6:00", (14 * 3600, 22 * 3600)), ("-5 inf", (-5, np.inf))):
        outputs = prepare("--gantt", "g.png", "--window", *window.split(), *START)
        outputs.check_problem(plan.problem)
        assert outputs.window == expected


@pytest.mark.parametrize(
    ("policy", "target"), [("m.zip", "m.zip"), ("run", "run/agent.json"), ("own:rank", "own.py")]
)
def test_no_output_replaces_a_policy(cli, policy, target):
    """A plan may still be written beside it."""
    Path("run").mkdir()
    Path(target).touch()
    with pytest.raises(InputError, match="would replace"):
        prepare("--out", target, inputs=[None, policy])
    assert prepare("--out", "run/plan.json", inputs=[policy]).out


def test_only_a_plan_replaces_the_plan_that_it_continues(plan):
    """If the chart fails, the old plan is whole, and the command can be run again."""
    new, before = solve(printer("44"), "mibhcs"), folder()
    words = ("--out", "./plan.json", "--gantt", "charts/g.html")
    with pytest.raises(InputError, match="outside the plan"):
        prepare(*words, "--window", "1h", "2h", continued="plan.json").deliver(new)
    outputs = prepare(*words, continued="plan.json")
    os.makedirs("charts/g.html")
    with pytest.raises(InputError, match="it is a folder"):
        outputs.deliver(new)
    assert folder() == before
    os.rmdir("charts/g.html")
    outputs.deliver(new)
    assert load_plan("plan.json") == new
    for name, flag in (("plan.csv", "--out"), ("plan.svg", "--gantt")):
        save_plan(plan, name)
        with pytest.raises(InputError, match="would replace"):
            prepare(flag, name, continued=name)


def test_a_failed_chart_does_not_lose_a_new_plan(plan):
    """The message says where it is."""
    outputs = prepare("--out", "new.json", "--gantt", "g.png", "--window", "1h", "2h")
    with pytest.raises(InputError, match=r"outside the plan.*; the plan new\.json was written"):
        outputs.deliver(plan)
    assert load_plan("new.json") == plan


def test_a_new_plan_is_kept_although_it_was_not_asked_for(plan, tmp_path, monkeypatch):
    """Planning may have taken an hour, and only a chart was wanted."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError, match="outside the plan") as refusal:
        prepare("--gantt", "g.html", "--window", "1h", "2h").deliver(plan, "search")
    assert load_plan(re.search("kept in (.*), for", str(refusal.value))[1]) == plan


def test_a_plan_keeps_its_start_and_its_zone(cli):
    """The flag is not needed again, but a CSV has clock times only with it."""
    save_plan(line_plan([0, 2 * HOUR]), "bare.json")
    start = ("--start", "2027-03-28 00:30 Europe/Berlin")
    assert cli("show", "bare.json", "--out", "plan.json", *start)[0] == 0
    window = ("--gantt", "g.html", "--window", "03:30", "04:00")
    status, output = cli("show", "plan.json", "--out", "t.csv", *window)
    assert (status, "finish       2027-03-28 04:00:00+02:00" in output) == (0, True)
    assert f'"view":[{2 * HOUR},{150 * MINUTE}]' in Path("g.html").read_text("utf-8")
    assert ",7200,7800," in Path("t.csv").read_text()
    cli("show", "plan.json", "--out", "t.csv", "--start", "2027-03-28 00:30")
    assert ",2027-03-28 03:30:00+02:00," in Path("t.csv").read_text()


def test_a_continued_plan_refuses_another_start():
    """Else yesterday's finished work would be planned again."""
    old, monday = line_plan([0], start=START[1]), datetime(2026, 3, 2, 8)
    assert prepare().start_after(old) == prepare(*START).start_after(old) == monday
    assert prepare(*START).start_after(line_plan([0])) == monday
    with pytest.raises(InputError, match="the old plan starts at 2026-03-02T08:00"):
        prepare("--start", "2026-03-03 08:00").start_after(old)


def test_files_are_written_before_anything_is_printed(plan, monkeypatch):
    """So a reader such as `head` that has left costs none."""

    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    outputs = prepare("--out", "t.csv", "--gantt", "g.html")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Closed())
        with pytest.raises(BrokenPipeError):
            outputs.deliver(plan)
    assert sorted(folder()) == ["g.html", "plan.json", "t.csv"]


def test_a_notebooks_backend_does_not_stop_a_picture(plan):
    """It is inherited by every command that the notebook runs."""
    settings = os.environ | {"MPLBACKEND": "absent_inline"}
    subprocess.run([*COMMAND, "show", "plan.json", "--gantt", "g.svg"], env=settings, check=True)
    assert "head, pass 1" in Path("g.svg").read_text("utf-8")
