"""`Plan`, a finished schedule, and the records that it is made of."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.clock import Start
from ..jobs.problem import Problem
from ..parts.modes import Mode
from ..views.notebook import plan_html
from ..views.summary import plan_summary
from ..views.tables import plan_columns
from .history import History
from .metrics import Metrics
from .operations import OperationTable
from .sensing import Sensing


class _OperationFields(NamedTuple):
    job: int
    step: int
    machine: int
    start: int
    end: int


class Operation(_OperationFields):
    """One step of one job. `machine` indexes ``shop.machines``.

    Its `unit` says which of the machine's identical units runs it. That is always 0, since each
    machine has one unit. It is an attribute outside the tuple, which has five fields.
    """

    unit: int = 0


class Stop(NamedTuple):
    """One run of a maintenance action. `action` indexes ``shop.maintenance.actions``."""

    action: int
    start: int
    end: int


class ServiceStop(NamedTuple):
    """One run of a service. `service` indexes ``shop.services``."""

    service: int
    start: int
    end: int


class Overdue(NamedTuple):
    """A job that could not keep its slack from `step`, a column of ``plan.starts``, to the next."""

    job: int
    step: int


@dataclass(frozen=True, eq=False)
class Plan:
    """When each operation and maintenance action starts, in microseconds.

    Two plans are equal if they time the same problem in the same way.

    Attributes:
        problem: The shop and jobs.
        starts: Start times as [job, step]. A one-pass job repeats the start of its pass in the
            first pass's column.
        maintenance: The stops of the re-entrant machine, in order.
        metrics: Makespan, OEE and the rest.
        mode: The maintenance mode. A plan made with ``"none"`` is not held to the policy.
        order: The re-entrant machine's work, with "1" for the next first pass, "2" for the next
            last pass and "m" for the next stop. It is given only where a pass can take no time,
            because times then leave the order open.
        own_rules: Whether plain MALS made it under a user's δ or policy. A plan holds no code, so
            the checker cannot hold it to those, and does not hold it to the shop's.
        now: The time at which it was last planned again. What starts before that was kept.
        services: The runs of the shop's services, by their starts.
        overdue: The jobs that were in the line when a stop or a reading made them wait too long.
        spoiled: The jobs that a worn machine spoiled.
        history: Where hidden wear was simulated: the true wear, the readings and the remakes.
        risk: Where it was planned for in advance: the chance that a life spoils a job.
        sensing: Where it has heeded a sensor: this life's readings, and the limits that they gave.
    """

    problem: Problem
    starts: NDArray[np.int64]
    maintenance: tuple[Stop, ...]
    metrics: Metrics
    mode: Mode
    order: str | None = None
    own_rules: bool = False
    now: int = 0
    services: tuple[ServiceStop, ...] = ()
    overdue: tuple[Overdue, ...] = ()
    spoiled: tuple[int, ...] = ()
    history: History | None = None
    risk: float | None = None
    sensing: Sensing | None = None

    @property
    def makespan(self) -> int:
        """The last end, in microseconds."""
        return self.metrics.makespan

    @property
    def operation_table(self) -> OperationTable:
        """The job, step, machine, unit, start and end of every operation, as arrays."""
        return OperationTable(self.problem, self.starts)

    @property
    def ends(self) -> NDArray[np.int64]:
        """End times as [job, step]."""
        return self.operation_table.ends

    @property
    def finishes(self) -> NDArray[np.int64]:
        """When each order's last job ends, as [order]. ``problem.orders`` numbers them."""
        return self.operation_table.finishes(self.problem.orders)

    @property
    def lateness(self) -> NDArray[np.int64]:
        """The microseconds by which each order is late, or 0, as [order]."""
        return self.problem.order_table.lateness(self.finishes)

    @property
    def weighted_lateness(self) -> float:
        """The sum of each order's penalty times its lateness, in microseconds."""
        if self.problem.due is None:
            return 0.0
        return self.problem.order_table.weighted_lateness(self.finishes)

    @property
    def service_time(self) -> int:
        """The microseconds that the services take. The metrics count the policy's actions."""
        return sum(end - start for _, start, end in self.services)

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """Every operation, by job and then step. For long plans `starts` is much lighter."""
        blocks = (block.tolist() for block in operation_fields(self))
        return tuple(Operation._make(fields) for block in blocks for fields in block)

    def table(self, start: Start | None = None) -> dict[str, list[Any]]:
        """Return the columns that `save_table` writes, for ``pandas.DataFrame(plan.table())``.

        There is a row for each operation and action, in time order. Times are seconds. With the
        date and time of time 0 as `start`, the columns "start" and "end" are clock times.

        Raises:
            InputError: The start is no date and time.
        """
        return plan_columns(self, start)

    def summary(self, start: Start | None = None) -> str:
        """Return the figures that ``loopshop check`` prints. `start` is as for `table`."""
        return plan_summary(self, start=start)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Plan)
            and (self.problem, self.maintenance) == (other.problem, other.maintenance)
            and (self.services, self.spoiled) == (other.services, other.spoiled)
            and np.array_equal(self.starts, other.starts)
        )

    def __hash__(self) -> int:
        return hash((self.problem, self.makespan))

    def _repr_html_(self) -> str:
        return plan_html(self, self.summary())

    def __repr__(self) -> str:
        return f"Plan({self.problem!r}, makespan={self.makespan}, stops={len(self.maintenance)})"


def operation_fields(plan: Plan) -> Iterator[NDArray[np.int64]]:
    """Yield a plan's operations a few thousand at a time, as [operation, field of `Operation`].

    Steps are numbered as in files and messages, where a line with no loop counts its machines.
    """
    for rows in plan.operation_table.blocks():
        steps = np.take(plan.problem.shop.step_numbers, rows.step)
        yield np.column_stack((rows.job, steps, rows.machine, rows.start, rows.end))
