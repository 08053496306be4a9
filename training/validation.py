"""Score an agent against MIBHCS on the fixed validation lists."""

from contextlib import suppress
from statistics import fmean

from ..baselines import Policy, solve
from ..generators.suites import load_suite
from ..shop import InfeasibleError, Plan, Shop
from ..shop.units import SECOND

RATIO = "makespan_ratio"
_DEAD_END_RATIO = 2.0


class Validation:
    """The validation lists on one shop, less any on which MIBHCS itself reaches a dead end.

    Raises:
        InfeasibleError: That leaves none.
    """

    def __init__(self, shop: Shop, maintenance: str) -> None:
        self.maintenance = maintenance
        self.baseline: list[Plan] = []
        failures = []
        for problem in load_suite("validation", shop).values():
            try:
                self.baseline.append(solve(problem, "mibhcs", maintenance))
            except InfeasibleError as failure:
                failures.append(failure)
        if not self.baseline:
            raise failures[0]

    def run(self, policy: Policy) -> tuple[dict[str, float], Plan | None]:
        """Return the mean figures by name, and the first plan. A dead end has a ratio of 2."""
        plans, ratios = [], [_DEAD_END_RATIO] * len(self.baseline)
        for index, baseline in enumerate(self.baseline):
            with suppress(InfeasibleError):
                plans.append(policy.plan(baseline.problem, self.maintenance))
                ratios[index] = max(plans[-1].makespan, 1) / max(baseline.makespan, 1)
        figures = mean_figures([plan.metrics.as_dict() for plan in plans])
        return figures | {RATIO: fmean(ratios)}, plans[0] if plans else None


def mean_figures(metrics: list[dict[str, float]]) -> dict[str, float]:
    """Return the means that TensorBoard shows, with times in seconds. No plans give none."""
    units = {"makespan": SECOND, "oee": 1, "maintenance_count": 1, "maintenance_time": SECOND}
    names = units | {"repairs": 1} if metrics else {}
    return {name: fmean(one[name] for one in metrics) / unit for name, unit in names.items()}
