"""Plan for a shop whose wear is not known exactly, at a given risk of spoiling a job.

The planner works on a stand-in, the `known_shop`, whose wear is exact and whose limit is low enough
for that risk. These functions lead from the true shop to the stand-in, and back.
"""

from dataclasses import replace

from ..analysis.risk import known_shop
from ..basics.errors import InputError
from ..check import check_plan
from ..jobs.problem import Problem
from ..parts.model import Shop
from .plan import Plan
from .sensing import Sensing


def known_problem(problem: Problem, risk: float) -> Problem:
    """Return the same jobs on the `known_shop` for that risk."""
    shop = known_shop(problem.shop, risk)
    return problem if shop is problem.shop else problem.replace(shop=shop)


def at_risk(plan: Plan, shop: Shop, risk: float, sensing: Sensing | None = None) -> Plan:
    """Return the checked plan for `shop`, from one for its `known_shop` at that risk.

    `sensing` holds what a sensor has told, if the plan was made with its limits.
    """
    if shop.maintenance.uncertainty is None:
        return plan
    # A plan without maintenance keeps to no limit, so it states no risk.
    stated_risk = None if plan.mode == "none" else risk
    plan = replace(plan, problem=plan.problem.replace(shop=shop), risk=stated_risk, sensing=sensing)
    check_plan(plan)
    return plan


def known_plan(plan: Plan, risk: float) -> Plan:
    """Return the plan on `known_shop`, to continue it. This undoes `at_risk`.

    Raises:
        InputError: It is the record of a simulation.
    """
    if plan.history is not None:
        raise InputError("the old plan is a simulation of hidden wear, so it cannot be continued")
    return replace(plan, problem=known_problem(plan.problem, risk), risk=None, sensing=None)
