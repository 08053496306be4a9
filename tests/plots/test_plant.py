"""Charts of shops with shifts, services and one-pass types, and of stops and due dates."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from loopshop.plots import picture
from loopshop.plots.axis import time_axis
from loopshop.plots.chart import make_chart
from loopshop.plots.deterioration import FULL
from loopshop.plots.figures import new_figure
from loopshop.plots.gantt import save_gantt
from loopshop.plots.rendering import render_ansi
from loopshop.shop import JobType, Problem, Shift, Shop
from loopshop.shop.basics.quantities import DAY, HOUR, MINUTE
from loopshop.shop.parts.services import ONE
from loopshop.shop.plans.builder import build_plan
from support.views import at, factory_plans, line_plan, spray_plan

ALL = 0, "inf"


def bars(chart, style):
    rows = [track.row for track in chart.tracks if track.style == style]
    return [list(zip(row.start.tolist(), row.end.tolist(), strict=True)) for row in rows]


def axis(chart):
    return time_axis(chart.start, chart.end, chart.clock, 10, chart.layout.folds)


def test_closed_time_stops_and_setups():
    """A setup lies in open time, as late as it can: round lunch, or on the evening before."""
    chart = make_chart(spray_plan(), ALL)
    assert (
        bars(chart, "closed") == [[(at("12:00"), at("12:30")), (at("16:00"), at("08:00", 1))]] * 2
    )
    assert bars(chart, "down") == [[(at("08:30", 1), at("10:00", 1))]]
    assert bars(chart, "setup")[1:] == [
        [(at("15:35"), at("16:00"))],
        [(at("11:50"), at("12:00")), (at("12:30"), at("12:45"))],
    ]
    assert [row.number.tolist() for row in chart.steps[1:]] == [[0, 1, 4], [0, 1, 2, 3, 4]]


def test_counts_and_wear_follow_maintenance_and_readings():
    """A reading sets them at its time."""
    plan = spray_plan()

    def values(readings):
        chart = make_chart(replace(plan, problem=plan.problem.replace(readings=readings)), ALL)
        (count,) = (track.level for track in chart.tracks if track.style == "service")
        wear = chart.gauges[0].traces[0].dots[1] // ONE
        return (3 * count.passes[1] / FULL).round().tolist(), wear.tolist()

    assert values([]) == ([0, 1, 2, 0, 1], [0, 1, 2, 3, 4, 4, 0, 1])
    readings = [(at("14:00"), "belt", 2 * ONE), (at("11:25"), None, 0)]
    assert values(readings) == ([0, 1, 2, 0, 2], [0, 1, 0, 1, 2, 2, 0, 1])


def test_a_night_is_folded_away():
    """The morning has a tick with its weekday. Lunch and a stop keep their width."""
    chart = make_chart(spray_plan(), ALL)
    assert chart.layout.folds.spans.tolist() == [[at("16:00"), at("08:00", 1)]]
    assert np.diff(chart.across(chart.layout.folds.spans)).item() < 0.05
    assert axis(chart).ticks[at("08:00", 1)] == "Tue 08:00\n2027-03-02"
    assert not any(at("16:00") < time < at("08:00", 1) for time in axis(chart).ticks)
    assert "23:00" in axis(make_chart(spray_plan(), ("22:00", "2:00"))).ticks.values()


def test_an_empty_line_is_folded_but_a_long_operation_is_not(running_plan):
    """A kiln's days are its work."""
    chart = make_chart(line_plan([0, DAY], release=[0, DAY]))
    assert chart.layout.folds.spans.tolist() == [[30 * MINUTE, DAY]]
    assert "OEE 3.4%" in chart.figures
    assert len(make_chart(running_plan).layout.folds.spans) == 0


def test_work_at_night_is_not_folded_away():
    """Only the rest of the night is."""
    kind = JobType("die", [8 * HOUR], [], [], passes=1)
    shifts = [Shift("Mon-Fri", ["08:00-16:00"])]
    shop = Shop("s", ["furnace"], None, [kind], shifts=shifts, unattended=["furnace"])
    plan = build_plan(Problem(shop, [0, 0], start="2027-03-01 15:00"), [[0, 0], [17 * HOUR] * 2])
    assert make_chart(plan).layout.folds.spans.tolist() == [[8 * HOUR, 17 * HOUR]]


def test_a_weekend_among_many_narrow_folds_has_its_length(tmp_path):
    """The longer fold wins where the texts would touch."""
    starts = np.r_[np.arange(30), np.arange(32, 60)] * DAY
    save_gantt(line_plan(starts, release=starts), tmp_path / "plan.svg", ALL)
    assert "71 h 30 min" in (tmp_path / "plan.svg").read_text()


@pytest.mark.parametrize("count", [24, 200])
def test_a_due_mark_lies_by_its_own_order(count):
    """Few orders have a row each, and all their marks. Many keep those that are plainly theirs."""
    due = np.random.default_rng(0).integers(1, count - 1, count) * HOUR
    tracks = make_chart(line_plan(np.arange(count) * HOUR, due=due), ALL).tracks
    orders, dues = ([one.row for one in tracks if one.style == style] for style in ("order", "due"))
    marked = sum(len(marks.start) for marks in dues)
    assert (len(orders), marked == count) == ((24, True) if count == 24 else (12, False))
    assert marked > 0
    for row, marks in zip(orders, dues, strict=True):
        owners = (row.start.searchsorted(marks.start, "right") - 1).clip(0)
        assert row.number[owners].tolist() == marks.number.tolist()


