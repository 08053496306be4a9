"""Make a plan, with its metrics, from the times that a planner found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..jobs.problem import Problem
from ..parts.modes import Mode
from .history import GIVING_UP, History
from .lower_bound import ideal_time, machine_bound
from .metrics import Metrics
from .operations import OperationTable
from .plan import Overdue, Plan, ServiceStop, Stop

Rows = Iterable[Sequence[int]] | NDArray[np.int64]


def build_plan(
    problem: Problem,
    starts: ArrayLike,
    stops: Rows = (),
    services: Rows = (),
    *,
    mode: Mode = "predictive",
    order: str | None = None,
    now: int = 0,
    overdue: Rows = (),
) -> Plan:
    """Return the plan, unchecked. The arguments are a `Plan`'s, as tuples or arrays.

    A one-pass job's column for the first pass is filled in, and services are sorted. `order` is
    kept only where a pass can take no time. `overdue` holds each (job, step) whose limit was
    lifted, and those that kept it all the same are left out.
    """
    shop, times = problem.shop, np.array(starts, np.int64, order="C")
    if (once := shop.passes == 1).any():
        np.copyto(times[:, shop.reentrant], times[:, shop.reentrant + 1], where=once[problem.jobs])
    actions = tuple(map(Stop._make, _listed(stops)))
    end = OperationTable(problem, times).makespan
    bound = machine_bound(problem)
    metrics = Metrics(
        jobs=len(problem),
        makespan=end,
        planned_makespan=end,
        lower_bound=bound,
        maintenance_count=len(actions),
        maintenance_time=sum(stop.end - stop.start for stop in actions),
        repairs=0,
        reprints=0,
        working_time=problem.working_time(end),
        ideal_time=bound if problem.release is None else ideal_time(problem),
    )
    late = {
        Overdue(job, step)
        for job, step in _listed(overdue)
        if times[job, step + 1] - times[job, step] > shop.due[problem.jobs[job], step]
    }
    return Plan(
        problem,
        times,
        actions,
        metrics,
        mode,
        order if shop.has_instant_pass else None,
        now=int(now),
        services=tuple(map(ServiceStop._make, sorted(_listed(services), key=itemgetter(1, 0)))),
        overdue=tuple(sorted(late)),
    )


def with_history(plan: Plan, history: History) -> Plan:
    """Return a simulated plan with its history, and the spoiled jobs and scrap that follow."""
    shop, policy = plan.problem.shop, plan.problem.shop.maintenance
    assert policy.uncertainty is not None
    spoiled = np.flatnonzero((history.wear >= policy.actions[0].threshold).any(1))
    given_up = plan.problem.jobs[np.setdiff1d(spoiled, history.remakes)]
    alone = shop.processing.sum(1) + shop.travel.sum(1) + policy.actions[0].duration
    scrap = len(spoiled) * policy.uncertainty.scrap + GIVING_UP * sum(alone[given_up].tolist())
    ideal = ideal_time(plan.problem, len(history.remakes))
    metrics = replace(plan.metrics, spoiled=len(spoiled), scrap=scrap, ideal_time=ideal)
    return replace(plan, metrics=metrics, spoiled=tuple(spoiled.tolist()), history=history)


def _listed(rows: Rows) -> list[list[int]]:
    listed: list[list[int]] = np.array(
        rows if isinstance(rows, np.ndarray) else list(rows), np.int64
    ).tolist()
    return listed
