"""Draw a chart with Matplotlib: the machines, the curves under them, and a strip of the whole.

Each panel runs from 0 to 1, as `Chart.across` counts.
"""

from math import ceil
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

# Sizes in inches: the figure's width, the heights of two kinds of panel, and the room for a tick.
_WIDTH = 14.0
_CURVES = 1.7
_STRIP = 0.5
_TICK = 1.25
_LETTERS_PER_INCH_AT_ONE_POINT = 120
_ROW_TITLES_PER_INCH = 4.2
_MAX_LETTERS = 16
"""A row grows for at most this many letters of a name."""
_LEGEND_POINTS = 10
_SIGN_LENGTH = 1.1  # In the legend, as a multiple of its font size.
_HATCH: dict[str, Any] = {"hatch": "////", "facecolor": "none", "linewidth": 0}


def inches(chart: Chart) -> tuple[float, float]:
    """Return the width and height that suit a chart."""
    lower_panels = (_CURVES + 0.1) * len(chart.gauges)
    if chart.is_partial:
        lower_panels += _STRIP + 0.45
    height = _machine_inches(chart) + lower_panels + 1.3  # Title, axis and legend take 1.3.
    if chart.clock:
        height += 0.2  # Dates stand on a second line.
    return _WIDTH, height


def draw(figure: Figure, chart: Chart) -> None:
    """Draw the chart into an empty figure."""
    heights = [_machine_inches(chart)] + [_CURVES for _ in chart.gauges]
    if chart.is_partial:
        heights.append(_STRIP)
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
    """Return the machines' height. Rows grow until the names that stand upright on a bar fit."""
    upright_letters = 0
    for row in chart.steps:
        bar_inches = (chart.across(row.end) - chart.across(row.start)) * (_WIDTH - bars.MARGINS)
        wide_enough = np.flatnonzero(bar_inches > bars.LINE)
        if 2 * len(wide_enough) < len(bar_inches):
            continue  # This row gets no names.
        for bar in wide_enough:
            letters = min(len(chart.job_name(row.number[bar])), _MAX_LETTERS)
            if letters * bars.LETTER > bar_inches[bar]:
                upright_letters = max(upright_letters, letters)
    row_inches = max(0.45, (upright_letters + 0.5) * bars.LETTER / chart.passes[0].height)
    return min(row_inches * chart.layout.depth, 16)


def _draw_title(axes: Axes, chart: Chart) -> None:
    """Write the title in the largest font that fits. Under 9 points, it takes two lines."""
    room = _LETTERS_PER_INCH_AT_ONE_POINT * bars.width(axes)
    title = f"{label(chart.shop.name)}  ·  {chart.caption}"
    if room / len(title) < 9:
        title = title.replace("  ·  showing ", "\nshowing ")
    axes.set_title(title, fontsize=min(11, room / max(map(len, title.splitlines()))))


def _draw_time(axes: Axes, chart: Chart, *, is_labelled: bool) -> None:
    """Draw a panel's time axis, its folds, and the line at "now"."""
    folds = chart.layout.folds
    most = max(2, int(axes.figure.bbox.width / axes.figure.dpi / _TICK))
    axis = time_axis(chart.start, chart.end, chart.clock, most, folds)
    axes.set_xticks(chart.across(list(axis.ticks)), list(axis.ticks.values()))
    axes.set_xlim(0, 1)
    axes.tick_params(axis="x", labelbottom=is_labelled)
    axes.set_xlabel(axis.title if is_labelled else "")
    nights = chart.across(folds.within(chart.start, chart.end))
    if len(nights):
        spans = [(left, right - left) for left, right in nights]
        place = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=place, edgecolor=FOLD + "60", zorder=3, **_HATCH)
    if chart.shows_now:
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
    if chart.shows_now:
        text = axes.text(float(chart.across(chart.plan.now)), depth, "now", ha="center")
        text.set(color="white", fontsize=8, bbox={"color": NOW, "pad": 1.2}, va="bottom")
        text.set(zorder=6, in_layout=False)
    titled = [track for track in chart.tracks if track.title]
    most_titles = int(_ROW_TITLES_PER_INCH * axes.figure.bbox.height / axes.figure.dpi)
    stride = 1 + len(titled) // (most_titles + 1)
    titled = titled[::stride]
    axes.set_yticks([track.middle for track in titled], [track.title for track in titled])
    for track, text in zip(titled, axes.get_yticklabels(), strict=True):
        if track.style == "service":
            text.set(fontsize=8.5, color=chart.colours("service")[0])
    axes.set_ylim(depth, 0)
    axes.tick_params(length=0)
    axes.spines["left"].set_visible(False)


