"""OEE rests on the ideal time: the bound of the list as it was ordered."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from loopshop import (
    InvalidPlanError,
    Problem,
    check_plan,
    evaluate,
    load_plan,
    load_suite,
    make_policy,
    save_plan,
    solve,
)
from loopshop.baselines.mals.scheduler import mals
from loopshop.envs import Arrivals, DispatchEnv, FactoryEnv, FlowShopEnv, find_environment
from loopshop.shop.plans.lower_bound import machine_bound
from support import play, printer
from support.released import STORED
from support.uncertain import SECOND, worn_shop

ORDERED = printer("0123443210")
RELEASED = ORDERED.replace(release=[5 * SECOND] * 9 + [900 * SECOND])
WORN = Problem(worn_shop(), [0, 1, 1, 0, 0] * 10)


def ideal(problem):
    return machine_bound(problem.replace(release=None))


def first_feasible(env):
    return env.action_masks().argmax()


@pytest.mark.parametrize("policy", ["mibhcs", "bhcs", "earliest", "foreman", mals])
def test_release_times_raise_the_lower_bound_and_leave_the_ideal_time(policy):
    metrics = (solve(RELEASED, policy) if isinstance(policy, str) else policy(RELEASED)).metrics
    assert metrics.ideal_time == machine_bound(ORDERED) < 900 * SECOND < metrics.lower_bound
    assert metrics.oee == pytest.approx(metrics.ideal_time / metrics.makespan * metrics.quality)


def test_a_stop_and_a_replanning_lower_the_oee_of_the_same_list():
    old = solve(RELEASED, "earliest")
    new = solve(after=old, policy="earliest", down=[("all", 800 * SECOND, 2000 * SECOND)])
    assert new.metrics.ideal_time == old.metrics.ideal_time
    assert new.metrics.oee / old.metrics.oee == pytest.approx(old.makespan / new.makespan)
    assert new.makespan > old.makespan


@pytest.mark.parametrize("rush", [False, True])
def test_added_jobs_count_in_the_ideal_time_and_their_moment_does_not(rush):
    old = solve(ORDERED, "earliest")
    new = solve(printer("11"), "earliest", after=old, now=old.makespan + 60 * SECOND, rush=rush)
    assert new.metrics.ideal_time == machine_bound(printer("012344321011"))
    assert new.metrics.oee < old.metrics.oee


def test_a_longer_plan_with_more_scrap_has_the_lower_oee():
    problems = list(load_suite("uncertain-validation").values())[::10]
    compared = 0
    for seed, problem in enumerate(each.first(60) for each in problems):
        good, bad = (
            make_policy(name).simulate(problem, seed).metrics
            for name in ("foreman", "run-to-failure")
        )
        assert good.ideal_time == bad.ideal_time == ideal(problem)
        if bad.makespan > good.makespan and bad.spoiled > good.spoiled:
            assert bad.oee < good.oee
            compared += 1
    assert compared >= 3


@pytest.mark.parametrize(
    ("single", "problem"),
    [
        (FlowShopEnv, RELEASED),
        (DispatchEnv, RELEASED),
        (FactoryEnv, RELEASED.replace(down=[("all", 0, 50 * SECOND)])),
        (FactoryEnv, ORDERED.replace(down=[("all", 0, 50 * SECOND)])),
        (FactoryEnv, WORN),
    ],
)
def test_every_shell_reports_the_ideal_time_of_a_given_list(single, problem):
    env = single(jobs=problem)
    for seed in range(2):
        metrics = play(env, first_feasible, seed)[1]["metrics"]
        assert metrics["ideal_time"] == env.plan().metrics.ideal_time == ideal(problem)
        assert metrics["oee"] == env.plan().metrics.oee

    environment = find_environment(single.simulator.id)
    vector = environment.vector(1, jobs=problem)
    info = vector.reset(seed=0)[1]
    while "metrics" not in info:
        info = vector.step(info["action_mask"].argmax(1))[4]
    assert info["metrics"]["ideal_time"].tolist() == [ideal(problem)]

    (sb3 := environment.sb3(1, jobs=problem)).reset()
    while not sb3.step(sb3.action_masks().argmax(1))[2][0]:
        pass
    assert sb3.last_episodes([0])["ideal_time"].tolist() == [ideal(problem)]


@pytest.mark.parametrize(
    ("single", "shop"),
    [(DispatchEnv, "plants"), (FactoryEnv, "factories"), (FactoryEnv, "uncertain")],
)
def test_a_drawn_episode_reports_the_ideal_time_of_its_list(single, shop):
    env, differs = single(shop, Arrivals("random", 20), running=0.7), 0
    for seed in range(12):
        metrics = play(env, first_feasible, seed)[1]["metrics"]
        assert metrics["ideal_time"] == ideal(env.problem), seed
        assert metrics == env.plan().metrics.as_dict(), seed
        differs += metrics["ideal_time"] != metrics["lower_bound"]
    assert differs


def test_an_evaluation_has_it(tmp_path):
    evaluation = evaluate({"a": RELEASED}, ["earliest"], tmp_path, workers=1)
    assert evaluation.mean("earliest", "ideal_time") == ideal(ORDERED) / SECOND
    assert "ideal_time" in (tmp_path / "results.csv").read_text().splitlines()[0].split(",")


def test_only_a_file_that_needs_it_has_it_and_format_4(tmp_path):
    path, worn = tmp_path / "plan.json", solve(WORN, "run-to-failure")
    for plan, version in ((solve(ORDERED, "asap"), 1), (solve(RELEASED, "asap"), 4), (worn, 4)):
        save_plan(plan, path)
        data = json.loads(path.read_text())
        assert (data["format"], "ideal_time" in data["metrics"]) == (version, version == 4)
        assert load_plan(path).metrics == plan.metrics


def test_a_wrong_ideal_time_is_refused(tmp_path):
    path = tmp_path / "plan.json"
    for plan in (solve(ORDERED, "asap"), solve(RELEASED, "asap"), solve(WORN, "run-to-failure")):
        wrong = replace(plan.metrics, ideal_time=plan.metrics.ideal_time + 1)
        with pytest.raises(InvalidPlanError, match="ideal_time"):
            check_plan(replace(plan, metrics=wrong))
    save_plan(plan, path)
    data = json.loads(path.read_text())
    data["metrics"] = replace(plan.metrics, ideal_time=plan.metrics.lower_bound).as_dict()
    path.write_text(json.dumps(data))
    with pytest.raises(InvalidPlanError, match="ideal_time"):
        load_plan(path)


def test_a_stored_plan_without_it_keeps_its_oee(tmp_path):
    plan, stated = load_plan(STORED / "plan-2.json"), (STORED / "plan-2.json").read_text()
    assert plan.metrics.ideal_time == plan.metrics.lower_bound > ideal(plan.problem)
    assert plan.metrics.oee == json.loads(stated)["metrics"]["oee"]
    save_plan(plan, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["format"] == 2

    older = replace(plan.metrics)
    del vars(older)["ideal_time"]
    assert pickle.loads(pickle.dumps(older)).as_dict() == plan.metrics.as_dict()


def test_an_environment_that_was_pickled_without_it_goes_on():
    def without(records):
        names = [name for name in records.dtype.names if name != "ideal_time"]
        return np.array(records[names].tolist(), [(name, "i8") for name in names])

    (env := DispatchEnv(jobs=ORDERED)).reset()
    batch, state = env._batch, env._batch.simulator.state
    batch.exchange = batch.exchange._replace(metrics=without(batch.exchange.metrics))
    batch.simulator.state = state._replace(episodes=without(state.episodes))
    metrics = play(pickle.loads(pickle.dumps(env)), first_feasible)[1]["metrics"]
    assert metrics["ideal_time"] == ideal(ORDERED)
