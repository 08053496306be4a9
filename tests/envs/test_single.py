"""The single shell, over every environment."""

import copy
import pickle
import warnings
from itertools import count

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from loopshop.envs import Arrivals, JobLists, find_environment
from loopshop.envs.flowshop.observation import unit_reward_scale
from loopshop.shop import InputError, Problem, load_problem, load_shop
from support import EXAMPLES, play, printer
from support.environments import SHORT, each_environment, each_setting, first_feasible


def next_problems(env, count=3):
    return [(env.reset(), env.problem)[1] for _ in range(count)]


@each_setting
def test_gymnasiums_checker_has_no_warning(kind, arguments):
    """It also tries each render mode."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_env(gymnasium.make(kind.id, **arguments).unwrapped)
    assert [str(warning.message) for warning in caught] == []


@each_setting
def test_sampled_actions_are_feasible_and_others_are_flagged(kind, arguments):
    """The space samples from the bool mask. Either way the episode ends in a checked plan."""
    env, flagged = kind.single(jobs=SHORT, render_mode="ansi", **arguments), 0
    env.action_space.seed(0)
    for seed in range(12):
        info, frames = env.reset(seed=seed)[1], {env.render()}
        for step in count():
            mask = info["action_mask"]
            action = env.action_space.sample(mask if seed % 2 else None)
            assert mask[action] or seed % 2 == 0
            observation, _, terminated, _, info = env.step(action)
            assert (info["masked_action"], env.placed) == (not mask[action], step + 1)
            assert observation in env.observation_space
            assert terminated or (env.named(observation)["feasible"] == info["action_mask"]).all()
            flagged += info["masked_action"]
            if terminated:
                break
        passes = env.shop.passes[env.plan().problem.jobs].sum()
        assert env.placed == passes * kind.steps_per_job // 2
        assert info["metrics"] == env.plan().metrics.as_dict()
        assert env.render() not in frames
    assert flagged > 10


@each_environment
def test_the_space_still_takes_an_int8_mask_and_equals_a_plain_one(kind):
    """Libraries compare spaces, and some convert the mask themselves."""
    space = kind.single().action_space
    assert space == gymnasium.spaces.Discrete(space.n)
    assert space.sample((np.arange(space.n) == 2).astype(np.int8)) == 2


@each_environment
@pytest.mark.parametrize("action", [-1, 12, 1.0, None, 2**70])
def test_an_action_outside_the_space_is_refused(kind, action):
    """It never reaches compiled code."""
    (env := kind.single()).reset()
    with pytest.raises(InputError, match=f"from 0 to {env.action_space.n - 1}"):
        env.step(action)


@each_environment
def test_stepping_needs_a_running_episode_and_a_plan_a_finished_one(kind):
    """Before the first reset and after the last step."""
    env = kind.single(jobs=[0])
    with pytest.raises(InputError, match="no plan before"):
        env.plan()
    for _ in range(2):
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step(1)
        play(env, first_feasible)


def from_read_only_buffers(thing):
    buffers = []
    data = pickle.dumps(thing, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])


@each_setting
@pytest.mark.parametrize("clone", [copy.deepcopy, from_read_only_buffers])
def test_a_copy_in_mid_episode_goes_on_alike(kind, arguments, clone):
    """It shares nothing with the original, and draws the same next list."""
    env = gymnasium.make(kind.id, jobs=Arrivals(lengths=50), **arguments)
    env.reset(seed=3)
    for _ in range(20):
        env.step(first_feasible(env))
    traces = [
        [e.step(first_feasible(e))[0] for _ in range(20)] + [e.reset()[0]]
        for e in (env, clone(env))
    ]
    assert np.array_equal(*traces)


@each_setting
def test_the_jobs_follow_np_random(kind, arguments):
    """Equal generators give equal lists, however they came to be equal."""
    one, other = (kind.single(jobs=Arrivals(lengths=30), **arguments) for _ in range(2))
    one.reset()
    other.reset(seed=one.np_random_seed)
    assert one.problem == other.problem

    one.reset(seed=np.int64(5))
    seeded = [one.problem, *next_problems(one)]
    assert len(set(seeded)) == 4
    other.np_random = np.random.default_rng(5)
    assert next_problems(other, 4) == seeded

    one.reset(seed=6)
    other.np_random = copy.deepcopy(one.np_random)
    one.np_random.random()  # A wrapper's own draws change no list.
    assert next_problems(one) == next_problems(other) != seeded[1:]

    one.np_random, other.np_random = (np.random.Generator(np.random.MT19937(1)) for _ in range(2))
    assert next_problems(one) == next_problems(other)
    assert len(set(next_problems(one))) == 3


@each_environment
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"job": [0]}}, "unknown reset option 'job'; did you mean 'jobs'"),
        ({"options": [0]}, "must be a dict"),
        ({"options": {"jobs": {0: 2}}}, "this dict does not"),
        ({"options": {"jobs": printer("0", "printer-strict")}}, "is not the environment's"),
        ({"seed": -1}, "a seed must be"),
        ({"seed": 1.5}, "a seed must be"),
    ],
)
def test_a_bad_reset_is_refused_and_the_episode_goes_on(kind, arguments, message):
    """Nothing is ignored, and nothing is lost."""
    (env := kind.single(jobs=[1, 2, 3])).reset()
    env.step(first_feasible(env))
    with pytest.raises(InputError, match=message):
        env.reset(**arguments)
    env.step(first_feasible(env))
    assert (env.placed, env.problem) == (2, printer("123"))


@each_environment
@pytest.mark.parametrize(
    "argument",
    [{"strict": "no"}, {"reward_scale": "units"}, {"maintenance": "never"}, {"render_mode": "x"}],
)
def test_a_bad_argument_is_named(kind, argument):
    """None passes for something else."""
    with pytest.raises(InputError, match=next(iter(argument))):
        kind.single(**argument)


@each_environment
def test_an_argument_cannot_be_changed_in_vain(kind):
    """Setting one raises, unless it takes effect or changes nothing."""
    changes = {"maintenance": "none", "shop": load_shop("printer-strict"), "jobs": [0]}
    for env in (kind.single(), kind.vector(2), kind.sb3(2)):
        for name, value in (changes | {"strict": True, "reward_scale": 2, "preview": 4}).items():
            with pytest.raises(AttributeError, match=f"{name} is fixed"):
                setattr(env, name, value)
        env.maintenance, env.reward_scale = "predictive", 1
    (env := kind.single()).reset()
    env.render_mode = "ansi"
    assert "no job" in env.render()


@each_environment
def test_unit_rewards_count_in_jobs(kind):
    """On the printer, a job takes the stacker about 2 s."""
    sums = [
        sum(play(kind.single(reward_scale=scale), first_feasible, 0)[0]) for scale in (1, "unit")
    ]
    assert sums[1] == pytest.approx(sums[0] * unit_reward_scale(load_shop("printer")), rel=1e-5)
    assert sums[0] < sums[1] < 0


@each_environment
def test_job_lists_draws_each_of_them_whole(kind):
    """Files, lists and problems, with their release times and wear."""
    shop, file = load_shop(EXAMPLES / "coating-line.toml"), EXAMPLES / "coating-line.csv"
    running = Problem(shop, [0, 1], release=[0, 10**9], wear=5)
    (env := kind.single(shop, JobLists([file, iter([1, 1, 0]), running]))).reset(seed=0)
    expected = {load_problem(file, shop), Problem(shop, [1, 1, 0]), running}
    assert set(next_problems(env, 30)) == expected
    env.reset(options={"jobs": file})
    assert env.problem == load_problem(file, shop)
    for bad in ([], str(file), {"a": [0]}):
        with pytest.raises(InputError, match="JobLists"):
            JobLists(bad)
    with pytest.raises(InputError, match="unknown type 99"):
        kind.single(shop, JobLists([[0], [99]]))


@each_setting
def test_a_given_problem_leaves_no_trace_in_the_next_episode(kind, arguments):
    """Not its release times, its wear or its shop."""
    shop = load_shop(EXAMPLES / "coating-line.toml")
    given = Problem(shop, [0, 1] * 40, release=[10**9] * 80, wear=5)
    used, fresh = (kind.single(**{"shop": shop, "jobs": SHORT} | arguments) for _ in range(2))
    used.reset(options={"jobs": given})
    assert used.problem is given
    assert play(used, first_feasible, 1)[0] == play(fresh, first_feasible, 1)[0]
    assert used.plan() == fresh.plan()


@each_environment
def test_names_cover_every_column_once(kind):
    """For one observation and for a batch. Anything else is refused."""
    env = kind.single()
    size = env.observation_space.shape[0]
    parts = env.named(np.arange(size)).values()
    assert sorted(np.concatenate([part.ravel() for part in parts])) == list(range(size))
    assert env.named(np.zeros((7, size)))["feasible"].shape == (7, env.action_space.n)
    with pytest.raises(InputError, match="an observation has rows"):
        env.named(np.zeros(size + 1))


@each_environment
def test_an_environment_is_found_by_either_name(kind):
    """A misspelt one suggests the nearest."""
    assert find_environment(kind.id) is find_environment(kind.name) is kind
    with pytest.raises(InputError, match=f"did you mean '{kind.name}'"):
        find_environment(kind.name + "s")
