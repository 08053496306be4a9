"""The flags that say how to read a job list, in each command that reads one."""

from pathlib import Path

import pytest

from loopshop import load_plan, load_problem, seconds

EXPORT = "Open orders\nOrder No,Item,Qty,Ready\nWO-1,3,2,2027-03-28 03:30\n"
FLAGS = (
    *("--start", "2027-03-28 00:30 Europe/Berlin"),
    *("--columns", "name=Order No", "type=Item", "count=Qty", "release=Ready"),
)
QUICK = ("--policy", "mibhcs")


@pytest.fixture(autouse=True)
def export(cli):
    Path("export.csv").write_text(EXPORT)


def test_a_plan_keeps_its_zone_over_a_change_of_the_clocks(cli):
    """03:30 is two hours after 00:30 that night, for a release and for --now."""
    status, output = cli("schedule", "export.csv", *FLAGS, *QUICK, "--out", "plan.json")
    assert (status, "03:30" in output) == (0, True), output
    problem = load_plan("plan.json").problem
    assert (problem.start.tzinfo.key, problem.release[0]) == ("Europe/Berlin", seconds("2 h"))
    Path("more.csv").write_text("3\n")
    again = ("--after", "plan.json", "--now", "03:15", "--out", "plan.json")
    assert cli("schedule", "more.csv", "--policy", "earliest", *again)[0] == 0
    assert load_plan("plan.json").now == seconds("1 h 45 min")


def test_bound_and_evaluate_take_them(cli):
    """Both count the two hours until the release."""
    assert "lower bound  72" in cli("bound", "export.csv", *FLAGS)[1]
    status, output = cli("evaluate", "export.csv", *FLAGS, *QUICK, "--out", "o", "--workers", 1)
    assert status == 0, output
    assert ",72" in Path("o/results.csv").read_text()


def test_train_takes_them(cli):
    """Its folder holds the list as it was read."""
    small = ("--steps", 64, "--hidden", 8, "--envs", 1)
    status, output = cli("train", "--out", "run", "--jobs", "export.csv", *FLAGS, *small)
    assert status == 0, output
    assert load_problem("run/inputs/jobs-0.csv").release.tolist() == [seconds("2 h")] * 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("bound", "--columns", "type=Item", "export.csv"), "job lists before this flag"),
        (("bound", "export.csv", "--columns", "type=Item", "type=Qty"), "type is given twice"),
        (("bound", "export.csv", *FLAGS[2:]), "needs --start"),
        (("train", "--out", "run", *FLAGS), "needs --jobs"),
        (("train", "--resume", "run", *FLAGS), "takes no other flag"),
    ],
)
def test_a_misplaced_flag_is_refused(cli, words, cause):
    """None is ignored."""
    status, output = cli(*words)
    assert (bool(status), cause in output) == (True, True), output


def test_a_name_that_a_workbook_cannot_hold_is_pointed_out(cli):
    """It is cut there, and nowhere else."""
    Path("long.csv").write_text(f"type,name\n3,{'x' * 40_000}\n")
    assert len(load_problem("long.csv").names[0]) == 40_000
    status, output = cli("schedule", "long.csv", *QUICK, "--out", "plan.xlsx")
    assert (status, "40,000 characters" in output) == (0, True), output
