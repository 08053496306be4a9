"""Copy episodes out of a batch's arrays, and back in.

A *tree* is an array whose first axis is the copy, a named tuple of trees, or None for a part that
is left out.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..shop.basics.arrays import Ints


def arrays_of(tree: Any) -> Iterator[NDArray[Any]]:
    """Yield each array of a tree."""
    if isinstance(tree, np.ndarray):
        yield tree
    elif tree is not None:
        for branch in tree:
            yield from arrays_of(branch)


def taken(tree: Any, copies: Ints) -> Any:
    """Return a new tree that holds these copies, in this order."""
    if isinstance(tree, np.ndarray):
        return _as_bytes(tree)[copies].view(tree.dtype)
    if tree is None:
        return None
    return type(tree)(*(taken(branch, copies) for branch in tree))


def put(target: Any, source: Any, copies: Ints) -> None:
    """Write a tree of one episode, or of one for each of `copies`, into those copies of `target`.

    Where the source's other axes are shorter, it fills the start of each.
    """
    # For one copy most of the time goes into indexing, and a slice is the quickest index.
    _put(target, source, slice(copies.item(), copies.item() + 1) if len(copies) == 1 else copies)


def _put(target: Any, source: Any, copies: Ints | slice) -> None:
    for larger, smaller in zip(target, source, strict=True):
        if isinstance(smaller, tuple):
            _put(larger, smaller, copies)
        elif smaller is not None and smaller.shape[1:] == larger.shape[1:]:
            _as_bytes(larger)[copies] = _as_bytes(smaller)
        elif smaller is not None:
            _as_bytes(larger)[(copies, *map(slice, smaller.shape[1:]))] = _as_bytes(smaller)


def with_room(target: Any, source: Any) -> Any:
    """Return `target` if `put` can write `source` into it, or else an enlarged copy of it."""
    if source is None:
        return target
    if isinstance(source, np.ndarray):
        shape = (len(target), *map(max, target.shape[1:], source.shape[1:]))
        if shape == target.shape:
            return target
        larger = np.zeros(shape, target.dtype)
        larger[tuple(map(slice, target.shape))] = target
        return larger
    branches = list(map(with_room, target, source))
    if all(new is old for new, old in zip(branches, target, strict=True)):
        return target
    return type(target)(*branches)


def _as_bytes(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view in which a record has no fields, since NumPy would copy those one by one."""
    if array.dtype.names is None:
        return array
    return array.view(_bytes_type(array.itemsize))


@cache
def _bytes_type(size: int) -> np.dtype[np.void]:
    return np.dtype((np.void, size))
