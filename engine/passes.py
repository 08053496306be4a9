"""A part of the re-entrant machine's sequence with its times, as plain data.

Plans, floors and the engine exchange their work in this form, so nothing else knows its rows.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..shop import Plan, Problem, Shop
from ..shop.analysis.capacity import setups_between
from ..shop.parts.modes import Mode
from ..shop.plans.builder import build_plan
from ..shop.plans.sequence import machine_order, stop_table

Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

ABSENT = -1
# The columns of `Passes.table`. After STARTS come one for each step, and then for each service.
JOB, KIND, LAST, ACTION, BEGIN, STARTS = range(6)


class Jobs(NamedTuple):
    """The types and release times of a list's jobs, from job `first` on."""

    first: int
    types: Ints
    release: Ints

    @classmethod
    def of(cls, problem: Problem) -> "Jobs":
        """Return all of a problem's jobs."""
        release = np.zeros(len(problem), np.int64) if problem.release is None else problem.release
        return cls(0, problem.jobs.astype(np.int64), np.array(release))

    @property
    def end(self) -> int:
        """One past the last job's number."""
        return self.first + len(self.types)

    def between(self, low: int, high: int) -> "Jobs":
        """Return those of jobs `low` to `high` − 1 that it has."""
        low = max(low, self.first)
        part = slice(low - self.first, high - self.first)
        return Jobs(low, self.types[part], self.release[part])


@dataclass(frozen=True, eq=False)
class Passes:
    """Passes in the sequence in which they run. Each attribute's first axis is the pass.

    A job's first visit brings the steps of its way in, and its last pass those of its way out.
    """

    shop: Shop
    table: Ints

    @classmethod
    def blank(cls, shop: Shop, count: int = 0) -> "Passes":
        """Return passes in which all is ABSENT."""
        return cls(shop, np.full((count, STARTS + shop.steps + len(shop.services)), ABSENT))

    @classmethod
    def of(cls, plan: Plan) -> "Passes":
        """Return all passes of a plan."""
        shop, (numbers, following) = plan.problem.shop, machine_order(plan)
        passes = cls.blank(shop, len(numbers))
        passes.job[:], passes.last[:] = numbers >> 1, numbers & 1
        passes.kind[:] = plan.problem.jobs[passes.job]
        np.copyto(passes.starts, plan.starts[passes.job], where=passes.brings)
        passes.table[following, ACTION:STARTS] = stop_table(plan)[:, :2]
        runs = np.array(plan.services, np.int64).reshape(-1, 3)
        for service, machine in enumerate(shop.service_machines):
            rows, steps = passes.on(machine)
            middles = 2 * passes.starts[rows, steps] + shop.processing[passes.kind[rows], steps]
            _, starts, ends = runs[runs[:, 0] == service].T
            passes.services[rows[middles.searchsorted(starts + ends)], service] = starts
        return passes

    @classmethod
    def joined(cls, parts: Sequence["Passes"]) -> "Passes":
        """Return one part after the other."""
        return cls(parts[0].shop, np.concatenate([part.table for part in parts]))

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, places: slice | NDArray[Any]) -> "Passes":
        return Passes(self.shop, self.table[places])

    def copy(self) -> "Passes":
        """Return the same passes, to write to."""
        return Passes(self.shop, self.table.copy())

    @property
    def job(self) -> Ints:
        """Its job's number."""
        return self.table[:, JOB]

    @property
    def kind(self) -> Ints:
        """Its job's type."""
        return self.table[:, KIND]

    @property
    def last(self) -> Ints:
        """0 for a first pass, and 1 for a job's second or only one."""
        return self.table[:, LAST]

    @property
    def action(self) -> Ints:
        """The maintenance action before it, or ABSENT."""
        return self.table[:, ACTION]

    @property
    def begin(self) -> Ints:
        """When that action starts, or ABSENT."""
        return self.table[:, BEGIN]

    @property
    def starts(self) -> Ints:
        """[pass, step]: when each operation that it brings starts, or ABSENT."""
        return self.table[:, STARTS : STARTS + self.shop.steps]

    @property
    def services(self) -> Ints:
        """[pass, service]: when it starts before the operation on its machine, or ABSENT."""
        return self.table[:, STARTS + self.shop.steps :]

    @property
    def times(self) -> Ints:
        """[pass, column]: `begin`, `starts` and `services` side by side."""
        return self.table[:, BEGIN:]

    @property
    def start(self) -> Ints:
        """When the pass itself starts."""
        first = STARTS + self.shop.reentrant
        return np.maximum(self.table[:, first], self.table[:, first + 1])

    @property
    def end(self) -> Ints:
        """When the pass itself ends."""
        return self.start + self.shop.processing[self.kind, self.shop.reentrant + self.last]

    @property
    def ends(self) -> Ints:
        """[pass, step]: when each operation that it brings ends, or ABSENT."""
        return np.where(self.starts < 0, ABSENT, self.starts + self.shop.processing[self.kind])

    @property
    def enters(self) -> Flags:
        """Whether it is its job's first visit."""
        enters: Flags = self.last + self.shop.passes[self.kind] < 3
        return enters

    @property
    def brings(self) -> Flags:
        """[pass, step]: whether that operation of its job comes with it."""
        beyond, last = np.arange(self.shop.steps) - self.shop.reentrant, self.last[:, None] == 1
        return np.where(beyond < 0, self.enters[:, None], last == (beyond > 0))

    @property
    def job_end(self) -> int:
        """One past the highest job number among them, or 0."""
        return int(self.job.max(initial=-1)) + 1

    def count_started(self, now: int) -> int:
        """Return how many it takes to hold every operation and stop that starts before `now`."""
        started = np.flatnonzero(((self.times >= 0) & (self.times < now)).any(axis=1))
        return int(started[-1]) + 1 if len(started) else 0

    def on(self, machine: int) -> tuple[Ints, Ints]:
        """Return the place and the step of each operation on a machine, as they run."""
        first = self.shop.reentrant
        if machine == first:
            return np.arange(len(self)), first + self.last
        places = (self.enters if machine < first else self.last).nonzero()[0]
        return places, np.full(len(places), machine + (machine > first))

    def setups(self, machine: int) -> Ints:
        """Return the setup after each of a machine's operations but the last."""
        places, steps = self.on(machine)
        return setups_between(self.shop, self.kind[places], steps)

    def stops(self) -> Ints:
        """Return the actions as [stop, (action, start, end)]."""
        action, start = self.table[self.action != ABSENT, ACTION:STARTS].T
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
        starts, order = np.empty((len(problem), self.shop.steps), np.int64), None
        for step in range(self.shop.steps):
            column = self.starts[:, step]
            starts[self.job[column >= 0], step] = column[column >= 0]
        if self.shop.has_instant_pass:
            order = "".join(np.array(["1", "2", "m1", "m2"])[2 * (self.action >= 0) + self.last])
        stops = self.stops(), self.service_stops()
        return build_plan(problem, starts, *stops, mode=mode, order=order, now=now, overdue=overdue)
