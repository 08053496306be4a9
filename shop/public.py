"""The names that ``loopshop.shop`` offers."""

from .basics.errors import InfeasibleError, InputError, InvalidPlanError, LoopshopError
from .basics.quantities import seconds
from .check import check_plan
from .formats.load import load_problem, load_shop
from .formats.plans.plan_file import load_plan, save_plan
from .formats.plans.table_file import save_table
from .jobs.events import Down, Reading
from .jobs.problem import Problem
from .parts.maintenance import Action, MaintenancePolicy, Uncertainty
from .parts.model import JobType, Setup, Shop
from .parts.modes import Mode
from .parts.services import Service
from .parts.shifts import Closed, Shift
from .plans.metrics import Metrics
from .plans.option import Option
from .plans.plan import Operation, Overdue, Plan, ServiceStop, Stop
from .views.changes import plan_changes

__all__ = [
    "Action",
    "Closed",
    "Down",
    "InfeasibleError",
    "InputError",
    "InvalidPlanError",
    "JobType",
    "LoopshopError",
    "MaintenancePolicy",
    "Metrics",
    "Mode",
    "Operation",
    "Option",
    "Overdue",
    "Plan",
    "Problem",
    "Reading",
    "Service",
    "ServiceStop",
    "Setup",
    "Shift",
    "Shop",
    "Stop",
    "Uncertainty",
    "check_plan",
    "load_plan",
    "load_problem",
    "load_shop",
    "plan_changes",
    "save_plan",
    "save_table",
    "seconds",
]
