"""Lower bounds on the makespan. Maintenance only adds constraints, so they ignore it."""

from itertools import accumulate
from math import ceil, isfinite
from numbers import Real
from typing import Any, NamedTuple

from ..shop import InputError, Problem
from ..shop.capacity import keeps_triangle, loop_capacity, pass_setups
from .graph import Graph, Node
from .registry import solve

MAX_CHOICES = 100_000
"""With more Booleans than this, building the model alone would take many seconds."""
_MAX_EXACT = 2**53  # CP-SAT reports its bound as a float.


class Bound(NamedTuple):
    """No plan is shorter than `value` microseconds.

    Attributes:
        proven: Whether `value` is the optimum without maintenance.
        best: The shortest makespan without maintenance that was found.
        solved: Whether CP-SAT ran. If the list is too long for it, `value` is the machine bound.
    """

    value: int
    proven: bool
    best: int
    solved: bool = True


def machine_bound(problem: Problem) -> int:
    """Return the most that one machine's work takes, with the way to it and the way from it."""
    shop, jobs = problem.shop, problem.jobs
    first, last = shop.types[jobs[0]], shop.types[jobs[-1]]
    way_in = [0, *accumulate(map(sum, zip(first.processing, first.travel, strict=False)))]
    bounds = []
    for machine in range(len(shop.machines)):
        steps = [step for step, at in enumerate(shop.route) if at == machine]
        work = sum(int(shop.processing[jobs, step].sum()) for step in steps)
        if machine == shop.reentrant:
            work += (2 * len(jobs) - 1) * int(pass_setups(shop).min())
        else:
            work += int(shop.setup_table(steps[0], steps[0])[jobs[:-1], jobs[1:]].sum())
        way_out = sum(last.travel[steps[-1] :]) + sum(last.processing[steps[-1] + 1 :])
        bounds.append(way_in[steps[0]] + work + way_out)
    return max(bounds)


def check_time_limit(time_limit: float) -> None:
    """Raise an InputError unless the time limit is a positive number."""
    if not isinstance(time_limit, Real) or not 0 < float(time_limit) < float("inf"):
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")


def bound(problem: Problem, time_limit: float = 60.0, threads: int = 0) -> Bound:
    """Solve the shop without maintenance with CP-SAT.

    Args:
        problem: The shop and jobs.
        time_limit: Seconds for the solver. If they run out, the result is a weaker true bound.
        threads: For the solver. 0 is all cores.

    Raises:
        InputError: The time limit is not a positive number.
    """
    from ortools.sat.python import cp_model

    check_time_limit(time_limit)
    window = min(loop_capacity(problem.shop) or len(problem), len(problem))
    is_too_long = len(problem) * max(window, problem.shop.steps) > MAX_CHOICES
    known = solve(problem, "mibhcs" if is_too_long else "search", "none").makespan
    least = machine_bound(problem)
    if is_too_long or known == least or known >= _MAX_EXACT:
        return Bound(least, known == least, known, solved=False)

    model = _Model(cp_model.CpModel(), problem, window, least, known).model
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(time_limit)
    solver.parameters.num_workers = threads
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN), "a plan is known"
    best = known if status == cp_model.UNKNOWN else round(solver.objective_value)
    reached = solver.best_objective_bound
    value = max(least, ceil(reached)) if isfinite(reached) else least
    return Bound(value, value == best, best)


class _Model:
    """Start times, and a Boolean for each "first pass i comes before second pass j"."""

    def __init__(self, model: Any, problem: Problem, window: int, least: int, known: int) -> None:
        self.model, self.graph, self.jobs = model, Graph(problem), len(problem)
        graph, steps = self.graph, problem.shop.steps
        self.is_triangle = bool(keeps_triangle(problem.shop))
        self.least_setup = int(pass_setups(problem.shop).min())
        nodes = [Node(job, step) for job in range(self.jobs) for step in range(steps)]
        self.start = {node: model.new_int_var(0, known, "") for node in nodes}
        pairs = [
            (i, j) for j in range(self.jobs) for i in range(j + 1, min(j + window + 1, self.jobs))
        ]
        self.choices = {(i, j): model.new_bool_var("") for i, j in pairs if i < j + window}
        for job in range(self.jobs):
            for a, b, length in (*graph.route_edges(job), *graph.queue_edges(job)):
                model.add(self.start[b] >= self.start[a] + length)
            self._follow(graph.first(job), graph.second(job), [], self._first_meets(job, job))
            if job > 0:
                self._follow(graph.first(job - 1), graph.first(job), [])
                self._follow(graph.second(job - 1), graph.second(job), [])
        for i, j in pairs:
            self._interleave(i, j)
        if not self.is_triangle:
            self._space_like_passes(window)
        end = model.new_int_var(least, known, "")
        model.add(end == self.start[nodes[-1]] + graph.processing(nodes[-1]))
        model.minimize(end)

    def _before(self, i: int, j: int) -> Any:
        """Return whether first pass i comes before second pass j: a variable, or a constant."""
        return j >= 0 and (i <= j or self.choices.get((i, j), False))

    def _after(self, i: int, j: int) -> Any:
        literal = self._before(i, j)
        return not literal if isinstance(literal, bool) else ~literal

    def _first_meets(self, i: int, j: int) -> list[Any]:
        """Return what makes first pass i the direct predecessor of second pass j."""
        return [self._after(i + 1, j), self._after(i, j - 1)]

    def _interleave(self, i: int, j: int) -> None:
        first, second = self.graph.first(i), self.graph.second(j)
        if (i, j) in self.choices:
            self.model.add_bool_or(self._after(i, j), self._before(i - 1, j))
            self.model.add_bool_or(self._after(i, j), self._before(i, j + 1))
        self._follow(first, second, [self._before(i, j)], self._first_meets(i, j))
        meets = [self._before(i - 1, j), self._before(i, j + 1)]
        self._follow(second, first, [self._after(i, j)], meets)

    def _space_like_passes(self, window: int) -> None:
        """Add the setups between two first passes, or two second ones, with none between them."""
        graph = self.graph
        for job in range(1, self.jobs):
            for j in range(max(0, job - window), job):
                same_segment = [self._after(job - 1, j - 1), self._before(job, j)]
                self._set_up(graph.first(job - 1), graph.first(job), same_segment)
            for i in range(job, min(job + window, self.jobs)):
                same_count = [self._before(i, job - 1), self._after(i + 1, job)]
                self._set_up(graph.second(job - 1), graph.second(job), same_count)

    def _follow(self, a: Node, b: Node, when: list[Any], meets: list[Any] | None = None) -> None:
        """Make pass b follow a. Without the triangle inequality, their setup needs `meets` too."""
        if self.is_triangle:
            self._set_up(a, b, when)
            return
        self._space(a, b, self.graph.processing(a) + self.least_setup, when)
        if meets is not None:
            self._set_up(a, b, when + meets)

    def _set_up(self, a: Node, b: Node, when: list[Any]) -> None:
        self._space(a, b, self.graph.spacing(a, b), when)

    def _space(self, a: Node, b: Node, length: int, when: list[Any]) -> None:
        if not any(literal is False for literal in when):
            constraint = self.model.add(self.start[b] >= self.start[a] + length)
            constraint.only_enforce_if([literal for literal in when if literal is not True])
