"""Score a network's greedy plans on fixed lists, all stepped together."""

from contextlib import suppress
from statistics import fmean, geometric_mean
from typing import Any, cast

import numpy as np
import torch

from ..agents.network import SCORE
from ..envs import ShopEnv, find_environment
from ..generators.names import FACTORIES
from ..generators.suites import SuiteName, load_suite
from ..planning.solve import solve
from ..shop import InfeasibleError, Plan, Problem
from ..shop.basics.quantities import SECOND
from ..shop.jobs.features import is_ordinary
from ..shop.plans.lower_bound import machine_bound
from .config import TrainConfig
from .inputs import Inputs
from .network import RowNetwork

RATIO = "makespan_ratio"
MIBHCS, BOUND = "the makespan of MIBHCS", "the machine lower bound"
_DEAD_END_RATIO = 2.0
_MOST_LISTS = 200


class Validation:
    """The suite "validation" on one shop, that of the drawn shops, or a user's lists.

    Makespans are divided by those of MIBHCS where it plans every list. Where it does not,
    FlowShop-v0 leaves out the lists on which it reaches a dead end, since its agents may too.
    The others keep them, and divide the cost by the machine lower bound, as they do on
    drawn shops.

    Attributes:
        yardstick: What the ratio is to: MIBHCS or BOUND.

    Raises:
        InfeasibleError: That leaves no list.
    """

    def __init__(self, config: TrainConfig, inputs: Inputs) -> None:
        problems, mode = _problems(config, inputs), config.maintenance
        marks = _mibhcs(problems, config) if inputs.shop else []
        self.yardstick = MIBHCS if marks else BOUND
        marks = marks or [(problem, machine_bound(problem)) for problem in problems]
        single = find_environment(config.env).single
        self.envs = [single(jobs=problem, maintenance=mode) for problem, _ in marks]
        self.marks = [max(makespan, 1) for _, makespan in marks]

    def run(self, network: RowNetwork) -> tuple[dict[str, float], Plan | None]:
        """Return the mean figures by name, and the first plan. A dead end has a ratio of 2."""
        ends = _play(self.envs, network)
        ratios = [
            max(ends[index]["cost"], 1) / mark if index in ends else _DEAD_END_RATIO
            for index, mark in enumerate(self.marks)
        ]
        # The bound ignores maintenance, so a few ratios to it are large, and would own a mean.
        mean = fmean(ratios) if self.yardstick == MIBHCS else geometric_mean(ratios)
        figures = mean_figures(list(ends.values())) | {RATIO: mean}
        return figures, self.envs[min(ends)].plan() if ends else None


def _problems(config: TrainConfig, inputs: Inputs) -> list[Problem]:
    if inputs.jobs:
        return list(inputs.jobs[:: -(-len(inputs.jobs) // _MOST_LISTS)])
    if inputs.shop is None:
        problems = list(load_suite(cast(SuiteName, f"{config.shop}-validation")).values())
        if config.shop == FACTORIES:
            problems += list(load_suite("uncertain-validation").values())[::2]
        return problems
    return list(load_suite("validation", inputs.shop).values())


def _mibhcs(problems: list[Problem], config: TrainConfig) -> list[tuple[Problem, int]]:
    """Return the lists that count, each with MIBHCS's makespan, or none if it is no yardstick."""
    marks, failures = [], []
    for problem in problems:
        if config.env != "flowshop" and (
            problem.release is not None or problem.wear or not is_ordinary(problem)
        ):
            return []
        try:
            marks.append((problem, solve(problem, "mibhcs", config.maintenance).makespan))
        except InfeasibleError as failure:
            if config.env != "flowshop":
                return []
            failures.append(failure)
    if not marks:
        raise failures[0]
    return marks


@torch.no_grad()
def _play(envs: list[ShopEnv], network: RowNetwork) -> dict[int, dict[str, float]]:
    """Return the metrics of each environment that meets no dead end, by its place."""
    ends, waiting = {}, {}
    for index, env in enumerate(envs):
        with suppress(InfeasibleError):
            waiting[index] = env.reset(seed=index)[0]  # The seed decides hidden wear's lives.
    while waiting:
        outputs, feasible = network(torch.from_numpy(np.array(list(waiting.values()))))
        actions = outputs[:, :, SCORE].masked_fill(~feasible, -torch.inf).argmax(dim=1)
        for index, action in zip(list(waiting), actions.tolist(), strict=True):
            try:
                waiting[index], _, terminated, _, info = envs[index].step(action)
            except InfeasibleError:
                del waiting[index]
                continue
            if terminated:
                ends[index] = info["metrics"]
                del waiting[index]
    return ends


def mean_figures(metrics: list[dict[str, Any]]) -> dict[str, float]:
    """Return the means that TensorBoard shows, with times in seconds. No plans give none.

    Each entry has the figures of one plan, or arrays for several.
    """
    units = {
        "makespan": SECOND,
        "working_time": SECOND,
        "cost": SECOND,
        "spoiled": 1,
        "quality": 1,
        "oee": 1,
        "maintenance_count": 1,
        "maintenance_time": SECOND,
    }
    names = units | {"repairs": 1} if metrics else {}
    return {name: mean_of(metrics, name) / unit for name, unit in names.items()}


def mean_of(metrics: list[dict[str, Any]], name: str) -> float:
    """Return the mean of one figure."""
    return float(np.hstack([one[name] for one in metrics]).mean())
