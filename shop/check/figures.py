"""The checker's last part: work a plan's figures out again, and compare them with its own."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.errors import InvalidPlanError
from ..jobs.problem import Problem
from ..parts.model import Shop
from ..plans.plan import Plan
from .hours import Hours, machine_hours
from .spoilage import expected_scrap

Ints = NDArray[np.int64]


class _Machines(NamedTuple):
    """What a job means to each machine. Arrays are [machine, type]."""

    way_in: Ints  # from the job's first start until it arrives
    work: Ints  # on the re-entrant machine, its passes with the least setup after each
    way_out: Ints  # from the end of that work to the job's own end
    setups: list[Ints]  # for each machine, as [type, next type]
    least: int  # the least setup between two passes


def check_figures(plan: Plan, types: Ints, last_end: int, maintenance_time: int) -> None:
    """Raise an InvalidPlanError unless the plan's metrics are what its times give."""
    metrics, reactive = plan.metrics, plan.mode == "reactive"
    hours = machine_hours(plan.problem, last_end, with_stops=False)
    works = hours[plan.problem.shop.reentrant].since_time_0
    expected = {
        "makespan": last_end,
        "jobs": len(plan.problem),
        "maintenance_count": len(plan.maintenance),
        "maintenance_time": maintenance_time,
        "reprints": len(plan.maintenance) if reactive else 0,
        "spoiled": len(plan.spoiled),
        "scrap": expected_scrap(plan),
        "working_time": int(works(np.int64(last_end))),
        "lower_bound": int(works(earliest_end(plan.problem, hours, types))),
    }
    # A plan from before there was an ideal time has its lower bound in that place.
    if metrics.ideal_time != metrics.lower_bound:
        ordered = len(types) - (len(plan.history.remakes) if plan.history else 0)
        end = earliest_end(plan.problem, hours, types[:ordered], with_releases=False)
        expected["ideal_time"] = int(works(end))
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


def earliest_end(
    problem: Problem, hours: list[Hours], types: Ints, with_releases: bool = True
) -> np.int64:
    """Return the latest end, were one machine to hold jobs up and the others never."""
    shop, machines = problem.shop, _machines(problem.shop)
    given = problem.release if with_releases else None
    release = np.zeros(len(types), np.int64) if given is None else given
    returns = shop.passes[types] == 2
    is_mixed, pairs = 0 < returns.sum() < len(types), types[:-1] * len(shop.types) + types[1:]
    ends = []
    for machine, name in enumerate(shop.machines):
        work, setups = machines.work[machine].take(types), machines.setups[machine]
        way_in, way_out = machines.way_in[machine], machines.way_out[machine]
        leads, arrival, leaving = release > 0, release[0] + way_in[types[0]], way_out[types[-1]]
        # Up to the loop, the first job of the other kind may overtake, or be overtaken.
        if is_loose := is_mixed and machine <= shop.reentrant:
            leads &= returns
            other = (returns != returns[0]).argmax()
            arrival = min(arrival, release[other] + way_in[types[other]])
            if machine < shop.reentrant:
                leaving = min(leaving, way_out[types[returns != returns[-1]][-1]])
        if machine == shop.reentrant and shop.has_loop:
            work[-1] -= machines.least
        else:
            work[:-1] += setups.min() if is_loose else setups.take(pairs)
        begin, left = arrival, work.sum()
        if given is not None:
            leads[0], total = False, work.cumsum()
            begin = np.append(arrival, release[leads] + way_in[types[leads]])
            left = left - np.append(0, (total - work)[leads])
        done = begin + left if name in shop.unattended else hours[machine].done(begin, left)
        ends.append(done.max() + leaving)
    return np.int64(max(ends))


@lru_cache(maxsize=4)
def _machines(shop: Shop) -> _Machines:
    first, passes = shop.reentrant, (shop.reentrant, shop.reentrant + 1)
    processing, travel = shop.processing.T, np.pad(shop.travel.T, ((1, 0), (0, 0)))
    ends = (travel + processing).cumsum(axis=0)
    least = int(min(shop.setup_table(a, b).min() for a in passes for b in passes)) * shop.has_loop
    work, way_out = np.delete(processing, first, axis=0), np.delete(ends[-1] - ends, first, axis=0)
    work[first] += processing[first] + shop.passes * least
    setups = [shop.setup_table(step, step) for step in range(shop.steps) if step != first]
    return _Machines(np.delete(ends - processing, first + 1, axis=0), work, way_out, setups, least)
