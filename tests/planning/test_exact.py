import csv
import signal
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from random import Random

import numpy as np
import pytest

from loopshop.engine.twin.passes import passes_of
from loopshop.engine.twin.timing import Timing
from loopshop.envs import FlowShopEnv
from loopshop.planning.bound import bound, machine_bound
from loopshop.planning.exact import solver as exact
from loopshop.planning.exact.solver import Exact, UndecidedError
from loopshop.planning.solve import solve
from loopshop.shop import (
    InfeasibleError,
    InputError,
    InvalidPlanError,
    JobType,
    Problem,
    Shop,
    Stop,
    check_plan,
    load_shop,
)
from loopshop.shop.basics.quantities import DAY, MINUTE, SECOND
from loopshop.shop.plans.lower_bound import earliest_end
from support import DATA, printer
from support.factories import FRIDAY, random_factory_problem, reference_factories
from support.running import IS_LONG_RUN, seeds
from support.sequences import every_plan
from support.shops import one_machine, oven, random_problem
from support.solver import ctrl_c_in_the_solver, solvers

with open(DATA / "plants.csv", encoding="utf-8") as table:
    PROVEN = {row["shop"]: row for row in csv.DictReader(table) if row["proven"] == "1"}


def mibhcs(problem, mode):
    return solve(problem, "mibhcs", mode)


def plant(name):
    return Problem(load_shop(DATA / "plants" / f"{name}.toml"), list(PROVEN[name]["types"]))


def hard():
    """A list that CP-SAT is far from finishing."""
    return printer("".join(Random(0).choices("01234", k=80)))


def running(seed, **switches):
    """A random problem. Half have release times, and half of those that wear start worn."""
    problem, rng = random_problem(seed, **switches), Random(seed)
    policy, span = problem.shop.maintenance, problem.shop.longest_job
    if rng.random() < 0.5:
        problem = problem.replace(
            release=[rng.choice((0, rng.randint(0, span))) for _ in problem.jobs]
        )
    if rng.random() < 0.5 and policy.wears:
        problem = problem.replace(wear=rng.randint(0, policy.actions[-1].threshold + 1))
    return problem


def figures(plan):
    return plan.weighted_lateness, plan.makespan


def brute_force(problem, mode):
    """The least lateness and makespan over all sequences, actions and services, or None."""
    return min((figures(plan) for plan in every_plan(problem, mode)), default=None)


def optimum(problem, mode):
    try:
        solution = Exact(threads=1).solve(problem, mode)
    except UndecidedError:
        raise
    except InfeasibleError:
        return None
    assert solution.proven
    assert solution.lower_bound == solution.plan.makespan or problem.due is not None
    return solution.plan


def test_it_agrees_with_brute_force():
    """On tiny shops of every sort it finds the optimum, or proves that there is no plan."""
    seen = Counter()
    sizes = [(3, 1, "predictive"), (2, 3, "predictive"), (3, 1, "predictive"), (5, 1, "none")]
    for seed in range(60):
        jobs, actions, mode = sizes[seed % len(sizes)]
        problem = running(seed, jobs=jobs, actions=actions)
        plan = optimum(problem, mode)
        assert (plan and figures(plan)) == brute_force(problem, mode), seed
        if plan and plan.maintenance:
            seen[problem.shop.maintenance.deterioration] += 1
            seen["instant"] += problem.shop.has_instant_pass
            seen["release"] += problem.release is not None
            seen["first"] += passes_of(plan)[0].action is not None
        seen["no plan"] += plan is None
    assert len(+seen) == 6, seen


def small_factory(seed):
    """Few enough choices for brute force. A third have due dates, and some a machine down."""
    rng = Random(seed)
    problem = random_factory_problem(
        seed, 3, None if seed % 4 else ["services", "shifts"], actions=rng.choice((0, 0, 1))
    )
    shop = problem.shop
    if len(shop.services) + len(shop.maintenance.actions) > 1:
        problem = Problem(replace(shop, services=shop.services[:2]), problem.jobs[:2])
        problem = problem.replace(start=FRIDAY + timedelta(hours=10))
    if rng.random() < 0.35:
        due = [rng.choice((None, rng.randint(-10, 90) * MINUTE)) for _ in problem.jobs]
        problem = problem.replace(due=due, penalty=[rng.choice((0, 0.1, 1, 7)) for _ in due])
    if rng.random() < 0.3:
        begin = rng.randint(0, 40) * MINUTE
        problem = problem.replace(down=[(len(shop.machines) - 1, begin, begin + 15 * MINUTE)])
    readings = [
        (0, index, rng.randint(0, s.every)) for index, s in enumerate(problem.shop.services)
    ]
    return problem.replace(readings=readings * (rng.random() < 0.7))


