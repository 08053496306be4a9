"""The shell for a single Gymnasium environment: a batch of one copy."""

from operator import index as as_integer
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from ...shop import InputError, Plan, Problem, Shop
from ...shop.basics.arrays import Flags, Floats32
from ...shop.parts.modes import Mode
from ..exchange import ALL_WELL
from ..observers import one_of
from ..seeding import check_seed, note_seed, seed_from
from ..simulator import RewardScale
from ..snapshot import CopyNumbers, Seeds, Snapshot, checked_copies, checked_seeds
from ..source import Jobs, Shops
from .common import METADATA, RenderMode, Shell, jobs_option
from .copy_view import CopyView


class ShopEnv(Shell, gymnasium.Env[Any, Any]):
    """A single Gymnasium environment. Each subclass names a simulator, and documents it."""

    metadata = METADATA

    def __init__(
        self,
        shop: Shops | None = None,
        jobs: Jobs | None = None,
        maintenance: Mode = "predictive",
        strict: bool = False,
        reward_scale: RewardScale = 1.0,
        render_mode: RenderMode | None = None,
        *,
        preview: int | None = None,
        **settings: Any,
    ) -> None:
        self.render_mode = render_mode
        self._build(
            1,
            shop=shop,
            jobs=jobs,
            maintenance=maintenance,
            strict=strict,
            reward_scale=reward_scale,
            preview=preview,
            threads=1,
            same_step=False,
            **settings,
        )
        self.observation_space, self.action_space = self._batch.make_spaces()
        self._copy = CopyView(self._batch, 0)
        self._observations = np.zeros_like(self._batch.new_observations())

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._observations = self._observations.copy()  # It may have come as a read-only view.

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. The one option is "jobs": a list, file or `Problem` for this episode.

        Raises:
            InputError: The seed or an option cannot be used.
        """
        batch = self._batch
        jobs = jobs_option(options)
        seed = check_seed(seed)
        super().reset(seed=seed)
        batch.seed([seed_from(self.np_random) if seed is None else seed])
        self._copy = CopyView(batch, 0)
        try:
            batch.reset(self._observations, {0: jobs})
        finally:  # Even if this list met a dead end, the next reset must draw another.
            note_seed(self.np_random, batch.exchange.stream.item())
        return self.observation(), {"action_mask": self.action_masks(), "masked_action": False}

    def restore(
        self, snapshot: Snapshot, copies: CopyNumbers = None, seed: Seeds = None
    ) -> tuple[Any, dict[str, Any]]:
        """Go on from a snapshot of one episode, and return what `reset` does.

        With no `seed`, the future is the snapshot's. With one, the hidden wear and the later
        episodes are drawn anew. An ended episode stays ended. The only one of `copies` is 0.

        Raises:
            InputError: An argument cannot be used, or the snapshot does not fit. Nothing changes.
        """
        batch = self._batch
        chosen = checked_copies(copies, 1)
        seeds = checked_seeds(seed, chosen)
        batch.restore(self._observations, snapshot, chosen, seeds)
        batch.is_running = not batch.exchange.outcomes["terminated"][0]
        self._copy = CopyView(batch, 0)
        if seeds:
            super().reset(seed=seeds[0])
        note_seed(self.np_random, batch.exchange.stream.item())
        return self.observation(), {"action_mask": self.action_masks(), "masked_action": False}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Take an action.

        Raises:
            InputError: The action is outside the space, or masked under `strict`.
            InfeasibleError: No option is left, because a maintenance action does not fit.
        """
        batch = self._batch
        exchange = batch.exchange
        try:
            number = as_integer(action)
        except TypeError:
            number = -1
        is_valid = 0 <= number < batch.actions and batch.is_running
        if batch.strict or not is_valid:
            self._check(action, number)
        # `Batch.step` would do the same, but its checks on arrays are slow for one copy.
        exchange.actions[0] = number
        state = batch.simulator.state
        if batch.kernel(batch.settings, state, exchange, self._observations, 0, 1) != ALL_WELL:
            raise batch.fail(0)
        reward, terminated, masked = exchange.outcomes.item(0)[:3]
        info = {"action_mask": exchange.masks[0].copy(), "masked_action": masked}
        if terminated:
            batch.is_running = False
            info["metrics"] = batch.metrics(0)
        return self.observation(), reward, terminated, False, info

    def _check(self, action: Any, number: int) -> None:
        """Raise an error unless an episode runs, and `action`, read as `number`, is feasible."""
        if not self._batch.is_running:
            raise ResetNeeded("no episode is running; call reset()")
        if not 0 <= number < self._batch.actions:
            last = self._batch.actions - 1
            raise InputError(f"an action must be a whole number from 0 to {last}, not {action!r}")
        mask = self.action_masks()
        if not mask[number]:
            raise InputError(
                f"action {number} is masked; feasible: {np.flatnonzero(mask).tolist()}"
            )

    def observation(self) -> Any:
        """Return the current observation."""
        if self._observations.size:
            return self._observations[0].copy()
        return one_of(self._batch.shown(self._observations), 0)

    def features(self) -> Floats32:
        """Return the default observation, whichever one `step` returns."""
        rows = self._observations if self._observations.size else self._batch.features()
        features: Floats32 = rows[0].copy()
        return features

    def action_masks(self) -> Flags:
        """Return which actions are feasible."""
        return self._copy.action_masks()

    @property
    def problem(self) -> Problem:
        """This episode's shop and jobs."""
        return self._copy.problem

    @property
    def shop(self) -> Shop:
        """The shop. Where each episode has its own, it is this episode's."""
        return self._copy.shop

    @property
    def placed(self) -> int:
        """The steps taken in this episode."""
        return self._copy.placed

    def plan(self) -> Plan:
        """Return the checked plan of the finished episode, or raise an InputError."""
        return self._copy.plan()

    def render(self) -> Any:
        """Return a Gantt chart of the latest finished jobs: an RGB array, text or None."""
        return self._frame(0)
