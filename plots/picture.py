"""Draw a chart with Matplotlib: the machines, the curves under them, and a strip of the whole."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ..shop.labels import label
from . import legend
from .axis import time_axis
from .chart import SHOWN_JOBS, Chart, Track
from .palette import INK, NOW, SHADE, ink_on
from .rows import MAX_BARS, Numbers

_WIDTH, _MARGINS, _CURVES, _STRIP, _TICK = 14.0, 1.7, 1.7, 0.5, 1.25  # inches
_FONT, _LETTER, _LINE = 7.5, 0.066, 0.095  # points, and a letter's width and height in inches
_MAX_MARKS, _MAX_LETTERS = 150, 16
_MARKERS = dict(zip(legend.ACTIONS + legend.RELEASE + legend.DOT, "vDs^oP*X>.", strict=True))


def inches(chart: Chart) -> tuple[float, float]:
    """Return the width and height that suit a chart."""
    parts = (_CURVES + 0.1) * bool(chart.curves) + (_STRIP + 0.45) * chart.is_partial
    return _WIDTH, _machine_inches(chart) + parts + 1.3 + 0.2 * bool(chart.clock)


def draw(figure: Figure, chart: Chart) -> None:
    """Draw the chart into an empty figure."""
    heights = [_machine_inches(chart), *[_CURVES] * bool(chart.curves)]
    heights += [_STRIP] * chart.is_partial
    panels = list(figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0])
    if chart.is_partial:
        _draw_strip(panels.pop(), chart)
    for axes in panels:
        _draw_time(axes, chart, is_labelled=axes is panels[-1])
        axes.grid(axis="x")
    title = f"{label(chart.shop.name)}  ·  {chart.caption}"
    panels[0].set_title(title, fontsize=min(11, 115 * figure.get_figwidth() / len(title)))
    squeeze = min(figure.get_figheight() / inches(chart)[1], 1)
    _draw_machines(panels[0], chart, squeeze * heights[0] / chart.depth)
    if chart.curves:
        _draw_curves(panels[1], chart)
    _draw_legend(figure, chart)


def _machine_inches(chart: Chart) -> float:
    """Rows grow until the names that must stand upright on a bar fit."""
    letters = [0]
    for row in chart.steps:
        room = (row.end - row.start) / (chart.end - chart.start) * (_WIDTH - _MARGINS)
        for bar in np.flatnonzero(room > _LINE):
            count = min(len(chart.job_name(row.number[bar])), _MAX_LETTERS)
            letters += [count] * int(count * _LETTER > room[bar])
    top, bottom = chart.passes[0].edges
    return min(max(0.45, (max(letters) + 0.5) * _LETTER / (bottom - top)) * chart.depth, 14)


def _draw_time(axes: Axes, chart: Chart, is_labelled: bool) -> None:
    most = max(2, int(axes.figure.bbox.width / axes.figure.dpi / _TICK))
    axis = time_axis(chart.start, chart.end, chart.clock, most)
    axes.set_xticks(list(axis.ticks), list(axis.ticks.values()))
    axes.set_xlim(chart.start, chart.end)
    axes.tick_params(axis="x", labelbottom=is_labelled)
    axes.set_xlabel(axis.title * is_labelled)
    if chart.plan.now:
        axes.axvline(chart.plan.now, color=NOW, linewidth=1.3, zorder=4, in_layout=False)


def _draw_machines(axes: Axes, chart: Chart, row_inches: float) -> None:
    axes.axhspan(*chart.shaded, color=SHADE, linewidth=0, zorder=0)
    for track in chart.tracks:
        if track.style == "stop":
            _draw_stops(axes, chart, track, chart.shaded)
        elif track.style == "release":
            _draw_releases(axes, chart, track)
        else:
            axes.add_collection(_bars(chart, track, track.edges), autolim=False)
        if track.style in ("job", "order") and row_inches > 2 * _LINE:
            _name_bars(axes, chart, track, row_inches)
    _join_passes(axes, chart)
    if chart.plan.now and chart.start <= chart.plan.now <= chart.end:
        text = axes.text(chart.plan.now, 0, "now", ha="center", va="top", zorder=5, in_layout=False)
        text.set(color="white", fontsize=8, bbox={"color": NOW, "pad": 1.2})
    ticks = [(track.middle, track.title) for track in chart.tracks if track.title]
    room = int(4.2 * axes.figure.bbox.height / axes.figure.dpi) + 1
    axes.set_yticks(*zip(*ticks[:: 1 + len(ticks) // room], strict=True))
    axes.set_ylim(chart.depth, 0)
    axes.tick_params(length=0)
    axes.spines["left"].set_visible(False)


def _bars(chart: Chart, track: Track, edges: tuple[float, float], **look: Any) -> PolyCollection:
    row, (top, bottom) = track.row, edges
    # Agg cannot draw a corner that lies millions of pixels away.
    times = np.column_stack([row.start, row.start, row.end, row.end]).clip(chart.start, chart.end)
    corners = np.dstack([times, np.broadcast_to([top, bottom, bottom, top], times.shape)])
    faces = to_rgba_array(chart.colours(track.style))[row.kind]
    # Snapping to pixels would make equal bars unequal, and drop the thinnest.
    bars = PolyCollection(list(corners), facecolors=faces, snap=False, edgecolor="white")
    # An edge parts bars that touch, but would hide thin ones. Those get an edge of their own
    # colour, or a short operation in a long plan would fade to nothing.
    widths = (row.end - row.start) / (chart.end - chart.start)
    is_thin = (widths < 1 / 2000) & (track.style != "setup")
    bars.set_linewidth(np.where(widths > 1 / 250, 0.4, 0.3 * is_thin).tolist() or 0)
    bars.set_edgecolor(np.where(widths[:, None] > 1 / 250, 1.0, faces).tolist())
    bars.set(**look)
    return bars


def _name_bars(axes: Axes, chart: Chart, track: Track, row_inches: float) -> None:
    """Write each job's name on its bar, level or else upright, if most of them fit."""
    row, colours = track.row, chart.colours(track.style)
    starts, ends = row.start.clip(chart.start), row.end.clip(max=chart.end)
    width = axes.figure.bbox.width / axes.figure.dpi
    room = (ends - starts) / (chart.end - chart.start) * (width - _MARGINS)
    letters = int((track.edges[1] - track.edges[0]) * row_inches / _LETTER)
    texts = []
    for bar in np.flatnonzero(room > 1.2 * _LETTER):
        name, level = chart.job_name(row.number[bar]), int(room[bar] / _LETTER - 0.2)
        if len(name) <= level or level >= max(letters, 7):
            texts.append((bar, label(name, level), 0))
        elif room[bar] > _LINE and (len(name) <= letters or letters >= 7):
            texts.append((bar, label(name, letters), 90))
    if track.style == "job" and 2 * len(texts) < len(room):
        return
    for bar, name, angle in texts:
        text = axes.text((starts[bar] + ends[bar]) / 2, track.middle, name, rotation=angle)
        text.set(ha="center", va="center" if angle else "center_baseline", fontsize=_FONT)
        text.set(color=ink_on(colours[row.kind[bar]]), in_layout=False)


