"""Take a list from Python, and refuse containers whose items are not what their owner meant."""

from collections.abc import Iterable, Mapping, MappingView, Set
from reprlib import repr as short
from typing import Any, TypeVar

from numpy.typing import NDArray

from .errors import InputError

_Array = TypeVar("_Array", bound=NDArray[Any])


def in_order(items: object, what: str) -> list[Any]:
    """Return `items` as a list, or raise an InputError that names `what`.

    Text would give its letters, a dict or DataFrame its keys, and a set any order.
    """
    if isinstance(items, list):
        return items
    kind = type(items).__name__
    if isinstance(items, Mapping) or is_frame(items):
        raise InputError(f"{what} must be a list, not a {kind}, which would give only its keys")
    if isinstance(items, Set) and not isinstance(items, MappingView):
        raise InputError(f"{what} must be a list, not a {kind}, which has no order")
    is_scalar = getattr(items, "ndim", 1) == 0
    if not isinstance(items, Iterable) or is_scalar or isinstance(items, str | bytes):
        raise InputError(f"{what} must be a list, not {short(items)}")
    return list(items)


def is_frame(items: object) -> bool:
    """Return whether it is a table with named columns, such as a DataFrame of pandas or Polars."""
    return hasattr(items, "columns") and hasattr(items, "shape")


def read_only(array: _Array) -> _Array:
    """Return the array, which can then be shared."""
    array.flags.writeable = False
    return array
