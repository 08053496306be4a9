"""What was released keeps working. Never write the files in stored/ anew: add others."""

import shutil
import zlib
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import loopshop.envs  # noqa: F401
from loopshop.baselines import solve
from loopshop.shop import load_plan
from loopshop.training.sweep import resume_sweep
from support import EXAMPLES, printer

STORED = Path(__file__).parent / "stored"


def test_a_plan_of_format_1_opens():
    """With its names and its maintenance."""
    plan = load_plan(STORED / "plan-1.json")
    assert (plan.problem.names, len(plan.maintenance)) == (("cover", "insert"), 3)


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
