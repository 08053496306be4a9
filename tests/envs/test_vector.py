"""The Gymnasium and SB3 vector shells, over every environment."""

import multiprocessing
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.error import ResetNeeded
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from loopshop.envs import Arrivals, JobLists
from loopshop.shop import InputError
from support import EXAMPLES, printer
from support.environments import DISPATCH, FACTORY, FLOWSHOP, SHORT, each_environment, each_setting
from support.factories import random_factory

SHARED = [
    {"jobs": SHORT},
    {"jobs": SHORT, "shop": EXAMPLES / "coating-line.toml", "reward_scale": 0.1, "preview": 3},
    {"jobs": [4, 0, 0, 3]},
    {"jobs": JobLists([[1], [2, 3] * 9]), "reward_scale": "unit"},
    {"jobs": lambda rng: rng.integers(5, size=rng.integers(1, 20))},
]
each_case = pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        *((kind, arguments) for kind in (FLOWSHOP, DISPATCH) for arguments in SHARED),
        (FLOWSHOP, {"jobs": SHORT, "shop": "printer-strict", "maintenance": "reactive"}),
        (DISPATCH, {"jobs": SHORT, "shop": "plants", "running": 0.5, "reward_scale": "unit"}),
        (FACTORY, {"jobs": SHORT, "shop": "factories", "running": 0.5, "reward_scale": "unit"}),
        (FACTORY, {"jobs": SHORT, "shop": random_factory(1, ["shifts", "services"]), "preview": 3}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)


def native_and_singles(kind, **arguments):
    native = gymnasium.make_vec(kind.id, 4, **arguments)
    assert isinstance(native, kind.vector)
    native.action_space.seed(0)
    return native, gymnasium.make_vec(kind.id, 4, vectorization_mode="sync", **arguments)


def assert_step_alike(native, singles, steps):
    """Return how many episodes were terminated, and how many truncated."""
    ended = np.zeros(2, int)
    for _ in range(steps):
        actions = native.action_space.sample()
        np.testing.assert_equal(ours := native.step(actions), singles.step(actions))
        ended += ours[2].sum(), ours[3].sum()
    return ended


@each_case
def test_the_vector_environment_equals_single_ones(kind, arguments):
    """Step for step, through resets, with masked actions and the infos."""
    native, singles = native_and_singles(kind, **arguments)
    np.testing.assert_equal(native.reset(seed=7), singles.reset(seed=7))
    assert assert_step_alike(native, singles, 60)[0] >= 4
    np.testing.assert_equal(native.reset(), singles.reset())


@each_case
def test_truncation_and_partial_resets_equal_gymnasiums_own(kind, arguments):
    """With a list for one episode, after which each copy goes back to its source."""
    native, singles = native_and_singles(kind, max_episode_steps=3, **arguments)
    np.testing.assert_equal(*(env.reset(seed=[5, 6, 7, 9]) for env in (native, singles)))
    given = singles.get_attr("problem")[0].first(1)
    for flags, seed in (([1, 0, 0, 1], None), ([0, 1, 0, 0], 3), ([0, 1, 1, 1], None)):
        assert assert_step_alike(native, singles, 7)[1] > 0
        options = {"reset_mask": np.array(flags, bool), "jobs": given}
        (ours, info), (theirs, expected) = (
            env.reset(seed=seed, options=dict(options)) for env in (native, singles)
        )
        assert (info["action_mask"] == singles.call("action_masks")).all()
        info["action_mask"] &= info["_action_mask"][:, None]
        np.testing.assert_equal((ours, info), (theirs, expected))


@each_setting
def test_call_and_get_attr_equal_gymnasiums_own(kind, arguments):
    """Down to the plan of a copy that has just finished."""
    if kind is FACTORY:  # Drawn ones have one-pass jobs and remakes, so they end at other steps.
        arguments = {"shop": random_factory(1, ["shifts", "services"])}
    pair = native_and_singles(kind, jobs=Arrivals(lengths=5), render_mode="ansi", **arguments)
    native, singles = pair
    native.reset(seed=0), singles.reset(seed=0)
    assert_step_alike(native, singles, 3)
    names = "problem", "shop", "placed", "maintenance", "render", "action_space"
    for name in (*names, *kind.single.simulator.queries):
        assert native.get_attr(name) == singles.get_attr(name), name
    assert_step_alike(native, singles, 5 * kind.steps_per_job - 3)
    assert native.call("plan") == singles.call("plan")
    native.set_attr("render_mode", None)
    assert native.render() is None
    for call in (lambda: native.get_attr("nothing"), lambda: native.set_attr("strict", True)):
        with pytest.raises(AttributeError):
            call()


