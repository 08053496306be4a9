"""The panels of curves under a chart's machines, as plain data. Picture and page draw any such."""

from typing import NamedTuple

import numpy as np

from ..shop import Plan, Shop
from ..shop.basics.labels import label
from ..shop.basics.quantities import SECOND
from ..shop.views.work import Work
from . import palette
from .axis import UNITS, unit_for
from .deterioration import curves, points_within
from .folds import Folds
from .hidden_wear import hidden_curves
from .rows import Numbers

NO_POINTS: Numbers = np.zeros((2, 0), np.int64)


class Band(NamedTuple):
    """The values of a curve that call for one action."""

    name: str
    colour: str
    low: int
    high: int


class Trace(NamedTuple):
    """One colour's marks in a gauge. Each array is [(time, value), point], and its times rise.

    Attributes:
        colour: Of all its marks.
        line: The corners of a line.
        dots: Single values.
        spread: The corners of a shaded range, with two values each: its bottom and its top.
    """

    colour: str
    line: Numbers = NO_POINTS
    dots: Numbers = NO_POINTS
    spread: Numbers = np.zeros((3, 0), np.int64)

    def within(self, start: int, end: int, most: int | None, folds: Folds) -> "Trace":
        """Keep what a window shows. A line gets a corner at each edge of a fold, where it bends."""
        line, dots, spread = (points_within(points, start, end, most) for points in self[1:])
        if line.size:
            edges = folds.within(line[0, 0], line[0, -1]).ravel()
            edges = edges[~np.isin(edges, line[0])]
            line = np.insert(line, line[0].searchsorted(edges), [edges, np.interp(edges, *line)], 1)
        return Trace(self.colour, line, dots[:, (start <= dots[0]) & (dots[0] <= end)], spread)


class Gauge(NamedTuple):
    """A panel.

    Attributes:
        title: What it measures, with the unit.
        unit: The value that counts as 1 on its axis.
        ceiling: The top of that axis.
        bands: Ranges of values that are shaded.
        traces: The first is drawn on top.
        legend: The sign, colour and text of each entry that it adds to the chart's legend.
    """

    title: str
    unit: int
    ceiling: int
    bands: list[Band]
    traces: list[Trace]
    legend: list[tuple[str, str, str]]


def gauges(plan: Plan, work: Work, window: tuple[int, int]) -> list[Gauge]:
    """Return a plan's panels, given the re-entrant machine's work. `window` sets their scales."""
    if plan.history is not None:
        return [_hidden_gauge(plan, work)]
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
    """Lane ages or wear. A lane that no job needs may age far beyond the ceiling."""
    shop = plan.problem.shop
    shown = [curve.within(*window, None) for curve in curves(plan, work)]
    thresholds = [action.threshold for action in shop.maintenance.actions]
    top = max(curve.line[1].max(initial=0) for curve in shown)
    if not shop.maintenance.wears:
        top = max(min(top, thresholds[-1]), *(curve.passes[1].max(initial=0) for curve in shown))
    ceiling = int(1.2 * max(top, thresholds[0])) + 1
    what, unit = ("wear", "") if shop.maintenance.wears else ("lane age", unit_for(ceiling))
    return Gauge(
        what + f" ({unit})" * bool(unit),
        UNITS.get(unit, SECOND),
        ceiling,
        action_bands(shop, ceiling),
        [Trace(_colour(shop, size), line, passes) for size, line, passes in shown],
        [(palette.DOT, palette.INK, f"{what} as a pass starts")],
    )


def _hidden_gauge(plan: Plan, work: Work) -> Gauge:
    shop, (wear, readings, belief) = plan.problem.shop, hidden_curves(plan, work)
    ceiling = int(1.2 * max(wear[1].max(), shop.maintenance.actions[0].threshold)) + 1
    sensed, believed = palette.DISTINCT[4], palette.DISTINCT[0]
    return Gauge(
        "wear",
        SECOND,
        ceiling,
        [band._replace(name="spoils jobs") for band in action_bands(shop, ceiling)],
        [Trace(palette.INK, wear), Trace(believed, spread=belief), Trace(sensed, dots=readings)],
        [
            (palette.LINE, palette.INK, "true wear"),
            *[(palette.DOT, sensed, "reading")] * bool(readings.size),
            (palette.BAR, palette.BELIEF, "belief, 90%"),
        ],
    )


def _colour(shop: Shop, size: int | None) -> str:
    """Return the colour of the middle type among those that use a lane. Wear has ink."""
    types = [t for t in palette.type_order(shop) if shop.types[t].size == size]
    return palette.type_colours(shop)[types[len(types) // 2]] if types else palette.INK
