"""Policies and environments are refused by what they declare, and users' subclasses need not."""

from dataclasses import fields, replace

import pytest

from loopshop import (
    Agent,
    InputError,
    Policy,
    Problem,
    RankingPolicy,
    evaluate,
    load_shop,
    make_policy,
    solve,
)
from loopshop.agents import shipped_agent
from loopshop.baselines.rankings import asap
from loopshop.envs import ENVIRONMENTS
from loopshop.planning.dispatching import DispatchPolicy, Earliest
from loopshop.planning.names import POLICIES
from loopshop.shop.jobs import features
from support import WEAR_POLICIES

PRINTER = load_shop("printer")
PLAIN = Problem(PRINTER, [0, 1, 0])
STOPPED = PLAIN.replace(down=[("all", 0, 1_000)])


@pytest.fixture
def magnets(monkeypatch):
    """Return a problem with a feature that has its line in the table, and nothing else."""
    monkeypatch.setitem(features._SHOP_FEATURES, "magnets", lambda shop: shop.name == "magnetic")
    yield Problem(replace(PRINTER, name="magnetic"), [0, 1])
    features._features_of_shop.cache_clear()


class OwnPlan(RankingPolicy):
    def __init__(self):
        super().__init__(asap)

    def plan(self, problem, maintenance):
        return solve(problem, "earliest", maintenance)


class OwnAct(Policy):
    environment = "loopshop/Factory-v0"

    def act(self, env):
        return Earliest().act(env)


class OwnMethod(DispatchPolicy):
    method, act = Earliest.method, Earliest.act


class CountingAgent(Agent):
    steps = 0

    def act(self, env):
        self.steps += 1
        return super().act(env)


@pytest.mark.parametrize(
    "policy",
    [*(name for name in POLICIES if name not in WEAR_POLICIES), OwnPlan(), OwnAct(), OwnMethod()],
)
def test_a_new_feature_is_refused_by_every_policy(magnets, policy):
    with pytest.raises(InputError, match=r"has magnets, which .* cannot plan"):
        solve(magnets, policy)


@pytest.mark.parametrize("environment", ENVIRONMENTS, ids=lambda each: each.name)
def test_a_new_feature_is_refused_by_every_environment(magnets, environment):
    with pytest.raises(InputError, match=f"has magnets, which {environment.id} cannot plan"):
        environment.single(jobs=magnets)


def test_evaluate_refuses_without_planning(magnets, monkeypatch):
    monkeypatch.setattr(Earliest, "_ways", lambda *_: pytest.fail("it planned"))
    with pytest.raises(InputError, match=r"earliest cannot be evaluated: .* has magnets"):
        evaluate({"plain": PLAIN, "new": magnets}, ["earliest"], workers=1)


def test_a_subclass_with_its_own_plan_is_not_held_to_its_parents_abilities():
    assert solve(STOPPED, OwnPlan()) == solve(STOPPED, "earliest")
    with pytest.raises(InputError, match="a machine that is down"):
        solve(STOPPED, RankingPolicy(asap))
    with pytest.raises(InputError, match="this policy cannot replan"):
        solve(PLAIN, OwnPlan(), after=solve(PLAIN, "earliest"))


def test_a_subclass_of_dispatch_policy_replans():
    old = solve(PLAIN, "earliest")
    assert len(solve(PLAIN, OwnMethod(), after=old).problem) == 2 * len(PLAIN)


def test_a_subclass_of_agent_is_asked_for_each_move():
    foreman = shipped_agent("foreman")
    agent = CountingAgent(*(getattr(foreman, field.name) for field in fields(Agent)))
    old = solve(PLAIN, agent)
    assert agent.steps == 2 * len(PLAIN)
    with pytest.raises(InputError, match="this policy cannot replan"):
        solve(PLAIN, agent, after=old)
    assert solve(PLAIN, make_policy("foreman"), after=old).makespan > old.makespan


def test_what_an_undeclared_subclass_refuses_stands_in_its_results():
    foreman = shipped_agent("foreman")
    agent = CountingAgent(*(getattr(foreman, field.name) for field in fields(Agent)))
    policies = {"mibhcs": "mibhcs", "agent": agent, "method": OwnMethod()}
    evaluation = evaluate({"plain": PLAIN}, policies, maintenance="reactive", workers=1)
    assert [policy for _, policy, error in evaluation.errors if "reactive" in error] == [
        "agent",
        "method",
    ]
