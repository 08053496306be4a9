"""Draw a chart with Matplotlib: the machines, the curves under them, and a strip of the whole.

Each panel runs from 0 to 1, as `Chart.across` counts.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.textpath import text_to_path

from ..shop.basics.labels import label
from ..shop.views.wall import hours
from . import bars, legend
from .axis import time_axis
from .chart import Chart
from .gauges import Gauge
from .palette import FOLD, FOLDED, INK, LINE, NOW, SHADE, THIN_BAR
from .rows import MAX_BARS

_WIDTH, _CURVES, _STRIP, _TICK = 14.0, 1.7, 0.5, 1.25  # inches
_TITLE = 120  # points times letters in an inch
_MAX_LETTERS = 16
_LEGEND, _HANDLE = 10, 1.1  # its font in points, and the length of a sign in that
_HATCH: dict[str, Any] = {"hatch": "////", "facecolor": "none", "linewidth": 0}


def inches(chart: Chart) -> tuple[float, float]:
    """Return the width and height that suit a chart."""
    parts = (_CURVES + 0.1) * len(chart.gauges) + (_STRIP + 0.45) * chart.is_partial
    return _WIDTH, _machine_inches(chart) + parts + 1.3 + 0.2 * bool(chart.clock)


def draw(figure: Figure, chart: Chart) -> None:
    """Draw the chart into an empty figure."""
    heights = [_machine_inches(chart), *[_CURVES] * len(chart.gauges)]
    heights += [_STRIP] * chart.is_partial
    panels = list(figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0])
    if chart.is_partial:
        _draw_strip(panels.pop(), chart)
    for axes in panels:
        _draw_time(axes, chart, is_labelled=axes is panels[-1])
        axes.grid(axis="x")
    _draw_title(panels[0], chart)
    squeeze = min(figure.get_figheight() / inches(chart)[1], 1)
    _draw_machines(panels[0], chart, squeeze * heights[0] / chart.layout.depth)
    for axes, gauge in zip(panels[1:], chart.gauges, strict=True):
        _draw_gauge(axes, chart, gauge)
    _draw_legend(figure, chart)


def _machine_inches(chart: Chart) -> float:
    """Rows grow until the names that must stand upright on a bar fit."""
    letters = [0]
    for row in chart.steps:
        room = (chart.across(row.end) - chart.across(row.start)) * (_WIDTH - bars.MARGINS)
        fitting = np.flatnonzero(room > bars.LINE)
        for bar in fitting if 2 * len(fitting) >= len(room) else ():
            count = min(len(chart.job_name(row.number[bar])), _MAX_LETTERS)
            letters += [count] * int(count * bars.LETTER > room[bar])
    row_inches = max(0.45, (max(letters) + 0.5) * bars.LETTER / chart.passes[0].height)
    return min(row_inches * chart.layout.depth, 16)


def _draw_title(axes: Axes, chart: Chart) -> None:
    room = _TITLE * (axes.figure.bbox.width / axes.figure.dpi - bars.MARGINS)
    title = f"{label(chart.shop.name)}  ·  {chart.caption}"
    if room / len(title) < 9:
        title = title.replace("  ·  showing ", "\nshowing ")
    axes.set_title(title, fontsize=min(11, room / max(map(len, title.splitlines()))))


def _draw_time(axes: Axes, chart: Chart, is_labelled: bool) -> None:
    most, folds = max(2, int(axes.figure.bbox.width / axes.figure.dpi / _TICK)), chart.layout.folds
    axis = time_axis(chart.start, chart.end, chart.clock, most, folds)
    axes.set_xticks(chart.across(list(axis.ticks)), list(axis.ticks.values()))
    axes.set_xlim(0, 1)
    axes.tick_params(axis="x", labelbottom=is_labelled)
    axes.set_xlabel(axis.title * is_labelled)
    if len(nights := chart.across(folds.within(chart.start, chart.end))):
        spans, place = [(left, right - left) for left, right in nights], axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=place, edgecolor=FOLD + "60", zorder=3, **_HATCH)
    if chart.plan.now and chart.start <= chart.plan.now <= chart.end:
        line = axes.axvline(float(chart.across(chart.plan.now)), color=NOW, linewidth=1.3)
        line.set(zorder=4, in_layout=False, clip_on=False)


def _draw_machines(axes: Axes, chart: Chart, row_inches: float) -> None:
    depth = chart.layout.depth
    axes.axhspan(*chart.shaded, color=SHADE, linewidth=0, zorder=0)
    for track in chart.tracks:
        bars.draw_track(axes, chart, track)
        if track.style in ("job", "order") and row_inches > 2 * bars.LINE:
            bars.name_bars(axes, chart, track, row_inches)
    bars.join_passes(axes, chart)
    _name_folds(axes, chart)
    if chart.plan.now and chart.start <= chart.plan.now <= chart.end:
        text = axes.text(float(chart.across(chart.plan.now)), depth, "now", ha="center", va="top")
        text.set(color="white", fontsize=8, bbox={"color": NOW, "pad": 1.2}, va="bottom")
        text.set(zorder=6, in_layout=False)
    titled = [track for track in chart.tracks if track.title]
    titled = titled[
        :: 1 + len(titled) // (int(4.2 * axes.figure.bbox.height / axes.figure.dpi) + 1)
    ]
    axes.set_yticks([track.middle for track in titled], [track.title for track in titled])
    for track, text in zip(titled, axes.get_yticklabels(), strict=True):
        if track.style == "service":
            text.set(fontsize=8.5, color=chart.colours("service")[0])
    axes.set_ylim(depth, 0)
    axes.tick_params(length=0)
    axes.spines["left"].set_visible(False)


def _name_folds(axes: Axes, chart: Chart) -> None:
    """Write each fold's length under it. Where the texts would touch, the longer fold wins."""
    folds, letter = (
        chart.layout.folds.within(chart.start, chart.end),
        bars.LETTER / bars.width(axes),
    )
    taken: list[tuple[float, float]] = []
    if chart.plan.now and chart.start <= chart.plan.now <= chart.end:
        taken.append((float(chart.across(chart.plan.now)), 2 * letter))
    for start, end in sorted(folds.tolist(), key=lambda fold: fold[0] - fold[1]):
        words = hours(end - start)
        half = letter * (len(words) + 1) / 2
        middle = float(chart.across([start, end]).mean().clip(half, 1 - half))
        if all(abs(middle - other) >= half + reach for other, reach in taken):
            taken.append((middle, half))
            text = axes.text(middle, chart.layout.depth - 0.08, words, ha="center", va="bottom")
            text.set(fontsize=7.5, zorder=5, in_layout=False, bbox={"color": "white", "pad": 0.4})


