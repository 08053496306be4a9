import copy
import pickle
from dataclasses import replace
from random import Random

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from loopshop import (
    Action,
    DispatchEnv,
    FactoryEnv,
    FactoryVectorEnv,
    FlowShopVectorEnv,
    InputError,
    JobLists,
    Problem,
    Uncertainty,
    load_shop,
)
from loopshop.envs import Arrivals
from loopshop.envs.reward import TERMS
from loopshop.envs.sb3 import FactoryVecEnv
from support.costs import plan_totals, random_move

WEIGHTS = {"working_time": 0.5, "scrap": 2, "maintenance": 5, "setup": 3, "lateness": 0.25}
ORDERS = Problem(
    load_shop("printer"),
    [0, 4, 4, 1, 2, 0],
    names=list("abbacc"),
    due=[0, 10**6, 10**6, 0, None, None],
    penalty=[3, 1, 1, 3, 1, 1],
)


def first_moves(masks):
    return np.argmax(masks, axis=-1)


def finish(env):
    """Return the rewards of the rest of an episode."""
    rewards, terminated = [], False
    while not terminated:
        _, reward, terminated, _, _ = env.step(first_moves(env.unwrapped.action_masks()))
        rewards.append(reward)
    return rewards


@pytest.mark.parametrize(
    "source", [{"jobs": ORDERS}, {"shop": "uncertain", "jobs": Arrivals(lengths=30)}]
)
def test_the_three_shells_give_the_same_rewards_and_totals(source):
    single = FactoryEnv(reward=WEIGHTS, **source)
    vector = FactoryVectorEnv(2, reward=WEIGHTS, **source)
    sb3 = FactoryVecEnv(2, reward=WEIGHTS, **source)
    single.reset(seed=4)
    vector.reset(seed=3)
    sb3.seed(3)
    sb3.reset()
    for reward in finish(single):
        assert vector.step(first_moves(vector.action_masks()))[1][1] == reward
        assert sb3.step(first_moves(sb3.action_masks()))[1][1] == np.float32(reward)
    assert vector.call("last_costs")[1] == sb3.env_method("last_costs")[1] == single.last_costs()
    assert single.last_costs()["working_time"] > 0


def test_the_default_reward_is_the_growth_of_the_bound_and_the_scrap_bit_for_bit():
    env = FactoryVectorEnv(16, "uncertain", Arrivals(lengths=80))
    env.reset(seed=0)
    state, free_steps = env._batch.simulator.state, 0

    def cost():
        return state.episodes["bound"] + state.hidden.progress["scrap"]

    for _ in range(79):
        before = cost()
        rewards = env.step(first_moves(env.action_masks()))[1]
        assert rewards.tobytes() == ((before - cost()) * (1.0 / 10**6)).tobytes()
        free_steps += np.count_nonzero(rewards == 0)
    assert free_steps
    assert state.hidden.progress["scrap"].any()


def test_an_order_is_charged_when_its_last_job_is_placed():
    env = FactoryEnv(jobs=ORDERS, reward={"lateness": 1}, reward_scale=2)
    env.reset(seed=0)
    # Each job goes round alone. The order b ends with job 2, a with job 3, and c has no due date.
    rewards = np.array([env.step(move)[1] for move in [0, 1] * 6])
    late_a, late_b, _ = env.plan().lateness / 10**6
    assert np.flatnonzero(rewards).tolist() == [5, 7]
    assert rewards[[5, 7]] == pytest.approx([-2 * late_b, -2 * 3 * late_a])


def test_due_dates_last_for_the_episode_that_brought_them():
    env = FactoryEnv(jobs=Arrivals(lengths=2), reward={"lateness": 1})
    env.reset(seed=0, options={"jobs": ORDERS})
    assert -sum(finish(env)) == pytest.approx(env.plan().weighted_lateness / 10**6)
    assert env.last_costs()["lateness"] > 0
    env.reset()
    assert not any(finish(env))


