"""Find the first fault in an array of them, and say where it is."""

import numpy as np

from ..basics.arrays import Flags
from ..basics.errors import InvalidPlanError
from ..basics.quantities import format_seconds
from ..plans.plan import Plan


def first(faults: Flags) -> int | None:
    """Return the flat index of the first fault, or None."""
    return int(faults.argmax()) if np.count_nonzero(faults) else None


def seconds(microseconds: int) -> str:
    """Return a time with its unit."""
    return f"{format_seconds(microseconds)} s"


def operation(plan: Plan, job: int, step: int) -> str:
    """Name an operation. A one-pass job's column for the first pass stands for its only pass."""
    shop = plan.problem.shop
    if not shop.takes[plan.problem.jobs[job], step]:
        step += 1
    return f"job {job}, step {shop.step_numbers[step]}"


def broken(plan: Plan, job: int, step: int, rule: str, cause: str) -> InvalidPlanError:
    """Return the error for an operation."""
    machine = plan.problem.shop.machines[plan.problem.shop.route[step]]
    return InvalidPlanError(f"{operation(plan, job, step)} on {machine!r}: {rule}: {cause}")


def broken_stop(plan: Plan, index: int, rule: str, cause: str, place: str = "") -> InvalidPlanError:
    """Return the error for a stop of the maintenance policy."""
    action, start, _ = plan.maintenance[index]
    name = plan.problem.shop.maintenance.actions[action].name
    return InvalidPlanError(f"stop {index} ({name!r} at {seconds(start)}){place}: {rule}: {cause}")


def too_close(plan: Plan, a: tuple[int, int], b: tuple[int, int], free: int) -> InvalidPlanError:
    """Return the error for operation b, which starts before its machine is `free` after a."""
    start, end, other = plan.starts[b], plan.ends[a], operation(plan, *a)
    if start < end:
        cause = f"it starts at {seconds(start)}, but {other} runs until {seconds(end)}"
        return broken(plan, *b, "overlap", cause)
    cause = (
        f"it starts at {seconds(start)}, but the setup after {other} lasts until {seconds(free)}"
    )
    return broken(plan, *b, "setup", cause)


def broken_service(plan: Plan, index: int, rule: str, cause: str) -> InvalidPlanError:
    """Return the error for one of the plan's services."""
    number, start, _ = plan.services[index]
    service = plan.problem.shop.services[number]
    which = f"{service.name!r} on {service.machine!r} at {seconds(start)}"
    return InvalidPlanError(f"service {index} ({which}): {rule}: {cause}")
