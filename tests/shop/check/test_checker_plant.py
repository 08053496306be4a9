"""Each rule of a real plant is broken in turn on a small plan, and must be caught.

Times are minutes from Monday 08:00. The line closes from minute 30 to 40, and at minute 90.
"""

import json
from dataclasses import replace

import numpy as np
import pytest

from loopshop.shop import (
    Action,
    Closed,
    InvalidPlanError,
    JobType,
    LoopshopError,
    MaintenancePolicy,
    Overdue,
    Problem,
    Service,
    Setup,
    Shift,
    Shop,
    check_plan,
    load_plan,
    save_plan,
)
from loopshop.shop.basics.quantities import DAY, MINUTE
from loopshop.shop.check import figures
from loopshop.shop.check.hours import machine_hours
from loopshop.shop.parts.services import ONE
from loopshop.shop.plans.builder import build_plan
from loopshop.shop.plans.lower_bound import earliest_end
from support.factories import random_factory_problem


def minutes(*times):
    return tuple(time * MINUTE for time in times)


SHOP = Shop(
    "toy",
    ("in", "head", "out"),
    1,
    (
        JobType("door", minutes(2, 3, 3, 4), minutes(0, 5, 0), minutes(60, 20, 60), wear=1),
        JobType("shelf", minutes(2, 3, 4), minutes(0, 0), minutes(60, 60), wear=1, passes=1),
    ),
    (Setup("head", 2 * MINUTE, changes="type"), Setup("out", 2 * MINUTE, changes="type")),
    MaintenancePolicy([Action("clean", MINUTE, 9)], "wear"),
    shifts=[Shift("Mon-Fri", ["08:00-08:30", "08:40-09:30"])],
    services=[
        Service("belt", "in", 3 * ONE, 2 * MINUTE),
        Service("dust", "in", 9 * ONE, MINUTE),
        Service("tip", "head", 15 * MINUTE, 2 * MINUTE, counts="time"),
    ],
)
# Job 2 overtakes job 1 on the way in. Job 3 waits for the belt.
STARTS = [[0, 2, 10, 13], [4, 15, 15, 19], [2, 5, 20, 25], [8, 45, 45, 48]]
BELT, TIP = (0, 6, 8), (2, 25, 27)
BAKING = replace(SHOP, unattended=["out"])


def plan(changes=(), services=(BELT, TIP), stops=(), shop=SHOP, now=0, overdue=(), **events):
    starts = np.array(STARTS)
    for cell, time in dict(changes).items():
        starts[cell] = time
    problem = Problem(shop, [0, 1, 0, 1], start="2027-03-01 08:00", **events)
    stops, services = ([(n, *minutes(a, b)) for n, a, b in rows] for rows in (stops, services))
    made = build_plan(problem, starts * MINUTE, stops, services, now=now * MINUTE)
    return replace(made, overdue=tuple(Overdue(*entry) for entry in overdue))


def with_metrics(**changes):
    return replace(plan(), metrics=replace(plan().metrics, **changes))


def last_pass(start):
    return {(3, 2): start, (3, 3): start + 3}


