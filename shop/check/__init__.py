"""The checker: every rule of a shop again, sharing no logic with the engine."""

from .rules import check_plan

__all__ = ["check_plan"]
