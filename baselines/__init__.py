"""The schedulers that need no training: rankings, search, plain MALS and the bound."""

from ..agents.policy import Policy
from .policies import RankingPolicy
from .registry import POLICIES, make_policy, solve

__all__ = ["POLICIES", "Policy", "RankingPolicy", "make_policy", "solve"]
