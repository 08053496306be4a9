"""How much a shop can hold: the jobs in its loop, and the jobs in one list."""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Ints
from ..basics.errors import InputError
from ..basics.limits import MAX_CELLS, MAX_HORIZON, MAX_JOBS, NEVER
from ..basics.quantities import SECOND, whole_number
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
    first = shop.reentrant
    returns = shop.passes == 2
    if not returns.any():
        return 1
    # These are [type, step]. They hold Python's numbers, which cannot overflow.
    processing = shop.processing[returns].astype(object)
    reach = processing[:, :-1] + shop.travel[returns].astype(object)
    due = np.where(shop.due == NEVER, np.inf, shop.due.astype(object))[returns]
    bounds = []
    for step in range(shop.steps):
        # The span is the longest less the shortest way between this step and the loop.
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
    """Return the most first passes that one option of the paper's scheduler may release."""
    return shop.max_release or min(loop_capacity(shop) or MAX_LOOP, DEFAULT_RELEASE_CAP)


def pass_setups(shop: Shop) -> Ints:
    """Return the re-entrant machine's setups as [from, to]: first passes by type, then second."""
    steps = shop.reentrant, shop.reentrant + 1
    return np.block([[shop.setup_table(a, b) for b in steps] for a in steps])


@lru_cache(maxsize=16)
def pass_setup_range(shop: Shop) -> tuple[int, int]:
    """Return the shortest and the longest setup on the re-entrant machine."""
    steps = shop.reentrant, shop.reentrant + 1
    tables = [shop.setup_table(a, b) for a in steps for b in steps]
    return int(min(map(np.min, tables))), int(max(map(np.max, tables)))


def setups_between(shop: Shop, types: NDArray[Any], steps: NDArray[Any]) -> Ints:
    """Return the setup after each but the last of a machine's operations, which are in turn."""
    setups = np.zeros(max(len(types) - 1, 0), np.int64)
    if not len(setups):
        return setups
    for a, b in product({steps.min(), steps.max()}, repeat=2):  # A machine has one step, or two.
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


# While timing finds out that an order is infeasible, times run past any real plan's end.
_OVERSHOOT_JOBS = 2**16
_OWN_COLUMNS = 7  # of a job's record in an engine, besides its steps and lanes
MAX_JOB_TIME = MAX_HORIZON // (_OVERSHOOT_JOBS + 1)
"""The most microseconds that one job may take, as `Shop.longest_job` counts them."""


def most_jobs(shop: Shop, start: int = 0) -> int:
    """Return how many jobs a list may hold whose last release time is `start`. It can be 0."""
    fitting = (MAX_HORIZON - start) // max(shop.longest_job, 1) - _OVERSHOOT_JOBS
    return max(0, min(fitting, _most_records(shop), MAX_JOBS))


def _most_records(shop: Shop) -> int:
    """Return for how many jobs an engine has room."""
    policy = shop.maintenance
    lanes = 0
    if policy.actions:
        lanes = 1 if policy.wears else len({kind.size for kind in shop.types})
    return MAX_CELLS // (shop.steps + lanes + _OWN_COLUMNS)


def check_job_count(shop: Shop, count: int, start: int = 0) -> int:
    """Return `count` if `shop` can take that many jobs from `start` on, or raise an InputError."""
    count = whole_number(count, "the number of jobs", 1, MAX_JOBS)
    most = most_jobs(shop, start)
    if count <= most:
        return count
    if most == _most_records(shop):
        raise InputError(
            f"shop {shop.name!r} takes at most {most:,} jobs, since each needs room for its "
            f"{shop.steps} steps; the list has {count:,}"
        )
    cause = (
        f"one job on shop {shop.name!r} can take {shop.longest_job // SECOND:,} s with its "
        "travel, setups and maintenance"
    )
    if shop.longest_job > MAX_JOB_TIME:
        raise InputError(f"{cause}, and the limit is {MAX_JOB_TIME // SECOND:,} s")
    raise InputError(f"{cause}, so times could overflow past {most:,} jobs; the list has {count:,}")
