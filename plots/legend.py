"""What a chart's legend lists."""

from typing import NamedTuple

import numpy as np

from ..shop import Shop
from ..shop.basics.labels import label
from ..shop.basics.quantities import format_duration
from . import palette
from .chart import Chart, Style
from .palette import ACTIONS, BAR, HUES, INK, THIN_BAR


class Entry(NamedTuple):
    """One entry. Its sign is one of the palette's, or "" for none."""

    sign: str
    colour: str
    text: str


_KINDS: dict[Style, tuple[tuple[str, str], ...]] = {
    "setup": ((THIN_BAR, "setup"),),
    "release": ((palette.RELEASE, "release time"),),
    "due": ((palette.DUE, "due date"), (palette.DUE, "missed due date")),
    "late": ((THIN_BAR, "late"),),
    "spare": ((palette.LINE, "time to spare"),),
    "closed": ((BAR, "closed"),),
    "down": ((BAR, "down"),),
    "flaw": ((palette.FLAWS[0], "job that waited too long"), (palette.FLAWS[1], "spoiled job")),
}


def sign(style: Style, kind: int) -> str:
    """Return the sign that marks a kind of bar, or "" if it has none."""
    if style == "stop":
        return ACTIONS[kind % len(ACTIONS)]
    return _KINDS[style][kind][0] if style in ("release", "due", "flaw") else ""


def kind_name(shop: Shop, style: Style, kind: int, width: int = 32) -> str:
    """Return what a kind of bar is called. A type's name cannot be taken for a job's number."""
    if style in ("job", "setup"):
        name = shop.types[kind].name
        return "type " * name.isdigit() + label(name, width)
    if style in ("stop", "service"):
        return label(
            (shop.maintenance.actions if style == "stop" else shop.services)[kind].name, width
        )
    return _KINDS[style][kind][1] if style in _KINDS else style


def legend(chart: Chart, with_curves: bool = True) -> list[Entry]:
    """Return the entries. Of many types or actions, only those in the window are listed."""
    shop, colours, greys = chart.shop, chart.colours("job"), chart.colours("stop")
    types = chart.types_shown() if len(colours) > len(HUES) else range(len(colours))
    entries = [
        Entry(BAR, colours[t], kind_name(shop, "job", t)) for t in sorted(types[: len(HUES)])
    ]
    if (more := len(types) - len(HUES)) > 0:
        entries.append(Entry("", INK, f"and {more:,} rarer; colours repeat"))
    for style, kinds in _KINDS.items():
        rows = [track.row for track in chart.tracks if track.style == style]
        shown = {min(kind, len(kinds) - 1) for row in rows for kind in np.unique(row.kind).tolist()}
        entries += [Entry(kinds[k][0], chart.colours(style)[k], kinds[k][1]) for k in sorted(shown)]
    if len(chart.layout.folds.within(chart.start, chart.end)):
        entries.append(Entry(palette.FOLDED, palette.FOLD, "time folded away"))
    if shop.services:
        entries.append(Entry(BAR, palette.SERVICE, "service"))
        entries.append(Entry(BAR, palette.COUNT, "its count"))
    used = np.unique(chart.stops.kind).tolist()[: len(HUES)]
    for index in range(len(greys)) if len(greys) <= len(ACTIONS) else used:
        action = shop.maintenance.actions[index]
        name = f"{label(action.name)}, {format_duration(action.duration)}"
        entries.append(Entry(sign("stop", index), greys[index], name))
    gauges = chart.gauges if with_curves else []
    return entries + [Entry(*entry) for gauge in gauges for entry in gauge.legend]
