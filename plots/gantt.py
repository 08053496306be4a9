"""A plan's Gantt chart: machines above, and lane ages or wear against their bands underneath."""

import os
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ..shop import Plan
from ..shop.labels import label
from ..shop.units import SECOND, format_seconds
from .chart import SHOWN_JOBS, Chart, Row, Window, make_chart
from .figures import new_figure, picture_format, pixels, save_figure
from .palette import INK, action_colours, type_colours, type_order

_WIDTH = 14.0  # inches
_BAR = 0.74  # of a row's height
_LOOP = 0.55  # rows between the two passes, where a line joins each job's
_MAX_LEGEND = 12
_MARKERS = "vDs^oP*X"


def save_gantt(plan: Plan, path: str | os.PathLike[str], window: Window | None = None) -> None:
    """Draw a plan into a PNG or SVG file.

    Args:
        plan: The plan.
        path: The file. Its suffix sets the format.
        window: The times to show, from and to, in seconds. Without one, a plan of more than
            300 jobs shows its first 300, and the title says so.

    Raises:
        InputError: The suffix or the window is wrong, or the file cannot be written.
    """
    picture_format(path)
    chart = make_chart(plan, window)
    with new_figure(_inches(chart)) as figure:
        _draw(figure, chart)
        save_figure(figure, path)


def gantt_image(
    plan: Plan, window: Window | None = None, size: tuple[int, int] | None = None
) -> NDArray[np.uint8]:
    """Return the picture of `save_gantt` as RGB [height, width, 3]. `size` is (width, height)."""
    chart = make_chart(plan, window)
    with new_figure((size[0] / 100, size[1] / 100) if size else _inches(chart), 100) as figure:
        _draw(figure, chart)
        return pixels(figure)


def _inches(chart: Chart) -> tuple[float, float]:
    return _WIDTH, min(1.7 + 0.45 * len(chart.steps), 16) + 2.3 * bool(chart.curves)


def _draw(figure: Figure, chart: Chart) -> None:
    if chart.curves:
        heights = [min(0.45 * len(chart.steps) + 0.7, 12), 1.8]
        machines, underneath = figure.subplots(2, sharex=True, height_ratios=heights)
        _draw_curves(underneath, chart)
    else:
        machines = underneath = figure.subplots()
    machines.set_xlim(chart.start / SECOND, chart.end / SECOND)
    machines.set_title(f"{label(chart.shop.name)}  ·  {chart.caption}")
    underneath.set_xlabel("time (s)")
    _draw_machines(machines, chart)
    _draw_legend(figure, machines, chart)


