"""Between a problem with hidden wear and the one with known wear that is planned in its place."""

from dataclasses import replace

from ..analysis.risk import known_shop
from ..basics.errors import InputError
from ..check import check_plan
from ..jobs.problem import Problem
from ..parts.model import Shop
from .plan import Plan


def known_problem(problem: Problem, risk: float) -> Problem:
    """Return the problem on `known_shop`."""
    shop = known_shop(problem.shop, risk)
    return problem if shop is problem.shop else problem.replace(shop=shop)


def at_risk(plan: Plan, shop: Shop, risk: float) -> Plan:
    """Return the checked plan for `shop`, from one for its `known_shop` at that risk."""
    if shop.maintenance.uncertainty is None:
        return plan
    stated = None if plan.mode == "none" else risk
    plan = replace(plan, problem=plan.problem.replace(shop=shop), risk=stated)
    check_plan(plan)
    return plan


def known_plan(plan: Plan, risk: float) -> Plan:
    """Return the plan on `known_shop`, to continue it. This undoes `at_risk`.

    Raises:
        InputError: It is the record of a simulation.
    """
    if plan.history is not None:
        raise InputError("the old plan is a simulation of hidden wear, so it cannot be continued")
    return replace(plan, problem=known_problem(plan.problem, risk), risk=None)
