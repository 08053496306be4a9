"""A finished schedule."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .clock import Start
from .metrics import Metrics
from .modes import Mode
from .problem import Problem
from .views.notebook import plan_html
from .views.summary import plan_summary
from .views.tables import plan_columns


class Operation(NamedTuple):
    """One step of one job. `machine` indexes ``shop.machines``."""

    job: int
    step: int
    machine: int
    start: int
    end: int


class Stop(NamedTuple):
    """One run of a maintenance action. `action` indexes ``shop.maintenance.actions``."""

    action: int
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Plan:
    """When each operation and maintenance action starts, in microseconds.

    Two plans are equal if they time the same problem in the same way.

    Attributes:
        problem: The shop and jobs.
        starts: Start times as [job, step].
        maintenance: The stops of the re-entrant machine, in order.
        metrics: Makespan, OEE and the rest.
        mode: The maintenance mode. A plan made with ``"none"`` is not held to the policy.
        order: The re-entrant machine's work, with "1" for the next first pass, "2" for the next
            second pass and "m" for the next stop. It is given only where a pass can take no time,
            because times then leave the order open.
        own_rules: Whether plain MALS made it under a user's δ or policy. A plan holds no code, so
            the checker cannot hold it to those, and does not hold it to the shop's.
        now: The time at which it was last planned again. What starts before that was kept.
    """

    problem: Problem
    starts: NDArray[np.int64]
    maintenance: tuple[Stop, ...]
    metrics: Metrics
    mode: Mode
    order: str | None = None
    own_rules: bool = False
    now: int = 0

    @property
    def makespan(self) -> int:
        """The last end, in microseconds."""
        return self.metrics.makespan

    @property
    def ends(self) -> NDArray[np.int64]:
        """End times as [job, step]."""
        return self.starts + self.problem.shop.processing[self.problem.jobs]

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """Every operation, by job and then step. For long plans `starts` is much lighter."""
        route = self.problem.shop.route
        rows = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return tuple(
            Operation(job, step, machine, starts[step], ends[step])
            for job, (starts, ends) in enumerate(rows)
            for step, machine in enumerate(route)
        )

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
            and np.array_equal(self.starts, other.starts)
        )

    def __hash__(self) -> int:
        return hash((self.problem, self.makespan))

    def _repr_html_(self) -> str:
        return plan_html(self, self.summary())

    def __repr__(self) -> str:
        return f"Plan({self.problem!r}, makespan={self.makespan}, stops={len(self.maintenance)})"
