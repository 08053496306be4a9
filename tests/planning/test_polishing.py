import numpy as np
import pytest

from loopshop import load_shop, seconds, solve
from loopshop.planning.comparison import standing
from loopshop.planning.exact.solver import Exact
from loopshop.planning.search import candidates, policy
from loopshop.shop import JobType, Problem, Service, Shop
from loopshop.shop.basics.quantities import MINUTE
from loopshop.shop.hours.open_time import CLOSE
from loopshop.shop.parts.services import ONE
from support import DATA
from support.factories import random_factory_problem, reference_factories
from support.running import IS_LONG_RUN, seeds


def test_it_serves_at_a_low_count_while_the_loop_fills(monkeypatch):
    """After one pass of five the service is not ripe, but only then does the machine stand idle."""
    kind = JobType("a", (MINUTE, MINUTE), (10 * MINUTE,), (None,))
    once = JobType("b", (MINUTE,), (), (), passes=1)
    shop = Shop("s", ("m",), 0, (kind, once), services=[Service("oil", "m", 5 * ONE, 9 * MINUTE)])
    problem = Problem(shop, [0, 1, 1, 1, 1])
    assert solve(problem).makespan == Exact(threads=1).solve(problem).plan.makespan == 16 * MINUTE
    monkeypatch.setattr(policy, "can_polish", lambda *_: False)
    assert solve(problem).makespan == 25 * MINUTE


def test_it_is_never_behind_and_moves_no_job_over_a_closing(monkeypatch):
    """Afresh and when replanning, on every kind of factory. `solve` checks each plan."""
    polished, gains = policy.polished, []

    def watched(task, planner, passes, width, budget):
        found, shop = polished(task, planner, passes, 16, budget), task.problem.shop
        old, new = (each[each.last == 1] for each in (passes, found))
        closings = task.problem.calendar.stretches(shop.route[-1], old.ends.max())[:, CLOSE]
        before, after = (closings.searchsorted(x.starts[:, -1], "right") for x in (old, new))
        assert (after <= before).all()
        assert np.array_equal(
            found.table[: planner.floor.frozen], passes.table[: planner.floor.frozen]
        )
        assert new.ends.max() <= old.ends.max()
        gains.append(new.ends.max() < old.ends.max())
        return found

    monkeypatch.setattr(policy, "polished", watched)
    for seed in seeds(24, "polishing"):
        plan = solve(random_factory_problem(seed, 16), width=1)
        later = solve(after=plan, now=int(plan.starts[5, -1]), width=1)
        assert standing(later) <= standing(plan), seed
    assert sum(gains) >= 5, gains


def test_beams_that_go_by_the_bound_find_what_the_guide_misses(monkeypatch):
    """They are only further candidates, so they can only gain."""
    monkeypatch.setattr(policy, "can_polish", lambda *_: False)
    features = ["shifts", "services", "one-pass"]
    problems = [random_factory_problem(s, 40, features, False) for s in seeds(10, "by bound")]
    ends = np.array([solve(problem, width=4).makespan for problem in problems])
    monkeypatch.setattr(candidates, "_BY_BOUND_JOBS", 0)
    without = np.array([solve(problem, width=4).makespan for problem in problems])
    assert (ends <= without).all()
    assert (ends < without).any()


@pytest.mark.skipif(not IS_LONG_RUN, reason="it takes half a minute; set LOOPSHOP_TEST_SEEDS=2")
def test_search_is_near_the_best_known_plans_of_the_factories():
    """By working time, on average."""
    ratios = {14: [], 200: []}
    for row, problem in reference_factories():
        ratios[len(problem)].append(solve(problem).metrics.working_time / int(row["working_time"]))
    assert np.mean(ratios[14]) <= 1.012
    assert np.mean(ratios[200]) <= 1


@pytest.mark.parametrize("name", ["two", "three"])
def test_it_keeps_the_rows_of_a_floor_with_many_passes_still_to_run(name):
    """The sander has closed, so the floor keeps more passes than a step of the engine reads."""
    shop = load_shop(DATA / "field" / "early-closing" / f"{name}.toml")
    old = solve(Problem(shop, ["door"] * 20, start="2027-03-01 15:15"))
    assert np.array_equal(solve(after=old, now="16:05").starts, old.starts)


def test_it_keeps_those_rows_after_a_stop():
    """The rest follows the stop, on a shop whose first machine has run far ahead."""
    shop = load_shop(DATA / "factories" / "factory-11.toml")
    old = solve(Problem(shop, ["b"] * 17 + ["a"] * 7, start="2027-03-03 11:20"), width=4)
    stop = seconds(6195), seconds(8595)
    plan = solve(after=old, down=[("m1", *stop)], now=stop[1], width=4)
    has_run = old.starts[:, 0] < stop[0]
    assert np.array_equal(plan.starts[has_run, 0], old.starts[has_run, 0])
    assert len(plan.problem) == 24
