"""What a plan's summary says of hidden wear."""

from collections.abc import Iterator

from ..analysis.risk import safe_wear
from ..basics.labels import counted
from ..basics.quantities import format_duration, format_seconds
from ..plans.timetable import Timetable


def hidden_lines(plan: Timetable) -> Iterator[tuple[str, str]]:
    """Yield the name and text of each line: the risk that it takes, or what a simulation cost."""
    shop, metrics = plan.problem.shop, plan.metrics
    if plan.risk is not None:
        action, limit = shop.maintenance.actions[0], safe_wear(shop, plan.risk)
        yield (
            "risk",
            f"a life spoils a job with a chance of at most {100 * plan.risk:.4g}%: no pass starts "
            f"from a nominal wear of {format_seconds(limit)} on, where the threshold is "
            f"{format_seconds(action.threshold)}",
        )
    if plan.history is not None:
        remade = len(plan.history.remakes)
        given_up = f", {metrics.spoiled - remade:,} given up" * (metrics.spoiled > remade)
        yield (
            "simulated",
            f"{counted(metrics.spoiled, 'job')} spoiled, {remade:,} made again{given_up}",
        )
        scrap = format_duration(metrics.scrap)
        yield "cost", f"{format_duration(metrics.cost)}: the working time, and {scrap} of scrap"
