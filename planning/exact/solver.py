"""The exact solver: CP-SAT on the checker's rules. It also gives the lower bounds."""

import threading
from collections.abc import Callable
from datetime import timedelta
from math import ceil, isfinite
from numbers import Real
from time import monotonic
from typing import Any, NamedTuple, TypeAlias

from ...agents.policy import Policy
from ...engine.twin.rules import Order, earliest_plan, order_of
from ...shop import InfeasibleError, InputError, Plan, Problem
from ...shop.lower_bound import machine_bound
from ...shop.modes import Mode, check_mode
from ...shop.units import SECOND, seconds, whole_number
from ..pruning import needless_stops
from .maintenance_model import add_maintenance
from .order_model import OrderModel, window
from .work_model import add_work_left

DEFAULT_TIME_LIMIT = 60.0
MAX_CHOICES = 100_000
"""With more Booleans than this, building the model alone would take many seconds."""
MAX_THREADS = 1_024
_MAX_EXACT = 2**53  # CP-SAT reports its bound as a float.

Planner: TypeAlias = Callable[[Problem, Mode], Plan]
TimeLimit: TypeAlias = float | str | timedelta
"""Seconds, or a time with a unit such as "2 min"."""


class Solution(NamedTuple):
    """What the exact solver found.

    Attributes:
        plan: The shortest plan that it knows.
        proven: Whether no plan is shorter.
        lower_bound: No plan is shorter than this many microseconds.
        solved: Whether CP-SAT was tried. It is not if the list is too large for it, or if the first
            plan already meets the machine bound.
    """

    plan: Plan
    proven: bool
    lower_bound: int
    solved: bool

    @property
    def verdict(self) -> str:
        """Whether the plan is optimal, in words."""
        return (
            "proven optimal" if self.proven else f"not proven optimal: {why_unproven(self.solved)}"
        )


class UndecidedError(InfeasibleError):
    """The solver has neither a plan nor a proof that there is none.

    Attributes:
        lower_bound, solved: As in `Solution`.
    """

    lower_bound: int
    solved: bool


def why_unproven(solved: bool) -> str:
    """Return why there is no proof, given whether CP-SAT ran."""
    return "the time ran out" if solved else "the list is too large for CP-SAT"


def check_time_limit(time_limit: TimeLimit) -> float:
    """Return a time limit in seconds, or raise an InputError unless it is positive."""
    limit = seconds(time_limit) / SECOND if isinstance(time_limit, str | timedelta) else time_limit
    is_number = isinstance(limit, Real) and not isinstance(limit, bool)
    if not is_number or not 0 < float(limit) < float("inf"):
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    return float(limit)


def check_solver_mode(maintenance: object) -> Mode:
    """Return the mode if CP-SAT has it, or raise an InputError."""
    if (mode := check_mode(maintenance)) == "reactive":
        raise InputError(
            "CP-SAT plans maintenance ahead, so it has no reactive mode; choose predictive or none"
        )
    return mode


