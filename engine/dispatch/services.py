"""A factory's services: which are due or ripe before a pass's operations, and when they run.

A set of one machine's services is an integer `bits`, whose bit 0 is the machine's first service.
Each service's count is kept in `State.lanes`, after the lanes. The loops do arithmetic on
conditions to avoid branches.
"""

from ..jit import inline, inner
from ..tables import NEVER, Tables
from .open_time import fit_before, open_between, slot
from .state import (
    BEGIN,
    KEPT,
    KIND,
    PASS,
    START,
    TRIAL,
    State,
    at,
    brings,
    column,
    free_column,
    is_skipped,
    served_column,
)


@inline
def due_services(tables: Tables, state: State, step: int) -> int:
    """Return the bits of the services that must come before TRIAL's next operation at a step."""
    station, bits = tables.factory.stations[step], 0
    for service in range(station.first_service, station.end_service):
        count = state.lanes[TRIAL, tables.lanes + service]
        is_due = count >= tables.factory.services[service].every
        bits |= is_due << (service - station.first_service)
    return bits


@inline
def service_time(tables: Tables, step: int, bits: int) -> int:
    """Return how long some of a machine's services take together."""
    service, total = tables.factory.stations[step].first_service, 0
    while bits > 0:
        total += (bits & 1) * tables.factory.services[service].duration
        service, bits = service + 1, bits >> 1
    return total


@inline
def after_services(tables: Tables, step: int, bits: int, time: int) -> tuple[int, int]:
    """Return when services that may run from a time on are over, and their room for `note_rise`.

    The room is how much later they could start without meeting a closing, or 0 if one had to wait.
    """
    service, room = tables.factory.stations[step].first_service, NEVER
    while bits > 0 and time < NEVER:
        if bits & 1:
            length = tables.factory.services[service].duration
            start, _, latest = slot(tables, step, time, length, False)
            room = min(room, latest - time + 1) if start == time else 0
            time = start + length
        service, bits = service + 1, bits >> 1
    return time, room


@inline
def before_services(tables: Tables, step: int, bits: int, time: int) -> int:
    """Return the last time from which `after_services` gives no more than `time`."""
    station = tables.factory.stations[step]
    for service in range(station.end_service - 1, station.first_service - 1, -1):
        if bits >> (service - station.first_service) & 1:
            length = tables.factory.services[service].duration
            time = fit_before(tables, step, time - length, length, False)
    return time


@inline
def count_services(tables: Tables, state: State, row: int) -> None:
    """Move TRIAL's counts on by a row's services and operations."""
    header, passes, factory = state.headers[TRIAL], state.passes, tables.factory
    if len(factory.services) == 0:
        return
    low, high = brings(tables, passes, row)
    kind, second = passes[row, KIND], passes[row, PASS] & 1
    for step in range(low, high):
        if is_skipped(tables, passes, row, step):
            continue
        station, bits = factory.stations[step], passes[row, served_column(tables, step)]
        for service in range(station.first_service, station.end_service):
            counter = tables.lanes + service
            if bits >> (service - station.first_service) & 1:
                state.lanes[TRIAL, counter] = 0
                header.service_count += 1
                header.service_time += factory.services[service].duration
            is_last_pass = second if step == tables.first + 1 else 0
            state.lanes[TRIAL, counter] += factory.use[service, kind, is_last_pass]


@inline
def serve_ahead(tables: Tables, state: State, kind: int) -> bool:
    """Give the next row the services that its first pass would leave due. Return whether any.

    Those that are due already do not count, as the row gets them anyway.
    """
    factory, station, bits = tables.factory, tables.factory.stations[tables.first], 0
    for service in range(station.first_service, station.end_service):
        left = factory.services[service].every - state.lanes[KEPT, tables.lanes + service]
        falls_due = 0 < left <= factory.use[service, kind, 0]
        bits |= falls_due << (service - station.first_service)
    row = at(state.passes, state.headers[KEPT].count)
    state.passes[row, served_column(tables, tables.first)] |= bits
    return bits != 0


@inner
def ripe_services(tables: Tables, state: State, adds: bool) -> bool:
    """Return whether a service is ripe for the move in TRIAL. If it `adds`, its row gets them all.

    One is ripe if its count has reached the share u ≥ ½ of `every`, and its machine stands idle
    before the operation, in open time, for at least 1 − u of its duration.
    """
    passes, factory, found = state.passes, tables.factory, False
    row = at(passes, state.headers[KEPT].count)
    low, high = brings(tables, passes, row)
    for step in range(low, high):
        if is_skipped(tables, passes, row, step):
            continue
        station, bits = factory.stations[step], passes[row, served_column(tables, step)]
        idle = -1  # It is worked out only once a service is halfway to falling due.
        for service in range(station.first_service, station.end_service):
            every, bit = factory.services[service].every, 1 << (service - station.first_service)
            left = every - state.lanes[KEPT, tables.lanes + service]
            if bits & bit or 2 * left > every:
                continue
            if idle < 0:
                free, _ = after_services(tables, step, bits, passes[row, free_column(tables, step)])
                own = column(tables, step)
                idle = open_between(tables, step, free, passes[row, BEGIN if own == START else own])
            if float(idle) * every >= float(left) * factory.services[service].duration:
                if not adds:
                    return True
                passes[row, served_column(tables, step)] |= bit
                found = True
    return found
