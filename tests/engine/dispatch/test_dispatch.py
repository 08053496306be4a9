"""The dispatch engine, through its environment: against its twin, the checker and the design."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from loopshop.engine.twin.moves import Twin
from loopshop.envs import DispatchEnv
from loopshop.generators.plants import draw_plant
from loopshop.planning.exact.solver import Exact
from loopshop.planning.solve import solve
from loopshop.shop import InputError, Problem
from loopshop.shop.analysis.capacity import keeps_triangle
from loopshop.shop.basics.quantities import SECOND
from support.dispatch import dispatchable, play_randomly
from support.running import seeds
from support.shops import one_machine, oven


@pytest.mark.parametrize("block", range(4))
def test_the_engine_agrees_with_its_twin(block):
    """On the mask and starts at every step, and on every operation and stop at the end.

    At least every other shop is drawn without the triangle inequality.
    """
    for seed in range(block * 30, block * 30 + 30):
        rng, mode = Random(seed), "none" if seed % 10 == 0 else "predictive"
        problem = dispatchable(seed, rng.randint(1, 11), setups="free" if seed % 2 else None)
        env, twin = DispatchEnv(jobs=problem, maintenance=mode), Twin(problem, mode)
        env.reset()
        for _ in range(2 * len(problem)):
            moves = twin.moves()
            assert env.action_masks().nonzero()[0].tolist() == sorted(moves), seed
            assert env.starts() == {move: each.start for move, each in moves.items()}, seed
            move = rng.choice([*moves, min(moves), min(moves)])
            twin.take(moves[move])
            env.step(move)
        assert env.plan() == twin.timing.plan(twin.timing.just_in_time()), seed


def test_any_moves_end_in_a_valid_plan_whose_rewards_sum_to_the_gap():
    """With and without the triangle inequality, release times and starting wear."""
    env, triangles = DispatchEnv("plants", strict=True), Counter()
    for seed in range(400):
        problem = dispatchable(seed, 1 + seed % 60)
        rewards, info = play_randomly(env, seed, problem)
        metrics = env.plan().metrics
        assert info["metrics"] == metrics.as_dict(), seed
        assert max(rewards) <= 0
        assert sum(rewards) == pytest.approx((metrics.lower_bound - metrics.makespan) / 1e6), seed
        triangles[keeps_triangle(problem.shop)] += 1
    assert min(triangles[True], triangles[False]) > 40, triangles


@pytest.mark.parametrize("running", [0, 1])
def test_drawn_shops_have_no_dead_end(running):
    """Each episode has another shop, which `draw_plant` gives too."""
    env, shops = DispatchEnv("plants", strict=True, running=running), set()
    for seed in range(120):
        rewards, info = play_randomly(env, seed)
        metrics = env.plan().metrics
        assert info["metrics"] == metrics.as_dict(), seed
        assert sum(rewards) == pytest.approx((metrics.lower_bound - metrics.makespan) / 1e6), seed
        assert env.shop == draw_plant(seed)
        shops.add(env.shop)
    assert len(shops) == 120


@pytest.mark.parametrize("sight", [16, 3])
def test_jobs_out_of_sight_change_no_observation(sight):
    """Nor does their number, or their release times."""
    envs = [DispatchEnv("plants", preview=None if sight == 16 else sight) for _ in range(3)]
    for seed in range(60):
        rng, problem = np.random.default_rng(seed), dispatchable(seed, 30)
        more = rng.integers(len(problem.shop.types), size=25)
        longer = problem.followed_by(
            Problem(problem.shop, more, release=rng.integers(10**9, size=25))
        )
        problems = problem, longer, problem.followed_by(Problem(problem.shop, [0]))
        seen = [env.reset(options={"jobs": p})[0] for env, p in zip(envs, problems, strict=True)]
        released = 0
        while released + sight <= 30:
            assert all(np.array_equal(seen[0], other) for other in seen), seed
            move = rng.choice(envs[0].action_masks().nonzero()[0])
            seen, released = [env.step(move)[0] for env in envs], released + (move % 2 == 0)


def shortest_sequence(problem):
    """Return the least makespan over all sequences of feasible moves."""
    env, waiting, makespans = DispatchEnv(jobs=problem, strict=True), [()], []
    while waiting:
        moves, (_, info) = waiting.pop(), env.reset()
        for move in moves:
            info = env.step(move)[4]
        if "metrics" in info:
            makespans.append(info["metrics"]["makespan"])
        else:
            waiting += [(*moves, move) for move in info["action_mask"].nonzero()[0]]
    return min(makespans)


def test_the_best_of_all_moves_is_the_optimum_of_tiny_lists():
    """Two are cut off: by a heavier action, and by a shorter setup.

    With LOOPSHOP_TEST_SEEDS=10 it tries the first 400, which docs/dispatch.md reports.
    """
    cut_off = {}
    for seed in {*range(min(len(seeds(40, "tiny")), 400)), 182}:
        problem = dispatchable(seed, 2 + seed % 3)
        solution = Exact(threads=1).solve(problem, "predictive")
        assert solution.proven
        if (makespan := shortest_sequence(problem)) != solution.plan.makespan:
            cut_off[seed] = makespan, solution.plan.makespan
    assert cut_off == {5: (9_800_000, 9_600_000), 182: (56, 52)}


def test_the_drain_decides_which_action_is_the_lightest():
    """The second job's first pass fits after the light action, until its second pass pulls it."""
    env = DispatchEnv(jobs=Problem(oven(), [0, 0]), strict=True)
    env.reset()
    env.step(0), env.step(1)
    assert env.action_masks().tolist() == [False, False, True, False]
    env.step(2), env.step(1)
    plan = env.plan()
    assert [stop.action for stop in plan.maintenance] == [1]
    assert (plan.starts[1, 0], plan.makespan) == (100 * SECOND, 203 * SECOND)


def test_a_shop_where_a_lone_job_cannot_run_is_refused_by_name():
    """Five jobs keep the lane fresh for each other, so other policies plan them."""
    problem = Problem(one_machine(4, 1, (30, 3)), [0] * 5)
    for attempt in (
        lambda: DispatchEnv(problem.shop),
        lambda: DispatchEnv("plants").reset(options={"jobs": problem}),
        lambda: solve(problem, "earliest"),
    ):
        with pytest.raises(InputError, match="type 'a' cannot run alone"):
            attempt()
    assert solve(problem, "search").makespan <= solve(problem, "mibhcs").makespan
    assert (
        play_randomly(DispatchEnv(jobs=problem, maintenance="none"), 0)[1]["metrics"]["jobs"] == 5
    )


def test_a_loop_holds_hundreds_of_jobs():
    """Passes of 1 s fill a loop of 500 s, and the mask says when its due date allows no more."""
    env = DispatchEnv(jobs=Problem(one_machine(499, 20), [0] * 600), strict=True)
    env.reset()
    while env.action_masks()[0]:
        env.step(0)
    assert env.placed == 520
    while not env.step(env.action_masks().argmax())[2]:
        pass
    assert env.plan().starts[0].tolist() == [0, 520 * SECOND]
