"""Summaries, sheets and charts of plans that have been through any events."""

import numpy as np

from loopshop import plan_changes, save_table, solve
from loopshop.plots.chart import make_chart
from loopshop.plots.webpage import gantt_page
from loopshop.shop.hours import spans
from loopshop.shop.views.orders import plan_orders
from support.net import draw_case, draw_events, each_seed


def late_orders(plan):
    orders = plan_orders(plan)
    return dict(zip(orders.names, (orders.lateness > 0).tolist(), strict=True))


def is_cut_off(old, plan):
    """Whether the one new stop falls in an operation that had begun. None unless there is one."""
    stops = set(plan.problem.down) - set(old.problem.down)
    if len(stops) != 1:
        return None
    ((machine, begin, _),) = stops
    own = (each for each in old.operations if each.machine == machine)
    return any(each.start < min(begin, plan.now) and each.end > begin for each in own)


@each_seed
def test_the_views_tell_what_a_replanning_did(seed, tmp_path):
    case = draw_case(seed, never=("reactive",))
    old = solve(case.problem, "earliest", case.mode)
    plan = solve(policy="earliest", after=old, **draw_events(old, f"{seed} views"))
    changes, before = plan_changes(old, plan), late_orders(old)
    is_newly_late = [late and not before.get(n, True) for n, late in late_orders(plan).items()]
    assert ("newly late" in changes) == any(is_newly_late)
    assert is_cut_off(old, plan) in (None, "redone" in changes)
    assert f"OEE          {plan.metrics.oee:.1%}" in plan.summary()
    chart = make_chart(plan, (0, "inf"))
    assert not len(spans.both(chart.layout.folds.spans, spans.covered(plan.starts, plan.ends)))
    for track in chart.tracks:
        assert (np.diff(track.row.start) >= 0).all()
        assert (track.row.end >= track.row.start).all()
    if seed % 10 == 0:  # Files take most of the time.
        save_table(plan, tmp_path / "plan.xlsx")
        assert "ganttChart" in gantt_page(chart)
