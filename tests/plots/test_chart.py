"""The chart's model, which the picture, the page and the report all draw."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import combinations, pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from loopshop.planning.solve import solve
from loopshop.plots.axis import time_axis
from loopshop.plots.chart import make_chart
from loopshop.plots.legend import legend
from loopshop.plots.palette import colours
from loopshop.plots.rows import BarRow, order_rows
from loopshop.shop import InputError, Problem
from loopshop.shop.basics.quantities import DAY, HOUR, MINUTE, SECOND
from loopshop.shop.views.orders import plan_orders
from loopshop.shop.views.wall import Clock
from support import printer
from support.shops import random_problem


def rows(chart, style):
    return [track.row for track in chart.tracks if track.style == style]


def test_a_window_keeps_only_its_bars(long_plan):
    """A long plan shows its first 300 jobs by default, and says so."""
    row = make_chart(long_plan, (100, 130)).steps[1]
    inside = (long_plan.ends[:, 1] >= 100e6) & (long_plan.starts[:, 1] <= 130e6)
    assert row.number.tolist() == inside.nonzero()[0].tolist() != []
    chart = make_chart(long_plan)
    assert (chart.start, chart.end) == (0, long_plan.ends[299, -1])
    assert "showing 0 to" in chart.caption
    for window in (("2 min", timedelta(minutes=3)), np.array([120, 180], np.float32)):
        assert make_chart(long_plan, window).period == "2 min to 3 min"


@pytest.mark.parametrize(
    ("window", "cause"),
    [
        ((1e8, 2e8), "outside the plan"),
        ((0, 3600), "runs from 3600000 to"),
        ((5, 5), "a later one"),
        ((float("nan"), 5), "a later one"),
        ((1, 2, 3), "two times"),
        ("12", "must be a list"),
        ({9, 5}, "has no order"),
        (("soon", 5), "'soon' is not"),
    ],
)
def test_a_bad_window_is_refused(running_plan, window, cause):
    """The message names the cause."""
    with pytest.raises(InputError, match=cause):
        make_chart(running_plan, window)


def test_a_long_plan_opens_on_its_now(long_plan):
    """What was done hours ago is of no use to an operator. Near the end, more of it is shown."""
    now = int(long_plan.starts[3000, -1])
    chart = make_chart(replace(long_plan, now=now))
    assert long_plan.starts[2900, -1] < chart.start < now < chart.end == long_plan.ends[3299, -1]
    chart = make_chart(replace(long_plan, now=long_plan.makespan))
    assert (chart.start, chart.end) == (long_plan.starts[-300, -1], long_plan.makespan)


def test_a_short_plan_opens_on_its_now_too(running_plan):
    """Yesterday's work and the night would leave no room for today's."""
    now = running_plan.makespan - HOUR
    chart = make_chart(replace(running_plan, now=now))
    assert (chart.start, chart.end) == (now - 3 * HOUR, now + HOUR)


def test_a_window_may_be_on_the_clock(long_plan):
    """As the command's may, given the start."""
    for window in (("8:02", "8:03"), (datetime(2027, 3, 1, 8, 2), "2027-03-01 08:03")):
        chart = make_chart(long_plan, window, start="2027-03-01 08:00")
        assert (chart.start, chart.end) == (120 * SECOND, 180 * SECOND)


def test_a_running_plant(running_plan):
    """The chart starts where the plan does, and the wear stands until the first stop ends."""
    chart = make_chart(running_plan)
    assert 990 * HOUR < chart.start < 1000 * HOUR
    assert not chart.is_partial
    (releases,) = rows(chart, "release")
    assert (releases.start.tolist(), releases.number.tolist()) == (
        [1000 * HOUR, 1024 * HOUR],
        [0, 4],
    )
    ((_, line, passes, _),), end = chart.gauges[0].traces, running_plan.maintenance[0].end
    assert line[:, :3].T.tolist() == [[0, 23e6], [end, 23e6], [end, 0]]
    assert passes[1, :3].tolist() == [0, 1e6, 2e6]
    assert chart.gauges[0].ceiling > 23e6


def test_starting_wear_counts_until_the_first_stop(running_plan):
    """Each pass adds its own to it."""
    problem = running_plan.problem.replace(wear=500_000)
    plan = replace(running_plan, problem=problem, maintenance=running_plan.maintenance[1:])
    wear = make_chart(plan).gauges[0].traces[0].dots[1].tolist()
    assert wear[:3] == [0.5e6, 1.5e6, 2.5e6]
    assert 0 in wear


