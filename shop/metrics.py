"""What a plan achieves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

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
        return float(_factors(vars(self))["availability"])

    @property
    def performance(self) -> float:
        """The lower bound over the planned makespan."""
        return float(_factors(vars(self))["performance"])

    @property
    def quality(self) -> float:
        """The share of prints that are no reprints."""
        return float(_factors(vars(self))["quality"])

    @property
    def oee(self) -> float:
        """Overall equipment effectiveness: the product of the three factors."""
        return float(_factors(vars(self))["oee"])

    def as_dict(self) -> dict[str, float]:
        """Return the fields, the three factors and OEE by name."""
        return vars(self) | _factors(vars(self))


def metric_columns(records: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Return `Metrics.as_dict` for many plans at once, from records with the same fields."""
    columns = {name: records[name] for name in records.dtype.names or ()}
    return columns | _factors(columns)


def _factors(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `FACTORS` of numbers or of arrays. A time of 0 counts as one microsecond."""
    times = figures["makespan"], figures["planned_makespan"], figures["lower_bound"]
    actual, planned, bound = (time + (time == 0) for time in times)
    availability, performance = planned / actual, bound / planned
    quality = figures["jobs"] / (figures["jobs"] + figures["reprints"])
    oee = availability * performance * quality
    return dict(zip(FACTORS, (availability, performance, quality, oee), strict=True))