def _name_folds(axes: Axes, chart: Chart) -> None:
    """Write each fold's length under it. Where the texts would touch, the longer fold wins."""
    folds = chart.layout.folds.within(chart.start, chart.end)
    letter = bars.LETTER / bars.width(axes)
    taken: list[tuple[float, float]] = []  # The middle of each text, and half its width.
    if chart.shows_now:
        taken.append((float(chart.across(chart.plan.now)), 2 * letter))
    for start, end in sorted(folds.tolist(), key=lambda fold: fold[1] - fold[0], reverse=True):
        words = hours(end - start)
        half = letter * (len(words) + 1) / 2
        middle = float(chart.across([start, end]).mean().clip(half, 1 - half))
        if all(abs(middle - other) >= half + reach for other, reach in taken):
            taken.append((middle, half))
            text = axes.text(middle, chart.layout.depth - 0.08, words, ha="center", va="bottom")
            text.set(fontsize=7.5, zorder=5, in_layout=False, bbox={"color": "white", "pad": 0.4})


def _draw_gauge(axes: Axes, chart: Chart, gauge: Gauge) -> None:
    scale = gauge.scale
    for name, colour, low, high in gauge.bands:
        axes.axhspan(low / scale, high / scale, color=colour, alpha=0.12, linewidth=0, zorder=0)
        axes.axhline(low / scale, color=colour, linewidth=0.6, linestyle=(0, (4, 3)), zorder=1)
        if high - low > 0.06 * gauge.ceiling:
            place = axes.get_yaxis_transform()
            axes.text(1.005, (low + high) / 2 / scale, name, transform=place, va="center", size=9)
    for colour, line, dots, spread in reversed(gauge.traces):
        low_high = spread[1] / scale, spread[2] / scale
        axes.fill_between(chart.across(spread[0]), *low_high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(chart.across(line[0]), line[1] / scale, color=colour, linewidth=0.9)
        axes.plot(chart.across(dots[0]), dots[1] / scale, "o", color=colour, ms=2.2, zorder=3)
    axes.set_ylim(-0.03 * gauge.ceiling / scale, gauge.ceiling / scale)
    axes.set_ylabel(gauge.title)


def _draw_strip(axes: Axes, chart: Chart) -> None:
    """Draw the whole plan on the re-entrant machine, with a frame round the window."""
    whole = chart.whole(MAX_BARS // 2)
    _draw_time(axes, whole, is_labelled=True)
    time_unit = "" if chart.clock else axes.get_xlabel().removeprefix("time")
    for track in whole.strip:
        bars.draw_track(axes, whole, track)
    left, right = whole.across([chart.start, chart.end])
    frame = Rectangle((left, 0), right - left, 3, fill=False, zorder=5)
    frame.set(edgecolor=INK, linewidth=1.5, clip_on=False, in_layout=False)
    axes.add_patch(frame)
    axes.set(ylim=(3, 0), xlabel="", facecolor=SHADE)
    axes.set_yticks([1.5], [f"whole plan{time_unit}"])
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labelsize=8)
    axes.spines["left"].set_visible(False)


def _draw_legend(figure: Figure, chart: Chart) -> None:
    """Draw the legend in as few rows as fit the figure's width."""
    entries = legend.legend(chart)
    handles = [_handle(entry) for entry in entries]
    texts = [entry.text for entry in entries]
    font = FontProperties(size=_LEGEND_POINTS)
    sizes = [text_to_path.get_text_width_height_descent(text, font, ismath=False) for text in texts]
    # Widths are in points. Matplotlib leaves 0.8 font sizes after a sign, and 2 after a column.
    beside_text = (_SIGN_LENGTH + 0.8 + 2) * _LEGEND_POINTS
    widths = np.array([width + beside_text for width, _, _ in sizes])
    room = 72 * figure.get_figwidth()
    for rows in range(1, len(entries) + 1):
        columns = ceil(len(entries) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            break
    figure.legend(
        handles,
        texts,
        loc="outside lower center",
        ncols=columns,
        handlelength=_SIGN_LENGTH,
        prop=font,
    )


def _handle(entry: legend.LegendEntry) -> Artist:
    if entry.sign in bars.MARKERS:
        return bars.marks(entry.sign, entry.colour, np.zeros(0), 0)
    if entry.sign in (THIN_BAR, LINE):
        thickness = 4 if entry.sign == THIN_BAR else 1
        return Line2D([], [], color=entry.colour, linewidth=thickness, solid_capstyle="butt")
    if entry.sign == FOLDED:
        return Patch(edgecolor=entry.colour, **_HATCH)
    return Patch(color=entry.colour, visible=bool(entry.sign))
