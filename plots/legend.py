"""What a chart's legend lists."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..shop import Shop
from ..shop.basics.labels import label
from ..shop.basics.quantities import format_duration
from . import palette
from .chart import Chart
from .palette import ACTIONS, BAR, HUES, INK, THIN_BAR
from .tracks import Style


class LegendEntry(NamedTuple):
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
"""For the styles that are the same in every shop, the sign and the name of each kind of bar."""


def sign(style: Style, kind: int) -> str:
    """Return the sign that marks a kind of bar, or "" if it has none."""
    if style == "stop":
        return ACTIONS[kind % len(ACTIONS)]
    return _KINDS[style][kind][0] if style in ("release", "due", "flaw") else ""


def kind_name(shop: Shop, style: Style, kind: int, width: int = 32) -> str:
    """Return what a kind of bar is called. A type's name cannot be taken for a job's number."""
    if style in ("job", "setup"):
        name = shop.types[kind].name
        return f"type {label(name, width)}" if name.isdigit() else label(name, width)
    if style == "stop":
        return label(shop.maintenance.actions[kind].name, width)
    if style == "service":
        return label(shop.services[kind].name, width)
    if style in _KINDS:
        _, name = _KINDS[style][kind]
        return name
    return style


def legend(chart: Chart, *, with_curves: bool = True) -> list[LegendEntry]:
    """Return the entries. Of many types or actions, only those in the window are listed."""
    entries = [*_type_entries(chart), *_fixed_entries(chart)]
    if len(chart.layout.folds.within(chart.start, chart.end)):
        entries.append(LegendEntry(palette.FOLDED, palette.FOLD, "time folded away"))
    if chart.shop.services:
        entries.append(LegendEntry(BAR, palette.SERVICE, "service"))
        entries.append(LegendEntry(BAR, palette.COUNT, "its count"))
    entries += _action_entries(chart)
    if with_curves:
        entries += [LegendEntry(*entry) for gauge in chart.gauges for entry in gauge.legend]
    return entries


def _type_entries(chart: Chart) -> Iterator[LegendEntry]:
    colours = chart.colours("job")
    types = chart.types_shown() if len(colours) > len(HUES) else range(len(colours))
    for kind in sorted(types[: len(HUES)]):
        yield LegendEntry(BAR, colours[kind], kind_name(chart.shop, "job", kind))
    if len(types) > len(HUES):
        yield LegendEntry("", INK, f"and {len(types) - len(HUES):,} rarer; colours repeat")


def _fixed_entries(chart: Chart) -> Iterator[LegendEntry]:
    """Yield those of `_KINDS` that have a bar in the window."""
    for style, kinds in _KINDS.items():
        rows = [track.row for track in chart.tracks if track.style == style]
        # A setup's kind is its job's type, but all setups share one entry.
        shown = {min(kind, len(kinds) - 1) for row in rows for kind in np.unique(row.kind).tolist()}
        for kind in sorted(shown):
            own_sign, text = kinds[kind]
            yield LegendEntry(own_sign, chart.colours(style)[kind], text)


def _action_entries(chart: Chart) -> Iterator[LegendEntry]:
    actions, greys = chart.shop.maintenance.actions, chart.colours("stop")
    listed = list(range(len(actions)))
    if len(actions) > len(ACTIONS):
        listed = np.unique(chart.stops.kind).tolist()[: len(HUES)]
    for index in listed:
        text = f"{label(actions[index].name)}, {format_duration(actions[index].duration)}"
        yield LegendEntry(sign("stop", index), greys[index], text)
