"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ...shop import InputError, Shop
from ...shop.formats.text import FilePath
from ...shop.metrics import metric_columns
from ..batch import Batch, check_count
from ..layout import Floats
from ..simulator import RewardScale
from ..source import Jobs
from .common import METADATA, RenderMode, Shell, check_render_mode

Flags = NDArray[np.bool_]


class ShopVectorEnv(Shell, VectorEnv[Floats, Any, Any]):
    """Many copies of an environment, stepped in compiled code on all cores.

    It gives what ``SyncVectorEnv`` would give over single environments: copy i is seeded with
    ``seed + i``, and a finished copy resets on the next step, whose action it ignores.

    Args:
        num_envs: How many copies.
        threads: The most threads to use. None is one for each core. Results do not depend on it.

    The other arguments are those of the single environment.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        shop: Shop | FilePath | None = None,
        jobs: Jobs | None = None,
        maintenance: str = "predictive",
        strict: bool = False,
        reward_scale: RewardScale = 1.0,
        render_mode: RenderMode | None = None,
        threads: int | None = None,
        *,
        preview: int | None = None,
        **settings: Any,
    ) -> None:
        self.render_mode, self.num_envs = check_render_mode(render_mode), check_count(num_envs)
        arguments = self.num_envs, shop, jobs, maintenance, reward_scale, preview
        self._batch = Batch(self.simulator(*arguments, **settings), strict, threads)
        self.single_observation_space, self.single_action_space = self._batch.make_spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats, dict[str, Any]]:
        """Start an episode in every copy. `seed` is one number, or one for each."""
        if options:
            raise InputError("the vector environment takes no reset options; use its `jobs`")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        if seed is not None and len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds for {self.num_envs} environments")
        self._batch.seed(() if seed is None else seed)
        observations = self._batch.new_observations()
        self._batch.reset(observations, dict.fromkeys(range(self.num_envs)))
        return observations, self._info()

    def step(
        self, actions: Any
    ) -> tuple[Floats, NDArray[np.float64], Flags, Flags, dict[str, Any]]:
        """Step every copy. Where one terminates, ``info["metrics"]`` has its figures."""
        batch, outcomes = self._batch, self._batch.exchange.outcomes
        observations = batch.new_observations()
        batch.step(actions, observations, outcomes["terminated"].copy())
        terminated, info = outcomes["terminated"].copy(), self._info()
        if terminated.any():
            metrics: dict[str, NDArray[Any]] = {}
            for name, values in metric_columns(batch.exchange.metrics[terminated]).items():
                metrics[name] = np.zeros(self.num_envs, values.dtype)
                metrics[name][terminated], metrics[f"_{name}"] = values, terminated.copy()
            info |= {"metrics": metrics, "_metrics": terminated.copy()}
        truncated = np.zeros(self.num_envs, np.bool_)
        return observations, outcomes["reward"].copy(), terminated, truncated, info

    def action_masks(self) -> Flags:
        """Return which actions are feasible, as [environment, action]."""
        return self._batch.exchange.masks.copy()

    def render(self) -> Any:
        """Return a frame for each copy, or None."""
        frames = (self._frame(index) for index in range(self.num_envs))
        return tuple(frames) if self.render_mode else None

    def _info(self) -> dict[str, Any]:
        return {
            "action_mask": self.action_masks(),
            "_action_mask": np.ones(self.num_envs, np.bool_),
            "masked_action": self._batch.exchange.outcomes["masked"].copy(),
            "_masked_action": np.ones(self.num_envs, np.bool_),
        }
