"""Maintenance that a plan can do without, or can do later."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np

from loopshop import (
    Action,
    InvalidPlanError,
    JobType,
    MaintenancePolicy,
    Problem,
    Shop,
    check_plan,
    load_shop,
    seconds,
    solve,
)
from loopshop.engine.passes import ABSENT, Passes
from loopshop.engine.twin.passes import UntimedPass
from loopshop.engine.twin.timing import Timing
from loopshop.envs import DispatchEnv
from loopshop.planning.dispatching import Earliest
from loopshop.planning.floor import Floor
from loopshop.planning.pruning import pruned
from loopshop.shop import Service
from loopshop.shop.parts.services import ONE
from support import EXAMPLES
from support.dispatch import dispatchable, play_randomly
from support.factories import random_factory_problem
from support.running import seeds
from support.sequences import random_timing


def is_valid(plan, passes):
    try:
        check_plan(passes.plan(plan.problem, plan.mode, now=1))
    except InvalidPlanError:
        return False
    return True


def floor_of(problem, now=0):
    return replace(Floor.empty(problem.shop, problem.wear), now=now)


def test_the_checker_agrees_on_which_actions_can_go():
    """Under both kinds of deterioration, with release times, a worn start and a past."""
    env, dropped, kept = DispatchEnv("plants"), set(), set()
    for seed in range(150):
        problem = dispatchable(seed, 8)
        play_randomly(env, seed, problem)
        plan = env.plan()
        expected, now = Passes.of(plan), plan.makespan // 3 * (seed % 2)
        for place in np.flatnonzero(expected.begin >= now):
            less = expected.copy()
            less.action[place] = less.begin[place] = ABSENT
            expected = less if is_valid(plan, less) else expected
            (dropped if expected is less else kept).add(problem.shop.maintenance.deterioration)
        found = pruned(floor_of(problem, now), Passes.of(plan))
        assert np.array_equal(found.table, expected.table), seed
    assert dropped == kept == {"wear", "idle-lanes"}


def test_no_service_is_left_that_could_go():
    """What is left is valid, moves no operation, keeps the past, and is pruned no further."""
    seen = Counter()
    for seed in seeds(80, "pruning"):
        features = ["services", *Random(seed).sample(["shifts", "one-pass", "unattended"], 2)]
        problem = random_factory_problem(seed, 7, features)
        if (timing := random_timing(problem, Random(seed))) is None:
            continue
        plan = timing.plan()
        old, floor = Passes.of(plan), floor_of(problem, int(plan.starts[2, -1]) * (seed % 2))
        new = pruned(floor, old, calendar=problem.calendar)
        begun = (old.services >= 0) & (old.services < floor.now)
        assert is_valid(plan, new), seed
        assert np.array_equal(new.starts, old.starts), seed
        assert np.array_equal(new.services[begun], old.services[begun]), seed
        assert pruned(floor, new, calendar=problem.calendar) is new, seed
        for cell in np.argwhere(new.services >= floor.now):
            less = new.copy()
            less.services[tuple(cell)] = ABSENT
            assert not is_valid(plan, less), seed
        seen["dropped"] += len(new.service_stops()) < len(plan.services)
        seen["moved"] += ((new.services >= 0) & (old.services < 0)).any()
    assert min(seen.values()) >= 5, seen


def test_a_service_waits_for_the_last_gap_and_stays_for_the_jobs_to_come():
    """The machine idles before each job, and its belt lasts for three."""
    belt = Service("belt", "m", 3 * ONE, 5)
    shop = Shop("one", ("m",), None, (JobType("a", (1,), (), ()),), services=(belt,))

    def served(jobs, to_come=0):
        problem = Problem(shop, [0] * jobs, release=range(0, 10 * jobs, 10))
        sequence = [UntimedPass(job, 1, None, (0,) * (job == 1)) for job in range(jobs)]
        passes = Passes.of(Timing(problem, "predictive", sequence).plan())
        less = pruned(floor_of(problem), passes, np.zeros(to_come, np.int64), problem.calendar)
        return np.flatnonzero(less.services >= 0).tolist()

    assert (served(4), served(3), served(2, to_come=1), served(3, to_come=9)) == ([3], [], [], [2])


def test_idle_time_is_not_filled_with_maintenance():
    """The line waits an hour for the last job, so any number of wipes gives the same makespan."""
    shop = load_shop(EXAMPLES / "coating-line.toml")
    problem = Problem(shop, ["door"] * 9, release=[0] * 8 + ["1 h"], wear=seconds(35))
    fewest = solve(problem, "earliest").metrics.maintenance_count
    for policy in ("search", "exact"):
        assert solve(problem, policy).metrics.maintenance_count <= fewest + 1


def test_a_plan_whose_first_action_is_pruned_starts_at_time_0():
    """Where nothing else says what time 0 is, the checker demands that."""

    class CleansFirst(Earliest):
        def _whole(self, task, planner, budget):
            (passes,) = super()._whole(task, planner, budget)
            passes.action[0] = 0
            return [planner.retime(passes)]

    job = JobType("job", processing=(5, 5), travel=(9,), due=(None,), wear=1)
    policy = MaintenancePolicy((Action("renew", 3, 100),), "wear")
    problem = Problem(Shop("one machine", ("m",), 0, (job,), maintenance=policy), [0, 0, 0])
    plan = CleansFirst().plan(problem, "predictive")
    assert plan == Earliest().plan(problem, "predictive")
    assert (plan.starts.min(), plan.maintenance) == (0, ())
