import shutil
from dataclasses import replace
from statistics import fmean, geometric_mean

import numpy as np
import pytest
import torch

from loopshop.agents import load_agent, shipped_agent
from loopshop.agents.network import SCORE
from loopshop.agents.user_model import load_model
from loopshop.envs.factory.columns import FEATURES, OVERRUNS
from loopshop.generators.suites import load_suite
from loopshop.planning.solve import solve
from loopshop.shop import InfeasibleError, InputError, load_problem, load_shop
from loopshop.training import validation
from loopshop.training.config import TrainConfig, read_config
from loopshop.training.run_folder import read_record
from loopshop.training.sweep import sweep
from loopshop.training.train import resume, train
from support import EXAMPLES, printer
from support.factories import random_factory_problem
from support.runs import TINY, events, lists, weights

SHORT = {"steps": 1024, "envs": 16, "rollout": 8}


@pytest.mark.parametrize("shop", ["printer-strict", EXAMPLES / "coating-line.toml"])
def test_the_record_trains_on_a_given_shop_and_lists_again(tmp_path, shop):
    """Though they were given as objects, which the config could not name."""
    jobs = lists(shop=shop)
    run = train(tmp_path / "a", TINY, shop=load_shop(shop), jobs=[p.jobs for p in jobs])
    config = read_config(run.folder / "config.toml")
    assert [load_problem(path, config.shop).jobs.tolist() for path in config.jobs] == [
        problem.jobs.tolist() for problem in jobs
    ]
    assert f"--shop {config.shop}" in load_agent(run.folder).provenance["command"]
    assert weights(train(tmp_path / "b", config).folder) == weights(run.folder)


def test_a_run_keeps_its_job_lists_with_their_release_times(cli, tmp_path):
    """It trains and validates on them, and resumes when their files are gone."""
    (tmp_path / "jobs.csv").write_text("type,release\n0,0\n4,30.5\n2,900\n")
    problem = load_problem("jobs.csv")
    status, output = cli(
        "train", "--out", "a", "--env", "dispatch", "--jobs", "jobs.csv", "--steps", 512
    )
    assert (status, "machine lower bound on your job lists" in output) == (0, True), output
    log, before = events("a/tensorboard"), weights("a")
    assert {event.value for event in log.Scalars("rollout/ep_len_mean")} == {6}
    assert min(event.value for event in log.Scalars("rollout/makespan")) > 900
    for name in ("jobs.csv", "a/checkpoint.pt", "a/agent.npz"):
        (tmp_path / name).unlink()
    assert read_record(tmp_path / "a")[1].jobs == (problem,)
    assert weights(resume("a").folder) == before


def test_an_agent_of_drawn_shops_fits_every_shop(tmp_path, monkeypatch):
    """Its ratio is to the machine bound, over lists on which MIBHCS reaches a dead end too."""
    problems = dict(list(load_suite("plants-validation").items())[:24])
    monkeypatch.setattr(validation, "load_suite", lambda name: problems)
    run = train(tmp_path, TrainConfig("plants", hidden=16, **SHORT))
    agent = load_agent(tmp_path)
    assert (agent.shop, agent.environment) == (None, "loopshop/Dispatch-v0")
    assert agent.provenance["validation_yardstick"] == "the machine lower bound"
    plans = [solve(problem, tmp_path) for problem in problems.values()]
    assert run.ratio == pytest.approx(geometric_mean(1 / p.metrics.oee for p in plans), rel=1e-3)
    with pytest.raises(InfeasibleError):
        [solve(problem, "mibhcs") for problem in problems.values()]
    assert TrainConfig(origin=tmp_path).shop == "plants"


def test_a_dispatch_agent_of_one_shop_refuses_another(tmp_path, caplog):
    """Its ratio is to MIBHCS, as that of FlowShop-v0 is. Its SB3 model warns."""
    run = train(tmp_path, replace(TINY, env="dispatch"), jobs=lists())
    ratios = [solve(p, tmp_path).makespan / solve(p, "mibhcs").makespan for p in lists()]
    assert run.ratio == pytest.approx(fmean(ratios))
    other = load_problem(EXAMPLES / "kiln-line.csv", EXAMPLES / "kiln-line.toml")
    with pytest.raises(InputError, match="does not fit shop 'kiln-line'"):
        solve(other, tmp_path)
    load_model(tmp_path / "model.zip", other.shop)
    assert "trained on shop 'printer', which differs from 'kiln-line'" in caplog.text


