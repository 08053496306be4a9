"""The picture of a log of readings and its fit."""

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..engine.wear.fit import WearFit
from ..engine.wear.fit_curve import Polyline
from ..shop.analysis.risk import DEFAULT_RISK, worn_chance
from .figures import new_figure, save_figure
from .palette import BLUE, INK, NOW, ORANGE

_MOST_CURVES = 200
_DEVIATIONS = 1.645  # On either side of its mean, these hold 90% of a normal distribution.


def save_fit(fit: WearFit, path: str | os.PathLike[str]) -> None:
    """Draw each life's readings over the fit, and the share of lives that have reached the limit.

    Raises:
        InputError: The name ends in neither .png nor .svg, or the file cannot be written.
    """
    with new_figure((11, 4.6)) as figure:
        curves, chances = figure.subplots(1, 2, width_ratios=(3, 2))
        figure.suptitle(
            f"threshold {_short(fit.threshold)}   between_lives {fit.between_lives:.3f}   "
            f"within_life {fit.within_life:.3f}   sensor {fit.sensor:.3f}"
        )
        _draw_curves(curves, fit)
        _draw_chances(chances, fit)
        save_figure(figure, path)


def _short(use: float) -> str:
    return f"{use:,.0f}" if use >= 1000 else f"{use:.4g}"


def _draw_curves(axes: Axes, fit: WearFit) -> None:
    names, life, use, reading = fit.log
    lives = np.split(np.column_stack((use, reading)), np.flatnonzero(np.diff(life)) + 1)
    shown = f"the first {_MOST_CURVES} of " if len(names) > _MOST_CURVES else ""
    lines = LineCollection(lives[:_MOST_CURVES], colors=BLUE, linewidths=0.8, label="a life")
    lines.set_alpha(0.8 if len(names) < 30 else 0.3)
    axes.add_collection(lines)
    # The use as a share of the threshold. At the mean rate, the wear is that share too.
    share = np.linspace(0, max(use.max() / fit.threshold, 1.0) * 1.03, 200)
    between, within = fit.between_lives**2, fit.within_life**2
    uses = share * fit.threshold
    curve = Polyline(*np.array(fit.curve).T)
    middle, rise = curve.at(uses), fit.limit - fit.curve[0][1]
    # A reading varies with its life's rate, with chance within the life, and with the sensor.
    spread = fit.threshold * np.sqrt(between * share**2 + within * (1 + between) * share)
    band = []
    for side in (-_DEVIATIONS, _DEVIATIONS):
        by_wear = curve.at(np.maximum(uses + side * spread, 0)) - middle
        band.append(middle + np.sign(side * rise) * np.hypot(by_wear, side * fit.sensor * rise))
    # The band may run far past the readings, so the readings and the limit alone set the scale.
    low, high = min(reading.min(), middle[0], fit.limit), max(reading.max(), middle[0], fit.limit)
    axes.set_ylim(low - (high - low) / 10, high + (high - low) / 10)
    axes.fill_between(
        uses, *band, color=ORANGE, alpha=0.25, linewidth=0, zorder=2, label="about 90% of lives"
    )
    axes.plot(uses, middle, color=INK, label="the curve, at the mean rate")
    axes.axhline(fit.limit, color=NOW, linestyle="--", linewidth=1, label="the limit")
    axes.set(title=f"Readings of {shown}{len(names):,} lives", xlabel="use", ylabel="reading")
    axes.set_xlim(0, uses[-1])
    axes.legend(
        loc="upper left" if rise > 0 else "lower left",
        frameon=True,  # The limit's line may pass behind it.
        framealpha=0.9,
        edgecolor="none",
    )


def _draw_chances(axes: Axes, fit: WearFit) -> None:
    reach = 1 + 3 * np.hypot(fit.between_lives, fit.within_life)
    shares = np.linspace(0.01, max(reach, 1.2), 240)
    chances = [100 * worn_chance(fit.between_lives, fit.within_life, share) for share in shares]
    axes.plot(shares * fit.threshold, chances, color=INK)
    safe = np.interp(100 * DEFAULT_RISK, chances, shares * fit.threshold)
    axes.plot(safe, 100 * DEFAULT_RISK, "o", color=NOW)
    place = (safe, 100 * DEFAULT_RISK)
    note = f"{DEFAULT_RISK:.0%} by {_short(safe)}"
    axes.annotate(note, place, (-6, 8), textcoords="offset points", ha="right", color=NOW)
    axes.set(title="Lives that have reached the limit, by the fit", xlabel="use", ylabel="%")
    axes.set_xlim(left=0)
    axes.grid()