@each_environment
@pytest.mark.parametrize("mode", ["NextStep", "Disabled"])
def test_call_gives_none_for_a_copy_that_has_no_answer(kind, mode):
    """The first copy ends while the second runs. Each answers as a single environment would."""
    (query,) = kind.single.simulator.queries
    envs, singles = kind.vector(2, autoreset_mode=mode), [kind.single(), kind.single()]
    with pytest.raises(ResetNeeded):
        envs.call(query)
    envs.reset(options={"jobs": [0] * 6})
    envs.reset(options={"jobs": [1], "reset_mask": np.array([True, False])})
    singles[0].reset(options={"jobs": [1]}), singles[1].reset(options={"jobs": [0] * 6})
    assert envs.call("plan") == (None, None)
    for _ in range(kind.steps_per_job):
        actions = envs.action_masks().argmax(axis=1)
        envs.step(actions), singles[0].step(actions[0]), singles[1].step(actions[1])
    for _ in range(2):  # The first keeps its plan when only the second is reset.
        assert envs.call(query) == (None, getattr(singles[1], query)())
        assert envs.call("plan") == (singles[0].plan(), None)
        envs.reset(options={"jobs": [2, 2], "reset_mask": np.array([False, True])})
        singles[1].reset(options={"jobs": [2, 2]})


def test_call_refuses_plans_where_none_is_ever_kept():
    """A loop that waited for one would never end."""
    envs = FLOWSHOP.vector(2, autoreset_mode="SameStep")
    envs.reset()
    with pytest.raises(InputError, match="keeps no plan"):
        envs.call("plan")


def test_np_random_seed_names_the_seed_of_each_copy():
    """After lists of seeds, with gaps too, and after a seed for only some copies."""
    envs, other = FLOWSHOP.vector(3), FLOWSHOP.vector(3)
    first = envs.reset(seed=[None, 4, None])[0]
    assert np.array_equal(first, other.reset(seed=envs.np_random_seed)[0])
    second = {"reset_mask": np.array([False, True, False])}
    for seed, options, expected in [
        (1, None, 1),
        ([7, 8, 9], None, (7, 8, 9)),
        (None, None, (7, 8, 9)),
        ([None, None, 0], None, (7, 8, 0)),
        (20, None, 20),
        (None, second, 20),
        (30, second, (20, 31, 22)),
    ]:
        envs.reset(seed=seed, options=options)
        assert envs.np_random_seed == expected
    envs.np_random = np.random.default_rng(0)
    assert envs.np_random_seed == -1


@each_environment
def test_the_batched_space_samples_from_the_masks(kind):
    """Also that of Gymnasium's own vector environment."""
    for env in native_and_singles(kind, strict=True):
        info = env.reset(seed=0)[1]
        for _ in range(20):
            info = env.step(env.action_space.sample(info["action_mask"]))[4]
        assert env.get_attr("placed") == (20,) * 4


@each_environment
def test_a_vector_environments_jobs_follow_np_random(kind):
    """Its own seed gives its first lists again, and equal generators give equal lists."""
    one, other = kind.vector(3), kind.vector(3)
    first = one.reset()[0]
    assert np.array_equal(first, other.reset(seed=one.np_random_seed)[0])
    one.reset(seed=1)
    one.np_random, other.np_random = np.random.default_rng(4), np.random.default_rng(4)
    one.reset(), other.reset()
    assert one.get_attr("problem") == other.get_attr("problem")
    assert len(set(one.get_attr("problem"))) == 3


