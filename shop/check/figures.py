"""The checker's last part: work a plan's figures out again, and compare them with its own."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InvalidPlanError
from ..model import Shop
from ..plan import Plan
from ..problem import Problem

Ints = NDArray[np.int64]


class _Machines(NamedTuple):
    """What a job means to each machine. Arrays are [machine, type]."""

    way_in: Ints  # from the job's first start until it arrives
    work: Ints  # on the re-entrant machine, both passes with the least setup after each
    way_out: Ints  # from the end of that work to the job's own end
    setups: dict[int, Ints]  # for each other machine that has any, as [type, next type]


def check_figures(plan: Plan, types: Ints, last_end: int, maintenance_time: int) -> None:
    """Raise an InvalidPlanError unless the plan's metrics are what its times give."""
    metrics, reactive = plan.metrics, plan.mode == "reactive"
    expected = {
        "makespan": last_end,
        "jobs": len(plan.problem),
        "maintenance_count": len(plan.maintenance),
        "maintenance_time": maintenance_time,
        "reprints": len(plan.maintenance) if reactive else 0,
        "lower_bound": _lower_bound(plan.problem, types),
    }
    if not reactive:
        expected["planned_makespan"] = last_end
    if plan.mode == "none":
        expected["repairs"] = 0
    for name, value in expected.items():
        if (stated := getattr(metrics, name)) != value:
            raise InvalidPlanError(f"metrics: {name} is {stated}, but the plan gives {value}")
    # A reactive plan does not hold the plan that it was made from. That one's makespan cancels
    # out of OEE, and only shares the loss between availability and performance.
    if metrics.planned_makespan < metrics.lower_bound:
        raise InvalidPlanError(
            f"metrics: planned_makespan is {metrics.planned_makespan}, but no plan is shorter "
            f"than {metrics.lower_bound}"
        )
    if metrics.repairs < 0:
        raise InvalidPlanError(f"metrics: repairs is {metrics.repairs}, which is negative")


def _lower_bound(problem: Problem, types: Ints) -> int:
    """Return the latest end, were one machine to hold jobs up and the others never."""
    machines = _machines(problem.shop)
    work, pairs = machines.work.take(types, axis=1), types[:-1] * len(problem.shop.types)
    pairs += types[1:]
    for machine, setups in machines.setups.items():
        work[machine, :-1] += setups.take(pairs)
    if problem.release is None:
        done = machines.way_in[:, types[0]] + work.sum(axis=1)
    else:
        arrival = machines.way_in.take(types, axis=1) + problem.release
        arrival[:, 1:] *= problem.release[1:] > 0
        total = work.cumsum(axis=1)
        done = (arrival - total + work).max(axis=1) + total[:, -1]
    return int((done + machines.way_out[:, types[-1]]).max())


@lru_cache(maxsize=4)
def _machines(shop: Shop) -> _Machines:
    first, passes = shop.reentrant, (shop.reentrant, shop.reentrant + 1)
    processing, travel = shop.processing.T, np.array([(0, *t.travel) for t in shop.types]).T
    ends = (travel + processing).cumsum(axis=0)
    least = min(shop.setup_table(a, b).min() for a in passes for b in passes)
    work, way_out = np.delete(processing, first, axis=0), np.delete(ends[-1] - ends, first, axis=0)
    work[first] += processing[first] + 2 * least
    way_out[first] -= least
    tables = {machine: shop.setup_table(step, step) for step, machine in enumerate(shop.route)}
    setups = {machine: t for machine, t in tables.items() if machine != first and t.any()}
    return _Machines(np.delete(ends - processing, first + 1, axis=0), work, way_out, setups)
