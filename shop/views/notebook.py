"""How a plan shows in a notebook: as its summary and its chart.

This package may not import the one that draws charts, so ``import loopshop`` hands it a function.
"""

from base64 import b64encode
from collections.abc import Callable
from html import escape
from typing import Any

_draw_chart: Callable[[Any], bytes] | None = None


def set_chart(draw: Callable[[Any], bytes]) -> None:
    """Have every plan drawn by `draw`, which returns a PNG."""
    global _draw_chart
    _draw_chart = draw


def plan_html(plan: object, summary: str) -> str:
    """Return a plan's summary, and its chart under it."""
    html = f"<pre>{escape(summary)}</pre>"
    if _draw_chart is not None:
        source = "data:image/png;base64," + b64encode(_draw_chart(plan)).decode()
        html += f'<img alt="Gantt chart" style="max-width: 100%" src="{source}">'
    return html