@pytest.mark.parametrize("algo", ["maskable-ppo", "dqn"])
def test_a_run_starts_as_its_origin(tmp_path, algo):
    """The first layer is unfolded against a new calibration, and computes the same."""
    config = TrainConfig(origin="agent", algo=algo, learning_rate=0, **SHORT)
    assert (config.env, config.hidden, config.gamma) == ("flowshop", 128, 0.98)
    train(tmp_path, config, jobs=lists())
    model, origin = load_model(tmp_path / "model.zip").network, shipped_agent()
    rows = (model.q_net.q_net[0] if algo == "dqn" else model.mlp_extractor).rows
    assert rows.centre.abs().max() > 0.5
    for ours, theirs in zip(rows.export(), origin.network, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
    assert solve(problem := printer("0123443210" * 3), tmp_path / "model.zip") == solve(
        problem, origin
    )


def test_a_wider_run_on_a_factory_starts_as_the_generalist_and_keeps_its_calendar(tmp_path):
    """Its lists' starts and stops outlast a resume, which their files could not hold.

    It only shuns the moves that would overrun a hidden life.
    """
    problem = random_factory_problem(2, 8, ["shifts", "services"]).replace(down=[("all", 9, 99)])
    config = TrainConfig(env="factory", origin="generalist", hidden=136, learning_rate=0, **SHORT)
    run = train(tmp_path, config, shop=problem.shop, jobs=[problem])
    assert read_record(tmp_path)[1].jobs == (problem,)
    assert resume(tmp_path) == run
    rows = np.random.default_rng(0).random((9, FEATURES), np.float32)
    rows[:, OVERRUNS] = np.arange(9) % 2
    ours = load_agent(tmp_path).outputs(rows)
    ours[:, SCORE] += 10 * rows[:, OVERRUNS]
    theirs = shipped_agent("generalist").outputs(rows[:, :98])
    np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-3)
    with pytest.raises(InputError, match="cannot start one for dispatch"):
        TrainConfig(env="dispatch", origin="foreman")


def test_the_best_agent_is_never_worse_than_the_origin(tmp_path):
    """Here learning ruins it. The origin is recorded, and resuming does not need its folder."""
    first = train(tmp_path / "a", TrainConfig(origin="agent", **SHORT), jobs=lists())
    config = TrainConfig(origin=first.folder, learning_rate=1, **SHORT)
    run, start = train(tmp_path / "b", config, jobs=lists()), weights(first.folder)
    curve = [
        e.value for e in events(run.folder / "tensorboard").Scalars("validation/makespan_ratio")
    ]
    assert curve[0] == pytest.approx(first.ratio)
    assert curve[-1] > curve[0]
    assert (run.ratio, weights(run.folder)) == (first.ratio, start)
    assert load_agent(run.folder).provenance["origin"] == load_agent(first.folder).provenance
    last = torch.load(run.folder / "checkpoint.pt")["policy"]
    shutil.rmtree(first.folder)
    (run.folder / "checkpoint.pt").unlink()
    assert resume(run.folder) == run
    torch.testing.assert_close(torch.load(run.folder / "checkpoint.pt")["policy"], last)


def test_a_sweep_of_dispatch_runs_starts_from_an_origin(tmp_path):
    """Its trials keep the origin's width and shop."""
    shop = load_shop(EXAMPLES / "coating-line.toml")
    jobs = lists(shop=shop)
    first = train(tmp_path / "a", replace(TINY, env="dispatch"), jobs=jobs)
    config = TrainConfig(origin=first.folder, **SHORT)
    runs = sweep(tmp_path / "b", config, trials=2, jobs=[p.jobs for p in jobs], workers=1)
    assert [load_agent(run.folder).shop for run in runs] == [shop, shop]
    assert max(run.ratio for run in runs) <= first.ratio


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"origin": "agent", "hidden": 8}, "has env flowshop and hidden 128"),
        ({"jobs": "missing.csv"}, "missing.csv"),
    ],
)
def test_a_run_that_cannot_start_leaves_the_old_one(tmp_path, settings, cause):
    """Even with `overwrite`."""
    (tmp_path / "agent.json").write_text("old")
    with pytest.raises(InputError, match=cause):
        train(tmp_path, TrainConfig(**settings), overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["agent.json"]


def test_what_is_given_and_not_used_is_named(tmp_path, caplog):
    """A setting of another algorithm, the end of a long list, and an edit of the run's config."""
    train(tmp_path, TrainConfig(algo="a2c", epochs=5, hidden=8, **SHORT), jobs=lists(70, 1))
    assert "a2c has no use for epochs" in caplog.text
    assert "only the first 64 jobs of a list of 70" in caplog.text
    resume(tmp_path)
    assert "was edited" not in caplog.text
    (file := tmp_path / "config.toml").write_text(file.read_text().replace("= 1024", "= 2048"))
    assert resume(tmp_path).steps == 1024
    assert "config.toml was edited" in caplog.text


def test_an_xml_instance_brings_its_shop_and_a_model_its_mode(tmp_path):
    """The record names that shop, and the zip plans as the folder does."""
    path = EXAMPLES / "three-sheets.xml"
    train(tmp_path, TrainConfig(maintenance="none", jobs=path, hidden=8, **SHORT))
    config = read_config(tmp_path / "config.toml")
    assert load_problem(config.jobs[0], config.shop).shop == load_problem(path).shop
    assert solve(load_problem(path), tmp_path / "model.zip").mode == "none"
