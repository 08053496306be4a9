"""Join an earlier plan and new jobs into one problem."""

from dataclasses import replace

import numpy as np

from ..engine.dispatch.state import NO_ACTION
from ..shop import InputError, Plan, Problem, Shop, check_plan
from ..shop.likeness import same_maintenance, timing_difference
from ..shop.units import Time, format_seconds, microseconds
from .planner import Dispatcher, Order, Past, plan_rows, rows_order


def continued(old: Plan, more: Problem, now: Time | None) -> tuple[Problem, Past]:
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
    check_same_shop(more.shop, old.problem.shop, "the old plan")
    if more.wear:
        raise InputError("a continued plan takes no starting wear: the old plan gives the wear")
    now = max(old.makespan, old.now) if now is None else microseconds(now, "now")
    if now < old.now:
        raise InputError(
            f"now is {format_seconds(now)} s, but the old plan was made at "
            f"{format_seconds(old.now)} s; time cannot go back"
        )
    release = np.full(len(more), now) if more.release is None else np.maximum(more.release, now)
    return old.problem.followed_by(more.replace(release=release)), Past(old, now)


def check_same_shop(shop: Shop, own: Shop, owner: str) -> None:
    """Raise an InputError unless the new jobs' `shop` is the owner's in all but its name."""
    if shop is own or replace(shop, name=own.name) == own:
        return
    difference = timing_difference(shop, own) or (
        "has other names or settings" if same_maintenance(shop, own) else "has other maintenance"
    )
    raise InputError(
        f"{owner} is for another shop, {own.name!r}: the new jobs' {shop.name!r} {difference}"
    )


def later_jobs(problem: Problem, past: Past) -> Problem:
    """Return the new jobs alone, on a fresh machine whose time 0 is the old plan's end."""
    count, end = len(past.plan.problem), max(past.plan.makespan, past.now)
    release = None if problem.release is None else np.maximum(problem.release[count:] - end, 0)
    return Problem(problem.shop, problem.jobs[count:], release=release)


def one_after_the_other(dispatcher: Dispatcher, old: Plan, new: Plan) -> list[Order]:
    """Return the old order and then the new, with no action between and with each that will do.

    The heaviest, which comes last, can always be timed.
    """
    first, second = rows_order(plan_rows(old)), rows_order(plan_rows(new))
    orders = []
    for action in range(NO_ACTION, len(dispatcher.tables.bands)):
        second[0, 1] = action
        orders.append(np.concatenate((first, second)))
    return [*filter(dispatcher.can_time, orders[:-1]), orders[-1]]
