"""Read a plan out of the dispatch engine's rows."""

import numpy as np
from numpy.typing import NDArray

from ...shop import Plan, Problem, check_plan
from ...shop.parts.modes import Mode
from ...shop.plans.builder import build_plan
from ..jit import Entry
from ..tables import NO_ACTION, Tables
from .late import delay_ways_in
from .open_time import fit
from .state import ACTION, BEGIN, KIND, PASS, START, Rows, free_column, served_column


def checked_plan(problem: Problem, tables: Tables, passes: Rows, mode: Mode, now: int = 0) -> Plan:
    """Return the plan in the rows of all its passes, once the checker has passed it."""
    plan = read_plan(problem, tables, passes, mode, now)
    check_plan(plan)
    return plan


def read_plan(problem: Problem, tables: Tables, passes: Rows, mode: Mode, now: int = 0) -> Plan:
    """Return the times of `problem`'s jobs, which are all that `passes` has the last pass of."""
    shop, first, count = problem.shop, problem.shop.reentrant, len(problem)
    job, second = passes[:, PASS] >> 1, passes[:, PASS] & 1
    starts = np.empty((count, shop.steps), np.int64)
    way_out = shop.steps - first - 1  # The steps from the last pass on.
    # A row holds its way in backwards, and in a factory after its way out: see `state`.
    way_in = START + 1 + (0 if tables.factory is None else way_out - 1)
    enters = (job < count) & ((second == 0) | (shop.passes[passes[:, KIND]] == 1))
    starts[job[enters], :first] = passes[enters, way_in : way_in + first][:, ::-1]
    starts[job[enters], first] = passes[enters, START]
    starts[:, first + 1 :] = passes[second == 1, START : START + way_out][:count]
    order = None
    if shop.has_instant_pass:
        actions = np.where(passes[:, ACTION] != NO_ACTION, "m", "")
        order = "".join(np.char.add(actions, np.where(second, "2", "1")))
    stops, services = read_stops(tables, passes), read_services(tables, passes)[:, 1:]
    return build_plan(problem, starts, stops, services, mode=mode, order=order, now=now)


def read_stops(tables: Tables, passes: Rows) -> NDArray[np.int64]:
    """Return the action, start and end of the maintenance in some rows, as [stop, field]."""
    action, start = passes[passes[:, ACTION] != NO_ACTION][:, [ACTION, BEGIN]].T
    return np.column_stack((action, start, start + tables.bands["duration"][action]))


def read_services(tables: Tables, passes: Rows) -> NDArray[np.int64]:
    """Return the services in some rows, as [service, (row, index in the shop, start, end)]."""
    if tables.factory is None or not len(tables.factory.services):
        return np.zeros((0, 4), np.int64)
    rows = np.array(passes, order="C")
    count = _list_services(tables, rows, np.empty((0, 4), np.int64))
    found = np.empty((count, 4), np.int64)
    _list_services(tables, rows, found)
    return found


@Entry
def _list_services(tables: Tables, passes: Rows, out: NDArray[np.int64]) -> int:
    """Return the number of services in some rows, and write as many as `out` has room for."""
    count = 0
    for row in range(len(passes)):
        for step in range(tables.steps):
            if step == tables.first:
                continue
            bits = passes[row, served_column(tables, step)]
            time = passes[row, free_column(tables, step)]
            service = tables.factory.stations[step].first_service
            while bits > 0:
                if bits & 1:
                    own = tables.factory.services[service]
                    time = fit(tables, step, time, own.duration, False) + own.duration
                    if count < len(out):
                        out[count, 0], out[count, 1] = row, own.index
                        out[count, 2], out[count, 3] = time - own.duration, time
                    count += 1
                service, bits = service + 1, bits >> 1
    return count


def just_in_time(tables: Tables, passes: Rows, now: int = 0) -> Rows:
    """Return rows in order, with the steps before each job's first pass as late as they can be.

    Times below `now` stay, as do all passes.
    """
    delayed = passes.copy()
    if tables.first > 0:
        delay_ways_in(tables, delayed, int(now))
    return delayed
