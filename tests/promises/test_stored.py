"""What was released keeps working. Never write the files in stored/ anew: add others."""

import shutil
import zlib

import gymnasium
import numpy as np
import pytest
from sb3_contrib import MaskablePPO

import loopshop.envs  # noqa: F401
from loopshop.baselines import solve
from loopshop.shop import load_plan, load_shop
from loopshop.training.policies import load_policy
from loopshop.training.sweep import resume_sweep
from loopshop.training.train import resume
from support import EXAMPLES, printer
from support.released import STORED, plan_checksum


def test_a_plan_of_format_1_opens():
    """With its names and its maintenance."""
    plan = load_plan(STORED / "plan-1.json")
    assert (plan.problem.names, len(plan.maintenance)) == (("cover", "insert"), 3)


def test_a_shop_of_format_1_opens():
    """It is the shop that a plan of the release holds."""
    assert load_shop(STORED / "shop-1.toml") == load_plan(STORED / "plan-1-line.json").problem.shop


def test_a_saved_model_opens_and_plans_as_its_agent_did():
    """It names its policy's class by module, for SB3's own `load` too."""
    problem, model = printer("0123443210" * 3), STORED / "run-1" / "model.zip"
    plan = solve(problem, load_policy(model, problem.shop))
    assert plan == solve(problem, STORED / "run-1")
    assert plan_checksum(plan) == 300039249
    assert MaskablePPO.load(model).num_timesteps == 512


def test_an_unfinished_run_of_format_1_resumes(tmp_path):
    """It was stopped at its first checkpoint, and trains the rest."""
    folder = shutil.copytree(STORED / "run-1", tmp_path / "run")
    run = resume(folder)
    assert run.steps == 1024
    assert (folder / "checkpoint.pt").read_bytes() != (STORED / "run-1/checkpoint.pt").read_bytes()
    assert len(solve(printer("0123"), folder).starts) == 4


def test_a_sweep_run_and_agent_of_format_1_open(tmp_path):
    """The checkpoint shows that the run is finished, and its agent plans."""
    (run,) = resume_sweep(shutil.copytree(STORED / "sweep-1", tmp_path / "sweep"))
    assert run.steps == 512
    assert not (run.folder / "tensorboard").exists()
    assert len(solve(printer("0123"), run.folder).starts) == 4


@pytest.mark.parametrize(
    ("shop", "checksum"), [("printer", 1089222178), (EXAMPLES / "coating-line.toml", 166295746)]
)
def test_version_0_of_the_environment_is_unchanged(shop, checksum):
    """Other job lists, observations or rewards for the same seed need a new environment id."""
    env, found = gymnasium.make_vec("loopshop/FlowShop-v0", 8, shop=shop), 0
    env.reset(seed=0)
    for step in range(200):
        observations, rewards, *_ = env.step((np.arange(8) + step * step) % 4)
        found = zlib.crc32(observations.tobytes() + rewards.tobytes(), found)
    assert found == checksum
