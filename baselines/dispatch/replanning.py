"""Join an earlier plan and new jobs into one problem."""

from dataclasses import replace

import numpy as np

from ...shop import InputError, Plan, Problem, check_plan
from ...shop.limits import MAX_CLOCK
from ...shop.units import format_seconds, whole_number
from .planning import Order, Past, plan_rows, rows_order


def continued(old: Plan, more: Problem, now: int | None) -> tuple[Problem, Past]:
    """Return the problem of the old jobs and then the new, and what of the old plan stays.

    None for `now` is the old plan's end. A release time before it becomes `now`.

    Raises:
        InputError: The plan cannot be continued, is for another shop, or was replanned later.
        InvalidPlanError: It breaks a rule.
    """
    check_plan(old)
    if old.mode == "reactive" or old.own_rules:
        why = "under its maker's own rules" if old.own_rules else "in reactive mode"
        raise InputError(f"the old plan was made {why}, so it cannot be continued")
    if replace(more.shop, name=old.problem.shop.name) != old.problem.shop:
        names = f"{old.problem.shop.name!r}, which differs from {more.shop.name!r}"
        raise InputError(f"the old plan is for another shop: {names}")
    if more.wear:
        raise InputError("a continued plan takes no starting wear: the old plan gives the wear")
    now = (
        max(old.makespan, old.now)
        if now is None
        else whole_number(now, "now (in µs)", 0, MAX_CLOCK)
    )
    if now < old.now:
        raise InputError(
            f"now is {format_seconds(now)} s, but the old plan was made at "
            f"{format_seconds(old.now)} s; time cannot go back"
        )
    release = np.full(len(more), now) if more.release is None else np.maximum(more.release, now)
    return old.problem.followed_by(more.replace(release=release)), Past(old, now)


def later_jobs(problem: Problem, past: Past) -> Problem:
    """Return the new jobs alone, on a fresh machine whose time 0 is the old plan's end."""
    count, end = len(past.plan.problem), max(past.plan.makespan, past.now)
    release = None if problem.release is None else np.maximum(problem.release[count:] - end, 0)
    return Problem(problem.shop, problem.jobs[count:], release=release)


def one_after_the_other(old: Plan, new: Plan) -> Order:
    """Return the old order, the heaviest action, and the new. It can always be timed."""
    first, second = rows_order(plan_rows(old)), rows_order(plan_rows(new))
    if old.mode != "none":
        second[0, 1] = len(old.problem.shop.maintenance.actions) - 1
    return np.concatenate((first, second))