LATE = {(2, 2): 26, (2, 3): 40}, (BELT, (2, 41, 43))
VALID = {
    "as it is": plan(),
    "it ends at closing": plan({(2, 3): 26}),
    "it starts at opening": plan(last_pass(40)),
    "unattended": plan({(2, 3): 29}, shop=BAKING),
    "a setup spans the break": plan({(2, 3): 25, (3, 2): 27, (3, 3): 41}),
    "next day": plan({(3, 0): 1440} | last_pass(1442)),
    "two services in a row": plan({(3, 0): 9}, [BELT, (1, 8, 9), TIP]),
    "a service, then the action": plan(stops=[(0, 44, 45)], services=[BELT, (2, 42, 44)]),
    "down while idle": plan(down=[("in", "08:10", "08:20"), ("all", "09:00", "09:10")]),
    "a reading spares a service": plan(services=[TIP], readings=[("08:07", "belt", 2 * ONE)]),
    "a service ends after a reading": plan(readings=[("08:07", "belt", 5 * ONE)]),
    "wear that is read": plan(readings=[("08:20", None, 7)]),
    "overdue": plan(*LATE, now=6, overdue=[(2, 1)]),
    "due dates": plan(
        names=["a", "b", "a", "c"], due=[-5, None, None, "09:00"], penalty=[2, 1, 2, 0]
    ),
}
BROKEN = {
    "job 2, step 3 on 'out': closed: .* closes at 1800 s": plan({(2, 3): 27}),
    "job 3, step 2 on 'head': closed: it starts at 2340": plan(last_pass(39)),
    "job 2, step 3 on 'out': closed: it starts at 1800": plan({(2, 3): 30}, shop=BAKING),
    "job 3, step 0 on 'in': closed": plan(
        {(3, 0): 1440} | last_pass(1442), shop=replace(SHOP, closed=[Closed("2027-03-02")])
    ),
    "job 3, step 3 on 'out': setup: .* until 2460 s": plan({(3, 2): 27, (3, 3): 40}),
    "job 1, step 2 on 'head': setup": plan({(1, 2): 14}),
    "job 1, step 0 .*: overtaking: .* job 2, which reaches": plan(
        {(1, 0): 2, (2, 0): 4, (2, 1): 6}
    ),
    "job 1, step 2 on 'head': overtaking": plan({(1, 2): 7}),
    "job 1, step 2 on 'head': travel": plan({(1, 0): 14}),
    "job 1, step 2 on 'head': one pass": replace(
        plan(), starts=plan().starts - np.eye(4, dtype=int) * [0, 1, 0, 0]
    ),
    "a one-pass job has no 1": replace(plan(), order="11112222"),
    "job 3, step 0 on 'in': service 'belt': its count is 3,": plan(services=[TIP]),
    "job 3, step 2 on 'head': service 'tip': its count is 900 s": plan(services=[BELT]),
    "the shop has no service 3": plan(services=[BELT, TIP, (3, 50, 52)]),
    "'belt' on 'in' at 360 s.: duration": plan(services=[(0, 6, 7), TIP]),
    "'belt' .*: placement: the operation before": plan(services=[(0, 5, 7), TIP]),
    "'tip' .*: placement: .* setup, ends at 1500": plan(services=[BELT, (2, 24, 26)]),
    "'belt' .*: overlap: it must end by 480": plan(services=[(0, 7, 9), TIP]),
    "'dust' .*: overlap: the service before": plan(services=[BELT, (1, 7, 8), TIP]),
    "'tip' .*: overlap: it must end by 2640": plan(
        stops=[(0, 44, 45)], services=[BELT, (2, 43, 45)]
    ),
    "'tip' .*: closed": plan(services=[BELT, (2, 29, 31)], shop=replace(SHOP, unattended=["head"])),
    "no operation follows it": plan(services=[BELT, TIP, (0, 50, 52)]),
    "order of their starts": replace(plan(), services=plan().services[::-1]),
    "mode 'none' cannot hold services": replace(plan(), mode="none"),
    "stop 0 .*: closed": plan(last_pass(40), stops=[(0, 39, 40)]),
    "job 0, step 2 on 'head': down": plan(down=[("head", "08:12", "08:13")]),
    "job 2, step 3 on 'out': down": plan(
        {(2, 3): 29}, shop=BAKING, down=[("out", "08:32", "08:35")]
    ),
    "job 1, step 2 on 'head': setup: .* until 960": plan(down=[("head", "08:13", "08:14")]),
    "'belt' .*: down": plan(down=[("in", "08:07", "08:08")]),
    "service 'belt': its count is 5": plan(readings=[("08:08", "belt", 5 * ONE)]),
    "job 3, step 2 on 'head': wear": plan(readings=[("08:20", None, 8)]),
    "job 2, step 2 on 'head': due date": plan(*LATE, now=6),
    "overdue: it had not started": plan(*LATE, now=1, overdue=[(2, 1)]),
    "overdue: it keeps its limit": plan(now=6, overdue=[(2, 1)]),
    "overdue: the problem has no job 4": plan(now=6, overdue=[(4, 1)]),
    "it lists spoiled jobs, but holds no true wear": replace(plan(), spoiled=(1,)),
    "working_time is 3120000000, but the plan gives 2520": with_metrics(working_time=52 * MINUTE),
    "lower_bound is 1,": with_metrics(lower_bound=1),
}


