"""What has happened of a plan, once it is known when machines were down."""

import numpy as np

from ...engine.passes import ABSENT, Flags, Ints, Passes
from ...shop.hours.open_time import Calendar


def happened(passes: Passes, now: int, calendar: Calendar) -> Passes:
    """Return the passes with ABSENT for each time that has not happened.

    What starts before `now` has, unless it or its setup does not fit the calendar, or it follows
    something that has not, in its job or on its machine.
    """
    shop, past = passes.shop, passes.copy()
    past.times[passes.times >= now] = ABSENT
    for machine in range(len(shop.machines)):
        if not calendar.always_open(machine):
            _cut_off(passes, past, machine, calendar)
    route, stopped, jobs = shop.route, set[int](), set[int]()
    count = passes.count_started(now)
    for place, step in np.argwhere(passes.starts[:count] >= 0).tolist():
        job, machine = int(passes.job[place]), route[step]
        if machine in stopped:
            past.times[place, stop_columns(passes, machine)] = ABSENT
        if machine in stopped or job in jobs or past.starts[place, step] == ABSENT:
            past.starts[place, step] = ABSENT
            stopped.add(machine)
            jobs.add(job)
    return past


def started_jobs(past: Passes, count: int) -> Flags:
    """Return which of `count` jobs have an operation that has happened, or come before `past`."""
    started: Flags = np.arange(count) < past.job.min()
    started[past.job[(past.starts >= 0).any(axis=1)]] = True
    return started


def stop_columns(passes: Passes, machine: int) -> list[int]:
    """Return the columns of ``passes.times`` that hold a machine's services, and its action."""
    shop = passes.shop
    services = [1 + shop.steps + s for s, on in enumerate(shop.service_machines) if on == machine]
    return services + [0] * (machine == shop.reentrant)


def _cut_off(passes: Passes, past: Passes, machine: int, calendar: Calendar) -> None:
    """Take from `past` what does not fit a machine's open time, and what follows it in its gap."""
    shop, (places, steps) = passes.shop, passes.on(machine)
    kinds, columns = passes.kind[places], stop_columns(passes, machine)
    starts, stops = passes.starts[places, steps], passes.times[places][:, columns]
    actions = np.array([*(each.duration for each in shop.maintenance.actions), 0])
    lengths = np.empty_like(stops)
    for index, column in enumerate(columns):
        own = shop.services[column - 1 - shop.steps].duration if column else None
        lengths[:, index] = actions[passes.action[places]] if own is None else own
    times = np.maximum(stops, 0)
    misfits = (stops >= 0) & (
        calendar.fit(machine, times.ravel(), lengths.ravel(), operation=False) != times.ravel()
    ).reshape(stops.shape)
    first_misfit = np.where(misfits, stops, starts[:, None] + 1).min(axis=1, initial=2**62)
    first_misfit[1:][_lacks_setup(passes, machine, stops, calendar)] = 0
    past.times[places[:, None], columns] = np.where(
        stops >= first_misfit[:, None], ABSENT, past.times[places[:, None], columns]
    )
    is_cut = calendar.fit(machine, starts, shop.processing[kinds, steps]) != starts
    is_cut |= starts >= first_misfit
    past.starts[places[is_cut], steps[is_cut]] = ABSENT


def _lacks_setup(passes: Passes, machine: int, stops: Ints, calendar: Calendar) -> Flags:
    """Return for each operation but the first whether its setup lacks open time."""
    shop, (places, steps) = passes.shop, passes.on(machine)
    kinds, starts = passes.kind[places], passes.starts[places, steps]
    ends = starts + shop.processing[kinds, steps]
    ready = np.minimum(starts, np.where(stops >= 0, stops, 2**62).min(axis=1, initial=2**62))
    lacks: Flags = calendar.open_time(machine, ends[:-1], ready[1:]) < passes.setups(machine)
    return lacks
