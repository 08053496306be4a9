"""The baselines of hidden wear, and how an evaluation compares them."""

import csv
from itertools import pairwise

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from loopshop import InputError, Problem, load_plan, load_suite, make_policy
from loopshop.baselines.wear.tuning import mean_costs, rule_for, tuned_rule
from loopshop.engine.wear.limits import BY_INTERVAL
from loopshop.envs import FactoryEnv
from loopshop.evaluation.evaluate import evaluate
from loopshop.evaluation.fitness import default_policies
from loopshop.evaluation.summary import format_summary
from loopshop.plots.chart import make_chart
from support import printer
from support.uncertain import THRESHOLD, UNIT, worn_shop

SHOP = worn_shop()
PROBLEM = Problem(SHOP, [0, 1, 1, 0, 0] * 10)
RANKED = ["clairvoyant", "condition-based", "fixed-interval", "run-to-failure"]


@pytest.fixture(scope="module")
def ranked(tmp_path_factory):
    out, problems = tmp_path_factory.mktemp("hidden"), dict.fromkeys("abcdefgh", PROBLEM)
    return evaluate(problems, RANKED, out, save_plans=True, workers=1), out


def test_the_more_a_policy_knows_the_less_it_costs(ranked):
    evaluation, _ = ranked
    assert evaluation.measure == "cost"
    for better, worse in pairwise(RANKED):
        assert evaluation.ratio(better, worse).high < 1, (better, worse)
    assert evaluation.mean("clairvoyant", "spoiled") == 0
    assert evaluation.mean("run-to-failure", "quality") < 0.9


def test_foreman_costs_about_what_the_tuned_rule_does_and_more_without_the_filter(ranked):
    foreman, seeds = make_policy("foreman"), range(16)

    def cost(policy, **settings):
        env, total = FactoryEnv(jobs=PROBLEM, **settings), 0
        for seed in seeds:
            info = env.reset(seed=seed)[1]
            while "metrics" not in info:
                info = env.step(policy(env))[4]
            total += info["metrics"]["cost"]
        return total

    assert cost(foreman) < 1.04 * cost(make_policy("condition-based"))
    assert cost(foreman, belief=False) > 1.04 * cost(foreman)


def test_all_policies_meet_the_same_lives_and_the_seed_draws_others(ranked):
    _, out = ranked

    def first_wear(policy, instance):
        return load_plan(out / "plans" / policy / f"{instance}.json").history.wear[1, 0]

    # Whatever the sequence, job 1 comes after one light pass or two.
    assert len({first_wear(policy, "a") for policy in RANKED}) <= 2
    assert len({first_wear("clairvoyant", instance) for instance in "abcdef"}) == 6
    twins = {"one": "run-to-failure", "other": "run-to-failure"}
    runs = [evaluate({"a": PROBLEM}, twins, seed=seed, workers=1) for seed in (0, 1)]
    costs = [[run.mean(name, "cost") for name in twins] for run in runs]
    assert costs[0][0] == costs[0][1] != costs[1][0] == costs[1][1]


