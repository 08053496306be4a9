"""The vector environment for Stable-Baselines3, which does not take Gymnasium's."""

import time
from collections import deque
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ...shop import InputError
from ...shop.basics.arrays import Flags, Floats32
from ...shop.parts.modes import Mode
from ...shop.plans.metrics import metric_columns
from ..batch import check_count
from ..simulator import RewardScale
from ..snapshot import CopyNumbers, Seeds, Snapshot, checked_copies, checked_seeds
from ..source import Jobs, Shops
from .common import METADATA, RenderMode, Shell, jobs_option


class ShopVecEnv(Shell, VecEnv):
    """Many copies of an environment as an SB3 ``VecEnv``, stepped in compiled code on all cores.

    A finished copy resets in the same step. Its info then holds ``metrics``,
    ``terminal_observation`` and ``episode``, so it needs no ``VecMonitor``. An info's
    ``action_mask`` always goes with the observation that is returned, so there it is the new
    episode's.

    The arguments are those of the Gymnasium vector environment.
    """

    def __init__(
        self,
        num_envs: int = 1,
        shop: Shops | None = None,
        jobs: Jobs | None = None,
        maintenance: Mode = "predictive",
        strict: bool = False,
        reward_scale: RewardScale = 1.0,
        render_mode: RenderMode | None = None,
        threads: int | None = None,
        *,
        preview: int | None = None,
        **settings: Any,
    ) -> None:
        self.num_envs = check_count(num_envs)
        self.render_mode = render_mode
        self._build(
            self.num_envs,
            shop=shop,
            jobs=jobs,
            maintenance=maintenance,
            strict=strict,
            reward_scale=reward_scale,
            preview=preview,
            threads=threads,
            same_step=True,
            **settings,
        )
        self._actions = None
        self._created = time.time()
        self._recent_infos: deque[list[dict[str, Any]]] = deque(maxlen=2)
        super().__init__(self.num_envs, *self._batch.make_spaces())
        self.metadata = dict(METADATA)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent_infos": deque(maxlen=2)}

    def reset(self) -> Any:
        """Start an episode in every copy, with the seeds and options that were left for it."""
        options = self._options
        self._reset_options()
        jobs = dict(enumerate(map(jobs_option, options)))
        if len(jobs) != self.num_envs:
            raise InputError(f"{len(jobs)} sets of options for {self.num_envs} environments")
        self._batch.seed(self._seeds)
        self._reset_seeds()
        observations = self._batch.new_observations()
        self._batch.reset(observations, jobs)
        self.reset_infos = _infos(self.action_masks())
        return self._batch.shown(observations)

    def restore(self, snapshot: Snapshot, copies: CopyNumbers = None, seed: Seeds = None) -> Any:
        """Go on from a snapshot, and return the observations, as `reset` does.

        An ended episode stays ended: the next step ignores its action, and reports it as done.

        Args:
            snapshot: One episode for all the named copies, or one for each of them.
            copies: Their numbers, or a flag for each copy. None is all. The others go on.
            seed: With None, the future is the snapshot's. Otherwise the hidden wear and the later
                episodes are drawn anew: copy i gets ``seed + i``, or each named copy its own.

        Raises:
            InputError: An argument cannot be used, or the snapshot does not fit. Nothing changes.
        """
        chosen = checked_copies(copies, self.num_envs)
        observations = self._batch.new_observations()
        self._batch.restore(observations, snapshot, chosen, checked_seeds(seed, chosen))
        for index, info in zip(chosen.tolist(), _infos(self.action_masks()[chosen]), strict=True):
            self.reset_infos[index] = info
        return self._batch.shown(observations)

    def step_async(self, actions: Any) -> None:
        """Hold the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step every copy."""
        batch = self._batch
        observations = batch.new_observations()
        # The infos are made during the step, with views of `masks`, which is filled after it.
        masks = np.empty_like(batch.exchange.masks)
        infos: list[dict[str, Any]] = []
        make_infos = partial(self._make_infos, infos, masks)
        batch.step(self._actions, observations, ended=None, chore=make_infos)
        outcomes = batch.exchange.outcomes
        dones = outcomes["terminated"].copy()
        ended = dones.nonzero()[0].tolist()
        if ended:
            for index, last in zip(ended, batch.restart_ended(observations), strict=True):
                infos[index]["terminal_observation"] = last
            self._note_ends(infos, ended)
        masks[:] = batch.exchange.masks
        for index in outcomes["masked"].nonzero()[0].tolist():
            infos[index]["masked_action"] = True
        return batch.shown(observations), outcomes["reward"].astype(np.float32), dones, infos

    def step_arrays(self, actions: Any, observations: Floats32) -> tuple[Floats32, Flags]:
        """Step every copy without making infos, and return the rewards and which copies are done.

        It writes the observations into `observations`. See `last_episodes` for those that ended.

        Raises:
            InputError: `observations` is no C-ordered float32 array of the right shape.
        """
        batch, outcomes = self._batch, self._batch.exchange.outcomes
        if not batch.observer.wants_features:
            raise InputError("step_arrays writes the features; with another observation, call step")
        shape = self.num_envs, batch.size
        is_array = isinstance(observations, np.ndarray) and observations.flags.carray
        if not is_array or observations.shape != shape or observations.dtype != np.float32:
            raise InputError(f"observations must be a C-ordered float32 array of shape {shape}")
        batch.step(actions, observations, ended=None)
        return outcomes["reward"].astype(np.float32), outcomes["terminated"].copy()

    def last_episodes(self, copies: Any) -> dict[str, NDArray[Any]]:
        """Return ``r``, ``l`` and the metrics of the last finished episode of some copies.

        `copies` holds their indices, or a flag for each.
        """
        exchange = self._batch.exchange
        outcomes = exchange.outcomes[copies]
        metrics = metric_columns(exchange.metrics[copies])
        return {"r": outcomes["last_total"], "l": outcomes["last_steps"]} | metrics

    def action_masks(self) -> Flags:
        """Return which actions are feasible, as [environment, action]."""
        return self._batch.exchange.masks.copy()

    def get_images(self) -> list[Any]:
        """Return a frame for each copy."""
        return [self._frame(index) for index in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return a single environment's attribute for each copy, or raise an AttributeError."""
        return [self._attribute(index, attr_name) for index in self._indices(indices)]

    def has_attr(self, attr_name: str) -> bool:
        """Return whether the copies have an attribute."""
        return attr_name in ("problem", "shop") or super().has_attr(attr_name)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set the render mode of all copies. Anything else raises an AttributeError."""
        self._set_attribute(attr_name, [value for _ in self._indices(indices)])

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a single environment's method, such as ``action_masks``, for each copy."""
        if method_name == "action_masks" and indices is None and not args and not kwargs:
            return list(self.action_masks())  # MaskablePPO asks for this at every step.
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        """Return for each copy whether that is ``Monitor``, whose ``episode`` the infos hold."""
        return [wrapper_class is Monitor for _ in self._indices(indices)]

    def close(self) -> None:
        """Do nothing: it holds only memory."""

    def _note_ends(self, infos: list[dict[str, Any]], copies: list[int]) -> None:
        """Add to the infos of ended copies what SB3 expects at an episode's end.

        No other thread works meanwhile, so the figures of all those copies are computed at once.
        """
        elapsed = round(time.time() - self._created, 6)
        columns = self.last_episodes(copies)
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        for index, row in zip(copies, rows, strict=True):
            info = infos[index]
            figures = dict(zip(columns, row, strict=True))
            self.reset_infos[index] = {"action_mask": info["action_mask"], "masked_action": False}
            info["episode"] = {"r": figures.pop("r"), "l": figures.pop("l"), "t": elapsed}
            info["metrics"] = figures

    def _make_infos(self, infos: list[dict[str, Any]], masks: Flags) -> None:
        """Fill `infos` with a dict for each copy, while other threads run the kernel.

        Freeing those dicts is as slow as making them, so that is moved here too: `_recent_infos`
        keeps the last two lists alive. It drops the older one now that the caller is done with it.
        """
        self._recent_infos.append(infos)
        infos += _infos(masks)

    def _indices(self, indices: VecEnvIndices) -> list[int]:
        """Return the copies that SB3's `indices` name. Negative ones count from the end."""
        copies = range(self.num_envs)
        chosen = self._get_indices(int(indices) if isinstance(indices, np.integer) else indices)
        return [copies[index] for index in chosen]


def _infos(masks: Flags) -> list[dict[str, Any]]:
    """Return an info for each copy, with a view of its mask."""
    return [
        {"action_mask": mask, "masked_action": False, "TimeLimit.truncated": False}
        for mask in masks
    ]
