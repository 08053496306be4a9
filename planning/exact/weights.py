"""The orders' penalties as whole numbers, which are all that CP-SAT takes."""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from ...shop import Problem
from ...shop.basics.limits import NEVER
from .horizon import horizon

_LARGEST_SUM = 2**59  # of the weighted lateness, so that CP-SAT's own sums stay in 64 bits
# The limit on the highest weight is never below the first. Above the second, a float no longer
# tells which fraction was meant.
_LOWEST_LIMIT, _HIGHEST_LIMIT = 10_000, 100_000_000


class WholePenalties(NamedTuple):
    """A whole number for each order, and whether they have exactly the penalties' proportions."""

    by_order: list[int]
    is_exact: bool


def whole_weights(problem: Problem) -> WholePenalties:
    """Return whole numbers in the proportions of the orders' penalties, rounded if need be."""
    orders = problem.order_table
    penalties = np.where(orders.due == NEVER, 0, orders.penalty)
    if not penalties.any():
        return WholePenalties([0] * len(penalties), is_exact=True)
    shares = penalties / penalties.max()
    latest = horizon(problem, None) - min(int(orders.due.min()), 0)
    room = int(_LARGEST_SUM / shares.sum() / max(latest, 1))
    limit = min(max(room, _LOWEST_LIMIT), _HIGHEST_LIMIT)
    # Read each share as a fraction. Their common denominator is the highest penalty's weight.
    parts = (Fraction(share).limit_denominator(limit) for share in np.unique(shares))
    highest = lcm(*(part.denominator for part in parts))
    scaled = shares * (highest if highest <= limit else _LOWEST_LIMIT)
    weights = np.rint(scaled).astype(np.int64)
    is_exact = bool(np.allclose(weights, scaled, rtol=1e-14, atol=0))
    return WholePenalties(weights.tolist(), is_exact)
