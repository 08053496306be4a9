"""FlowShop-v0 and the baselines do what they did in the release."""

import json

import pytest

from loopshop.baselines import solve
from support.released import SHOPS, STORED, episodes, plan_checksum, problems

RELEASED = json.loads((STORED / "behaviour-1.json").read_text())
MODES = ("predictive", "reactive", "none")


@pytest.mark.parametrize("shell", ["single", "vector", "sb3"])
@pytest.mark.parametrize("mode", MODES)
def test_seeded_episodes_are_unchanged(shell, mode):
    """Other job lists, observations, masks or rewards need a new environment id."""
    for shop in SHOPS:
        assert episodes(shell, shop, mode) == RELEASED["episodes"][f"{shell} {shop} {mode}"], shop


@pytest.mark.parametrize("policy", ["mibhcs", "bhcs", "asap", "random"])
@pytest.mark.parametrize("mode", MODES)
def test_the_baselines_plans_are_unchanged(policy, mode):
    """Every start and every stop."""
    for shop in SHOPS:
        found = [plan_checksum(solve(problem, policy, mode)) for problem in problems(shop)]
        assert found == RELEASED["plans"][f"{policy} {shop} {mode}"], shop


@pytest.mark.parametrize("mode", ["predictive", "none"])
@pytest.mark.parametrize("shop", SHOPS)
def test_the_default_plan_is_no_worse(shop, mode):
    """It may change, but by no more than 0.5% for the worse."""
    for problem, was in zip(problems(shop), RELEASED["search"][f"{shop} {mode}"], strict=True):
        assert solve(problem, maintenance=mode).makespan <= 1.005 * was
