"""What a plan achieves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

FACTORS = ("availability", "performance", "quality", "oee")


@dataclass(frozen=True)
class Metrics:
    """A plan's figures. Times are microseconds.

    Attributes:
        jobs: The number of jobs.
        makespan: The last end.
        planned_makespan: The makespan that the scheduler saw. It differs only in reactive mode.
        lower_bound: No plan is shorter: the busiest machine's work, with the way to and from it.
        maintenance_count, maintenance_time: The actions in the plan.
        repairs: How often second passes were brought forward to fit an action.
        reprints: One for each unplanned stop, which is each action in reactive mode.
    """

    jobs: int
    makespan: int
    planned_makespan: int
    lower_bound: int
    maintenance_count: int
    maintenance_time: int
    repairs: int
    reprints: int

    @property
    def availability(self) -> float:
        """Planned makespan over actual makespan."""
        return max(self.planned_makespan, 1) / max(self.makespan, 1)

    @property
    def performance(self) -> float:
        """The lower bound over the planned makespan."""
        return max(self.lower_bound, 1) / max(self.planned_makespan, 1)

    @property
    def quality(self) -> float:
        """The share of prints that are no reprints."""
        return self.jobs / (self.jobs + self.reprints)

    @property
    def oee(self) -> float:
        """Overall equipment effectiveness: the product of the three factors."""
        return self.availability * self.performance * self.quality

    def as_dict(self) -> dict[str, float]:
        """Return the fields, the three factors and OEE by name."""
        return vars(self) | {name: getattr(self, name) for name in FACTORS}


def metric_columns(records: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Return `Metrics.as_dict` for many plans at once, from records with the same fields."""
    columns = {name: records[name] for name in records.dtype.names or ()}
    actual, planned, bound = (
        np.maximum(columns[name], 1) for name in ("makespan", "planned_makespan", "lower_bound")
    )
    quality = columns["jobs"] / (columns["jobs"] + columns["reprints"])
    factors = planned / actual, bound / planned, quality
    return columns | dict(zip(FACTORS, (*factors, factors[0] * factors[1] * quality), strict=True))
