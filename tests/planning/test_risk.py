"""One plan in advance for a shop with hidden wear, and what refuses such a shop."""

from pathlib import Path

import numpy as np
import pytest

from loopshop import InputError, Problem, bound, load_plan, solve
from loopshop.engine.wear.lives import law_of, life_lengths
from loopshop.envs import FactoryEnv
from loopshop.shop.analysis.risk import safe_wear
from support.uncertain import worn_shop

SHOP = worn_shop()
PROBLEM = Problem(SHOP, [0, 1, 1, 0, 0] * 12)


def last_starts(plan):
    """Return the nominal wear at which each life's last pass starts."""
    starts, wear = plan.starts[:, 1:3], np.array([each.wear for each in SHOP.types])
    lives = np.searchsorted([stop.start for stop in plan.maintenance], starts.ravel())
    order, amounts = starts.ravel().argsort(), wear[plan.problem.jobs].repeat(2)
    return [amounts[order][lives[order] == life][:-1].sum() for life in np.unique(lives)]


@pytest.mark.parametrize("risk", [0.01, None, 0.3])
def test_the_lives_of_a_plan_spoil_a_job_no_more_often_than_its_risk(risk):
    plan = solve(PROBLEM, width=2, risk=risk)
    assert (plan.risk, plan.problem.shop) == (risk or 0.05, SHOP)
    lengths = life_lengths(law_of(SHOP), 0, 8_000)
    worst = max((lengths <= wear).mean() for wear in last_starts(plan))
    assert plan.risk / 4 < worst < plan.risk + 3 * (plan.risk / len(lengths)) ** 0.5


def test_schedule_makes_one_plan_and_says_what_it_risks(cli):
    Path("jobs.csv").write_text("type,count\ndoor,40\n")
    command = "schedule", "jobs.csv", "--shop", "spray-booth", "--policy", "earliest"
    status, output = cli(*command, "--risk", "1%", "--out", "plan.json")
    assert status == 0
    assert "a life spoils a job with a chance of at most 1%" in output
    assert load_plan("plan.json").risk == 0.01
    assert "at most 5%" in cli(*command)[1]
    assert "at most 1%" in cli("schedule", "jobs.csv", "--after", "plan.json", *command[4:])[1]


def test_a_baseline_is_simulated_in_the_lives_of_the_seed_and_says_so(cli):
    plans = [solve(PROBLEM, "run-to-failure", seed=seed) for seed in (1, 1, 2)]
    assert plans[0] == plans[1] != plans[2]
    Path("jobs.csv").write_text("type,count\nbonnet,60\n")
    command = "schedule", "jobs.csv", "--shop", "spray-booth", "--policy", "run-to-failure"
    outputs = [cli(*command, "--seed", seed)[1] for seed in (1, 2)]
    assert outputs[0] != outputs[1]
    assert all("one simulated run" in each and "no effect" not in each for each in outputs)
    for options in ({"risk": 0.1}, {"after": plans[0]}):
        with pytest.raises(InputError, match="is only simulated"):
            solve(PROBLEM, "clairvoyant", **options)
    with pytest.raises(InputError, match="cannot be continued"):
        solve(PROBLEM, after=plans[0])


def test_the_clairvoyant_outlives_the_safe_wear_and_spoils_nothing():
    plans = [solve(PROBLEM, "clairvoyant", seed=seed) for seed in range(2)]
    assert not any(plan.spoiled for plan in plans)
    assert max(max(last_starts(plan)) for plan in plans) > 1.3 * safe_wear(SHOP, 0.05)
    greedy = [solve(PROBLEM, "clairvoyant", seed=seed, preview=60) for seed in range(2)]
    assert sum(plan.makespan for plan in plans) < sum(plan.makespan for plan in greedy)


def test_the_clairvoyants_history_is_what_stepping_its_sequence_meets():
    problem = PROBLEM.first(25).replace(wear=SHOP.maintenance.actions[0].threshold // 2)
    plan = solve(problem, "clairvoyant", seed=5)
    (env := FactoryEnv(jobs=problem)).reset(seed=5)
    for which in plan.starts[:, 1:3].ravel().argsort():
        start = plan.starts[which // 2, 1 + which % 2]
        is_due = len(plan.maintenance) > (life := env.foresight()[1])
        env.step(which % 2 + 2 * (is_due and plan.maintenance[life].start < start))
    assert plan.maintenance
    assert np.array_equal(env.plan().history.wear, plan.history.wear)
    assert np.array_equal(env.plan().history.readings, plan.history.readings)


@pytest.mark.parametrize("policy", ["mibhcs", "bhcs", "asap", "random", "generalist", "exact"])
def test_a_policy_that_cannot_plan_under_uncertainty_says_so(policy):
    with pytest.raises(InputError, match="uncertain"):
        solve(PROBLEM, policy)


def test_so_does_all_else_that_cannot():
    for attempt in (
        lambda: bound(PROBLEM, 1, maintenance="predictive"),
        lambda: solve(PROBLEM, maintenance="reactive"),
    ):
        with pytest.raises(InputError, match="uncertain"):
            attempt()
