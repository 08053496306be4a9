"""How far in time CP-SAT's model must reach."""

from math import ceil

from ...shop import Plan, Problem
from ...shop.basics.limits import NEVER
from ...shop.hours.lookup import Hours


def horizon(problem: Problem, plan: Plan | None) -> int:
    """Return a time by which a best plan ends.

    Without closings, every sequence that can be timed at all ends by it. With them, it leaves each
    machine the open time for all of the work, and two ordinary weeks more.
    """
    orders, calendar = problem.order_table, problem.calendar
    last_order = problem.orders[-1]
    due = int(orders.due[last_order])
    penalty = orders.penalty[last_order]
    release = 0 if problem.release is None else int(problem.release.max())
    work = len(problem) * problem.shop.longest_job
    most = release + work
    if not calendar.always_open():
        ends = (int(calendar.after(machine, release, work)) for machine in set(problem.shop.route))
        most = Hours(problem.calendar).all_tried(max(ends))
    if plan is not None and due != NEVER and penalty:
        # Past this time, the last order alone has more weighted lateness than all of `plan`.
        most = min(most, due + ceil(plan.weighted_lateness / penalty))
    return max(most, plan.makespan if plan else 0)
