"""The schedulers that need no training: rankings, search, plain MALS and the bound."""

from loopshop.baselines.policies import Policy, RankingPolicy
from loopshop.baselines.registry import POLICIES, make_policy, solve

__all__ = ["POLICIES", "Policy", "RankingPolicy", "make_policy", "solve"]
