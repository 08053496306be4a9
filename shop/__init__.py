"""The problem: shops, job lists, plans, their checker and their files."""

from loopshop.shop.errors import InfeasibleError, InputError, InvalidPlanError, LoopshopError
from loopshop.shop.maintenance import Action, MaintenancePolicy
from loopshop.shop.metrics import Metrics
from loopshop.shop.model import JobType, Setup, Shop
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
    "Plan",
    "Problem",
    "Setup",
    "Shop",
    "Stop",
    "seconds",
]
