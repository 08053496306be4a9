"""Work that is being planned: a part of the re-entrant machine's sequence, with its times.

Planning and the engine exchange their work as `Passes` and `JobRange`, so that no other code has to
know the engine's own rows.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..shop import Plan, Problem, Shop
from ..shop.analysis.capacity import setups_between
from ..shop.basics.arrays import Flags, Ints
from ..shop.parts.modes import Mode
from ..shop.plans.builder import build_plan
from ..shop.plans.operations import ALL, Operations, operation_ends
from ..shop.plans.sequence import machine_order, stop_table

ABSENT = -1
"""The value of a cell that holds no time, or no action."""

# The columns of `Passes.table`. From STARTS on there is one for each step, then for each service.
JOB, KIND, LAST, ACTION, BEGIN, STARTS = range(6)


class JobRange(NamedTuple):
    """A part of a job list.

    Attributes:
        first: The number of its first job in the whole list.
        types, release: Each job's type and release time, from job `first` on.
    """

    first: int
    types: Ints
    release: Ints

    @classmethod
    def of(cls, problem: Problem) -> "JobRange":
        """Return all of a problem's jobs."""
        release = np.zeros(len(problem), np.int64) if problem.release is None else problem.release
        return cls(0, problem.jobs.astype(np.int64), np.array(release))

    @property
    def end(self) -> int:
        """One past the last job's number."""
        return self.first + len(self.types)

    def between(self, low: int, high: int) -> "JobRange":
        """Return those of jobs `low` to `high` − 1 that it has."""
        low = max(low, self.first)
        part = slice(low - self.first, high - self.first)
        return JobRange(low, self.types[part], self.release[part])

    def release_of(self, job: int) -> int:
        """Return the release time of a job, by its number in the whole list."""
        return int(self.release[job - self.first])


