"""What `state()` tells, and what it keeps hidden. tests/net/test_state.py checks its times."""

from dataclasses import replace

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from loopshop import (
    DispatchEnv,
    FactoryEnv,
    FactoryVectorEnv,
    FlowShopEnv,
    InputError,
    Problem,
    Service,
)
from support.states import assert_same, random_moves
from support.uncertain import SECOND, THRESHOLD, UNIT, worn_shop


def test_jobs_beyond_a_preview_change_nothing():
    shop = worn_shop(threshold=100 * THRESHOLD)
    lists = [0, 1] * 6 + [0] * 3, [0, 1] * 6 + [1] * 9
    envs = [
        FactoryEnv(jobs=Problem(shop, jobs, due=[0] * len(jobs)), preview=3, observation="raw")
        for jobs in lists
    ]
    rng = np.random.default_rng(0)
    one, other = (env.reset(seed=0)[0] for env in envs)
    while envs[0].state().job.max() < 12:
        assert_same(envs[0].state(), envs[1].state())
        assert_same(one, other)
        assert np.count_nonzero(envs[0].state().job[0, 16:] >= 0) == 3
        move = random_moves(envs[0].action_masks(), rng)
        one, other = (env.step(move)[0] for env in envs)
    assert envs[0].placed > 10
    assert envs[0].state().type.tolist() != envs[1].state().type.tolist()


def test_the_true_wear_changes_nothing_until_a_job_is_spoiled():
    """Without a sensor, two seeds' lives differ only in what is hidden."""
    envs = FactoryVectorEnv(2, worn_shop(sensor=None, slack=None), [0] * 60, observation="raw")
    raw, _ = envs.reset(seed=0)
    steps = 0
    while not envs.state().has_spoiled.any():
        for name, array in (envs.state()._asdict() | raw).items():
            assert np.array_equal(array[0], array[1]), name
        assert envs.state().machine_wear.tolist() == [steps * UNIT] * 2
        raw = envs.step([steps % 2] * 2)[0]
        steps += 1
    assert steps > 20
    state = envs.state()
    assert state.has_spoiled.sum() == 1
    assert state.costs["scrap"].tolist() == (20 * state.has_spoiled).tolist()


@pytest.mark.parametrize("belief", [True, False])
def test_the_readings_and_the_belief_are_those_of_the_features(belief):
    env = FactoryEnv(worn_shop(slack=None), [0] * 30, belief=belief)
    env.reset(seed=0)
    for step in range(9):
        features = env.named(env.step(step % 2)[0])
    state = env.state()
    assert state.readings.all()
    assert state.readings[0] == pytest.approx(features["readings"][1])
    names = "wear_estimate", "wear_spread", "rate_estimate", "rate_spread"
    assert state.belief[0] == pytest.approx([features[name][1] for name in names])
    assert state.belief.any() == belief


def test_a_small_line_by_hand():
    shop = worn_shop(slack=None)
    known = replace(shop.maintenance, uncertainty=None)
    shop = replace(shop, maintenance=known, services=(Service("oil", "in", 5 * UNIT, 9 * SECOND),))
    env = FactoryEnv(shop, [0, 1, 0], window=2)
    env.reset(seed=0)
    env.step(0)
    env.step(0)
    state = env.state()
    assert state.job.tolist() == [[0, 1, 2, -1]]
    assert (state.start[0, :2, :2] / SECOND).tolist() == [[0, 2], [2, 7]]
    # The second job would wait 3 s before the loop, so the plan starts it later.
    assert state.can_move[0, :2, :2].tolist() == [[False, False], [True, False]]
    assert (state.free / SECOND).tolist() == [[4, 12, 0]]
    assert (state.last_job, state.last_step, state.now) == (1, 1, 12 * SECOND)
    assert (state.machine_wear, state.action_threshold) == (3 * UNIT, THRESHOLD)
    assert state.service_count / state.service_every == 2 / 5


def test_a_pass_refreshes_the_lanes_up_to_its_own():
    env = FactoryEnv("printer", [3, 0, 0])
    env.reset(seed=0)
    env.step(0)
    first_end = env.state().now[0]
    env.step(0)
    state = env.state()
    lane = state.lane[0, 1]
    assert state.lane_ages[0, lane] == 0
    assert state.lane_ages[0, state.lane[0, 0]] == state.now[0] - first_end > 0


def test_all_drawn_shops_have_the_same_shapes():
    shapes = []
    for shop in ("plants", "factories", "uncertain"):
        envs = FactoryVectorEnv(3, shop)
        envs.reset(seed=0)
        shapes.append([array.shape for array in envs.state()])
        assert_same(envs.call("state")[2].processing, envs.state().processing[2:])
    assert shapes[0] == shapes[1] == shapes[2]


def test_there_is_no_state_before_a_reset_or_in_the_older_environments():
    with pytest.raises(ResetNeeded):
        FactoryEnv().state()
    for kind in (FlowShopEnv, DispatchEnv):
        with pytest.raises(InputError, match=r"has no state\(\); use loopshop/Factory-v0"):
            kind().state()
