"""Under a preview and online, the beam must beat the greedy plan and its own old one."""

import numpy as np
import pytest

from loopshop import Arrivals, OnlineScheduler, Problem, load_shop, solve
from loopshop.engine.passes import JobRange
from loopshop.generators.arrivals import KINDS
from loopshop.generators.factories import draw_factory_problem
from loopshop.planning.beam.expansion import EARLIEST
from loopshop.planning.beam.states import Method
from loopshop.planning.comparison import cost_so_far
from loopshop.planning.dispatching import planning_tables
from loopshop.planning.planner import Planner
from loopshop.planning.replanning.past import Past
from loopshop.planning.rivals import Rivals, best_opening
from loopshop.planning.search.guides import rivals_for
from loopshop.planning.search.policy import Search

RULE = Method(EARLIEST)


def drawn(number, jobs=200):
    """Return a list of the training pool on a drawn factory."""
    arrivals = Arrivals([KINDS[number % len(KINDS)]], [jobs], "training")
    return draw_factory_problem(arrivals, 777_000 + number, 888_000 + number, False)


def previewed(problem, policy="search"):
    return solve(problem, policy, preview=32).metrics.working_time


def online(problem):
    """Return the working time of a scheduler that is given all jobs at once."""
    scheduler = OnlineScheduler(problem.shop, wear=problem.wear, start=problem.start)
    scheduler.add(problem)
    scheduler.finish()
    return problem.working_time(scheduler.now)


def planner_of(problem):
    tables = planning_tables(problem, "predictive")
    return Planner(tables, Past.none(problem).floor, JobRange.of(problem))


@pytest.mark.parametrize("working_time", [previewed, online])
@pytest.mark.parametrize("number", [99, 109])
def test_search_keeps_up_with_the_foreman_where_its_beam_alone_does_not(
    number, working_time, monkeypatch
):
    problem = drawn(number)
    greedy = previewed(problem, "foreman")
    assert working_time(problem) <= 1.01 * greedy
    monkeypatch.setattr(Rivals, "best", lambda self, planner, own, old, goes_on: own)
    assert working_time(problem) > 1.05 * greedy


def test_search_keeps_what_its_beam_gains():
    problem = drawn(17, 100)
    assert previewed(problem) <= 0.9 * previewed(problem, "foreman")


def test_a_list_that_is_wholly_in_view_is_never_behind_the_foreman():
    for number in range(12):
        problem = drawn(number, 20).replace(release=None)
        assert previewed(problem) <= previewed(problem, "foreman"), number


@pytest.mark.parametrize("number", [3, 55, 109])
def test_the_rivals_see_nothing_beyond_the_preview(number):
    """Both lists begin with the same 30 jobs, so the first 19 are committed alike."""
    problem = drawn(number, 45)
    other = Problem(
        problem.shop,
        [*problem.jobs[:30], *problem.jobs[:5]],
        wear=problem.wear,
        start=problem.start,
    )
    plans = [solve(each, Search(4), preview=12) for each in (problem, other)]
    way_in = np.s_[:19, : problem.shop.reentrant + 1]
    assert np.array_equal(plans[0].starts[way_in], plans[1].starts[way_in])


def test_wear_that_is_left_counts_only_if_the_list_goes_on():
    problem = drawn(88, 3)
    shop, planner = problem.shop, planner_of(problem)
    passes = planner.search(RULE)
    (action, *_), end = shop.maintenance.actions, passes.ends.max()
    wear = planner.floor.meters.after(passes).levels[0]
    assert 0 < wear < action.threshold
    ended, open_ended = (
        cost_so_far(planner.floor, passes, problem.calendar, goes_on=flag)[0]
        for flag in (False, True)
    )
    assert ended == end
    assert open_ended == pytest.approx(end + action.duration * wear / action.threshold)


def test_the_best_opening_is_the_one_that_ends_first():
    """One job at a time wastes the loop. An opening that cannot be timed is passed over."""
    problem = Problem(load_shop("printer"), [0] * 6)
    planner = planner_of(problem)
    first, last = [0, -1], [1, -1]
    impossible, serial, filling = np.array([last]), np.array([first, last]), np.array([first] * 2)
    best = best_opening(
        planner, problem.calendar, [impossible, serial, filling], RULE, goes_on=False
    )
    assert best is filling


@pytest.mark.parametrize("shop", ["printer", "printer-strict"])
def test_the_printers_have_no_rivals(shop):
    """They would only cost time there."""
    problem = Problem(load_shop(shop), [0])
    assert rivals_for(problem, Search().method(problem.shop, "predictive")) is None
