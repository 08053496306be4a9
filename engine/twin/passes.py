"""A sequence: the re-entrant machine's passes, each with the maintenance that comes with it."""

from typing import NamedTuple

import numpy as np

from ...shop import Plan, Problem
from ...shop.plans.sequence import machine_order, machine_sequences


class Pass(NamedTuple):
    """One pass. A job's first visit brings its way in, and its last pass its way out.

    Attributes:
        step: The re-entrant machine's index for a first pass, and one more for a last pass.
        action: The index of the action before it, or None.
        services: Those that come before it, or before the operation that it brings on their
            machine. Services of one machine run in this order.
    """

    job: int
    step: int
    action: int | None = None
    services: tuple[int, ...] = ()


def brought_steps(problem: Problem, job: int, step: int) -> list[int]:
    """Return the steps of a pass and of its way in or out. No two are on one machine."""
    shop = problem.shop
    if step == shop.reentrant:
        return list(range(step + 1))
    way_in = range(shop.reentrant if shop.passes[problem.jobs[job]] == 1 else 0)
    return [*way_in, *range(step, shop.steps)]


def passes_of(plan: Plan) -> list[Pass]:
    """Return the sequence of a valid plan."""
    shop, (numbers, following) = plan.problem.shop, machine_order(plan)
    first, stops = shop.reentrant, zip(following.tolist(), plan.maintenance, strict=True)
    actions = {place: stop.action for place, stop in stops}
    served: dict[tuple[int, int], tuple[int, ...]] = {}
    queues = machine_sequences(plan) if plan.services else []
    starts = [np.ascontiguousarray(plan.starts[queue]) for queue in queues]
    for service, _, end in plan.services:
        machine = shop.service_machines[service]
        if (place := starts[machine].searchsorted(end)) < len(starts[machine]):
            job, step = (int(column[place]) for column in queues[machine])
            is_first = step <= first and shop.passes[plan.problem.jobs[job]] == 2
            key = job, first + (not is_first)
            served[key] = (*served.get(key, ()), service)
    keys = ((number // 2, first + number % 2) for number in numbers.tolist())
    return [Pass(*key, actions.get(place), served.get(key, ())) for place, key in enumerate(keys)]
