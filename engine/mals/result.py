"""Read a plan and its metrics out of the engine's state."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...shop.basics.errors import InfeasibleError
from ...shop.check import check_plan
from ...shop.jobs.problem import Problem
from ...shop.parts.model import Shop
from ...shop.parts.modes import MODES
from ...shop.plans.metrics import Metrics
from ...shop.plans.plan import Plan
from ..jit import Entry, inline, inner
from ..results import METRICS, as_stops
from ..tables import NO_ACTION, Tables, shop_tables
from .state import (
    ACTION,
    FIRSTS,
    KEPT,
    REACTIVE,
    RELEASE_TIME,
    SEGMENT,
    START,
    TYPE,
    MalsState,
    Rows,
    duration,
    end_of,
    first_in_segment,
)
from .trigger import action_start


def checked_plan(problem: Problem, state: MalsState) -> Plan:
    """Return the finished plan in `state`, once the checker has passed it."""
    plan = placed_plan(problem, state)
    check_plan(plan)
    return plan


def placed_plan(problem: Problem, state: MalsState) -> Plan:
    """Return the times of the first ``len(problem)`` jobs, which must be placed. Unchecked."""
    header, tables = state.headers[KEPT], shop_tables(problem.shop)
    metrics, stops = np.zeros(1, METRICS), np.empty((header["maintenance_count"], 3), np.int64)
    count = _read(tables, state, metrics, stops)
    return Plan(
        problem,
        state.rows[KEPT, : len(problem), START : START + tables.steps].copy(),
        as_stops(stops[:count]),
        Metrics(*metrics.item()),
        MODES[header["mode"]],
        _order(state.rows[KEPT, : len(problem)]) if problem.shop.has_instant_pass else None,
    )


def _order(rows: Rows) -> str:
    """Return the passes in order as text: "1" or "2" for each, after an "m" if it has an action."""
    jobs = np.arange(len(rows))
    places = np.column_stack([jobs + rows[:, SEGMENT], jobs + rows[:, FIRSTS]]).ravel()
    has_stop = rows[:, ACTION : ACTION + 2] != NO_ACTION
    marks = np.where(has_stop, ["m1", "m2"], ["1", "2"]).ravel()
    return "".join(marks[places.argsort()])


def dead_end(shop: Shop, header: np.void) -> InfeasibleError:
    """Return the error for a header that has no option left."""
    name = shop.maintenance.actions[header["unfit_action"]].name
    return InfeasibleError(
        f"maintenance action {name!r} does not fit before pass {header['unfit_pass']} of job "
        f"{header['unfit_job']}, so MALS is at a dead end. Try the policy 'search' or "
        "'earliest', which can maintain ahead of need; `loopshop inspect` shows which actions "
        "are unsafe"
    )


@Entry
def _read(tables: Tables, state: MalsState, metrics: NDArray[Any], stops: NDArray[np.int64]) -> int:
    """Write the metrics, and the actions as [stop, (action, start, end)]. Return their number."""
    write_metrics(tables, state, metrics[0])
    rows, count = state.rows[KEPT], 0
    for segment in range(state.headers[KEPT].placed):
        end = rows[segment, FIRSTS]
        for place in range(first_in_segment(rows, segment), end + 1):
            job, second = (segment, 1) if place == end else (place, 0)
            action = rows[job, ACTION + second]
            if action != NO_ACTION:
                start = action_start(tables, rows, segment, job, second)
                stops[count, 0], stops[count, 1] = action, start
                stops[count, 2] = start + duration(tables, action)
                count += 1
    return count


@inner
def write_metrics(tables: Tables, state: MalsState, metrics: Any) -> None:
    """Fill a record of METRICS with the figures of the placed jobs."""
    header, rows = state.headers[KEPT], state.rows[KEPT]
    metrics.jobs = header.placed
    metrics.makespan = end_of(tables, rows, header.placed - 1, tables.steps - 1)
    metrics.working_time = metrics.makespan
    is_reactive = header.mode == REACTIVE and header.placed == header.jobs
    metrics.planned_makespan = header.planned_makespan if is_reactive else metrics.makespan
    metrics.lower_bound = _lower_bound(tables, rows, header.placed, with_releases=True)
    metrics.ideal_time = _lower_bound(tables, rows, header.placed, with_releases=False)
    metrics.maintenance_count = header.maintenance_count
    metrics.maintenance_time = header.maintenance_time
    metrics.repairs = header.repairs
    metrics.reprints = header.maintenance_count if is_reactive else 0


@inner
def _lower_bound(tables: Tables, rows: Rows, jobs: int, with_releases: bool) -> int:
    """Return the latest end, were one machine to hold jobs up and the others never."""
    last_job, bound = tables.route[rows[jobs - 1, TYPE]], 0
    for step in range(tables.steps):
        if step == tables.first + 1:
            continue
        start = _way_in(tables, rows, 0, step)
        if with_releases:
            start += rows[0, RELEASE_TIME]
        for job in range(1, jobs):
            before = rows[job - 1, TYPE]
            if step == tables.first:
                passes = tables.route[before]
                start += passes[step].processing + passes[step + 1].processing
                start += 2 * tables.least_setup
            else:
                start += tables.lag[step, before, rows[job, TYPE]]
            if with_releases and rows[job, RELEASE_TIME] > 0:
                start = max(start, rows[job, RELEASE_TIME] + _way_in(tables, rows, job, step))
        is_loop = step == tables.first
        start += last_job[step].processing + tables.least_setup if is_loop else last_job[step].reach
        for later in range(step + 1, tables.steps):
            start += last_job[later].reach
        bound = max(bound, start)
    return bound


@inline
def _way_in(tables: Tables, rows: Rows, job: int, step: int) -> int:
    """Return how long a job that never waits takes to reach a step."""
    time = 0
    for earlier in range(step):
        time += tables.route[rows[job, TYPE], earlier].reach
    return int(time)