def test_it_agrees_with_brute_force_in_a_real_plant():
    """With shifts, one-pass jobs, services, stops and due dates."""
    seen = Counter()
    for seed in seeds(24, "exact factories"):
        plan = optimum(problem := small_factory(seed), "predictive")
        assert figures(plan) == brute_force(problem, "predictive"), seed
        seen.update(services=bool(plan.services), late=plan.weighted_lateness > 0)
        seen.update(nights=plan.metrics.working_time < plan.makespan)
        seen.update(mixed=len(set(problem.shop.passes[problem.jobs])) > 1)
    assert min(seen.values()) >= 2, seen


def test_lateness_comes_before_the_makespan():
    """The first job ends sooner if it has the loop to itself. The bound takes no notice of that."""
    kind = JobType("a", (2 * SECOND, 2 * SECOND), (SECOND,), (None,))
    problem = Problem(Shop("one", ("m",), 0, (kind,)), [0, 0])
    urgent = problem.replace(due=[5 * SECOND, None])
    assert figures(optimum(problem, "none")) == (0, 8 * SECOND)
    assert figures(optimum(urgent, "none")) == (0, 10 * SECOND)
    assert bound(urgent, threads=1).value == 8 * SECOND


def test_an_order_gives_the_times_that_the_engine_gives():
    """Brute force times sequences with `Timing`, so its rules must not be too strict."""
    stops = 0
    for seed in range(80):
        plan = solve(random_problem(seed, safe=True), "random", seed=seed)
        assert Timing(plan.problem, plan.mode, passes_of(plan)).plan() == plan, seed
        stops += len(plan.maintenance)
    assert stops > 100


def test_nothing_in_its_plans_can_start_sooner():
    """The checker refuses each operation and action one microsecond earlier."""
    stops = 0
    for seed in range(25):
        plan = optimum(running(seed, jobs=4, safe=True, actions=2, zeros=False), "predictive")
        # Moving the last operation would change the metrics, which the checker would catch too.
        for cell in list(np.ndindex(plan.starts.shape))[:-1]:
            starts = plan.starts.copy()
            starts[cell] -= 1
            with pytest.raises(InvalidPlanError):
                check_plan(replace(plan, starts=starts))
        for index, (action, start, end) in enumerate(plan.maintenance):
            sooner = list(plan.maintenance)
            sooner[index], stops = Stop(action, start - 1, end - 1), stops + 1
            with pytest.raises(InvalidPlanError):
                check_plan(replace(plan, maintenance=tuple(sooner)))
    assert stops > 10


@pytest.mark.parametrize(
    "name", PROVEN if IS_LONG_RUN else [f"plant-{n:02}" for n in (0, 3, 19, 21)]
)
def test_it_finds_the_known_optima_of_the_plants(name):
    """MIBHCS, which it starts from, has a dead end or a longer plan on each of the usual four."""
    solution = Exact(threads=1, start=mibhcs).solve(plant(name))
    assert (solution.plan.makespan, solution.verdict) == (
        int(PROVEN[name]["best"]),
        "proven optimal",
    )


def test_it_finds_the_known_optima_of_the_factories():
    """From no first plan. The usual four have each of the rules, and all of them together."""
    usual, count = [f"factory-{n:02}" for n in (2, 6, 7, 15)], 0
    for row, problem in reference_factories():
        assert earliest_end(problem) <= int(row["best"]), row["shop"]
        if row["proven"] == "1" and (IS_LONG_RUN or row["shop"] in usual):
            assert optimum(problem, "predictive").makespan == int(row["best"]), row["shop"]
            count += 1
    assert count == (25 if IS_LONG_RUN else 4)


def test_no_plan_of_a_real_plant_beats_a_bound():
    """With maintenance or without, and whether or not the solver has any time."""
    looser = 0
    for seed in seeds(8, "bounds"):
        problem = small_factory(seed)
        least = min(plan.makespan for plan in every_plan(problem, "predictive"))
        loose, tight = (bound(problem, threads=1, maintenance=m) for m in ("none", "predictive"))
        assert bound(problem, 1e-9, 1).value <= loose.value <= tight.value == least, seed
        looser += loose.value < least
    assert looser


