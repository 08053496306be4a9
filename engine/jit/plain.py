"""Run the engine as plain Python, under ``NUMBA_DISABLE_JIT=1``.

Its arrays are given views that behave as they do in compiled code:

- A record's fields are attributes.
- Signed integers and Booleans are read as Python's, so Booleans count as 0 and 1.
- An integer wraps when it is stored. Code that needs it to wrap sooner, as a hash does before a
  shift or a comparison, must keep it in `np.uint64`.

A negative index raises an IndexError, where compiled code would read outside the array. Floats
may be rounded differently.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def run_plain(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call an uncompiled function of the engine."""
    with np.errstate(all="ignore"):
        return function(*map(_viewed, arguments))


class _Array(np.ndarray[Any, Any]):
    def __getitem__(self, index: Any) -> Any:
        return _viewed(super().__getitem__(_unsigned(index)))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(_unsigned(index), _storable(value, self.dtype))

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.names or ()):
            raise AttributeError(name)
        return self[name]


class _Record:
    """Unlike `np.record`, it lets a field have the name of an array's attribute, such as `size`."""

    _cells: np.void

    def __init__(self, cells: np.void) -> None:
        vars(self)["_cells"] = cells

    def __getitem__(self, name: str) -> Any:
        return _viewed(self._cells[name])

    def __setitem__(self, name: str, value: Any) -> None:
        self._cells[name] = _storable(value, self._cells.dtype[name])

    def __getattr__(self, name: str) -> Any:
        if name not in (self._cells.dtype.names or ()):
            raise AttributeError(name)
        return self[name]

    __setattr__ = __setitem__

    def __repr__(self) -> str:
        return repr({name: self[name] for name in self._cells.dtype.names or ()})


def _viewed(value: Any) -> Any:
    if isinstance(value, np.signedinteger | np.bool_):
        return value.item()
    if isinstance(value, np.void):
        return _Record(value)
    if type(value) is np.ndarray:
        return value.view(_Array)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_viewed, value))
    return value


def _storable(value: Any, dtype: np.dtype[Any]) -> Any:
    if isinstance(value, _Record):
        return value._cells
    if dtype.kind in "iu" and isinstance(value, int | np.integer):
        return np.uint64(int(value) % 2**64).astype(dtype)
    return value


def _unsigned(index: Any) -> Any:
    for part in index if isinstance(index, tuple) else (index,):
        if isinstance(part, int | np.integer) and part < 0:
            raise IndexError(f"compiled code cannot count from the end, but the index is {index}")
    return index
