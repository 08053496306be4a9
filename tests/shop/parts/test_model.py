from dataclasses import replace
from itertools import pairwise

import pytest

from loopshop.generators.arrivals import KINDS, PAPER, POOLS, Arrivals
from loopshop.generators.suites import SUITES, has_own_shops, load_suite
from loopshop.planning.solve import solve
from loopshop.shop import Action, InputError, JobType, MaintenancePolicy, Problem, Setup, seconds
from loopshop.shop.analysis.capacity import keeps_triangle, loop_capacity, max_release
from loopshop.shop.analysis.safety import unsafe_actions
from loopshop.shop.jobs.printers import built_in_shop
from support.shops import random_problem, random_shop

PRINTER = built_in_shop("printer")


def test_seconds_convert_exactly():
    """No float rounding creeps in."""
    assert [seconds(x) for x in (0.700833, "4.35", 1e-6, 8.2)] == [700833, 4350000, 1, 8200000]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: seconds(-1), "negative"),
        (lambda: seconds(float("nan")), "finite"),
        (lambda: seconds(1e300), "limit"),
        (lambda: seconds(1e-7), "six decimals"),
        (lambda: JobType("a", (5, 5), (3,), (7,)), "shorter than processing plus travel"),
        (lambda: JobType("a", (5, 5.5), (3,), (None,)), "whole number"),
        (lambda: replace(PRINTER, reentrant=3), "re-entrant"),
        (lambda: replace(PRINTER, setups=[Setup("haed", 1)]), "did you mean 'head'"),
        (lambda: replace(PRINTER, setups=[Setup("head", seconds(13))]), "overruns its due date"),
        (lambda: MaintenancePolicy([Action("a", 1, 5), Action("b", 1, 5)]), "must be above"),
        (lambda: Problem(PRINTER, []), "number of jobs"),
        (lambda: Problem(PRINTER, [0, 5]), "job 1: unknown type 5"),
        (lambda: Problem(PRINTER, [-1]), "unknown type"),
        (lambda: Arrivals("paterned"), "did you mean 'patterned'"),
    ],
)
def test_bad_values_are_refused(build, cause):
    """Nothing unchecked can reach compiled code."""
    with pytest.raises(InputError, match=cause):
        build()


def test_the_printers_long_actions_are_unsafe():
    """Its slack in the loop is 2 s."""
    found = [(excess.action.name, excess.by) for excess in unsafe_actions(PRINTER)]
    assert found == [("medium", seconds(8)), ("heavy", seconds(18))]


def test_no_plan_fills_the_loop_past_its_capacity():
    """Releasing as much as can be released stays within the bound, and sometimes meets it."""
    spare = []
    for seed in range(150):
        problem = random_problem(seed, 30, due="finite", max_release=30)
        if (capacity := loop_capacity(problem.shop)) is not None:
            sizes = []

            def most(options, sizes=sizes):
                sizes.append(options[-1].released - len(sizes))
                return options[-1]

            solve(problem, most, "none")
            spare.append(capacity - max(sizes))
    assert min(spare) == 0
    assert max_release(PRINTER) == 11


@pytest.mark.parametrize(("setups", "keeps"), [("triangle", True), ("free", False)])
def test_the_triangle_inequality_is_recognised(setups, keeps):
    """The engine's shortcuts depend on it."""
    assert {keeps_triangle(random_shop(seed, setups=setups)) for seed in range(40)} == {keeps}


def test_the_paper_suite_is_a_fixed_draw():
    """Its lists never change, and patterned ones have blocks of 5 to 30."""
    suite = load_suite("paper", PRINTER)
    assert len(set(suite.values())) == 120
    assert sorted({len(problem) for problem in suite.values()}) == [50, 100, 150]
    assert sum(int(p.jobs @ range(len(p))) for p in suite.values()) == 1400942
    for name, problem in suite.items():
        changes = [0, *(problem.jobs[1:] != problem.jobs[:-1]).nonzero()[0] + 1]
        blocks = {b - a for a, b in pairwise(changes)}
        assert (blocks <= set(range(5, 31))) == name.startswith("patterned")


def test_pools_share_no_list():
    """Even the shortest lists, which repeat often, stay in one pool."""
    drawn = [
        {Arrivals(KINDS, (3, 4), pool).draw(PRINTER, s) for s in range(1500)} for pool in POOLS
    ]
    assert len(set().union(*drawn)) == sum(map(len, drawn))
    suites = [set(load_suite(name, PRINTER).values()) for name in SUITES if not has_own_shops(name)]
    suites.append({PAPER.draw(PRINTER, seed) for seed in range(3000)})
    assert len(set().union(*suites)) == sum(map(len, suites))
