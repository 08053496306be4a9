"""Replanning with a sensor's readings."""

import json
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

from loopshop import (
    InputError,
    InvalidPlanError,
    Problem,
    check_plan,
    load_plan,
    load_shop,
    plan_changes,
    save_plan,
    solve,
)
from loopshop.plots.chart import make_chart
from loopshop.plots.webpage import gantt_page
from loopshop.shop.analysis.risk import safe_wear
from loopshop.shop.basics.quantities import MINUTE, SECOND
from loopshop.shop.plans.sensing import LifeLimit
from support import EXAMPLES, ROOT
from support.running import SEED_FACTOR
from support.sensed import BENT, booth_with, planned_lives, readings_of

BOOTH = load_shop("spray-booth")
SAFE = safe_wear(BOOTH, 0.05)
NOW = 20 * MINUTE
SLOW, FAST = 0.7, 1.5


@cache
def first_plan(shop=BOOTH):
    return solve(Problem(shop, ["door"] * 100, start="2027-03-01 08:00"), width=2)


@cache
def sensed_plan(rate, shop=BOOTH):
    old = first_plan(shop)
    return solve(after=old, width=2, now=NOW, sensor=readings_of(old, NOW, rate))


def first_action(plan):
    return plan.maintenance[0].start


@pytest.mark.parametrize("shop", [BOOTH, booth_with(curve=BENT)], ids=["straight", "bent"])
def test_a_slow_lifes_action_moves_later_and_a_fast_ones_earlier(shop):
    old, slow, fast = first_plan(shop), sensed_plan(SLOW, shop), sensed_plan(FAST, shop)
    assert first_action(fast) < first_action(old) < first_action(slow)
    assert fast.sensing.estimate.limit < SAFE < slow.sensing.estimate.limit
    assert "later: from" in plan_changes(old, slow).split("action ")[1].splitlines()[0]
    assert "earlier: from" in plan_changes(old, fast).split("action ")[1].splitlines()[0]
    for plan, rate in ((slow, SLOW), (fast, FAST)):
        estimate = plan.sensing.estimate
        assert estimate.wear == pytest.approx(rate * estimate.nominal, rel=0.25)
        assert f"the wear is probably {estimate.wear / SECOND:.3g}," in plan.summary()
        assert not plan.problem.readings


def test_readings_that_tell_nothing_leave_the_safe_wear():
    plan = solve(after=first_plan(), width=2, sensor=[(0, 0.0)])
    assert (plan.sensing.estimate.limit, plan.sensing.limits) == (SAFE, ())


def test_a_limit_may_lie_more_than_the_safe_wear_ahead():
    old = first_plan()
    plan = solve(after=old, width=2, sensor=readings_of(old, NOW, 0.4))
    estimate = plan.sensing.estimate
    assert estimate.limit - estimate.nominal > SAFE + 10 * SECOND
    passes = (plan.starts[:, 1:3] < first_action(plan)).sum()
    assert passes * SECOND > estimate.nominal + SAFE + 5 * SECOND


def test_the_checker_holds_only_this_life_to_its_limit():
    slow, fast = sensed_plan(SLOW), sensed_plan(FAST)
    with pytest.raises(InvalidPlanError, match=r"must be below 56\.672"):
        check_plan(replace(slow, sensing=None))
    with pytest.raises(InvalidPlanError, match=r"must be below 4\d"):
        check_plan(replace(first_plan(), now=NOW, sensing=fast.sensing))
    # The first life's limit does not excuse a second life that is longer than the safe wear.
    bold = solve(first_plan().problem, "earliest", risk=0.3)
    generous = replace(slow.sensing, readings=(), estimate=None, limits=(LifeLimit(0, 10**9),))
    with pytest.raises(InvalidPlanError, match=r"must be below 56\.672"):
        check_plan(replace(bold, risk=0.05, sensing=generous))


def test_a_file_keeps_the_readings_and_a_replanning_does_while_the_life_lasts(tmp_path):
    slow = sensed_plan(SLOW)
    save_plan(slow, path := tmp_path / "plan.json")
    assert json.loads(path.read_text())["format"] == 4
    assert load_plan(path).sensing == slow.sensing
    later = solve(Problem(BOOTH, [0] * 5), after=path, width=2, now=NOW + 5 * MINUTE)
    assert (later.sensing.readings, later.sensing.limits) == (
        slow.sensing.readings,
        slow.sensing.limits,
    )
    assert later.sensing.estimate.wear > slow.sensing.estimate.wear
    next_life = solve(after=later, width=2, now=later.maintenance[0].end + MINUTE)
    assert (next_life.sensing.readings, next_life.sensing.limits) == ((), slow.sensing.limits)
    assert "probably" not in next_life.summary()


