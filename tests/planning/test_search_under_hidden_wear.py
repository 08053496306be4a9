"""Search steps an episode whose wear is hidden, and plans again as readings come in."""

import pickle
from copy import deepcopy
from statistics import geometric_mean

import numpy as np
import pytest

from loopshop import InputError, Problem, evaluate, load_suite, make_policy, solve
from loopshop.envs import FactoryEnv
from loopshop.envs.factory import columns
from loopshop.planning.search.policy import Search
from support.uncertain import FALLING, worn_shop

JOBS = [0, 1, 1, 0, 0] * 8
PROBLEM = Problem(worn_shop(), JOBS)


class CountingSearch(Search):
    plans = 0

    def _course(self, env, sizes, old):
        self.plans += 1
        return super()._course(env, sizes, old)


def started(problem=PROBLEM, seed=0, **settings):
    env = FactoryEnv(jobs=problem, strict=True, **settings)
    env.reset(seed=seed)
    return env


def moves_to_the_end(env, policy):
    moves = [policy(env)]
    while not env.step(moves[-1])[2]:
        moves.append(policy(env))
    return moves


def test_it_costs_less_than_the_foreman_on_drawn_shops():
    problems = list(load_suite("uncertain-validation").values())
    search, foreman = Search(4), make_policy("foreman")
    ratios = []
    for seed in range(0, len(problems), 10):
        ours, theirs = (each.simulate(problems[seed], seed) for each in (search, foreman))
        ratios.append(ours.metrics.cost / theirs.metrics.cost)
    assert geometric_mean(ratios) < 0.985


@pytest.mark.parametrize("curve", [None, FALLING])
def test_another_truth_behind_equal_readings_gives_the_same_moves(curve):
    problem = Problem(worn_shop(sensor=0.1, curve=curve), JOBS)
    env, other, search = started(problem), started(problem), Search(2)
    futures, terminated = set(), False
    while not terminated:
        move = search(env)
        if env.placed % 8 == 5:
            for seed in (1, 2):
                other.restore(env.snapshot(), seed=seed)
                assert other.foresight() != env.foresight()
                assert search(other) == move
                assert Search(2)(other) == Search(2)(env)
            # What it learns in that other future must not reach back to this step.
            futures.add(tuple(moves_to_the_end(other, search)))
        terminated = env.step(move)[2]
    assert len(futures) > 1
    assert env.plan() == Search(2).simulate(problem, 0)


def test_without_a_sensor_all_lives_that_spoil_nothing_get_the_same_moves():
    problem = Problem(worn_shop(between=0.05, within=0.02, sensor=None), JOBS)
    plans = [Search(2).simulate(problem, seed) for seed in range(4)]
    assert not any(plan.spoiled for plan in plans)
    assert len({plan.history.wear.tobytes() for plan in plans}) == 4
    assert len({plan.starts.tobytes() for plan in plans}) == 1


def test_a_slow_life_lasts_longer_than_a_fast_one_unless_the_belief_is_off():
    def first_life(seed, **settings):
        """Return the first life's rate as it is last believed, and its passes."""
        env, search = started(seed=seed, **settings), Search(2)
        while not (move := search(env)) & 2:
            env.step(move)
        return env.features().reshape(8, -1)[move, columns.RATE_ESTIMATE], env.placed

    lives = sorted(first_life(seed) for seed in range(8))
    assert lives[0][1] > lives[-1][1] + 5
    assert len({first_life(seed, belief=False) for seed in range(3)}) == 1


def test_it_plans_a_few_times_in_a_life_and_again_after_a_foreign_move():
    search = CountingSearch(2)
    plan = search.simulate(PROBLEM, 0)
    lives = plan.metrics.maintenance_count + 1
    assert lives <= search.plans <= 4 * lives

    env = started()
    env.step(search(env))
    planned = search(env)
    env.step(next(move for move in np.flatnonzero(env.action_masks()) if move != planned))
    assert moves_to_the_end(deepcopy(env), search) == moves_to_the_end(env, Search(2))


def test_it_makes_spoiled_jobs_again():
    problem = Problem(worn_shop(between=0.4, within=0.3, sensor=None, scrap=0), JOBS)
    plans = [Search(2).simulate(problem, seed) for seed in range(4)]
    assert any(plan.spoiled for plan in plans)
    assert all(len(plan.problem) == len(JOBS) + len(plan.spoiled) for plan in plans)


def test_a_life_too_short_for_one_job_still_ends_the_episode():
    problem = Problem(worn_shop(between=0.4, slack=0, threshold=3_000_000), JOBS[:6])
    assert len(Search(2).simulate(problem, 0).problem) >= 6


def test_earlier_episodes_the_observation_and_a_pickle_change_no_move():
    expected = moves_to_the_end(started(seed=3), Search(2))
    env, search = started(observation=None), Search(2)
    moves_to_the_end(env, search)
    env.reset(seed=3)
    assert moves_to_the_end(env, search) == expected
    assert moves_to_the_end(started(seed=3), pickle.loads(pickle.dumps(search))) == expected


def test_evaluate_simulates_it_and_solve_plans_at_a_risk():
    evaluation = evaluate({"a": PROBLEM}, ["search"], workers=1, width=2)
    seed = evaluation.instances[0].lives_seed
    assert evaluation.results["a", "search"].metrics == Search(2).simulate(PROBLEM, seed).metrics
    for plan in (solve(PROBLEM, width=2), solve(PROBLEM, width=2, preview=8)):
        assert plan.risk == 0.05
        assert plan.history is None


def test_a_preview_and_a_time_limit_are_refused_by_name():
    with pytest.raises(InputError, match="uncertain wear, under which search takes no preview"):
        Search()(started(preview=8))
    with pytest.raises(InputError, match="give it a width, not a time limit"):
        Search(time_limit=1).simulate(PROBLEM)
