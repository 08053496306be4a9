"""An evaluation as tasks that need nothing but their pickle, so that any worker can run them."""

import pickle
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ..agents.policy import FACTORY_ID, is_simulated
from ..agents.user_code import describe, pack_policy
from ..baselines import Policy
from ..generators.suites import arrival_class
from ..planning.bound import bound
from ..planning.exact.solver import UndecidedError
from ..planning.solve import solve
from ..shop import InfeasibleError, InputError, Plan, Problem, Shop
from ..shop.basics.clock import format_start
from ..shop.basics.limits import NEVER
from ..shop.parts.modes import Mode
from .rows import DueOrder, Instance, Result

_JOBS_PER_TASK = 1_000  # A shorter task would take less time than its trip to a worker.
_WARM_UP_JOBS = 3


class TaskSettings(NamedTuple):
    """What all tasks share. See `evaluate`."""

    maintenance: Mode | None
    preview: int | None
    bound_seconds: float | None
    bound_maintenance: Mode
    seed: int = 0

    def seed_for(self, instance: str) -> int:
        """Return the seed of an instance's lives, and of its start if that is drawn."""
        return (self.seed << 32) + crc32(instance.encode())


class Case(NamedTuple):
    """One instance, with the pickle of each policy for its shop."""

    name: str
    problem: Problem
    policies: dict[str, bytes]
    wants_plans: bool


Task = tuple[list[Case], TaskSettings]
Outcome = tuple[Instance, dict[str, tuple[Result, Plan | None]]]


def make_tasks(
    problems: Mapping[str, Problem],
    wanted: set[str],
    loaded: Mapping[Shop, Mapping[str, Policy]],
    settings: TaskSettings,
    *,
    is_slow: bool,
) -> Iterator[Task]:
    """Yield the instances in order, in tasks that are each worth the trip to a worker.

    Args:
        problems: By instance name.
        wanted: The instances whose plans must come back.
        loaded: The policies for each shop, by name.
        settings: For every task.
        is_slow: Whether an instance may take a whole time limit, so that each should be a task.
    """
    packed = _packed(loaded)
    cases: list[Case] = []
    jobs = 0
    for name, problem in problems.items():
        cases.append(Case(name, problem, packed[problem.shop], name in wanted))
        jobs += len(problem)
        if is_slow or jobs >= _JOBS_PER_TASK:
            yield cases, settings
            cases = []
            jobs = 0
    if cases:
        yield cases, settings


def _packed(loaded: Mapping[Shop, Mapping[str, Policy]]) -> dict[Shop, dict[str, bytes]]:
    """Return the pickles. Equal ones are one object, which is kept and sent only once."""
    distinct = {id(policy): policy for named in loaded.values() for policy in named.values()}
    first_of_equals: dict[bytes, bytes] = {}
    pickles = {}
    for key, policy in distinct.items():
        packed = pack_policy(policy)
        pickles[key] = first_of_equals.setdefault(packed, packed)
    return {
        shop: {name: pickles[id(policy)] for name, policy in named.items()}
        for shop, named in loaded.items()
    }


def run_task(task: Task) -> list[Outcome]:
    """Return each instance with its bound, and each policy's result with its plan if wanted."""
    cases, settings = task
    outcomes = []
    shop = None
    for case in cases:
        if case.problem.shop != shop:
            shop = case.problem.shop
            _warm_up(case, settings)
        found = {}
        for name, packed in case.policies.items():
            result, plan = _attempt(case, packed, settings)
            found[name] = (result, plan if case.wants_plans else None)
        outcomes.append((_instance(case.name, case.problem, settings), found))
    return outcomes


def _warm_up(case: Case, settings: TaskSettings) -> None:
    """Plan a few jobs, so that loading compiled code and tables is not timed as planning."""
    problem = case.problem.first(min(len(case.problem), _WARM_UP_JOBS))
    for packed in case.policies.values():
        with suppress(Exception):  # What goes wrong on the instance itself is reported.
            run_policy(problem, pickle.loads(packed).for_warming_up(), settings)


def run_policy(problem: Problem, policy: Policy, settings: TaskSettings, seed: int = 0) -> Plan:
    """Return its plan or, where wear is hidden, what becomes of it in the lives of a seed."""
    mode = settings.maintenance or policy.maintenance
    if not is_simulated(problem, mode):
        return solve(problem, policy, settings.maintenance, preview=settings.preview)
    refuse_reactive_simulation(policy, mode)
    if policy.sees_belief is None:  # `evaluate` has warned once, and this is a copy.
        policy.sees_belief = True
    return policy.simulate(problem, seed, settings.preview)


def refuse_reactive_simulation(policy: Policy, mode: Mode) -> None:
    """Raise an InputError if a policy that could meet hidden wear is to do so in reactive mode."""
    if mode == "reactive" and policy.can_step(FACTORY_ID):
        raise InputError("under hidden wear, reactive maintenance is the policy 'run-to-failure'")


def _instance(name: str, problem: Problem, settings: TaskSettings) -> Instance:
    """Return what the results say of a problem, with its bound if the settings ask for one."""
    is_uncertain = is_simulated(problem, settings.maintenance or "predictive")
    instance = Instance(
        name,
        problem.shop.name,
        len(problem),
        arrival_class(name),
        start=format_start(problem.start) if problem.start else "",
        closes=problem.shop.has_calendar,
        orders=_due_orders(problem),
        is_uncertain=is_uncertain,
        lives_seed=settings.seed_for(name) if is_uncertain else None,
    )
    if settings.bound_seconds is None:
        return instance
    try:
        least = bound(
            problem, settings.bound_seconds, threads=1, maintenance=settings.bound_maintenance
        )
    except InfeasibleError:
        return instance._replace(impossible=True)
    working = problem.working_time(least.value)
    return instance._replace(bound=least.value, proven=least.proven, working_bound=working)


def _with_due_date(problem: Problem) -> list[int]:
    """Return the numbers of the orders that have a due date."""
    if problem.due is None:
        return []
    return np.flatnonzero(problem.order_table.due < NEVER).tolist()


def _due_orders(problem: Problem) -> tuple[DueOrder, ...]:
    def describe_order(order: int) -> DueOrder:
        first, _, due, penalty = (column[order].item() for column in problem.order_table)
        name = problem.names[first] if problem.names else ""
        return DueOrder(name or f"job {first}", due, penalty)

    return tuple(map(describe_order, _with_due_date(problem)))


def _attempt(case: Case, packed: bytes, settings: TaskSettings) -> tuple[Result, Plan | None]:
    """Return a pickled policy's result and plan, or a result that says why it has no plan."""
    problem = case.problem
    try:
        # A fresh copy for each instance, so that no result depends on how the work was split.
        policy = pickle.loads(packed)
        start = time.perf_counter()
        plan = run_policy(problem, policy, settings, settings.seed_for(case.name))
    except Exception as error:  # A user's ranking can raise anything.
        is_dead_end = isinstance(error, InfeasibleError) and not isinstance(error, UndecidedError)
        return Result(error=describe(error) or repr(error), dead_end=is_dead_end), None
    run_time = time.perf_counter() - start
    proof = policy.last_proof()
    due = _with_due_date(problem)
    result = Result(
        plan.metrics,
        plan.mode,
        run_time,
        optimal=None if proof is None else proof.is_optimal,
        services=len(plan.services),
        service_time=plan.service_time,
        finishes=tuple(plan.finishes[due].tolist()) if due else (),
    )
    return result, plan
