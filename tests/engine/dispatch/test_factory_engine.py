"""The engine with all its rules, through Factory-v0: against its twin and the checker."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from loopshop.engine.dispatch.shops import problem_tables
from loopshop.engine.twin.moves import Twin
from loopshop.envs import FactoryEnv
from loopshop.shop import (
    Action,
    Closed,
    Down,
    InputError,
    JobType,
    MaintenancePolicy,
    Problem,
    Service,
    Shift,
    Shop,
    check_plan,
)
from loopshop.shop.basics.limits import MAX_MACHINE_SERVICES, NEVER
from loopshop.shop.basics.quantities import DAY, MINUTE, SECOND
from loopshop.shop.parts.services import ONE
from support.dispatch import play_randomly
from support.factories import disturbed_problem, random_factory_problem
from support.running import seeds

FIRST, LAST, MAINTAINED, SERVED = 0, 1, 2, 4
MORNING = (Shift("Mon-Fri", ["08:00-09:00"]),)
MONDAY = "2027-03-01 08:00"


def minutes(*times):
    return tuple(None if time is None else time * MINUTE for time in times)


def booth(travel=10, due=None, **parts):
    """One machine, and passes of 10 minutes."""
    kind = JobType("door", minutes(10, 10), minutes(travel), minutes(due))
    return Shop("booth", ("booth",), 0, (kind,), **parts)


def after(problem, *moves):
    env = FactoryEnv("factories", strict=True)
    env.reset(options={"jobs": problem})
    for move in moves:
        env.step(move)
    return env


def starts(env):
    return {move: start / MINUTE for move, start in env.starts().items()}


@pytest.mark.parametrize(
    ("mode", "preview", "count"),
    [("predictive", None, 120), ("predictive", 2, 20), ("none", None, 8)],
)
def test_the_engine_agrees_with_its_twin(mode, preview, count):
    """On the mask and starts at every step, and on every operation and stop at the end."""
    env, taken = FactoryEnv("factories", maintenance=mode, preview=preview), Counter()
    for seed in seeds(count, f"twin {mode} {preview}"):
        rng, problem = Random(seed), disturbed_problem(seed, 2 + seed % 8)
        twin = Twin(problem, mode, is_prompt=True, sight=preview or NEVER)
        env.reset(options={"jobs": problem})
        while moves := twin.moves():
            assert env.starts() == {move: each.start for move, each in moves.items()}, seed
            (move,) = rng.choices(list(moves), [(3, 2, 1, 1, 9, 9, 9, 9)[move] for move in moves])
            twin.take(moves[move])
            env.step(move)
            taken[move] += 1
        plan, theirs = env.plan(), twin.timing.plan(twin.timing.just_in_time())
        assert plan.starts.tolist() == theirs.starts.tolist(), seed
        assert plan.maintenance == theirs.maintenance, seed
        assert sorted(stop[0] for stop in plan.services) == sorted(s[0] for s in theirs.services)
    assert count < 50 or len(taken) == 8, taken


@pytest.mark.parametrize("mode", ["predictive", "none"])
def test_any_moves_end_in_a_valid_plan_whatever_disturbs_the_plant(mode):
    """The rewards sum to the gap, so no bound on the way lies above the plan's working time."""
    env = FactoryEnv("factories", maintenance=mode, strict=True)
    for seed in seeds(100 if mode == "predictive" else 25, f"any moves {mode}"):
        rewards, info = play_randomly(env, seed, disturbed_problem(seed, 1 + seed % 50))
        check_plan(plan := env.plan())
        assert info["metrics"] == plan.metrics.as_dict(), seed
        gap = plan.metrics.lower_bound - plan.metrics.working_time
        assert sum(rewards) * SECOND == pytest.approx(gap, abs=9), seed


def test_no_moves_hold_work_for_jobs_that_are_released_much_later():
    """The earlier jobs have the moves and the times that they would have without the later ones."""
    alone, followed = (FactoryEnv("factories", strict=True) for _ in range(2))
    for seed in seeds(40, "held"):
        rng, problem = Random(seed), random_factory_problem(seed, release=False)
        later = problem.replace(release=[300 * DAY] * len(problem))
        alone.reset(options={"jobs": problem})
        followed.reset(options={"jobs": problem.followed_by(later)})
        terminated = False
        while not terminated:
            assert followed.starts() == alone.starts(), seed
            move = rng.choice(list(alone.starts()))
            terminated = alone.step(move)[2]
            followed.step(move)
        while not followed.step(rng.choice(list(followed.starts())))[2]:
            pass
        assert np.array_equal(followed.plan().starts[: len(problem)], alone.plan().starts), seed


