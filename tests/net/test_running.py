"""Replanning and the online scheduler, through chains of events at any moment."""

import numpy as np

from loopshop import OnlineScheduler, check_plan, solve
from loopshop.planning.comparison import standing
from loopshop.planning.search.policy import Search
from support.controller import Controller
from support.net import (
    draw_case,
    draw_events,
    draw_moment,
    draw_more_jobs,
    draw_reading,
    draw_sensed,
    draw_stop,
    each_seed,
    has_sensor,
)
from support.refusals import refusal

TURNS = 3
ONLINE_CALLS = 12


def any_planner(rng):
    """Half are the default, since only that polishes its plans."""
    return rng.choice((Search(1), Search(2), Search(4), "earliest", "agent", "foreman"))


def check_past(old, plan, events):
    """What ended before `now` and before any new stop stays, and nothing else starts so early."""
    now = events["now"]
    cutoff = min([now, *(begin for _, begin, _ in events.get("down", ()))])
    takes = old.problem.shop.takes[old.problem.jobs]
    is_done = (old.ends < cutoff) & takes
    orders = jobs_by_order(plan)
    for name, jobs in jobs_by_order(old).items():
        successors = orders.pop(name, [])
        if name in events.get("cancel", ()):
            by_start = sorted(jobs, key=lambda job: old.starts[job, 0])
            assert not is_done[by_start[len(successors) :]].any(), f"{name} loses a started job"
            jobs = sorted(by_start[: len(successors)])
        assert len(jobs) == len(successors), f"{name} has another number of jobs"
        before, after, done = old.starts[jobs], plan.starts[successors], is_done[jobs]
        assert np.array_equal(after[done], before[done]), f"the past of {name} has changed"
        assert ((after >= now) | (after == before))[takes[jobs]].all(), f"{name} is moved back"
    added = [job for jobs in orders.values() for job in jobs]
    assert len(added) == len(events.get("problem", ()))
    assert (plan.starts[added] >= now).all()


def jobs_by_order(plan):
    orders = {}
    for job, name in enumerate(plan.problem.names):
        orders.setdefault(name, []).append(job)
    return orders


@each_seed
def test_a_chain_of_replannings_gives_checked_plans_that_keep_the_past(seed):
    """None may be refused."""
    case = draw_case(seed, never=("reactive",))
    rng = case.random("chain")
    old = solve(case.problem, any_planner(rng), case.mode)
    for turn in range(TURNS):
        events, policy = draw_events(old, f"{seed} {turn}"), any_planner(rng)
        settings = {"preview": rng.choice((None, None, None, 3)), "reorder": rng.random() < 0.15}
        print(f"turn {turn}: {policy}, with {events | settings}")
        check_plan(plan := solve(policy=policy, after=old, **events, **settings))
        check_past(old, plan, events)
        old = plan


@each_seed
def test_a_replanning_with_nothing_new_is_no_worse(seed):
    """The old plan may have been through events itself. None may be refused."""
    case = draw_case(seed, never=("reactive",))
    rng = case.random("nothing new")
    old = solve(case.problem, any_planner(rng), case.mode)
    if rng.random() < 0.3:
        old = solve(policy="earliest", after=old, **draw_events(old, f"{seed} before"))
    for now in sorted(draw_moment(old, rng) for _ in range(TURNS)):
        policy = any_planner(rng)
        print(f"{policy}, at {now}")
        check_plan(plan := solve(policy=policy, after=old, now=now))
        check_past(old, plan, {"now": now})
        assert standing(plan) <= standing(old)
        assert set(plan.overdue) <= set(old.overdue)
        old = plan


def call_at_random(controller, problem, rng):
    scheduler = controller.scheduler
    now, started = scheduler.now, {each.job for each in controller.operations}
    waiting = sorted(set(range(scheduler.jobs)) - started - controller.cancelled)
    (name,) = rng.choices(("advance", "add", "down", "read", "cancel"), (5, 2, 2, 1, 1))
    print(f"{name}, at {now}")
    if name == "add":
        controller.call(name, draw_more_jobs(problem, rng, now, "new"), rush=rng.random() < 0.4)
    elif name == "down":
        controller.call(name, *draw_stop(problem, rng, now, scheduler._running.recalled))
    elif name == "read":
        for service, value in draw_reading(problem.shop, rng).items():
            controller.call(name, value, service)
    elif name == "cancel" and scheduler.jobs - len(controller.cancelled) > 1:
        controller.call(name, rng.sample(waiting, min(len(waiting), 1)))
    else:
        leap = problem.shop.longest_job * rng.choice((1, 4, 40)) // 4
        controller.call("advance", now + rng.randint(0, leap))


@each_seed
def test_the_online_schedulers_answers_make_one_checked_plan(seed):
    """It may refuse only the reactive mode, and must plan the case in another."""
    case = draw_case(seed)
    rng, start = case.random("online"), case.problem.start
    with refusal(case.features & {"reactive"}):
        OnlineScheduler(case.shop, case.mode, start=start)
    problem = case.problem.replace(wear=0, down=(), readings=())
    mode = "none" if case.mode == "none" else "predictive"
    controller = Controller(problem.shop, mode, case.problem.wear, rng.choice((1, 3)), start)
    controller.call("add", problem)
    for _ in range(ONLINE_CALLS):
        call_at_random(controller, problem, rng)
        if has_sensor(problem.shop, mode) and rng.random() < 0.6:
            controller.call("sense", draw_sensed(problem.shop, rng, rng.random()))
    controller.call("finish")
    assert len(controller.plan().problem) == controller.scheduler.jobs - len(controller.cancelled)
