import csv
import io
from pathlib import Path

import pytest

from loopshop.baselines import Policy
from loopshop.evaluation import policies, tasks
from loopshop.evaluation.evaluate import evaluate
from loopshop.evaluation.reproduce import reproduce
from loopshop.evaluation.summary import format_summary
from loopshop.generators import suites
from loopshop.generators.suites import load_suite
from loopshop.planning.exact.solver import Exact
from loopshop.planning.solve import solve
from loopshop.shop import InfeasibleError, InputError, Problem, load_plan, load_shop
from loopshop.shop.basics.quantities import DAY
from support import DATA, EXAMPLES, printer
from support.runs import events

PLANT = DATA / "plants" / "plant-00.toml"
STUCK = """format = 1
machines = ["m"]
reentrant = "m"
slack = [1]
types = [{name = "a", processing = [1, 1], travel = [4]}]
maintenance.deterioration = "idle-lanes"
maintenance.actions = [{name = "clean", duration = 30, threshold = 3}]
"""


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def two_lists():
    """MIBHCS plans the first, and dead-ends on the second."""
    shop = load_shop(PLANT)
    return {"short": Problem(shop, list("EDD")), "long": Problem(shop, list("BBBBB"))}


def broken(options):
    raise ValueError


class Unhashable(Policy):
    __hash__ = None

    def act(self, env):
        return env.options()[0].k


class Impatient(Policy):
    """It is interrupted on a list of five jobs."""

    def act(self, env):
        if len(env.problem) == 5:
            raise KeyboardInterrupt
        return env.options()[0].k


def test_dead_ends_are_counted_apart_wherever_a_mean_leaves_them_out(tmp_path):
    """The gaps to the best plan and to the bound cover the list that the baseline cannot plan."""
    chosen = {"mibhcs": "mibhcs", "exact": Exact(threads=1), "broken": broken}
    stale = tmp_path / "plans" / "mibhcs" / "long.json"
    stale.parent.mkdir(parents=True)
    stale.touch()
    bounds = {"bound_seconds": 60, "bound_maintenance": "predictive"}
    found = evaluate(two_lists(), chosen, tmp_path, save_plans=True, workers=1, **bounds)
    assert [failure[:2] for failure in found.dead_ends] == [("long", "mibhcs")]
    assert [failure[:2] for failure in found.errors] == [("short", "broken"), ("long", "broken")]
    assert not stale.exists()

    table = rows((tmp_path / "results.csv").read_text())
    assert [row["outcome"] for row in table] == [
        "plan",
        "plan",
        "error",
        "dead end",
        "plan",
        "error",
    ]
    assert [row["optimal"] for row in table] == ["", "True", ""] * 2
    assert (table[4]["gap"], table[4]["gap_to_best"], table[4]["bound_proven"]) == (
        "0",
        "0",
        "True",
    )

    summary = format_summary(found)
    header, _, first, _, third = (line.split() for line in summary.splitlines()[:5])
    assert (header[-3:], first[-2:], third[-2:]) == (
        ["dead", "ends", "errors"],
        ["1", "0"],
        ["0", "2"],
    )
    for sentence in (
        "The means of mibhcs leave out its 1 dead end.",
        "The means of broken leave out its 2 errors.",
        "Ratios and wins cover only the 1 of 2 instances that mibhcs planned.",
        "exact proved 2 of its 2 plans optimal.",
        "the proven optimum with maintenance on 2 of 2.",
    ):
        assert sentence in summary
    board = events(tmp_path / "tensorboard" / "mibhcs")
    assert [board.Scalars(f"evaluation/{tag}")[0].value for tag in ("dead_ends", "errors")] == [
        1,
        0,
    ]


def test_plans_without_maintenance_set_no_standard_for_the_rest():
    """They are not the best plan of the others, and a bound with maintenance is not theirs."""
    free = Exact(threads=1)
    free.maintenance = "none"
    bounds = {"bound_seconds": 60, "bound_maintenance": "predictive"}
    chosen = {"free": free, "kept": Exact(threads=1)}
    found = evaluate({"long": two_lists()["long"]}, chosen, **bounds)
    assert found.mean("free", "makespan") < found.mean("kept", "makespan")
    assert [(row["gap"], row["gap_to_best"]) for row in rows(found.to_csv())] == [
        ("", "0"),
        ("0", "0"),
    ]


