"""From a floor and events to a floor."""

from dataclasses import replace

import numpy as np

from loopshop import Problem, solve
from loopshop.engine.passes import ABSENT, JobRange, Passes
from loopshop.planning.floor import Floor
from loopshop.planning.replanning.apply import FloorEvents, apply_events
from loopshop.shop import JobType, Shop

SHOP = Shop("one", ("m",), None, (JobType("a", (10,), (), ()),))
PROBLEM = Problem(SHOP, [0] * 4)


def after(events):
    """The second of four jobs is half done."""
    passes = Passes.of(solve(PROBLEM, "earliest"))
    floor = replace(Floor.empty(SHOP), passes=passes.copy(), now=15)
    found = apply_events(floor, JobRange.of(PROBLEM), "predictive", events, PROBLEM.calendar)
    assert np.array_equal(floor.passes.table, passes.table), "the old floor has changed"
    return found


def test_a_cancelled_job_leaves_the_list_and_later_ones_move_up():
    found = after(FloorEvents(PROBLEM, stays=np.array([True, True, False, True])))
    assert found.renumbered.tolist() == [0, 1, ABSENT, 2]
    assert (found.end, found.jobs.end) == (2, 3)
    assert found.floor.passes.start.tolist() == [0, 10]


def test_a_stop_takes_back_the_operation_that_it_cuts_off():
    found = after(FloorEvents(PROBLEM.replace(down=[("m", 12, 30)])))
    assert found.end == 1
    operations = found.floor.passes.operations_on(0)
    assert (operations.start.tolist(), operations.end.tolist()) == ([0], [10])