@each_environment
def test_vector_environments_pickle_and_check_what_they_are_given(kind):
    """A refused step or reset changes nothing."""
    env = kind.vector(2, strict=True)
    with pytest.raises(ResetNeeded):
        env.reset(options={"reset_mask": np.array([True, False])})
    masks = env.reset(seed=0)[1]["action_mask"]
    twin, (feasible, masked) = pickle.loads(pickle.dumps(env)), (masks.argmax(1), masks.argmin(1))
    for actions in ([1], [1, 12], [1, -1], [1.0, 1.0], [feasible[0], masked[1]]):
        with pytest.raises(InputError):
            env.step(actions)
    for options in ({"reset_mask": [1, 0]}, {"reset_mask": [False] * 2}, {"mask": None}):
        with pytest.raises(InputError, match="reset_mask"):
            env.reset(options=options)
    for seed in ([1], [1, -1], "7"):
        with pytest.raises(InputError, match="seed"):
            env.reset(seed=seed)
    np.testing.assert_equal(env.step(feasible), twin.step(feasible))
    np.testing.assert_equal(env.reset(), twin.reset())


@each_environment
def test_a_source_that_raises_leaves_no_half_started_episode(kind):
    """Stepping on would mix one copy's new list with its old plan."""
    lists = iter([[0] * 9, [0] * 9, [1]])
    (env := kind.vector(2, jobs=lambda _: next(lists))).reset()
    with pytest.raises(StopIteration):
        env.reset()
    with pytest.raises(ResetNeeded):
        env.step([1, 1])


@each_case
def test_the_sb3_environment_equals_single_ones(kind, arguments):
    """The same against SB3's DummyVecEnv with its Monitor, from a list for one episode on."""
    native = kind.sb3(4, **arguments)
    singles = make_vec_env(lambda: kind.single(**arguments), 4, vec_env_cls=DummyVecEnv)
    singles.seed(0), singles.reset()
    options, episodes = [{}, {"jobs": singles.get_attr("problem", 0)[0].first(2)}, {}, {}], 0
    for env in (native, singles):
        env.seed(7), env.set_options(options)
    np.testing.assert_equal(native.reset(), singles.reset())
    for actions in np.random.default_rng(0).integers(4, size=(60, 4)):
        (*ours, infos), (*theirs, expected) = native.step(actions), singles.step(actions)
        np.testing.assert_equal(ours, theirs)
        np.testing.assert_equal(*(env.env_method("action_masks") for env in (native, singles)))
        for index in ours[2].nonzero()[0]:
            episode, wanted = infos[index].pop("episode"), expected[index].pop("episode")
            assert (episode["r"], episode["l"]) == pytest.approx(
                (wanted["r"], wanted["l"]), abs=1e-6
            )
            # As documented, our mask goes with the new observation.
            expected[index]["action_mask"] = singles.reset_infos[index]["action_mask"]
            np.testing.assert_equal(native.reset_infos[index], singles.reset_infos[index])
            episodes += 1
        np.testing.assert_equal(infos, expected)
    assert episodes >= 4
    assert native.get_attr("problem", [3, 1]) == singles.get_attr("problem", [3, 1])


@each_setting
def test_stepping_into_arrays_equals_stepping_with_infos(kind, arguments):
    """And what an earlier step returned stays as it was."""
    lean, usual = (kind.sb3(4, jobs=SHORT, **arguments) for _ in range(2))
    lean.seed(0), usual.seed(0)
    observations, kept, totals = lean.reset(), [], []
    usual.reset()
    for actions in np.random.default_rng(0).integers(4, size=(40, 4)):
        rewards, dones = lean.step_arrays(actions, observations)
        kept.append((step := usual.step(actions), pickle.dumps(step)))
        np.testing.assert_equal((observations, rewards, dones), step[:3])
        totals += [info["episode"]["r"] for info in step[3] if "episode" in info]
        assert lean.last_episodes(dones)["r"].tolist() == totals[len(totals) - dones.sum() :]
    assert len(totals) >= 4
    assert all(pickle.dumps(step) == before for step, before in kept)
    with pytest.raises(InputError, match="float32 array"):
        lean.step_arrays(actions, observations[:2])


def digest(kind, arguments, threads):
    env = kind.vector(600, jobs=SHORT, threads=threads, **arguments)
    env.reset(seed=0)
    steps = (env.step(actions) for actions in np.random.default_rng(0).integers(4, size=(30, 600)))
    return hash(b"".join(step[0].tobytes() + step[1].tobytes() for step in steps))


