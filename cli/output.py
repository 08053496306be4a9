"""Text that several subcommands print."""

from ..shop import Plan
from ..shop.units import format_seconds


def plan_figures(plan: Plan, policy: str | None = None) -> str:
    """Return a plan's figures, one on each line."""
    metrics = plan.metrics
    lines = {
        "shop": plan.problem.shop.name,
        "jobs": f"{metrics.jobs:,}",
        "policy": policy,
        "mode": plan.mode,
        "makespan": f"{format_seconds(metrics.makespan)} s",
        "OEE": (
            f"{metrics.oee:.1%} (availability {metrics.availability:.1%}, performance "
            f"{metrics.performance:.1%}, quality {metrics.quality:.1%})"
        ),
        "maintenance": (
            f"{counted(metrics.maintenance_count, 'action')}, "
            f"{format_seconds(metrics.maintenance_time)} s, {counted(metrics.repairs, 'repair')}"
        ),
    }
    return "\n".join(f"{name:<13}{text}" for name, text in lines.items() if text)


def counted(count: int, noun: str) -> str:
    """Return a number with its noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
