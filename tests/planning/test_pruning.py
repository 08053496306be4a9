"""Maintenance that a plan can do without."""

from dataclasses import replace

from loopshop import InvalidPlanError, Problem, check_plan, load_shop, seconds, solve
from loopshop.envs import DispatchEnv
from loopshop.planning.pruning import needless_stops
from loopshop.shop.sequence import machine_order
from support import EXAMPLES
from support.dispatch import dispatchable, play_randomly


def without(plan, places):
    """Return the plan less the actions before these passes, or None if the checker refuses it."""
    pairs = zip(machine_order(plan).following, plan.maintenance, strict=True)
    stops = tuple(stop for place, stop in pairs if place not in places)
    time = sum(stop.end - stop.start for stop in stops)
    metrics = replace(plan.metrics, maintenance_count=len(stops), maintenance_time=time)
    try:
        check_plan(less := replace(plan, maintenance=stops, metrics=metrics))
    except InvalidPlanError:
        return None
    return less


def test_the_checker_agrees_on_which_actions_can_go():
    """Under both kinds of deterioration, with release times and a worn start."""
    env, dropped, kept = DispatchEnv("plants"), set(), set()
    for seed in range(150):
        problem = dispatchable(seed, 8)
        if problem.shop.has_instant_pass:
            continue
        play_randomly(env, seed, problem)
        plan, expected = env.plan(), []
        for place in machine_order(plan).following.tolist():
            can_go = without(plan, [*expected, place]) is not None
            expected += [place] * can_go
            (dropped if can_go else kept).add(problem.shop.maintenance.deterioration)
        assert needless_stops(plan).tolist() == expected, seed
    assert dropped == kept == {"wear", "idle-lanes"}


def test_idle_time_is_not_filled_with_maintenance():
    """The line waits an hour for the last job, so any number of wipes gives the same makespan."""
    shop = load_shop(EXAMPLES / "coating-line.toml")
    problem = Problem(shop, ["door"] * 9, release=[0] * 8 + ["1 h"], wear=seconds(35))
    fewest = solve(problem, "earliest").metrics.maintenance_count
    for policy in ("search", "exact"):
        assert solve(problem, policy).metrics.maintenance_count <= fewest + 1