def test_it_plans_a_shop_where_a_lone_job_cannot_run():
    """Several jobs keep the lane fresh for each other. One alone is proven to have no plan."""
    shop = one_machine(4, 1, (30, 3))
    assert Exact(threads=1).solve(Problem(shop, [0] * 5)).proven
    with pytest.raises(InfeasibleError, match="proven that no plan exists"):
        Exact(threads=1, start=mibhcs).plan(Problem(shop, [0]), "predictive")
    with pytest.raises(InfeasibleError, match="proven that no plan exists"):
        bound(Problem(shop, [0]), threads=1, maintenance="predictive")


def test_a_long_wait_needs_the_heavy_action():
    """An oven with no slack holds the second job back for so long that the light one won't do."""
    plan = optimum(Problem(oven(), [0, 0]), "predictive")
    assert (plan.makespan, [stop.action for stop in plan.maintenance]) == (203 * SECOND, [1])


def test_without_time_or_room_the_first_plan_is_the_answer(monkeypatch):
    """It says which of the two kept it from a proof, also where it has no plan at all."""
    problem = hard()
    first, policy = mibhcs(problem, "predictive"), Exact(1e-9, 1, mibhcs)
    assert passes_of(policy.plan(problem, "predictive")) == passes_of(first)
    assert policy.solution.verdict == "not proven optimal: the time ran out"
    assert machine_bound(problem) <= policy.solution.lower_bound < first.makespan
    with pytest.raises(InfeasibleError, match="one may exist: the time ran out"):
        Exact(1e-9, 1).solve(problem)
    monkeypatch.setattr(exact, "MAX_CHOICES", 10)
    assert policy.plan(problem, "predictive") == first
    assert "too large" in policy.solution.verdict


def test_the_bound_with_maintenance_is_tighter():
    """Each is the optimum of its mode, and both know release times."""
    problem = plant("plant-21").first(14)
    loose, tight = (bound(problem, threads=1, maintenance=m) for m in ("none", "predictive"))
    assert loose == bound(problem, threads=1)
    assert (loose.proven, tight.proven) == (True, True)
    assert loose.value < tight.value == optimum(problem, "predictive").makespan
    late = problem.replace(release=[DAY] * len(problem))
    assert optimum(late, "none").makespan == DAY + loose.value


def test_thousands_of_jobs_that_take_days_get_the_machine_bound():
    """CP-SAT refuses a model whose times could add up past 64 bits. These have no coarser unit."""
    kind = JobType("a", (2 * DAY, 3 * DAY, DAY + 1), (4 * DAY, 0), (7 * DAY, None))
    problem = Problem(Shop("slow", ("kiln", "out"), 0, (kind,)), [0] * 6_000)
    result = bound(problem, 20, 1)
    assert (result.value, result.proven, result.solved) == (machine_bound(problem), False, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"threads": -1}, "threads must be from 0"),
        ({"threads": 1.5}, "threads must be a whole number"),
        ({"time_limit": True}, "positive number"),
        ({"time_limit": 0}, "positive number"),
        ({"maintenance": "reactive"}, "no reactive mode"),
        ({"maintenance": "predictiv"}, "did you mean 'predictive'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    """Each is named, also where the solver would not have to run."""
    with pytest.raises(InputError, match=message):
        bound(printer("0"), **arguments)


def test_numpy_numbers_are_numbers():
    """They are taken for the time limit and the threads."""
    assert bound(printer("04"), np.float32(5), np.int64(1)).proven


def test_it_cannot_step_an_environment():
    """The error names a policy that can."""
    with pytest.raises(InputError, match="try search"):
        Exact()(FlowShopEnv())


def test_ctrl_c_stops_the_solver_and_keeps_the_handler():
    """It is no time-out, no solver runs on, and the next Ctrl-C is an exception too."""
    with ctrl_c_in_the_solver():
        with pytest.raises(KeyboardInterrupt):
            Exact(600, 1, mibhcs).solve(hard())
        assert not solvers()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("penalties", "verdict"),
    [
        ((1249.90, 310.55), "proven optimal"),
        ((987.65, 0.07), "proven optimal"),
        ((2**0.5, 1), "not proven optimal: the penalties had to be rounded"),
    ],
)
def test_penalties_in_money_are_exact_and_others_are_blamed(penalties, verdict):
    shop, due = load_shop(DATA / "field" / "day-booth.toml"), ["5 min"] * 2 + ["10 min"] * 2
    problem = Problem(
        shop,
        [0, 0, 1, 1],
        [*"aabb"],
        start="2027-03-01 15:00",
        due=due,
        penalty=np.repeat(penalties, 2),
    )
    solve(problem, policy := Exact())
    assert policy.solution.verdict.startswith(verdict)
