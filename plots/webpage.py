"""A chart as data for page/gantt.js, and the page that shows one."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..shop.basics.arrays import Ints
from ..shop.basics.labels import label
from . import axis, legend, palette
from .chart import Chart
from .deterioration import FULL
from .gauges import Gauge
from .offline import render_page
from .tracks import Style, Track
from .window import jobs_from

MAX_OPERATIONS = 400_000
"""What a page holds of a plan. That makes a file of about 40 MB at most."""
_STRIP_BARS = 1_500
_COLOURS = "INK", "GRID", "SHADE", "NOW", "FOLD", "COUNT"
_OF_JOBS = "job", "setup", "order", "release", "flaw"
"""The styles whose bars have a job as their number."""
_START_SCRIPT = 'ganttChart(document.getElementById("gantt"), data.chart, data.look);'


def gantt_page(chart: Chart) -> str:
    """Return a page that opens on the chart's window, and holds as much around it as it can."""
    jobs = max(1, MAX_OPERATIONS // chart.shop.steps)
    data = chart_data(chart, jobs)
    if data["note"]:
        logging.getLogger(__name__).warning(f"{data['note']} A window chooses another part.")
    template = Path(__file__).parent / "page" / "gantt.html"
    name = label(chart.shop.name, 60)
    return render_page(template, [_START_SCRIPT], {"chart": data, "look": look()}, name=name)


def look() -> dict[str, Any]:
    """Return the colours and tables that all charts in a page share."""
    return {
        **{name.lower(): getattr(palette, name) for name in _COLOURS},
        "full": FULL,
        "units": axis.UNITS,
        "steps": axis.STEPS,
        "leastUnits": axis.LEAST_UNITS,
    }


def chart_data(chart: Chart, jobs: int, with_curves: bool = True) -> dict[str, Any]:
    """Return a chart that opens on its window, and can be moved over about `jobs` jobs.

    If that is not the whole plan, a coarse strip of the whole comes with it.
    """
    held = chart.whole(most=None)
    if len(chart.plan.problem) > jobs:
        held = replace(held, start=chart.start, end=jobs_from(chart.plan, chart.start, jobs))
    whole = chart.whole(most=_STRIP_BARS)
    strip = whole.strip if held.is_partial else []
    return {
        "title": f"{label(chart.shop.name, 60)}  ·  {chart.figures}",
        "note": f"The page holds only {held.period} of the plan." if held.is_partial else "",
        "whole": [whole.start, whole.end],
        "held": [held.start, held.end],
        "view": [chart.start, min(chart.end, held.end)],
        "now": chart.plan.now,
        "clock": chart.clock._asdict() if chart.clock else None,
        "folds": chart.layout.folds.as_data(),
        "depth": chart.layout.depth,
        "shaded": held.shaded,
        "reentrant": chart.shop.reentrant,
        "tracks": list(map(_track, held.tracks)),
        "strip": list(map(_track, strip)) or None,
        "kinds": _kinds(chart, held.tracks + strip),
        "names": _names(held),
        "orders": _orders(held),
        "legend": legend.legend(held, with_curves=with_curves),
        "gauges": list(map(_gauge, held.gauges)) if with_curves else [],
    }


def _track(track: Track) -> dict[str, Any]:
    row = track.row
    return {
        "style": track.style,
        "title": track.title,
        "place": row.label,
        "edges": [round(edge, 3) for edge in track.edges],
        "across": [round(edge, 3) for edge in track.across],
        "level": _packed_points(track.level.line) if track.level else None,
        "start": _packed(row.start),
        "length": _packed(row.end - row.start),
        "kind": _packed(row.kind),
        "number": _packed(row.number),
    }


def _kinds(chart: Chart, tracks: list[Track]) -> dict[Style, dict[int, dict[str, str]]]:
    """Return the colours, name and sign of each kind of bar that occurs, by style."""
    used: dict[Style, set[int]] = {}
    for track in tracks:
        used.setdefault(track.style, set()).update(np.unique(track.row.kind).tolist())
    described = {}
    for style, kinds in used.items():
        colours = chart.colours(style)
        described[style] = {
            kind: _kind(chart, style, kind, colours[kind]) for kind in sorted(kinds)
        }
    return described


def _kind(chart: Chart, style: Style, kind: int, colour: str) -> dict[str, str]:
    name, sign = legend.kind_name(chart.shop, style, kind, 60), legend.sign(style, kind)
    return {"colour": colour, "ink": palette.ink_on(colour), "name": name, "sign": sign}


def _orders(chart: Chart) -> dict[int, tuple[str, str]] | None:
    """Return by its first job each order's name and verdict, if there are due dates."""
    if chart.plan.problem.due is None:
        return None
    rows = [track.row for track in chart.tracks if track.style in ("order", "late", "spare", "due")]
    return {job: chart.order_texts(job) for row in rows for job in row.number.tolist()}


def _names(chart: Chart) -> dict[str, Any] | None:
    """Return each run of jobs with one name, as its first job and that name."""
    names = chart.plan.problem.names
    if names is None:
        return None
    tracks = [track.row.number for track in chart.tracks if track.style in _OF_JOBS]
    jobs = np.unique(np.concatenate(tracks))
    texts = np.array(names, object)[jobs]
    is_new_name = np.ones(len(jobs), np.bool_)
    is_new_name[1:] = texts[1:] != texts[:-1]
    firsts = np.flatnonzero(is_new_name)
    return {"first": _packed(jobs[firsts]), "text": [label(text, 60) for text in texts[firsts]]}


def _gauge(gauge: Gauge) -> dict[str, Any]:
    return {
        "title": gauge.title,
        "unit": gauge.scale,
        "ceiling": gauge.ceiling,
        "bands": [band._asdict() for band in gauge.bands],
        "traces": [
            [colour, _packed_points(line), _packed_points(dots), _packed_points(spread)]
            for colour, line, dots, spread in reversed(gauge.traces)
        ],
    }


def _packed_points(points: Ints) -> list[list[int]]:
    return [_packed(coordinate) for coordinate in points]


def _packed(numbers: Ints) -> list[int]:
    """Return numbers in few digits: a common factor, and then their differences divided by it."""
    factor = int(np.gcd.reduce(numbers)) or 1
    return [factor, *np.diff(numbers // factor, prepend=0).tolist()]
