import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from loopshop.cli.main import build_parser
from loopshop.cli.settings import read_settings
from loopshop.envs import ENVIRONMENTS
from loopshop.shop import InputError
from loopshop.training.config import SETTINGS, TrainConfig, read_config


def parsed(command):
    return read_settings(build_parser("train").parse_args(shlex.split(command)[1:]))


def test_defaults_follow_the_environment_and_the_shop():
    """Those of the release stay, and what is given always wins."""
    usual, dispatch, plants = TrainConfig(), TrainConfig(env="dispatch"), TrainConfig("plants")
    assert (usual.env, usual.steps, usual.gamma, usual.hidden) == ("flowshop", 6_000_000, 0.97, 96)
    assert (dispatch.gamma, dispatch.hidden, dispatch.running) == (0.985, 128, 0)
    assert plants == replace(dispatch, shop="plants", arrivals="plants", running=0.3)
    assert TrainConfig(env="loopshop/Dispatch-v0", gamma=0.97) == replace(dispatch, gamma=0.97)
    assert SETTINGS["env"]["choices"] == tuple(environment.name for environment in ENVIRONMENTS)


def test_a_flag_chooses_the_defaults_that_a_file_leaves_open(tmp_path):
    """The file alone would be refused."""
    (tmp_path / "run.toml").write_text("running = 0.5\ngae-lambda = 0.5")
    config = parsed(f"loopshop train --out x --config {tmp_path}/run.toml --env dispatch")
    assert config == TrainConfig(env="dispatch", running=0.5, gae_lambda=0.5)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"env": "dispatch", "gamma": 0.97, "hidden": 96},
        {"shop": "plants", "running": 0, "arrivals": "varied"},
        {"shop": "my line.toml", "jobs": ["a b.csv", "Stück.csv"]},
        {"origin": "agent", "shop": "printer-strict", "learning_rate": 0.004},
    ],
)
def test_the_recorded_command_and_file_give_the_same_config(tmp_path, settings):
    """Also where a setting has another environment's default."""
    config = TrainConfig(**settings)
    (tmp_path / "run.toml").write_text(config.to_toml(), encoding="utf-8")
    assert parsed(config.command()) == config == read_config(tmp_path / "run.toml")


def test_numpy_numbers_and_paths_are_settings():
    """They become plain values, which can be stored."""
    given = {"learning_rate": np.float32(0.003), "seed": np.uint8(2), "steps": np.float64(1e4)}
    config = TrainConfig(Path("a.toml"), algo=np.str_("ppo"), jobs=Path("b.csv"), **given)
    plain = TrainConfig("a.toml", algo="ppo", jobs=["b.csv"], learning_rate=0.003, seed=2)
    assert repr(config) == repr(replace(plain, steps=10_000))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("learning_rat = 0.1", "did you mean 'learning_rate'"),
        ("steps = 0", "steps must be a whole number from 1"),
        ("steps = true", "steps must be a whole number"),
        ("gamma = nan", "gamma must be a number"),
        ("algo = 'pp0'", "did you mean 'ppo'"),
        ("gae_lambda = 0.5\ngae-lambda = 0.6", "twice"),
        ("running = 0.2", "running needs env dispatch"),
        ("huber = 2", "huber needs env dispatch or factory"),
        ("shop = 'plants'\nenv = 'flowshop'", "plants needs env dispatch"),
        ("env = 'dispatch'\nmaintenance = 'reactive'", "no reactive"),
        ("shop = 'plants'\njobs = ['a.csv']", "for one shop"),
        ("arrivals = 'paper'\njobs = ['a.csv']", "not for your own jobs"),
        ("from = 'generalst'", "did you mean 'generalist'"),
    ],
)
def test_a_faulty_config_is_refused(tmp_path, text, cause):
    """The message names the file and the setting."""
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(InputError, match=f"run.toml: .*{cause}"):
        read_config(tmp_path / "run.toml")