def _join_passes(axes: Axes, chart: Chart) -> None:
    """Join the passes of each job that is in the loop during the window."""
    plan, step, (first, second) = chart.plan, chart.shop.reentrant, chart.passes
    jobs = np.flatnonzero(
        (plan.starts[:, step] <= chart.end) & (plan.starts[:, step + 1] >= chart.start)
    )
    if len(jobs) > 2 * SHOWN_JOBS:
        return
    types, passes = plan.problem.jobs[jobs], slice(step, step + 2)
    middles = plan.starts[jobs, passes] + chart.shop.processing[types, passes] / 2
    ends = np.broadcast_to([first.edges[1], second.edges[0]], middles.shape)
    colours = to_rgba_array(chart.colours("job"))[types]
    lines = LineCollection(list(np.dstack([middles, ends])), colors=colours, linewidths=0.5)
    axes.add_collection(lines, autolim=False)


def _draw_stops(axes: Axes, chart: Chart, track: Track, across: tuple[float, float]) -> None:
    """Draw each action's stops, the heaviest on top, with a shadow `across` the machine."""
    for action in np.unique(track.row.kind).tolist():
        row = track.row.pick(track.row.kind == action).within(chart.start, chart.end, MAX_BARS)
        stops, colour = track._replace(row=row), chart.colours("stop")[action]
        axes.add_collection(_bars(chart, stops, across, alpha=0.18, linewidth=0), autolim=False)
        bars = _bars(chart, stops, track.edges, edgecolor=colour, linewidth=0.5)
        axes.add_collection(bars, autolim=False)
        if len(row.start) <= _MAX_MARKS:
            middles = (row.start.clip(chart.start) + row.end.clip(max=chart.end)) // 2
            axes.add_line(_marks(legend.action_sign(action), colour, middles, track.middle))


