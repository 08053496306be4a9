"""Snapshots: a restored episode goes on bit for bit, wherever it is restored."""

import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from loopshop import Arrivals, Down, InputError, Problem, Snapshot, load_problem, load_shop
from loopshop.envs import DispatchEnv, FactoryEnv, FactoryVectorEnv
from support import EXAMPLES
from support.environments import FACTORY, SHORT, each_environment, each_setting
from support.snapshots import future, play, vector_future
from support.uncertain import worn_shop

LONG = Arrivals(lengths=(30, 40))


@each_setting
def test_an_episode_and_those_after_it_go_on_bit_for_bit(kind, arguments):
    env, other = kind.single(jobs=LONG, **arguments), kind.single(jobs=LONG, **arguments)
    envs = kind.vector(3, jobs=SHORT, **arguments)
    for seed in range(6):
        env.reset(seed=seed)
        play(env, 5 * seed)
        snapshot, seen = pickle.loads(pickle.dumps(env.snapshot())), env.observation()
        expected, plan = future(env), env.plan()
        following = env.reset()[0]
        for each in (env, other):
            assert np.array_equal(each.restore(snapshot)[0], seen)
            assert future(each) == expected
            assert each.plan() == plan
            assert np.array_equal(each.reset()[0], following)
        assert (envs.restore(snapshot)[0] == seen).all()
        assert vector_future(envs, 2) == expected
        assert envs.call("plan") == (plan,) * 3


@each_setting
def test_a_beam_is_a_restored_snapshot_of_its_parents(kind, arguments):
    envs, env = kind.vector(4, jobs=LONG, **arguments), kind.single(**arguments)
    envs.reset(seed=1)
    for _ in range(7):
        observations = envs.step(envs.action_masks().argmax(axis=1))[0]
    env.restore(envs.snapshot(3))
    parents = [3, 0, 3, 1]
    assert np.array_equal(envs.restore(envs.snapshot(parents))[0], observations[parents])
    shown, info = envs.restore(envs.snapshot([0, 3]), copies=[1, 0])
    assert np.array_equal(shown, observations[[1, 3, 3, 1]])
    assert info["_action_mask"].tolist() == [True, True, False, False]
    assert vector_future(envs, 1) == future(env)


@pytest.mark.parametrize("shop", ["printer", "printer-strict", worn_shop()])
def test_episodes_pass_between_given_and_drawn_lists_on_an_ordinary_shop(shop):
    """The two run on different engines. A copy that is not restored goes on as it would have."""
    for seed in range(8):
        given, drawn = FactoryEnv(shop, [0, 1] * 9), FactoryEnv(shop, LONG, running=0.5)
        envs = FactoryVectorEnv(2, shop, LONG)
        drawn.reset(seed=seed)
        play(drawn, 7 * seed)
        envs.restore(drawn.snapshot())
        given.restore(drawn.snapshot())
        expected = future(drawn)
        assert future(given) == expected
        assert given.plan() == drawn.plan()
        given.reset()
        assert len(given.problem) == 18
        play(given, 4 * seed)
        envs.restore(given.snapshot(), copies=0)
        both = envs.snapshot()
        assert vector_future(envs, 1) == expected
        envs.restore(both)
        assert vector_future(envs, 0) == future(given)


def test_each_given_problem_keeps_its_own_calendar():
    problem = load_problem(EXAMPLES / "coating-line.csv", EXAMPLES / "coating-line.toml")
    envs = FactoryVectorEnv(3, problem.shop, SHORT)
    envs.reset(seed=0)
    singles = []
    for copy, day in enumerate([4, 5, 8, 6, 7]):
        env = FactoryEnv(jobs=problem.first(12).replace(start=f"2027-01-0{day} 1{day}:00"))
        env.reset(seed=0)
        play(env, 5)
        envs.restore(env.snapshot(), copies=copy % 3)
        singles.append(env)
    snapshot = envs.snapshot()
    for copy, env in enumerate([singles[3], singles[4], singles[2]]):
        envs.restore(snapshot)
        assert vector_future(envs, copy) == future(env)
        assert envs.call("plan")[copy] == env.plan()


def test_a_problem_with_a_stop_goes_into_an_environment_of_drawn_lists():
    env = FactoryEnv(jobs=Problem(load_shop("printer"), [0] * 9, down=[Down(1, "2 s", "60 s")]))
    env.reset(seed=0)
    envs = FactoryVectorEnv(2)
    envs.restore(env.snapshot())
    assert vector_future(envs, 1) == future(env)


