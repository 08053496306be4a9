"""Score a network's greedy plans on fixed lists, all stepped together."""

from contextlib import suppress
from math import ceil
from statistics import fmean, geometric_mean
from typing import cast

import numpy as np
import torch

from ..agents.network import SCORE
from ..envs import FactoryEnv, ShopEnv, find_environment
from ..envs.reward import checked_weights
from ..generators.arrivals import Arrivals
from ..generators.factories import draw_problem
from ..generators.names import FACTORIES, KINDS
from ..generators.ranges import Factories, named
from ..generators.suites import SuiteName, load_suite
from ..planning.solve import solve
from ..shop import InfeasibleError, Plan, Problem
from ..shop.basics.quantities import SECOND
from ..shop.jobs.features import is_ordinary
from ..shop.plans.lower_bound import machine_bound
from .callback import episode_figures, mean_figures
from .config import TrainConfig
from .inputs import Inputs
from .network import RowNetwork

RATIO = "makespan_ratio"
MIBHCS = "the makespan of MIBHCS"
BOUND = "the machine lower bound"
_DEAD_END_RATIO = 2.0
# How many lists validate a run on a list of shops or on its own `Factories`, and of which kinds.
_OWN_SHOPS_COUNT = 200
_OWN_SHOPS_LISTS = Arrivals(KINDS, (20, 100), "validation")
_MOST_LISTS = 200


class Validation:
    """The fixed lists on which a run's networks are scored.

    They are the user's own lists, the drawn shops' validation suite, or else the suite "validation"
    on the run's shop. Each plan's cost is divided by a *yardstick*: the makespan of MIBHCS, the
    paper's best scheduler, if that plans every list, and otherwise the machine lower bound. The
    cost is the sum of the plan's totals under the weights of the run's reward.

    FlowShop-v0 always takes MIBHCS. It leaves out the lists on which that reaches a dead end, since
    its agents may too.

    Attributes:
        yardstick: MIBHCS or BOUND.
        yardstick_times: The yardstick's value for the list of each of `envs`.

    Raises:
        InfeasibleError: That leaves no list.
    """

    def __init__(self, config: TrainConfig, inputs: Inputs) -> None:
        self.weights = checked_weights(config.reward)
        self.has_own_reward = config.reward is not None
        problems = _problems(config, inputs)
        measured = _mibhcs(problems, config) if inputs.shop else []
        self.yardstick = MIBHCS
        if not measured:
            measured = [(problem, machine_bound(problem)) for problem in problems]
            self.yardstick = BOUND
        single = find_environment(config.env).single
        self.envs = [
            single(jobs=problem, maintenance=config.maintenance) for problem, _ in measured
        ]
        self.yardstick_times = [max(time, 1) for _, time in measured]

    def run(self, network: RowNetwork) -> tuple[dict[str, float], Plan | None]:
        """Return the mean figures by name, and the first plan. A dead end has a ratio of 2."""
        ends = _play(self.envs, network)
        ratios = [_DEAD_END_RATIO] * len(self.envs)
        episodes = []
        for index, metrics in ends.items():
            costs = self._costs(self.envs[index])
            ratios[index] = max(self._cost(metrics, costs), 1) / self.yardstick_times[index]
            episodes.append(episode_figures(metrics, costs))
        # The bound ignores maintenance, so a few ratios to it are large, and would own a mean. But
        # without the working time a cost may be 0, and those lists would own a geometric mean.
        is_geometric = self.yardstick == BOUND and self.weights.working_time > 0
        mean = geometric_mean(ratios) if is_geometric else fmean(ratios)
        figures = mean_figures(episodes) | {RATIO: mean}
        first_plan = self.envs[min(ends)].plan() if ends else None
        return figures, first_plan

    def _costs(self, env: ShopEnv) -> dict[str, float]:
        """Return the totals of a finished episode's terms, or none under the default reward."""
        return cast(FactoryEnv, env).last_costs() if self.has_own_reward else {}

    def _cost(self, metrics: dict[str, float], costs: dict[str, float]) -> float:
        """Return what the run is to minimise, in microseconds. The working time counts whole."""
        if not costs:
            return metrics["cost"]
        totals = {term: total * SECOND for term, total in costs.items()}
        totals["working_time"] = metrics["working_time"]
        return sum(getattr(self.weights, term) * total for term, total in totals.items())


def _problems(config: TrainConfig, inputs: Inputs) -> list[Problem]:
    """Return the lists to validate on. Of many that the user gave, every n-th is taken."""
    if inputs.jobs:
        stride = ceil(len(inputs.jobs) / _MOST_LISTS)
        return list(inputs.jobs[::stride])
    if inputs.shop is not None:
        return list(load_suite("validation", inputs.shop).values())
    seeds = range(_OWN_SHOPS_COUNT)
    if inputs.listed:
        shops = [inputs.listed[seed * len(inputs.listed) // len(seeds)] for seed in seeds]
        return [_OWN_SHOPS_LISTS.draw(shop, seed) for seed, shop in enumerate(shops)]
    name = named(config.shop) if isinstance(config.shop, Factories) else config.shop
    if isinstance(name, Factories):
        return [draw_problem(name, _OWN_SHOPS_LISTS, seed, len(seeds) + seed) for seed in seeds]
    problems = list(load_suite(cast(SuiteName, f"{name}-validation")).values())
    if name == FACTORIES:
        problems += list(load_suite("uncertain-validation").values())[::2]
    return problems


def _mibhcs(problems: list[Problem], config: TrainConfig) -> list[tuple[Problem, int]]:
    """Return the lists that count, each with MIBHCS's makespan, or none if it is no yardstick."""
    measured, failures = [], []
    for problem in problems:
        is_beyond_paper = problem.release is not None or problem.wear or not is_ordinary(problem)
        if is_beyond_paper and config.env != "flowshop":
            return []
        try:
            measured.append((problem, solve(problem, "mibhcs", config.maintenance).makespan))
        except InfeasibleError as failure:
            if config.env != "flowshop":
                return []
            failures.append(failure)
    if not measured:
        raise failures[0]
    return measured


@torch.no_grad()
def _play(envs: list[ShopEnv], network: RowNetwork) -> dict[int, dict[str, float]]:
    """Return the metrics of each environment that meets no dead end, by its index."""
    ends = {}
    waiting = {}  # the observation of each environment that has not ended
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
