"""The exact solver: CP-SAT on the checker's rules. It also gives the lower bounds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import reduce
from math import ceil, isfinite
from numbers import Real
from time import monotonic
from typing import Any, NamedTuple, TypeAlias

from ...agents.policy import Policy, Proof, Request
from ...engine.passes import Passes
from ...engine.twin.passes import UntimedPass, passes_of
from ...engine.twin.timing import Timing
from ...shop import InfeasibleError, InputError, Plan, Problem
from ...shop.basics.quantities import SECOND, format_duration, format_seconds, seconds, whole_number
from ...shop.jobs.features import (
    FACTORY_FEATURES,
    PREVIEW,
    REORDERING,
    Abilities,
    refuse_unsupported,
)
from ...shop.parts.modes import Mode, check_mode
from ...shop.plans.lower_bound import earliest_end
from ..comparison import best_plan
from ..floor import Floor, Meters
from ..pruning import pruned
from .horizon import horizon
from .order_model import window
from .weights import whole_weights
from .whole_model import Model

DEFAULT_TIME_LIMIT = 60.0
MAX_CHOICES = 100_000
"""With more Booleans than this, building the model alone would take many seconds."""
MAX_THREADS = 1_024
_LATENESS_SHARE = 0.75  # of the time, so that some is left for the makespan
_MAX_EXACT = 2**53  # CP-SAT reports its bound as a float.

_PLANS_AT_ONCE = (
    "exact plans a whole list at once, so it can neither step an environment nor work "
    "with a preview; try search"
)
_ABILITIES = Abilities(
    "the exact solver",
    FACTORY_FEATURES,  # `_check_wear` refuses uncertain wear in a mode that has maintenance.
    modes=("predictive", "none"),
    uses=frozenset(),
    reasons={
        "reactive": "CP-SAT plans maintenance ahead, so it has no reactive mode; choose "
        "predictive or none",
        PREVIEW: _PLANS_AT_ONCE,
        REORDERING: "exact proves a plan for one order of the orders; reorder with search, and "
        "give exact the list in that order",
    },
)

PlanMaker: TypeAlias = Callable[[Problem, Mode], Plan]
TimeLimit: TypeAlias = float | str | timedelta
"""Seconds, or a time with a unit such as "2 min"."""


class Solution(NamedTuple):
    """What the exact solver found.

    Attributes:
        plan: The best plan that it knows: the least late, and of those the shortest.
        proven: Whether no plan is less late, and none that is as late is shorter.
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
        if self.proven:
            return "proven optimal"
        is_late = self.plan.weighted_lateness > 0
        if self.solved and is_late and not whole_weights(self.plan.problem).is_exact:
            return (
                "not proven optimal: the penalties had to be rounded for CP-SAT, so give them with "
                "fewer digits"
            )
        return f"not proven optimal: {why_unproven(self.solved)}"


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
    mode = check_mode(maintenance)
    refuse_unsupported(_ABILITIES, mode=mode)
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

    is_slow_to_plan = True

    def __init__(
        self, time_limit: TimeLimit | None = None, threads: int = 0, start: PlanMaker | None = None
    ) -> None:
        self.time_limit = check_time_limit(DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
        self.start = start
        self.threads = whole_number(threads, "threads", 0, MAX_THREADS)
        self.solution: Solution | None = None

    def act(self, env: Any) -> int:
        """Raise an InputError: an optimal plan need not be one that an environment can make."""
        raise InputError(_PLANS_AT_ONCE)

    def abilities(self, request: Request) -> Abilities:
        """Return those of the constraint model."""
        return _ABILITIES

    def check_limits(self, request: Request) -> None:
        """Raise an InputError if the wear is read after time 0."""
        _check_wear(request.problem, request.mode)

    def keep_to_one_core(self) -> None:
        """Give the solver one thread."""
        self.threads = 1

    def last_proof(self) -> Proof | None:
        """Return the verdict on its last plan, with the lower bound if that plan is not proven."""
        if self.solution is None:
            return None
        text = self.solution.verdict
        if not self.solution.proven:
            text += f"; no plan is shorter than {format_seconds(self.solution.lower_bound)} s"
        return Proof(self.solution.proven, text)

    def plan(self, problem: Problem, maintenance: Mode) -> Plan:
        """Return the checked plan of `solve`."""
        return self.solve(problem, maintenance).plan

    def solve(self, problem: Problem, maintenance: Mode = "predictive") -> Solution:
        """Return the best plan found, with what is proven about it.

        Raises:
            InputError: The mode is not "predictive" or "none", or the wear is uncertain or is read
                after time 0.
            InfeasibleError: There is proven to be no plan. If none was found, but there is no
                proof, it is an `UndecidedError`.
        """
        self.solution = None
        mode = check_solver_mode(maintenance)
        refuse_unsupported(_ABILITIES, problem)
        _check_wear(problem, mode)
        self.solution = _Solving(problem, mode, self, self._first_plan(problem, mode)).solution()
        return self.solution

    def _first_plan(self, problem: Problem, mode: Mode) -> Plan | None:
        try:
            return self.start(problem, mode) if self.start else None
        except InfeasibleError:
            return None


class _Solving:
    """The solver's work on one problem, which may take several models in turn.

    Inside it, a TimeoutError means that the time is up, and an OverflowError that the model would
    be too large. Either ends the work with the best plan so far.

    Attributes:
        plan: The best so far, or None.
        least: No plan is shorter.
        solved: Whether CP-SAT has been tried.
    """

    def __init__(self, problem: Problem, mode: Mode, policy: Exact, plan: Plan | None) -> None:
        self.problem = problem
        self.mode = mode
        self.threads = policy.threads
        self.plan = plan
        self.least = earliest_end(problem)
        self.solved = False
        self.deadline = monotonic() + policy.time_limit

    def solution(self) -> Solution:
        """Return what is known when the solver is done or out of time."""
        proven = False
        if can_model(self.problem, self.mode):
            if self.plan is not None:
                self.plan = _least_plan(self.problem, self.mode, passes_of(self.plan))
            with suppress(TimeoutError, OverflowError):
                proven = self._improve()
        if self.plan is None:
            cause = why_unproven(self.solved)
            error = UndecidedError(f"no plan was found, though one may exist: {cause}")
            error.lower_bound, error.solved = self.least, self.solved
            raise error
        return Solution(self.plan, proven or self._meets_bound(), self.least, self.solved)

    def _improve(self) -> bool:
        """Minimize the lateness, and then the makespan of what is no later. Return if proven."""
        plan = self.plan or self._any_plan()
        if self._meets_bound():
            return True
        if self.problem.due is None:
            return self._shorten(plan.makespan)
        is_exact = whole_weights(self.problem).is_exact
        is_least = True
        if plan.weighted_lateness:
            model = self._model(horizon(self.problem, plan))
            is_least, _ = self._minimize(model, model.limit_lateness(plan), _LATENESS_SHARE)
            plan = self.plan or plan
        model = self._model(plan.makespan)
        model.limit_lateness(plan)
        is_shortest, _ = self._minimize(model, model.end)
        return is_shortest and (not plan.weighted_lateness or (is_least and is_exact))

    def _any_plan(self) -> Plan:
        """Return some plan. Each closing makes the model larger, so short ones are tried first."""
        latest = horizon(self.problem, None)
        while self.plan is None:
            is_open = self.problem.calendar.always_open()
            most = latest if is_open else min(2 * self.least + 1, latest)
            if not self._shorten(most) and self.plan is None:
                raise TimeoutError
            if self.plan is None and most == latest:
                raise _no_plan(self.problem, latest)
        return self.plan

    def _shorten(self, most: int) -> bool:
        """Look for the shortest plan that ends by `most`. Return whether the search was whole."""
        model = self._model(most)
        is_done, reached = self._minimize(model, model.end)
        has_none = is_done and self.plan is None
        self.least = most + 1 if has_none else max(self.least, model.grid.real(reached))
        return is_done

    def _meets_bound(self) -> bool:
        plan = self.plan
        return plan is not None and plan.makespan == self.least and not plan.weighted_lateness

    def _model(self, most: int) -> Model:
        """Return the model of all plans that end by `most`."""
        if most >= _MAX_EXACT or not can_model(self.problem, self.mode, most):
            self.solved = False
            raise OverflowError
        self.solved = True
        return Model(self.problem, self.mode, (self.least, most), self.deadline)

    def _minimize(self, model: Model, goal: Any, share: float = 1.0) -> tuple[bool, int]:
        """Run the solver, and keep its plan. Return whether it got to the end, and a bound."""
        if self.plan is not None:
            model.hint(self.plan)
        status, solver = model.minimize(goal, self.threads, share)
        if status == "MODEL_INVALID":  # The sum of all its times could overflow.
            self.solved = False
            raise OverflowError
        assert status != "INFEASIBLE" or self.plan is None, "a valid plan solves the model"
        if status in ("OPTIMAL", "FEASIBLE"):
            found = _least_plan(self.problem, self.mode, model.read(solver))
            self.plan = best_plan((self.plan or found, found))
        reached = solver.best_objective_bound
        return status in ("OPTIMAL", "INFEASIBLE"), ceil(reached) if isfinite(reached) else 0


def _check_wear(problem: Problem, mode: Mode) -> None:
    if mode == "none":
        return
    if problem.shop.maintenance.uncertainty is not None:
        raise InputError(
            f"the wear of shop {problem.shop.name!r} is uncertain, so there is no optimum to "
            "prove; the policy 'clairvoyant' is the yardstick there"
        )
    if any(reading.time for reading in problem.readings):
        raise InputError("CP-SAT takes a reading only at time 0; plan this list with search")


def _least_plan(problem: Problem, mode: Mode, passes: list[UntimedPass]) -> Plan:
    """Return a sequence's least timing, without the maintenance that it can do without."""
    floor = Floor.empty(problem.shop, problem.wear)
    floor = replace(floor, meters=reduce(Meters.read, problem.readings, floor.meters))
    while True:
        plan = Timing(problem, mode, passes).plan()
        timed = Passes.of(plan)
        less = pruned(floor, timed, calendar=problem.calendar)
        if less is timed:
            return plan
        passes = passes_of(less.plan(problem, mode))


def _no_plan(problem: Problem, most: int) -> InfeasibleError:
    if problem.calendar.always_open():
        return InfeasibleError(
            "it is proven that no plan exists: maintenance cannot fit in any order; "
            "`loopshop inspect` shows which actions are unsafe"
        )
    return InfeasibleError(
        f"it is proven that no plan exists that ends within {format_duration(most)}: the work "
        "does not fit the open stretches; `loopshop inspect` shows what fits none"
    )


def can_model(problem: Problem, mode: Mode, most: int = 0) -> bool:
    """Return whether the list is small enough for CP-SAT, if its plans can last until `most`."""
    shop, policy, calendar = problem.shop, problem.shop.maintenance, problem.calendar
    services = 0 if mode == "none" else len(shop.services)
    per_job = max(window(problem), shop.steps)  # a rough count of the model's Booleans
    if mode != "none" and (policy.actions or services):
        carried = services  # the numbers that go from each operation to its machine's next
        if policy.actions:
            lanes = {shop.types[index].size for index in set(problem.jobs.tolist())}
            carried += 1 if policy.wears else len(lanes)
        per_job = (per_job + len(policy.actions)) * (2 + carried)
    closings = max(len(calendar.stretches(machine, most)) for machine in set(shop.route)) - 1
    per_job += closings * (shop.steps + services)
    return len(problem) * per_job <= MAX_CHOICES