@pytest.mark.parametrize("name", VALID)
def test_a_plan_on_the_edge_of_a_rule_passes_and_is_stored_whole(name, tmp_path):
    """With its start, services, stops, readings, due dates and overdue jobs."""
    save_plan(valid := VALID[name], tmp_path / "plan.json")
    loaded = load_plan(tmp_path / "plan.json")
    assert (loaded, loaded.overdue, loaded.metrics) == (valid, valid.overdue, valid.metrics)


@pytest.mark.parametrize("rule", BROKEN)
def test_a_broken_rule_is_named(rule):
    """The message names the one rule that was broken."""
    with pytest.raises(InvalidPlanError, match=rule):
        check_plan(BROKEN[rule])


def test_figures_count_open_time():
    """The break is no loss. The last machine has 22 minutes of work, from minute 13."""
    metrics = plan().metrics
    assert (metrics.makespan, metrics.working_time, metrics.lower_bound) == minutes(52, 42, 35)
    assert metrics.oee == pytest.approx(35 / 42)
    assert plan(down=[("all", "08:29", "08:44")]).metrics == metrics


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.pop("start"), "needs a start"),
        (lambda data: data.update(start="2027-03-01 08:02"), "closed"),
        (lambda data: data.update(start=5), "start must be text"),
        (lambda data: data.update(overdue=[]), "job 2 is in only one"),
        (lambda data: data.update(down=[{"machine": 9, "start": 0, "end": 1}]), "from 0 to 2"),
        (lambda data: data.update(readings=[{"time": 0}]), "'service' is missing"),
        (lambda data: data["services"][0].pop("end"), r"services\[0\]: the key 'end'"),
        (lambda data: data["metrics"].pop("working_time"), "working_time is"),
        (lambda data: data["operations"][5].update(step=1), "job 1, step 1: it is a one-pass job"),
    ],
)
def test_a_spoilt_file_is_refused(tmp_path, spoil, cause):
    """A one-pass job has no operation for the first pass's step."""
    save_plan(VALID["overdue"], path := tmp_path / "plan.json")
    data = json.loads(path.read_text())
    assert (data["format"], data["overdue"], len(data["operations"])) == (3, [2], 14)
    spoil(data)
    path.write_text(json.dumps(data))
    with pytest.raises(LoopshopError, match=f"plan.json: .*{cause}"):
        load_plan(path)


def test_a_line_with_no_loop_counts_its_machines(tmp_path):
    """Its file has one step for each, and keeps the start's zone."""
    line = Shop("line", ("a", "b"), None, [JobType("x", (2, 3), (1,), (None,))])
    made = build_plan(Problem(line, [0], start="2027-10-31 02:30+01:00 Europe/Berlin"), [[0, 0, 3]])
    save_plan(made, path := tmp_path / "plan.json")
    assert [entry["step"] for entry in json.loads(path.read_text())["operations"]] == [0, 1]
    loaded = load_plan(path)
    assert (loaded.operations, loaded.problem.start.fold) == (((0, 0, 0, 0, 2), (0, 1, 1, 3, 6)), 1)


@pytest.mark.parametrize("seed", range(60))
def test_the_checker_and_the_planners_count_alike(seed):
    """Open time and the lower bound are each worked out twice."""
    problem = random_factory_problem(seed)
    end = earliest_end(problem)
    hours, times = machine_hours(problem, end), np.linspace(0, end + 10 * DAY, 999).astype(int)
    for machine, own in enumerate(hours):
        assert (own.since_time_0(times) == problem.calendar.open_time(machine, 0, times)).all()
    assert figures.earliest_end(problem, hours, problem.jobs) == end
