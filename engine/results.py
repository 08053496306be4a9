"""The forms in which both engines hand over a plan's metrics and its maintenance."""

import gc
from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from ..shop.metrics import Metrics
from ..shop.plan import Stop

METRICS = np.dtype([(field.name, "i8") for field in fields(Metrics)], align=True)


def as_stops(rows: NDArray[np.int64]) -> tuple[Stop, ...]:
    """Return the stops in [stop, field]."""
    # Making many objects would set off collections of the whole heap, which cost more.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return tuple(map(Stop._make, zip(*rows.T.tolist(), strict=True)))
    finally:
        if was_collecting:
            gc.enable()
