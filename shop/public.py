"""The names that ``loopshop.shop`` offers."""

from .check import check_plan
from .errors import InfeasibleError, InputError, InvalidPlanError, LoopshopError
from .formats.load import load_problem, load_shop
from .formats.plan_file import load_plan, save_plan
from .formats.table_file import save_table
from .maintenance import Action, MaintenancePolicy
from .metrics import Metrics
from .model import JobType, Setup, Shop
from .modes import Mode
from .option import Option
from .plan import Operation, Plan, Stop
from .problem import Problem
from .units import seconds

__all__ = [
    "Action",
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
    "save_table",
    "seconds",
]
