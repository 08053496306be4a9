"""What a chart's legend lists."""

from typing import NamedTuple

import numpy as np

from ..shop import Shop
from ..shop.labels import label
from ..shop.units import format_duration
from .chart import Chart
from .palette import HUES, INK, SETUP

BAR, THIN_BAR, DOT, RELEASE = "█", "▬", "•", "▶"
ACTIONS = "▼◆■▲●✚★✖"
"""Each action has a sign, so that it can be named without relying on its grey."""


class Entry(NamedTuple):
    """One entry. Its sign is one of this module's, or "" for none."""

    sign: str
    colour: str
    text: str


def action_sign(action: int) -> str:
    """Return the sign of an action."""
    return ACTIONS[action % len(ACTIONS)]


def type_name(shop: Shop, index: int, width: int = 32) -> str:
    """Return a type's name, so that it cannot be taken for a job's number."""
    name = shop.types[index].name
    return "type " * name.isdigit() + label(name, width)


def legend(chart: Chart, with_curves: bool = True) -> list[Entry]:
    """Return the entries. Of many types or actions, only those in the window are listed."""
    shop, colours, greys = chart.shop, chart.colours("job"), chart.colours("stop")
    types = chart.types_shown() if len(colours) > len(HUES) else range(len(colours))
    entries = [Entry(BAR, colours[t], type_name(shop, t)) for t in sorted(types[: len(HUES)])]
    if (more := len(types) - len(HUES)) > 0:
        entries.append(Entry("", INK, f"and {more:,} rarer; colours repeat"))
    styles = {track.style for track in chart.tracks if len(track.row.start)}
    if "setup" in styles:
        entries.append(Entry(THIN_BAR, SETUP, "setup"))
    if "release" in styles:
        entries.append(Entry(RELEASE, INK, "release time"))
    used = np.unique(chart.stops.kind).tolist()[: len(HUES)]
    for index in range(len(greys)) if len(greys) <= len(ACTIONS) else used:
        action = shop.maintenance.actions[index]
        name = f"{label(action.name)}, {format_duration(action.duration)}"
        entries.append(Entry(action_sign(index), greys[index], name))
    if greys and with_curves:
        what = "wear" if shop.maintenance.wears else "lane age"
        entries.append(Entry(DOT, INK, f"{what} as a pass starts"))
    return entries
