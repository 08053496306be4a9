"""The single environment."""

from operator import index as as_integer
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from ...shop import InputError, Plan, Problem, Shop
from ...shop.formats.text import FilePath
from ..batch import Batch
from ..exchange import ALL_WELL, Mask
from ..layout import Floats
from ..simulator import RewardScale
from ..source import Jobs
from .common import METADATA, RenderMode, Shell, check_render_mode, jobs_option


class ShopEnv(Shell, gymnasium.Env[Floats, Any]):
    """A single Gymnasium environment. Each subclass names a simulator, and documents it."""

    metadata = METADATA

    def __init__(
        self,
        shop: Shop | FilePath | None = None,
        jobs: Jobs | None = None,
        maintenance: str = "predictive",
        strict: bool = False,
        reward_scale: RewardScale = 1.0,
        render_mode: RenderMode | None = None,
        *,
        preview: int | None = None,
        **settings: Any,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        simulator = self.simulator(1, shop, jobs, maintenance, reward_scale, preview, **settings)
        self._batch = Batch(simulator, strict)
        self.observation_space, self.action_space = self._batch.make_spaces()
        self._shape = (1, self._batch.size)
        self._observation = np.zeros(self._batch.size, np.float32)
        self._problem: Problem | None = None
        self._has_started = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start an episode."""
        jobs = jobs_option(options)
        super().reset(seed=seed)
        self._batch.seed([seed])
        observations = self._batch.new_observations()
        self._batch.reset(observations, {0: jobs})
        self._problem = None
        self._observation, self._has_started = observations[0], True
        return self.observation(), {"action_mask": self.action_masks(), "masked_action": False}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Take an action.

        Raises:
            InputError: The action is outside the space, or masked under `strict`.
            InfeasibleError: No option is left, because a maintenance action does not fit.
        """
        batch = self._batch
        exchange = batch.exchange
        try:
            k = as_integer(action)
        except TypeError:
            k = -1
        if not (0 <= k < batch.actions and batch.is_running) or batch.strict:
            self._check(action, k)
        exchange.actions[0] = k
        observations = np.empty(self._shape, np.float32)
        if (
            batch.kernel(batch.settings, batch.simulator.state, exchange, observations, 0, 1)
            != ALL_WELL
        ):
            raise batch.fail(0)
        self._observation = observation = observations[0]
        reward, terminated, masked = exchange.outcomes.item(0)[:3]
        info = {"action_mask": exchange.masks[0].copy(), "masked_action": masked}
        if terminated:
            batch.is_running = False
            info["metrics"] = batch.metrics(0)
        return observation.copy(), reward, terminated, False, info

    def _need_episode(self) -> None:
        if not self._batch.is_running:
            raise ResetNeeded("no episode is running; call reset()")

    def _check(self, action: Any, k: int) -> None:
        self._need_episode()
        if not 0 <= k < self._batch.actions:
            last = self._batch.actions - 1
            raise InputError(f"an action must be a whole number from 0 to {last}, not {action!r}")
        if not (mask := self.action_masks())[k]:
            raise InputError(f"action {k} is masked; feasible: {np.flatnonzero(mask).tolist()}")

    def observation(self) -> Floats:
        """Return the current observation."""
        return self._observation.copy()

    def action_masks(self) -> Mask:
        """Return which actions are feasible."""
        mask: Mask = self._batch.exchange.masks[0].copy()
        return mask

    @property
    def problem(self) -> Problem:
        """This episode's shop and jobs."""
        if not self._has_started:
            raise ResetNeeded("there are no jobs before reset()")
        if self._problem is None:
            self._problem = self._batch.problem(0)
        return self._problem

    @property
    def shop(self) -> Shop:
        """The shop. Where each episode has its own, it is this episode's."""
        return self._batch.simulator.shop or self.problem.shop

    @property
    def placed(self) -> int:
        """The steps taken in this episode."""
        return int(self._batch.exchange.outcomes["steps"][0])

    def plan(self) -> Plan:
        """Return the checked plan of the finished episode, or raise an InputError."""
        if not self._batch.exchange.outcomes["terminated"][0]:
            raise InputError("there is no plan before the episode has terminated")
        return self._batch.simulator.plan(0, self.problem)

    def render(self) -> Any:
        """Return a Gantt chart of the latest finished jobs: an RGB array, text or None."""
        return self._frame(0)
