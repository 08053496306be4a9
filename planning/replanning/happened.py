"""What has happened of a plan, once it is known when machines were down."""

import numpy as np

from ...engine.passes import ABSENT, Passes, services_on
from ...shop.basics.arrays import Flags, Ints
from ...shop.hours.open_time import Calendar

_ACTION_COLUMN = 0  # of `Passes.times`, which goes on with the steps and then the services


def happened(passes: Passes, now: int, calendar: Calendar) -> Passes:
    """Return the passes with ABSENT for each time that has not happened.

    What starts before `now` has happened, unless it or its setup does not fit the calendar, or it
    follows something that has not happened, in its job or on its machine.
    """
    shop, past = passes.shop, passes.copy()
    past.times[passes.times >= now] = ABSENT
    for machine in range(len(shop.machines)):
        if not calendar.always_open(machine):
            _cut_off(passes, past, machine, calendar)

    route = shop.route
    halted_machines: set[int] = set()
    halted_jobs: set[int] = set()
    started = passes[: passes.count_started(now)]
    for place, step in np.argwhere(started.starts >= 0).tolist():
        job, machine = int(passes.job[place]), route[step]
        if machine in halted_machines:
            past.times[place, _maintenance_columns(passes, machine)] = ABSENT
        if machine in halted_machines or job in halted_jobs or past.starts[place, step] == ABSENT:
            past.starts[place, step] = ABSENT
            halted_machines.add(machine)
            halted_jobs.add(job)
    return past


def started_jobs(past: Passes, count: int) -> Flags:
    """Return which of `count` jobs have an operation that has happened, or come before `past`."""
    started: Flags = np.arange(count) < past.job.min()
    started[past.job[(past.starts >= 0).any(axis=1)]] = True
    return started


def _cut_off(passes: Passes, past: Passes, machine: int, calendar: Calendar) -> None:
    """Take from `past` a machine's work that does not fit its open time.

    Each operation comes after its setup and its maintenance. Where one of those does not fit, all
    from there to the operation is lost too.
    """
    places, _ = passes.on(machine)
    operations = passes.operations_on(machine)
    cells = places[:, None], np.array(_maintenance_columns(passes, machine), np.int64)
    begins = passes.times[cells]  # [operation, maintenance before it]
    is_planned = begins >= 0

    times = np.maximum(begins, 0).ravel()
    lengths = _maintenance_lengths(passes[places], machine).ravel()
    fits = (calendar.fit(machine, times, lengths, operation=False) == times).reshape(begins.shape)

    # [operation]: from when its work is lost. A time after its start means that nothing is.
    lost_from = _earliest(begins, is_planned & ~fits, operations.start + 1)
    ready = _earliest(begins, is_planned, operations.start)
    time_for_setup = calendar.open_time(machine, operations.end[:-1], ready[1:])
    lost_from[1:][time_for_setup < passes.setups(machine)] = 0

    past.times[cells] = np.where(begins >= lost_from[:, None], ABSENT, past.times[cells])
    fitting_starts = calendar.fit(machine, operations.start, operations.end - operations.start)
    is_lost = (fitting_starts != operations.start) | (operations.start >= lost_from)
    past.starts[places[is_lost], operations.step[is_lost]] = ABSENT


def _maintenance_columns(passes: Passes, machine: int) -> list[int]:
    """Return the columns of ``passes.times`` that hold a machine's services, and its action."""
    shop = passes.shop
    columns = [1 + shop.steps + service for service in services_on(shop, machine)]
    if machine == shop.reentrant:
        columns.append(_ACTION_COLUMN)
    return columns


def _maintenance_lengths(passes: Passes, machine: int) -> Ints:
    """Return how long the work in those columns takes, as [pass, column]."""
    shop = passes.shop
    services = np.array([shop.services[each].duration for each in services_on(shop, machine)])
    lengths = np.tile(services.astype(np.int64), (len(passes), 1))
    if machine != shop.reentrant:
        return lengths
    durations = [action.duration for action in shop.maintenance.actions]
    # The action ABSENT is the index −1, so it gets the 0 at the end.
    return np.column_stack((lengths, np.array([*durations, 0])[passes.action]))


def _earliest(times: Ints, counts: Flags, latest: Ints) -> Ints:
    """Return for each row the least of its `times` that count, and of its value in `latest`."""
    candidates = np.column_stack((np.where(counts, times, latest[:, None]), latest))
    earliest: Ints = candidates.min(axis=1)
    return earliest
