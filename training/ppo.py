"""SB3's PPO and MaskablePPO, with faster rollouts and updates for the ranking network.

The logs and the saved model are SB3's own. So is the loss, but for that on dispatch values, and
a test holds the updates equal to SB3's.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import explained_variance
from torch import Tensor

from ..agents.network import SCORE, VALUE
from ..envs.layout import Floats
from ..envs.shells.sb3 import ShopVecEnv
from .muon import Muon
from .network import row_networks
from .packed import Choices, Groups, Passes, Places, fastest_type

NEGLIGIBLE = 1e-4
"""A row's gradient is in proportion to its chance. Updates skip untaken rows of less than this."""
HUBER = 1.0
"""On Dispatch-v0 a value's error counts linearly beyond this, as an action can cost 100 units."""
LARGE_VALUE = 4.0
"""There it also counts half at a value of this size, and so on, or a few shops own the gradient."""


class _Steps(NamedTuple):
    """For each step: how many rows are kept, which of them was taken, and what was expected."""

    counts: Places
    taken: Places
    log_chances: Floats
    values: Floats


class _Minibatch(NamedTuple):
    """Some steps. `taken` has each one's row among `rows`."""

    rows: Tensor
    groups: Groups
    taken: Places
    log_chances: Floats
    values: Floats
    advantages: Floats
    returns: Floats


class _Rollout:
    """The steps between two updates, with each one's feasible rows standardised once."""

    def __init__(self, passes: Passes, steps: int, actions: int) -> None:
        self.passes = passes
        # Pages that are never written take no memory.
        self.rows = torch.empty(steps * actions, passes.network.features, dtype=passes.dtype)
        self.clear()

    def clear(self) -> None:
        self.used = 0
        self.kept: list[Places] = []
        self.steps: list[_Steps] = []

    def judge(self, observations: Floats) -> tuple[Groups, Choices, Places]:
        """Pack the feasible rows after those in use, and return each one's action as well."""
        network, batch = self.passes.network, torch.from_numpy(observations)
        places = network.places(batch)
        step, action = (part.numpy() for part in places)
        rows = self.rows[self.used : self.used + len(step)].copy_(network.rows(batch, *places))
        groups = Groups(step.searchsorted(np.arange(len(observations))), step)
        return groups, Choices.of(self.passes.forward(rows), groups), action

    def act(self, observations: Floats) -> Places:
        """Draw an action for each copy, and record the step."""
        groups, choices, action = self.judge(observations)
        taken = choices.sample(groups)
        keep = choices.chances >= NEGLIGIBLE
        keep[taken] = True
        kept = np.flatnonzero(keep)
        counts = np.bincount(groups.step[kept])
        place = keep.cumsum()[taken] - 1 - (counts.cumsum() - counts)
        self.steps.append(_Steps(counts, place, choices.log_chances[taken], choices.values))
        self.kept.append(kept + self.used)
        self.used += len(keep)
        return action[taken]

    def minibatches(self, size: int, advantages: Floats, returns: Floats) -> Iterator[_Minibatch]:
        """Yield every step once, in a random order."""
        steps = _Steps(*map(np.concatenate, zip(*self.steps, strict=True)))
        kept, first = np.concatenate(self.kept), steps.counts.cumsum() - steps.counts
        order = np.random.permutation(len(first))
        for some in np.split(order, range(size, len(order), size)):
            groups = Groups.of(steps.counts[some])
            places = kept[(first[some] - groups.first)[groups.step] + np.arange(len(groups.step))]
            yield _Minibatch(
                self.rows.index_select(0, torch.from_numpy(places)),
                groups,
                groups.first + steps.taken[some],
                *(part[some] for part in (steps.log_chances, steps.values, advantages, returns)),
            )


