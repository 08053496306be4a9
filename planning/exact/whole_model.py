"""CP-SAT's whole model, with the way from a plan into it and from a solution out of it."""

import threading
from time import monotonic
from typing import Any

from ...engine.twin.conditions import Conditions
from ...engine.twin.passes import UntimedPass, brought_steps, passes_of
from ...engine.twin.rules import TimingRules
from ...shop import Plan, Problem
from ...shop.parts.modes import Mode
from .grid import Grid
from .maintenance_model import MaintenanceModel
from .order_model import OrderModel
from .queues import QueueNode
from .variables import Variables
from .weights import whole_weights
from .work_model import add_work_left

# Presolving a long list takes quadratic time, in which CP-SAT heeds neither its limit nor Ctrl-C.
_MOST_PRESOLVED = 1_000  # jobs


class Model:
    """Every plan of a problem whose makespan lies in `span`.

    Attributes:
        end: The makespan.

    Raises:
        TimeoutError: The `monotonic` clock has passed the deadline.
    """

    def __init__(
        self, problem: Problem, mode: Mode, span: tuple[int, int], deadline: float
    ) -> None:
        least, most = span
        rules = TimingRules(problem, mode, Conditions())
        self.problem = problem
        self.deadline = deadline
        self.weights = whole_weights(problem).by_order
        self.grid = Grid.of(rules, most, max(sum(self.weights), 1))
        self.variables = variables = Variables(problem, self.grid, most, deadline)
        maintained = {machine for machine, services in enumerate(rules.services_on) if services}
        if rules.policy.actions:
            maintained.add(problem.shop.reentrant)
        self.order = OrderModel(variables, problem, maintained)
        self.maintenance = MaintenanceModel(self.order, rules)
        for queue, counters in zip(self.order.queues, self.maintenance.counters, strict=True):
            add_work_left(self.order, queue, counters)
        self.end = variables.new_number(least=self.grid.scaled(least))
        variables.add(self.end == self.order.finish(len(problem) - 1))

    def limit_lateness(self, plan: Plan) -> Any:
        """Allow no more weighted lateness than a plan has. Return the expression for it."""
        orders = self.problem.order_table
        variables = self.variables
        total = 0
        dates = map(self.grid.scaled, orders.due)
        for last, due, weight in zip(orders.last.tolist(), dates, self.weights, strict=True):
            if due < variables.most and weight:
                late = variables.new_number(variables.most - due)
                variables.add(late >= self.order.finish(last) - due)
                total += weight * late
        pairs = zip(self.weights, plan.lateness, strict=True)
        variables.add(total <= sum(weight * self.grid.scaled(time) for weight, time in pairs))
        return total

    def hint(self, plan: Plan) -> None:
        """Make a plan the solver's first try."""
        model = self.variables.model
        loop = self.order.loop
        passes = passes_of(plan)
        model.clear_hints()
        place = {each[:2]: index for index, each in enumerate(passes)}
        for (i, j), chosen in self.order.choices.items():
            model.add_hint(chosen, place[loop.firsts[i]] < place[loop.lasts[j]])
        for each in passes:
            for action, chosen in self.maintenance.actions.get(QueueNode(*each[:2]), {}).items():
                model.add_hint(chosen, action == each.action)
            for step in brought_steps(self.problem, *each[:2]):
                services = self.maintenance.services.get(QueueNode(each.job, step), {})
                for service, (chosen, _) in services.items():
                    model.add_hint(chosen, service in each.services)
        for node, start in self.order.start.items():
            model.add_hint(start.clock, self.grid.scaled(plan.starts[node]))

    def minimize(self, goal: Any, threads: int, share: float = 1.0) -> tuple[str, Any]:
        """Run the solver for a share of the time that is left. Return its status, and itself."""
        from ortools.sat.python import cp_model

        self.variables.model.minimize(goal)
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = share * max(self.deadline - monotonic(), 0)
        solver.parameters.num_workers = threads
        solver.parameters.absolute_gap_limit = 0  # It is compared as a float, which may round.
        solver.parameters.cp_model_presolve = len(self.problem) <= _MOST_PRESOLVED
        # Linear programs say little about constraints that hold only under a condition.
        solver.parameters.linearization_level = 0
        return solver.status_name(_run(solver, self.variables.model)), solver

    def read(self, solver: Any) -> list[UntimedPass]:
        """Return the sequence of the solver's best solution."""
        return [self.maintenance.read(solver, plain) for plain in self.order.read(solver)]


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
