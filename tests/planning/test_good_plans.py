"""Plans that a planner would accept: no work is held over an idle wait, and no stop is needless."""

from datetime import datetime, timedelta
from random import Random

import numpy as np
import pytest

from loopshop import (
    InvalidPlanError,
    OnlineScheduler,
    Problem,
    check_plan,
    load_problem,
    load_shop,
    plan_changes,
    solve,
)
from loopshop.engine.passes import ABSENT, Passes
from loopshop.generators.plants import draw_plant
from loopshop.planning.comparison import standing
from loopshop.planning.floor import setup_start
from loopshop.planning.search.policy import Search
from loopshop.shop.basics.quantities import MINUTE
from support import DATA
from support.controller import Controller, random_call
from support.factories import random_factory_problem
from support.running import more_jobs, running_problem, seeds

MONDAY = datetime(2027, 3, 1, 6)
DAY = 24 * 60 * MINUTE
PCB, PRESS, JOINERY, LINE = (
    load_shop(DATA / "field" / f"{name}.toml") for name in ("pcb", "press", "joinery", "line")
)
POLICIES = ["search", "generalist", "earliest"]


def clock(time):
    return (MONDAY + timedelta(microseconds=int(time))).strftime("%a %H:%M:%S")


def two_days(shop, kind, count):
    return Problem(shop, [kind] * 2 * count, release=[0] * count + [DAY] * count)


def online(problem):
    """Return the plan of a scheduler that is told of all jobs at once."""
    controller = Controller(problem.shop, width=None)
    controller.call("add", problem)
    controller.call("finish")
    return controller.plan()


def planned(problem, policy):
    return online(problem) if policy == "online" else solve(problem, policy)


@pytest.mark.parametrize("policy", [*POLICIES, "online"])
def test_a_changeover_waits_for_its_order(policy):
    """It takes 15 minutes, and the order comes at ten."""
    first, more = Problem(PCB, ["100-4471"]), Problem(PCB, ["200-0033"])
    if policy == "online":
        controller = Controller(PCB)
        for call in (("add", first), ("advance", "4 h"), ("add", more), ("finish",)):
            controller.call(*call)
        plan = controller.plan()
    else:
        plan = solve(more, policy, after=solve(first, policy), now="4 h")
    assert clock(plan.starts[1, 1]) == "Mon 10:15:00"
    assert clock(plan.makespan) == "Mon 10:31:00"


@pytest.mark.parametrize("policy", [*POLICIES, "online"])
def test_todays_leaflet_does_not_wait_to_save_tomorrows_wash(policy):
    """The wash fits in the night, so the last one ends no later."""
    plan = planned(two_days(PRESS, "leaflet 4/4", 1), policy)
    assert [clock(end) for end in plan.ends[:, -1]] == ["Mon 08:46:00", "Tue 08:46:00"]
    assert len(plan.maintenance) == 1


