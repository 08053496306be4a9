"""A plan's figures in words, and what replanning changed."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from loopshop import solve
from loopshop.shop import plan_changes
from loopshop.shop.basics.clock import clock_time
from loopshop.shop.basics.quantities import DAY, HOUR, MINUTE
from loopshop.shop.hours import spans
from loopshop.shop.views.wall import Clock, exactly
from support.views import at, line_plan, spray_plan


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_running_plant():
    """The plan's own start, its stop, services, orders and overdue job.

    The booth can work on released jobs for 85 min on Monday and 40 on Tuesday, and does for 70.
    """
    metrics = spray_plan().metrics
    assert lines(spray_plan().summary()) == [
        "finish 2027-03-02 10:10:00",
        "orders 1 of 1 open order late, by 1 h 10 min",
        "A ends Tue 2027-03-02 10:10 due Tue 2027-03-02 09:00, 1 h 10 min late; "
        "check 1 job after a long wait",
        "finished 1 order by Tue 2027-03-02 08:30",
        "long wait A (job 3 of 3, door) takes 1 h 35 min from booth, pass 1 to booth, last pass; "
        "the limit is 30 min",
        "replanned at Tue 2027-03-02 08:30",
        "down booth: Tue 2027-03-02 08:30 to 10:00 (1 h 30 min)",
        "start 2027-03-01 11:00:00",
        "duration 23 h 10 min",
        "makespan 83400 s",
        "working time 6 h 40 min, in which booth is open",
        "bottleneck booth is busy for 56.0% of the 2 h 5 min in which it is open and work is "
        "released",
        "setups 20.0%, maintenance 12.0%, waiting 12.0%",
        f"OEE {metrics.oee:.1%} (availability {metrics.availability:.1%}, "
        f"performance {metrics.performance:.1%}, quality 100.0%)",
        "maintenance 1 action, 15 min",
        "clean: 1 time, 15 min",
        "services 1 service, 6 min",
        "belt on sand: 1 time, 6 min",
        "shop spray",
        "jobs 5, of which 4 finished",
        "mode predictive",
    ]


def test_an_idle_night_is_no_perfect_score():
    """It lowers the OEE. The load does not change with the night's length, but with a delay."""
    for night, oee in ((DAY, "3.4%"), (9 * DAY, "0.4%")):
        plan = line_plan([0, night], release=[0, night])
        assert f"OEE          {oee}" in plan.summary()
        assert "drill is busy for 66.7% of the 1 h in" in plan.summary()
    assert "busy for 33.3% of the 2 h" in line_plan([0, DAY + HOUR], release=[0, DAY]).summary()
    assert "OEE          100.0%" in line_plan([0, 20 * MINUTE]).summary()


def test_of_many_orders_the_latest_are_listed():
    """The rest are counted, and all count in the sums."""
    starts = np.arange(150) * HOUR
    due = starts + np.where(np.arange(150) < 148, HOUR, 0)
    text = lines(line_plan(starts, due=due, penalty=[3] * 150).summary())
    assert (
        "orders 2 of 150 orders late, by up to 30 min; 1 h in all; 3 h weighted by the penalties"
        in text
    )
    assert text[3] == "job 149 (plate) ends at 149 h 30 min due at 149 h, 30 min late"
    assert text[102] == "and 50 more"


def test_finished_orders_are_only_counted():
    """A late one is no longer among the late, and an old stop is counted too."""
    due, down = [MINUTE, 9 * DAY], [("saw", HOUR, 2 * HOUR)]
    plan = line_plan([0, 8 * DAY], names=["a", "b"], due=due, down=down, start="2027-03-01 08:00")
    assert lines(replace(plan, now=7 * DAY).summary())[:6] == [
        "finish 2027-03-09 08:30:00",
        "orders no open order is late",
        "b ends Tue 2027-03-09 08:30 due Wed 2027-03-10 08:00, on time",
        "finished 1 order by Mon 2027-03-08 08:00, of which 1 ended late",
        "replanned at Mon 2027-03-08 08:00",
        "down 1 earlier stop",
    ]


def test_the_clocks_change_during_a_plan():
    """The summary says so, and a time that the clock shows twice has its offset."""
    start = "2027-10-31 01:00 Europe/Berlin"
    text = line_plan([HOUR, 2 * HOUR], names=["a", "b"], due=[DAY] * 2, start=start).summary()
    assert "a  ends Sun 2027-10-31 02:30 UTC+02:00" in text
    assert "b  ends Sun 2027-10-31 02:30 UTC+01:00" in text
    assert text.endswith("the clocks go back from 03:00 to 02:00 on 2027-10-31.")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Lord_Howe", "Africa/Casablanca"])
def test_the_clock_shows_what_the_zone_does(zone):
    """Also a microsecond before each change, and before time 0, where a due date can lie."""
    start = datetime(2025, 1, 1, 8, tzinfo=ZoneInfo(zone))
    clock = Clock.at(start, 300 * DAY, -300 * DAY)
    assert len(clock.changes) >= 2
    for time in (change + step for change in clock.changes for step in (-DAY, -1, 0, HOUR)):
        assert " ".join(clock.read(time, 1)) == f"{clock_time(start, time):%Y-%m-%d %H:%M:%S.%f}"


