"""The colours and signs of every picture."""

from collections.abc import Sequence

import numpy as np

from ..shop import Shop

BLUE, SKY_BLUE, GREEN, ORANGE = "#0072b2", "#56b4e9", "#009e73", "#e69f00"
VERMILION, PURPLE, YELLOW = "#d55e00", "#cc79a7", "#f0e442"
DISTINCT = (BLUE, SKY_BLUE, GREEN, ORANGE, VERMILION, PURPLE, YELLOW)
"""Okabe and Ito's set, which stays apart under colour blindness."""
HUES = (
    BLUE, ORANGE, GREEN, PURPLE, "#4b2078", VERMILION, SKY_BLUE,
    YELLOW, "#c2185b", "#9acd32", "#7f3b08", "#8fe3d0", "#2f5d1e", "#b9a7f5",
    "#8a8a00", "#12305c", "#ffb3a0", "#e040fb", "#ff5a6e", "#4d5bff",
)  # fmt: skip
"""That set and more, in an order in which each is far from the next. Pale ones come late."""
INK = "#22272e"
FAINT = "#d5d9de"
GRID = "#eceef1"
SHADE = "#f4f5f7"
SETUP = "#a7afb9"
ORDER = "#dde3ec"
NOW = "#d1002f"
CLOSED = "#e9e3d5"
DOWN = "#f6b9c2"
FOLD = "#8c8370"
SERVICE = "#5c4a1e"
COUNT = "#cbb67f"
BELIEF = "#cce3f0"  # BLUE, as pale as a shaded range.
FORECAST = "#ccece3"  # GREEN, likewise.

# A page shows these signs as letters, and a picture draws their likenesses.
BAR = "█"
THIN_BAR = "▬"
LINE = "─"
DOT = "•"
RELEASE = "▶"
DUE = "⧫"
FOLDED = "▨"
FLAWS = "▾×"
"""The signs of a job that waited too long, and of a spoiled one."""
ACTIONS = "▼◆■▲●✚★✖"
"""Each action has a sign, so that it can be named without relying on its grey."""


def colours(count: int) -> list[str]:
    """Return `count` colours, of which neighbours differ at a glance. Past twenty they repeat."""
    return [HUES[index % len(HUES)] for index in range(count)]


def type_order(shop: Shop) -> list[int]:
    """Return the type indices from the smallest type to the largest."""
    first_pass = shop.processing[:, shop.reentrant]
    indices = range(len(shop.types))
    return sorted(indices, key=lambda index: (shop.types[index].size, first_pass[index]))


def type_colours(shop: Shop) -> list[str]:
    """Return each type's colour. It depends on the shop alone, so plans can be compared."""
    return colours(len(shop.types))


def action_colours(shop: Shop) -> list[str]:
    """Return each action's grey: the heavier, the darker. Hues are kept for the types."""
    levels = np.linspace(0.1, 0.45, len(shop.maintenance.actions))[::-1]
    return [_hex((level, level + 0.02, level + 0.05)) for level in levels]


def ink_on(colour: str) -> str:
    """Return the colour of text that can be read on `colour`."""
    red_green_blue = list(bytes.fromhex(colour.removeprefix("#")))
    brightness = np.dot(red_green_blue, (0.3, 0.59, 0.11))
    return "#ffffff" if brightness < 140 else INK


def _hex(rgb: Sequence[float]) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
