"""The names that ``loopshop`` offers. Editors and `lazy` read this file.

Its imports are absolute, since an editor cannot follow a relative one out of this folder.
"""

from loopshop.agents import Agent, Player, load_agent, save_agent
from loopshop.baselines import Policy, RankingPolicy
from loopshop.engine.wear.fit import WearFit, fit_wear
from loopshop.envs import (
    Arrivals,
    DispatchEnv,
    DispatchVectorEnv,
    Factories,
    FactoryEnv,
    FactoryVectorEnv,
    FlowShopEnv,
    FlowShopVectorEnv,
    JobLists,
    Snapshot,
    State,
)
from loopshop.evaluation.evaluate import evaluate
from loopshop.generators.suites import load_suite
from loopshop.planning.bound import bound
from loopshop.planning.online.scheduler import Decisions, OnlineScheduler
from loopshop.planning.policies import make_policy
from loopshop.planning.sequencing.reordering import Reordering
from loopshop.planning.solve import solve
from loopshop.plots.gantt import gantt_image, save_gantt
from loopshop.shop import (
    Action,
    Closed,
    Down,
    InfeasibleError,
    InputError,
    InvalidPlanError,
    JobType,
    LoopshopError,
    MaintenancePolicy,
    Metrics,
    Mode,
    Operation,
    Option,
    Overdue,
    Plan,
    Problem,
    Reading,
    Service,
    ServiceStop,
    Setup,
    Shift,
    Shop,
    Stop,
    Uncertainty,
    check_plan,
    load_plan,
    load_problem,
    load_shop,
    plan_changes,
    save_plan,
    save_table,
    seconds,
)
from loopshop.shop.analysis.risk import known_shop
from loopshop.training.callback import MetricsCallback
from loopshop.training.config import TrainConfig
from loopshop.training.sweep import resume_sweep, sweep
from loopshop.training.train import resume, train

__all__ = [
    "Action",
    "Agent",
    "Arrivals",
    "Closed",
    "Decisions",
    "DispatchEnv",
    "DispatchVectorEnv",
    "Down",
    "Factories",
    "FactoryEnv",
    "FactoryVectorEnv",
    "FlowShopEnv",
    "FlowShopVectorEnv",
    "InfeasibleError",
    "InputError",
    "InvalidPlanError",
    "JobLists",
    "JobType",
    "LoopshopError",
    "MaintenancePolicy",
    "Metrics",
    "MetricsCallback",
    "Mode",
    "OnlineScheduler",
    "Operation",
    "Option",
    "Overdue",
    "Plan",
    "Player",
    "Policy",
    "Problem",
    "RankingPolicy",
    "Reading",
    "Reordering",
    "Service",
    "ServiceStop",
    "Setup",
    "Shift",
    "Shop",
    "Snapshot",
    "State",
    "Stop",
    "TrainConfig",
    "Uncertainty",
    "WearFit",
    "bound",
    "check_plan",
    "evaluate",
    "fit_wear",
    "gantt_image",
    "known_shop",
    "load_agent",
    "load_plan",
    "load_problem",
    "load_shop",
    "load_suite",
    "make_policy",
    "plan_changes",
    "resume",
    "resume_sweep",
    "save_agent",
    "save_gantt",
    "save_plan",
    "save_table",
    "seconds",
    "solve",
    "sweep",
    "train",
]