def _draw_machines(axes: Axes, chart: Chart) -> None:
    first, maintained = chart.shop.reentrant, bool(chart.curves)
    steps = np.arange(len(chart.steps))
    heights = steps + _LOOP * (steps > first) + maintained * (steps > first + 1)
    ticks = [(height, row.label) for height, row in zip(heights, chart.steps, strict=True)]
    top, bottom = heights[first] - 0.5, heights[first + 1] + 0.5 + maintained
    axes.axhspan(top, bottom, color="#f4f5f7", linewidth=0, zorder=0)
    if maintained:
        _draw_stops(axes, chart, top, bottom)
        ticks.insert(first + 2, (bottom - 0.5, chart.stops.label))
    colours = type_colours(chart.shop)
    for height, row in zip(heights, chart.steps, strict=True):
        axes.add_collection(_bars(row, colours, height - _BAR / 2, height + _BAR / 2))
        if len(chart.steps) <= 16:
            _number_jobs(axes, chart, row, height, colours)
    _join_passes(axes, chart, heights[first], colours)
    axes.set_ylim(ticks[-1][0] + 0.6, -0.6)
    room = int(3.5 * axes.figure.bbox.height / axes.figure.dpi)
    axes.set_yticks(*zip(*ticks[:: 1 + len(ticks) // room], strict=True))
    axes.tick_params(length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")


def _bars(
    row: Row, colours: Sequence[str], top: float, bottom: float, alpha: float = 1
) -> PolyCollection:
    times = np.column_stack([row.start, row.start, row.end, row.end]) / SECOND
    corners = np.dstack([times, np.broadcast_to([top, bottom, bottom, top], times.shape)])
    faces = [colours[kind] for kind in row.kind]
    # Snapping to pixels would make equal bars unequal, and drop the thinnest.
    bars = PolyCollection(list(corners), facecolors=faces, alpha=alpha, snap=False)
    # An edge parts bars that touch, but would hide thin ones.
    bars.set(edgecolor="white", linewidth=0.35 * (len(faces) <= 60))
    return bars


def _number_jobs(axes: Axes, chart: Chart, row: Row, height: float, colours: list[str]) -> None:
    """Write each job's number on its bar, if most of them fit."""
    digit = (chart.end - chart.start) / 170
    fits = row.end - row.start > digit * (len(str(row.number.max(initial=0))) + 0.2)
    if 2 * fits.sum() < len(fits):
        return
    for bar in np.flatnonzero(fits & (row.start >= chart.start) & (row.end <= chart.end)):
        is_dark = np.dot(to_rgb(colours[row.kind[bar]]), (0.3, 0.59, 0.11)) < 0.55
        middle = (row.start[bar] + row.end[bar]) / 2 / SECOND
        text = axes.text(middle, height, str(row.number[bar]), ha="center", va="center_baseline")
        text.set(color="white" if is_dark else INK, fontsize=7.5, in_layout=False)


def _join_passes(axes: Axes, chart: Chart, height: float, colours: list[str]) -> None:
    step = chart.shop.reentrant
    jobs = np.union1d(chart.steps[step].number, chart.steps[step + 1].number)
    if len(jobs) > 2 * SHOWN_JOBS:
        return
    types = chart.plan.problem.jobs[jobs]
    passes = slice(step, step + 2)
    middles = (chart.plan.starts[jobs, passes] + chart.shop.processing[types, passes] / 2) / SECOND
    ends = np.broadcast_to([height + _BAR / 2, height + 1 + _LOOP - _BAR / 2], middles.shape)
    lines = list(np.dstack([middles, ends]))
    axes.add_collection(LineCollection(lines, colors=[colours[t] for t in types], linewidths=0.5))


def _draw_stops(axes: Axes, chart: Chart, top: float, bottom: float) -> None:
    stops, colours, height = chart.stops, action_colours(chart.shop), bottom - 0.5
    axes.add_collection(_bars(stops, colours, top, bottom, alpha=0.2))
    axes.add_collection(_bars(stops, colours, height - _BAR / 2, height + _BAR / 2))
    # A marker finds the shortest stop, and names the action without relying on its grey.
    for action in np.unique(stops.kind).tolist():
        middles = (stops.start + stops.end)[stops.kind == action] / 2 / SECOND
        axes.add_line(_action_marker(action, colours, middles, np.full(len(middles), height)))


def _action_marker(
    action: int, colours: list[str], x: NDArray[np.float64], y: NDArray[np.float64]
) -> Line2D:
    marker = _MARKERS[action % len(_MARKERS)]
    return Line2D(x, y, ls="", marker=marker, ms=8, mfc=colours[action], mec="white", mew=0.9)


def _draw_curves(axes: Axes, chart: Chart) -> None:
    actions, ceiling = chart.shop.maintenance.actions, chart.ceiling
    tops = [action.threshold for action in actions[1:]] + [ceiling]
    for action, top, colour in zip(actions, tops, action_colours(chart.shop), strict=True):
        low, high = action.threshold / SECOND, min(top, ceiling) / SECOND
        if high > low:
            axes.axhspan(low, high, color=colour, alpha=0.14, linewidth=0, zorder=0)
            axes.axhline(low, color=colour, linewidth=0.6, linestyle=(0, (4, 3)), zorder=1)
        if high - low > 0.06 * ceiling / SECOND:
            place = axes.get_yaxis_transform()
            name = label(action.name, 16)
            axes.text(1.005, (low + high) / 2, name, transform=place, va="center", fontsize=9)
    for curve in reversed(chart.curves):
        colour = chart.curve_colour(curve)
        axes.plot(*curve.line / SECOND, color=colour, linewidth=0.9)
        axes.plot(*curve.passes / SECOND, "o", color=colour, markersize=2.4, zorder=3)
    axes.set_ylim(-0.03 * ceiling / SECOND, ceiling / SECOND)
    axes.set_ylabel(chart.quantity)
    axes.grid(axis="x")


def _draw_legend(figure: Figure, axes: Axes, chart: Chart) -> None:
    shop, colours = chart.shop, type_colours(chart.shop)
    entries: list[tuple[Artist, str]] = []
    if len(shop.types) <= _MAX_LEGEND:
        for job_type, colour in zip(shop.types, colours, strict=True):
            name = "type " * job_type.name.isdigit() + label(job_type.name, 20)
            entries.append((Patch(color=colour), name))
    else:
        _draw_type_scale(figure, axes, chart)
    actions, nowhere = shop.maintenance.actions, np.empty(0)
    used = np.unique(chart.stops.kind).tolist()[:_MAX_LEGEND]
    for index in range(len(actions)) if len(actions) <= len(_MARKERS) else used:
        name = f"{label(actions[index].name, 16)}, {format_seconds(actions[index].duration)} s"
        entries.append((_action_marker(index, action_colours(shop), nowhere, nowhere), name))
    if chart.curves:
        dot = Line2D([], [], ls="", marker="o", ms=3, color=INK)
        entries.append((dot, f"{chart.quantity.removesuffix(' (s)')} as a pass starts"))
    if entries:
        handles, names = zip(*entries, strict=True)
        widths = [len(name) + 6 for name in names]
        columns = len(names) if sum(widths) < 160 else 160 // max(widths)
        figure.legend(handles, names, loc="outside lower center", ncols=columns, handlelength=1.1)


def _draw_type_scale(figure: Figure, axes: Axes, chart: Chart) -> None:
    order, colours = type_order(chart.shop), type_colours(chart.shop)
    scale = ListedColormap([colours[index] for index in order])
    mapping = ScalarMappable(Normalize(-0.5, len(order) - 0.5), scale)
    bar = figure.colorbar(mapping, ax=axes, pad=0.01, fraction=0.03, label="type, by size")
    ranks = np.linspace(0, len(order) - 1, 5).round().astype(int).tolist()
    bar.set_ticks(ranks, labels=[label(chart.shop.types[order[r]].name, 14) for r in ranks])
