"""How plans are compared: the one place that says which of two is better."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.passes import Passes
from ..shop import Plan, Problem
from ..shop.basics.arrays import Ints
from ..shop.hours.open_time import Calendar
from .floor import Floor


class Standing(NamedTuple):
    """A plan's figures, from the one that counts most. Less is better. Times are microseconds.

    Attributes:
        lateness: The sum of each order's penalty times its lateness.
        disorder: How far the list is from running by due date. Only reordering changes it.
        finishes: The sum of the orders' finishes.
        maintenance: The time of the actions and services.
    """

    lateness: float
    makespan: int
    disorder: int
    finishes: float
    maintenance: int


def standing(plan: Plan) -> Standing:
    """Return what a plan is compared by."""
    upkeep = plan.metrics.maintenance_time + plan.service_time
    figures = _standing(plan.problem, slice(None), plan.finishes, upkeep)
    if plan.problem.due is None:
        return figures
    table = plan.problem.order_table
    return figures._replace(disorder=disorder(table.due[table.last.argsort()]))


def disorder(due: Ints) -> int:
    """Return 0 for due dates that never fall, and else more.

    It gets less whenever two dates are exchanged so that the earlier one comes first.
    """
    # Σ place × rank is greatest for the sorted dates. This is how far the given ones fall short.
    _, ranks = np.unique(due, return_inverse=True)
    return int((np.sort(ranks) - ranks) @ np.arange(len(due)))


def best_plan(plans: Iterable[Plan]) -> Plan:
    """Return the best plan. A tie goes to the first."""
    return min(plans, key=standing)


def best_passes(problem: Problem, candidates: list[Passes]) -> Passes:
    """Return the best of several ways to do the same jobs. A tie goes to the first."""
    if len(candidates) == 1:
        return candidates[0]
    return min(candidates, key=lambda passes: passes_standing(problem, passes))


def passes_standing(problem: Problem, passes: Passes) -> Standing:
    """Return what ways to do the same jobs are compared by."""
    # Backwards, so that the first place of each order is that of its last job.
    done = passes[passes.last == 1][::-1]
    orders, latest = np.unique(problem.orders[done.job], return_index=True)
    _, starts, ends = np.vstack((passes.stops(), passes.service_stops())).T
    finishes = done.ends[latest].max(axis=1)
    return _standing(problem, orders, finishes, int((ends - starts).sum()))


def cost_so_far(
    floor: Floor, passes: Passes, calendar: Calendar, *, goes_on: bool
) -> tuple[float, int]:
    """Return what ways to do the known jobs are compared by: their working time, then their end.

    If the list `goes_on`, a way must not win by leaving its machines worn. So each action or
    service adds its duration × the share of its interval that is used up at the end.
    """
    shop, end = passes.shop, int(passes.ends.max())
    cost = float(calendar.open_time(shop.reentrant, 0, end))
    if goes_on and (shop.maintenance.wears or shop.services):
        wear, *counts = replace(floor, passes=passes).meters_after(len(passes)).levels
        if shop.maintenance.wears:
            action = shop.maintenance.actions[0]
            cost += action.duration * min(wear / action.threshold, 1)
        for service, count in zip(shop.services, counts, strict=True):
            cost += service.duration * min(count / service.every, 1)
    return cost, end


def _standing(problem: Problem, orders: Ints | slice, finishes: Ints, upkeep: int) -> Standing:
    """Return the figures of some orders, from their finishes and the time of all maintenance."""
    lateness = 0.0
    if problem.due is not None:
        table = problem.order_table
        lateness = float(table.penalty[orders] @ np.maximum(finishes - table.due[orders], 0))
    return Standing(
        lateness=lateness,
        makespan=int(finishes.max()),
        disorder=0,
        finishes=float(finishes.sum(dtype=float)),
        maintenance=upkeep,
    )
