"""The checker: every rule of a shop again, sharing no logic with the engine or the calendar.

Start at `rules.check_plan`, which calls the other modules in turn.
"""

from .rules import check_plan

__all__ = ["check_plan"]