def test_the_results_state_the_seed_that_picked_the_lives(tmp_path):
    evaluation = evaluate({"a": PROBLEM}, ["run-to-failure"], tmp_path, seed=41, workers=1)
    with open(tmp_path / "results.csv", encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert row["seed"] == "41"
    assert "seed 41 picked" in format_summary(evaluation)
    assert "seed 41 picked" in (tmp_path / "report.html").read_text("utf-8")
    again = make_policy("run-to-failure").simulate(PROBLEM, int(row["lives_seed"]))
    assert again.metrics == evaluation.results["a", "run-to-failure"].metrics


def test_the_results_show_scrap_services_and_the_factors_of_oee(ranked):
    evaluation, out = ranked
    with open(out / "results.csv", encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if row["policy"] == "run-to-failure")
    assert int(row["spoiled"]) > 0
    assert float(row["cost"]) == float(row["working_time"]) + 20 * int(row["spoiled"])
    assert "scrap (s)" in format_summary(evaluation)
    report = (out / "report.html").read_text("utf-8")
    assert all(word in report for word in ("scrap (s)", "spoiled", "quality", "true wear"))
    tags = EventAccumulator(str(out / "tensorboard" / "run-to-failure")).Reload().Tags()["scalars"]
    shown = {tag.rpartition("/")[2] for tag in tags}
    assert shown >= {"cost", "cost_ratio", "scrap", "services", "availability", "quality"}


def test_the_chart_shows_the_true_wear_the_readings_and_a_belief_that_covers_it(ranked):
    plan = load_plan(ranked[1] / "plans" / "run-to-failure" / "a.json")
    chart = make_chart(plan)
    (gauge,) = chart.gauges
    wear, belief, readings = gauge.traces
    assert wear.line[1].max() == plan.history.wear.max() > THRESHOLD
    assert sorted(readings.dots[1]) == sorted(plan.history.readings.ravel())
    is_covered = (belief.spread[1] <= wear.line[1]) & (wear.line[1] <= belief.spread[2])
    assert 0.7 < is_covered.mean() < 1
    assert f"simulated, {len(plan.spoiled)} spoiled" in chart.figures


def test_the_tuned_interval_beats_a_shorter_and_a_longer_one_on_other_lives(ranked):
    tuned = tuned_rule(BY_INTERVAL, SHOP, len(PROBLEM))
    rules = [tuned, *(rule_for(BY_INTERVAL, SHOP, margin) for margin in (-0.5, 4))]
    assert mean_costs(SHOP, rules, len(PROBLEM), range(30)).argmin() == 0


def test_run_to_failure_waits_for_a_spoiled_job_and_gives_none_up():
    policy, last_tries = make_policy("run-to-failure"), 0
    # A life of five jobs spoils many twice.
    problem = Problem(worn_shop(threshold=14 * UNIT), PROBLEM.jobs)
    for seed in range(6):
        plan = policy.simulate(problem, seed)
        assert plan.spoiled == tuple(sorted(plan.history.remakes))
        assert plan.starts[plan.spoiled[0], 1] < plan.maintenance[0].start
        last_tries += sum(source >= len(problem) for source in plan.history.remakes)
    assert last_tries > 10


def test_no_baseline_gives_a_job_up_on_drawn_shops():
    for seed, problem in enumerate(list(load_suite("uncertain-validation").values())[::10]):
        plan = make_policy("run-to-failure").simulate(problem.first(80), seed)
        assert len(plan.spoiled) == len(plan.history.remakes)


def test_earliest_keeps_to_the_limit():
    plan = make_policy("earliest").simulate(Problem(worn_shop(0, 0, 0), PROBLEM.jobs))
    assert len(plan.maintenance) >= 3
    assert not plan.spoiled


def test_in_a_step_loop_a_baseline_does_what_it_does_in_a_simulation(ranked):
    env, policy = FactoryEnv(jobs=PROBLEM), make_policy("condition-based")
    for seed in (3, 4):
        env.reset(seed=seed)
        while not env.step(policy(env))[2]:
            pass
        assert np.array_equal(env.plan().starts, policy.simulate(PROBLEM, seed).starts)


@pytest.mark.parametrize(
    ("problem", "policy", "options", "message"),
    [
        (PROBLEM, "mibhcs", {}, "uncertain wear, which a policy of loopshop/FlowShop-v0 cannot"),
        (PROBLEM, "generalist", {}, "uncertain wear, which a policy of loopshop/Dispatch-v0"),
        (PROBLEM, "search", {"preview": 8}, "under which search takes no preview"),
        (PROBLEM, "search", {"time_limit": 1}, "give it a width, not a time limit"),
        (PROBLEM, "exact", {}, "uncertain wear"),
        (PROBLEM, "foreman", {"maintenance": "reactive"}, "is the policy 'run-to-failure'"),
        (PROBLEM, "clairvoyant", {"maintenance": "none"}, "takes no mode 'none'"),
        (PROBLEM, "foreman", {"bound_seconds": 1, "bound_maintenance": "predictive"}, "no optimum"),
        (printer([0]), "fixed-interval", {}, r"a shop with \[maintenance.uncertainty"),
    ],
)
def test_what_cannot_meet_hidden_wear_is_refused_before_the_work(problem, policy, options, message):
    with pytest.raises(InputError, match=message):
        evaluate({"a": problem}, [policy], workers=1, **options)


def test_the_default_policies_suit_hidden_wear():
    assert set(default_policies([PROBLEM])) == {*RANKED, "foreman"}
    assert default_policies([PROBLEM, printer([0])]) == ["earliest", "agent"]