class Exact(Policy):
    """Plans with CP-SAT, and knows whether the plan is optimal. It cannot step an environment.

    Args:
        time_limit: Seconds for each problem, after `start` has planned it. None is 60.
        threads: For the solver. 0 is all cores.
        start: Called with the problem and the mode, it returns the plan to improve on. That plan's
            order is the answer if the time runs out. It may fail with an `InfeasibleError`.

    Attributes:
        solution: What the last call of `plan` or `solve` found, or None.

    Raises:
        InputError: The time limit or the number of threads cannot be used.
    """

    def __init__(
        self, time_limit: TimeLimit | None = None, threads: int = 0, start: Planner | None = None
    ) -> None:
        self.time_limit = check_time_limit(DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
        self.start = start
        self.threads = whole_number(threads, "threads", 0, MAX_THREADS)
        self.solution: Solution | None = None

    def act(self, env: Any) -> int:
        """Raise an InputError: an optimal plan need not be one that an environment can make."""
        raise InputError(
            "exact plans a whole list at once, so it can neither step an environment nor work "
            "with a preview; try search"
        )

    def plan(self, problem: Problem, maintenance: Mode) -> Plan:
        """Return the checked plan of `solve`."""
        return self.solve(problem, maintenance).plan

    def solve(self, problem: Problem, maintenance: Mode = "predictive") -> Solution:
        """Return the best plan found, with what is proven about it.

        Raises:
            InputError: The mode is not "predictive" or "none".
            InfeasibleError: There is proven to be no plan. If none was found, but there is no
                proof, it is an `UndecidedError`.
        """
        self.solution = None
        mode = check_solver_mode(maintenance)
        self.solution = self._improve(problem, mode, self._first_plan(problem, mode))
        return self.solution

    def _first_plan(self, problem: Problem, mode: Mode) -> Plan | None:
        try:
            return self.start(problem, mode) if self.start else None
        except InfeasibleError:
            return None

    def _improve(self, problem: Problem, mode: Mode, plan: Plan | None) -> Solution:
        least = machine_bound(problem)
        if not can_model(problem, mode):
            return _solution(plan, least, solved=False)
        if plan is not None:
            plan = earliest_plan(problem, mode, order_of(plan))
        most = _horizon(problem) if plan is None else plan.makespan
        if (plan is not None and most == least) or most >= _MAX_EXACT:
            return _solution(plan, least, solved=False)

        from ortools.sat.python import cp_model

        deadline = monotonic() + self.time_limit
        try:
            model = _Model(cp_model.CpModel(), problem, mode, (least, most), deadline)
        except TimeoutError:
            return _solution(plan, least, solved=True)
        if plan is not None:
            model.hint(plan)
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(deadline - monotonic(), 0)
        solver.parameters.num_workers = self.threads
        # Linear programs say little about constraints that hold only under a condition.
        solver.parameters.linearization_level = 0
        status = _run(solver, model.order.model)
        if status == cp_model.MODEL_INVALID:  # The sum of all its times could overflow.
            return _solution(plan, least, solved=False)
        if status == cp_model.INFEASIBLE:
            assert plan is None, "a valid plan solves the model"
            raise InfeasibleError(
                "it is proven that no plan exists: maintenance cannot fit in any order; "
                "`loopshop inspect` shows which actions are unsafe"
            )
        if status != cp_model.UNKNOWN:
            order = model.read(solver)
            plan, passes = earliest_plan(problem, mode, order), list(order)
            if needless := {passes[place]: None for place in needless_stops(plan)}:
                plan = earliest_plan(problem, mode, order | needless)
        if isfinite(reached := solver.best_objective_bound):
            least = max(least, ceil(reached))
        return _solution(plan, least, solved=True)


def _solution(plan: Plan | None, least: int, solved: bool) -> Solution:
    if plan is None:
        error = UndecidedError(f"no plan was found, though one may exist: {why_unproven(solved)}")
        error.lower_bound, error.solved = least, solved
        raise error
    return Solution(plan, plan.makespan == least, least, solved)


def _has_stops(problem: Problem, mode: Mode) -> bool:
    return mode != "none" and bool(problem.shop.maintenance.actions)


def can_model(problem: Problem, mode: Mode) -> bool:
    """Return whether the list is small enough for CP-SAT."""
    shop, policy = problem.shop, problem.shop.maintenance
    per_job = max(window(problem), shop.steps)
    if _has_stops(problem, mode):
        lanes = {shop.types[index].size for index in set(problem.jobs.tolist())}
        carried = 1 if policy.wears else len(lanes)
        per_job = (per_job + len(policy.actions)) * (2 + carried)
    return len(problem) * per_job <= MAX_CHOICES


def _horizon(problem: Problem) -> int:
    """Return a time by which every order that can be timed at all can end."""
    release = 0 if problem.release is None else int(problem.release.max())
    return release + len(problem) * problem.shop.longest_job


class _Model:
    """The whole model, with the way from a plan into it and from a solution out of it."""

    def __init__(
        self, model: Any, problem: Problem, mode: Mode, span: tuple[int, int], deadline: float
    ) -> None:
        has_stops = _has_stops(problem, mode)
        self.order = OrderModel(model, problem, span, has_stops, deadline)
        self.choices, wear = add_maintenance(self.order, problem) if has_stops else ({}, {})
        add_work_left(self.order, wear)

    def hint(self, plan: Plan) -> None:
        """Make a plan the solver's first try."""
        order, model, graph = order_of(plan), self.order.model, self.order.graph
        place = {node: index for index, node in enumerate(order)}
        for (i, j), chosen in self.order.choices.items():
            model.add_hint(chosen, place[graph.first(i)] < place[graph.second(j)])
        for node, choice in self.choices.items():
            for action, chosen in choice.items():
                model.add_hint(chosen, action == order[node])
        for node, start in self.order.start.items():
            model.add_hint(start, int(plan.starts[node]))

    def read(self, solver: Any) -> Order:
        """Return the order of the solver's best solution."""
        graph, i = self.order.graph, 0
        order: Order = {}
        for j in range(self.order.jobs):
            while solver.boolean_value(self.order.before(i, j)):
                order[graph.first(i)] = None
                i += 1
            order[graph.second(j)] = None
        return order | {
            node: action
            for node, choice in self.choices.items()
            for action, chosen in choice.items()
            if solver.boolean_value(chosen)
        }


def _run(solver: Any, model: Any) -> Any:
    """Return the solver's status. It runs in a thread, so that this one can take Ctrl-C."""
    # CP-SAT's own handler reports Ctrl-C as a time-out, and then removes Python's handler.
    solver.parameters.catch_sigint_signal = False
    outcome: list[Any] = []
    done = threading.Event()

    def work() -> None:
        try:
            outcome.append(solver.solve(model))
        except Exception as error:
            outcome.append(error)
        finally:
            done.set()

    thread = threading.Thread(target=work, name="CP-SAT", daemon=True)
    thread.start()
    try:
        # A signal that another thread receives does not end a wait.
        while not done.wait(0.1):
            pass
    finally:
        # A request to stop is lost if the search has not yet begun.
        while not done.is_set():
            solver.stop_search()
            done.wait(0.05)
        thread.join()
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]
