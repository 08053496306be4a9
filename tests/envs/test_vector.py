import multiprocessing
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from loopshop.envs import ENV_ID, Arrivals, FlowShopEnv, FlowShopVectorEnv
from loopshop.envs.sb3 import FlowShopVecEnv
from loopshop.shop import InputError
from support import EXAMPLES

SHORT = Arrivals(lengths=(1, 2, 9, 25))
CASES = [
    {"jobs": SHORT},
    {"jobs": SHORT, "shop": "printer-strict", "maintenance": "reactive"},
    {"jobs": SHORT, "shop": EXAMPLES / "coating-line.toml", "reward_scale": 0.1},
    {"jobs": [4, 0, 0, 3]},
    {"jobs": lambda rng: rng.integers(5, size=rng.integers(1, 20))},
]


@pytest.mark.parametrize("arguments", CASES)
def test_the_vector_environment_equals_single_ones(arguments):
    """Step for step, through resets, with masked actions and the infos."""
    native = gymnasium.make_vec(ENV_ID, 4, **arguments)
    singles = gymnasium.make_vec(ENV_ID, 4, vectorization_mode="sync", **arguments)
    assert isinstance(native, FlowShopVectorEnv)
    np.testing.assert_equal(native.reset(seed=7), singles.reset(seed=7))
    native.action_space.seed(0)
    for _ in range(80):
        actions = native.action_space.sample()
        np.testing.assert_equal(native.step(actions), singles.step(actions))


@pytest.mark.parametrize("arguments", CASES)
def test_the_sb3_environment_equals_single_ones(arguments):
    """The same against SB3's DummyVecEnv with its Monitor."""
    native = FlowShopVecEnv(4, **arguments)
    singles = make_vec_env(lambda: FlowShopEnv(**arguments), 4, vec_env_cls=DummyVecEnv)
    native.seed(7), singles.seed(7)
    np.testing.assert_equal(native.reset(), singles.reset())
    for actions in np.random.default_rng(0).integers(5, size=(80, 4)):
        (*ours, infos), (*theirs, expected) = native.step(actions), singles.step(actions)
        np.testing.assert_equal(ours, theirs)
        np.testing.assert_equal(*(env.env_method("action_masks") for env in (native, singles)))
        for info, other, done in zip(infos, expected, ours[2], strict=True):
            if done:
                episode, wanted = info.pop("episode"), other.pop("episode")
                assert (episode["r"], episode["l"]) == pytest.approx((wanted["r"], wanted["l"]))
                other["action_mask"] = info["action_mask"]  # Ours goes with the new observation.
            np.testing.assert_equal(info, other)


def digest(threads):
    env = FlowShopVectorEnv(600, jobs=SHORT, threads=threads)
    env.reset(seed=0)
    steps = (env.step(actions) for actions in np.random.default_rng(0).integers(4, size=(30, 600)))
    return hash(b"".join(step[0].tobytes() + step[1].tobytes() for step in steps))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_change_nothing_and_survive_a_fork():
    """A child that is forked after the threads have started makes its own."""
    assert digest(1) == digest(2) == digest(4)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(digest, [2]).get(timeout=120) == digest(1)


def test_vector_environments_pickle_and_check_their_actions():
    """A refused step changes nothing."""
    (env := FlowShopVectorEnv(2, strict=True)).reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    for actions in ([1], [1, 12], [1, -1], [1.0, 1.0], [1, 0]):
        with pytest.raises(InputError):
            env.step(actions)
    np.testing.assert_equal(env.step([1, 2]), twin.step([1, 2]))


def test_sb3s_expectations():
    """Its checker has no warning, and unknown names raise AttributeError."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_env(gymnasium.make(ENV_ID).unwrapped)
    assert [str(warning.message) for warning in caught] == []
    env = FlowShopVecEnv(2)
    assert env.get_attr("render_mode") == [None, None]
    assert env.has_attr("action_masks")
    assert not env.has_attr("nothing")


@pytest.mark.parametrize("algorithm", [PPO, A2C, DQN, MaskablePPO])
def test_stock_algorithms_train(algorithm):
    """On the single environment and on the native one."""
    settings = {"learning_starts": 8} if algorithm is DQN else {"n_steps": 64}
    for env in (gymnasium.make(ENV_ID, jobs=SHORT), FlowShopVecEnv(2, jobs=SHORT)):
        model = algorithm("MlpPolicy", env, seed=0, **settings).learn(128)
        assert model._n_updates > 0
        assert len(model.ep_info_buffer) > 0


def test_training_under_subprocesses():
    """Workers find the environment by its module, and hand over their masks."""
    env = make_vec_env(f"loopshop.envs:{ENV_ID}", 2, vec_env_cls=SubprocVecEnv)
    try:
        assert MaskablePPO("MlpPolicy", env, n_steps=32).learn(64)._n_updates > 0
    finally:
        env.close()
