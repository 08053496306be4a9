"""What every policy is: it picks an action in an environment, and plans a problem that way."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium

from ..envs import ENV_ID, FactoryEnv, ShopEnv, find_environment
from ..shop import InputError, Option, Plan, Problem
from ..shop.basics.errors import log
from ..shop.jobs.features import USE_A_WEAR_POLICY
from ..shop.parts.modes import Mode

Ranking: TypeAlias = Callable[[list[Option]], Option]


def is_simulated(problem: Problem, maintenance: str) -> bool:
    """Return whether an episode of this problem has hidden wear."""
    return problem.shop.maintenance.uncertainty is not None and maintenance != "none"


def warn_of_unknown_belief(name: str) -> None:
    """Warn that a policy is shown the belief, though it may have been trained without."""
    log.warning(
        "%s does not tell whether it was trained with belief=False, so it is shown the belief; "
        "say which to loopshop.agents.user_model.load_model, as belief=",
        name,
    )


class Policy(ABC):
    """Call it with an environment, wrapped or not, to get an action.

    A subclass implements `act`.

    Attributes:
        environment: The id of the environment that it steps.
        maintenance: The mode that it plans in by default.
        sees_belief: Whether its simulations of hidden wear show it the filter's belief. If that is
            None, for unknown, they do, with a warning.
        on_step: If set, `play` calls it after each step that it takes in Python, to show progress.
    """

    environment: str = ENV_ID
    maintenance: Mode = "predictive"
    sees_belief: bool | None = True
    on_step: Callable[[], object] | None = None

    def __call__(self, env: gymnasium.Env[Any, Any]) -> int:
        """Return the action for the environment's current step.

        Raises:
            InputError: The policy cannot step this environment.
        """
        return self.act(self._checked(env))

    def can_step(self, environment: str) -> bool:
        """Return whether it can act in the environment of this id."""
        return environment == self.environment

    def environment_for(self, problem: Problem, maintenance: Mode) -> str:
        """Return the id of the environment in which it plans this problem."""
        return self.environment

    def _checked(self, env: object) -> ShopEnv:
        if not isinstance(inner := getattr(env, "unwrapped", None), ShopEnv):
            given = type(env).__name__
            raise InputError(f"a policy is called with one environment of Loopshop, not {given}")
        if not self.can_step(inner.simulator.id):
            raise InputError(f"this policy steps {self.environment}, not {inner.simulator.id}")
        return inner

    @abstractmethod
    def act(self, env: Any) -> int:
        """Return a feasible action, and leave `env` as it is.

        `env` is unwrapped, and of a kind that it can step.
        """

    def plan(self, problem: Problem, maintenance: Mode) -> Plan:
        """Return the checked plan that stepping an environment with this policy gives."""
        if is_simulated(problem, maintenance):
            return self.simulate(problem)
        _ = problem.calendar  # An environment would draw a start that is missing.
        single = find_environment(self.environment_for(problem, maintenance)).single
        return self.play(single(jobs=problem, maintenance=maintenance, strict=True))

    def simulate(self, problem: Problem, seed: int = 0, preview: int | None = None) -> Plan:
        """Return what happens if it runs a shop with hidden wear through the lives of a seed.

        Raises:
            InputError: It cannot step ``Factory-v0``.
        """
        if not self.can_step(FactoryEnv.simulator.id):
            raise InputError(
                f"shop {problem.shop.name!r} has uncertain wear, which a policy of "
                f"{self.environment} cannot meet; {USE_A_WEAR_POLICY}"
            )
        _ = problem.calendar
        if self.sees_belief is None and is_simulated(problem, "predictive"):
            warn_of_unknown_belief("the model")
        belief = self.sees_belief is not False
        env = FactoryEnv(jobs=problem, strict=True, preview=preview, belief=belief)
        env.reset(seed=seed)
        return self._play_on(env)

    def play(self, env: ShopEnv) -> Plan:
        """Reset a single environment, step it to the episode's end, and return the checked plan."""
        (env := self._checked(env)).reset()
        return self._play_on(env)

    def _play_on(self, env: ShopEnv) -> Plan:
        terminated = False
        while not terminated:
            terminated = self._step(env)
            if self.on_step:
                self.on_step()
        return env.plan()

    def _step(self, env: Any) -> bool:
        """Take one step of an episode that it plays alone. Return whether that was the last."""
        return bool(env.step(self.act(env))[2])
