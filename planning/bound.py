"""Lower bounds on the makespan, from the exact solver.

Maintenance only adds constraints, so a bound that ignores it holds in every mode. Due dates
constrain nothing, so a bound takes no notice of them.
"""

from typing import NamedTuple

from ..shop import InputError, Plan, Problem
from ..shop.jobs.features import is_ordinary
from ..shop.parts.modes import Mode
from ..shop.plans.lower_bound import machine_bound
from .exact.solver import MAX_CHOICES, Exact, TimeLimit, UndecidedError, can_model, check_time_limit
from .solve import solve

__all__ = ["MAX_CHOICES", "Bound", "bound", "check_time_limit", "machine_bound"]


class Bound(NamedTuple):
    """No plan is shorter than `value` microseconds, on the clock.

    With shifts, ``problem.working_time(value)`` bounds the working time.

    Attributes:
        proven: Whether `value` is the optimum in the bound's maintenance mode.
        best: The shortest makespan that was found in that mode. Only with maintenance can it be
            None, where no plan was found.
        solved: Whether CP-SAT ran. If the list is too long for it, `value` is the machine bound.
    """

    value: int
    proven: bool
    best: int | None
    solved: bool = True


def bound(
    problem: Problem, time_limit: TimeLimit = 60.0, threads: int = 0, maintenance: Mode = "none"
) -> Bound:
    """Return a lower bound from CP-SAT.

    Args:
        problem: The shop and jobs.
        time_limit: Seconds for the solver. If they run out, the result is a weaker true bound.
        threads: For the solver. 0 is all cores.
        maintenance: With "none" the bound holds for every plan. With "predictive" it is tighter,
            and holds for every plan that keeps the shop's maintenance policy and services.

    Raises:
        InputError: An argument cannot be used.
        InfeasibleError: With maintenance, there is proven to be no plan.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"bound takes a Problem, not {type(problem).__name__}")
    problem = problem.replace(due=None, penalty=None)
    try:
        found = Exact(time_limit, threads, start=_first_plan).solve(problem, maintenance)
    except UndecidedError as error:
        return Bound(error.lower_bound, proven=False, best=None, solved=error.solved)
    return Bound(found.lower_bound, found.proven, found.plan.makespan, found.solved)


def _first_plan(problem: Problem, mode: Mode) -> Plan:
    """Return the plan that the solver starts from.

    A rule's plan will do if the list is too long for the solver and there is no maintenance: a
    better one would not raise the bound, and without maintenance no rule meets a dead end.
    """
    if mode != "none" or can_model(problem, mode):
        return solve(problem, "search", mode)
    return solve(problem, "mibhcs" if is_ordinary(problem) else "earliest", mode)