def test_a_list_that_has_no_plan(cli):
    """The bound proves it. The results are written, and the status tells a script."""
    Path("stuck.toml").write_text(STUCK)
    Path("one.csv").write_text("a\n")
    given = ("one.csv", "--shop", "stuck.toml")
    flags = ("--policy", "asap", "--bound", "--bound-maintenance", "predictive", "--out", "out")
    status, output = cli("evaluate", *given, *flags)
    assert (status, "no plan exists for 1 instance" in output) == (1, True), output
    status, output = cli("bound", *given, "--maintenance", "predictive")
    assert (status, "proven that no plan exists" in output) == (1, True), output
    assert cli("bound", *given) == (
        0,
        "lower bound  6 s\nproven       yes: it is the optimum without maintenance\n",
    )


def test_release_times_and_wear_reach_the_workers_and_the_plans(tmp_path):
    """The bound knows them too."""
    problem = two_lists()["short"].replace(release=[0, DAY, DAY], wear=7_000_000)
    chosen = {"exact": Exact(threads=1)}
    found = evaluate({"worn": problem}, chosen, tmp_path, save_plans=True, bound_seconds=60)
    plan = load_plan(tmp_path / "plans" / "exact" / "worn.json")
    assert (plan.problem, len(plan.maintenance)) == (problem, 1)
    assert DAY < found.instances[0].bound <= plan.makespan


def test_a_users_policy_is_not_loaded_again_for_each_of_many_shops(monkeypatch):
    """Each instance still gets the plan of its own shop, and the shops share a task."""
    problems = dict(list(load_suite("plants-validation").items())[:20])
    loads, made = [], policies.make_policy
    monkeypatch.setattr(
        policies, "make_policy", lambda *a, **k: loads.append(a[0]) or made(*a, **k)
    )
    chosen = {"first": lambda options: options[0], "asap": "asap"}
    found = evaluate(problems, chosen, maintenance="none", workers=1)
    assert loads.count(chosen["first"]) < loads.count("asap") == 20
    expected = [solve(problem, "asap", "none").makespan / 1e6 for problem in problems.values()]
    assert found.sample("asap", "makespan").tolist() == [expected]


def test_policies_of_both_environments_on_drawn_shops(cli, monkeypatch):
    """Dispatching plans what MIBHCS cannot. Here dead ends are a finding, and no failure."""
    few = {name: p for name, p in load_suite("plants-validation").items() if len(p) == 20}
    monkeypatch.setattr(suites, "load_suite", lambda *_: dict(list(few.items())[:20]))
    flags = ("--policy", "mibhcs", "--policy", "earliest", "--out", "out", "--workers", 1)
    status, output = cli("evaluate", "--suite", "plants-validation", *flags)
    assert (status, "gap to best" in output, "error" in output) == (0, True, False), output
    table = rows(Path("out/results.csv").read_text())
    assert {(row["policy"], row["outcome"]) for row in table} == {
        ("mibhcs", "plan"),
        ("mibhcs", "dead end"),
        ("earliest", "plan"),
    }


def test_the_preview_and_the_time_limit_reach_the_policies(cli):
    """One job in view gives another plan, and `exact` has no time for a proof."""
    Path("jobs.csv").write_text("\n".join("0414203341" * 3))
    common = ("evaluate", "jobs.csv", "--out", "out")
    status, output = cli(*common, "--policy", "mibhcs", "--preview", 1)
    assert (status, "saw only the next 1 job." in output) == (0, True)
    (row,), problem = rows(Path("out/results.csv").read_text()), printer("0414203341" * 3)
    blind, seeing = (solve(problem, "mibhcs", preview=n).makespan / 1e6 for n in (1, None))
    assert (float(row["makespan"]), row["preview"]) == (blind, "1") != (seeing, "1")
    status, output = cli(*common, "--policy", "exact", "--time-limit", "1e-9", "--width", 2)
    assert (status, "proved 0 of its 1 plan" in output, "warning" in output) == (0, True, False)


def test_the_bound_of_a_worn_machine(cli):
    """A service that must come first lengthens it."""
    Path("jobs.csv").write_text("E\nD\n")
    given = ("bound", "jobs.csv", "--shop", PLANT)
    fresh, worn = (cli(*given, "--maintenance", "predictive", "--wear", w)[1] for w in (0, 7.5))
    assert float(fresh.split()[2]) < float(worn.split()[2])
    assert "the optimum with maintenance" in worn


