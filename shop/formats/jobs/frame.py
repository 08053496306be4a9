"""Job lists in a DataFrame, of pandas or of a library like it. None of them is imported."""

from typing import Any

from ...basics.errors import InputError
from ...basics.limits import MAX_JOBS
from ..cells import as_cell
from ..text import located, warn
from .header import Context, HeaderRow
from .rows import TOO_MANY, read_rows
from .values import ParsedList


def read_frame(frame: Any, context: Context) -> ParsedList:
    """Return the jobs of a DataFrame with the columns of a job list, or raise an InputError."""
    # After `groupby` or `set_index`, a column of ours is in the index.
    levels = getattr(getattr(frame, "index", None), "names", ())
    if _headed(levels, context) - _headed(frame.columns, context):
        frame = frame.reset_index(allow_duplicates=True)
    keys = list(frame.columns)
    header = HeaderRow([str(key) for key in keys], context, 0)
    with located("the DataFrame"):
        used = header.columns
        if frame.shape[0] > MAX_JOBS:
            raise InputError(f"it has {frame.shape[0]:,} rows, so {TOO_MANY}")
        columns = [
            map(as_cell, frame[key]) if index in used else [""] * frame.shape[0]
            for index, key in enumerate(keys)
        ]
        jobs = read_rows(header, enumerate(map(list, zip(*columns, strict=True))))
    warn("the DataFrame", jobs.notes)
    return jobs


def _headed(keys: Any, context: Context) -> set[str]:
    """Return which columns of a job list these keys head."""
    found = HeaderRow([str(key) for key in keys], context, 0).found
    return {column for column, indices in found.items() if indices}
