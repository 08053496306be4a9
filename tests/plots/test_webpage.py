"""The page of one plan, in Chromium."""

from dataclasses import replace
from datetime import datetime, timedelta
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from loopshop.plots import webpage
from loopshop.plots.axis import time_axis
from loopshop.plots.chart import make_chart
from loopshop.plots.folds import Folds
from loopshop.plots.gantt import save_gantt
from loopshop.shop.basics.quantities import HOUR
from loopshop.shop.views.wall import Clock
from support.browser import MARKUP, chromium, opened, view
from support.views import at, spray_plan

# Where the next painting puts a time and a height among the machines.
PLACE = """([time, height]) => new Promise((done) => {
  const paint = paintMachines;
  window.paintMachines = (panel, ...rest) => {
    const box = panel.pen.canvas.getBoundingClientRect();
    done([box.x + panel.x(time), box.y + panel.y(height)]);
    (window.paintMachines = paint)(panel, ...rest);
  };
  const canvas = document.querySelector("canvas");
  for (const key of ["+", "-"]) canvas.dispatchEvent(new KeyboardEvent("keydown", { key }));
})"""
SPY = """() => {
  window.painted = { shapes: 0, texts: [] };
  const pen = CanvasRenderingContext2D.prototype;
  for (const name of ["fillRect", "lineTo", "arc", "fillText"]) {
    const own = pen[name];
    pen[name] = function (...values) {
      painted.shapes++;
      if (name === "fillText") painted.texts.push(values[0]);
      own.apply(this, values);
    };
  }
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def hover(page, time, height):
    page.mouse.move(*page.evaluate(PLACE, [float(time), height]))
    return page.locator(".tip").text_content() if page.locator(".tip").is_visible() else None


def painted(page, action):
    view(page.locator("#gantt"))
    page.evaluate("painted = { shapes: 0, texts: [] }")
    action()
    view(page.locator("#gantt"))
    return page.evaluate("painted")


def test_hovering_names_each_kind_of_bar(browser, running_plan, tmp_path):
    """Names stay text, and clock times do not depend on the reader's time zone."""
    names = [MARKUP, *running_plan.problem.names[1:]]
    plan = replace(running_plan, problem=running_plan.problem.replace(names=names))
    save_gantt(plan, tmp_path / "plan.html", start=(start := datetime(2026, 3, 2, 8)))
    tracks = {(t.style, t.row.label): t for t in make_chart(plan).tracks}

    def tip(style, place, bar):
        row, height = tracks[style, place][1:3]
        return hover(page, (row.start[bar] + row.end[bar]) / 2, height).split("\n")

    with opened(browser, tmp_path / "plan.html") as page:
        begin, end = (
            start + timedelta(microseconds=int(t[3, 2])) for t in (plan.starts, plan.ends)
        )
        times = f"{begin} to {end} (16 h)"
        assert tip("job", "kiln, pass 2", 3) == [
            "Lot D-2026, job 3",
            "basins on kiln, pass 2",
            times,
        ]
        assert tip("job", "forming", 0)[0] == f"{MARKUP}, job 0"
        assert tip("setup", "kiln, pass 1", 2)[0] == "setup for Lot D-2026, job 3"
        assert tip("stop", "maintenance", 0)[:2] == ["reline", "maintenance"]
        assert tip("release", "release", 1) == [
            "release of Lot E-2026, job 4",
            "2026-04-14 00:00:00",
        ]
        assert hover(page, 1300 * HOUR, tracks["job", "forming"].middle) is None
        assert page.title() == "kiln · Loopshop plan"
        page.evaluate(SPY)
        texts = painted(page, lambda: page.click("text=all"))["texts"]
        assert {"now", "Lot L-2026", "wear", "whole plan", "2026-04-17"} <= set(texts)


def test_a_page_with_a_folded_night(browser, tmp_path):
    """The pointer finds the bars after it, and the search finds an order on all its rows."""
    save_gantt(spray_plan(), tmp_path / "plan.html", (0, "inf"))
    heights = {t.style: t.middle for t in make_chart(spray_plan()).tracks}
    with opened(browser, tmp_path / "plan.html") as page:
        for style, time, text in (
            ("job", at("10:05", 1), "A, job 4\ndoor on booth, last pass\n2027-03-02 10:00:00"),
            ("service", at("11:28"), "belt\nservice on sand"),
            ("down", at("09:00", 1), "booth is down\n2027-03-02 08:30:00 to"),
            ("closed", at("12:15"), "booth is closed"),
            ("order", at("14:00"), "A\ndue Tue 2027-03-02 09:00, 1 h 10 min late"),
        ):
            assert hover(page, time, heights[style]).startswith(text)
        page.fill("input", "b")
        page.press("input", "Enter")
        assert view(page.locator("#gantt"))[1] < at("14:00")
        page.fill("input", "a")
        page.press("input", "Enter")
        assert view(page.locator("#gantt")) == [0, spray_plan().makespan]


