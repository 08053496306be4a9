"""The rules in plain Python, against the checker."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from loopshop.engine.passes import Passes
from loopshop.engine.twin.conditions import Conditions, Last
from loopshop.engine.twin.network import Blame, UntimedError
from loopshop.engine.twin.passes import UntimedPass, passes_of
from loopshop.engine.twin.timing import Timing
from loopshop.shop import InputError, InvalidPlanError, JobType, Problem, Setup, Shift, Shop
from loopshop.shop import check_plan as check
from loopshop.shop.basics.quantities import DAY, HOUR, MINUTE, SECOND
from support.factories import random_factory_problem
from support.running import seeds
from support.sequences import random_timing
from support.shops import one_machine

MONDAY = "2027-03-01 08:00"


def timings(count, name):
    for seed in seeds(count, name):
        problem, rng = random_factory_problem(seed, 4), Random(seed)
        if seed % 3 == 0:
            begin = rng.randint(0, 60) * MINUTE
            problem = problem.replace(down=[(0, begin, begin + 20 * MINUTE)])
        if timing := random_timing(problem, rng, tries=60):
            yield seed, timing


def booth(slack, **more):
    """Two passes of an hour, with an hour between them, in a shift from 8 to 12."""
    kind = JobType("a", (HOUR, HOUR), (HOUR,), (2 * HOUR + slack,))
    return Shop("booth", ("m",), 0, (kind,), shifts=[Shift("Mon-Fri", ["08:00-12:00"])], **more)


def test_any_sequence_gets_valid_times_of_which_none_can_be_sooner():
    """The checker refuses each operation, action and service one microsecond earlier."""
    seen = Counter()
    for seed, timing in timings(30, "least"):
        plan = timing.plan()
        assert passes_of(plan) == timing.passes or plan.services, seed
        assert Timing(plan.problem, plan.mode, passes_of(plan)).plan() == plan, seed
        passes = Passes.of(plan)
        for cell in np.argwhere(passes.times > 0):
            sooner = passes.copy()
            sooner.times[tuple(cell)] -= 1
            with pytest.raises(InvalidPlanError):
                check(sooner.plan(plan.problem, plan.mode))
        late = timing.plan(timing.just_in_time())
        assert (late.starts >= plan.starts).all(), seed
        seen.update(services=bool(plan.services), actions=bool(plan.maintenance))
        seen.update(nights=plan.metrics.working_time < plan.makespan, later=late != plan)
    assert min(seen.values()) >= 3, seen


def test_taking_a_pass_back_restores_every_time():
    """Also those that it pulled."""
    for seed, timing in timings(10, "pop"):
        while timing.passes:
            timing.pop()
            assert timing.times == Timing(timing.problem, timing.mode, timing.passes).times, seed


def test_a_job_that_would_meet_the_closing_waits_for_the_morning():
    """Its slack pulls its first pass over the night, and that is no cycle."""
    problem = Problem(booth(0), [0, 0], start=MONDAY)
    plan = Timing(
        problem,
        "none",
        [UntimedPass(0, 0), UntimedPass(0, 1), UntimedPass(1, 0), UntimedPass(1, 1)],
    ).plan()
    assert plan.starts.tolist() == [[0, 2 * HOUR], [DAY, DAY + 2 * HOUR]]


def test_a_setup_that_spans_a_break_does_not_creep():
    """With the break, the setup overruns the slack by 1 µs. So the job waits for the afternoon."""
    kind = JobType("a", (HOUR, HOUR), (0,), (3 * HOUR - 1,))
    shifts = [Shift("Mon", ["08:00-09:30", "10:30-18:00"])]
    shop = Shop("break", ("m",), 0, (kind,), [Setup("m", HOUR)], shifts=shifts)
    timing = Timing(
        Problem(shop, [0], start=MONDAY), "none", [UntimedPass(0, 0), UntimedPass(0, 1)]
    )
    assert timing.starts() == {(0, 0): 150 * MINUTE, (0, 1): 270 * MINUTE}


def test_a_sequence_that_fits_no_day_is_given_up():
    """Three jobs in a row keep the loop busy for six hours. It is left as it was."""
    kind = JobType("a", (HOUR, HOUR), (0,), (3 * HOUR,))
    problem = Problem(replace(booth(0), types=(kind,)), [0] * 3, start=MONDAY)
    timing = Timing(
        problem,
        "none",
        [UntimedPass(0, 0), UntimedPass(1, 0), UntimedPass(2, 0), UntimedPass(0, 1)],
    )
    before = dict(timing.times)
    with pytest.raises(UntimedError) as error:
        timing.append(UntimedPass(1, 1))
    assert {each.rule for each in error.value.blame} == {"slack", "closed"}
    assert timing.times == before
    with pytest.raises(InputError, match="cannot be the next pass"):
        timing.append(UntimedPass(2, 1))


def test_a_setup_spans_a_closing_but_does_not_begin_before_now():
    """Unless it had begun."""
    problem = Problem(booth(DAY, setups=[Setup("m", 2 * HOUR)]), [0], start=MONDAY)

    def start(last):
        given = Conditions(now=3 * HOUR, last={0: last})
        return Timing(problem, "none", [UntimedPass(0, 0)], given).start(0, 0)

    assert start(Last(0, 1, HOUR)) == DAY + HOUR
    assert start(Last(0, 1, HOUR, setup_from=HOUR)) == 3 * HOUR


def test_after_a_stop_it_blames_the_slack_and_then_the_lane():
    """With the limit lifted and an action added, the job in the loop goes on."""
    problem = Problem(one_machine(4, 1, (2, 10)), [0], down=[(0, 2 * SECOND, 20 * SECOND)])
    past = {"last": {0: Last(0, 0, SECOND)}, "lanes": {0: SECOND}, "fixed": {(0, 0): 0}}
    given = Conditions(now=2 * SECOND, **past)

    def blame(conditions, action):
        with pytest.raises(UntimedError) as error:
            Timing(
                problem, "predictive", [UntimedPass(0, 0), UntimedPass(0, 1, action)], conditions
            )
        return error.value.blame[0]

    lifted = replace(given, lifted={(0, 0)})
    assert (blame(given, 0), blame(lifted, None)) == (Blame("slack", 0, 0), Blame("lane", 0, 1))
    plan = Timing(problem, "predictive", [UntimedPass(0, 0), UntimedPass(0, 1, 0)], lifted).plan()
    assert (plan.starts.tolist(), plan.overdue) == ([[0, 22 * SECOND]], ((0, 0),))