def test_setups_and_curves_agree_with_the_rules():
    """On any shop a machine does one thing at a time, and no pass starts inside a band."""
    setups_seen = stops_seen = 0
    for seed in range(60):
        problem = random_problem(seed, safe=True, setups="triangle", actions=2, zeros=False)
        shop, plan = problem.shop, solve(problem, "mibhcs")
        chart = make_chart(plan)
        highest = max(trace.dots[1].max() for trace in chart.gauges[0].traces)
        assert 0 <= highest < shop.maintenance.actions[0].threshold
        for machine in range(len(shop.machines)):
            steps = [step for step in range(shop.steps) if shop.route[step] == machine]
            work = sorted(
                (plan.starts[j, s], s, t) for j, t in enumerate(problem.jobs) for s in steps
            )
            needed = sum(shop.setup_table(a, b)[s, t] for (_, a, s), (_, b, t) in pairwise(work))
            setups = [rows(chart, "setup")[step] for step in steps]
            assert sum((row.end - row.start).sum() for row in setups) == needed
            own = [*setups, *(chart.steps[s] for s in steps), *[chart.stops] * (len(steps) == 2)]
            bars = sorted(bar for row in own for bar in zip(row.start, row.end, strict=True))
            assert all(end <= start for (_, end), (start, _) in pairwise(bars))
            setups_seen += needed > 0
        stops_seen += len(plan.maintenance)
    assert min(setups_seen, stops_seen) > 30


def test_orders_get_a_bar_each(long_plan, running_plan):
    """Those that overlap lie in different rows. Jobs with names of their own are no orders."""
    evens, odds = order_rows(plan_orders(long_plan))
    assert (evens.number[:2].tolist(), odds.number[:2].tolist()) == ([0, 100], [50, 150])
    assert (odds.start[0], odds.end[0]) == (long_plan.starts[50, 0], long_plan.ends[99, -1])
    assert order_rows(plan_orders(running_plan)) == []


def test_merged_bars_keep_their_work_and_their_place():
    """None is moved across a pause."""
    starts = np.r_[np.arange(0, 1002, 2), np.arange(9000, 9998, 2)]
    row = BarRow("", starts, starts + 1, starts, starts).within(0, 10_000, 100)
    assert (len(row.start) <= 100, (row.end - row.start).sum()) == (True, 1000)
    assert (row.end - row.start)[row.start >= 9000].sum() == 499


def test_the_strip_holds_every_stop(long_plan):
    """Wherever the window is."""
    chart = make_chart(long_plan, (100, 130))
    stops = chart.whole(100).strip[-1].row
    assert len(chart.stops.start) < len(stops.start) == len(long_plan.maintenance)


@pytest.mark.parametrize(
    ("start", "end", "title", "second_tick"),
    [
        (0, 900, "time (µs)", "100"),
        (0, SECOND, "time (ms)", "100"),
        (100 * SECOND, 101 * SECOND, "time (s)", "100.1"),
        (0, 94 * SECOND, "time (s)", "10"),
        (0, 919 * SECOND, "time (min)", "2"),
        (0, 24_003 * SECOND, "time (h)", "1"),
        (0, 4_348_800 * SECOND, "time (d)", "10"),
        (40 * DAY, 40 * DAY + 100 * MINUTE, "time", "40 d 10 min"),
        (25 * HOUR + MINUTE, 25 * HOUR + 2 * MINUTE, "time", "1 d 1 h\n1 min 10 s"),
    ],
)
def test_the_axis_picks_its_unit(start, end, title, second_tick):
    """A kiln's 50 days are not counted in seconds."""
    axis = time_axis(start, end)
    assert (axis.title, list(axis.ticks.values())[1]) == (title, second_tick)


def test_clock_times(running_plan):
    """Ticks are round on the clock, each new day has its date, and summer time is followed."""
    axis = time_axis(0, 3 * HOUR, Clock.at(datetime(2026, 3, 2, 22, 20)), most=3)
    assert axis.ticks == {
        40 * MINUTE: "23:00\n2026-03-02",
        100 * MINUTE: "00:00\n2026-03-03",
        160 * MINUTE: "01:00",
    }
    winter = datetime(2026, 3, 2, 8, tzinfo=ZoneInfo("Europe/Amsterdam"))
    chart = make_chart(running_plan, ("1008 h", "1010 h"), start=winter)
    assert (chart.period, time_axis(chart.start, chart.end, chart.clock).title) == (
        "2026-04-13 09:00 to 11:00",
        "clock time (UTC+02:00)",
    )
    with pytest.raises(InputError, match="past the year 9999"):
        make_chart(running_plan, start="9999-12-01")


def lab(colour):
    """Return CIELAB, in which a distance of 2 can just be seen."""
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]
    x, y, z = np.cbrt(np.dot(to_xyz, linear))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_neighbouring_types_differ_at_a_glance():
    """However many there are. Among twenty, so do all."""
    assert min(np.linalg.norm(lab(a) - lab(b)) for a, b in pairwise(colours(100))) > 45
    assert min(np.linalg.norm(lab(a) - lab(b)) for a, b in combinations(colours(20), 2)) > 20


def test_the_legend_of_many_types_names_the_commonest():
    """It says that there are more."""
    shop = printer("0").shop
    types = [replace(shop.types[0], name=f"t{index}") for index in range(30)]
    problem = Problem(replace(shop, types=types, setups=()), [*range(30), 29])
    texts = [entry.text for entry in legend(make_chart(solve(problem, "mibhcs")))]
    assert texts[19:21] == ["t29", "and 10 rarer; colours repeat"]