def test_readings_may_come_in_parts_or_be_repeated():
    old = first_plan()
    readings = readings_of(old, NOW, SLOW)
    half = solve(after=old, width=2, now=NOW, sensor=readings[:10])
    for rest in (readings[10:], readings):
        whole = solve(after=half, width=2, now=NOW, sensor=rest)
        assert whole.sensing == sensed_plan(SLOW).sensing


def test_a_lower_risk_lowers_the_limit_and_a_new_tool_ends_it():
    slow = sensed_plan(SLOW)
    careful = solve(after=slow, width=2, now=NOW, risk=0.001)
    assert careful.sensing.estimate.limit < slow.sensing.estimate.limit
    assert solve(after=slow, width=2, now=NOW + 1, wear=0).sensing is None


def test_the_jobs_in_the_line_finish_unless_the_machine_is_probably_worn():
    old = first_plan()
    now = first_action(old) - 5 * MINUTE
    plans = {}
    for wear in (69, 79):
        exact = [(now - back, wear) for back in range(8)]
        plans[wear] = solve(after=old, width=2, sensor=exact)
    assert not plans[69].overdue
    assert 0.05 < plans[69].sensing.estimate.chance <= 0.5
    assert "check the work" in plans[69].summary()
    assert plans[79].overdue


def test_doubtful_readings_are_named_and_do_not_lengthen_the_life(caplog):
    old, good = first_plan(), sensed_plan(FAST).sensing
    readings = list(good.readings)

    def limit(sensor, warning):
        caplog.clear()
        plan = solve(after=old, policy="earliest", now=NOW, sensor=sensor)
        assert warning in caplog.text
        return plan.sensing.estimate.limit

    assert limit(readings[::-1], "out of order (entry 1)") == good.estimate.limit
    dead = [(NOW - 1, 0), (NOW, 0)]
    assert limit(readings + dead, "2 readings, from 0 at") == good.estimate.limit
    spike = (readings[10].time + 1, 150)
    assert limit(sorted([*readings, spike]), "150 at") == good.estimate.limit
    assert limit([*readings, (NOW, 150)], "believed unless") < good.estimate.limit


def test_a_lone_reading_of_no_wear_is_not_believed(caplog):
    plan = solve(after=first_plan(), policy="earliest", sensor=[(35 * MINUTE, 0)])
    assert "passed over" in caplog.text
    assert plan.sensing.estimate.limit == SAFE


def test_readings_from_before_the_last_action_are_passed_over(caplog):
    old = first_plan()
    now = old.maintenance[0].end + 5 * MINUTE
    plan = solve(after=old, policy="earliest", sensor=[(NOW, 25), (now, 6)])
    assert "25 at 2027-03-01 08:20:00 is from before the last action ended" in caplog.text
    assert (plan.now, plan.sensing.readings) == (now, ((now, 6),))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,reading\n08:10,900\n", "line 2: the reading 900 is absurd"),
        ("time,reading\n08:10,-50\n", "line 2: the reading -50 is absurd"),
        ("time,reading\n08:10,high\n", "line 2: the reading must be a number"),
        (
            "time,reading\n08:10,9\n08:40,30\n",
            "line 3: its time, 2027-03-01 08:40:00, is in the fu",
        ),
        ("time,reading\n46447.34,9\n", "look like a spreadsheet's numbers for days"),
        ("time,reading\nsoon,9\n", "line 2: the time"),
        ("time,reading\n,9\n", "line 2: the time is empty"),
        ("time,value\n08:10,9\n", "needs the columns time and reading, but has 'time', 'value'"),
        ("time,reading\n", "it has no readings"),
    ],
)
def test_a_bad_file_is_refused_and_the_plan_stays(cli, text, cause):
    save_plan(first_plan(), "plan.json")
    before = Path("plan.json").read_bytes()
    Path("s.csv").write_text(text)
    flags = "--after plan.json --now 08:20 --sensor s.csv --out plan.json"
    status, output = cli("schedule", *flags.split())
    assert status != 0
    assert "s.csv: " in output
    assert cause in output
    assert Path("plan.json").read_bytes() == before