def test_another_start_is_shown_but_does_not_move_the_shifts(caplog):
    """So it is pointed out. A start without a zone takes the plan's."""
    assert "2027-03-08 11:00" in spray_plan().summary("2027-03-08 11:00")
    assert "its own start, 2027-03-01T11:00" in caplog.text
    plan = line_plan([0], start="2027-03-01 08:00 Europe/Berlin")
    assert "2027-06-01 08:00:00+02:00" in plan.summary("2027-06-01 08:00")


def test_changes_know_orders_by_name():
    """The new list has a rush order, has lost some jobs, and is in another order."""
    starts, start = np.arange(6) * HOUR, "2027-03-01 08:00"
    old = line_plan(starts, names=list("ABBCDE"), start=start)
    new = line_plan(starts[:5], names=list("AREBC"), start=start)
    assert lines(plan_changes(old, new)) == [
        "added R ends Mon 2027-03-01 09:30",
        "cancelled B: 1 of its 2 jobs",
        "D: 1 job",
        "moved E ends 3 h earlier: from Mon 2027-03-01 13:30 to 10:30",
        "B ends 1 h later: from Mon 2027-03-01 10:30 to 11:30",
        "C ends 1 h later: from Mon 2027-03-01 11:30 to 12:30",
    ]
    assert lines(plan_changes(old, old)) == ["moved no order"]


def test_changes_name_each_order_that_is_newly_late():
    """But not one that was late before, nor one that moves and is still on time."""
    dues = {"A": MINUTE, "B": 2 * HOUR, "C": DAY, "Q": DAY}
    old, new = (
        line_plan(np.arange(len(names)) * HOUR, names=list(names), due=[dues[n] for n in names])
        for names in ("ABC", "QABC")
    )
    assert lines(plan_changes(old, new))[:2] == [
        "newly late B ends at 2 h 30 min; due at 2 h, 30 min late",
        "added Q ends at 30 min; due at 24 h, on time",
    ]


@pytest.mark.parametrize(("stop", "now"), [(25, 27), (25, 60), (25, 15)])
def test_changes_name_an_operation_that_a_stop_cuts_off(stop, now):
    """Whether the stop is reported at once, late or beforehand."""
    old = line_plan([0], names=["A"])
    down = [("drill", stop * MINUTE, (stop + 2) * MINUTE)]
    new = solve(None, "earliest", after=old, now=now * MINUTE, down=down)
    again = int(new.starts[0, -1] // MINUTE)
    assert again >= stop + 2
    assert lines(plan_changes(old, new))[0].startswith(
        f"redone A (job 1 of 1, plate) on drill, begun at 10 min, is cut off after "
        f"{min(stop, now) - 10} min and done again in full, from {exactly(again * MINUTE)} to"
    )


def test_an_operation_that_a_stop_only_delays_is_not_redone():
    old = line_plan([0], names=["A"])
    new = solve(None, "earliest", after=old, now=5 * MINUTE, down=[("drill", 5 * MINUTE, HOUR)])
    assert [line.split()[0] for line in lines(plan_changes(old, new))] == ["moved"]


def test_changes_match_unnamed_jobs():
    """Those that are added do not count as a change to the old ones."""
    old, new = line_plan([0, HOUR]), line_plan([0, 2 * HOUR, 3 * HOUR], release=[0, 0, HOUR])
    assert lines(plan_changes(old, new)) == [
        "added job 2 (plate) ends at 3 h 30 min",
        "moved 2 × plate ends 1 h later: from 1 h 30 min to 2 h 30 min",
    ]


def test_changes_name_maintenance_that_was_begun_and_dropped():
    """What had not begun is simply planned again."""
    old = spray_plan()
    bare = replace(old, maintenance=(), services=())
    assert "dropped" not in plan_changes(old, replace(bare, now=at("11:25")))
    assert lines(plan_changes(old, bare))[1:] == [
        "dropped clean on booth, begun at Tue 2027-03-02 08:00",
        "belt on sand, begun at Mon 2027-03-01 11:25",
    ]


def test_spans_agree_with_sets():
    """Union, intersection and complement, of random bars that overlap, touch or are empty."""
    rng = np.random.default_rng(0)

    def times(found):
        assert (np.diff(found.ravel()) > 0).all()
        return {time for start, end in found for time in range(start, end)}

    for _ in range(100):
        starts = rng.integers(0, 30, (2, rng.integers(6)))
        ends = starts + rng.integers(0, 8, starts.shape)
        one, other = map(spans.covered, starts, ends)
        assert times(one) == {
            t for a, b in zip(starts[0], ends[0], strict=True) for t in range(a, b)
        }
        assert times(spans.both(one, other)) == times(one) & times(other)
        assert times(spans.either(one, other)) == times(one) | times(other)
        assert times(spans.outside(one, 5, 25)) == set(range(5, 25)) - times(one)
