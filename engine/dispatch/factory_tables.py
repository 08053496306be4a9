"""Lay out a problem's calendar and services as a `Factory`."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...shop import Problem
from ...shop.basics import limits
from ...shop.hours.open_time import CLOSE, LIMIT, OPEN, PASSED, Calendar, calendar_of
from ...shop.hours.spans import without
from ...shop.parts.shifts import WEEK
from ..tables import NEVER
from .factory import PATIENCE, SERVICE, STATION, STRETCH, Factory

_ERA = 1_461 * WEEK
"""After these 28 years the dates fall on the same weekdays, so the clocks change as before."""


def factory_of(problem: Problem, has_services: bool) -> Factory:
    """Return what a problem has beyond an ordinary shop. Its counts start from readings at time 0.

    Raises:
        InputError: The shop has shifts, and the problem no start.
    """
    shop, calendar = problem.shop, problem.calendar
    latest = 0 if problem.release is None else int(problem.release.max())
    is_down = any(stop.machine == shop.reentrant for stop in problem.down)
    clock = calendar_of(shop, problem.start) if is_down else None
    gaps = calendar.gaps
    settled = max([0, *(end for _, end in gaps)])
    since = max(settled, latest // _ERA * _ERA)  # The stretches may repeat only after this.
    stations, stretches = _open_time(calendar, clock, since, tuple(gaps))
    stations = stations.copy()

    machines = np.array(shop.service_machines if has_services else (), np.int64)
    order = np.argsort(machines, kind="stable")
    initial = {each.service: each.value for each in problem.readings if each.time == 0}
    rows = [
        (shop.services[n].every, shop.services[n].duration, n, initial.get(n, 0)) for n in order
    ]
    use = np.zeros((len(order), len(shop.types), 2), np.int64)
    for service, (index, machine) in enumerate(zip(order, machines[order], strict=True)):
        step = shop.route.index(machine)
        last_step = step + 1 if machine == shop.reentrant else step
        use[service] = shop.service_loads[index][:, [step, last_step]]
    stations["first_service"][:-2] = machines[order].searchsorted(shop.route)
    stations["end_service"][:-2] = machines[order].searchsorted(shop.route, "right")
    return Factory(
        stations=stations,
        stretches=stretches,
        services=np.array(rows, SERVICE),
        use=use,
        lives=np.zeros(0, np.int64),
        clock=shop.steps if is_down else shop.reentrant,
        origin=0,
        origin_work=0,
        settled=settled,
        closes=not calendar.always_open(),
        is_mixed=bool(np.ptp(shop.passes)),
        has_loop=shop.has_loop,
    )


@lru_cache(maxsize=8)
def _open_time(
    calendar: Calendar, clock: Calendar | None, since: int, gaps: tuple[tuple[int, int], ...]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the stations and their stretches, which repeat only after `since`.

    `gaps` are the closed times and the stops of all machines.
    """
    shop = calendar.shop
    stations, tables = np.zeros(shop.steps + 2, STATION), list[NDArray[Any]]()
    known: dict[bytes, Any] = {}
    machines = [(calendar, machine) for machine in shop.route]
    machines.append((clock or calendar, shop.reentrant))
    for step, (source, machine) in enumerate(machines):
        spans, period = _spans(source, machine, since)
        key = spans.tobytes()
        if key not in known:  # Machines with the same hours share their stretches.
            known[key], table = _station(spans, period, sum(map(len, tables)))
            tables.append(table)
        stations[step] = known[key]
        stations["unattended"][step] = shop.machines[machine] in shop.unattended
        stations["longest"][step] = shop.processing[:, np.equal(shop.route, machine)].max()

    # The last station is open while no closed day or stop lies within reach.
    reach = PATIENCE + shop.longest_job
    calm = without(np.array([[0, limits.NEVER]]), ((start - reach, end) for start, end in gaps))
    calm[-1, 1] = NEVER
    stations[-1], table = _station(np.pad(calm, ((0, 0), (0, 2))), 0, sum(map(len, tables)))
    return stations, np.concatenate([*tables, table])


def _spans(calendar: Calendar, machine: int, since: int) -> tuple[NDArray[np.int64], int]:
    """Return a machine's [stretch, (opens, closes, down, worked)], and their period."""
    shop, period = calendar.shop, 0
    if shop.weeks[machine] is None:
        spans = calendar.stretches(machine, since)
    else:
        is_zoned = calendar.start is not None and hasattr(calendar.start.tzinfo, "key")
        period = _ERA if is_zoned else WEEK
        # They repeat from a closing, a week or more after the last exception.
        base = int(calendar.stretches(machine, since + WEEK)[-1, CLOSE])
        spans = calendar.stretches(machine, base + period - 1)
        period = int(spans[-1, CLOSE]) - base
    spans = spans[:, [OPEN, CLOSE, LIMIT, PASSED]]
    if shop.machines[machine] not in shop.unattended:
        spans[:, 2] = limits.NEVER
    return np.where(spans < limits.NEVER, spans, NEVER), period


def _station(spans: NDArray[np.int64], period: int, low: int) -> tuple[Any, NDArray[Any]]:
    """Return a record of STATION and its stretches, which will lie from row `low` on."""
    station, table = np.zeros((), STATION), np.zeros(len(spans), STRETCH)
    table["opens"], table["closes"], table["down"], table["worked"] = spans.T
    end = int(table["closes" if period else "opens"][-1])
    shift = (end // len(table)).bit_length()
    table["index"] = low + table["closes"].searchsorted(np.arange(len(table)) << shift, "right")
    station["low"], station["high"], station["shift"] = low, low + len(table), shift
    station["end"], station["period"], station["share"] = end, period, 1.0
    if period:
        repeated = table[table["closes"] > end - period]
        work = int((repeated["closes"] - repeated["opens"]).sum())
        station["period_work"], station["period_stretches"] = work, len(repeated)
        station["share"] = work / period
    return station, table
