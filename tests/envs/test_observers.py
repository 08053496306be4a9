"""The values of ``observation=``, in all three shells."""

import pickle
from copy import deepcopy
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from sb3_contrib import MaskablePPO
from stable_baselines3.common import env_checker
from stable_baselines3.common.vec_env import DummyVecEnv

from loopshop import DispatchEnv, FactoryEnv, FactoryVectorEnv, FlowShopEnv, InputError, Problem
from loopshop.envs.sb3 import FactoryVecEnv
from support.environments import SHORT
from support.states import assert_same, loop_size, random_moves, waits
from support.uncertain import worn_shop

each_observation = pytest.mark.parametrize("observation", [None, "raw", waits, loop_size])


@pytest.mark.filterwarnings("ignore:.*unconventional shape")  # SB3 says so of any [slot, step].
@pytest.mark.parametrize("observation", ["features", "raw", waits, loop_size])
@pytest.mark.parametrize("shop", ["printer", "uncertain"])
def test_the_checkers_pass(shop, observation):
    env = gymnasium.make("loopshop/Factory-v0", shop=shop, observation=observation).unwrapped
    check_env(env, skip_render_check=True)
    env_checker.check_env(env)


@each_observation
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_gives_what_single_environments_give(mode, observation):
    settings = {"shop": "factories", "jobs": SHORT, "observation": observation, "window": 3}
    ours = gymnasium.make_vec("loopshop/Factory-v0", 4, autoreset_mode=mode, **settings)
    theirs = SyncVectorEnv([lambda: FactoryEnv(**settings)] * 4, autoreset_mode=mode)
    assert ours.observation_space == theirs.observation_space
    assert_same(ours.reset(seed=0)[0], theirs.reset(seed=0)[0])
    rng, ends = np.random.default_rng(0), 0
    for _ in range(30):
        moves = random_moves(ours.action_masks(), rng)
        (one, _, ended, _, info), (other, *_, their_info) = ours.step(moves), theirs.step(moves)
        assert_same(one, other)
        ends += ended.sum()
        if mode is AutoresetMode.SAME_STEP:
            for index in np.flatnonzero(ended):
                assert_same(info["final_obs"][index], their_info["final_obs"][index])
    assert ends > 0


@each_observation
@pytest.mark.parametrize("jobs", [SHORT, [0, 1], lambda rng: [1] * rng.integers(1, 4)])
def test_the_sb3_version_gives_what_single_environments_give(jobs, observation):
    settings = {"shop": worn_shop(), "jobs": jobs, "observation": observation, "window": 3}
    ours, theirs = FactoryVecEnv(4, **settings), DummyVecEnv([lambda: FactoryEnv(**settings)] * 4)
    ours.seed(0)
    theirs.seed(0)
    assert_same(ours.reset(), theirs.reset())
    rng, ends = np.random.default_rng(0), 0
    for _ in range(30):
        moves = random_moves(ours.action_masks(), rng)
        (one, rewards, dones, infos), (other, *outcome, their_infos) = (
            ours.step(moves),
            theirs.step(moves),
        )
        assert_same(one, other)
        assert np.array_equal([rewards, dones], outcome)
        assert_same(np.array([info["action_mask"] for info in infos]), ours.action_masks())
        for index in np.flatnonzero(dones):
            ends += 1
            last = infos[index]["terminal_observation"]
            assert_same(last, their_infos[index]["terminal_observation"])
            assert infos[index]["metrics"] == their_infos[index]["metrics"]
    assert ends > 0


def test_stock_maskable_ppo_takes_the_raw_state():
    env = FactoryVecEnv(2, "factories", SHORT, observation="raw", window=2)
    model = MaskablePPO("MultiInputPolicy", env, n_steps=8, batch_size=16, n_epochs=1).learn(16)
    assert all(weights.isfinite().all() for weights in model.policy.parameters())


def test_raw_is_the_state_in_paces_from_now():
    envs = FactoryVectorEnv(300, "uncertain", running=0.5, observation="raw", threads=2)
    envs.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(12):
        raw = envs.step(random_moves(envs.action_masks(), rng))[0]
    state = envs.state()
    assert raw in envs.observation_space

    def in_paces(times):
        return np.clip((times.T / state.pace).T, -256, 256)

    for name in ("processing", "travel", "slack", "setup", "service_length", "action_length"):
        assert np.allclose(raw[name], in_paces(getattr(state, name))), name
    for name, exists in (("start", state.start), ("closes", state.free), ("release", state.job)):
        expected = in_paces((getattr(state, name).T - state.now).T) * (exists >= 0)
        assert np.allclose(raw[name], expected), name
    assert np.array_equal(raw["job_type"], state.type)
    assert np.array_equal(raw["job"] < 0, state.job < 0)
    assert np.allclose(raw["costs"][:, 3], state.costs["setup"] * 1e6 / state.pace)


