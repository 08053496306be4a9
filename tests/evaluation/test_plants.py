"""Evaluations on shops with shifts and lists with due dates, and what is refused at once."""

import csv
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from loopshop.agents.policy import Policy
from loopshop.evaluation import evaluate as module
from loopshop.evaluation.evaluate import evaluate
from loopshop.evaluation.fitness import default_policies
from loopshop.generators.starts import draw_start
from loopshop.shop import InputError, JobType, Problem, Shift, Shop, seconds
from loopshop.shop.plans.builder import build_plan
from support import EXAMPLES, printer

HOUR = seconds("1 h")
ALWAYS = Shop("press", ["press"], 0, [JobType("door", [HOUR, HOUR], [0], [None])])
DAYS = replace(ALWAYS, shifts=[Shift("Mon-Fri", ["08:00-12:00"])])
MONDAY = datetime(2027, 3, 1, 8)


class Fixed(Policy):
    """Starts each job at a given hour."""

    def __init__(self, *hours):
        self.hours = hours

    def act(self, env):
        raise NotImplementedError

    def plan(self, problem, maintenance):
        starts = [[hour * HOUR, (hour + 1) * HOUR] for hour in self.hours]
        return build_plan(problem, starts, [], [], mode=maintenance)


def table(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_night_does_not_count(tmp_path):
    """By the clock, the plan that ends tomorrow would take 13 times as long, not 3 times."""
    problems = {"one": Problem(DAYS, [0], start=MONDAY)}
    found = evaluate(problems, {"today": Fixed(0), "tomorrow": Fixed(24)}, tmp_path, workers=1)
    assert (found.ratio("tomorrow").mean, found.mean("tomorrow", "gap_to_best")) == (3, 2)
    row = table(tmp_path / "results.csv")[1]
    assert (float(row["makespan"]), float(row["working_time"])) == (26 * 3600, 6 * 3600)
    assert row["start"].startswith("2027-03-01")
    assert "working time ratio" in (tmp_path / "report.html").read_text("utf-8")


def test_lateness_is_shown_for_each_order_and_decides_a_win(tmp_path):
    """The punctual plan is the longer one."""
    problem = Problem(ALWAYS, [0, 0], ["=a", "b"], due=[2 * HOUR, None], penalty=[3, 1])
    policies = {"late": Fixed(1, 3), "punctual": Fixed(0, 9)}
    found = evaluate({"day": problem}, policies, tmp_path, workers=1)
    assert found.record("punctual") == (1, 0, 0)
    rows = table(tmp_path / "results.csv")
    assert [(row["lateness"], row["late_orders"]) for row in rows] == [("10800", "1"), ("0", "0")]
    orders = table(tmp_path / "lateness.csv")
    assert [(row["order"], float(row["due"]), float(row["lateness"])) for row in orders] == [
        ("'=a", 7200, 3600),
        ("'=a", 7200, 0),
    ]
    assert "Late orders" in (tmp_path / "report.html").read_text("utf-8")
    evaluate({"day": problem.replace(due=None)}, policies, tmp_path, workers=1)
    assert not (tmp_path / "lateness.csv").exists()


def test_a_missing_start_is_drawn_from_the_seed_and_named(caplog):
    problems = {"a": Problem(DAYS, [0]), "b": Problem(DAYS, [0], start=MONDAY)}
    runs = [evaluate(problems, [Fixed(0)], seed=seed, workers=1) for seed in (1, 1, 2)]
    first, again, other = ([one.start for one in run.instances] for run in runs)
    assert (first == again, first[0] != other[0], first[1] == other[1]) == (True, True, True)
    assert set(caplog.messages) == {
        "no start is given, so one is drawn for 1 instance; the results have it in the column start"
    }


def test_drawn_starts_cover_the_open_time_and_no_other():
    starts = [draw_start(replace(DAYS, timezone="Asia/Kolkata"), seed) for seed in range(200)]
    assert {(x.weekday(), x.hour) for x in starts} == {
        (day, hour) for day in range(5) for hour in range(8, 12)
    }


def test_the_default_yardstick_can_plan_the_shops():
    assert default_policies([printer("01")])[0] == "mibhcs"
    assert default_policies([printer("01"), Problem(DAYS, [0])])[0] == "earliest"


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(module, "run_tasks", lambda *_: pytest.fail("the work began"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("exact", "--preview", 4), "with a preview"),
        (("exact", "--maintenance", "reactive"), "reactive"),
        (("generalist", "--maintenance", "reactive"), "reactive"),
        (("search", "--preview", 4, "--time-limit", 5), "not a time limit"),
    ],
)
def test_settings_that_a_policy_cannot_take_are_refused_at_once(cli, no_work, flags, cause):
    words = "evaluate", EXAMPLES / "authors-order.csv", "--policy", "mibhcs", "--policy", *flags
    status, output = cli(*words, "--out", "out")
    assert (status, Path("out", "results.csv").exists()) == (1, False)
    assert f"the policy {flags[0]} cannot be evaluated" in output
    assert cause in output


@pytest.mark.parametrize("policy", ["mibhcs", "random", lambda options: options[0]])
def test_a_rule_that_a_policy_does_not_know_is_refused_at_once(no_work, policy):
    """Also where it could plan some of the instances."""
    problems = {"plain": Problem(ALWAYS, [0]), "shifts": Problem(DAYS, [0], start=MONDAY)}
    with pytest.raises(InputError, match=r"has shifts, which .* cannot plan"):
        evaluate(problems, [policy])