def _draw_releases(axes: Axes, chart: Chart, track: Track) -> None:
    times = track.row.start
    axes.add_line(_marks(legend.RELEASE, INK, times, track.middle))
    if len(times) <= _MAX_MARKS // 5:
        axes.vlines(times, track.middle, chart.depth, INK, "dotted", linewidth=0.7, zorder=0.9)


def _marks(sign: str, colour: str, times: Numbers, height: float) -> Line2D:
    line = Line2D(times, np.full(len(times), height), ls="", marker=_MARKERS[sign], ms=8)
    line.set(mfc=colour, mec="white", mew=0.9, clip_on=False, in_layout=False)
    return line


def _draw_curves(axes: Axes, chart: Chart) -> None:
    unit = chart.curve_unit
    for name, colour, low, high in chart.bands:
        axes.axhspan(low / unit, high / unit, color=colour, alpha=0.12, linewidth=0, zorder=0)
        axes.axhline(low / unit, color=colour, linewidth=0.6, linestyle=(0, (4, 3)), zorder=1)
        if high - low > 0.06 * chart.ceiling:
            place = axes.get_yaxis_transform()
            axes.text(1.005, (low + high) / 2 / unit, name, transform=place, va="center", size=9)
    for curve in reversed(chart.curves):
        colour = chart.curve_colour(curve)
        axes.plot(curve.line[0], curve.line[1] / unit, color=colour, linewidth=0.9)
        axes.plot(curve.passes[0], curve.passes[1] / unit, "o", color=colour, ms=2.2, zorder=3)
    axes.set_ylim(-0.03 * chart.ceiling / unit, chart.ceiling / unit)
    axes.set_ylabel(chart.quantity)


def _draw_strip(axes: Axes, chart: Chart) -> None:
    """Draw the whole plan on the re-entrant machine, with a frame round the window."""
    whole = chart.whole(MAX_BARS // 2)
    _draw_time(axes, whole, is_labelled=True)
    unit = "" if chart.clock else axes.get_xlabel().removeprefix("time")
    *passes, stops = whole.strip
    for track in passes:
        axes.add_collection(_bars(whole, track, track.edges), autolim=False)
    _draw_stops(axes, whole, stops, (0, 3))
    frame = Rectangle((chart.start, 0), chart.end - chart.start, 3, fill=False, zorder=5)
    frame.set(edgecolor=INK, linewidth=1.5, clip_on=False, in_layout=False)
    axes.add_patch(frame)
    axes.set(ylim=(3, 0), xlabel="", facecolor=SHADE)
    axes.set_yticks([1.5], [f"whole plan{unit}"])
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labelsize=8)
    axes.spines["left"].set_visible(False)


def _draw_legend(figure: Figure, chart: Chart) -> None:
    entries = legend.legend(chart)
    widths = np.array([len(entry.text) + 6 for entry in entries])
    room, columns = 13 * figure.get_figwidth(), len(entries)  # in letters
    while columns > 1 and sum(map(max, np.array_split(widths, columns))) > room:
        columns -= 1
    handles, texts = [_handle(entry) for entry in entries], [entry.text for entry in entries]
    figure.legend(handles, texts, loc="outside lower center", ncols=columns, handlelength=1.1)


def _handle(entry: legend.Entry) -> Artist:
    if entry.sign in _MARKERS:
        return _marks(entry.sign, entry.colour, np.zeros(0, np.int64), 0)
    if entry.sign == legend.THIN_BAR:
        return Line2D([], [], color=entry.colour, linewidth=4, solid_capstyle="butt")
    return Patch(color=entry.colour, visible=bool(entry.sign))
