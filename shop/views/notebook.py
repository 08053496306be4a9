"""How a plan shows in a notebook. Charts come after this package, so they are handed in."""

from base64 import b64encode
from collections.abc import Callable
from html import escape
from typing import Any

_charts: list[Callable[[Any], bytes]] = []


def set_chart(draw: Callable[[Any], bytes]) -> None:
    """Have every plan drawn by `draw`, which returns a PNG. ``import loopshop`` does this."""
    _charts[:] = [draw]


def plan_html(plan: object, summary: str) -> str:
    """Return a plan's summary, and its chart under it."""
    pictures = (b64encode(draw(plan)).decode() for draw in _charts)
    return f"<pre>{escape(summary)}</pre>" + "".join(
        f'<img alt="Gantt chart" style="max-width: 100%" src="data:image/png;base64,{picture}">'
        for picture in pictures
    )