@each_observation
def test_a_copy_and_a_pickle_go_on_alike(observation):
    env = FactoryEnv("factories", observation=observation, window=4)
    env.reset(seed=1)
    env.step(0)
    clones = deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = env.step(1)[0]
    for clone in clones:
        assert_same(clone.step(1)[0], expected)
        assert_same(clone.state(), env.state())


def test_finding_the_space_of_a_function_starts_no_episode_and_draws_no_list():
    lists = iter([[1, 0], [0]])
    env = FactoryEnv(worn_shop(), lambda rng: next(lists), observation=loop_size)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset()
    assert env.problem.jobs.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"observation": "Raw"}, "observation must be 'features', 'raw'"),
        ({"observation": np.zeros(3)}, "observation must be"),
        ({"window": 0}, "window"),
        ({"window": 2.5}, "window"),
        ({"observation": lambda state: None}, "must return an array"),
        ({"observation": lambda state: {}}, "must return an array"),
        ({"observation": lambda state: {"costs": state.costs}}, "under 'costs'"),
        ({"observation": lambda state: state.job[0]}, "leading axis"),
    ],
)
def test_a_bad_argument_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        FactoryEnv(**settings)


def test_a_function_must_keep_its_shape():
    env = FactoryEnv(observation=lambda state: np.zeros((1, 1 + state.passes_placed.sum())))
    env.reset(seed=0)
    with pytest.raises(InputError, match="first answer"):
        env.step(0)


def test_a_shop_that_is_too_large_for_the_space_is_refused_and_changes_nothing():
    shop = worn_shop()
    shop = replace(shop, types=tuple(replace(shop.types[0], name=f"t{n}") for n in range(13)))
    env = FactoryEnv("factories", observation="raw")
    before, _ = env.reset(seed=0)
    with pytest.raises(InputError, match="13 types"):
        env.reset(options={"jobs": Problem(shop, [0])})
    assert_same(env.observation(), before)

    # An environment that once held that shop has larger arrays, which its snapshots bring along.
    roomy = FactoryEnv("factories")
    roomy.reset(options={"jobs": Problem(shop, [0])})
    roomy.reset(seed=0)
    assert_same(env.restore(roomy.snapshot())[0], before)


def test_the_state_follows_a_snapshot_from_the_other_engine():
    """A list of one's own runs on the engine for factories, and drawn ones on the ordinary one."""
    given = FactoryEnv("printer", [0, 3, 1], observation="raw")
    drawn = FactoryEnv("printer", observation="raw")
    given.reset(seed=0)
    drawn.reset(seed=0)
    drawn.state()
    expected = given.step(0)[0]
    assert_same(drawn.restore(given.snapshot())[0], expected)
    assert_same(drawn.state(), given.state())


@pytest.mark.parametrize("kind", [FlowShopEnv, DispatchEnv])
@pytest.mark.parametrize("settings", [{"observation": "raw"}, {"observation": None}, {"window": 4}])
def test_the_older_environments_refuse_by_name(kind, settings):
    with pytest.raises(InputError, match=f"takes no {next(iter(settings))}=.*Factory-v0"):
        kind(**settings)


@pytest.mark.parametrize("shop", ["plants", "printer-strict", "uncertain"])
def test_many_masks_are_the_same_without_the_features(shop):
    """On ordinary shops, a step without them spares one move its drain."""
    usual = FactoryVectorEnv(64, shop, running=0.5)
    blind = FactoryVectorEnv(64, shop, running=0.5, observation=None)
    usual.reset(seed=0)
    blind.reset(seed=0)
    rng = np.random.default_rng(0)
    tastes = rng.random((64, 8)) ** 3  # Some copies fill the loop, and some seldom maintain.
    for _ in range(200):
        assert_same(usual.action_masks(), blind.action_masks())
        moves = random_moves(usual.action_masks() * tastes, rng)
        assert_same(usual.step(moves)[1], blind.step(moves)[1])


def test_a_function_that_fails_at_an_episodes_end_calls_for_a_reset():
    def fails_at_the_end(state):
        if (state.job < 0).all():
            raise ValueError("no job is left")
        return state.job

    env = FactoryVecEnv(1, jobs=[0], observation=fails_at_the_end)
    env.reset()
    env.step([0])
    with pytest.raises(ValueError, match="no job"):
        env.step([1])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])
