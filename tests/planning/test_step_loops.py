"""In a step loop a policy takes feasible moves, and leaves the environment as it found it."""

import pickle

import numpy as np
import pytest

from loopshop import Problem, load_suite, make_policy, solve
from loopshop.envs import FactoryEnv
from support import WEAR_POLICIES, play
from support.uncertain import worn_shop

WORN = Problem(worn_shop(), [0, 1, 1, 0, 0] * 10)


@pytest.mark.parametrize(
    "shop", ["printer", "printer-strict", "plants", "spray-booth", "factories", "uncertain"]
)
def test_starts_lists_the_feasible_moves_and_no_other(shop):
    env, rng = FactoryEnv(shop), np.random.default_rng(0)
    info = env.reset(seed=1)[1]
    while "metrics" not in info:
        feasible = np.flatnonzero(info["action_mask"]).tolist()
        assert list(env.starts()) == feasible
        info = env.step(rng.choice(feasible))[4]


@pytest.mark.parametrize("shop", ["printer", "printer-strict", "plants"])
def test_earliest_steps_a_drawn_list_as_it_solves_it(shop):
    env = FactoryEnv(shop, strict=True)
    play(env, make_policy("earliest"), seed=1)
    assert env.plan() == solve(env.problem, "earliest")


@pytest.mark.parametrize("name", [*WEAR_POLICIES, "earliest", "foreman", "agent"])
def test_asking_for_a_move_changes_nothing_that_the_episode_shows(name):
    drawn = next(iter(load_suite("uncertain-validation").values())).first(30)
    for problem in (WORN, drawn):
        policy, asked = make_policy(name), FactoryEnv(jobs=problem, strict=True)
        observation, info = asked.reset(seed=3)
        left_alone = pickle.loads(pickle.dumps(asked))
        while "metrics" not in info:
            move = policy(asked)
            assert np.array_equal(asked.observation(), observation)
            assert np.array_equal(asked.action_masks(), info["action_mask"])
            assert asked.starts() == left_alone.starts()
            observation, reward, _, _, info = left_alone.step(move)
            seen, earned, *_ = asked.step(move)
            assert (seen.tobytes(), earned) == (observation.tobytes(), reward)
        assert asked.plan() == left_alone.plan()


def test_the_clairvoyant_plays_an_episode_alike_after_it_had_to_leave_its_plan():
    env, policy = FactoryEnv(jobs=WORN), make_policy("clairvoyant")
    play(env, policy, seed=3)
    first = env.plan()
    play(env, lambda env: policy(env) ^ 1, seed=3)
    play(env, policy, seed=3)
    assert env.plan() == first


@pytest.mark.parametrize("is_asked", [True, False])
def test_the_clairvoyant_spoils_nothing_after_a_move_that_it_did_not_choose(is_asked):
    """An early action begins another life than the one that its plan was made for."""
    problem = next(iter(load_suite("uncertain-validation").values())).first(60)
    env, policy, is_changed = (
        FactoryEnv(jobs=problem, strict=True),
        make_policy("clairvoyant"),
        False,
    )
    info = env.reset(seed=0)[1]
    while "metrics" not in info:
        meddles = env.placed >= 5 and not is_changed and info["action_mask"][2]
        move = policy(env) if is_asked or not meddles else None
        info = env.step(2 if meddles else move)[4]
        is_changed |= meddles
    assert is_changed
    assert info["metrics"]["spoiled"] == 0


@pytest.mark.parametrize("name", ["run-to-failure", "fixed-interval", "condition-based"])
@pytest.mark.parametrize("belief", [True, False])
def test_a_baseline_keeps_its_own_limit_in_a_step_loop(name, belief):
    play(env := FactoryEnv(jobs=WORN, belief=belief), make_policy(name), seed=3)
    assert env.plan() == make_policy(name).simulate(WORN, 3)
