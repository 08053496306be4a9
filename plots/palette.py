"""The colours of every picture. All stay apart under colour blindness."""

from collections.abc import Sequence

import numpy as np

from ..shop import Shop

# Okabe and Ito's set, from cool to warm so that sizes read in order.
DISTINCT = ("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#f0e442")
INK = "#22272e"
FAINT = "#d5d9de"


def colours(count: int) -> list[str]:
    """Return `count` colours: distinct hues if there are few, and else an ordered scale."""
    if count <= len(DISTINCT):
        return list(DISTINCT[:count])
    from matplotlib import colormaps

    return [_hex(rgba[:3]) for rgba in colormaps["viridis"](np.linspace(0, 0.95, count))]


def type_order(shop: Shop) -> list[int]:
    """Return the type indices from the smallest type to the largest."""
    keys = [(job_type.size, job_type.processing[shop.reentrant]) for job_type in shop.types]
    return sorted(range(len(keys)), key=keys.__getitem__)


def type_colours(shop: Shop) -> list[str]:
    """Return each type's colour. It depends on the shop alone, so plans can be compared."""
    scale = colours(len(shop.types))
    return [scale[rank] for rank in np.argsort(type_order(shop))]


def action_colours(shop: Shop) -> list[str]:
    """Return each action's grey: the heavier, the darker. Hues are kept for the types."""
    levels = np.linspace(0.55, 0.1, len(shop.maintenance.actions))
    return [_hex((level, level + 0.02, level + 0.05)) for level in levels]


def _hex(rgb: Sequence[float]) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