@pytest.mark.parametrize("policy", ["search", "online"])
@pytest.mark.parametrize(
    ("problem", "end"),
    [(two_days(LINE, "door", 8), "Mon 07:07:00"), (two_days(PCB, "100-4471", 13), "Mon 06:31:50")],
)
def test_tomorrows_jobs_do_not_delay_todays(policy, problem, end):
    """Today ends as it would alone."""
    assert clock(planned(problem, policy).ends[len(problem) // 2 - 1, -1]) == end


def morning_by_morning(problem, policy):
    """Return the plan of a planner who sees each day's orders only on that morning."""
    plan = None
    for day in np.unique(problem.release).tolist():
        orders = problem.select(problem.release == day)
        plan = solve(orders, policy, after=plan, now=plan and day)
    return plan


def flow_times(plan):
    return plan.finishes - plan.problem.release[plan.problem.order_table.first]


@pytest.mark.parametrize("name", ["press", "pcb", "joinery"])
def test_a_week_ends_each_day_as_early_as_if_planned_that_morning(name):
    """Nothing trickles out through a night."""
    problem = load_problem(DATA / "field" / f"{name}-week.csv", DATA / "field" / f"{name}.toml")
    plan, daily = solve(problem), morning_by_morning(problem, "search")
    last = np.flatnonzero(np.diff(problem.release, append=-1))
    delays = plan.ends[last, -1] - daily.ends[last, -1]
    # The joinery's Monday gives up five minutes, and so spares a cleaning after a single pass.
    assert delays[0] <= (5 * MINUTE if name == "joinery" else 0)
    assert delays[1:].max() <= 0
    if name == "pcb":
        assert "Thu" < clock(plan.ends[last[3], -1]) <= "Thu 07:58:40"
        assert [clock(stop.start)[:6] for stop in plan.maintenance] == ["Tue 05", "Thu 05"]


def test_orders_take_no_longer_than_when_each_day_is_planned_on_its_own_morning():
    """On drawn shops, with days that are from well filled to half empty."""
    ratios = []
    for seed in seeds(24, "mornings"):
        shop, rng = draw_plant(seed), Random(seed)
        orders = [(n // 2, rng.randrange(len(shop.types)), rng.randint(1, 8)) for n in range(8)]
        days, types, names = zip(
            *((day, kind, str(n)) for n, (day, kind, k) in enumerate(orders) for _ in range(k)),
            strict=True,
        )
        problem = Problem(shop, types, names)
        longest = max(
            solve(problem.select(np.equal(days, d)), "earliest").makespan for d in range(4)
        )
        problem = problem.replace(release=np.multiply(days, int(longest * rng.uniform(1.1, 3))))
        policy = Search(8)
        whole, daily = solve(problem, policy), morning_by_morning(problem, policy)
        ratios.append(flow_times(whole).mean() / flow_times(daily).mean())
    assert np.mean(ratios) <= 1.005
    assert max(ratios) < 1.05


def test_an_order_that_goes_last_hardly_moves_an_earlier_one():
    """The one before it gives way by a pass or two, for a shorter plan, and is listed."""
    counts = {"A": 120, "B": 150, "C": 60, "D": 40}
    kinds = {"A": "100-4471", "B": "200-0033", "C": "100-5120", "D": "100-4471"}
    names = [name for name, count in counts.items() for _ in range(count)]
    release = [8 * 60 * MINUTE * (name == "C") for name in names]
    old = solve(Problem(PCB, map(kinds.get, names), names, release))
    plan = solve(Problem(PCB, ["100-4471"] * 10, ["E"] * 10), after=old, now="4 h")
    slips = plan.finishes[:4] - old.finishes
    assert (slips <= [0, 0, 0, 70 * 10**6]).all()
    assert ("D ends" in plan_changes(old, plan)) == bool(slips[3])


def test_online_nothing_is_maintained_for_jobs_that_nobody_has_added():
    """A fresh oven after two boards, or a gun at a fifth of its life."""
    oven, booth = OnlineScheduler(PCB), OnlineScheduler(JOINERY)
    oven.add(["100-5120"] * 2)
    booth.add(["DOOR-WH"] * 5)
    for answer, operations in ((oven.advance("8 h"), 10), (booth.finish(), 25)):
        assert (len(answer.operations), answer.maintenance) == (operations, [])


def test_online_days_need_no_more_maintenance_than_an_offline_plan():
    """The orders come morning by morning."""
    problem = load_problem(DATA / "field" / "pcb-week.csv", PCB).replace(names=None)
    controller = Controller(PCB, width=None)
    for day in np.unique(problem.release).tolist():
        controller.call("advance", day)
        controller.call("add", problem.select(problem.release == day))
    controller.call("finish")
    assert len(controller.plan().maintenance) <= len(solve(problem).maintenance)


def test_online_a_job_does_not_wait_for_tomorrows():
    """It starts at once."""
    scheduler = OnlineScheduler(PCB)
    scheduler.add(["100-4471"] * 3, [0, DAY, DAY])
    operations = scheduler.advance("8 h").operations
    assert ([each.job for each in operations], operations[0].start) == ([0] * 5, 0)


def needless_stops(plan, since=0):
    """Return the start of each action or service from `since` that the checker would not miss."""
    passes, found = Passes.of(plan), []
    columns = [0, *range(1 + plan.problem.shop.steps, passes.times.shape[1])]
    for row, column in np.argwhere(passes.times[:, columns] >= since):
        less = passes.copy()
        less.times[row, columns[column]] = ABSENT
        less.action[less.begin == ABSENT] = ABSENT
        try:
            check_plan(less.plan(plan.problem, plan.mode, max(plan.now, 1)))
        except InvalidPlanError:
            continue
        found.append(int(passes.times[row, columns[column]]))
    return found


def setups(plan):
    """Return when the setup before each job begins on each machine, as late as it can."""
    passes, found = Passes.of(plan), []
    for machine in range(len(plan.problem.shop.machines)):
        places = passes.on(machine)[0]
        for pair in (passes[places[n - 1 : n + 1]] for n in range(1, len(places))):
            found.append((int(pair.job[1]), setup_start(pair, machine, plan.problem.calendar)))
    return found


def any_problem(seed, jobs):
    return random_factory_problem(seed, jobs) if seed % 2 else running_problem(seed // 2, jobs)


def test_no_plan_has_a_needless_stop_or_a_setup_before_its_job_was_known():
    """Afresh, under a preview, and replanned."""
    stops = 0
    for seed in seeds(60, "needless"):
        rng, problem = Random(seed), any_problem(seed, 10)
        names = ["earliest", "agent", Search(3)]
        policy, preview = rng.choice(names), rng.choice((None, None, 4))
        old = solve(problem, policy, preview=preview)
        now = rng.randint(0, 2 * old.makespan)
        more = more_jobs(problem.shop, rng, 6, now)
        plan = solve(more, policy, after=old, now=now)
        assert needless_stops(old) == needless_stops(plan, now) == [], seed
        assert all(start >= now for job, start in setups(plan) if job >= len(problem)), seed
        stops += len(plan.maintenance) + len(plan.services)
    assert stops >= 150


def test_online_there_is_no_needless_stop_and_no_setup_before_its_job_was_known():
    """Orders come alone or in bulk."""
    stops = 0
    for seed in seeds(40, "needless online"):
        rng, problem = Random(seed), any_problem(seed, 3)
        controller, known = Controller(problem.shop, wear=problem.wear, start=problem.start), []
        calls = (random_call(controller.scheduler, rng) for _ in range(12))
        for call in (("add", problem.replace(wear=0)), *[None] * 12, ("finish",)):
            controller.call(*call or next(calls))
            known += [controller.scheduler.now] * (controller.scheduler.jobs - len(known))
        plan = controller.plan()
        assert needless_stops(plan) == [], seed
        assert all(start >= known[job] for job, start in setups(plan)), seed
        stops += len(plan.maintenance) + len(plan.services)
    assert stops >= 150


def test_a_replanning_that_gains_nothing_keeps_the_old_plan():
    """It has no new jobs and no event."""
    for seed in seeds(12, "tie"):
        old = solve(any_problem(seed, 8), Search(8))
        plan = solve(policy="earliest", after=old, now=old.makespan // 3)
        assert plan == old or standing(plan) < standing(old), seed


def test_the_gun_is_cleaned_after_a_few_passes_only_where_that_shortens_the_plan():
    """It lasts for 25 or more. Without the early cleaning on Friday, the week takes 5,969.5 min."""
    problem = load_problem(DATA / "field" / "joinery-week.csv", JOINERY, start=MONDAY)
    passes = Passes.of(plan := solve(problem))
    between = np.diff(np.flatnonzero(passes.action != ABSENT), prepend=0)
    assert between[:-1].min() >= 10
    assert plan.makespan <= 5964 * MINUTE
