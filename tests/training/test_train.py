import os
import shutil
import signal
import subprocess
from dataclasses import replace
from functools import partial

import pytest
import torch
from filelock import SoftFileLock
from sb3_contrib import MaskablePPO
from tensorboard.backend.event_processing import plugin_event_accumulator

from loopshop.agents import load_agent
from loopshop.envs import FlowShopEnv
from loopshop.generators.suites import load_suite
from loopshop.shop import InputError
from loopshop.training import algorithms, episodes, monitor, run_folder, validation
from loopshop.training.config import TrainConfig
from loopshop.training.train import resume, train
from support import COMMAND
from support.cluster import wait_until
from support.runs import TINY, events, lists, weights

SHORT = TrainConfig(
    steps=98_304,
    envs=64,
    batch=512,
    learning_rate=0.01,
    gamma=0.9,
    entropy=0.01,
    hidden=32,
    checkpoint_every=32_768,
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train(tmp_path_factory.mktemp("run"), SHORT)


def test_training_beats_its_untrained_start_and_mibhcs(run, tmp_path):
    """A few seconds are enough."""
    untrained = train(tmp_path, replace(TINY, learning_rate=0))
    assert run.ratio < 0.99 < untrained.ratio


def test_the_log_holds_every_promised_tag(run):
    """The best agent is the one with the lowest ratio in it."""
    log = events(run.folder / "tensorboard")
    figures = ("makespan", "oee", "maintenance_count", "maintenance_time", "repairs")
    tags = {f"{group}/{name}" for group in ("rollout", "validation") for name in figures}
    assert tags | {"train/loss", "train/value_loss", "time/fps"} <= set(log.Tags()["scalars"])
    assert log.Tags()["images"] == ["validation/gantt"]
    assert log.PluginTagToContent("hparams")
    best = min(log.Scalars("validation/makespan_ratio"), key=lambda event: event.value)
    assert load_agent(run.folder).provenance["step"] == best.step


def test_the_export_picks_the_actions_of_the_sb3_model(run):
    """NumPy and torch agree at every step."""
    agent, model = load_agent(run.folder), MaskablePPO.load(run.folder / "model.zip")
    for seed in range(4):
        (observation, _), terminated = (env := FlowShopEnv()).reset(seed=seed), False
        while not terminated:
            action, _ = model.predict(
                observation, action_masks=env.action_masks(), deterministic=True
            )
            assert agent(env) == action
            observation, _, terminated, _, _ = env.step(action)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_as_if_it_had_not_stopped(run, tmp_path, stop):
    """Weights, optimiser and curves equal those of the same seed's unbroken run."""
    folder = tmp_path / "run"
    words = [*COMMAND, "train", "--out", folder, "--config", run.folder / "config.toml"]
    notebook = os.environ | {"MPLBACKEND": "absent_inline"}  # That must not stop it either.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # Background jobs ignore it.
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, env=notebook, preexec_fn=heed
    ) as process:
        wait_until(lambda: (folder / "checkpoint.pt").exists() or process.poll())
        with pytest.raises(InputError, match="another process"):
            resume(folder)
        step = torch.load(folder / "checkpoint.pt")["steps"]
        wait_until(lambda: events(folder / "tensorboard").Scalars("time/fps")[-1].step > step)
        process.send_signal(stop)
        message = process.stderr.read()
    assert torch.load(folder / "checkpoint.pt")["steps"] < SHORT.steps
    assert ("--resume" in message, "Traceback" in message) == (stop == signal.SIGINT, False)
    assert resume(folder)[1:] == run[1:]
    assert weights(folder) == weights(run.folder)
    ours, theirs = (torch.load(path / "checkpoint.pt") for path in (folder, run.folder))
    torch.testing.assert_close(ours["optimizer"]["state"], theirs["optimizer"]["state"])
    for tag in ("train/learning_rate", "train/loss", "validation/makespan_ratio"):
        curves = (events(path / "tensorboard").Scalars(tag) for path in (folder, run.folder))
        ours, theirs = ([(event.step, event.value) for event in curve] for curve in curves)
        assert ours == theirs
    # This is the loader of `tensorboard --load_fast=false`.
    loader = plugin_event_accumulator.EventAccumulator(str(folder / "tensorboard")).Reload()
    steps = [event.step for event in loader.Tensors("time/fps")]
    assert steps == list(range(2048, SHORT.steps + 1, 2048))


