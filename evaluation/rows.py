"""The figures of one instance, and of one policy on it."""

from math import nan
from typing import NamedTuple

from ..shop import Metrics


class DueOrder(NamedTuple):
    """An order that has a due date, in microseconds. An order with no name has "job N"."""

    name: str
    due: int
    penalty: float


class Instance(NamedTuple):
    """One problem of an evaluation.

    Attributes:
        name: Its file's stem, or its name in the suite.
        shop: Its shop's name.
        jobs: How many it has.
        arrivals: Its arrival class, or "" if that is unknown.
        bound: No plan is shorter than this many microseconds. None if it was not computed.
        proven: Whether the bound is the proven optimum in the evaluation's `bound_maintenance`.
        impossible: Whether the bound's solver proved that maintenance fits in no plan.
        start: When its time 0 is, as text, or "".
        closes: Whether its shop has shifts or closed days.
        working_bound: The working time up to `bound`.
        orders: Those of its orders that have a due date.
        is_uncertain: Whether its wear is hidden, so that its plans are simulated.
        lives_seed: If it is, the seed with which `Policy.simulate` meets the same lives.
    """

    name: str
    shop: str
    jobs: int
    arrivals: str = ""
    bound: int | None = None
    proven: bool = False
    impossible: bool = False
    start: str = ""
    closes: bool = False
    working_bound: int | None = None
    orders: tuple[DueOrder, ...] = ()
    is_uncertain: bool = False
    lives_seed: int | None = None


class Result(NamedTuple):
    """What one policy made of one instance: metrics, or else why there is no plan.

    Attributes:
        metrics: Those of its plan.
        mode: The plan's maintenance mode.
        run_time: Seconds, without compiling and loading.
        error: Why there is no plan.
        dead_end: Whether that is because maintenance did not fit.
        optimal: For "exact", whether its plan is proven optimal. None for other policies.
        services, service_time: The plan's services, and their microseconds.
        finishes: When each of the instance's `orders` is finished.
    """

    metrics: Metrics | None = None
    mode: str = ""
    run_time: float = nan
    error: str = ""
    dead_end: bool = False
    optimal: bool | None = None
    services: int = 0
    service_time: int = 0
    finishes: tuple[int, ...] = ()

    @property
    def outcome(self) -> str:
        """One of "plan", "dead end" and "error"."""
        if self.metrics:
            return "plan"
        return "dead end" if self.dead_end else "error"
