"""The shell for a native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ...engine.tables import NEVER
from ...shop import InputError
from ...shop.basics.arrays import Flags, Floats, Floats32
from ...shop.basics.quantities import whole_number
from ...shop.parts.modes import Mode
from ...shop.plans.metrics import metric_columns
from ..batch import check_count
from ..seeding import check_seed, seed_from
from ..simulator import RewardScale
from ..snapshot import CopyNumbers, Seeds, Snapshot, checked_copies, checked_seeds
from ..source import Jobs, Shops
from .common import METADATA, RenderMode, Shell, jobs_option


class ShopVectorEnv(Shell, VectorEnv[Any, Any, Any]):
    """Many copies of an environment, stepped in compiled code on all cores.

    It gives what ``SyncVectorEnv`` would give over single environments: copy i is seeded with
    ``seed + i``, and by default a finished copy resets on the next step, whose action it ignores.

    Args:
        num_envs: How many copies.
        threads: The most threads to use. None is one for each core. Results do not depend on it.
        max_episode_steps: An episode is truncated after this many steps.
        autoreset_mode: Gymnasium's ``NEXT_STEP``; ``SAME_STEP``, with ``final_obs`` and
            ``final_info`` in the info; or ``DISABLED``, where you reset with "reset_mask".

    The other arguments are those of the single environment.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    autoreset_mode = AutoresetMode.NEXT_STEP
    _copy_seeds: tuple[int, ...] = ()  # Each copy's latest seed, or -1.
    _is_seeded_apart = False  # Whether those do not all follow from one seed.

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
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        self.autoreset_mode = _checked_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = check_count(num_envs)
        self.render_mode = render_mode
        # Even in SAME_STEP mode the batch does not reset, since `step` needs the last observation.
        self._build(
            self.num_envs,
            shop=shop,
            jobs=jobs,
            maintenance=maintenance,
            strict=strict,
            reward_scale=reward_scale,
            preview=preview,
            threads=threads,
            same_step=False,
            **settings,
        )
        self._limit = NEVER  # As in `gymnasium.make`, -1 is no limit.
        if max_episode_steps not in (None, -1):
            self._limit = whole_number(max_episode_steps, "max_episode_steps", 1)
        self._ended = np.zeros(self.num_envs, np.bool_)
        # The `np_random` from which the copies were last seeded, to notice if a user replaces it.
        self._seeded_by: np.random.Generator | None = None
        self.single_observation_space, self.single_action_space = self._batch.make_spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode in every copy. `seed` is one number, or one for each.

        The option "reset_mask" flags the copies to reset, and the others go on. With "jobs", those
        that are reset plan that list, for one episode.

        Raises:
            InputError: A seed or an option cannot be used.
        """
        batch = self._batch
        jobs = jobs_option(options, "reset_mask")
        chosen = self._chosen((options or {}).get("reset_mask"))
        self._seed(seed, chosen)
        observations = batch.new_observations()
        batch.reset(observations, dict.fromkeys(np.flatnonzero(chosen).tolist(), jobs))
        self._ended = self._ended & ~chosen
        info = self._info()
        if not chosen.all():
            batch.observe(observations, ~chosen)
            info["masked_action"][:] = False
            info |= {"_action_mask": chosen.copy(), "_masked_action": chosen.copy()}
        return batch.shown(observations), info

    def restore(
        self, snapshot: Snapshot, copies: CopyNumbers = None, seed: Seeds = None
    ) -> tuple[Any, dict[str, Any]]:
        """Go on from a snapshot, and return what `reset` does. An ended episode stays ended.

        Args:
            snapshot: One episode for all the named copies, or one for each of them.
            copies: Their numbers, or a flag for each copy. None is all. The others go on.
            seed: With None, the future is the snapshot's. Otherwise the hidden wear and the later
                episodes are drawn anew: copy i gets ``seed + i``, or each named copy its own.

        Raises:
            InputError: An argument cannot be used, or the snapshot does not fit. Nothing changes.
        """
        batch, outcomes = self._batch, self._batch.exchange.outcomes
        chosen = checked_copies(copies, self.num_envs)
        seeds = checked_seeds(seed, chosen)
        observations = batch.new_observations()
        batch.restore(observations, snapshot, chosen, seeds)

        is_chosen = np.zeros(self.num_envs, np.bool_)
        is_chosen[chosen] = True
        has_ended = outcomes["terminated"] | (outcomes["steps"] >= self._limit)
        self._ended = np.where(is_chosen, has_ended, self._ended)
        self._seeded_by = self.np_random  # So a `reset` with no seed goes on with these streams.
        if seeds:
            earlier = self._copy_seeds or (-1,) * self.num_envs
            self._copy_seeds = tuple(seeds.get(index, old) for index, old in enumerate(earlier))
            self._is_seeded_apart = True
        info = self._info()
        info["masked_action"][:] = False
        info |= {"_action_mask": is_chosen, "_masked_action": is_chosen.copy()}
        return batch.shown(observations), info

    def step(self, actions: Any) -> tuple[Any, Floats, Flags, Flags, dict[str, Any]]:
        """Step every copy. Where one terminates, ``info["metrics"]`` has its figures.

        Raises:
            ResetNeeded: Autoreset is disabled, and a copy that has ended has not been reset.
        """
        batch, outcomes = self._batch, self._batch.exchange.outcomes
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded(
                f"environment {self._ended.argmax()} has ended and autoreset is disabled; "
                "call reset(options={'reset_mask': terminated | truncated})"
            )
        observations = batch.new_observations()
        batch.step(actions, observations, self._ended)
        rewards = outcomes["reward"].copy()
        terminated = outcomes["terminated"].copy()
        truncated = outcomes["steps"] >= self._limit
        info = self._info()
        if np.count_nonzero(terminated):
            info |= {"metrics": self._metrics(terminated), "_metrics": terminated.copy()}
        self._ended = terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            info = self._reset_ended(observations, info)
        return batch.shown(observations), rewards, terminated, truncated, info

    @property
    def np_random_seed(self) -> Any:
        """The seed with which `reset` starts the lists over, or -1 for a generator of your own.

        It is a tuple with each copy's seed after a list of seeds, or after a seed for some copies.
        """
        if self._is_seeded_apart and self.np_random is self._seeded_by:
            return self._copy_seeds
        return super().np_random_seed

    def action_masks(self) -> Flags:
        """Return which actions are feasible, as [environment, action]."""
        return self._batch.exchange.masks.copy()

    def render(self) -> Any:
        """Return a frame for each copy, or None."""
        if self.render_mode is None:
            return None
        return tuple(self._frame(index) for index in range(self.num_envs))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return for each copy what a single environment's method or attribute `name` gives.

        A copy that has no answer gives None: for ``plan`` until its episode has terminated, and for
        ``starts`` or ``options`` after that.

        Raises:
            AttributeError: The copies have none of that name.
            InputError: It is ``plan``, which ``SAME_STEP`` does not keep.
        """
        if name == "plan" and self.autoreset_mode is AutoresetMode.SAME_STEP:
            raise InputError("SAME_STEP starts the next episode at once, so it keeps no plan")
        found = (self._attribute(index, name) for index in range(self.num_envs))
        return tuple(each(*args, **kwargs) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each copy. See `call`."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set the render mode. Any other attribute raises an AttributeError."""
        is_each = isinstance(values, list | tuple)
        self._set_attribute(name, values if is_each else [values] * self.num_envs)

    def _metrics(self, terminated: Flags) -> dict[str, NDArray[Any]]:
        """Return each metric as an array over all copies, with 0 for those that go on."""
        copies = terminated.nonzero()[0]
        metrics: dict[str, NDArray[Any]] = {}
        for name, values in metric_columns(self._batch.exchange.metrics[copies]).items():
            metrics[name] = np.zeros(self.num_envs, values.dtype)
            metrics[name][copies] = values
            metrics[f"_{name}"] = terminated.copy()
        return metrics

    def _reset_ended(self, observations: Floats32, info: dict[str, Any]) -> dict[str, Any]:
        """Start new episodes in the copies that have just ended, and overwrite their observations.

        Return the step's new info, in which `info` has become ``final_info``.
        """
        ended = self._ended
        copies = np.flatnonzero(ended).tolist()
        final_observations = np.full(self.num_envs, None, object)
        last = self._batch.observer.observe_each(observations, copies, self._batch.threads)
        for index, observation in zip(copies, last, strict=True):
            final_observations[index] = observation
        self._ended = np.zeros_like(ended)
        self._batch.reset(observations, dict.fromkeys(copies))

        new_info = self._info()
        new_info["masked_action"] = info["masked_action"] & ~ended
        for name in ("action_mask", "masked_action"):
            info[name][~ended] = False
            info[f"_{name}"] = ended.copy()
        return new_info | {
            "final_obs": final_observations,
            "final_info": info,
            "_final_obs": ended,
            "_final_info": ended.copy(),
        }

    def _chosen(self, mask: Any) -> Flags:
        """Return which copies to reset, from the option "reset_mask". None is all."""
        chosen = np.ones(self.num_envs, np.bool_) if mask is None else np.asarray(mask)
        if chosen.shape != (self.num_envs,) or chosen.dtype != np.bool_ or not chosen.any():
            raise InputError(f"reset_mask must be {self.num_envs} bools, of which one is True")
        if not chosen.all() and not self._batch.is_running:
            raise ResetNeeded("reset all copies before resetting some")
        return chosen

    def _seed(self, seed: Any, chosen: Flags) -> None:
        """Seed the chosen copies, and note their seeds."""
        pairs = zip(self._seeds(seed), chosen, strict=True)
        seeds = [each if is_chosen else None for each, is_chosen in pairs]
        if all(each is None for each in seeds):
            return
        self._batch.seed(seeds)
        earlier = self._copy_seeds or (-1,) * self.num_envs
        self._copy_seeds = tuple(
            old if new is None else new for old, new in zip(earlier, seeds, strict=True)
        )
        self._is_seeded_apart = np.ndim(seed) > 0 or not chosen.all()

    def _seeds(self, seed: Any) -> Sequence[int | None]:
        """Return each copy's new seed, or None for one that goes on with its random stream.

        A copy that is given no seed goes on, unless ``np_random`` has been replaced.
        """
        if np.ndim(seed) > 0:
            if len(seed) != self.num_envs:
                raise InputError(f"{len(seed)} seeds for {self.num_envs} environments")
            given = [check_seed(each) for each in seed]
            pairs = zip(given, self._seeds(None), strict=True)
            return [usual if own is None else own for own, usual in pairs]
        first = check_seed(seed)
        super().reset(seed=first)
        if first is None and self.np_random is self._seeded_by:
            return [None] * self.num_envs
        self._seeded_by = self.np_random
        if first is None:
            first = seed_from(self.np_random)
        return range(first, first + self.num_envs)

    def _info(self) -> dict[str, Any]:
        """Return the info of any step. In Gymnasium, "_key" flags the copies that have "key"."""
        return {
            "action_mask": self.action_masks(),
            "_action_mask": np.ones(self.num_envs, np.bool_),
            "masked_action": self._batch.exchange.outcomes["masked"].copy(),
            "_masked_action": np.ones(self.num_envs, np.bool_),
        }


def _checked_mode(mode: object) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        modes = ", ".join(repr(each.value) for each in AutoresetMode)
        raise InputError(f"autoreset_mode must be one of {modes}, not {mode!r}") from None
