"""The reward's terms, on every kind of shop and list."""

import pytest

from loopshop import FactoryEnv
from loopshop.envs import Arrivals
from loopshop.envs.reward import TERMS
from support.costs import plan_totals, random_move
from support.net import draw_case, each_seed


def check_totals(make_env, rng, seed, has_previews=False):
    """Random moves are charged the plan's weighted totals, and the weights change nothing else."""
    weights = {term: rng.choice((0.25, 1, 7)) for term in rng.sample(TERMS, rng.randint(1, 5))}
    weighted, default = make_env(reward=weights), make_env()
    for episode in (seed, seed + 1):  # The second must not inherit from the first.
        weighted.reset(seed=episode)
        default.reset(seed=episode)
        ordered, total, terminated = weighted.problem, 0.0, False
        while not terminated:
            move = random_move(weighted, rng)
            observation, reward, terminated, _, _ = weighted.step(move)
            assert observation.tobytes() == default.step(move)[0].tobytes()
            total += reward
            so_far = default.state().costs[0]
            charged = sum(weight * so_far[term] for term, weight in weights.items())
            if not has_previews:  # The state hides two of the terms under a preview.
                assert -total == pytest.approx(charged, abs=1e-7)
        totals = plan_totals(weighted.plan(), ordered)
        assert weighted.last_costs() == default.last_costs() == pytest.approx(totals, rel=1e-12)
        expected = -sum(weight * totals[term] for term, weight in weights.items())
        assert total == pytest.approx(expected, rel=1e-9, abs=1e-7)


@each_seed
def test_weighted_rewards_sum_to_the_totals_of_the_plan(seed):
    surely = [(), ("due dates",), ("penalties",), ("due dates", "uncertain wear")][seed % 4]
    case = draw_case(seed, surely, never=("reactive",))
    rng, problem = case.random("reward"), case.problem
    if problem.due is not None and rng.random() < 0.5:
        # The lines of an order then lie apart in the list.
        jobs = rng.sample(range(len(problem)), len(problem))
        problem = problem.select(jobs)

    def make_env(**settings):
        return FactoryEnv(jobs=problem, maintenance=case.mode, **settings)

    check_totals(make_env, rng, seed)


@each_seed
def test_weighted_rewards_sum_to_the_totals_on_drawn_shops(seed):
    shop = ("plants", "factories", "uncertain")[seed % 3]

    def make_env(**settings):
        return FactoryEnv(shop, Arrivals(lengths=range(1, 17)), running=0.5, **settings)

    check_totals(make_env, draw_case(seed).random("drawn reward"), seed, has_previews=True)


@each_seed
def test_a_snapshot_brings_its_totals_and_due_dates_to_another_reward(seed):
    surely = ("due dates", "uncertain wear") if seed % 2 else ("due dates",)
    case = draw_case(seed, surely, never=("reactive",))
    rng = case.random("restored reward")
    source = FactoryEnv(jobs=case.problem, maintenance=case.mode)
    source.reset(seed=seed)
    for _ in range(rng.randrange(len(case.problem))):
        source.step(random_move(source, rng))
    before = source.state().costs[0]

    env = FactoryEnv(
        jobs=case.problem.first(1), maintenance=case.mode, reward=dict.fromkeys(TERMS, 1)
    )
    env.restore(source.snapshot(), seed=seed)
    total, terminated = 0.0, False
    while not terminated:
        _, reward, terminated, _, _ = env.step(random_move(env, rng))
        total += reward
    totals = plan_totals(env.plan(), source.problem)
    assert total == pytest.approx(sum(before[term] - totals[term] for term in TERMS), abs=1e-7)
