"""A shop as the flat tables that compiled code reads. Times are int64 microseconds."""

from fractions import Fraction
from functools import lru_cache
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..shop.analysis.capacity import (
    MAX_LOOP,
    REPAIR_REACH,
    keeps_triangle,
    max_release,
    pass_setup_range,
)
from ..shop.basics import limits
from ..shop.parts.model import Shop

NEVER = 2**61
"""Later than any time, and still safe to add to one."""
NO_ACTION = -1
"""In place of an index in `Tables.bands`: the pass has no maintenance action before it."""

# `reach` and `due` are the least and the most time from a step's start to the next step's. So
# `reach` is processing plus travel. On the last step it is the processing alone.
ROUTE = np.dtype([("processing", "i8"), ("reach", "i8"), ("due", "i8")], align=True)
# `slack` is how long a lone job may be delayed in the loop. `once` is 1 for a one-pass type.
JOB_TYPE = np.dtype([("lane", "i8"), ("wear", "i8"), ("slack", "i8"), ("once", "i8")], align=True)
# `early` is the state from which look-ahead asks for this action.
BAND = np.dtype([("threshold", "i8"), ("early", "i8"), ("duration", "i8")], align=True)


class Tables(NamedTuple):
    """All that the engine knows of a shop.

    Attributes:
        route: [type, step] records of `processing`, `reach` and `due`. All are 0 at the first
            pass of a one-pass type.
        lag: [link, type, next type]: processing plus setup, so the least time between the starts
            of neighbours on a machine. A link is the step of both; link ``steps`` leads from a
            first pass to a second, and ``steps + 1`` from a second to a first.
        types: [type] records of `lane` (the rank of its size), `wear`, `slack` and `once`.
        bands: [action] records of `threshold`, `early` and `duration`.
        steps: The operations in a job.
        first: The step of the first pass.
        lanes: How many numbers the deterioration state has: 1 for wear, 0 without maintenance.
        wears: Whether the machine deteriorates by wear, and not by idle lanes.
        gap: An action ends less than this before its pass.
        least_setup: The shortest setup on the re-entrant machine.
        triangle: Whether setups keep the triangle inequality, so that releasing only delays.
        max_release, max_loop, repair_reach: See `loopshop.shop.analysis.capacity`.
        factory: A `dispatch.factory.Factory`, or None for a shop that never closes and has no
            one-pass type and no service. A test for None is decided when the code is compiled.
    """

    route: NDArray[Any]
    lag: NDArray[np.int64]
    types: NDArray[Any]
    bands: NDArray[Any]
    steps: int
    first: int
    lanes: int
    wears: bool
    gap: int
    least_setup: int
    triangle: bool
    max_release: int
    max_loop: int
    repair_reach: int
    factory: Any = None


@lru_cache(maxsize=8)
def shop_tables(shop: Shop) -> Tables:
    """Return the tables of a shop. They are shared, so nothing may write to them."""
    policy, first = shop.maintenance, shop.reentrant
    wears = policy.deterioration == "wear"
    route = np.zeros((len(shop.types), shop.steps), ROUTE)
    route["processing"] = shop.processing
    route["reach"] = shop.processing
    route["reach"][:, :-1] += shop.travel[:, : shop.steps - 1]
    route["due"] = NEVER
    due = shop.due[:, : shop.steps - 1]
    route["due"][:, :-1] = np.where(due < limits.NEVER, due, NEVER)

    links = [(step, step) for step in range(shop.steps)] + [(first, first + 1), (first + 1, first)]
    lag = np.empty((len(links), len(shop.types), len(shop.types)), np.int64)
    for table, (a, b) in zip(lag, links, strict=True):
        np.add(shop.processing[:, [a]], shop.setup_table(a, b), out=table)

    types = np.zeros(len(shop.types), JOB_TYPE)
    if policy.actions and not wears:
        types["lane"] = np.unique([t.size for t in shop.types], return_inverse=True)[1]
    types["wear"] = [t.wear for t in shop.types]
    types["once"] = shop.passes == 1
    slacks = [shop.loop_slack(kind) for kind in range(len(types))]
    types["slack"] = [NEVER if slack is None else slack for slack in slacks]

    thresholds = [action.threshold for action in policy.actions]
    bands = np.zeros(len(thresholds), BAND)
    bands["threshold"] = thresholds
    bands["early"] = NEVER
    bands["early"][:-1] = [ceil(Fraction(str(policy.look_ahead)) * top) for top in thresholds[1:]]
    bands["duration"] = [action.duration for action in policy.actions]

    return Tables(
        route=route,
        lag=lag,
        types=types,
        bands=bands,
        steps=shop.steps,
        first=first,
        lanes=int(types["lane"].max()) + 1 if thresholds else 0,
        wears=wears,
        # Lanes age between an action and its pass, and must not reach the first band in that time.
        gap=policy.max_gap if wears else min([policy.max_gap, *thresholds]),
        least_setup=pass_setup_range(shop)[0],
        triangle=bool(keeps_triangle(shop)),
        max_release=max_release(shop),
        max_loop=MAX_LOOP,
        repair_reach=REPAIR_REACH,
    )
