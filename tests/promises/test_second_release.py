"""What commit 08ed446 released keeps working. Never write the files in stored/ anew."""

import json
import pickle
import shutil
from importlib import import_module

import numpy as np
import pytest

import loopshop
from loopshop import Metrics, OnlineScheduler, Plan, Problem, Stop, check_plan, load_plan, solve
from loopshop.baselines.bound import machine_bound
from support import printer
from support.released import STORED, assert_takes_the_same_calls, flags, members, parameters
from support.released_dispatch import DISPATCH_SHOPS, SETTINGS, dispatch_episodes, makespans

NAMES = json.loads((STORED / "names-2.json").read_text())
RELEASED = json.loads((STORED / "behaviour-2.json").read_text())
ANSWERS = json.loads((STORED / "scheduler-1-answers.json").read_text())
PICKLES = pickle.loads((STORED / "pickles-2.pkl").read_bytes())


@pytest.mark.parametrize("shell", ["single", "vector", "sb3"])
@pytest.mark.parametrize("setting", SETTINGS)
def test_seeded_episodes_of_dispatch_are_unchanged(shell, setting):
    """Three shipped networks read these columns."""
    for shop in DISPATCH_SHOPS:
        expected = RELEASED["episodes"][f"{shell} {shop} {setting}"]
        assert dispatch_episodes(shell, shop, setting) == expected, shop


@pytest.mark.parametrize("policy", ["search", "generalist", "earliest"])
def test_plans_are_no_longer(policy):
    """On each list."""
    assert np.all(np.array(makespans(solve, policy)) <= RELEASED["makespans"][policy])


def test_each_name_of_the_reference_is_kept():
    """With its parameters, and for a class its methods and fields."""
    for module, names in NAMES["names"].items():
        for name, old in names.items():
            thing = getattr(import_module(module), name)
            assert_takes_the_same_calls(old["parameters"], parameters(thing), name)
            for member, taken in old.get("members", {}).items():
                assert member in members(thing), f"{name}.{member}"
                assert_takes_the_same_calls(taken, members(thing)[member], f"{name}.{member}")


def test_each_module_and_flag_is_kept():
    """A flag keeps its choices."""
    for module in NAMES["modules"]:
        assert import_module(module).__doc__, module
    for command, old in NAMES["flags"].items():
        now = flags(command)
        for flag, choices in old.items():
            assert not now[flag] or set(choices) <= set(now[flag]), flag


def test_a_plan_of_format_2_opens_and_can_be_continued():
    """With its names, release times, starting wear and the time at which it was replanned."""
    plan = load_plan(STORED / "plan-2.json")
    assert plan == pickle.loads(PICKLES["plan"])
    assert (plan.now, plan.problem.wear, plan.problem.names[-1]) == (300_000_000, 35_000_000, "c")
    assert len(solve(Problem(plan.problem.shop, [0]), after=plan, now="7 min").problem) == 19


@pytest.mark.parametrize("name", ANSWERS)
def test_a_saved_scheduler_of_format_1_goes_on_to_a_valid_plan(name):
    """Together with the answers that it gave before it was saved."""
    scheduler, before = OnlineScheduler.load(STORED / f"scheduler-1-{name}.json"), ANSWERS[name]
    now, added = scheduler.now, scheduler.add([1, 0])
    after, count = scheduler.finish(), len(before["jobs"]) + 2
    assert added == range(count - 2, count)
    jobs, release = [*before["jobs"], 1, 0], [*before["release"], now, now]
    problem = Problem(scheduler.shop, jobs, release=release, wear=before["wear"])
    operations = np.array(sorted([*map(tuple, before["operations"]), *after.operations]))
    stops = (*map(Stop._make, before["maintenance"]), *after.maintenance)
    end, busy = int(operations[:, 4].max()), sum(stop.end - stop.start for stop in stops)
    metrics = Metrics(count, end, end, machine_bound(problem), len(stops), busy, 0, 0)
    starts = operations[:, 3].reshape(count, -1).copy()
    check_plan(Plan(problem, starts, stops, metrics, "predictive", now=now))


def test_an_unfinished_dispatch_run_of_format_2_resumes(tmp_path):
    """It was stopped at its first checkpoint, and trains the rest."""
    folder = shutil.copytree(STORED / "run-2", tmp_path / "run")
    assert loopshop.resume(folder).steps == 1024
    assert (folder / "checkpoint.pt").read_bytes() != (STORED / "run-2/checkpoint.pt").read_bytes()
    assert len(solve(printer("0123"), folder).starts) == 4


@pytest.mark.parametrize("name", ["search", "earliest", "exact", "mibhcs"])
def test_a_pickled_policy_plans(name):
    """As the same policy does when it is made today."""
    problem = printer("00331")
    assert solve(problem, pickle.loads(PICKLES[name])).makespan == solve(problem, name).makespan
