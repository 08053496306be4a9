import csv
from pathlib import Path

import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

from loopshop.envs import FlowShopEnv
from loopshop.evaluation.comparisons import estimate, profile, record
from loopshop.shop import load_plan
from support import EXAMPLES
from support.runs import events

ORDER = EXAMPLES / "authors-order.csv"


def results(folder):
    with open(Path(folder, "results.csv"), encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_files_plans_bound_and_tensorboard(cli):
    """The CSV, the saved plans and the log hold the same figures."""
    Path("few.csv").write_text("0\n4\n4\n1\n")
    flags = ("--policy", "mibhcs", "--policy", "bhcs", "--save-plans", "--bound", "--out", "out")
    status, output = cli("evaluate", ORDER, "few.csv", *flags, "--workers", 1)
    assert (status, "gap to optimum" in output) == (0, True)
    rows = results("out")
    assert len(rows) == 4
    for row in rows:
        plan = load_plan(f"out/plans/{row['policy']}/{row['instance']}.json")
        assert (float(row["makespan"]), float(row["oee"])) == (
            plan.makespan / 1e6,
            plan.metrics.oee,
        )
        assert float(row["gap"]) >= 0
    mean = np.mean([float(row["makespan"]) for row in rows if row["policy"] == "bhcs"])
    assert events("out/tensorboard/bhcs").Scalars("evaluation/makespan")[0].value == pytest.approx(
        mean
    )


def test_a_users_ranking_runs_on_all_cores(cli):
    """One that fails is reported with its line, and the others' results are kept."""
    Path("own_rankings.py").write_text(
        "def eager(options):\n    return options[-1]\ndef broken(options):\n    return 1 / 0\n"
    )
    policies = ("--policy", "own_rankings:eager", "--policy", "own_rankings:broken")
    status, output = cli("evaluate", "--suite", "paper", *policies, "--out", "out", "--workers", 2)
    assert (status, "ZeroDivisionError: division by zero (own_rankings.py, line 4)" in output) == (
        1,
        True,
    )
    assert [bool(row["makespan"]) for row in results("out")] == [True, False] * 120


@pytest.mark.parametrize("algorithm", [PPO, DQN, MaskablePPO])
def test_a_users_model_obeys_the_mask(cli, algorithm):
    """Untrained, it prefers masked actions; plans are made under `strict`, so one would raise."""
    settings = {"buffer_size": 10} if algorithm is DQN else {}
    algorithm("MlpPolicy", FlowShopEnv(), seed=0, **settings).save("mine")
    assert cli("evaluate", ORDER, "--policy", "mine.zip", "--out", "out")[0] == 0
    assert results("out")[0]["policy"] == "mine"
    kiln = (EXAMPLES / "kiln-line.csv", "--shop", EXAMPLES / "kiln-line.toml")
    assert "train it on this shop" in cli("schedule", *kiln, "--policy", "mine.zip")[1]


def test_statistics():
    """The interval matches the normal one on a large sample, and counts are exact."""
    sample = np.random.default_rng(0).normal(5, 2, (1, 400))
    mean, low, high = estimate(sample)
    assert (mean - low, high - mean) == pytest.approx((0.196, 0.196), rel=0.15)
    makespans = np.array([[10, 20, 30, np.nan], [20, 20, 20, 20]])
    assert record(makespans[:1], makespans[1:]) == (1, 1, 1)
    np.testing.assert_equal(profile(makespans), [([1, 1.5], [0.5, 0.75]), ([1, 2], [0.75, 1])])