@dataclass(frozen=True, eq=False)
class Passes:
    """Passes in the sequence in which they run, each with the work that it *brings*.

    A job's first visit brings the operations of its way in, and its last pass those of its way
    out. A pass also brings the maintenance before any of those. A pass's index is its *place*.

    This is the only form of timed work beside a plan's table of operations. That table cannot
    serve here, because it holds whole jobs of a finished list. Planning cuts and joins sequences
    between the two passes of a job, while the list may still grow, and it must know the sequence
    even where times tie. `operations_on` gives the work as rows of that table, and `of` and `plan`
    convert a whole plan.

    Attributes:
        table: [pass, column]. The properties from `job` to `times` are views of it, so writing to
            them changes it. A saved online scheduler holds it as it is.
    """

    shop: Shop
    table: Ints

    @classmethod
    def blank(cls, shop: Shop, count: int = 0) -> "Passes":
        """Return passes in which every cell is ABSENT."""
        columns = STARTS + shop.steps + len(shop.services)
        return cls(shop, np.full((count, columns), ABSENT))

    @classmethod
    def of(cls, plan: Plan) -> "Passes":
        """Return all passes of a plan."""
        shop = plan.problem.shop
        keys, after_actions = machine_order(plan)
        passes = cls.blank(shop, len(keys))
        passes.job[:], passes.last[:] = np.divmod(keys, 2)
        passes.kind[:] = plan.problem.jobs[passes.job]
        np.copyto(passes.starts, plan.starts[passes.job], where=passes.brings)
        actions, begins, _ = stop_table(plan).T
        passes.action[after_actions] = actions
        passes.begin[after_actions] = begins

        runs = np.array(plan.services, np.int64).reshape(-1, 3)
        for service, machine in enumerate(shop.service_machines):
            places, _ = passes.on(machine)
            operations = passes.operations_on(machine)
            _, starts, ends = runs[runs[:, 0] == service].T
            # Midpoints put work of no length before longer work that has the same start.
            following = (operations.start + operations.end).searchsorted(starts + ends)
            passes.services[places[following], service] = starts
        return passes

    @classmethod
    def joined(cls, parts: Sequence["Passes"]) -> "Passes":
        """Return one part after the other."""
        return cls(parts[0].shop, np.concatenate([part.table for part in parts]))

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, places: slice | NDArray[Any]) -> "Passes":
        """Return some of them. As in NumPy, a slice shares its cells and an array copies them."""
        return Passes(self.shop, self.table[places])

    def copy(self) -> "Passes":
        """Return the same passes, to write to."""
        return Passes(self.shop, self.table.copy())

    @property
    def job(self) -> Ints:
        """[pass]: its job's number."""
        return self.table[:, JOB]

    @property
    def kind(self) -> Ints:
        """[pass]: its job's type."""
        return self.table[:, KIND]

    @property
    def last(self) -> Ints:
        """[pass]: 0 for a first pass, and 1 for a job's second or only one."""
        return self.table[:, LAST]

    @property
    def action(self) -> Ints:
        """[pass]: the maintenance action before it, or ABSENT."""
        return self.table[:, ACTION]

    @property
    def begin(self) -> Ints:
        """[pass]: when that action starts, or ABSENT."""
        return self.table[:, BEGIN]

    @property
    def starts(self) -> Ints:
        """[pass, step]: when each operation that it brings starts, or ABSENT."""
        return self.table[:, STARTS : STARTS + self.shop.steps]

    @property
    def services(self) -> Ints:
        """[pass, service]: when the service starts, or ABSENT.

        It comes before the operation that the pass brings on the service's machine.
        """
        return self.table[:, STARTS + self.shop.steps :]

    @property
    def times(self) -> Ints:
        """[pass, column]: `begin`, `starts` and `services` side by side."""
        return self.table[:, BEGIN:]

    @property
    def key(self) -> Ints:
        """[pass]: a number that identifies it in any sequence, which is 2 × `job` + `last`."""
        return 2 * self.job + self.last

    @property
    def step(self) -> Ints:
        """[pass]: its own step on the job's route."""
        return self.shop.reentrant + self.last

    @property
    def start(self) -> Ints:
        """[pass]: when the pass itself starts."""
        first = STARTS + self.shop.reentrant
        # Of the two steps on the re-entrant machine, one is ABSENT, which is below any time.
        return np.maximum(self.table[:, first], self.table[:, first + 1])

    @property
    def end(self) -> Ints:
        """[pass]: when the pass itself ends."""
        return operation_ends(self.shop, self.kind, self.step, self.start)

    @property
    def ends(self) -> Ints:
        """[pass, step]: when each operation that it brings ends, or ABSENT."""
        starts = self.starts
        return np.where(starts < 0, ABSENT, operation_ends(self.shop, self.kind, ALL, starts))

    @property
    def enters(self) -> Flags:
        """[pass]: whether it is its job's first visit, so a first pass or the only one."""
        enters: Flags = (self.last == 0) | (self.shop.passes[self.kind] == 1)
        return enters

    @property
    def brings(self) -> Flags:
        """[pass, step]: whether that operation of its job comes with it."""
        steps, first = np.arange(self.shop.steps), self.shop.reentrant
        is_last = self.last[:, None] == 1
        own_or_way_out = np.where(is_last, steps > first, steps == first)
        return np.where(steps < first, self.enters[:, None], own_or_way_out)

    @property
    def job_end(self) -> int:
        """One past the highest job number among them, or 0."""
        return int(self.job.max(initial=-1)) + 1

    def starts_before(self, time: int) -> Flags:
        """Return which cells of `times` hold work that starts before a time."""
        times = self.times
        return (times >= 0) & (times < time)

    def count_started(self, now: int) -> int:
        """Return how many of the first passes it takes to hold all that starts before `now`."""
        started = np.flatnonzero(self.starts_before(now).any(axis=1))
        return int(started[-1]) + 1 if len(started) else 0

    def on(self, machine: int) -> tuple[Ints, Ints]:
        """Return the place and the step of each operation on a machine, as they run."""
        first = self.shop.reentrant
        if machine == first:
            return np.arange(len(self)), self.step
        if machine < first:
            places, step = self.enters.nonzero()[0], machine
        else:
            places, step = self.last.nonzero()[0], machine + 1
        return places, np.full(len(places), step)

    def operations_on(self, machine: int) -> Operations:
        """Return the operations of `on` as rows of the table of operations.

        One whose start is ABSENT has that as its end too.
        """
        places, steps = self.on(machine)
        starts = self.starts[places, steps]
        ends = operation_ends(self.shop, self.kind[places], steps, starts)
        return Operations(
            job=self.job[places],
            step=steps,
            machine=np.full(len(places), machine),
            unit=np.zeros(len(places), np.int64),
            start=starts,
            end=np.where(starts < 0, ABSENT, ends),
        )

    def setups(self, machine: int) -> Ints:
        """Return the setup after each of a machine's operations but the last."""
        places, steps = self.on(machine)
        return setups_between(self.shop, self.kind[places], steps)

    def stops(self) -> Ints:
        """Return the actions as [stop, (action, start, end)]."""
        has_action = self.action != ABSENT
        action, start = self.action[has_action], self.begin[has_action]
        durations = np.array([each.duration for each in self.shop.maintenance.actions], np.int64)
        return np.column_stack((action, start, start + durations[action]))

    def service_stops(self) -> Ints:
        """Return the services as [stop, (service, start, end)]."""
        places, service = (self.services != ABSENT).nonzero()
        start = self.services[places, service]
        durations = np.array([each.duration for each in self.shop.services], np.int64)
        return np.column_stack((service, start, start + durations[service]))

    def plan(
        self, problem: Problem, mode: Mode, now: int = 0, overdue: Iterable[Sequence[int]] = ()
    ) -> Plan:
        """Return the unchecked plan of a problem, of which these are all passes."""
        starts = np.empty((len(problem), self.shop.steps), np.int64)
        for step in range(self.shop.steps):
            column = self.starts[:, step]
            is_brought = column >= 0
            starts[self.job[is_brought], step] = column[is_brought]

        order = None
        if self.shop.has_instant_pass:
            # Passes may then tie in time, so the plan must state their order.
            marks = np.where(self.last == 1, "2", "1")
            order = "".join(np.char.add(np.where(self.action >= 0, "m", ""), marks))
        actions, services = self.stops(), self.service_stops()
        return build_plan(
            problem, starts, actions, services, mode=mode, order=order, now=now, overdue=overdue
        )


def services_on(shop: Shop, machine: int) -> list[int]:
    """Return the indices of a machine's services, which are their columns in `Passes.services`."""
    return [service for service, own in enumerate(shop.service_machines) if own == machine]
