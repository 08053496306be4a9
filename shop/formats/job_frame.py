"""Job lists in a DataFrame, of pandas or of a library like it. None of them is imported."""

from typing import Any

from ..model import Shop
from .cells import TypeNames, as_cell, folded
from .job_header import TYPE_HEADS, Header
from .job_rows import Jobs, read_rows
from .text import located, warn


def read_frame(frame: Any, shop: Shop) -> Jobs:
    """Return the jobs of a DataFrame with the columns of a job list, or raise an InputError."""
    # After `groupby` or `set_index`, a column of ours is in the index.
    levels = {folded(str(name)) for name in getattr(getattr(frame, "index", None), "names", ())}
    if (levels & {*TYPE_HEADS, "name", "release"}) - {folded(str(key)) for key in frame.columns}:
        frame = frame.reset_index(allow_duplicates=True)
    keys = list(frame.columns)
    header = Header([str(key) for key in keys], None)
    with located("the DataFrame"):
        used = header.columns()
        columns = [
            map(as_cell, frame[key]) if index in used else [""] * frame.shape[0]
            for index, key in enumerate(keys)
        ]
        jobs = read_rows(header, enumerate(map(list, zip(*columns, strict=True))), TypeNames(shop))
    warn("the DataFrame", jobs.notes)
    return jobs
