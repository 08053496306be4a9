"""The forms in which both engines hand over a plan's metrics and its maintenance."""

import gc
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..shop.plans.metrics import Metrics
from ..shop.plans.plan import Stop

METRICS = np.dtype([(field.name, "i8") for field in fields(Metrics)], align=True)


def with_ideal_time(records: NDArray[Any], dtype: np.dtype[Any], bound: str) -> NDArray[Any]:
    """Return unpickled records as `dtype`. Older ones get the field `bound` as their ideal time."""
    names = records.dtype.names or ()
    if "ideal_time" in names:
        return records
    whole = np.zeros(len(records), dtype)
    whole[list(names)] = records
    whole["ideal_time"] = records[bound]
    return whole


def as_stops(rows: NDArray[np.int64]) -> tuple[Stop, ...]:
    """Return a `Stop` for each row of [stop, (action, start, end)]."""
    # Making many objects would set off collections of the whole heap, which cost more.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return tuple(map(Stop._make, zip(*rows.T.tolist(), strict=True)))
    finally:
        if was_collecting:
            gc.enable()
