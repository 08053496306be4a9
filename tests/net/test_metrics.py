"""Metrics keep their sense, whatever made the plans."""

from itertools import permutations

from loopshop import make_policy, solve
from loopshop.envs import FactoryEnv
from loopshop.shop.plans.metrics import FACTORS
from support.dispatch import play_randomly
from support.net import draw_case, each_seed
from support.refusals import BEYOND_THE_PAPER, refusal

ROUNDING = 1e-12


def many_metrics(case):
    """Return by name the metrics of good and bad plans for one list, in several lives."""
    problem, plans = case.problem, {}
    env = FactoryEnv(jobs=problem, maintenance="none" if case.mode == "none" else "predictive")
    for lives in range(3):
        play_randomly(env, lives)
        plans[f"random moves {lives}"] = env.plan()
        for name in ("foreman", "run-to-failure") if case.hides_wear else ():
            plans[f"{name} {lives}"] = make_policy(name).simulate(problem, lives)
    plans["earliest"] = solve(problem, "earliest")
    for name in ("mibhcs", "bhcs") if case.features.isdisjoint(BEYOND_THE_PAPER) else ():
        with refusal((), may_be_stuck=True):
            plans[name] = solve(problem, name)
    return {name: plan.metrics for name, plan in plans.items()}


def losses(metrics):
    return metrics.working_time, metrics.spoiled, metrics.scrap, metrics.reprints


@each_seed
def test_a_longer_plan_with_more_scrap_never_has_the_higher_oee(seed):
    """Every other case has hidden wear, where most scrap is. None may be refused."""
    case = draw_case(seed, surely=("uncertain wear",)) if seed % 2 else draw_case(seed)
    found = many_metrics(case)
    for name, metrics in found.items():
        assert all(0 <= getattr(metrics, factor) <= 1 for factor in FACTORS), name
        assert metrics.lower_bound <= metrics.working_time <= metrics.makespan, name
    for (name, worse), (other, better) in permutations(found.items(), 2):
        if all(more >= less for more, less in zip(losses(worse), losses(better), strict=True)):
            assert worse.oee <= better.oee + ROUNDING, f"{name} is ranked above {other}"