class _Packed:
    """What the two algorithms share. The ranking network masks by itself, so they are the same."""

    huber = HUBER

    def _setup_model(self: Any) -> None:
        super()._setup_model()  # type: ignore[misc]
        # Muon's steps are rounded so anyway. Adam's stay as they were for the shipped agents.
        dtype = fastest_type() if isinstance(self.policy.optimizer, Muon) else torch.float32
        passes = Passes(row_networks(self.policy)[0], dtype)
        self._rollout = _Rollout(passes, (self.n_steps + 1) * self.n_envs, self.action_space.n)

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "_rollout"]  # type: ignore[misc]

    @torch.no_grad()
    def collect_rollouts(
        self: Any, env: ShopVecEnv, callback: BaseCallback, buffer: Any, *_: Any, **__: Any
    ) -> bool:
        """Step the copies. Of SB3's buffer, only what its estimate of advantages reads is used."""
        rollout = self._rollout
        rollout.clear()
        callback.on_rollout_start()
        for step in range(self.n_steps):
            actions = rollout.act(self._last_obs)
            buffer.values[step] = rollout.steps[-1].values
            buffer.episode_starts[step] = self._last_episode_starts
            buffer.rewards[step], dones = env.step_arrays(actions, self._last_obs)
            self._last_episode_starts = dones
            self.num_timesteps += env.num_envs
            callback.update_locals({"actions": actions, "dones": dones})
            if not callback.on_step():
                return False
        values = rollout.judge(self._last_obs)[1].values
        buffer.compute_returns_and_advantage(torch.from_numpy(values), dones)
        callback.on_rollout_end()
        return True

    @torch.no_grad()
    def train(self: Any) -> None:
        """Update the network from the last rollout."""
        buffer, optimizer = self.rollout_buffer, self.policy.optimizer
        self._update_learning_rate(optimizer)
        clip = self.clip_range(self._current_progress_remaining)
        fits_taken_row = self._rollout.passes.network.fits_taken_row
        loss = _Loss(clip, self.ent_coef, self.vf_coef, fits_taken_row, self.huber)
        targets = buffer.advantages.ravel(), buffer.returns.ravel()
        logs = defaultdict[str, list[float]](list)
        for _ in range(self.n_epochs):
            logs["approx_kl"].clear()
            for batch in self._rollout.minibatches(self.batch_size, *targets):
                outputs = self._rollout.passes.forward(batch.rows)
                slopes, figures = loss(batch, outputs)
                self._rollout.passes.backward(slopes)
                weights = optimizer.param_groups[0]["params"]
                torch.nn.utils.clip_grad_norm_(weights, self.max_grad_norm, foreach=True)
                optimizer.step()
                for name, value in figures.items():
                    logs[name].append(value)
            self._n_updates += 1
        explained = explained_variance(buffer.values.ravel(), buffer.returns.ravel())
        last = {"loss": logs["loss"][-1:], "explained_variance": [explained], "clip_range": [clip]}
        for name, values in (logs | last).items():
            self.logger.record(f"train/{name}", float(np.mean(values)))


class PackedMaskablePPO(_Packed, MaskablePPO):  # type: ignore[misc]
    """MaskablePPO for `MaskableRankingPolicy`, on environments that never truncate."""


class PackedPPO(_Packed, PPO):  # type: ignore[misc]
    """PPO for `RankingActorCriticPolicy`, on environments that never truncate."""


class _Loss(NamedTuple):
    """PPO's loss. Call it for its slope in each output, and the figures that SB3 logs."""

    clip: float
    entropy_weight: float
    value_weight: float
    fits_taken_row: bool
    huber: float

    def __call__(self, batch: _Minibatch, outputs: Floats) -> tuple[Floats, dict[str, float]]:
        choices, slopes = Choices.of(outputs, batch.groups), np.zeros_like(outputs)
        sums = self._policy(batch, choices, slopes[SCORE])
        sums["value_loss"] = self._value(batch, choices, outputs[VALUE], slopes[VALUE])
        sums["loss"] = (
            sums["policy_gradient_loss"]
            + self.entropy_weight * sums["entropy_loss"]
            + self.value_weight * sums["value_loss"]
        )
        slopes /= (size := len(batch.taken))
        return slopes, {name: float(total) / size for name, total in sums.items()}

    def _policy(self, batch: _Minibatch, choices: Choices, slopes: Floats) -> dict[str, Any]:
        (chances, log_chances, _), advantages = choices, batch.advantages
        if len(advantages) > 1:
            advantages = (advantages - advantages.mean()) / (advantages.std(ddof=1) + 1e-8)
        log_ratio = np.minimum(log_chances[batch.taken] - batch.log_chances, 30)
        ratio = np.exp(log_ratio)
        gain, clipped = advantages * ratio, advantages * ratio.clip(1 - self.clip, 1 + self.clip)
        pull, entropy = gain * (gain <= clipped), -batch.groups.sums(chances * log_chances)
        shared = (pull + self.entropy_weight * entropy)[batch.groups.step]
        slopes[:] = chances * (shared + self.entropy_weight * log_chances)
        slopes[batch.taken] -= pull
        return {
            "policy_gradient_loss": -np.minimum(gain, clipped).sum(),
            "entropy_loss": -entropy.sum(),
            "approx_kl": (ratio - 1 - log_ratio).sum(),
            "clip_fraction": np.count_nonzero(np.abs(ratio - 1) > self.clip),
        }

    def _value(self, batch: _Minibatch, choices: Choices, values: Floats, slopes: Floats) -> Any:
        if self.fits_taken_row:
            size = 1 + np.abs(batch.values) / LARGE_VALUE
            error = (values[batch.taken] - batch.returns) / size
            near = error.clip(-self.huber, self.huber)
            slopes[batch.taken] = 2 * self.value_weight * near / size
            return (near * (2 * error - near)).sum()
        error = choices.values - batch.returns
        slopes[:] = choices.chances * (2 * self.value_weight * error)[batch.groups.step]
        return np.square(error).sum()
