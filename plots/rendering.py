"""The environment's render modes. Each shows the latest jobs of the plan so far."""

import numpy as np
from numpy.typing import NDArray

from ..shop import Plan
from ..shop.basics.labels import label
from ..shop.basics.quantities import SECOND
from .chart import Chart, make_chart
from .rows import BarRow
from .window import Window

FRAME = (1280, 560)
"""Width and height. Video codecs want the same size for every frame, in multiples of 16."""
_FRAME_JOBS = 50
_TEXT_JOBS = 12
_TEXT_COLUMNS = 80
_SYMBOLS = "0123456789abcdefghijklmnopqrstuvwxyz"


def render_rgb(plan: Plan | None) -> NDArray[np.uint8]:
    """Return a Gantt chart as RGB [height, width, 3]. With no plan yet the frame is blank."""
    if plan is None:
        return np.full((FRAME[1], FRAME[0], 3), 255, np.uint8)
    from .gantt import gantt_image  # Matplotlib is slow to import.

    return gantt_image(plan, _latest(plan, _FRAME_JOBS), FRAME)


def render_ansi(plan: Plan | None) -> str:
    """Return a Gantt chart as text: a line for each step, with each job as its type's index.

    Types count 0 to 9, then a to z, and the rest are ``#``. So do the actions and services.
    """
    if plan is None:
        return "no job is placed yet\n"
    chart = make_chart(plan, _latest(plan, _TEXT_JOBS))
    tracks = [track for track in chart.tracks if track.style in ("job", "stop", "service")]
    width = max(len(track.title) for track in tracks)
    lines = [f"{track.title:>{width}} |{_cells(chart, track.row)}|" for track in tracks]
    return "\n".join([f"{label(chart.shop.name)}  ·  {chart.caption}", *lines, ""])


def _latest(plan: Plan, jobs: int) -> Window | None:
    """Return the window of a plan's last `jobs` jobs, or None if it can be shown whole."""
    if len(plan.problem) <= jobs:
        return None
    start = plan.operation_table.job_starts[-jobs]
    return (start / SECOND, plan.makespan / SECOND) if start < plan.makespan else None


def _cells(chart: Chart, row: BarRow) -> str:
    """Return a row as text. Each bar takes at least one letter."""
    cells = np.full(_TEXT_COLUMNS, " ")
    shares = chart.across(np.array([row.start, row.end]))
    firsts, lasts = (shares * _TEXT_COLUMNS).clip(0).round().astype(int)
    for first, last, kind in zip(firsts.clip(max=_TEXT_COLUMNS - 1), lasts, row.kind, strict=True):
        cells[first : max(last, first + 1)] = _SYMBOLS[kind] if kind < len(_SYMBOLS) else "#"
    return "".join(cells)
