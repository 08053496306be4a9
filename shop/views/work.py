"""What each machine of a plan does, and when it is open to do it. Times are microseconds.

A *place* is an index into one machine's sequence of operations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Ints
from ..basics.labels import label
from ..basics.quantities import format_seconds
from ..hours import spans
from ..hours.spans import Spans
from ..parts.model import Shop
from ..parts.services import Service
from ..plans.sequence import machine_order, machine_sequences, setups_in_sequence, stop_table
from ..plans.timetable import Timetable
from .wall import hours


class SetupParts(NamedTuple):
    """When a machine is set up. A break splits a setup into parts, and each array is [part].

    Attributes:
        place: That of the operation which it prepares for.
        start, end: When it runs.
    """

    place: Ints
    start: Ints
    end: Ints


@dataclass(frozen=True)
class Work:
    """One machine's rows of the table of operations as they run, with its setups and maintenance.

    Attributes:
        plan: The plan.
        machine: The machine's index.
        job, step, start, end: The table's columns, each as [place].
        setup: The open time that each operation needs after the one before, as [place].
        actions, services: Their stops as [stop, (index of the action or service, start, end)].
        after_actions, after_services: The place of the operation after each of those stops. A plan
            that is still being made may have no operation there yet.
    """

    plan: Timetable
    machine: int
    job: Ints
    step: Ints
    start: Ints
    end: Ints
    setup: Ints
    actions: Ints
    after_actions: Ints
    services: Ints
    after_services: Ints

    @cached_property
    def open(self) -> Spans:
        """When the machine is neither closed nor down, up to the plan's end."""
        end = self.plan.metrics.makespan
        stretches = self.plan.problem.calendar.stretches(self.machine, end)
        opens, closes = stretches[:, :2].clip(max=end).T
        return spans.covered(opens, closes)

    @cached_property
    def setup_parts(self) -> SetupParts:
        """The setups, as late as they can be, since a plan gives them no times of their own.

        A setup ends as its operation starts, or as the maintenance before that operation does.
        """
        # The extra entry takes the maintenance that has no operation after it yet.
        ends = np.r_[self.start, 0]
        np.minimum.at(ends, self.after_actions, self.actions[:, 1])
        np.minimum.at(ends, self.after_services, self.services[:, 1])
        places = np.flatnonzero(self.setup)
        starts = self.plan.problem.calendar.before(self.machine, ends[places], self.setup[places])
        setups, part_starts, part_ends = spans.pieces(starts, ends[places], self.open)
        return SetupParts(places[setups], part_starts, part_ends)

    @property
    def operating(self) -> Spans:
        """When an operation runs."""
        return spans.covered(self.start, self.end)

    @property
    def setting_up(self) -> Spans:
        """When a setup runs."""
        return spans.covered(self.setup_parts.start, self.setup_parts.end)

    @property
    def maintained(self) -> Spans:
        """When an action or a service runs."""
        _, starts, ends = np.concatenate((self.actions, self.services)).T
        return spans.covered(starts, ends)

    @property
    def occupied(self) -> Spans:
        """When the machine does anything."""
        return spans.either(self.operating, self.setting_up, self.maintained)


def all_work(plan: Timetable) -> list[Work]:
    """Return each machine's work."""
    shop, table = plan.problem.shop, plan.operation_table
    all_services = np.array(plan.services, np.int64).reshape(-1, 3)
    service_machines = np.array(shop.service_machines, np.int64)[all_services[:, 0]]
    machines = []
    for machine, (jobs, steps) in enumerate(machine_sequences(plan)):
        rows = table.rows(jobs, steps)
        if machine == shop.reentrant:
            actions, after_actions = stop_table(plan), machine_order(plan).following
        else:
            actions, after_actions = np.zeros((0, 3), np.int64), np.zeros(0, np.int64)
        services = all_services[service_machines == machine]
        # Comparing midpoints also places a service among operations that take no time.
        after_services = (rows.start + rows.end).searchsorted(services[:, 1] + services[:, 2])
        work = Work(
            plan,
            machine,
            job=rows.job,
            step=rows.step,
            start=rows.start,
            end=rows.end,
            setup=setups_in_sequence(plan, jobs, steps),
            actions=actions,
            after_actions=after_actions,
            services=services,
            after_services=after_services,
        )
        machines.append(work)
    return machines


def steps_of(shop: Shop, machine: int) -> list[int]:
    """Return the steps that a machine runs. On a line with no loop, no job has a first pass."""
    steps = [step for step, own in enumerate(shop.route) if own == machine]
    return steps if shop.has_loop else steps[-1:]


def pass_number(shop: Shop, step: int) -> int | None:
    """Return 1 or 2 for a pass on the re-entrant machine. A job's only pass counts as 2."""
    is_pass = shop.has_loop and shop.route[step] == shop.reentrant
    return step - shop.reentrant + 1 if is_pass else None


def place_name(shop: Shop, step: int) -> str:
    """Return the name of a step's machine, and on the re-entrant one the pass too."""
    name = shop.machines[shop.route[step]]
    machine = f"machine {label(name)}" if name.isdigit() else label(name)
    number = pass_number(shop, step)
    if number is None:
        return machine
    if number == 2 and (shop.passes == 1).any():
        return f"{machine}, last pass"
    return f"{machine}, pass {number}"


def down_time(plan: Timetable, machine: int) -> Spans:
    """Return when a machine is down."""
    stops = [stop for stop in plan.problem.down if stop.machine == machine]
    return spans.covered([stop.start for stop in stops], [stop.end for stop in stops])


def count_words(service: Service, count: int) -> str:
    """Return a value of a service's count: a time, or a number of operations.

    Counts are kept in millionths, as seconds are, so `format_seconds` writes them too.
    """
    return hours(count) if service.counts == "time" else format_seconds(count)