def test_5000_jobs_zoom_and_move(browser, long_plan, tmp_path):
    """By wheel, drag, strip, keys and search. What is painted grows with pixels, not with jobs."""
    save_gantt(long_plan, tmp_path / "plan.html", (600, 900))
    assert (tmp_path / "plan.html").stat().st_size < 2_500_000
    with opened(browser, tmp_path / "plan.html") as page:
        chart, canvas = page.locator("#gantt"), page.locator("canvas")
        assert view(chart) == [600e6, 900e6]
        x, y = page.evaluate(PLACE, [700e6, 1])
        page.mouse.move(x, y)
        page.mouse.wheel(0, -300)
        page.wait_for_function("() => Number(gantt.dataset.from) > 600e6")
        start, end = view(chart)
        assert end - start < 200e6
        assert (700e6 - start) / (end - start) == pytest.approx(1 / 3, abs=0.01)
        page.mouse.down()
        page.mouse.move(x - 200, y)
        page.mouse.up()
        moved = view(chart)
        assert moved[0] - start == moved[1] - end > 0
        box = canvas.bounding_box()
        canvas.click(position={"x": box["width"] - 45, "y": box["height"] - 50})
        assert view(chart)[1] == long_plan.makespan

        page.evaluate(SPY)
        whole = painted(page, lambda: canvas.press("Home"))
        assert view(chart) == [0, long_plan.makespan]
        assert 5_000 < whole["shapes"] < 50 * box["width"]
        page.fill("input", "4321")
        near = painted(page, lambda: page.press("input", "Enter"))
        start, end = view(chart)
        assert start < long_plan.starts[4321, 0] < long_plan.ends[4321, -1] < end < start + 60e6
        assert near["texts"].count("WO-86") > 10
        page.fill("input", "wo-7")
        page.press("input", "Enter")
        start, end = view(chart)
        assert long_plan.starts[300, 0] < start < long_plan.starts[350, 0]
        assert long_plan.ends[399, -1] < end < long_plan.ends[450, -1]


def test_the_pages_axis_is_the_pictures(browser, running_plan, tmp_path):
    """At any zoom, with folded nights, and while the clocks change."""
    save_gantt(running_plan, tmp_path / "plan.html")
    rng, cases, zone = Random(0), [], ZoneInfo("Europe/Berlin")
    starts = [datetime(year, 3, 2, 8, 7) for year in (1950, 2026)]
    starts += [datetime(2027, month, 27, 8, 7, tzinfo=zone) for month in (3, 10)]
    clocks = [None, *(Clock.at(start, 2 * 10**14) for start in starts)]
    nights = Folds(np.array([[8, 23], [32, 47], [56, 119]]) * HOUR + 17, HOUR // 2)
    for _ in range(600):
        low, high = rng.choice([(1, 14), (9.5, 11.7)])
        start = int(10 ** rng.uniform(low, high)) * rng.randrange(2)
        end = start + int(10 ** rng.uniform(low, high))
        folds = rng.choice([Folds(), nights])
        cases.append((start, end, rng.choice(clocks), rng.randint(2, 12), folds))
    with opened(browser, tmp_path / "plan.html") as page:
        twin = page.evaluate(
            "(cases) => cases.map(([one, folds]) => timeAxis(...one, new Folds(folds), data.look))",
            [
                [[start, end, clock and clock._asdict(), most], folds.as_data()]
                for start, end, clock, most, folds in cases
            ],
        )
    assert [(one["title"], dict(one["ticks"])) for one in twin] == [time_axis(*c) for c in cases]


def test_a_run_of_thin_bars_shows_no_false_pause(browser, long_plan, tmp_path):
    """Each is just under a pixel wide, and they follow each other just over a pixel apart."""
    save_gantt(long_plan, tmp_path / "plan.html", (0, 10))
    paint = """() => {
      const pen = document.createElement("canvas").getContext("2d");
      const start = Array.from({ length: 200 }, (_, bar) => 106 * bar);
      const end = start.map((time) => time + 98);
      const track = { start, end, kind: start.map(() => 0), kinds: [{ colour: "#000" }] };
      const box = { left: 0, top: 0, width: 200, height: 1 };
      paintBars(new Panel(pen, box, [0, 20000], 1), track, [0, 1]);
      return Math.min(...pen.getImageData(0, 0, 200, 1).data.filter((_, at) => at % 4 === 3));
    }"""
    with opened(browser, tmp_path / "plan.html") as page:
        assert page.evaluate(paint) > 128


def test_a_page_that_cannot_hold_the_plan_says_so(long_plan, tmp_path, monkeypatch, caplog):
    """It holds the jobs from the window on, and its strip still shows all."""
    monkeypatch.setattr(webpage, "MAX_OPERATIONS", 400)
    save_gantt(long_plan, tmp_path / "plan.html", ("1 h", "2 h"))
    assert "holds only 1 h to 1 h" in caplog.text
    assert "holds only 1 h to 1 h" in (tmp_path / "plan.html").read_text("utf-8")
    data = webpage.chart_data(make_chart(long_plan, ("1 h", "2 h")), 100)
    assert len(data["tracks"][-1]["start"]) - 1 in (100, 101)
    assert len(data["strip"][-1]["start"]) - 1 == len(long_plan.maintenance)
