"""How many jobs a shop's loop can hold, and how far one step may reach."""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..basics.limits import NEVER
from ..parts.model import Shop

MAX_LOOP = 256
"""No option leaves more jobs in the loop. Without due dates nothing else would bound a step."""
REPAIR_REACH = 256
"""Repair moves no job that lies more than this many jobs before the one being placed."""
DEFAULT_RELEASE_CAP = 32
_EXACT_TRIANGLE_TYPES = 128


@lru_cache(maxsize=16)
def loop_capacity(shop: Shop) -> int | None:
    """Return a bound on the jobs that are in the loop at once, or None if there is none.

    Due dates keep jobs that share the loop within a span of each other at every step, and each
    machine can start only so many in that span.
    """
    first, returns = shop.reentrant, shop.passes == 2
    if not returns.any():
        return 1
    processing = shop.processing[returns].astype(object)
    reach = processing[:, :-1] + shop.travel[returns].astype(object)
    due = np.where(shop.due == NEVER, np.inf, shop.due.astype(object))[returns]
    bounds = []
    for step in range(shop.steps):
        if step <= first:
            longest = due[:, step : first + 1].sum(axis=1)
            shortest = reach[:, step:first].sum(axis=1) + processing[:, first]
        else:
            longest = due[:, first:step].sum(axis=1) - processing[:, first]
            shortest = reach[:, first + 1 : step].sum(axis=1)
        on_loop = shop.route[step] == first
        setup = pass_setup_range(shop)[0] if on_loop else int(shop.setup_table(step, step).min())
        pace = processing[:, step].min() + setup
        if pace > 0 and longest.max() < np.inf:
            bounds.append(1 + max(0, longest.max() - shortest.min()) // pace)
    return int(min(bounds)) if bounds else None


def max_release(shop: Shop) -> int:
    """Return the most first passes that one option may release: the largest action."""
    return shop.max_release or min(loop_capacity(shop) or MAX_LOOP, DEFAULT_RELEASE_CAP)


def pass_setups(shop: Shop) -> NDArray[np.int64]:
    """Return the re-entrant machine's setups as [from, to]: first passes by type, then second."""
    steps = shop.reentrant, shop.reentrant + 1
    return np.block([[shop.setup_table(a, b) for b in steps] for a in steps])


@lru_cache(maxsize=16)
def pass_setup_range(shop: Shop) -> tuple[int, int]:
    """Return the shortest and the longest setup on the re-entrant machine."""
    steps = shop.reentrant, shop.reentrant + 1
    tables = [shop.setup_table(a, b) for a in steps for b in steps]
    return int(min(map(np.min, tables))), int(max(map(np.max, tables)))


def setups_between(shop: Shop, types: NDArray[Any], steps: NDArray[Any]) -> NDArray[np.int64]:
    """Return the setup after each but the last of a machine's operations, which are in turn."""
    setups = np.zeros(max(len(types) - 1, 0), np.int64)
    for a, b in product({steps.min(), steps.max()} if len(setups) else (), repeat=2):
        at = np.flatnonzero((steps[:-1] == a) & (steps[1:] == b))
        setups[at] = shop.setup_table(a, b)[types[at], types[at + 1]]
    return setups


@lru_cache(maxsize=16)
def keeps_triangle(shop: Shop) -> bool | None:
    """Return whether no pass, put between two others, brings them closer than their setup.

    None means that the shop has too many types to tell quickly.
    """
    least, most = pass_setup_range(shop)
    processing = shop.processing[:, shop.reentrant : shop.reentrant + 2].T.ravel()
    if most <= 2 * least + processing.min():
        return True
    if len(shop.types) > _EXACT_TRIANGLE_TYPES:
        return None
    setup = pass_setups(shop)
    return all(
        (setup <= setup[:, [via]] + processing[via] + setup[via]).all() for via in range(len(setup))
    )
