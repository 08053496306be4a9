"""What a planner is compared with: rankings, rules, and the paper's MALS."""

from ..agents.policy import Policy
from .policies import RankingPolicy

__all__ = ["Policy", "RankingPolicy"]
