"""MALS on a plant that is running: release times, starting wear and a preview."""

from random import Random

import numpy as np
import pytest

from loopshop.baselines import RankingPolicy, rankings
from loopshop.baselines.mals import mals
from loopshop.baselines.policies import RandomPolicy
from loopshop.envs import Arrivals, FlowShopEnv
from loopshop.planning.policies import make_policy
from loopshop.planning.search.policy import Search
from loopshop.planning.solve import solve
from loopshop.shop import InfeasibleError, InputError, Problem, load_shop
from loopshop.shop.parts.modes import MODES
from support import EXAMPLES, printer
from support.shops import random_problem
from support.traces import trace

MIBHCS = RankingPolicy(rankings.bhcs)


def running(seed, jobs=None, **switches):
    """Return a random problem, mostly with release times, and with wear where its shop wears."""
    problem, rng = random_problem(seed, jobs, **switches), Random(seed)
    policy, span = problem.shop.maintenance, problem.shop.longest_job * len(problem) // 3
    release = [rng.choice((0, 0, rng.randint(0, span))) for _ in problem.jobs]
    wear = rng.randint(0, policy.actions[-1].threshold + 2) if policy.wears else 0
    return problem.replace(release=release if rng.random() < 0.6 else None, wear=wear)


@pytest.mark.parametrize("mode", MODES)
def test_the_engine_equals_plain_mals(mode):
    """Both offer the same options and end alike, in a plan that the checker has passed."""
    opening_stops = plans = 0
    for seed in range(240 if mode == "predictive" else 60):
        problem, preview = running(seed), Random(-seed).choice((None, None, 1, 2, 3, 4, 6, 9))

        def compiled(problem, ranking, maintenance, preview):
            return RankingPolicy(ranking).plan(problem, maintenance, preview)

        expected = trace(mals, problem, mode, seed, preview=preview)
        assert trace(compiled, problem, mode, seed, preview=preview) == expected, f"seed {seed}"
        if plan := expected[1]:
            first_pass = plan.starts[0, problem.shop.reentrant]
            opening_stops += any(stop.start < first_pass for stop in plan.maintenance)
            plans += 1
    assert plans >= 50
    assert opening_stops >= 5 or mode == "none"


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["mibhcs", "asap", "random", "beam"])
def test_each_policy_waits_for_releases_and_cleans_a_worn_machine_first(name, mode):
    """The same jobs without them start at once."""
    shop = load_shop(EXAMPLES / "coating-line.toml")
    policy = Search(4) if name == "beam" else make_policy(name)
    fresh = Problem(shop, [0, 1, 1, 0, 0, 1])
    late = 3 * policy.plan(fresh, mode).makespan
    wear = shop.maintenance.actions[-1].threshold
    plan = policy.plan(fresh.replace(release=[0, 0, 0, late, 0, 0], wear=wear), mode)
    assert plan.starts[2, 0] < late <= plan.starts[3, 0] <= plan.starts[4, 0]
    assert plan.metrics.lower_bound > late
    opening = [s.action for s in plan.maintenance if s.end <= plan.starts[0, shop.reentrant]]
    assert opening == [len(shop.maintenance.actions) - 1] * (mode != "none")


def committed(plan, jobs):
    """Return all that the re-entrant machine does before the first pass of job `jobs` − 1 ends."""
    first = plan.problem.shop.reentrant
    end = plan.starts[jobs - 1, first]
    done = plan.starts[:, first + 1] < end
    stops = [stop for stop in plan.maintenance if stop.start < end]
    return plan.starts[:jobs, : first + 1].tolist(), plan.starts[done].tolist(), stops


def with_another_end(problem, shared, rng):
    """Return a problem that has only its first `shared` jobs in common with this one."""
    more = [rng.randrange(len(problem.shop.types)) for _ in range(rng.choice((0, 1, 30)))]
    release = [rng.randint(0, 40 * problem.shop.longest_job) for _ in more]
    head = problem.first(shared)
    return head.followed_by(Problem(problem.shop, more, release=release)) if more else head


@pytest.mark.parametrize("mode", ["predictive", "none"])
@pytest.mark.parametrize("preview", [1, 2, 5, 16])
def test_jobs_beyond_the_preview_change_nothing_that_is_committed(preview, mode):
    """Not in order or time, and with no dead end under a safe policy. Without a preview they do."""
    printers = [Arrivals("skewed", 60).draw(load_shop("printer"), seed) for seed in range(20)]
    changed = 0
    for seed, problem in enumerate(printers + [running(s, 60, safe=True) for s in range(60)]):
        pair, jobs = (problem, with_another_end(problem, 40, Random(seed))), 41 - preview
        one, other = (committed(RandomPolicy(seed).plan(p, mode, preview), jobs) for p in pair)
        assert one == other, f"seed {seed}"
        if seed < len(printers):
            changed += len({str(committed(RandomPolicy(seed).plan(p, mode), 40)) for p in pair}) > 1
    assert changed >= 5


def test_jobs_beyond_the_preview_change_no_observation_or_option():
    """Two lists look alike for as long as their difference is more than a preview away."""
    pair = printer("0123" * 8 + "4" * 9), printer("0123" * 8 + "0")
    envs = [FlowShopEnv(jobs=problem, preview=6) for problem in pair]
    observations, released = [env.reset()[0] for env in envs], 0
    while released + 6 <= 32:
        assert np.array_equal(*observations)
        assert envs[0].options() == envs[1].options()
        option = rankings.bhcs(envs[0].options())
        assert option.released <= released + 6
        observations, released = [env.step(option.k)[0] for env in envs], option.released


@pytest.mark.parametrize("shop", ["printer", "printer-strict"])
def test_what_a_preview_costs_mibhcs(shop):
    """One job at a time is slow, 16 lose little, and more than the list is no preview at all."""
    problems = [Arrivals(lengths=100).draw(load_shop(shop), seed) for seed in range(20)]

    def total(preview):
        return sum(MIBHCS.plan(problem, "predictive", preview).makespan for problem in problems)

    assert total(1) > 4 * total(None)
    assert total(4) > 1.03 * total(None) > total(16)
    assert MIBHCS.plan(problems[0], "predictive", 101) == solve(problems[0], "mibhcs")
    stepped = MIBHCS.play(FlowShopEnv(jobs=problems[0], preview=5))
    assert stepped == MIBHCS.plan(problems[0], "predictive", 5)


@pytest.mark.parametrize("preview", [0, -1, 2.5, True, "3"])
def test_a_bad_preview_is_refused(preview):
    """At each way in."""
    problem = printer("01")
    for call in (
        lambda: FlowShopEnv(preview=preview),
        lambda: MIBHCS.plan(problem, "none", preview),
        lambda: mals(problem, preview=preview),
    ):
        with pytest.raises(InputError, match="preview must be"):
            call()


def test_an_own_deterioration_function_refuses_starting_wear():
    """It could not be told of it."""
    problem = Problem(load_shop(EXAMPLES / "coating-line.toml"), [0], wear=1)
    with pytest.raises(InputError, match="starting wear"):
        mals(problem, deterioration=lambda history, job_type, time: 0)


def test_a_dead_end_names_a_policy_to_try():
    """In the engine and in plain MALS."""
    problem = next(p for p in map(random_problem, range(99)) if not trace(mals, p, MODES[0], 0)[1])
    for plan in (mals, lambda problem: MIBHCS.plan(problem, "predictive")):
        with pytest.raises(InfeasibleError, match="'search' or 'earliest'"):
            plan(problem)
