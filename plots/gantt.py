"""A plan's Gantt chart, as a picture or a page. Matplotlib is imported only for a picture."""

import io
import os
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ..shop import InputError, Plan
from ..shop.basics.clock import Start
from ..shop.basics.containers import in_order
from ..shop.basics.quantities import whole_number
from ..shop.formats.atomic import check_writable, write_text
from .chart import make_chart
from .window import Window

ChartFormat = Literal["png", "svg", "html"]
_DPI = 100
_MAX_PIXELS = 20_000


def chart_format(path: str | os.PathLike[str]) -> ChartFormat:
    """Return the format that the suffix of `path` asks for, or raise an InputError."""
    kinds: tuple[ChartFormat, ...] = get_args(ChartFormat)
    for kind in kinds:
        if Path(path).suffix.lower() == f".{kind}":
            return kind
    raise InputError(f"{path}: a chart's name must end in .png or .svg, or in .html for a page")


def save_gantt(
    plan: Plan,
    path: str | os.PathLike[str],
    window: Window | None = None,
    *,
    start: Start | None = None,
) -> None:
    """Draw a plan as a PNG or SVG picture, or as an HTML page that zooms and opens offline.

    Args:
        plan: The plan.
        path: The file. Its suffix sets the format.
        window: The times to show, from and to, in seconds, with a unit, or with a start on the
            clock. Without one, it shows the plan from its "now" on: of over 600 jobs, 300.
        start: The date and time of time 0, for clock times. By default it is the plan's own.

    Raises:
        InputError: The suffix, window or start is wrong, or the file cannot be written.
    """
    check_writable(path)
    kind = chart_format(path)
    chart = make_chart(plan, window, start=start)
    if kind == "html":
        from .webpage import gantt_page

        write_text(path, gantt_page(chart))
        return
    from . import figures, picture

    chart = chart.cropped()
    with figures.new_figure(picture.inches(chart)) as figure:
        picture.draw(figure, chart)
        figures.save_figure(figure, path)


def gantt_image(
    plan: Plan,
    window: Window | None = None,
    size: tuple[int, int] | None = None,
    *,
    start: Start | None = None,
) -> NDArray[np.uint8]:
    """Return the picture of `save_gantt` as RGB [height, width, 3]. `size` is (width, height).

    Raises:
        InputError: The window, size or start is wrong.
    """
    from . import figures, picture

    chart = make_chart(plan, window, start=start).cropped()
    inches = picture.inches(chart) if size is None else _inches(size)
    with figures.new_figure(inches, _DPI) as figure:
        picture.draw(figure, chart)
        return figures.pixels(figure)


def _inches(size: tuple[int, int]) -> tuple[float, float]:
    sides = in_order(size, "the size")
    if len(sides) != 2:
        raise InputError(f"the size is a width and a height in pixels, not {size!r}")
    # Matplotlib rounds down, and 8.29 inches times 100 is just under 829.
    width, height = (
        (whole_number(side, "a side in pixels", 1, _MAX_PIXELS) + 0.01) / _DPI for side in sides
    )
    return width, height


def gantt_png(plan: Plan) -> bytes:
    """Return the picture as PNG, for a notebook to show."""
    from matplotlib.image import imsave

    file = io.BytesIO()
    imsave(file, gantt_image(plan), format="png")
    return file.getvalue()
