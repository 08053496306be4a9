"""What every policy is: it picks an action in an environment, and plans a problem that way."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium

from ..envs import ENV_ID, FlowShopEnv
from ..shop import InputError, Option, Plan, Problem

Ranking: TypeAlias = Callable[[list[Option]], Option]


class Policy(ABC):
    """Call it with an environment, wrapped or not, to get an action.

    A subclass implements `act`.

    Attributes:
        environment: The id of the environment that it steps.
        maintenance: The mode that it plans in by default.
        on_step: If set, `play` calls it after each step that it takes in Python, to show progress.
    """

    environment: str = ENV_ID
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
        return self.play(FlowShopEnv(jobs=problem, maintenance=maintenance, strict=True))

    def play(self, env: FlowShopEnv) -> Plan:
        """Reset a single environment, step it to the episode's end, and return the checked plan."""
        env.reset()
        terminated = False
        while not terminated:
            terminated = env.step(self.act(env))[2]
            if self.on_step:
                self.on_step()
        return env.plan()