def test_no_pass_is_pulled_to_keep_a_lane_fresh_for_a_job_that_is_not_released():
    """It takes the action instead, which fits in the wait."""
    policy = MaintenancePolicy([Action("wash", 5 * MINUTE, 30 * MINUTE)])
    problem = Problem(booth(maintenance=policy), [0, 0], release=minutes(0, 100))
    assert starts(after(problem, FIRST, LAST)) == {FIRST + MAINTAINED: 100}


def test_a_first_pass_waits_for_the_morning_with_its_second_and_takes_no_earlier_job_along():
    """The second job's first pass would fit before closing, but its second would be overdue."""
    problem = Problem(booth(20, 40, shifts=MORNING), [0, 0], start=MONDAY)
    env = after(problem, FIRST, LAST, FIRST, LAST)
    assert (env.plan().starts // MINUTE).tolist() == [[0, 30], [1_440, 1_470]]


def test_a_last_pass_that_fits_today_comes_before_a_first_pass_that_does_not():
    slow = JobType("gate", minutes(55, 5), minutes(0), minutes(None))
    shop = replace(booth(shifts=MORNING), types=(*booth().types, slow))
    assert starts(after(Problem(shop, [0, 1], start=MONDAY), FIRST)) == {LAST: 20}


@pytest.mark.parametrize(
    ("travel", "every", "is_ripe"), [(4, 2, True), (3, 2, False), (60, 3, False)]
)
def test_a_service_is_ripe_from_half_its_count_if_the_idle_time_makes_up_for_the_rest(
    travel, every, is_ripe
):
    shop = booth(travel, services=(Service("filter", "booth", every * ONE, 8 * MINUTE),))
    served = {LAST + SERVED: 18} if is_ripe else {}
    assert starts(after(Problem(shop, [0]), FIRST)) == {LAST: 10 + travel} | served


def test_a_service_that_would_not_fit_in_the_loop_comes_before_the_first_pass():
    shop = booth(0, 10, services=(Service("filter", "booth", 3 * ONE, 8 * MINUTE),))
    plan = after(Problem(shop, [0, 0]), FIRST, LAST, FIRST, LAST).plan()
    assert [tuple(stop) for stop in plan.services] == [(0, *minutes(20, 28))]
    assert (plan.starts // MINUTE).tolist() == [[0, 10], [28, 38]]


def test_a_job_waits_out_many_weeks_of_stops_and_a_far_closed_day_leaves_the_time_between_calm():
    """Each morning's first half is lost for ten weeks, and the job needs 40 minutes of one."""
    shop = booth(20, 30, shifts=MORNING, closed=[Closed("2037-12-25")])
    down = [Down(0, day * DAY, day * DAY + 30 * MINUTE) for day in range(70)]
    problem = Problem(shop, [0], start=MONDAY, down=down)
    assert after(problem).starts() == {FIRST: 70 * DAY}
    factory = problem_tables(problem, "none").factory
    calm = factory.stretches[factory.stations[-1]["low"]]
    assert calm["opens"] == down[-1].end < calm["closes"] - 3_000 * DAY


def test_a_stop_does_not_count_in_the_lower_bound_of_an_episode():
    """It does not in a plan's, which would otherwise disagree with the episode's metrics."""
    problem = Problem(booth(), [0], down=[Down(0, 0, 60 * MINUTE)])
    metrics = play_randomly(FactoryEnv("factories"), 0, problem)[1]["metrics"]
    assert (metrics["lower_bound"], metrics["makespan"]) == minutes(20, 90)


def test_a_machine_has_as_many_services_as_a_row_has_bits():
    def with_services(count):
        return booth(services=[Service(f"s{n}", "booth", ONE, MINUTE) for n in range(count)])

    plan = after(Problem(with_services(MAX_MACHINE_SERVICES), [0]), FIRST, LAST).plan()
    assert len(plan.services) == MAX_MACHINE_SERVICES
    with pytest.raises(InputError, match="services of machine 'booth' must be from 0 to 63"):
        with_services(MAX_MACHINE_SERVICES + 1)
