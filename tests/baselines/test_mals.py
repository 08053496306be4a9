"""Plain MALS: as the engine's oracle, with a user's own rules, and the paper's theorem."""

from dataclasses import replace

import pytest

from loopshop.baselines.mals import mals
from loopshop.baselines.mals.graph import Graph, Schedule
from loopshop.baselines.mals.maintenance import Maintainer
from loopshop.baselines.mals.rules import Rules, bands, idle_lanes
from loopshop.planning.solve import solve
from loopshop.shop import (
    Action,
    InfeasibleError,
    InputError,
    JobType,
    MaintenancePolicy,
    Problem,
    Setup,
    Shop,
    Stop,
)
from loopshop.shop.analysis.capacity import keeps_triangle
from loopshop.shop.analysis.safety import unsafe_actions
from loopshop.shop.parts.maintenance import MODES
from support import printer
from support.shops import random_problem
from support.traces import trace


@pytest.mark.parametrize("mode", MODES)
def test_the_engine_equals_plain_mals_on_random_shops(mode):
    """Both offer the same options at every step, and end in the same plan or dead end."""
    repaired = 0
    for seed in range(260):
        problem = random_problem(seed)
        expected = trace(mals, problem, mode, seed)
        assert trace(solve, problem, mode, seed) == expected, f"seed {seed}"
        repaired += bool(expected[1] and expected[2].repairs)
    assert repaired >= 10 or mode == "none"


@pytest.mark.parametrize("mode", ["predictive", "reactive"])
def test_the_engine_equals_plain_mals_on_the_printer(mode):
    """With real times, and actions that only a repair can fit."""
    problem = printer("44100010410100000400140110")
    traces = [trace(mals, problem, mode, seed) for seed in range(3)]
    assert [trace(solve, problem, mode, seed) for seed in range(3)] == traces
    assert any(metrics.repairs for _, _, metrics, _ in traces)


def test_own_rules_that_copy_the_shops_give_its_plan():
    """δ and the policy are ordinary callables."""
    problem = printer("4000000000000044")
    policy = bands([action.threshold for action in problem.shop.maintenance.actions])
    own = mals(problem, deterioration=idle_lanes, maintenance_policy=policy)
    assert own == solve(problem, "mibhcs")
    assert (len(own.maintenance) > 0, own.own_rules) == (True, True)


def test_an_own_deterioration_function():
    """One that counts passes gets an action after every sixth."""

    def passes(history, job_type, time):
        stops = [i for i, event in enumerate(history) if isinstance(event, Stop)]
        return len(history) - 1 - max(stops, default=-1)

    plan = mals(printer("2" * 10), deterioration=passes, maintenance_policy=bands([6]))
    assert [stop.action for stop in plan.maintenance] == [0, 0, 0]
    with pytest.raises(InputError, match="returned 7"):
        mals(printer("22"), maintenance_policy=lambda state: 7)


@pytest.mark.parametrize("mode", ["predictive", "reactive"])
def test_theorem_1(mode):
    """Under a safe policy no option fails, and a step repairs at most once for each job."""
    repairs = 0
    for seed in range(400):
        problem = random_problem(seed, 14, safe=True, setups="triangle", due="finite")
        assert not unsafe_actions(problem.shop)
        seen, plan, *_ = trace(solve, problem, mode, seed)
        assert plan is not None
        for options in seen:
            ks = [option.k for option in options]
            assert ks == list(range(min(ks[0], 1), ks[-1] + 1))
            assert max(option.repairs for option in options) <= len(problem)
        assert mode == "predictive" or plan.metrics.repairs <= len(problem)
        repairs += plan.metrics.repairs
    assert repairs > 100


def loop_shop(slacks, setups=(), threshold=99):
    """One machine. Passes take 1, the loop takes 10, and the one action takes 5."""
    types = [JobType(name, (1, 1), (10,), (11 + slack,), wear=1) for name, slack in slacks.items()]
    policy = MaintenancePolicy([Action("clean", 5, threshold)], "wear", max_gap=99)
    return Shop("loop", ["m"], 0, types, setups, policy)


def test_a_repair_in_several_steps():
    """Each repair empties the loop before one more job, until the failing pass has room."""
    graph = Graph(Problem(loop_shop({"a": 5}), ["a", "a", "a", "a"]))
    maintainer = Maintainer(graph, Rules(graph.shop), predictive=True)

    def text(schedule):
        return " ".join(f"{'FS'[node.step]}{node.job}" for node in schedule.order)

    order = [*map(graph.first, range(4)), *map(graph.second, range(4))]
    schedule = graph.timed(Schedule(tuple(order)))
    assert text(schedule) == "F0 F1 F2 F3 S0 S1 S2 S3"
    for expected in (
        "F0 F1 F2 S0 S1 S2 F3 S3",
        "F0 F1 S0 S1 F2 S2 F3 S3",
        "F0 S0 F1 S1 F2 S2 F3 S3",
    ):
        schedule = maintainer.repair(schedule, 3, graph.second(0))
        assert text(schedule) == expected
    assert schedule.repairs == 3
    assert maintainer.repair(schedule, 3, graph.second(0)) is None


@pytest.mark.parametrize("mode", ["predictive", "reactive"])
@pytest.mark.parametrize("scheduler", [mals, solve])
def test_setups_that_break_the_triangle_can_defeat_a_safe_policy(scheduler, mode):
    """In Fa Fb Fc Sa Sb Sc, each repair would bring two passes with a long setup together."""
    setups = [Setup("m", 10, "a", "b", 2, 2), Setup("m", 20, "b", "a", 1, 2)]
    shop = loop_shop(dict.fromkeys("abc", 5), [*setups, Setup("m", 20, "c", "b", 1, 2)], 4)
    assert (unsafe_actions(shop), keeps_triangle(shop)) == ([], False)

    def plan(shop, *releases):
        ks = iter(releases)
        return scheduler(
            Problem(shop, [0, 1, 2]),
            lambda options: {option.k: option for option in options}[next(ks)],
            maintenance=mode,
        )

    with pytest.raises(InfeasibleError, match="'clean' does not fit before pass 2 of job 1"):
        plan(shop, 3, 0, 0)
    assert len(plan(shop, 1, 1, 1).maintenance) == 1
    assert plan(replace(shop, setups=setups), 3, 0, 0).metrics.repairs == 1
