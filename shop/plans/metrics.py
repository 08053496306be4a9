"""The figures that say how good a plan is: its makespan, its maintenance and its OEE."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

FACTORS = ("availability", "performance", "quality", "oee")
"""The three factors of overall equipment effectiveness, and their product."""


@dataclass(frozen=True)
class Metrics:
    """A plan's figures. Times are microseconds.

    Attributes:
        jobs: The number of jobs.
        makespan: The last end.
        planned_makespan: The makespan that the scheduler saw. It differs only in reactive mode.
        lower_bound: No plan is shorter: the busiest machine's work, with the way to and from it.
            It counts open time, as `working_time` does.
        maintenance_count, maintenance_time: The actions in the plan.
        repairs: How often second passes were brought forward to fit an action.
        reprints: One for each unplanned stop, which is each action in reactive mode.
        working_time: The re-entrant machine's open time from 0 to the last end; on a line with no
            loop, the last machine's. Without shifts, and if left out, it is the makespan.
        spoiled: The jobs that hidden wear spoiled. Their remakes count among `jobs`.
        scrap: What those cost besides their remakes, with the charge for each job given up.
        ideal_time: The lower bound of the list as it was ordered, without release times or remakes.
            All plans of one list share it. If left out it is `lower_bound`, as in older plans.
    """

    jobs: int
    makespan: int
    planned_makespan: int
    lower_bound: int
    maintenance_count: int
    maintenance_time: int
    repairs: int
    reprints: int
    working_time: int = -1
    spoiled: int = 0
    scrap: int = 0
    ideal_time: int = -1

    def __post_init__(self) -> None:
        if self.working_time == -1:
            object.__setattr__(self, "working_time", self.makespan)
        if self.ideal_time == -1:
            object.__setattr__(self, "ideal_time", self.lower_bound)

    def __setstate__(self, state: dict[str, int]) -> None:
        """Unpickle, and fill in the fields that an older release did not have."""
        defaults = {
            "working_time": state["makespan"],
            "spoiled": 0,
            "scrap": 0,
            "ideal_time": state["lower_bound"],
        }
        vars(self).update(state)
        for name, value in defaults.items():
            vars(self).setdefault(name, value)

    @property
    def cost(self) -> int:
        """The working time plus the scrap."""
        return self.working_time + self.scrap

    @property
    def availability(self) -> float:
        """Planned makespan over actual makespan."""
        return float(_factors(vars(self))["availability"])

    @property
    def performance(self) -> float:
        """The ideal time over the planned makespan, in open time."""
        return float(_factors(vars(self))["performance"])

    @property
    def quality(self) -> float:
        """The share of all that is made which is neither a reprint nor spoiled."""
        return float(_factors(vars(self))["quality"])

    @property
    def oee(self) -> float:
        """Overall equipment effectiveness: the product of the three factors."""
        return float(_factors(vars(self))["oee"])

    def as_dict(self) -> dict[str, float]:
        """Return the fields, the cost, the three factors and OEE by name."""
        return vars(self) | {"cost": self.cost} | _factors(vars(self))


def metric_columns(records: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Return `Metrics.as_dict` for many plans at once, from records with the same fields."""
    columns = {name: records[name] for name in records.dtype.names or ()}
    return columns | {"cost": columns["working_time"] + columns["scrap"]} | _factors(columns)


def _factors(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `FACTORS` of numbers or of arrays. A time of 0 counts as one microsecond."""
    closed = figures["makespan"] - figures["working_time"]
    actual = _not_zero(figures["working_time"])
    planned = _not_zero(figures["planned_makespan"] - closed)
    ideal = _not_zero(figures["ideal_time"])
    availability = planned / actual
    performance = ideal / planned
    quality = (figures["jobs"] - figures["spoiled"]) / (figures["jobs"] + figures["reprints"])
    oee = availability * performance * quality
    return dict(zip(FACTORS, (availability, performance, quality, oee), strict=True))


def _not_zero(time: Any) -> Any:
    """Return 1 in place of 0. A plain number stays one, and is not turned into NumPy's."""
    if isinstance(time, np.ndarray):
        return np.where(time == 0, 1, time)
    return time or 1
