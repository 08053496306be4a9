"""Read a plan out of the dispatch engine's rows."""

import numpy as np
from numpy.typing import NDArray

from ...shop import Metrics, Plan, Problem, check_plan
from ...shop.lower_bound import machine_bound
from ...shop.modes import Mode
from ..jit import Entry
from ..results import as_stops
from ..tables import NEVER, Tables
from .state import ACTION, BEGIN, KIND, NO_ACTION, PASS, START, Rows


def checked_plan(problem: Problem, tables: Tables, passes: Rows, mode: Mode, now: int = 0) -> Plan:
    """Return the plan in the rows of all its passes, once the checker has passed it."""
    plan = read_plan(problem, tables, passes, mode, now)
    check_plan(plan)
    return plan


def read_plan(problem: Problem, tables: Tables, passes: Rows, mode: Mode, now: int = 0) -> Plan:
    """Return the times of `problem`'s jobs, which are all that `passes` has both passes of."""
    shop, first, count = problem.shop, problem.shop.reentrant, len(problem)
    firsts, seconds = (passes[passes[:, PASS] & 1 == which, START:][:count] for which in (0, 1))
    starts = np.hstack((firsts[:, first::-1], seconds[:, : shop.steps - first - 1]))
    stops = read_stops(tables, passes)
    end = int(starts[-1, -1] + shop.processing[problem.jobs[-1], -1])
    busy = int((stops[:, 2] - stops[:, 1]).sum())
    metrics = Metrics(count, end, end, machine_bound(problem), len(stops), busy, 0, 0)
    order = None
    if shop.has_instant_pass:
        marks = 2 * (passes[:, ACTION] != NO_ACTION) + (passes[:, PASS] & 1)
        order = "".join(np.array(["1", "2", "m1", "m2"])[marks])
    return Plan(
        problem, np.ascontiguousarray(starts), as_stops(stops), metrics, mode, order, now=now
    )


def read_stops(tables: Tables, passes: Rows) -> NDArray[np.int64]:
    """Return the action, start and end of the maintenance in some rows, as [stop, field]."""
    action, start = passes[passes[:, ACTION] != NO_ACTION][:, [ACTION, BEGIN]].T
    return np.column_stack((action, start, start + tables.bands["duration"][action]))


def just_in_time(tables: Tables, passes: Rows, now: int = 0) -> Rows:
    """Return rows in order, with the steps before each first pass as late as they can be.

    Times below `now` stay, as do all passes.
    """
    delayed = passes.copy()
    if tables.first > 0:
        _delay_ways_in(tables, delayed, now)
    return delayed


@Entry
def _delay_ways_in(tables: Tables, passes: Rows, now: int) -> None:
    following = -1
    for row in range(len(passes) - 1, -1, -1):
        if passes[row, PASS] & 1:
            continue
        kind = passes[row, KIND]
        for away in range(1, tables.first + 1):
            step, latest = tables.first - away, NEVER
            if following >= 0:
                lag = tables.lag[step, kind, passes[following, KIND]]
                latest = passes[following, START + away] - lag
            if passes[row, START + away] >= now:
                arrives = passes[row, START + away - 1] - tables.route[kind, step].reach
                passes[row, START + away] = min(latest, arrives)
        for away in range(tables.first, 1, -1):
            due = passes[row, START + away] + tables.route[kind, tables.first - away].due
            passes[row, START + away - 1] = min(passes[row, START + away - 1], due)
        following = row
