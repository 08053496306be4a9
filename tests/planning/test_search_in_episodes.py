"""Search plans again from wherever other moves have led an episode."""

from copy import deepcopy

import numpy as np
import pytest

from loopshop import Factories, make_policy
from loopshop.envs import Arrivals
from loopshop.planning.search.episode import EpisodePlanner
from loopshop.planning.search.policy import Search
from support.environments import DISPATCH, FACTORY, FLOWSHOP

LISTS = Arrivals(lengths=(30,))
KNOWN = Factories(hidden=0)


class CountingSearch(Search):
    plans = 0

    def _choosers(self, env, *, is_fresh):
        self.plans += 1
        return super()._choosers(env, is_fresh=is_fresh)


def finished(env, policy):
    """Return the makespan with which a policy ends a copy of the episode."""
    env, info = deepcopy(env), {}
    while "metrics" not in info:
        info = env.step(policy(env))[4]
    return info["metrics"]["makespan"]


def take_a_foreign_move(env, search):
    """Follow search for some steps, and then take a move that it did not choose."""
    while True:
        move = search(env)
        others = [each for each in np.flatnonzero(env.action_masks()) if each != move]
        if env.placed >= 6 and others:
            return env.step(others[-1])
        env.step(move)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "settings", "rivals"),
    [
        (FLOWSHOP, {}, ["mibhcs"]),
        (FLOWSHOP, {"maintenance": "reactive"}, ["mibhcs"]),
        (DISPATCH, {"shop": "plants"}, ["generalist", "earliest"]),
        (FACTORY, {}, ["foreman", "earliest"]),
        (FACTORY, {"shop": KNOWN}, ["foreman", "earliest"]),
    ],
)
def test_after_a_foreign_move_it_is_as_good_as_a_fresh_search(kind, settings, rivals, seed):
    env, search = kind.single(jobs=LISTS, strict=True, **settings), CountingSearch(8)
    env.reset(seed=seed)
    take_a_foreign_move(env, search)
    makespan = finished(env, search)
    assert search.plans == 2
    assert makespan == finished(env, Search(8))
    for rival in rivals:
        assert makespan <= finished(env, make_policy(rival))


@pytest.mark.parametrize("shop", ["printer", "plants", "spray-booth", KNOWN])
@pytest.mark.parametrize("seed", range(4))
def test_the_planner_of_an_episode_times_its_moves_as_the_environment_does(shop, seed):
    env, rng = FACTORY.single(shop, LISTS, strict=True, running=0.5), np.random.default_rng(seed)
    env.reset(seed=seed)
    for _ in range(15):
        env.step(rng.choice(np.flatnonzero(env.action_masks())))
    planner = EpisodePlanner(env)
    moves = planner.search_moves(Search(4).method(env.shop, "predictive"))
    for move in moves[:, 0]:
        env.step(move)
    assert planner.follow(moves).plan(env.problem, "predictive") == env.plan()


def test_it_finds_its_plan_again_after_a_restore_and_notices_moves_that_it_was_not_asked_for():
    env, search = FACTORY.single(KNOWN, LISTS, strict=True), CountingSearch(4)
    env.reset(seed=0)
    start = env.snapshot()
    makespan = finished(env, search)
    for _ in range(10):
        env.step(np.flatnonzero(env.action_masks())[-1])
    assert finished(env, search) == finished(env, Search(4))
    env.restore(start)
    assert finished(env, search) == makespan
