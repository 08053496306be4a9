"""Each rule is broken in turn on a small hand-made plan, and must be caught."""

from dataclasses import replace

import numpy as np
import pytest

from loopshop.shop import (
    Action,
    InvalidPlanError,
    JobType,
    MaintenancePolicy,
    Metrics,
    Plan,
    Problem,
    Setup,
    Shop,
    Stop,
    check_plan,
)

TYPES = [
    JobType(name, (2, 3, 3, 2), (1, 10, 1), (20, 60, 20), size, wear=4)
    for size, name in enumerate("ab")
]
POLICY = MaintenancePolicy((Action("light", 2, 12), Action("heavy", 5, 20)), max_gap=3)
SHOP = Shop("toy", ("in", "head", "out"), 1, TYPES, [Setup(m, 1) for m in ("in", "head")], POLICY)
# On the head: job 0 at 3, job 1 at 7, job 0 at 16, job 1 at 20.
STARTS = [[0, 3, 16, 20], [3, 7, 20, 24]]


def plan(
    changes=(),
    stops=(),
    shop=SHOP,
    mode="predictive",
    order=None,
    delay=0,
    now=0,
    release=None,
    wear=0,
    **figures,
):
    starts = np.array(STARTS, np.int64) + delay
    for cell, time in dict(changes).items():
        starts[cell] = time
    end, time = int(starts[-1, -1]) + 2, sum(stop[2] - stop[1] for stop in stops)
    metrics = replace(Metrics(2, end, end, 25, len(stops), time, 0, 0), **figures)
    problem, stops = Problem(shop, [0, 1], None, release, wear), tuple(Stop(*s) for s in stops)
    return Plan(problem, starts, stops, metrics, mode, order, now=now)


def late(start):
    """Move job 1's second pass to `start`."""
    return {(1, 2): start, (1, 3): start + 4}


WEARING = replace(SHOP, maintenance=replace(POLICY, deterioration="wear"))
DURABLE = replace(
    SHOP, maintenance=MaintenancePolicy((Action("light", 2, 16), Action("heavy", 5, 20)), "wear", 3)
)
BROKEN = {
    "time 0": plan({(0, 0): 1, (1, 0): 4, (0, 1): 4, (1, 1): 8, (0, 2): 17} | late(21)),
    "travel": plan({(0, 1): 2}),
    "due date": plan({(1, 3): 41}),
    "step 0 on 'in': setup": plan({(1, 0): 2}),
    "step 0 on 'in': overlap": plan({(1, 0): 1}),
    "overtaking": plan({(0, 3): 30}),
    "step 1 on 'head': setup": plan({(1, 1): 6}),
    "step 1 on 'head': overlap": plan({(1, 1): 17} | late(30)),
    "lane age": plan(late(22)),
    "wear": plan(shop=WEARING),
    "duration": plan(late(24), [(0, 21, 24)]),
    "no maintenance action 2": plan(late(24), [(2, 21, 23)]),
    "placement: the pass before": plan(late(22), [(0, 19, 21)]),
    "between two passes": plan(stops=[(0, 0, 2)]),
    "overlap: it ends": plan(late(22), [(0, 21, 23)]),
    "max_gap": plan(late(25), [(0, 20, 22)]),
    "one action": plan(late(25), [(0, 20, 22), (0, 22, 24)]),
    "too light": plan(late(32), [(0, 30, 32)]),
    "mode 'none' cannot hold": plan(late(24), [(0, 21, 23)], mode="none"),
    "makespan is 25": plan(makespan=25),
    "reprints": plan(late(24), [(0, 21, 23)], mode="reactive"),
    "lower_bound is 26": plan(lower_bound=26),
    "lower_bound is 24": plan(lower_bound=24),
    "lower_bound is 25, but the plan gives 30": plan(delay=5, release=[5, 0]),
    "planned_makespan is 24": plan(
        late(24), [(0, 21, 23)], mode="reactive", reprints=1, planned_makespan=24
    ),
    "job 1, step 0 on 'in': release": plan(release=[0, 4], lower_bound=26),
    "first start must be at 0, not at -": plan(delay=-1, now=5),
    "now must be from 0": plan(now=-1),
    "job 1, step 2 on 'head': wear": plan(shop=DURABLE, wear=4),
    "stop 0 .* does not lie between": plan(stops=[(0, 0, 2)], shop=DURABLE),
    "too light: the wear is 0.00002,": plan(stops=[(0, 0, 2)], shop=DURABLE, wear=20),
    "before job 0, step 1: max_gap": plan(stops=[(0, 0, 2)], shop=DURABLE, wear=19, delay=2),
    "before job 0, step 1: overlap": plan(stops=[(1, 0, 5)], shop=DURABLE, wear=20),
    "time 0: .* not at 0.000003": plan(stops=[(1, 1, 6)], shop=DURABLE, wear=20, delay=3),
    "an m for each stop": plan(order="112"),
    "second pass comes before": plan(order="1221"),
    "job 1, step 1 on 'head': overlap": plan(order="1212"),
}


@pytest.mark.parametrize(
    "valid",
    [
        plan(),
        plan(order="1122"),
        plan(late(21)),
        plan(late(24), [(0, 20, 22)]),
        plan(late(31), [(0, 29, 31)], order="112m2"),
        plan(late(35), [(1, 30, 35)]),
        plan(late(22), mode="none"),
        plan(late(24), [(0, 21, 23)], shop=WEARING),
        plan(release=[0, 3]),
        plan(delay=5, release=[5, 0], lower_bound=30),
        plan(delay=5, now=5),
        plan(shop=DURABLE, wear=3),
        plan(stops=[(0, 0, 2)], shop=DURABLE, wear=19),
        plan(stops=[(1, 0, 5)], shop=DURABLE, wear=20, delay=2, order="m1122"),
    ],
)
def test_a_plan_on_the_edge_of_a_rule_passes(valid):
    """These lie one microsecond inside the rules that the next test breaks."""
    assert check_plan(valid) is None


@pytest.mark.parametrize("rule", BROKEN)
def test_a_broken_rule_is_named(rule):
    """The message names the one rule that was broken."""
    with pytest.raises(InvalidPlanError, match=rule):
        check_plan(BROKEN[rule])
