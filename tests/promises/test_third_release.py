"""What commit bc46753 released keeps working. Never write the files in stored/ anew."""

import json
import pickle
import shutil
from pkgutil import resolve_name

import pytest

import loopshop
from loopshop import OnlineScheduler, Problem, load_plan, load_shop, load_suite, save_plan, solve
from support.released import STORED, assert_is_kept, flags
from support.released_factory import (
    FACTORY,
    NAMES,
    SETTINGS,
    START,
    content_checksum,
    factory_episodes,
    factory_problems,
    plan_of_answers,
    validate_on_few_factories,
)

RELEASED = json.loads((STORED / "behaviour-3.json").read_text())
PICKLES = pickle.loads((STORED / "pickles-3.pkl").read_bytes())


def test_each_promised_name_is_kept():
    """With its parameters, and for a class its methods and fields."""
    for path, old in NAMES["names"].items():
        assert_is_kept(resolve_name(path), old, path)


def test_a_public_name_is_the_same_object_in_the_module_that_held_it():
    """Pickles name that module, and editors import from it."""
    for module, names in NAMES["homes"].items():
        for name in names:
            assert resolve_name(f"{module}:{name}") is getattr(loopshop, name), f"{module}.{name}"


@pytest.mark.parametrize("command", NAMES["flags"])
def test_each_flag_is_kept_with_its_choices(command):
    """A flag that lists no choices takes any value."""
    old, now = NAMES["flags"][command], flags(command)
    assert not old.keys() - now.keys()
    assert not [flag for flag in old if now[flag] and set(old[flag]) - set(now[flag])]


@pytest.mark.parametrize("shell", ["single", "vector", "sb3"])
@pytest.mark.parametrize("setting", SETTINGS)
def test_seeded_episodes_of_factory_are_unchanged(shell, setting):
    """Other lists, lives, observations, masks or rewards need a new environment id."""
    assert factory_episodes(shell, setting) == RELEASED["episodes"][f"{shell} {setting}"]


@pytest.mark.parametrize("name", RELEASED["suites"])
def test_a_suite_holds_the_same_instances(name):
    """Published figures rest on their names, shops, lists and starts."""
    suite = load_suite("paper", FACTORY) if name == "paper with shifts" else load_suite(name)
    assert [len(suite), content_checksum(list(suite.items()))] == RELEASED["suites"][name]


@pytest.mark.parametrize("policy", RELEASED["makespans"])
def test_plans_of_factories_are_no_longer(policy):
    """Their starts may change."""
    for name, problem in factory_problems().items():
        assert solve(problem, policy).makespan <= RELEASED["makespans"][policy][name], name


def test_a_shop_of_format_2_opens_whole():
    """With its shifts, closed days, families, one-pass type and services."""
    assert content_checksum(load_shop(FACTORY)) == RELEASED["files"]["shop-2.toml"]


@pytest.mark.parametrize("name", ["plan-3", "plan-3-lives", "plan-3-risk"])
def test_a_plan_of_format_3_opens_whole(name, tmp_path):
    """So does its pickle, and saving it again loses nothing."""
    plan, again = load_plan(STORED / f"{name}.json"), tmp_path / "again.json"
    save_plan(plan, again)
    for each in (plan, load_plan(again), pickle.loads(PICKLES[name])):
        assert content_checksum(each) == RELEASED["files"][f"{name}.json"]
        assert each == plan


def test_a_plan_of_format_3_can_be_continued():
    """It holds a rush, a stop, a reading and two overdue jobs."""
    old = load_plan(STORED / "plan-3.json")
    more = Problem(old.problem.shop, ["plinth"], ["extra"], start=START)
    plan = solve(more, "earliest", after=old, now="2027-04-06 07:30")
    has_run = old.starts < plan.now
    assert has_run.any()
    assert (plan.starts[:-1][has_run] == old.starts[has_run]).all()
    assert (plan.problem.names[-1], plan.overdue) == ("extra", old.overdue)


def test_a_saved_scheduler_of_format_2_goes_on_to_a_valid_plan():
    """Together with the answers that it gave before it was saved."""
    before = json.loads((STORED / "scheduler-2-answers.json").read_text())
    scheduler, count = OnlineScheduler.load(STORED / "scheduler-2.json"), len(before["jobs"])
    assert (scheduler.now, scheduler.shop) == (before["now"], load_shop(FACTORY))
    assert scheduler.add([2, 0]) == range(count, count + 2)
    problem = Problem(
        scheduler.shop,
        [*before["jobs"], 2, 0],
        release=[0] * count + [before["now"]] * 2,
        wear=before["wear"],
        start=START,
        down=before["down"],
    )
    loopshop.check_plan(plan_of_answers(problem, before, scheduler.finish()))


def test_an_unfinished_run_on_factories_resumes(tmp_path, monkeypatch):
    """It was stopped at its first checkpoint. It trains the rest, and its agent plans."""
    validate_on_few_factories(monkeypatch)
    run = loopshop.resume(shutil.copytree(STORED / "run-3", tmp_path / "run"))
    checkpoints = {(each / "checkpoint.pt").read_bytes() for each in (run.folder, STORED / "run-3")}
    assert (run.steps, len(checkpoints)) == (1024, 2)
    assert len(solve(factory_problems()["shifts"], run.folder).starts) == 24


@pytest.mark.parametrize("name", ["search", "earliest", "condition-based", "agent"])
def test_a_pickled_policy_plans_a_factory(name):
    """As the same policy does when it is made today. The agent is that of run-3."""
    problem = Problem(load_shop("spray-booth"), [2, 0, 1, 1, 2])
    today = STORED / "run-3" if name == "agent" else name
    assert solve(problem, pickle.loads(PICKLES[name])) == solve(problem, today)


def test_pickled_settings_and_results_open():
    """Fields that they lack take their defaults."""
    config = loopshop.TrainConfig("factories", env="factory", running=0.3)
    assert pickle.loads(PICKLES["config"]) == config
    assert pickle.loads(PICKLES["arrivals"]) == loopshop.Arrivals("skewed", [40, 80])
    result = pickle.loads(PICKLES["evaluation"]).results["a", "earliest"]
    assert result.metrics.makespan == RELEASED["makespans"]["earliest"]["shifts"]