@pytest.mark.parametrize(
    "text",
    [
        "time,reading\n600,9.5\n1200,20\n",
        "Booth 2\n\nReading (mm);Time (min)\n9,5;10\n20;20\n",
        "time,reading\n08:10,9.5\n08:15,n/a\n08:20:00,20\n",
        "time\treading\n2027-03-01 08:10\t9.5\n20 min\t20\n",
        "time (dd/mm);reading\n01.03.2027 08:10;9,5\n01/03/2027 08:20;20\n",
    ],
)
def test_a_file_may_be_written_in_many_ways(tmp_path, text):
    (path := tmp_path / "s.csv").write_text(text)
    plan = solve(after=first_plan(), policy="earliest", sensor=path)
    assert plan.sensing.readings == ((10 * MINUTE, 9.5), (20 * MINUTE, 20))


def test_a_workbook_may_hold_dates_times_and_lengths(tmp_path):
    book = Workbook()
    book.active.append(["time", "reading"])
    for minute, cell in (
        (5, timedelta(minutes=5)),
        (10, datetime(2027, 3, 1, 8, 10)),
        (15, time(8, 15)),
    ):
        book.active.append([cell, minute + 0.125])
    book.save(path := tmp_path / "s.xlsx")
    plan = solve(after=first_plan(), policy="earliest", sensor=path)
    assert plan.sensing.readings == tuple((each * MINUTE, each + 0.125) for each in (5, 10, 15))


def test_times_of_day_run_over_midnight():
    old = solve(Problem(BOOTH, [1] * 30, start="2027-03-01 23:45"), "earliest")
    for now in (None, "00:10"):
        plan = solve(after=old, policy="earliest", now=now, sensor=[("23:55", 9), ("00:05", 20)])
        assert [each.time for each in plan.sensing.readings] == [10 * MINUTE, 20 * MINUTE]


def test_what_cannot_heed_a_sensor_says_so():
    readings = [(MINUTE, 1)]
    with pytest.raises(InputError, match="needs a plan to continue"):
        solve(first_plan().problem, sensor=readings)
    with pytest.raises(InputError, match="after the old plan's end"):
        solve(after=first_plan(), sensor=[("2 d", 1)])
    for shop, mode, cause in (
        (load_shop("printer"), "predictive", "no uncertain wear"),
        (booth_with(sensor=None), "predictive", "has no sensor"),
        (BOOTH, "none", "has no maintenance"),
    ):
        with pytest.raises(InputError, match=cause):
            solve(after=solve(Problem(shop, [0, 0]), "earliest", mode), sensor=readings)


def test_the_chart_shows_the_readings_the_belief_and_the_forecast():
    plan = sensed_plan(SLOW)
    chart = make_chart(plan)
    belief, readings, forecast, _ = chart.gauges[0].traces
    assert np.allclose(readings.dots.T / [1, SECOND], plan.sensing.readings, atol=1e-5)
    assert belief.line[1, -1] == forecast.line[1, 0]
    assert forecast.line[0, -1] == first_action(plan)
    assert 60 * SECOND < forecast.spread[2, -1] < 82 * SECOND
    assert "forecast, 90%" in gantt_page(chart)


def test_replanning_with_readings_keeps_the_risk_and_saves_actions():
    """LOOPSHOP_TEST_SEEDS=100 takes 2,000 lives. Fewer get an allowance for chance."""
    lives = 20 * SEED_FACTOR
    sensed, blind = planned_lives(BOOTH, lives, every=16), planned_lives(BOOTH, lives, every=0)
    assert sensed.keeps(0.05), sensed
    assert blind.wear / sensed.wear <= 0.8, (blind, sensed)


def test_the_manuals_shop_holds_what_fit_prints(cli):
    _, printed = cli("fit", str(EXAMPLES / "nozzle-readings.csv"), "--limit", "1.5")
    values = [line for line in printed.splitlines() if " = " in line and line[0] != "#"]
    manual = (ROOT / "docs" / "sensors.md").read_text("utf-8").splitlines()
    assert len(values) == 5
    assert set(values) <= set(manual)
