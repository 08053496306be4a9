"""The planners: rankings and rules, search, the exact solver, plain twins, and `solve`."""

from ..agents.policy import Policy
from .names import POLICIES
from .online import Decisions, OnlineScheduler
from .policies import RankingPolicy
from .registry import make_policy, solve

__all__ = [
    "POLICIES",
    "Decisions",
    "OnlineScheduler",
    "Policy",
    "RankingPolicy",
    "make_policy",
    "solve",
]
