"""A plan as a table of operations: job, step, machine, unit, start and end.

Views, pictures and files ask this table where and when an operation runs, so the rules that give
an operation's machine and its end stand here alone. Times are microseconds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Flags, Ints
from ..basics.limits import NEVER
from ..jobs.problem import Problem
from ..parts.model import Shop

Index = int | slice | NDArray[np.integer[Any]]
"""What selects along one axis of an array: one place, a range of them, or an array of them."""

ALL = slice(None)
_CELLS_AT_ONCE = 2**14


def operation_ends(shop: Shop, types: Index, steps: Index, starts: int | Ints) -> Ints:
    """Return when operations end that begin at `starts`.

    This is the one place outside the engine, the exact solver and the checker that works out an
    end. Code that has a plan reads ``plan.operation_table``, which calls it.

    `types` and `steps` index an array [type, step], and `starts` has the shape of what they select.
    For whole jobs, give `ALL` as the steps, and the starts as [job, step].
    """
    ends: Ints = starts + shop.processing[types, steps]
    return ends


class Operations(NamedTuple):
    """Some rows of a plan's table of operations. Each field is an array [operation].

    Attributes:
        job: The job's place in the job list.
        step: The place on the job's route, as a column of ``plan.starts``.
        machine: An index into ``shop.machines``.
        unit: Which of the machine's identical units runs it, from 0. Each machine has one unit.
        start, end: When it runs.
    """

    job: Ints
    step: Ints
    machine: Ints
    unit: Ints
    start: Ints
    end: Ints


@dataclass(frozen=True, eq=False)
class OperationTable:
    """All operations of a plan, which are looked up by job and step.

    The table stores only the starts, and makes rows when they are asked for. All rows of a million
    jobs at once would take 200 MB.

    Attributes:
        problem: The shop and the jobs.
        starts: The start times as [job, step]. A cell counts only where `exists` is true.
    """

    problem: Problem
    starts: Ints

    @cached_property
    def exists(self) -> Flags:
        """Whether a job has an operation at a step, as [job, step]."""
        return self.problem.shop.takes[self.problem.jobs]

    @cached_property
    def ends(self) -> Ints:
        """The end times as [job, step]. A cell counts only where `exists` is true."""
        return self.end(ALL, ALL)

    def end(self, jobs: Index, steps: Index) -> Ints:
        """Return ``ends[jobs, steps]``, without working out the ends of other operations."""
        types = self.problem.jobs[jobs]
        return operation_ends(self.problem.shop, types, steps, self.starts[jobs, steps])

    def rows(self, jobs: Ints, steps: Ints) -> Operations:
        """Return a row for each pair of a job and a step. Both arrays are [operation]."""
        return Operations(
            job=jobs,
            step=steps,
            machine=np.take(self.problem.shop.route, steps),
            unit=np.broadcast_to(np.int64(0), len(jobs)),
            start=self.starts[jobs, steps],
            end=self.end(jobs, steps),
        )

    def at_step(self, step: int) -> Operations:
        """Return the operations at one step, by job."""
        jobs = np.flatnonzero(self.exists[:, step])
        return self.rows(jobs, np.broadcast_to(np.int64(step), len(jobs)))

    def last_operations(self) -> Operations:
        """Return each job's last operation."""
        takes = self.problem.shop.takes
        last_steps = takes.shape[1] - 1 - takes[:, ::-1].argmax(axis=1)
        return self.rows(np.arange(len(self.problem)), last_steps[self.problem.jobs])

    def blocks(self) -> Iterator[Operations]:
        """Yield all rows by job and then by step, a few thousand at a time."""
        jobs_at_once = max(_CELLS_AT_ONCE // self.problem.shop.steps, 1)
        for first in range(0, len(self.problem), jobs_at_once):
            jobs, steps = self.exists[first : first + jobs_at_once].nonzero()
            yield self.rows(first + jobs, steps)

    def next_step(self, job: int, step: int) -> int:
        """Return the step of the job's next operation after `step`. There must be one."""
        takes = self.problem.shop.takes[self.problem.jobs[job]]
        return step + 1 + int(takes[step + 1 :].argmax())

    @cached_property
    def job_starts(self) -> Ints:
        """When each job's first operation starts, as [job]."""
        earliest = np.full(len(self.problem), NEVER)
        for step in range(self.problem.shop.steps):
            np.minimum(earliest, self.starts[:, step], out=earliest, where=self.exists[:, step])
        return earliest

    @cached_property
    def job_ends(self) -> Ints:
        """When each job's last operation ends, as [job]."""
        latest = np.full(len(self.problem), -NEVER)
        for step in range(self.problem.shop.steps):
            np.maximum(latest, self.end(ALL, step), out=latest, where=self.exists[:, step])
        return latest

    @property
    def makespan(self) -> int:
        """The latest end of any operation."""
        return int(self.job_ends.max())

    def finishes(self, groups: Ints) -> Ints:
        """Return the latest end in each group of jobs, such as an order, as [group].

        `groups` is [job], and numbers the groups from 0.
        """
        latest = np.full(int(groups.max()) + 1, -NEVER)
        np.maximum.at(latest, groups, self.job_ends)
        return latest