def test_results_do_not_replace_a_job_list(cli):
    """It has the name of the results, and lies in their folder."""
    Path("results.csv").write_text("0\n4\n")
    status, output = cli("evaluate", "results.csv", "--policy", "asap", "--out", ".")
    assert (status, "would replace it" in output) == (1, True)
    assert Path("results.csv").read_text() == "0\n4\n"


@pytest.mark.parametrize("blocked", ["results.csv/", "report.html/", "tensorboard", "plans"])
def test_a_folder_that_cannot_be_written_is_found_before_the_work(tmp_path, monkeypatch, blocked):
    """A file stands where a folder must go, or a folder where a file must."""
    (Path.mkdir if blocked.endswith("/") else Path.touch)(tmp_path / blocked)
    monkeypatch.setattr(tasks, "_attempt", lambda *_: pytest.fail("the work has begun"))
    with pytest.raises(InputError, match=blocked.strip("/")):
        evaluate({"a": printer("0")}, ["asap"], tmp_path, save_plans=True)


def test_reproduce_checks_its_folder_and_its_shop(tmp_path):
    """A picture that cannot be written stops it early, and so does having nothing to compare."""
    (tmp_path / "run-time.png").mkdir()
    with pytest.raises(InputError, match=r"run-time\.png"):
        reproduce(tmp_path, "printer")
    assert not (tmp_path / "results.csv").exists()
    (tmp_path / "stuck.toml").write_text(
        STUCK.replace("idle-lanes", "wear").replace("[4]", "[4], wear = 3")
    )
    with pytest.raises(InfeasibleError, match="nothing to compare"):
        reproduce(tmp_path / "out", tmp_path / "stuck.toml", workers=1)


def test_an_interrupted_evaluation_keeps_what_it_has(tmp_path, monkeypatch, caplog):
    """An earlier evaluation's results stay as they were."""
    monkeypatch.setattr(tasks, "_JOBS_PER_TASK", 1)
    (tmp_path / "results.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        evaluate({"a": printer("04"), "b": printer("04040")}, [Impatient()], tmp_path, workers=1)
    assert [row["instance"] for row in rows((tmp_path / "unfinished.csv").read_text())] == ["a"]
    assert (tmp_path / "results.csv").read_text() == "earlier"
    assert "unfinished.csv" in caplog.text


@pytest.mark.parametrize(
    ("option", "warning"),
    [
        ({"width": 4}, "width has no effect"),
        ({"seed": 4}, "seed has no effect"),
        ({"time_limit": 4}, "time limit has no effect"),
        ({"save_plans": True}, "without a folder"),
        ({"gantt": "a"}, "without a folder"),
    ],
)
def test_an_option_that_nothing_uses_is_named(caplog, option, warning):
    """Once, and not where it is left out."""
    evaluate({"a": printer("0")}, ["asap"])
    evaluate({"a": printer("0")}, ["asap", "mibhcs"], **option)
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problems": [printer("0")]}, "dict from names to Problems"),
        ({"problems": {"a": [0, 1]}}, "instance 'a' must be a Problem"),
        ({"policies": {"asap", "bhcs"}}, "has no order"),
        ({"preview": 0}, "the preview must be"),
        ({"time_limit": -1}, "positive number"),
        ({"bound_maintenance": "predictive"}, "needs bound_seconds"),
        (
            {"bound_maintenance": "predictive", "bound_seconds": 1, "maintenance": "none"},
            "not hold",
        ),
        ({"out": EXAMPLES / "kiln-line.csv"}, "it is a file"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    """The message names the one at fault."""
    with pytest.raises(InputError, match=message):
        evaluate(**{"problems": {"a": printer("0")}, "policies": ["asap"]} | arguments)


def test_ordinary_arguments_are_taken():
    """Numbers as names, one policy without a list, and a policy that has no hash."""
    found = evaluate({7: printer("04")}, "asap")
    assert list(found.results) == [("7", "asap")]
    assert evaluate({"a": printer("04")}, [Unhashable()]).count("Unhashable", "plan") == 1
    with pytest.raises(InputError, match="did you mean 'makespan'"):
        found.mean("asap", "makespn")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--suite", "plants", "--shop", "printer"), "has its own shop"),
        (("--suite", "paper", "--bound-maintenance", "none"), "needs --bound"),
    ],
)
def test_flags_that_cannot_take_effect_are_refused(cli, flags, message):
    """Nothing is written."""
    status, output = cli("evaluate", *flags, "--policy", "asap", "--out", "out")
    assert (status, message in output, Path("out").exists()) == (1, True, False)
