"""A sequence: the re-entrant machine's passes, each with the maintenance that comes with it."""

from typing import NamedTuple

from ...shop import Plan, Problem
from ..passes import ABSENT, Passes


class UntimedPass(NamedTuple):
    """One pass, without times: what is decided about it before it is timed.

    A job's first visit brings its way in, and its last pass its way out.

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
    way_out = range(step, shop.steps)
    if shop.passes[problem.jobs[job]] == 1:
        return [*range(shop.reentrant), *way_out]
    return list(way_out)


def passes_of(plan: Plan) -> list[UntimedPass]:
    """Return the sequence of a valid plan."""
    timed = Passes.of(plan)
    durations = [service.duration for service in plan.problem.shop.services]
    columns = timed.job, timed.step, timed.action, timed.services
    sequence = []
    for job, step, action, starts in zip(*(column.tolist() for column in columns), strict=True):
        # Services are in the order in which they run, so one of no length goes first on a tie.
        runs = sorted(zip(starts, durations, range(len(starts)), strict=True))
        services = tuple(service for start, _, service in runs if start != ABSENT)
        sequence.append(UntimedPass(job, step, None if action == ABSENT else action, services))
    return sequence