def test_a_used_folder_is_kept_unless_asked(tmp_path):
    """Overwriting replaces the run, and leaves the user's own files."""
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        train(tmp_path, TINY)
    first = weights(train(tmp_path, TINY, jobs=lists(), overwrite=True).folder)
    second = train(tmp_path, replace(TINY, seed=1), jobs=lists(count=1), overwrite=True)
    assert weights(second.folder) != first
    assert [path.name for path in (tmp_path / "inputs").iterdir()] == ["jobs-0.csv"]
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "checkpoint.pt").write_text("damaged")
    with pytest.raises(InputError, match="checkpoint is damaged"):
        resume(tmp_path)


@pytest.mark.parametrize("env", ["flowshop", "dispatch", "factory"])
@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"algo": "ppo", "rollout": 8, "batch": 256, "entropy": 0.01}, 1.05),
        ({"algo": "a2c", "rollout": 4, "entropy": 0.01}, 1.05),
        ({"algo": "dqn", "rollout": 4, "batch": 128, "epochs": 1}, 1.25),
    ],
    ids=["ppo", "a2c", "dqn"],
)
def test_each_algorithm_learns(tmp_path, env, settings, limit):
    """It starts far behind MIBHCS, and ends near it."""
    shared = {"steps": 16_384, "envs": 64, "hidden": 16, "gamma": 0.9, "seed": 1}
    config = TrainConfig(env=env, learning_rate=0.01, **shared, **settings)
    start = train(tmp_path / "start", replace(config, steps=8, learning_rate=0), jobs=lists())
    assert train(tmp_path / "end", config, jobs=lists()).ratio < limit < start.ratio - 0.1
    assert any("loss" in tag for tag in events(tmp_path / "end/tensorboard").Tags()["scalars"])


def test_checkpoints_do_not_change_what_is_learned(tmp_path):
    """Episodes go on across them, so lists that are longer than the interval are finished."""
    found = []
    for every in (1, 10**6):
        config = replace(TINY, checkpoint_every=every)
        folder = train(tmp_path / str(every), config, jobs=lists(50, 2)).folder
        assert events(folder / "tensorboard").Scalars("rollout/ep_len_mean")[0].value == 50
        found.append(torch.load(folder / "checkpoint.pt")["policy"])
    torch.testing.assert_close(*found, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("shop", "algo", "stop"),
    [("plants", "maskable-ppo", 3), ("factories", "ppo", 4), ("plants", "a2c", 6)],
)
def test_a_run_on_drawn_shops_resumes_exactly(tmp_path, monkeypatch, shop, algo, stop):
    """Before, at and after the step at which all copies start afresh, here the 64th."""
    problems = dict(list(load_suite(f"{shop}-validation").items())[:2])
    monkeypatch.setattr(validation, "load_suite", lambda name: problems)
    monkeypatch.setattr(episodes, "_LEAST_TRAIL_STEPS", 64)
    monkeypatch.setattr(episodes, "_LONGEST_EPISODES", 0)
    monkeypatch.setattr(algorithms, "_SAMPLE_DRAWN_SHOPS", 8)
    config = TrainConfig(shop, algo=algo, steps=2048, rollout=16, hidden=8, checkpoint_every=1)
    save = monitor.save_checkpoint

    def save_and_copy(path, model, reached):
        save(path, model, reached)
        if model.num_timesteps == stop * 256:
            shutil.copytree(path.parent, tmp_path / "stopped")

    monkeypatch.setattr(monitor, "save_checkpoint", save_and_copy)
    runs = train(tmp_path / "whole", config), resume(tmp_path / "stopped")
    ours, theirs = (torch.load(run.folder / "checkpoint.pt") for run in runs)
    assert len(ours["trail"]) == 64
    torch.testing.assert_close(ours["policy"], theirs["policy"], rtol=0, atol=0)


def test_a_last_minibatch_of_one_step_trains(tmp_path, recwarn):
    """Its advantage has no spread to be divided by."""
    config = TrainConfig(steps=8200, rollout=25, hidden=8)
    assert algorithms.rollout_steps(config) % config.batch == 1
    assert train(tmp_path, config, jobs=lists()).ratio < 2
    assert not recwarn.list


def test_a_lock_that_outlived_its_run_is_named(tmp_path, monkeypatch):
    """On a disk without flock, the file itself is the lock."""
    monkeypatch.setattr(run_folder, "FileLock", SoftFileLock)
    with run_folder.locked(tmp_path), pytest.raises(InputError, match=r"delete .*\.lock"):
        train(tmp_path, TINY, jobs=lists())
