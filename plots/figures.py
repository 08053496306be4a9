"""Matplotlib figures in one style, made and saved without pyplot or a screen."""

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..shop import InputError
from ..shop.formats.atomic import atomic_path
from .palette import FAINT, GRID, INK

_NO_GLYPH = "Glyph .* missing"
_STYLE = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.color": INK,
    "font.size": 10,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 12),
    "grid.color": GRID,
    "xtick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.color": FAINT,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "svg.fonttype": "none",  # Text stays text, in any script that the viewer has a font for.
    "svg.hashsalt": "loopshop",  # The same picture gives the same bytes.
}


@contextmanager
def new_figure(inches: tuple[float, float], dpi: int = 150) -> Iterator[Figure]:
    """Yield an empty figure. Draw and save it inside the block, where the style holds."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"{_NO_GLYPH}|Matplotlib currently does not support")
        yield Figure(inches, dpi, layout="constrained")


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return "png" or "svg" by the suffix of `path`, or raise an InputError."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg"):
        raise InputError(f"{path}: a picture's name must end in .png or .svg")
    return suffix[1:]


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a PNG or SVG file atomically, or raise an InputError."""
    kind = picture_format(path)
    with atomic_path(path) as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _NO_GLYPH)
        figure.savefig(scratch, format=kind, metadata={"Date": None} if kind == "svg" else None)
    if kind == "png" and any(re.match(_NO_GLYPH, str(one.message)) for one in caught):
        logging.getLogger(__name__).warning(
            f"{path}: its font lacks some letters of a name, which show as boxes; SVG has them all"
        )


def pixels(figure: Figure) -> NDArray[np.uint8]:
    """Return the figure as RGB [height, width, 3]."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
