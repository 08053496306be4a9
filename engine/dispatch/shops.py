"""The tables that the dispatch engine reads, for one shop or for many.

Each copy of a vector environment may have a shop of its own. A *stack* holds them all, in arrays
that are padded to the largest, and `shop_at` gives compiled code the tables of one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...shop import InputError, Problem, Shop
from ...shop.analysis.safety import stuck_types
from ...shop.jobs.features import is_ordinary
from ..jit import inline, prefetch
from ..tables import BAND, JOB_TYPE, ROUTE, Tables, shop_tables
from .factory import SERVICE, STATION, STRETCH, Factory
from .factory_tables import factory_of
from .open_time import nearby_stretch, work_at

MODES = ("predictive", "none")
_FETCHED_STRETCHES = 24  # A week of two sets of hours, each with a break a day.

# The numbers of a shop's `Tables`, and how much of its arrays it fills.
_NUMBERS = "steps", "first", "lanes", "wears", "gap", "least_setup", "types", "actions"
# The same for `Factory`. `is_down` says whether the re-entrant machine is ever down.
_FACTORY_NUMBERS = "services", "settled", "closes", "is_mixed", "has_no_loop", "is_down"
SIZES = np.dtype([(name, "i8") for name in _NUMBERS + _FACTORY_NUMBERS], align=True)


class FactoryStack(NamedTuple):
    """The arrays of `Factory` with a leading axis for the shop. `lives` has no room."""

    stations: NDArray[Any]
    stretches: NDArray[Any]
    services: NDArray[Any]
    use: NDArray[np.int64]
    lives: NDArray[np.int64]


class Stack(NamedTuple):
    """The arrays of `Tables` with a leading axis for the shop, and records of SIZES.

    `factory` is a `FactoryStack`, or None for ordinary shops.
    """

    route: NDArray[Any]
    lag: NDArray[np.int64]
    types: NDArray[Any]
    bands: NDArray[Any]
    sizes: NDArray[Any]
    factory: Any = None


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


def problem_tables(problem: Problem, mode: str, factory: bool = False) -> Tables:
    """Return `timing_tables` with a `factory` if the problem needs one, or if that is asked for.

    Mode "none" has no services either.
    """
    tables = timing_tables(problem.shop, mode)
    if factory or not is_ordinary(problem):
        return tables._replace(factory=factory_of(problem, mode != "none"))
    return tables


def empty_stack(
    shops: int,
    types: int,
    steps: int,
    actions: int,
    services: int | None = None,
    stretches: int = 0,
) -> Stack:
    """Return room for shops of at most these sizes: for factories, unless `services` is None."""
    factory = None
    if services is not None:
        factory = FactoryStack(
            np.zeros((shops, steps + 2), STATION),
            np.zeros((shops, stretches), STRETCH),
            np.zeros((shops, services), SERVICE),
            np.zeros((shops, services, types, 2), np.int64),
            np.zeros((shops, 0), np.int64),
        )
    return Stack(
        np.zeros((shops, types, steps), ROUTE),
        np.zeros((shops, steps + 2, types, types), np.int64),
        np.zeros((shops, types), JOB_TYPE),
        np.zeros((shops, actions), BAND),
        np.zeros(shops, SIZES),
        factory,
    )


def stack_of(tables: Tables) -> Stack:
    """Return a stack of one shop, which shares its arrays."""
    sizes = np.zeros(1, SIZES)
    factory = tables.factory
    stacked = None
    numbers = tables._asdict() | {"types": len(tables.types), "actions": len(tables.bands)}
    if factory is not None:
        numbers |= factory._asdict() | {"services": len(factory.services)}
        numbers |= {"has_no_loop": not factory.has_loop, "is_down": factory.clock != tables.first}
        stacked = FactoryStack(*(getattr(factory, name)[None] for name in FactoryStack._fields))
    for name in SIZES.names or ():
        sizes[name] = numbers.get(name, 0)
    route, lag, types, bands = tables.route, tables.lag, tables.types, tables.bands
    return Stack(route[None], lag[None], types[None], bands[None], sizes, stacked)


def with_shop(stack: Stack, index: int, tables: Tables) -> Stack:
    """Copy a shop into a stack of its kind, and return that, or a larger one if it lacked room."""
    own = stack_of(tables)
    needed, room = _room(own), _room(stack)
    if any(np.greater(needed, room)):
        larger = empty_stack(len(stack.sizes), *map(max, needed, room))
        for target, source in zip(_arrays(larger), _arrays(stack), strict=True):
            target[tuple(map(slice, source.shape))] = source
        stack = larger
    for target, source in zip(_arrays(stack), _arrays(own), strict=True):
        target[index:][tuple(map(slice, source.shape))] = source
    return stack


def _room(stack: Stack) -> tuple[int, ...]:
    """Return the sizes that `empty_stack` was given."""
    sizes = *stack.route.shape[1:], stack.bands.shape[1]
    if stack.factory is None:
        return sizes
    return *sizes, stack.factory.services.shape[1], stack.factory.stretches.shape[1]


def _arrays(stack: Stack) -> list[NDArray[Any]]:
    return [*stack[:-1], *(stack.factory or ())]


@inline
def fetch_shop(stack: Stack, index: int) -> None:
    """Start loading the part of a shop's arrays that it fills into the cache."""
    sizes = stack.sizes[index]
    prefetch(stack.route[index][: sizes.types])
    prefetch(stack.types[index][: sizes.types])
    prefetch(stack.bands[index])
    for link in range(sizes.steps + 2):
        prefetch(stack.lag[index, link][: sizes.types])
    if stack.factory is not None:
        stations = stack.factory.stations[index]
        prefetch(stations[: sizes.steps])
        prefetch(stack.factory.stretches[index][:_FETCHED_STRETCHES])
        prefetch(stack.factory.services[index][: sizes.services])
        prefetch(stack.factory.use[index][: sizes.services])


@inline
def shop_at(stack: Stack, index: int, origin: int = 0, time: int = 0) -> Tables:
    """Return the tables of one shop of a stack. What only MALS reads is 0.

    A factory's time 0 lies at `origin` among its stretches. Look-ups near `time` are the fastest.
    """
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
        False,  # triangle
        0,  # max_release
        0,  # max_loop
        0,  # repair_reach
        None if stack.factory is None else _factory_at(stack.factory, sizes, index, origin, time),
    )


@inline
def _factory_at(stack: FactoryStack, sizes: Any, index: int, origin: int, time: int) -> Factory:
    stations, stretches = stack.stations[index], stack.stretches[index]
    clock = sizes.steps if sizes.is_down else sizes.first
    origin_work = work_at(stretches, stations[clock], origin) if sizes.closes else 0
    return Factory(
        stations,
        stretches,
        stack.services[index][: sizes.services],
        stack.use[index],
        stack.lives[index],
        clock,
        origin,
        origin_work,
        sizes.settled,
        sizes.closes != 0,
        sizes.is_mixed != 0,
        sizes.has_no_loop == 0,
        nearby_stretch(stretches, stations[clock], origin, origin_work, time),
    )
