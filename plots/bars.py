"""Draw a chart's tracks with Matplotlib: their bars, signs and names."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ..shop.basics.labels import label
from . import legend, palette
from .chart import SHOWN_JOBS, Chart, Track
from .deterioration import FULL
from .rows import MAX_BARS
from .tracks import Edges

MARGINS, LETTER, LINE = 1.7, 0.066, 0.095
"""In inches: what lies beside a panel, and a letter's width and height on a bar."""
MARKERS = dict(
    zip(
        palette.ACTIONS + palette.RELEASE + palette.DOT + palette.DUE + palette.FLAWS,
        "vDs^oP*X>.dvX",
        strict=True,
    )
)
_FONT, _MAX_MARKS = 7.5, 150


def width(axes: Axes) -> float:
    """Return about how many inches wide a panel will be."""
    return axes.figure.bbox.width / axes.figure.dpi - MARGINS


def draw_track(axes: Axes, chart: Chart, track: Track) -> None:
    """Draw a track's bars or signs."""
    if track.level:
        times, (top, bottom) = chart.across(track.level.line[0]), track.edges
        heights = bottom - (track.level.line[1] / FULL).clip(max=1.15) * track.height
        axes.fill_between(times, bottom, heights, color=palette.COUNT, alpha=0.75, linewidth=0)
        axes.axhline(top, color=palette.COUNT, linewidth=0.6, linestyle=(0, (4, 3)), zorder=1)
    if track.style in ("stop", "service"):
        _draw_maintenance(axes, chart, track)
    elif track.style in ("release", "due", "flaw"):
        _draw_signs(axes, chart, track)
    elif track.style in ("closed", "down"):
        axes.add_collection(_bars(chart, track, track.edges, linewidth=0, zorder=0.2), False)
    else:
        axes.add_collection(_bars(chart, track, track.edges), autolim=False)


def _sides(chart: Chart, track: Track) -> NDArray[np.float64]:
    """Agg cannot draw a corner that lies millions of pixels away."""
    return chart.across(np.array([track.row.start, track.row.end]).clip(chart.start, chart.end))


def _bars(chart: Chart, track: Track, edges: Edges, **look: Any) -> PolyCollection:
    (left, right), (top, bottom) = _sides(chart, track), edges
    places = np.column_stack([left, left, right, right])
    corners = np.dstack([places, np.broadcast_to([top, bottom, bottom, top], places.shape)])
    faces = to_rgba_array(chart.colours(track.style))[track.row.kind]
    # Snapping to pixels would make equal bars unequal, and drop the thinnest.
    bars = PolyCollection(list(corners), facecolors=faces, snap=False, edgecolor="white")
    # An edge parts bars that touch, but would hide thin ones. Those get an edge of their own
    # colour, or a short operation in a long plan would fade to nothing.
    widths = right - left
    is_thin = (widths < 1 / 2000) & (track.style != "setup")
    bars.set_linewidth(np.where(widths > 1 / 250, 0.4, 0.3 * is_thin).tolist() or 0)
    bars.set_edgecolor(np.where(widths[:, None] > 1 / 250, 1.0, faces).tolist())
    bars.set(**look)
    return bars


def _draw_maintenance(axes: Axes, chart: Chart, track: Track) -> None:
    """Draw each kind, the heaviest on top, with a shadow across the machine."""
    for kind in np.unique(track.row.kind).tolist():
        row = track.row.pick(track.row.kind == kind)
        own = track._replace(row=row.within(chart.start, chart.end, MAX_BARS, chart.layout.folds))
        colour, sign = chart.colours(track.style)[kind], legend.sign(track.style, kind)
        axes.add_collection(_bars(chart, own, own.across, alpha=0.18, linewidth=0), False)
        axes.add_collection(_bars(chart, own, own.edges, edgecolor=colour, linewidth=0.5), False)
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


def marks(sign: str, colour: str, places: NDArray[np.float64], height: float) -> Line2D:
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
    row, colours, (left, right) = track.row, chart.colours(track.style), _sides(chart, track)
    room, letters = (right - left) * width(axes), int(track.height * row_inches / LETTER)
    texts = []
    for bar in np.flatnonzero(room > 1.2 * LETTER):
        name, level = chart.job_name(row.number[bar]), int(room[bar] / LETTER - 0.2)
        if len(name) <= level or level >= max(letters, 7):
            texts.append((bar, label(name, level), 0))
        elif room[bar] > LINE and (len(name) <= letters or letters >= 7):
            texts.append((bar, label(name, letters), 90))
    if track.style == "job" and 2 * len(texts) < len(room):
        return
    for bar, name, angle in texts:
        text = axes.text((left[bar] + right[bar]) / 2, track.middle, name, rotation=angle)
        text.set(ha="center", va="center" if angle else "center_baseline", fontsize=_FONT)
        text.set(color=palette.ink_on(colours[row.kind[bar]]), in_layout=False)


def _name_orders(axes: Axes, chart: Chart, track: Track) -> None:
    """Each text may run on past its bar, up to the next. The last moves left to stay in sight."""
    lefts, letter, taken = _sides(chart, track)[0], 0.9 * LETTER / width(axes), 0.0
    limits = np.r_[lefts[1:], 1]
    for bar in np.flatnonzero((limits - lefts > letter) | (limits == 1)):
        name, verdict = chart.order_texts(track.row.number[bar])
        for words in (f"{name}: {verdict}" if verdict else name, name):
            length = letter * (len(words) + 1)
            if taken <= (left := min(lefts[bar], 1 - length)) <= limits[bar] - length:
                place, side = (
                    (left + letter / 2, "left") if left == lefts[bar] else (0.998, "right")
                )
                text = axes.text(place, track.middle, words, fontsize=_FONT, zorder=5)
                text.set(ha=side, va="center_baseline", in_layout=False)
                text.set_color(palette.NOW if verdict.endswith("late") else palette.INK)
                taken = left + length
                break


def join_passes(axes: Axes, chart: Chart) -> None:
    """Join the passes of each job that is in the loop during the window."""
    plan, step, shop = chart.plan, chart.shop.reentrant, chart.shop
    comes_back = shop.passes[plan.problem.jobs] == 2
    is_shown = (plan.starts[:, step] <= chart.end) & (plan.starts[:, step + 1] >= chart.start)
    if not 0 < len(jobs := np.flatnonzero(comes_back & is_shown)) <= 2 * SHOWN_JOBS:
        return
    types, passes, (first, second) = plan.problem.jobs[jobs], slice(step, step + 2), chart.passes
    middles = chart.across(plan.starts[jobs, passes] + shop.processing[types, passes] / 2)
    ends = np.broadcast_to([first.edges[1], second.edges[0]], middles.shape)
    colours = to_rgba_array(chart.colours("job"))[types]
    lines = LineCollection(list(np.dstack([middles, ends])), colors=colours, linewidths=0.5)
    axes.add_collection(lines, autolim=False)
