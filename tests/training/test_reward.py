"""Training on a reward of one's own."""

import json
import shlex
from dataclasses import replace
from statistics import fmean

import pytest

from loopshop import InputError, Problem, TrainConfig, load_agent, load_problem, load_shop, solve
from loopshop.cli.main import main
from loopshop.envs.reward import TERMS
from loopshop.shop.plans.lower_bound import machine_bound
from loopshop.training import monitor, run_folder, validation
from loopshop.training.config import read_config
from loopshop.training.sweep import sweep
from loopshop.training.train import resume, train
from support.runs import events, weights

REWARD = {"setup": 2.0, "lateness": 0.5}
SMALL = {"steps": 1024, "envs": 8, "rollout": 16, "batch": 64, "hidden": 16}
CONFIG = TrainConfig(reward=REWARD, checkpoint_every=256, **SMALL)
ORDERS = Problem(
    load_shop("printer"),
    [0, 4, 4, 1, 2, 0, 3, 3],
    names=list("abbaccdd"),
    release=[0] * 7 + [1],  # With releases, the yardstick is the bound.
    due=[-1_500_000, 10**6, 10**6, -1_500_000, None, None, 5, 5],
    penalty=[3, 1, 1, 3, 1, 1, 0.5, 0.5],
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train(tmp_path_factory.mktemp("run"), CONFIG, jobs=[ORDERS])


def curve(run, tag):
    return [event.value for event in events(run.folder / "tensorboard").Scalars(tag)]


def weighted_curve(run, group):
    setup, lateness = (curve(run, f"{group}/costs/{term}") for term in REWARD)
    return [2 * one + 0.5 * other for one, other in zip(setup, lateness, strict=True)]


def test_the_returns_are_the_weighted_terms_that_are_logged(run):
    assert all(curve(run, f"rollout/costs/{term}") for term in TERMS)
    pairs = zip(curve(run, "rollout/ep_rew_mean"), weighted_curve(run, "rollout"), strict=True)
    scales = [-total / cost for total, cost in pairs]
    assert scales == pytest.approx([fmean(scales)] * len(scales), rel=1e-5)
    assert min(curve(run, "rollout/costs/lateness")) > 0


def test_the_best_agent_has_the_least_weighted_total(run):
    bound = machine_bound(ORDERS) / 10**6
    ratios = [cost / bound for cost in weighted_curve(run, "validation")]
    assert curve(run, "validation/makespan_ratio") == pytest.approx(ratios, rel=1e-5)
    assert run.ratio == pytest.approx(min(ratios), rel=1e-5)


def test_the_run_plans_as_it_was_validated(run):
    best = min(enumerate(curve(run, "validation/makespan_ratio")), key=lambda pair: pair[1])[0]
    lateness = solve(ORDERS, run.folder).weighted_lateness / 10**6
    assert lateness == pytest.approx(curve(run, "validation/costs/lateness")[best], rel=1e-5)


def test_a_run_records_its_reward_and_its_orders(run):
    config, inputs = run_folder.read_record(run.folder)
    assert config.reward == load_agent(run.folder).provenance["config"]["reward"] == REWARD
    assert read_config(run.folder / "config.toml") == config
    assert json.loads((run.folder / "run.json").read_text())["format"] == 3
    for kept in (inputs.jobs[0], load_problem(config.jobs[0], "printer")):
        assert kept._key == ORDERS._key
    assert TrainConfig(origin=str(run.folder)).reward == REWARD


def test_a_run_without_a_reward_keeps_the_older_format(tmp_path):
    train(tmp_path, TrainConfig(env="factory", **SMALL | {"steps": 16}), jobs=[ORDERS])
    assert json.loads((tmp_path / "run.json").read_text())["format"] == 2
    for name in ("run.json", "config.toml", "agent.json"):
        text = (tmp_path / name).read_text().replace(str(tmp_path), "")
        assert "reward" not in text
        assert "penalty" not in text


def test_a_resumed_run_ends_as_an_unbroken_one(run, tmp_path, monkeypatch):
    save = monitor.save_checkpoint

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(monitor, "save_checkpoint", save_and_stop)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path, CONFIG, jobs=[ORDERS])
    monkeypatch.setattr(monitor, "save_checkpoint", save)
    resumed = resume(tmp_path)
    assert weights(tmp_path) == weights(run.folder)
    assert weighted_curve(resumed, "rollout") == weighted_curve(run, "rollout")


def test_a_sweep_continues_only_under_its_reward(tmp_path):
    config = replace(CONFIG, steps=16)
    (first,) = sweep(tmp_path, config, [0], jobs=[ORDERS], workers=1)
    assert sweep(tmp_path, config, [0], jobs=[ORDERS], workers=1) == [first]
    assert run_folder.read_record(first.folder)[0].reward == REWARD
    with pytest.raises(InputError, match="other settings"):
        sweep(tmp_path, replace(config, reward={"setup": 1}), [0], jobs=[ORDERS], workers=1)


def test_the_recorded_command_trains_the_same_agent(run, tmp_path, capsys):
    command = load_agent(run.folder).provenance["command"]
    assert "--reward setup=2 lateness=0.5" in command
    assert not main(shlex.split(command.replace("DIR", str(tmp_path)))[1:])
    assert weights(tmp_path) == weights(run.folder)
    assert "counting setup=2 lateness=0.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--reward setup", "such as setup=2"),
        ("--reward setup=much", "such as setup=2"),
        ("--reward setups=1", "unknown reward term"),
        ("--reward setup=nan", "weight of setup"),
        ("--reward setup=0", "nothing to learn"),
        ("--reward setup=1 --reward setup=2", "setup twice"),
        ("--reward setup=1 --env dispatch", "reward needs env factory"),
    ],
)
def test_a_bad_reward_is_refused_before_anything_is_written(flags, message, tmp_path, capsys):
    try:
        status = main(["train", "--out", str(tmp_path / "run"), *flags.split()])
    except SystemExit as stop:
        status = stop.code
    assert status
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_a_reward_goes_with_a_list_of_shops(tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "_OWN_SHOPS_COUNT", 2)
    config = TrainConfig(shop=("printer", "spray-booth"), reward={"maintenance": 1}, **SMALL)
    run = train(tmp_path, config)
    assert run_folder.read_record(tmp_path)[0] == config
    assert curve(run, "validation/costs/setup")
