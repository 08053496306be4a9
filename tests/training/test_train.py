import signal
import subprocess
from dataclasses import replace

import pytest
import torch
from sb3_contrib import MaskablePPO

from loopshop.agents import load_agent
from loopshop.envs import FlowShopEnv
from loopshop.shop import InputError
from loopshop.training.config import ALGORITHMS, TrainConfig, read_config
from loopshop.training.train import resume, train
from support import COMMAND, EXAMPLES
from support.cluster import wait_until
from support.runs import TINY, events, weights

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
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: (folder / "checkpoint.pt").exists() or process.poll())
        with pytest.raises(InputError, match="another process"):
            resume(folder)
        step = torch.load(folder / "checkpoint.pt")["steps"]
        wait_until(lambda: events(folder / "tensorboard").Scalars("time/fps")[-1].step > step)
        process.send_signal(stop)
        message = process.stderr.read()
    assert torch.load(folder / "checkpoint.pt")["steps"] < SHORT.steps
    assert ("--resume" in message and "Traceback" not in message) or stop == signal.SIGKILL
    assert resume(folder)[1:] == run[1:]
    assert weights(folder) == weights(run.folder)
    ours, theirs = (torch.load(path / "checkpoint.pt") for path in (folder, run.folder))
    torch.testing.assert_close(ours["optimizer"]["state"], theirs["optimizer"]["state"])
    for tag in ("train/learning_rate", "train/loss", "validation/makespan_ratio"):
        curves = (events(path / "tensorboard").Scalars(tag) for path in (folder, run.folder))
        ours, theirs = ([(event.step, event.value) for event in curve] for curve in curves)
        assert ours == theirs


def test_a_used_folder_is_kept_unless_asked(tmp_path):
    """Overwriting replaces the run, and leaves the user's own files."""
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        train(tmp_path, TINY)
    first = weights(train(tmp_path, TINY, overwrite=True).folder)
    assert weights(train(tmp_path, replace(TINY, seed=1), overwrite=True).folder) != first
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "checkpoint.pt").write_text("damaged")
    with pytest.raises(InputError, match="checkpoint is damaged"):
        resume(tmp_path)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_each_algorithm_trains_on_another_shop(tmp_path, algo):
    """Each logs a loss and exports an agent for that shop."""
    train(tmp_path, replace(TINY, algo=algo, shop=str(EXAMPLES / "coating-line.toml")))
    assert any("loss" in tag for tag in events(tmp_path / "tensorboard").Tags()["scalars"])
    assert load_agent(tmp_path).shop.name == "coating-line"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("learning_rat = 0.1", "did you mean 'learning_rate'"),
        ("steps = 0", "steps must be a whole number from 1"),
        ("gamma = nan", "gamma must be a number"),
        ("algo = 'pp0'", "did you mean 'ppo'"),
    ],
)
def test_a_faulty_config_is_refused(tmp_path, text, cause):
    """The message names the file and the setting."""
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(InputError, match=f"run.toml: .*{cause}"):
        read_config(tmp_path / "run.toml")
