"""A policy gives each copy of a vector environment the move that it would give a single one."""

import pickle
from copy import deepcopy

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from loopshop import Agent, Factories, InputError, Player, Policy, make_policy
from loopshop.agents import shipped_agent
from loopshop.envs import Arrivals, FactoryEnv
from loopshop.planning.dispatching import Earliest
from support import EXAMPLES, WEAR_POLICIES
from support.environments import DISPATCH, FACTORY, FLOWSHOP
from support.players import Remembers, stacked

COPIES = 3
LISTS = Arrivals(lengths=(2, 5, 8))
KNOWN = Factories(hidden=0)


def narrow(name):
    return make_policy(name, width=2 if name == "search" else None)


def compare_with_singles(kind, new_policy, steps=24, observation="features", **settings):
    """Step a batch beside single environments, with a foreign move now and then."""
    envs = kind.vector(COPIES, jobs=LISTS, strict=True, observation=observation, **settings)
    unasked = deepcopy(envs)
    singles = [kind.single(jobs=LISTS, **settings) for _ in range(COPIES)]
    policy, policies = new_policy(), [new_policy() for _ in singles]
    envs.reset(seed=5)
    unasked.reset(seed=5)
    for index, single in enumerate(singles):
        single.reset(seed=5 + index)
    ended, ends, rng = np.zeros(COPIES, bool), 0, np.random.default_rng(0)
    for _ in range(steps):
        moves = policy(envs)
        assert moves.dtype == np.int64
        for index, single in enumerate(singles):
            assert moves[index] == (0 if ended[index] else policies[index](single))
            if rng.random() < 0.2:
                moves[index] = rng.choice(np.flatnonzero(envs.action_masks()[index]))
            if ended[index]:
                single.reset()
            else:
                single.step(moves[index])
        *answer, _, info = envs.step(moves)
        *expected, _, expected_info = unasked.step(moves)
        np.testing.assert_equal([answer, info], [expected, expected_info])
        ended = answer[2]
        ends += ended.sum()
    assert ends


@pytest.mark.parametrize(
    ("kind", "shop", "names"),
    [
        (FLOWSHOP, "printer", ("agent", "mibhcs", "search")),
        (DISPATCH, "plants", ("agent", "generalist", "earliest", "search")),
        (FACTORY, "printer", ("agent", "earliest", "search")),
        (FACTORY, KNOWN, ("agent", "foreman", "earliest", "search")),
        (FACTORY, ["printer", EXAMPLES / "kiln-line.toml"], ("agent", "earliest", "search")),
        (FACTORY, Factories(hidden=0.5), ("agent", "earliest", "search")),
        (FACTORY, "uncertain", ("foreman", "earliest", *WEAR_POLICIES)),
    ],
)
def test_each_copy_gets_the_move_of_a_single_environment(kind, shop, names):
    for name in names:
        print(name)
        compare_with_singles(kind, lambda name=name: narrow(name), shop=shop)


@pytest.mark.parametrize("observation", [None, "raw"])
@pytest.mark.parametrize(
    ("shop", "name"),
    [
        ("spray-booth", "earliest"),
        (KNOWN, "search"),
        ("uncertain", "foreman"),
        ("uncertain", "run-to-failure"),
    ],
)
def test_the_observation_changes_no_move(observation, shop, name):
    compare_with_singles(FACTORY, lambda: narrow(name), shop=shop, observation=observation)


class LooksAhead(Policy):
    """It uses its environment as only a real single one can be used."""

    environment = FACTORY.id

    def act(self, env):
        assert isinstance(env, FactoryEnv)
        return max(env.starts(), key=lambda move: deepcopy(env).step(move)[1])


class Latest(Earliest):
    def act(self, env):
        return max(env.starts())


class Contrary(Agent):
    def choose(self, observation):
        return int(np.flatnonzero(observation.reshape(8, -1)[:, 0])[-1])


@pytest.mark.parametrize(
    "new_policy",
    [
        LooksAhead,
        Latest,
        lambda: Contrary(shipped_agent("foreman").network, None, environment=FACTORY.id),
        lambda: Player(Remembers(), stacked),
    ],
)
def test_a_users_own_policy_is_asked_for_each_copy(new_policy):
    compare_with_singles(FACTORY, new_policy, shop=KNOWN)


@pytest.mark.parametrize("name", ["foreman", "earliest", "search"])
def test_every_kind_of_vector_environment_gets_the_same_moves(name):
    settings = {"shop": KNOWN, "jobs": LISTS}
    native = gymnasium.make_vec(FACTORY.id, COPIES, autoreset_mode="SameStep", **settings)
    next_steps = [
        gymnasium.wrappers.vector.NormalizeObservation(FACTORY.vector(COPIES, **settings)),
        gymnasium.make_vec(FACTORY.id, COPIES, "sync", **settings),
    ]
    same_steps = [
        native,
        VecNormalize(FACTORY.sb3(COPIES, **settings)),
        DummyVecEnv([lambda: FactoryEnv(**settings)] * COPIES),
    ]
    for envs in [*next_steps, native]:
        envs.reset(seed=1)
    for envs in same_steps[1:]:
        envs.seed(1)
        envs.reset()
    policy = narrow(name)
    for group in (next_steps, same_steps):
        for _ in range(20):
            moves = policy(group[0])
            for envs in group:
                assert policy(envs).tolist() == moves.tolist()
                envs.step(moves)
    assert pickle.loads(pickle.dumps(policy))(native).tolist() == policy(native).tolist()


@pytest.mark.parametrize("name", ["foreman", "earliest", "search"])
@pytest.mark.parametrize("shell", [FACTORY.vector, FACTORY.sb3])
def test_restored_copies_get_the_moves_of_their_episodes(name, shell):
    env, envs, policy = FactoryEnv(KNOWN, LISTS), shell(2, KNOWN), narrow(name)
    envs.reset()
    env.reset(seed=2)
    move, terminated = policy(env), False
    while not terminated:
        envs.restore(env.snapshot())
        assert policy(envs).tolist() == [move, move]
        terminated = env.step(move)[2]
        move = 0 if terminated else policy(env)
    envs.restore(env.snapshot())
    assert policy(envs).tolist() == [0, 0]


@pytest.mark.parametrize("name", ["foreman", "earliest", "search"])
def test_what_cannot_be_stepped_is_refused(name):
    policy = narrow(name)
    with pytest.raises(ResetNeeded):
        policy(FACTORY.vector(2))
    with pytest.raises(InputError, match="an environment of Loopshop, not CartPoleEnv"):
        policy(gymnasium.make_vec("CartPole-v1", 2, "sync"))
    with pytest.raises(InputError, match="play takes a single environment"):
        policy.play(FACTORY.vector(2))
    with pytest.raises(InputError, match="steps loopshop/FlowShop-v0, not loopshop/Factory-v0"):
        make_policy("mibhcs")(FACTORY.vector(2))
