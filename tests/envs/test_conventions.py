"""What other libraries count on: stored specs, autoreset modes, infos and ``Monitor``."""

import json
from dataclasses import asdict

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

from loopshop.envs import Arrivals, JobLists
from loopshop.envs.wrappers import UniformInfo
from loopshop.shop import InputError, Problem, load_shop
from support import EXAMPLES
from support.environments import DISPATCH, SHORT, each_environment, first_feasible

PATH = EXAMPLES / "coating-line.toml"
SHOP = load_shop(PATH)
PROBLEM = Problem(SHOP, [0, 1, 2], ["a", "", "b"], release=[0, 0, 10**9], wear=5)
ARGUMENTS = [
    {"jobs": Arrivals("skewed", [4, 8], "validation")},
    {"shop": SHOP, "jobs": SHORT, "preview": np.int64(3)},
    {"shop": PATH, "jobs": np.array([2, 1, 1])},
    {"jobs": PROBLEM},
    {"shop": SHOP, "jobs": JobLists([PROBLEM, EXAMPLES / "coating-line.csv", range(3)])},
]


def problems(env):
    """Return those of its first episodes, with their first observations."""
    return [(env.reset(seed=seed)[0].tolist(), env.unwrapped.problem) for seed in range(6)]


@each_environment
@pytest.mark.parametrize("arguments", ARGUMENTS)
def test_a_spec_in_json_makes_the_same_environment(kind, arguments):
    env = gymnasium.make(kind.id, **arguments)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    assert problems(again) == problems(env)
    assert json.loads(again.spec.to_json()) == json.loads(env.spec.to_json())


def test_a_spec_as_gymnasium_itself_writes_it_loads():
    """Data sets of earlier releases hold such specs."""
    shop = asdict(SHOP)
    first = ("name", "machines", "reentrant", "types", "setups", "maintenance", "max_release")
    stored = json.loads(json.dumps({"shop": {k: shop[k] for k in first}, "jobs": asdict(SHORT)}))
    expected = problems(gymnasium.make(DISPATCH.id, shop=SHOP, jobs=SHORT))
    assert problems(gymnasium.make(DISPATCH.id, **stored)) == expected


def test_what_a_spec_cannot_hold_is_named():
    with pytest.raises(InputError, match="cannot hold a function"):
        gymnasium.make(DISPATCH.id, jobs=lambda rng: [0]).spec.to_json()
    with pytest.raises(InputError, match=r"jobs: .*kinds"):
        gymnasium.make(DISPATCH.id, jobs={"kind": "random"})


@each_environment
def test_a_vector_environments_spec_keeps_its_mode(kind):
    envs = gymnasium.make_vec(kind.id, 3, jobs=SHORT, autoreset_mode=AutoresetMode.SAME_STEP)
    again = gymnasium.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert again.autoreset_mode is again.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    np.testing.assert_equal(again.reset(seed=1), envs.reset(seed=1))
    assert kind.vector(1).metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP


def comparable(result):
    """NumPy cannot compare arrays of arrays, and Gymnasium's clock is its own."""
    *arrays, info = result
    info.get("episode", {}).pop("t", None)
    return arrays, info | {"final_obs": list(info.get("final_obs", ()))}


@each_environment
@pytest.mark.parametrize("mode", [AutoresetMode.SAME_STEP, AutoresetMode.DISABLED])
@pytest.mark.parametrize("jobs", [SHORT, JobLists([[1], [2, 3] * 9])], ids=["drawn", "given"])
def test_each_autoreset_mode_equals_gymnasiums_own(kind, mode, jobs):
    """With episodes that terminate and others that are truncated."""
    shared = {"jobs": jobs, "max_episode_steps": 7}
    native = gymnasium.make_vec(kind.id, 4, autoreset_mode=mode, **shared)
    singles = gymnasium.make_vec(kind.id, 4, "sync", {"autoreset_mode": mode}, **shared)
    # Gymnasium's own takes "reset_mask" out of the options before that wrapper can read it.
    is_wrapped = mode is AutoresetMode.SAME_STEP
    both = [RecordEpisodeStatistics(env) if is_wrapped else env for env in (native, singles)]
    np.testing.assert_equal(*(env.reset(seed=7) for env in both))
    native.action_space.seed(0)
    counts = np.zeros(2, int)
    for _ in range(40):
        actions = native.action_space.sample()
        ours, theirs = (env.step(actions) for env in both)
        np.testing.assert_equal(comparable(ours), comparable(theirs))
        counts += ours[2].sum(), ours[3].sum()
        if mode is AutoresetMode.DISABLED and (ended := ours[2] | ours[3]).any():
            with pytest.raises(ResetNeeded, match="autoreset is disabled"):
                native.step(actions)
            np.testing.assert_equal(*(e.reset(options={"reset_mask": ended})[0] for e in both))
    assert counts.all()


def test_an_unknown_autoreset_mode_is_refused():
    with pytest.raises(InputError, match="must be one of 'NextStep', 'SameStep', 'Disabled'"):
        DISPATCH.vector(2, autoreset_mode="later")


@each_environment
def test_uniform_infos_have_one_form_and_the_metrics_at_the_end(kind):
    """Minari's own reset option is let through."""
    env = UniformInfo(gymnasium.make(kind.id, jobs=[0, 1, 2]))
    infos, terminated = [env.reset(options={"minari_autoseed": False})[1]], False
    while not terminated:
        _, _, terminated, _, info = env.step(first_feasible(env))
        infos.append(info)
    forms = [{key: (value.dtype, value.shape) for key, value in info.items()} for info in infos]
    assert all(form == forms[0] for form in forms)
    assert [info["makespan"] for info in infos[-2:]] == [0, env.unwrapped.plan().makespan]
    assert isinstance(gymnasium.make(EnvSpec.from_json(env.spec.to_json())), UniformInfo)


class First:
    """A model that always takes action 0."""

    def predict(self, observations, **_):
        return np.zeros(len(observations), int), None


@each_environment
@pytest.mark.filterwarnings("error")
def test_evaluate_policy_gives_the_true_return_under_vecnormalize(kind):
    jobs = [0, 4, 1, 3, 2]
    (single := kind.single(jobs=jobs)).reset()
    rewards, terminated = [], False
    while not terminated:
        _, reward, terminated, _, _ = single.step(0)
        rewards.append(reward)
    mean, _ = evaluate_policy(First(), VecNormalize(kind.sb3(2, jobs=jobs)), 2)
    assert mean == pytest.approx(sum(rewards))
    assert mean < -1