def test_the_next_days_chart_starts_now_if_the_line_is_empty():
    """Otherwise some of the past shows what is under way."""
    plan = line_plan([0, HOUR, DAY, DAY + HOUR])
    assert make_chart(replace(plan, now=DAY)).start == DAY
    assert make_chart(replace(plan, now=DAY + MINUTE)).start < DAY


def test_a_job_that_waited_overnight_does_not_bring_the_night_into_the_chart():
    """Nor does a picture keep rows for orders that are done."""
    plan = spray_plan()
    chart = make_chart(replace(plan, now=at("09:55", 1)))
    assert chart.start == at("09:55", 1) > plan.starts[-1, 0]
    assert [len(bars(one, "order")) for one in (chart, chart.cropped())] == [2, 1]
    assert not bars(chart.cropped(), "release")


def test_a_week_of_a_few_hundred_jobs_is_shown_whole():
    """Cutting it would save too little."""
    plan = line_plan(np.arange(5) * HOUR)
    assert [make_chart(plan, max_jobs=jobs).is_partial for jobs in (2, 3)] == [True, False]


def test_the_legend_stays_within_the_picture():
    """Capitals are wide."""
    plan = spray_plan()
    types = [replace(kind, name="W" * 12 + kind.name) for kind in plan.problem.shop.types]
    shop = replace(plan.problem.shop, types=types)
    chart = make_chart(replace(plan, problem=plan.problem.replace(shop=shop)))
    with new_figure(picture.inches(chart)) as figure:
        picture.draw(figure, chart)
        assert 0.6 < figure.legends[0].get_window_extent().width / figure.bbox.width <= 1


def test_a_change_of_the_clocks():
    """The window is the one asked for, and the ticks skip or repeat as the wall's clock does."""
    plan, zone = line_plan(np.arange(5) * HOUR), ZoneInfo("Europe/Berlin")
    spring = datetime(2027, 3, 28, 0, 30, tzinfo=zone)
    chart = make_chart(plan, ("03:30", "04:05"), start=spring)
    assert (chart.start, chart.period) == (2 * HOUR, "2027-03-28 03:30 to 04:05")
    title, ticks = axis(make_chart(plan, start=spring))
    assert title == "clock time (UTC+01:00, then UTC+02:00)"
    assert list(ticks.values())[2:5] == ["01:30", "03:00\nUTC+02:00", "03:30"]
    ticks = axis(make_chart(plan, start=datetime(2027, 10, 31, 0, 30, tzinfo=zone))).ticks
    assert list(ticks.values())[3:7] == ["02:00", "02:30", "02:00\nUTC+01:00", "02:30"]


def test_a_bare_number_in_a_window_is_pointed_out(caplog):
    """Where there is a clock, "11.30" may mean half past eleven."""
    make_chart(spray_plan(), ("11.30", "13:00"))
    assert "11.30 is read as seconds" in caplog.text


def test_the_picture_names_due_dates_and_services(tmp_path):
    """An order on rows that are not neighbours has one bar."""
    chart = make_chart(spray_plan(), ALL)
    assert bars(chart, "order") == [[(at("11:20"), at("12:55"))], [(0, at("10:10", 1))]]
    assert bars(chart, "late") == [[], [(at("09:00", 1), at("10:10", 1))]]
    save_gantt(spray_plan(), tmp_path / "plan.svg", ALL)
    assert {
        *("A: due Tue 2027-03-02 09:00, 1 h 10 min late", "B: due Mon 2027-03-01, on time"),
        *("belt, every 3", "booth, last pass", "16 h", "closed", "down", "time to spare"),
        "job that waited too long",
    } <= set(map(str.strip, ElementTree.parse(tmp_path / "plan.svg").getroot().itertext()))


def test_any_shops_chart_agrees_with_its_rules():
    """A machine does one thing at a time, sets up while it is open, and is served in time."""
    seen = set()
    for plan in factory_plans():
        chart, shop, calendar = make_chart(plan, ALL), plan.problem.shop, plan.problem.calendar
        assert len(chart.steps) == len(shop.machines) + shop.has_loop
        assert sum(len(row.start) for row in chart.steps) == len(plan.operations)
        assert render_ansi(plan).count("|\n") >= len(chart.steps)
        places = sorted({track.across for track in chart.tracks if track.style == "job"})
        for work, place in zip(chart.layout.machines, places, strict=True):
            own = [t for t in chart.tracks if t.across == place and t.style != "closed"]
            drawn = sorted(bar for t in own for bar in zip(t.row.start, t.row.end, strict=True))
            assert all(end <= start for (_, end), (start, _) in pairwise(drawn))
            _, starts, ends = work.setup_parts
            assert calendar.open_time(work.machine, starts, ends).sum() == work.setup.sum()
            assert (ends - starts).sum() == work.setup.sum()
            assert all(t.level.passes[1].max() < FULL for t in own if t.level)
        seen |= {track.style for track in chart.tracks if len(track.row.start)}
        seen |= {"no loop"} if not shop.has_loop else set()
    assert {"closed", "service", "setup", "stop", "no loop"} <= seen
