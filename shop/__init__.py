"""The problem: shops, job lists, plans, their checker and their files."""

from loopshop.shop.checker import check_plan
from loopshop.shop.errors import InfeasibleError, InputError, InvalidPlanError, LoopshopError
from loopshop.shop.formats.load import load_problem, load_shop
from loopshop.shop.formats.plan_file import load_plan, save_plan
from loopshop.shop.maintenance import Action, MaintenancePolicy
from loopshop.shop.metrics import Metrics
from loopshop.shop.model import JobType, Setup, Shop
from loopshop.shop.option import Option
from loopshop.shop.plan import Operation, Plan, Stop
from loopshop.shop.problem import Problem
from loopshop.shop.units import seconds

__all__ = [
    "Action",
    "InfeasibleError",
    "InputError",
    "InvalidPlanError",
    "JobType",
    "LoopshopError",
    "MaintenancePolicy",
    "Metrics",
    "Operation",
    "Option",
    "Plan",
    "Problem",
    "Setup",
    "Shop",
    "Stop",
    "check_plan",
    "load_plan",
    "load_problem",
    "load_shop",
    "save_plan",
    "seconds",
]
