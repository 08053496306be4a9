"""The tables that dispatching reads: of one shop, or of a stack with a shop for each copy."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...shop import InputError, Shop
from ...shop.safety import stuck_types
from ..jit import inline
from ..tables import BAND, JOB_TYPE, ROUTE, Tables, shop_tables

MODES = ("predictive", "none")

# The numbers of a shop's `Tables`, and how much of its arrays it fills.
SIZES = np.dtype(
    [
        (name, "i8")
        for name in ("steps", "first", "lanes", "wears", "gap", "least_setup", "types", "actions")
    ],
    align=True,
)


class Stack(NamedTuple):
    """The arrays of `Tables` with a leading axis for the shop, and records of SIZES."""

    route: NDArray[Any]
    lag: NDArray[np.int64]
    types: NDArray[Any]
    bands: NDArray[Any]
    sizes: NDArray[Any]


def can_dispatch(shop: Shop, mode: str) -> bool:
    """Return whether any moves end in a valid plan."""
    return mode == "none" or (mode in MODES and not stuck_types(shop))


def check_dispatch_mode(mode: str) -> None:
    """Raise an InputError unless dispatching has this mode."""
    if mode not in MODES:
        raise InputError(
            f"dispatching plans maintenance, so its mode is 'predictive' or 'none', not {mode!r}"
        )


def timing_tables(shop: Shop, mode: str) -> Tables:
    """Return a shop's tables, which in mode "none" have no maintenance, or raise an InputError."""
    check_dispatch_mode(mode)
    tables = shop_tables(shop)
    if mode == "none" or not tables.lanes:
        return tables._replace(bands=tables.bands[:0], lanes=0, wears=False)
    return tables


def dispatch_tables(shop: Shop, mode: str) -> Tables:
    """Return `timing_tables` for a shop that has no dead end.

    Raises:
        InputError: The mode is reactive, or a type cannot run alone.
    """
    tables = timing_tables(shop, mode)
    if not can_dispatch(shop, mode):
        raise InputError(
            f"shop {shop.name!r}: type {stuck_types(shop)[0].name!r} cannot run alone, since it "
            "needs maintenance between its passes that does not fit, so dispatching could reach a "
            "dead end; the policies search and exact may still find a plan"
        )
    return tables


def empty_stack(shops: int, types: int, steps: int, actions: int) -> Stack:
    """Return room for shops of at most these sizes."""
    return Stack(
        np.zeros((shops, types, steps), ROUTE),
        np.zeros((shops, steps + 2, types, types), np.int64),
        np.zeros((shops, types), JOB_TYPE),
        np.zeros((shops, actions), BAND),
        np.zeros(shops, SIZES),
    )


def stack_of(tables: Tables) -> Stack:
    """Return a stack of one shop, which shares its arrays."""
    counts = {"types": len(tables.types), "actions": len(tables.bands)}
    sizes = tuple(counts.get(name, getattr(tables, name, 0)) for name in SIZES.names or ())
    arrays = (array[None] for array in (tables.route, tables.lag, tables.types, tables.bands))
    return Stack(*arrays, np.array([sizes], SIZES))  # type: ignore[call-arg]


@inline
def shop_at(stack: Stack, index: int) -> Tables:
    """Return the tables of one shop of a stack. What only MALS reads is 0."""
    sizes = stack.sizes[index]
    return Tables(
        stack.route[index],
        stack.lag[index],
        stack.types[index][: sizes.types],
        stack.bands[index][: sizes.actions],
        sizes.steps,
        sizes.first,
        sizes.lanes,
        sizes.wears != 0,
        sizes.gap,
        sizes.least_setup,
        False,
        0,
        0,
        0,
    )
