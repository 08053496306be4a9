"""Policies: each picks an action in an environment, and plans a problem in the same way."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium

from loopshop.baselines import list_scheduler, rankings
from loopshop.envs import FlowShopEnv
from loopshop.shop import InputError, Option, Plan, Problem
from loopshop.shop.engine.chance import Stream, below, stream
from loopshop.shop.engine.jit import Entry

Ranking: TypeAlias = Callable[[list[Option]], Option]


class Policy(ABC):
    """Call it with an environment, wrapped or not, to get an action.

    A subclass implements `act`.

    Attributes:
        maintenance: The mode that it plans in by default.
        on_step: If set, `plan` calls it after each step that it takes in Python, to show progress.
    """

    maintenance = "predictive"
    on_step: Callable[[], object] | None = None

    def __call__(self, env: gymnasium.Env[Any, Any]) -> int:
        """Return the action for the environment's current step."""
        if not isinstance(inner := getattr(env, "unwrapped", None), FlowShopEnv):
            raise InputError(f"a policy is called with a FlowShopEnv, not {type(env).__name__}")
        return self.act(inner)

    @abstractmethod
    def act(self, env: FlowShopEnv) -> int:
        """Return a feasible action."""

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan that stepping an environment with this policy gives."""
        env = FlowShopEnv(jobs=problem, maintenance=maintenance, strict=True)
        env.reset()
        for _ in range(len(problem)):
            env.step(self.act(env))
            if self.on_step:
                self.on_step()
        return env.plan()


class RankingPolicy(Policy):
    """Takes the option that a ranking function returns."""

    def __init__(self, ranking: Ranking, maintenance: str = "predictive") -> None:
        self.ranking, self.maintenance = ranking, maintenance

    def act(self, env: FlowShopEnv) -> int:
        """Return the chosen option's k, or raise an InputError if the ranking gave no option."""
        options = env.options()
        choice = self.ranking(list(options))
        if not isinstance(choice, Option) or choice not in options:
            raise InputError(f"a ranking must return one of its options, not {choice!r}")
        return choice.k

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan, in compiled code if the ranking is a built-in one."""
        if self.ranking is rankings.bhcs:
            return list_scheduler.list_schedule(problem, list_scheduler.BHCS, maintenance)
        if self.ranking is rankings.asap:
            return list_scheduler.list_schedule(problem, list_scheduler.ASAP, maintenance)
        return super().plan(problem, maintenance)


class RandomPolicy(Policy):
    """Picks uniformly among the feasible options."""

    def __init__(self, seed: int = 0) -> None:
        self._chance = stream(seed)

    def act(self, env: FlowShopEnv) -> int:
        """Return a feasible action."""
        feasible = env.action_masks().nonzero()[0]
        return int(feasible[_below(self._chance, len(feasible))])

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan."""
        ranking = list_scheduler.RANDOM
        return list_scheduler.list_schedule(problem, ranking, maintenance, self._chance)


@Entry
def _below(chance: Stream, limit: int) -> int:
    return below(chance, limit)