@each_setting
@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_change_nothing_and_survive_a_fork(kind, arguments):
    """A child that is forked after the threads have started makes its own."""
    expected = digest(kind, arguments, 1)
    assert digest(kind, arguments, 2) == digest(kind, arguments, 4) == expected
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(digest, [kind, arguments, 2]).get(timeout=120) == expected


@each_environment
def test_a_thread_that_outlives_the_main_one_can_step(kind):
    """Python's thread pools take no work by then."""
    program = (
        "import threading, loopshop.envs as e\n"
        f"(env := e.{kind.vector.__name__}(256, threads=2)).reset()\n"
        "def later():\n"
        "    threading.main_thread().join()\n"
        "    env.step([1] * 256)\n"
        "    print(sum(env.get_attr('placed')))\n"
        "threading.Thread(target=later).start()\n"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout == "256\n", done.stderr


@each_environment
def test_infos_that_another_thread_made_are_right(kind):
    """Each has its copy's mask and flag, and they stay out of a pickle."""
    one, two = (kind.sb3(300, jobs=SHORT, threads=threads) for threads in (1, 2))
    for env in (one, two):
        env.seed(0), env.reset()
    for actions in np.random.default_rng(0).integers(4, size=(6, 300)):
        allowed = two.action_masks()[np.arange(300), actions]
        ours, theirs = two.step(actions), one.step(actions)
        np.testing.assert_equal(ours[:3], theirs[:3])
        assert [not info["masked_action"] for info in ours[3]] == allowed.tolist()
        assert np.array_equal([info["action_mask"] for info in ours[3]], one.action_masks())
    ours[3][0]["note"] = lambda: None
    np.testing.assert_equal(
        pickle.loads(pickle.dumps(two)).step(actions)[:3], one.step(actions)[:3]
    )


@each_setting
def test_sb3s_expectations(kind, arguments):
    """Its checker has no warning, and what the copies cannot do is refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_env(gymnasium.make(kind.id, **arguments).unwrapped)
    assert [str(warning.message) for warning in caught] == []
    env = kind.sb3(2, **arguments)
    assert env.get_attr("render_mode") == [None, None]
    assert [env.has_attr(name) for name in ("action_masks", "problem", "no")] == [True, True, False]
    with pytest.raises(AttributeError, match="cannot set"):
        env.set_attr("render_mode", "ansi", indices=0)
    env.set_options([{"jobs": printer("0")}])
    with pytest.raises(InputError, match="1 sets of options for 2"):
        env.reset()
    env.reset()
    with pytest.raises(InputError, match="keeps no plan"):
        env.env_method("plan")


@pytest.fixture
def one_thread():
    """On networks this small, torch's further threads only spin."""
    usual = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(usual)


@pytest.mark.parametrize(
    ("kind", "arguments", "algorithm"),
    [
        *((FLOWSHOP, {}, algorithm) for algorithm in (PPO, A2C, DQN, MaskablePPO)),
        (DISPATCH, {}, MaskablePPO),
        (DISPATCH, {"shop": "plants"}, MaskablePPO),
    ],
)
@pytest.mark.usefixtures("one_thread")
def test_stock_algorithms_train(kind, arguments, algorithm):
    """On the single environment and on the native one."""
    settings = {"learning_starts": 8} if algorithm is DQN else {"n_steps": 64}
    arguments = arguments | {"jobs": SHORT, "strict": algorithm is MaskablePPO}
    for env in (gymnasium.make(kind.id, **arguments), kind.sb3(2, **arguments)):
        model = algorithm("MlpPolicy", env, seed=0, **settings).learn(128)
        assert model._n_updates > 0
        assert len(model.ep_info_buffer) > 0


@pytest.mark.usefixtures("one_thread")
def test_training_under_subprocesses():
    """Workers find the environment by its module, and hand over their masks."""
    env = make_vec_env(f"loopshop.envs:{FLOWSHOP.id}", 2, vec_env_cls=SubprocVecEnv)
    try:
        assert MaskablePPO("MlpPolicy", env, n_steps=32).learn(64)._n_updates > 0
    finally:
        env.close()
