"""How plans are compared: the one place that says which of two is better."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..engine.passes import Ints, Passes
from ..shop import Plan, Problem


class Standing(NamedTuple):
    """A plan's figures, from the one that counts most. Less is better. Times are microseconds.

    Attributes:
        lateness: The sum of each order's penalty times its lateness.
        finishes: The sum of the orders' finishes.
        maintenance: The time of the actions and services.
    """

    lateness: float
    makespan: int
    finishes: float
    maintenance: int


def standing(plan: Plan) -> Standing:
    """Return what a plan is compared by."""
    upkeep = plan.metrics.maintenance_time + plan.service_time
    return _standing(plan.problem, slice(None), plan.finishes, upkeep)


def best_plan(plans: Iterable[Plan]) -> Plan:
    """Return the best plan. A tie goes to the first."""
    return min(plans, key=standing)


def best_passes(problem: Problem, candidates: list[Passes]) -> Passes:
    """Return the best of several ways to do the same jobs. A tie goes to the first."""

    def figures(passes: Passes) -> Standing:
        done = passes[passes.last == 1][::-1]
        orders, latest = np.unique(problem.orders[done.job], return_index=True)
        _, starts, ends = np.vstack((passes.stops(), passes.service_stops())).T
        return _standing(problem, orders, done.ends[latest, -1], int((ends - starts).sum()))

    return candidates[0] if len(candidates) == 1 else min(candidates, key=figures)


def _standing(problem: Problem, orders: Ints | slice, finishes: Ints, upkeep: int) -> Standing:
    lateness = 0.0
    if problem.due is not None:
        table = problem.order_table
        lateness = float(table.penalty[orders] @ np.maximum(finishes - table.due[orders], 0))
    return Standing(lateness, int(finishes.max()), float(finishes.sum(dtype=float)), upkeep)
