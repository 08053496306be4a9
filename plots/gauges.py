"""Gauges: the panels of curves under a chart's machines, such as the wear, as plain data."""

from typing import NamedTuple

import numpy as np

from ..shop import Plan, Shop
from ..shop.basics.arrays import Ints
from ..shop.basics.labels import label
from ..shop.parts.sensor_curve import start_and_rise
from ..shop.parts.services import ONE
from ..shop.views.work import Work
from . import palette
from .axis import UNITS, unit_for
from .deterioration import curves, points_within
from .folds import Folds
from .hidden_wear import hidden_curves
from .sensed_wear import sensed_curves

NO_POINTS: Ints = np.zeros((2, 0), np.int64)


class Band(NamedTuple):
    """The values of a curve that call for one action."""

    name: str
    colour: str
    low: int
    high: int


class Trace(NamedTuple):
    """One colour's marks in a gauge. Each array is [(time, value), point], and its times rise.

    Attributes:
        colour: The colour of all its marks.
        line: The corners of a line.
        dots: Single values.
        spread: The corners of a shaded range, with two values each: its bottom and its top.
    """

    colour: str
    line: Ints = NO_POINTS
    dots: Ints = NO_POINTS
    spread: Ints = np.zeros((3, 0), np.int64)

    def within(self, start: int, end: int, most: int | None, folds: Folds) -> "Trace":
        """Keep what a window shows. A line gets a corner at each edge of a fold, where it bends."""
        line = points_within(self.line, start, end, most)
        dots = points_within(self.dots, start, end, most)
        spread = points_within(self.spread, start, end, most)
        if line.size:
            edges = folds.within(line[0, 0], line[0, -1]).ravel()
            edges = edges[~np.isin(edges, line[0])]
            times, values = line
            corners = [edges, np.interp(edges, times, values)]
            line = np.insert(line, times.searchsorted(edges), corners, axis=1)
        return Trace(self.colour, line, dots[:, (start <= dots[0]) & (dots[0] <= end)], spread)


class Gauge(NamedTuple):
    """A panel.

    Attributes:
        title: What it measures, with the time unit if it has one.
        scale: The value that counts as 1 on its axis.
        ceiling: The top of that axis.
        bands: Ranges of values that are shaded.
        traces: The first is drawn on top.
        legend: The sign, colour and text of each entry that it adds to the chart's legend.
    """

    title: str
    scale: int
    ceiling: int
    bands: list[Band]
    traces: list[Trace]
    legend: list[tuple[str, str, str]]


def gauges(plan: Plan, work: Work, window: tuple[int, int]) -> list[Gauge]:
    """Return a plan's panels, given the re-entrant machine's work. `window` sets their scales."""
    if plan.history is not None:
        return [_hidden_gauge(plan, work)]
    if plan.sensing is not None and plan.sensing.readings:
        return [_sensed_gauge(plan, work)]
    return [_policy_gauge(plan, work, window)] if plan.problem.shop.maintenance.actions else []


def action_bands(shop: Shop, ceiling: int) -> list[Band]:
    """Return the actions' bands that reach under the ceiling."""
    actions = shop.maintenance.actions
    tops = [action.threshold for action in actions[1:]] + [ceiling]
    return [
        Band(label(action.name, 16), colour, action.threshold, min(top, ceiling))
        for action, top, colour in zip(actions, tops, palette.action_colours(shop), strict=True)
        if action.threshold < ceiling
    ]


def _policy_gauge(plan: Plan, work: Work, window: tuple[int, int]) -> Gauge:
    """Return the panel of lane ages or wear. A lane that no job needs may age past its top."""
    shop = plan.problem.shop
    shown = [curve.within(*window, most=None) for curve in curves(plan, work)]
    thresholds = [action.threshold for action in shop.maintenance.actions]
    top = max(curve.line[1].max(initial=0) for curve in shown)
    if not shop.maintenance.wears:
        top = max(min(top, thresholds[-1]), *(curve.passes[1].max(initial=0) for curve in shown))
    ceiling = int(1.2 * max(top, thresholds[0])) + 1
    if shop.maintenance.wears:
        what = title = "wear"
        scale = ONE
    else:
        what = "lane age"
        title = f"{what} ({unit_for(ceiling)})"
        scale = UNITS[unit_for(ceiling)]
    return Gauge(
        title,
        scale,
        ceiling,
        action_bands(shop, ceiling),
        [Trace(_colour(shop, size), line, passes) for size, line, passes in shown],
        [(palette.DOT, palette.INK, f"{what} as a pass starts")],
    )


def _hidden_gauge(plan: Plan, work: Work) -> Gauge:
    """Return the panel of a simulation: the true wear, the readings and the belief."""
    shop = plan.problem.shop
    wear, readings, belief = hidden_curves(plan, work)
    ceiling = int(1.2 * max(wear[1].max(), shop.maintenance.actions[0].threshold)) + 1
    sensed, believed = palette.VERMILION, palette.BLUE
    legend = [(palette.LINE, palette.INK, "true wear")]
    if readings.size:
        legend.append((palette.DOT, sensed, _reading_label(shop)))
    legend.append((palette.BAR, palette.BELIEF, "belief, 90%"))
    return Gauge(
        "wear",
        ONE,
        ceiling,
        [band._replace(name="spoils jobs") for band in action_bands(shop, ceiling)],
        [Trace(palette.INK, wear), Trace(believed, spread=belief), Trace(sensed, dots=readings)],
        legend,
    )


def _sensed_gauge(plan: Plan, work: Work) -> Gauge:
    """Return the panel of the readings, the belief, the forecast and the nominal wear."""
    shop = plan.problem.shop
    (nominal,) = curves(plan, work)
    readings, belief, forecast = sensed_curves(plan, work)
    tops = (nominal.line[1].max(), readings[1].max(), forecast[3].max())
    ceiling = int(1.2 * max(*tops, shop.maintenance.actions[0].threshold)) + 1
    traces = [
        Trace(palette.BLUE, line=belief[:2], spread=belief[[0, 2, 3]]),
        Trace(palette.VERMILION, dots=readings),
        Trace(palette.GREEN, line=forecast[:2], spread=forecast[[0, 2, 3]]),
        Trace(palette.SETUP, nominal.line),
    ]
    legend = [
        (palette.LINE, palette.SETUP, "nominal wear"),
        (palette.DOT, palette.VERMILION, _reading_label(shop)),
        (palette.BAR, palette.BELIEF, "belief, 90%"),
        (palette.BAR, palette.FORECAST, "forecast, 90%"),
    ]
    bands = [band._replace(name="spoils jobs") for band in action_bands(shop, ceiling)]
    return Gauge("wear", ONE, ceiling, bands, traces, legend)


def _reading_label(shop: Shop) -> str:
    """Return the legend's text for readings. With a curve, it says how they are scaled."""
    uncertainty = shop.maintenance.uncertainty
    if uncertainty is None or uncertainty.curve is None:
        return "reading"
    new, rise = start_and_rise(uncertainty.curve, shop.maintenance.actions[0].threshold)
    return f"reading, drawn from {new:g} (no wear) to {new + rise:g} (threshold)"


def _colour(shop: Shop, size: int | None) -> str:
    """Return the colour of the middle type among those that use a lane. Wear has ink."""
    types = [kind for kind in palette.type_order(shop) if shop.types[kind].size == size]
    return palette.type_colours(shop)[types[len(types) // 2]] if types else palette.INK
