"""An evaluation as tasks that need nothing but their pickle, so that any worker can run them."""

import pickle
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..agents.user_code import describe, pack_policy
from ..baselines import Policy, solve
from ..baselines.bound import Bound, bound
from ..shop import Plan, Problem, Shop
from .results import Result

_JOBS_PER_TASK = 1_000  # A shorter task would take less time than its trip to a worker.


class Task(NamedTuple):
    """Some instances on one shop. Each is a problem, and whether its plans are wanted back."""

    instances: list[tuple[Problem, bool]]
    policies: dict[str, bytes]
    maintenance: str | None
    bound_seconds: float | None


Outcome = tuple[Bound | None, dict[str, tuple[Result, Plan | None]]]


def make_tasks(
    problems: Mapping[str, Problem],
    wanted: set[str],
    loaded: Mapping[Shop, Mapping[str, Policy]],
    maintenance: str | None,
    bound_seconds: float | None,
) -> Iterator[Task]:
    """Yield the instances in order. `wanted` names those whose plans must come back."""
    packed = {
        shop: {name: pack_policy(policy) for name, policy in policies.items()}
        for shop, policies in loaded.items()
    }
    task, jobs = None, 0
    for name, problem in problems.items():
        is_full = jobs >= _JOBS_PER_TASK or bound_seconds is not None
        if task is None or is_full or task.policies is not packed[problem.shop]:
            yield from [task] if task else []
            task, jobs = Task([], packed[problem.shop], maintenance, bound_seconds), 0
        task.instances.append((problem, name in wanted))
        jobs += len(problem)
    yield from [task] if task else []


def run_task(task: Task) -> list[Outcome]:
    """Return each instance's bound, and each policy's result with its plan if that is wanted."""
    # A first call loads compiled code, which is no part of a policy's run time.
    first = task.instances[0][0]
    for packed in task.policies.values():
        _attempt(Problem(first.shop, first.jobs[:3]), packed, task.maintenance)
    outcomes: list[Outcome] = []
    for problem, wants_plans in task.instances:
        found = {}
        for name, packed in task.policies.items():
            result, plan = _attempt(problem, packed, task.maintenance)
            found[name] = result, plan if wants_plans else None
        least = None if task.bound_seconds is None else bound(problem, task.bound_seconds, 1)
        outcomes.append((least, found))
    return outcomes


def _attempt(problem: Problem, packed: bytes, mode: str | None) -> tuple[Result, Plan | None]:
    try:
        # A fresh copy for each instance, so that no result depends on how the work was split.
        policy = pickle.loads(packed)
        start = time.perf_counter()
        plan = solve(problem, policy, mode)
    except Exception as error:  # A user's ranking can raise anything.
        return Result(error=describe(error)), None
    return Result(plan.metrics, plan.mode, time.perf_counter() - start), plan
