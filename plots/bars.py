"""Draw a chart's tracks with Matplotlib: their bars, signs and names."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from ..shop.basics.arrays import Floats
from ..shop.basics.labels import label
from . import legend, palette
from .chart import Chart
from .deterioration import FULL
from .rows import MAX_BARS
from .tracks import Edges, Track
from .window import SHOWN_JOBS

MARGINS, LETTER, LINE = 1.7, 0.066, 0.095
"""In inches: what lies beside a panel, and a letter's width and height on a bar."""
MARKERS = {
    **dict(zip(palette.ACTIONS, "vDs^oP*X", strict=True)),
    **dict(zip(palette.FLAWS, "vX", strict=True)),
    palette.RELEASE: ">",
    palette.DOT: ".",
    palette.DUE: "d",
}
"""Matplotlib's marker for each of the palette's signs."""
_FONT_SIZE = 7.5
_MAX_MARKS = 150
"""More stops of one kind than this get no signs."""
_LEAST_LETTERS = 7
"""A name is cut to fit its bar only if this many letters are left."""


def width(axes: Axes) -> float:
    """Return about how many inches wide a panel will be."""
    return axes.figure.bbox.width / axes.figure.dpi - MARGINS


def draw_track(axes: Axes, chart: Chart, track: Track) -> None:
    """Draw a track's bars or signs."""
    if track.level:
        times, counts = track.level.line
        top, bottom = track.edges
        heights = bottom - (counts / FULL).clip(max=1.15) * track.height
        axes.fill_between(
            chart.across(times), bottom, heights, color=palette.COUNT, alpha=0.75, linewidth=0
        )
        axes.axhline(top, color=palette.COUNT, linewidth=0.6, linestyle=(0, (4, 3)), zorder=1)
    if track.style in ("stop", "service"):
        _draw_maintenance(axes, chart, track)
    elif track.style in ("release", "due", "flaw"):
        _draw_signs(axes, chart, track)
    elif track.style in ("closed", "down"):
        axes.add_collection(
            _bars(chart, track, track.edges, linewidth=0, zorder=0.2), autolim=False
        )
    else:
        axes.add_collection(_bars(chart, track, track.edges), autolim=False)


def _sides(chart: Chart, track: Track) -> Floats:
    """Return where the bars start and end across the panel, as [2, bar].

    They are cut to the window, since Matplotlib cannot draw a corner millions of pixels away.
    """
    return chart.across(np.array([track.row.start, track.row.end]).clip(chart.start, chart.end))


def _bars(chart: Chart, track: Track, edges: Edges, **look: Any) -> PolyCollection:
    left, right = _sides(chart, track)
    top, bottom = edges
    places = np.column_stack([left, left, right, right])
    corners = np.dstack([places, np.broadcast_to([top, bottom, bottom, top], places.shape)])
    faces = to_rgba_array(chart.colours(track.style))[track.row.kind]
    # Snapping to pixels would make equal bars unequal, and drop the thinnest.
    bars = PolyCollection(list(corners), facecolors=faces, snap=False, edgecolor="white")
    # An edge parts bars that touch, but would hide thin ones. Those get an edge of their own
    # colour, or a short operation in a long plan would fade to nothing.
    widths = right - left
    is_wide = widths > 1 / 250
    is_thin = (widths < 1 / 2000) & (track.style != "setup")
    bars.set_linewidth(np.select([is_wide, is_thin], [0.4, 0.3], 0).tolist() or 0)
    white = (1.0, 1.0, 1.0, 1.0)
    bars.set_edgecolor(np.where(is_wide[:, None], white, faces).tolist())
    bars.set(**look)
    return bars


def _draw_maintenance(axes: Axes, chart: Chart, track: Track) -> None:
    """Draw each kind, the heaviest on top, with a shadow across the machine."""
    for kind in np.unique(track.row.kind).tolist():
        row = track.row.pick(track.row.kind == kind)
        own = track._replace(row=row.within(chart.start, chart.end, MAX_BARS, chart.layout.folds))
        colour, sign = chart.colours(track.style)[kind], legend.sign(track.style, kind)
        axes.add_collection(_bars(chart, own, own.across, alpha=0.18, linewidth=0), autolim=False)
        axes.add_collection(
            _bars(chart, own, own.edges, edgecolor=colour, linewidth=0.5), autolim=False
        )
        if sign and len(row.start) <= _MAX_MARKS:
            axes.add_line(marks(sign, colour, _sides(chart, own).mean(0), own.middle))


