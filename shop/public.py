"""The names that ``loopshop.shop`` offers."""

from .check import check_plan
from .errors import InfeasibleError, InputError, InvalidPlanError, LoopshopError
from .events import Down, Reading
from .formats.load import load_problem, load_shop
from .formats.plan_file import load_plan, save_plan
from .formats.table_file import save_table
from .maintenance import Action, MaintenancePolicy, Uncertainty
from .metrics import Metrics
from .model import JobType, Setup, Shop
from .modes import Mode
from .option import Option
from .plan import Operation, Overdue, Plan, ServiceStop, Stop
from .problem import Problem
from .services import Service
from .shifts import Closed, Shift
from .units import seconds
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
