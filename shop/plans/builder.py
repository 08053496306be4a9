"""Make a plan, with its metrics, from the times that a planner found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Ints
from ..jobs.problem import Problem
from ..parts.modes import Mode
from .history import GIVING_UP, History
from .lower_bound import ideal_time, machine_bound
from .metrics import Metrics
from .operations import OperationTable
from .plan import Overdue, Plan, ServiceStop, Stop

_Records = Iterable[Sequence[int]] | Ints
"""Tuples of whole numbers, or the same as an array [record, field]."""


def build_plan(
    problem: Problem,
    starts: ArrayLike,
    stops: _Records = (),
    services: _Records = (),
    *,
    mode: Mode = "predictive",
    order: str | None = None,
    now: int = 0,
    overdue: _Records = (),
) -> Plan:
    """Return the plan, unchecked. The arguments are a `Plan`'s, as tuples or arrays.

    A one-pass job's column for the first pass is filled in, and services are sorted. `order` is
    kept only where a pass can take no time. `overdue` holds each (job, step) whose limit was
    lifted, and those that kept it all the same are left out.
    """
    shop = problem.shop
    times = np.array(starts, np.int64, order="C")
    if (shop.passes == 1).any():
        has_one_pass = (shop.passes == 1)[problem.jobs]
        np.copyto(times[:, shop.reentrant], times[:, shop.reentrant + 1], where=has_one_pass)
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
    overruns = {
        Overdue(job, step)
        for job, step in _listed(overdue)
        if times[job, step + 1] - times[job, step] > shop.due[problem.jobs[job], step]
    }
    service_stops = [ServiceStop._make(stop) for stop in _listed(services)]
    service_stops.sort(key=lambda stop: (stop.start, stop.service))
    return Plan(
        problem,
        times,
        actions,
        metrics,
        mode,
        order if shop.has_instant_pass else None,
        now=int(now),
        services=tuple(service_stops),
        overdue=tuple(sorted(overruns)),
    )


def with_history(plan: Plan, history: History) -> Plan:
    """Return a simulated plan with its history, and the spoiled jobs and scrap that follow."""
    shop, policy = plan.problem.shop, plan.problem.shop.maintenance
    assert policy.uncertainty is not None
    action = policy.actions[0]
    spoiled = np.flatnonzero((history.wear >= action.threshold).any(axis=1))
    given_up_types = plan.problem.jobs[np.setdiff1d(spoiled, history.remakes)]
    time_alone = shop.processing.sum(axis=1) + shop.travel.sum(axis=1) + action.duration
    scrap = len(spoiled) * policy.uncertainty.scrap
    scrap += GIVING_UP * sum(time_alone[given_up_types].tolist())
    ideal = ideal_time(plan.problem, len(history.remakes))
    metrics = replace(plan.metrics, spoiled=len(spoiled), scrap=scrap, ideal_time=ideal)
    return replace(plan, metrics=metrics, spoiled=tuple(spoiled.tolist()), history=history)


def _listed(records: _Records) -> list[list[int]]:
    """Return the records with Python's own integers, as a plan holds them."""
    if not isinstance(records, np.ndarray):
        records = list(records)
    listed: list[list[int]] = np.array(records, np.int64).tolist()
    return listed
