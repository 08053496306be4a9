"""``loopshop schedule`` for a plant that is running: --wear, --after, --now and --preview."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from loopshop import load_plan, load_problem, seconds, solve
from support import DATA, EXAMPLES

LINE = ("--shop", EXAMPLES / "coating-line.toml")
QUICK = ("--policy", "earliest")
AGAIN = ("schedule", "more.csv", "--after", "plan.json", "--out", "plan.json")


@pytest.fixture
def replanned(cli):
    """A folder with a plan of the coating line that was last made at 600 s. Returns its bytes."""
    shutil.copy(EXAMPLES / "coating-line.csv", "more.csv")
    assert cli("schedule", "more.csv", *LINE, *QUICK, "--wear", 35, "--out", "plan.json")[0] == 0
    assert cli(*AGAIN, *QUICK, "--now", "10 min")[0] == 0
    return Path("plan.json").read_bytes()


def test_a_plan_is_continued_in_its_own_file(cli, replanned):
    """At a clock time, and then at its end. Each result is one plan that check accepts."""
    old = load_plan("plan.json")
    assert (old.now, old.problem.wear, len(old.problem)) == (seconds(600), seconds(35), 80)
    assert cli(*AGAIN, *QUICK, "--start", "2027-03-01 08:00", "--now", "8:30")[0] == 0
    plan, started = load_plan("plan.json"), old.starts < seconds(1_800)
    assert (plan.now, plan.problem.names) == (seconds(1_800), old.problem.names[:40] * 3)
    assert np.array_equal(plan.starts[:80][started], old.starts[started])
    assert cli(*AGAIN, "--width", 2, "--preview", 4)[0] == 0
    assert load_plan("plan.json").now == plan.makespan
    assert cli("check", "plan.json")[0] == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--now", "-1"], "--now: "),
        (["--now=-5 min"], "--now: "),
        (["--now", "soon"], "--now: "),
        (["--now", "1e30"], "--now: "),
        (["--now", "10:00"], "needs --start"),
        (["--now", "599"], "now is 599 s, but the old plan was made at 600 s"),
        (["--start", "2027-03-01 08:00", "--now", "8:05"], "made at 2027-03-01 08:10:00; on a"),
        (["--out", "-"], "write /dev/stdout"),
        (["--shop", "plants"], "drawn shops are for Dispatch-v0"),
        (["--shop", "other.toml"], "what has happened is not valid under the changed shop"),
        (["--shop", "printer"], "the old plan is for another shop"),
        (["--wear", "belt=5"], "--wear: unknown service 'belt'"),
        (["--down", "boot", "1", "2"], "--down boot 1 2: unknown machine 'boot'"),
        (["--down", "booth", "2 h", "1 h"], "not after it begins"),
        (["--cancel", "salon doors"], "did you mean 'saloon doors'"),
        (["--maintenance", "none"], "goes on in that mode"),
        (["--policy", "mibhcs"], "cannot replan; search"),
        (["--policy", "exact"], "cannot replan; search"),
        (["--preview", "0"], "at least 1"),
        ([*QUICK, "--gantt", "plan.png", "--window", "1e8", "2e8"], "window"),
    ],
)
def test_a_failure_leaves_the_old_plan_whole(cli, replanned, flags, cause):
    """The last one fails only when the new plan is made."""
    Path("other.toml").write_text(LINE[1].read_text("utf-8").replace("= 25", "= 26"), "utf-8")
    status, output = cli(*AGAIN, *flags)
    assert status != 0
    assert cause in output
    assert Path("plan.json").read_bytes() == replanned
    assert {path.name for path in Path().iterdir()} == {"plan.json", "more.csv", "other.toml"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["jobs.csv", "--wear", "5"], "'printer' has no wear to start from"),
        (["jobs.csv", *LINE, "--wear", "-1"], "--wear: "),
        (["jobs.csv", "--now", "5"], "needs --after"),
        (["jobs.csv", "--after", "absent.json"], "absent.json"),
        (["jobs.csv", "--after", "jobs.csv"], "jobs.csv"),
        (["early.csv"], "early.csv: line 2"),
    ],
)
def test_bad_input_is_named(cli, words, cause):
    """And no plan is written."""
    Path("jobs.csv").write_text("type\n0\n")
    Path("early.csv").write_text("type,release\n0,-5\n")
    status, output = cli("schedule", *words, "--out", "plan.json")
    assert status != 0
    assert cause in output
    assert not Path("plan.json").exists()


def test_wear_without_maintenance_is_named_in_a_warning(cli, caplog):
    """It has no effect on such a plan."""
    flags = (*LINE, *QUICK, "--wear", 35, "--maintenance", "none")
    status, output = cli("schedule", EXAMPLES / "coating-line.csv", *flags)
    assert status == 0
    assert "wear has no effect" in output + caplog.text


@pytest.mark.parametrize("policy", ["mibhcs", "generalist"])
def test_the_preview_reaches_the_policy(cli, policy):
    """The plan is that of `solve`, and another than without one."""
    jobs = EXAMPLES / "authors-order.csv"
    assert cli("schedule", jobs, "--policy", policy, "--preview", 1, "--out", "plan.json")[0] == 0
    problem = load_problem(jobs)
    assert load_plan("plan.json") == solve(problem, policy, preview=1) != solve(problem, policy)


def test_a_week_of_events_needs_the_start_only_once(cli):
    """A rush, a stop, a reading, a cancellation, and the next day's export as it is."""
    Path("monday.csv").write_text("name,type,count\nA,door,30\nB,panel,10\nC,door,5\n")
    Path("rush.csv").write_text("name,type,count\nR,panel,2\n")
    Path("tuesday.csv").write_text("name,type,count\nB,panel,10\nD,door,3\n")
    shop, again = DATA / "field" / "line.toml", ("--after", "plan.json", *QUICK)
    for words, said in (
        (["monday.csv", "--shop", shop, "--start", "2027-03-01 08:00", *QUICK], "2027-03-01"),
        (["rush.csv", *again, "--now", "08:20", "--rush"], "R ends"),
        ([*again, "--down", "booth", "08:30", "09:30"], "long wait"),
        ([*again, "--now", "09:45", "--wear", "24"], "later"),
        ([*again, "--now", "09:50", "--cancel", "C"], "C: 5 jobs"),
        (["tuesday.csv", *again, "--now", "2027-03-02 08:00", "--skip-known"], "D ends"),
    ):
        status, output = cli("schedule", *words, "--out", "plan.json")
        assert (status, said in output) == (0, True), output
    plan = load_plan("plan.json")
    assert Counter(plan.problem.names) == {"A": 30, "R": 2, "B": 10, "D": 3}
    assert plan.problem.names.index("R") < 10
    assert plan.starts[-3, 0] == seconds("24 h")
    status, output = cli("schedule", "rush.csv", *again, "--start", "2027-03-02 08:00")
    assert status != 0
    assert "keeps that start" in output
