"""The vector environment for Stable-Baselines3, which does not take Gymnasium's."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..shop import InputError, Shop
from ..shop.formats.text import FilePath
from .batch import Batch
from .env import FlowShopEnv, check_render_mode, render
from .flowshop.observation import Floats
from .source import Jobs

_ATTRIBUTES = (
    *("action_masks", "action_space", "observation_space", "render_mode", "metadata"),
    *("shop", "maintenance"),
)


class FlowShopVecEnv(VecEnv):
    """Many copies of `FlowShopEnv` as an SB3 ``VecEnv``, stepped in compiled code on all cores.

    A finished copy resets in the same step. Its info then holds ``metrics``,
    ``terminal_observation`` and ``episode``, so it needs no ``VecMonitor``.

    The arguments are those of `FlowShopVectorEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        shop: Shop | FilePath | None = None,
        jobs: Jobs | None = None,
        maintenance: str = "predictive",
        strict: bool = False,
        reward_scale: float = 1.0,
        render_mode: str | None = None,
        threads: int | None = None,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        self._batch = Batch(
            num_envs, shop, jobs, maintenance, strict, reward_scale, threads, same_step=True
        )
        self.shop, self.maintenance = self._batch.shop, self._batch.maintenance
        self.num_envs, self._actions, self._created = self._batch.count, None, time.time()
        super().__init__(self.num_envs, *self._batch.make_spaces())
        self.metadata = dict(FlowShopEnv.metadata)

    def reset(self) -> Floats:
        """Start an episode in every copy, with the seeds that `seed` left."""
        if any(self._options):
            raise InputError("the vector environment takes no reset options; use its `jobs`")
        self._batch.seed(self._seeds)
        self._reset_seeds()
        observations = np.empty((self.num_envs, self._batch.size), np.float32)
        self._batch.reset(observations, range(self.num_envs))
        self.reset_infos = self._infos()
        return observations

    def step_async(self, actions: Any) -> None:
        """Hold the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step every copy."""
        batch, outcomes = self._batch, self._batch.arrays.outcomes
        observations = np.empty((self.num_envs, batch.size), np.float32)
        batch.step(self._actions, observations, None)
        dones, infos = outcomes["terminated"].copy(), self._infos()
        elapsed = round(time.time() - self._created, 6)
        for index in np.flatnonzero(dones).tolist():
            info, metrics = infos[index], batch.metrics(index)
            self.reset_infos[index] = {"action_mask": info["action_mask"], "masked_action": False}
            # No option is left at the end, so the last observation is all zeros.
            info["terminal_observation"] = np.zeros(batch.size, np.float32)
            total = outcomes["last_total"].item(index)
            info["episode"] = {"r": total, "l": metrics["jobs"], "t": elapsed}
            info["metrics"] = metrics
        return observations, outcomes["reward"].astype(np.float32), dones, infos

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions are feasible, as [environment, action]."""
        return self._batch.arrays.masks.copy()

    def get_images(self) -> list[Any]:
        """Return a frame for each copy."""
        return [render(self._batch, index, self.render_mode) for index in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute for each copy. They all share it."""
        if attr_name not in _ATTRIBUTES:
            raise AttributeError(f"the environments have no attribute {attr_name!r}")
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Refuse: the copies are not Python objects."""
        raise AttributeError(f"cannot set {attr_name!r}; pass it to FlowShopVecEnv instead")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call ``action_masks`` or ``render`` for each copy."""
        if method_name == "action_masks":
            masks = self.action_masks()
            return list(masks if indices is None else masks[list(self._get_indices(indices))])
        if method_name == "render":
            return [render(self._batch, i, self.render_mode) for i in self._get_indices(indices)]
        raise AttributeError(f"the environments have no method {method_name!r}")

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        """Return False for each copy."""
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """Do nothing: it holds only memory."""

    def _infos(self) -> list[dict[str, Any]]:
        flags = self._batch.arrays.outcomes["masked"].tolist()
        return [
            {"action_mask": mask, "masked_action": flag, "TimeLimit.truncated": False}
            for mask, flag in zip(self.action_masks(), flags, strict=True)
        ]