def _draw_gauge(axes: Axes, chart: Chart, gauge: Gauge) -> None:
    unit = gauge.unit
    for name, colour, low, high in gauge.bands:
        axes.axhspan(low / unit, high / unit, color=colour, alpha=0.12, linewidth=0, zorder=0)
        axes.axhline(low / unit, color=colour, linewidth=0.6, linestyle=(0, (4, 3)), zorder=1)
        if high - low > 0.06 * gauge.ceiling:
            place = axes.get_yaxis_transform()
            axes.text(1.005, (low + high) / 2 / unit, name, transform=place, va="center", size=9)
    for colour, line, dots, spread in reversed(gauge.traces):
        low_high = spread[1] / unit, spread[2] / unit
        axes.fill_between(chart.across(spread[0]), *low_high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(chart.across(line[0]), line[1] / unit, color=colour, linewidth=0.9)
        axes.plot(chart.across(dots[0]), dots[1] / unit, "o", color=colour, ms=2.2, zorder=3)
    axes.set_ylim(-0.03 * gauge.ceiling / unit, gauge.ceiling / unit)
    axes.set_ylabel(gauge.title)


def _draw_strip(axes: Axes, chart: Chart) -> None:
    """Draw the whole plan on the re-entrant machine, with a frame round the window."""
    whole = chart.whole(MAX_BARS // 2)
    _draw_time(axes, whole, is_labelled=True)
    unit = "" if chart.clock else axes.get_xlabel().removeprefix("time")
    for track in whole.strip:
        bars.draw_track(axes, whole, track)
    left, right = whole.across([chart.start, chart.end])
    frame = Rectangle((left, 0), right - left, 3, fill=False, zorder=5)
    frame.set(edgecolor=INK, linewidth=1.5, clip_on=False, in_layout=False)
    axes.add_patch(frame)
    axes.set(ylim=(3, 0), xlabel="", facecolor=SHADE)
    axes.set_yticks([1.5], [f"whole plan{unit}"])
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labelsize=8)
    axes.spines["left"].set_visible(False)


def _draw_legend(figure: Figure, chart: Chart) -> None:
    entries = legend.legend(chart)
    handles, texts = [_handle(entry) for entry in entries], [entry.text for entry in entries]
    font = FontProperties(size=_LEGEND)
    widths = np.array(
        [text_to_path.get_text_width_height_descent(x, font, False)[0] for x in texts]
    )
    widths += (_HANDLE + 0.8 + 2) * _LEGEND  # with Matplotlib's pads, in points
    room = 72 * figure.get_figwidth()
    for rows in range(1, len(entries) + 1):
        columns = -(-len(entries) // rows)
        if sum(map(max, np.array_split(widths, columns))) <= room:
            break
    figure.legend(
        handles, texts, loc="outside lower center", ncols=columns, handlelength=_HANDLE, prop=font
    )


def _handle(entry: legend.Entry) -> Artist:
    if entry.sign in bars.MARKERS:
        return bars.marks(entry.sign, entry.colour, np.zeros(0), 0)
    if entry.sign in (THIN_BAR, LINE):
        thickness = 4 if entry.sign == THIN_BAR else 1
        return Line2D([], [], color=entry.colour, linewidth=thickness, solid_capstyle="butt")
    if entry.sign == FOLDED:
        return Patch(edgecolor=entry.colour, **_HATCH)
    return Patch(color=entry.colour, visible=bool(entry.sign))
