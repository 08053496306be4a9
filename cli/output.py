"""Text that several subcommands print."""

from ..shop.labels import counted
from ..shop.summary import plan_summary as plan_figures

__all__ = ["counted", "plan_figures"]
