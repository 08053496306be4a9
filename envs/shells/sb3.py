"""The vector environment for Stable-Baselines3, which does not take Gymnasium's."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ...shop import InputError, Shop
from ...shop.formats.text import FilePath
from ...shop.metrics import metric_columns
from ..batch import Batch, check_count
from ..layout import Floats
from ..simulator import RewardScale
from ..source import Jobs
from .common import METADATA, RenderMode, Shell, check_render_mode, jobs_option

_ATTRIBUTES = (
    *("action_masks", "action_space", "observation_space", "render_mode", "metadata"),
    *("shop", "maintenance"),
)


class ShopVecEnv(Shell, VecEnv):
    """Many copies of an environment as an SB3 ``VecEnv``, stepped in compiled code on all cores.

    A finished copy resets in the same step. Its info then holds ``metrics``,
    ``terminal_observation`` and ``episode``, so it needs no ``VecMonitor``.

    The arguments are those of the Gymnasium vector environment.
    """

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
        self._batch = Batch(self.simulator(*arguments, **settings), strict, threads, same_step=True)
        self._actions, self._created = None, time.time()
        super().__init__(self.num_envs, *self._batch.make_spaces())
        self.metadata = dict(METADATA)

    def reset(self) -> Floats:
        """Start an episode in every copy, with the seeds and options that were left for it."""
        jobs = dict(enumerate(map(jobs_option, self._options)))
        self._reset_options()
        self._batch.seed(self._seeds)
        self._reset_seeds()
        observations = self._batch.new_observations()
        self._batch.reset(observations, jobs)
        self.reset_infos = self._infos()
        return observations

    def step_async(self, actions: Any) -> None:
        """Hold the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step every copy."""
        batch, outcomes = self._batch, self._batch.exchange.outcomes
        observations = batch.new_observations()
        batch.step(self._actions, observations, None)
        dones, infos = outcomes["terminated"].copy(), self._infos()
        elapsed = round(time.time() - self._created, 6)
        for index in np.flatnonzero(dones).tolist():
            info, metrics = infos[index], batch.metrics(index)
            self.reset_infos[index] = {"action_mask": info["action_mask"], "masked_action": False}
            # No action is left at the end, so the last observation is all zeros.
            info["terminal_observation"] = np.zeros(batch.size, np.float32)
            total, steps = outcomes["last_total"].item(index), outcomes["last_steps"].item(index)
            info["episode"] = {"r": total, "l": steps, "t": elapsed}
            info["metrics"] = metrics
        return observations, outcomes["reward"].astype(np.float32), dones, infos

    def step_arrays(self, actions: Any, observations: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Step every copy without making infos, and return the rewards and which copies are done.

        It writes the observations into `observations`. See `last_episodes` for those that ended.

        Raises:
            InputError: `observations` is no C-ordered float32 array of the right shape.
        """
        batch, outcomes = self._batch, self._batch.exchange.outcomes
        shape = self.num_envs, batch.size
        is_array = isinstance(observations, np.ndarray) and observations.flags.carray
        if not is_array or observations.shape != shape or observations.dtype != np.float32:
            raise InputError(f"observations must be a C-ordered float32 array of shape {shape}")
        batch.step(actions, observations, None)
        return outcomes["reward"].astype(np.float32), outcomes["terminated"].copy()

    def last_episodes(self, copies: Any) -> dict[str, NDArray[Any]]:
        """Return ``r``, ``l`` and the metrics of the last finished episode of some copies.

        `copies` holds their indices, or a flag for each.
        """
        exchange = self._batch.exchange
        outcomes, metrics = exchange.outcomes[copies], metric_columns(exchange.metrics[copies])
        return {"r": outcomes["last_total"], "l": outcomes["last_steps"]} | metrics

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions are feasible, as [environment, action]."""
        return self._batch.exchange.masks.copy()

    def get_images(self) -> list[Any]:
        """Return a frame for each copy."""
        return [self._frame(index) for index in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute for each copy. They all share it."""
        if attr_name not in _ATTRIBUTES:
            raise AttributeError(f"the environments have no attribute {attr_name!r}")
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Refuse: the copies are not Python objects."""
        raise AttributeError(f"cannot set {attr_name!r}; pass it to the constructor instead")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call ``action_masks`` or ``render`` for each copy."""
        if method_name == "action_masks":
            masks = self.action_masks()
            return list(masks if indices is None else masks[list(self._get_indices(indices))])
        if method_name == "render":
            return [self._frame(i) for i in self._get_indices(indices)]
        raise AttributeError(f"the environments have no method {method_name!r}")

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        """Return False for each copy."""
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """Do nothing: it holds only memory."""

    def _infos(self) -> list[dict[str, Any]]:
        flags = self._batch.exchange.outcomes["masked"].tolist()
        return [
            {"action_mask": mask, "masked_action": flag, "TimeLimit.truncated": False}
            for mask, flag in zip(self.action_masks(), flags, strict=True)
        ]