def test_the_weights_survive_specs_pickles_and_copies():
    env = gymnasium.make("loopshop/Factory-v0", jobs=ORDERS, reward=WEIGHTS)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    for each in (env, again):
        each.reset(seed=0)
        each.step(0)
    others = again, pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
    assert [finish(each) for each in others] == [finish(env)] * 3


def test_a_pickle_without_totals_gets_them_in_mid_episode():
    env = FactoryEnv(jobs=ORDERS)
    env.reset(seed=0)
    for move in [0, 1] * 4:
        env.step(move)
    old = copy.deepcopy(env)
    simulator = old._batch.simulator
    simulator.state = simulator.state._replace(costs=None, dues=None)
    old = pickle.loads(pickle.dumps(old))
    assert old.state().costs.item(0) == pytest.approx(env.state().costs.item(0))
    assert finish(old) == finish(env)
    assert old.last_costs() == pytest.approx(plan_totals(old.plan(), ORDERS))


@pytest.mark.parametrize(
    ("reward", "message"),
    [
        ({"setups": 1}, "unknown reward term 'setups'.*setup"),
        ({3: 1}, "unknown reward term 3"),
        ("setup", ", ".join(TERMS)),
        (len, "must give a weight"),
        *[({"scrap": bad}, "weight of scrap") for bad in (-1, np.nan, np.inf, "1", True, None)],
    ],
)
def test_a_bad_reward_is_refused(reward, message):
    with pytest.raises(InputError, match=message):
        FactoryEnv(reward=reward)


@pytest.mark.parametrize("kind", [DispatchEnv, FlowShopVectorEnv])
def test_the_older_environments_refuse_a_reward(kind):
    with pytest.raises(InputError, match=r"reward.*Factory-v0"):
        kind(reward={"setup": 1})


def test_the_weights_cannot_be_replaced():
    with pytest.raises(AttributeError, match="reward is fixed"):
        FactoryEnv().reward = {"setup": 1}


@pytest.mark.parametrize(
    ("jobs", "warnings"),
    [
        (None, 1),
        ([0, 1], 1),
        (lambda _: [0, 1], 1),
        (ORDERS, 0),
        (lambda _: ORDERS, 0),
        (JobLists([ORDERS]), 0),
    ],
)
def test_a_weight_on_lateness_without_due_dates_is_warned_of_once(jobs, warnings, caplog):
    FactoryVectorEnv(3, jobs=jobs, reward={"setup": 1}).reset()
    FactoryVectorEnv(3, jobs=jobs, reward={"lateness": 1}).reset()
    assert caplog.text.count("no due dates") == warnings


def test_lateness_follows_orders_that_are_delayed_or_get_a_remake():
    """Each job is an order that is due at once. A limit on slack makes passes pull earlier ones."""
    types = [replace(kind, wear=10**6) for kind in ORDERS.shop.types]
    policy = replace(
        ORDERS.shop.maintenance,
        actions=(Action("renew", 10**6, 20 * 10**6),),
        deterioration="wear",
        uncertainty=Uncertainty(between_lives=0.3, within_life=0.15),
    )
    hides_wear = replace(ORDERS.shop, types=types, maintenance=policy)
    rng, refunds, delays = Random(0), 0, 0
    for seed, shop in enumerate([hides_wear, ORDERS.shop, load_shop("spray-booth")] * 15):
        problem = Problem(shop, rng.choices(range(len(shop.types)), k=60), due=[0] * 60)
        env = FactoryEnv(jobs=problem, reward={"lateness": 1})
        env.reset(seed=seed)
        total, terminated = 0.0, False
        while not terminated:
            move = random_move(env, rng)
            _, reward, terminated, _, _ = env.step(move)
            total += reward
            refunds += reward > 0
            delays += reward < 0 and move % 2 == 0  # A first pass ends no order itself.
        assert -total == pytest.approx(plan_totals(env.plan(), problem)["lateness"], rel=1e-12)
    assert refunds > 0
    assert delays > 0