@pytest.mark.parametrize("shop", ["uncertain", ["printer", "spray-booth"]], ids=["drawn", "list"])
def test_it_fits_another_observation_and_reward(shop):
    env = FactoryEnv(shop, LONG, observation=None, reward={"setup": 1})
    usual, raw = FactoryEnv(shop, LONG), FactoryEnv(shop, observation="raw")
    for seed in range(4):
        for each in (env, usual):
            each.reset(seed=seed)
            play(each, 20)
        snapshot, seen, expected = env.snapshot(), usual.observation(), future(usual)
        assert np.array_equal(usual.restore(snapshot)[0], seen)
        assert future(usual) == expected
        assert raw.observation_space.contains(raw.restore(snapshot)[0])
        assert np.array_equal(raw.state().start, env.state().start)


@each_environment
def test_an_ended_copy_stays_ended(kind):
    env, envs, stable = kind.single(jobs=[0, 1]), kind.vector(2, jobs=SHORT), kind.sb3(2, jobs=[2])
    env.reset(seed=0)
    running = env.snapshot()
    future(env)
    ended, plan = env.snapshot(), env.plan()
    env.reset()
    env.restore(ended)
    assert env.plan() == plan
    with pytest.raises(ResetNeeded):
        env.step(0)

    envs.restore(ended)
    assert envs.call("plan") == (plan, plan)
    assert not envs.step(np.zeros(2, int))[1].any()
    assert envs.call("placed") == (0, 0)

    stable.restore(running)
    stable.restore(ended, copies=[1])
    _, rewards, dones, infos = stable.step(stable.action_masks().argmax(axis=1))
    assert (rewards[1], dones.tolist()) == (0, [False, True])
    assert infos[1]["metrics"] == plan.metrics.as_dict()
    env.restore(stable.snapshot(1))  # That is its own next episode, which has just begun.
    assert (env.placed, env.problem.jobs.tolist()) == (0, [2])
    assert future(env)


def test_sb3_goes_on_as_it_would_have():
    envs, other = FACTORY.sb3(3, "uncertain", SHORT), FACTORY.sb3(3, "uncertain", SHORT)
    envs.seed(0)
    envs.reset()
    for step in range(80):
        if step % 20 == 2:
            other.restore(envs.snapshot())
        moves = envs.action_masks().argmax(axis=1)
        answer = envs.step(moves)
        if step >= 2:
            assert all(map(np.array_equal, answer[:3], other.step(moves)[:3]))


def test_what_does_not_fit_is_refused_and_changes_nothing():
    envs = FactoryVectorEnv(3, jobs=LONG)
    with pytest.raises(ResetNeeded):
        envs.snapshot()
    envs.reset(seed=0)
    own = envs.snapshot()

    def of(env):
        env.reset(seed=0)
        return env.snapshot()

    before = pickle.dumps(envs)
    for words, snapshot, arguments in [
        ("its id is 'loopshop/Dispatch-v0'", of(DispatchEnv()), {}),
        ("its shop is 'factories'.*'printer'", of(FactoryEnv("factories")), {}),
        ("its maintenance is 'none'", of(FactoryEnv(maintenance="none")), {}),
        ("its preview is 3", of(FactoryEnv(preview=3)), {}),
        ("its belief is False", of(FactoryEnv(belief=False)), {}),
        ("what snapshot", "state", {}),
        ("3 episodes needs as many copies, not 2", own, {"copies": [0, 1]}),
        ("copy 1 is named twice", own, {"copies": [1, 1, 0]}),
        ("2 seeds for 3 copies", own, {"seed": [1, 2]}),
        ("a seed must be", own, {"seed": -1}),
        ("a seed must be", own, {"seed": [1, 2, 0.5]}),
        *(("copies must be", own, {"copies": bad}) for bad in (3, [-1], [], [0.0], [True], "0")),
    ]:
        with pytest.raises(InputError, match=words):
            envs.restore(snapshot, **arguments)
    assert pickle.dumps(envs) == before
    with pytest.raises(ResetNeeded, match="all copies"):
        FactoryVectorEnv(2).restore(envs.snapshot(0), copies=1)
    assert isinstance(own, Snapshot)
    with pytest.raises(FrozenInstanceError):
        own._state = None