def _draw_signs(axes: Axes, chart: Chart, track: Track) -> None:
    places = chart.across(track.row.start)
    for kind in np.unique(track.row.kind).tolist():
        sign, colour = legend.sign(track.style, kind), chart.colours(track.style)[kind]
        axes.add_line(marks(sign, colour, places[track.row.kind == kind], track.middle))
    if track.style == "release" and len(places) <= _MAX_MARKS // 5:
        bottom = chart.layout.depth
        axes.vlines(places, track.middle, bottom, palette.INK, "dotted", linewidth=0.7, zorder=0.9)


def marks(sign: str, colour: str, places: Floats, height: float) -> Line2D:
    """Return a sign at each place."""
    line = Line2D(places, np.full(len(places), height), ls="", marker=MARKERS[sign], zorder=4)
    line.set(ms=6.5 if sign == palette.DUE else 8, mfc=colour, mec="white", mew=0.9)
    line.set(clip_on=False, in_layout=False)
    return line


def name_bars(axes: Axes, chart: Chart, track: Track, row_inches: float) -> None:
    """Write each job's name on its bar, level or else upright, if most of them fit."""
    if track.style == "order" and chart.layout.orders.has_due.any():
        _name_orders(axes, chart, track)
        return
    row, colours = track.row, chart.colours(track.style)
    left, right = _sides(chart, track)
    bar_inches = (right - left) * width(axes)
    upright_letters = int(track.height * row_inches / LETTER)
    texts = []
    for bar in np.flatnonzero(bar_inches > 1.2 * LETTER):
        name = chart.job_name(row.number[bar])
        level_letters = int(bar_inches[bar] / LETTER - 0.2)
        if len(name) <= level_letters or level_letters >= max(upright_letters, _LEAST_LETTERS):
            texts.append((bar, label(name, level_letters), 0))
        elif bar_inches[bar] > LINE and upright_letters >= min(len(name), _LEAST_LETTERS):
            texts.append((bar, label(name, upright_letters), 90))
    if track.style == "job" and 2 * len(texts) < len(bar_inches):
        return
    for bar, name, angle in texts:
        text = axes.text((left[bar] + right[bar]) / 2, track.middle, name, rotation=angle)
        text.set(ha="center", va="center" if angle else "center_baseline", fontsize=_FONT_SIZE)
        text.set(color=palette.ink_on(colours[row.kind[bar]]), in_layout=False)


def _name_orders(axes: Axes, chart: Chart, track: Track) -> None:
    """Write each order's name, and its due date and lateness too if there is room.

    A text may run on past its bar, up to the next. The last moves left to stay in sight.
    """
    lefts, _ = _sides(chart, track)
    limits = np.r_[lefts[1:], 1]
    letter = 0.9 * LETTER / width(axes)
    taken_up_to = 0.0
    for bar in np.flatnonzero((limits - lefts > letter) | (limits == 1)):
        name, verdict = chart.order_texts(track.row.number[bar])
        for words in (f"{name}: {verdict}" if verdict else name, name):
            length = letter * (len(words) + 1)
            left = min(lefts[bar], 1 - length)
            if not taken_up_to <= left <= limits[bar] - length:
                continue
            if left == lefts[bar]:
                text = axes.text(left + letter / 2, track.middle, words, ha="left")
            else:
                text = axes.text(0.998, track.middle, words, ha="right")
            text.set(va="center_baseline", fontsize=_FONT_SIZE, zorder=5, in_layout=False)
            text.set_color(palette.NOW if verdict.endswith("late") else palette.INK)
            taken_up_to = left + length
            break


def join_passes(axes: Axes, chart: Chart) -> None:
    """Join the passes of each job that is in the loop during the window, unless they are many."""
    table, step = chart.plan.operation_table, chart.shop.reentrant
    is_shown = (table.starts[:, step] <= chart.end) & (table.starts[:, step + 1] >= chart.start)
    jobs = np.flatnonzero(table.exists[:, step] & is_shown)
    if not 0 < len(jobs) <= 2 * SHOWN_JOBS:
        return
    passes = slice(step, step + 2)
    middles = chart.across((table.starts[jobs, passes] + table.end(jobs, passes)) / 2)
    upper, lower = chart.passes
    heights = np.broadcast_to([upper.edges[1], lower.edges[0]], middles.shape)
    colours = to_rgba_array(chart.colours("job"))[chart.plan.problem.jobs[jobs]]
    lines = LineCollection(list(np.dstack([middles, heights])), colors=colours, linewidths=0.5)
    axes.add_collection(lines, autolim=False)
