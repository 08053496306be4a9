"""The checker's last part: work a plan's figures out again, and compare them with its own."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Ints
from ..basics.errors import InvalidPlanError
from ..jobs.problem import Problem
from ..parts.model import Shop
from ..plans.plan import Plan
from .hours import MachineHours, machine_hours
from .spoilage import expected_scrap


class _Machines(NamedTuple):
    """What a job means to each machine. Arrays are [machine, type]."""

    way_in: Ints  # from the job's first start until it arrives
    work: Ints  # on the re-entrant machine, its passes with the least setup after each
    way_out: Ints  # from the end of that work to the job's own end
    setups: list[Ints]  # for each machine, as [type, next type]
    least: int  # the least setup between two passes


def check_figures(plan: Plan, types: Ints, last_end: int, maintenance_time: int) -> None:
    """Raise an InvalidPlanError unless the plan's metrics are what its times give."""
    metrics = plan.metrics
    reactive = plan.mode == "reactive"
    hours = machine_hours(plan.problem, last_end, with_stops=False)
    working_time = hours[plan.problem.shop.reentrant].since_time_0
    expected = {
        "makespan": last_end,
        "jobs": len(plan.problem),
        "maintenance_count": len(plan.maintenance),
        "maintenance_time": maintenance_time,
        "reprints": len(plan.maintenance) if reactive else 0,
        "spoiled": len(plan.spoiled),
        "scrap": expected_scrap(plan),
        "working_time": int(working_time(np.int64(last_end))),
        "lower_bound": int(working_time(earliest_end(plan.problem, hours, types))),
    }
    # A plan from before there was an ideal time has its lower bound in that place.
    if metrics.ideal_time != metrics.lower_bound:
        ordered = len(types) - (len(plan.history.remakes) if plan.history else 0)
        end = earliest_end(plan.problem, hours, types[:ordered], with_releases=False)
        expected["ideal_time"] = int(working_time(end))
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
    problem: Problem, hours: list[MachineHours], types: Ints, *, with_releases: bool = True
) -> np.int64:
    """Return a time before which no plan of these jobs ends.

    Each machine gives a bound: the first job's way to it, all of its work with the least setups,
    and the last job's way from it. A job that is released later gives another such bound, with the
    work from that job on. The result is the largest of them all.
    """
    shop = problem.shop
    machines = _machines(shop)
    given = problem.release if with_releases else None
    release = np.zeros(len(types), np.int64) if given is None else given
    returns = shop.passes[types] == 2
    is_mixed = 0 < returns.sum() < len(types)
    neighbours = types[:-1] * len(shop.types) + types[1:]  # flat indices into a table of setups
    ends = []
    for machine, name in enumerate(shop.machines):
        way_in = machines.way_in[machine]
        way_out = machines.way_out[machine]
        arrival = release[0] + way_in[types[0]]
        leaving = way_out[types[-1]]
        holds_up_the_rest = release > 0
        # Up to the loop, one-pass and two-pass jobs may change places. So the first job of either
        # kind may come first, and the last of either kind last.
        may_overtake = is_mixed and machine <= shop.reentrant
        if may_overtake:
            holds_up_the_rest &= returns
            other = (returns != returns[0]).argmax()
            arrival = min(arrival, release[other] + way_in[types[other]])
            if machine < shop.reentrant:
                leaving = min(leaving, way_out[types[returns != returns[-1]][-1]])

        work = machines.work[machine].take(types)
        if machine == shop.reentrant and shop.has_loop:
            work[-1] -= machines.least  # No setup follows the last pass.
        elif may_overtake:
            work[:-1] += machines.setups[machine].min()
        else:
            work[:-1] += machines.setups[machine].take(neighbours)

        begin = arrival
        left = work.sum()
        if given is not None:
            holds_up_the_rest[0] = False
            late_arrivals = release[holds_up_the_rest] + way_in[types[holds_up_the_rest]]
            work_before = work.cumsum() - work
            begin = np.append(arrival, late_arrivals)
            left = left - np.append(0, work_before[holds_up_the_rest])
        done = begin + left if name in shop.unattended else hours[machine].done(begin, left)
        ends.append(done.max() + leaving)
    return np.int64(max(ends))


@lru_cache(maxsize=4)
def _machines(shop: Shop) -> _Machines:
    first = shop.reentrant
    passes = (first, first + 1)
    least = 0
    if shop.has_loop:
        least = int(min(shop.setup_table(a, b).min() for a in passes for b in passes))
    # These are [step, type], for a job that never waits. Without one of the passes, a step is a
    # machine.
    processing = shop.processing.T
    travel_before = np.pad(shop.travel.T, ((1, 0), (0, 0)))
    ends = (travel_before + processing).cumsum(axis=0)
    work = np.delete(processing, first, axis=0)
    work[first] += processing[first] + shop.passes * least
    return _Machines(
        way_in=np.delete(ends - processing, first + 1, axis=0),
        work=work,
        way_out=np.delete(ends[-1] - ends, first, axis=0),
        setups=[shop.setup_table(step, step) for step in range(shop.steps) if step != first],
        least=least,
    )
