"""What each machine of a plan does, and when it can. Times are microseconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Ints
from ..basics.labels import label
from ..basics.quantities import format_seconds
from ..hours import spans
from ..hours.spans import Spans
from ..parts.model import Shop
from ..parts.services import Service
from ..plans.sequence import machine_order, machine_sequences, setups_before, stop_table
from ..plans.timetable import Timetable
from .wall import hours


@dataclass(frozen=True)
class Work:
    """One machine's operations in the order in which they run, and its maintenance.

    Attributes:
        plan: The plan.
        machine: Its index.
        job, step, start, end: Of each operation.
        setup: The open time that each needs after the one before.
        actions, services: Each run as [run, (index, start, end)].
        after_actions, after_services: The place of the operation after each run. A plan that is
            still being made may have none there.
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
        """When it is neither closed nor down, up to the plan's end."""
        end = self.plan.metrics.makespan
        stretches = self.plan.problem.calendar.stretches(self.machine, end)
        return spans.covered(*stretches[:, :2].clip(max=end).T)

    @cached_property
    def setup_parts(self) -> tuple[Ints, Ints, Ints]:
        """The setups as late as they can be: each part's operation, by place, its start and end.

        One ends as its operation starts, or the maintenance before that, and a break splits it.
        """
        ends = np.r_[self.start, 0]
        np.minimum.at(ends, self.after_actions, self.actions[:, 1])
        np.minimum.at(ends, self.after_services, self.services[:, 1])
        places = np.flatnonzero(self.setup)
        starts = self.plan.problem.calendar.before(self.machine, ends[places], self.setup[places])
        parts, *times = spans.pieces(starts, ends[places], self.open)
        return places[parts], times[0], times[1]

    @property
    def maintained(self) -> Spans:
        """When an action or a service runs."""
        return spans.covered(*np.concatenate((self.actions, self.services))[:, 1:].T)

    @property
    def occupied(self) -> Spans:
        """When it does anything."""
        operations, setups = (self.start, self.end), self.setup_parts[1:]
        return spans.either(spans.covered(*operations), spans.covered(*setups), self.maintained)


def all_work(plan: Timetable) -> list[Work]:
    """Return each machine's work."""
    shop, ends, setups = plan.problem.shop, plan.ends, setups_before(plan)
    runs = np.array(plan.services, np.int64).reshape(-1, 3)
    stops, machines = stop_table(plan), np.array(shop.service_machines, np.int64)[runs[:, 0]]
    following, found = machine_order(plan).following, []
    for machine, at in enumerate(machine_sequences(plan)):
        count, own = len(stops) * (machine == shop.reentrant), runs[machines == machine]
        times = plan.starts[at], ends[at], setups[at]
        after = (times[0] + times[1]).searchsorted(own[:, 1] + own[:, 2])
        found.append(Work(plan, machine, *at, *times, stops[:count], following[:count], own, after))
    return found


def steps_of(shop: Shop, machine: int) -> list[int]:
    """Return the steps that a machine runs."""
    steps = [step for step, own in enumerate(shop.route) if own == machine]
    return steps if shop.has_loop else steps[-1:]


def pass_number(shop: Shop, step: int) -> int | None:
    """Return 1 or 2 for a pass on the re-entrant machine. A job's only pass counts as 2."""
    is_pass = shop.has_loop and shop.route[step] == shop.reentrant
    return step - shop.reentrant + 1 if is_pass else None


def place_name(shop: Shop, step: int) -> str:
    """Return a step's machine, and on the re-entrant one the pass."""
    name, number = shop.machines[shop.route[step]], pass_number(shop, step)
    which = "last pass" if number == 2 and (shop.passes == 1).any() else f"pass {number}"
    return "machine " * name.isdigit() + label(name) + f", {which}" * bool(number)


def down_time(plan: Timetable, machine: int) -> Spans:
    """Return when a machine is down."""
    stops = np.array([stop[1:] for stop in plan.problem.down if stop.machine == machine], np.int64)
    return spans.covered(*stops.reshape(-1, 2).T)


def count_words(service: Service, count: int) -> str:
    """Return a value of a service's count: a time, or a number of operations."""
    return hours(count) if service.counts == "time" else format_seconds(count)
