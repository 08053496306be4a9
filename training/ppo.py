"""SB3's PPO and MaskablePPO, with faster rollouts and updates for the ranking network.

They work on the feasible rows alone; see `packed.py`. The logs and the saved model are SB3's own.
So is the loss, except for the values on Dispatch-v0 and Factory-v0; see `_taken_value_loss`. A
test holds the updates equal to SB3's.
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
from torch.nn import functional

from ..envs.shells.sb3 import ShopVecEnv
from ..shop.basics.arrays import Floats32
from .muon import Muon
from .network import RowNetwork, row_networks
from .packed import Choices, Groups, Indices, fastest_type, packed_outputs, pick

NEGLIGIBLE = 1e-4
"""Updates skip an untaken row whose chance is below this, since its gradient is as small."""
LARGE_VALUE = 4.0
"""The size of a state's value at which its errors count half: they are divided by 1 + size / 4."""
_MOST_LOG_RATIO = 30.0  # The ratio of a new chance to an old one must not overflow.


class _Steps(NamedTuple):
    """What is recorded of some steps. Each field has a number for each step.

    Attributes:
        counts: How many of its rows are kept for the updates.
        taken: Which of those was taken, counted from the step's first.
        log_chances: The logarithm of that row's chance, when it was taken.
        values: The step's value at that time.
    """

    counts: Indices
    taken: Indices
    log_chances: Floats32
    values: Floats32


class _Minibatch(NamedTuple):
    """The steps of one update.

    Attributes:
        rows: Their kept rows, as [row, column]. The fields after `groups` are for each step.
        taken: The index in `rows` of the row that was taken.
    """

    rows: Tensor
    groups: Groups
    taken: Indices
    old_log_chances: Tensor
    old_values: Tensor
    advantages: Tensor
    returns: Tensor


class _Rollout:
    """The steps between two updates, with each one's feasible rows standardised once.

    Attributes:
        rows: Room for the rows, as [row, column]. The first `used` hold those of the steps so far.
        kept: For each call of `act`, the indices in `rows` of those that the updates use.
        steps: For each call of `act`, the record of each copy's step.
    """

    def __init__(self, network: RowNetwork, most_rows: int, dtype: torch.dtype) -> None:
        self.network = network
        # Pages that are never written take no memory.
        self.rows = torch.empty(most_rows, network.features, dtype=dtype)
        self.clear()

    def clear(self) -> None:
        """Forget all steps."""
        self.used = 0
        self.kept: list[Indices] = []
        self.steps: list[_Steps] = []

    def judge(self, observations: Floats32) -> tuple[Choices, Indices]:
        """Pack the feasible rows after those in use, and return their choices and actions."""
        batch = torch.from_numpy(observations)
        copies, actions = self.network.places(batch)
        rows = self.rows[self.used : self.used + len(copies)]
        rows.copy_(self.network.rows(batch, copies, actions))
        groups = Groups.of(np.bincount(copies.numpy()))
        return Choices.of(packed_outputs(self.network, rows), groups), actions.numpy()

    def act(self, observations: Floats32) -> Indices:
        """Draw an action for each copy, and record the step."""
        choices, actions = self.judge(observations)
        taken = choices.sample()
        is_kept = choices.chances.numpy() >= NEGLIGIBLE
        is_kept[taken] = True
        kept = np.flatnonzero(is_kept)
        counts = np.bincount(choices.groups.step[kept])
        first_kept = counts.cumsum() - counts
        record = _Steps(
            counts=counts,
            taken=kept.searchsorted(taken) - first_kept,
            log_chances=choices.log_chances.numpy()[taken],
            values=choices.step_values().numpy(),
        )
        self.steps.append(record)
        self.kept.append(self.used + kept)
        self.used += len(actions)
        return actions[taken]

    def minibatches(
        self, size: int, advantages: Floats32, returns: Floats32
    ) -> Iterator[_Minibatch]:
        """Yield every step once, in a random order."""
        steps = _Steps(*(np.concatenate(field) for field in zip(*self.steps, strict=True)))
        kept = np.concatenate(self.kept)
        first_kept = steps.counts.cumsum() - steps.counts
        order = np.random.permutation(len(first_kept))
        for start in range(0, len(order), size):
            chosen = order[start : start + size]
            groups = Groups.of(steps.counts[chosen])
            within_step = np.arange(len(groups.step)) - groups.first[groups.step]
            yield _Minibatch(
                rows=pick(self.rows, kept[first_kept[chosen][groups.step] + within_step]),
                groups=groups,
                taken=groups.first + steps.taken[chosen],
                old_log_chances=torch.from_numpy(steps.log_chances[chosen]),
                old_values=torch.from_numpy(steps.values[chosen]),
                advantages=torch.from_numpy(advantages[chosen]),
                returns=torch.from_numpy(returns[chosen]),
            )


class _Packed:
    """What the two algorithms share. The ranking network masks by itself, so they are the same.

    Its methods replace SB3's, and use the attributes of the SB3 class that it is mixed with.

    Attributes:
        huber: The error beyond which the loss of the taken row's value grows only linearly.
    """

    huber = 1.0

    def _setup_model(self: Any) -> None:
        super()._setup_model()  # type: ignore[misc]
        # Muon works in the fastest type anyway, so the layers lose little more by using it too.
        dtype = fastest_type() if isinstance(self.policy.optimizer, Muon) else torch.float32
        # One observation more than the steps is judged, for the value at the rollout's end.
        most_rows = (self.n_steps + 1) * self.n_envs * self.action_space.n
        self._rollout = _Rollout(row_networks(self.policy)[0], most_rows, dtype)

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
            # This writes the next observations into `_last_obs`.
            buffer.rewards[step], dones = env.step_arrays(actions, self._last_obs)
            self._last_episode_starts = dones
            self.num_timesteps += env.num_envs
            callback.update_locals({"actions": actions, "dones": dones})
            if not callback.on_step():
                return False
        last_choices, _ = rollout.judge(self._last_obs)
        buffer.compute_returns_and_advantage(last_choices.step_values(), dones)
        callback.on_rollout_end()
        return True

    def train(self: Any) -> None:
        """Update the network from the last rollout, and log what SB3 does."""
        buffer = self.rollout_buffer
        advantages, returns = buffer.advantages.ravel(), buffer.returns.ravel()
        self._update_learning_rate(self.policy.optimizer)
        clip = self.clip_range(self._current_progress_remaining)
        logs: dict[str, list[float]] = defaultdict(list)
        for _ in range(self.n_epochs):
            logs["approx_kl"].clear()  # SB3 logs that of the last epoch alone.
            for batch in self._rollout.minibatches(self.batch_size, advantages, returns):
                for name, value in self._update(batch, clip).items():
                    logs[name].append(value.item())
            self._n_updates += 1
        figures = {name: float(np.mean(values)) for name, values in logs.items()}
        figures["loss"] = logs["loss"][-1]
        figures["explained_variance"] = explained_variance(buffer.values.ravel(), returns)
        figures["clip_range"] = clip
        for name, value in figures.items():
            self.logger.record(f"train/{name}", float(value))

    def _update(self: Any, batch: _Minibatch, clip: float) -> dict[str, Tensor]:
        """Take one step of the optimiser. Return the loss and its parts, by SB3's names."""
        network, optimizer = self._rollout.network, self.policy.optimizer
        choices = Choices.of(packed_outputs(network, batch.rows), batch.groups)
        figures = _policy_figures(batch, choices, clip)
        if network.fits_taken_row:
            figures["value_loss"] = _taken_value_loss(batch, choices, self.huber)
        else:
            figures["value_loss"] = functional.mse_loss(choices.step_values(), batch.returns)
        figures["loss"] = (
            figures["policy_gradient_loss"]
            + self.ent_coef * figures["entropy_loss"]
            + self.vf_coef * figures["value_loss"]
        )
        optimizer.zero_grad()
        figures["loss"].backward()
        weights = optimizer.param_groups[0]["params"]
        torch.nn.utils.clip_grad_norm_(weights, self.max_grad_norm, foreach=True)
        optimizer.step()
        return figures


class PackedMaskablePPO(_Packed, MaskablePPO):  # type: ignore[misc]
    """MaskablePPO for `MaskableRankingPolicy`, on environments that never truncate."""


class PackedPPO(_Packed, PPO):  # type: ignore[misc]
    """PPO for `RankingActorCriticPolicy`, on environments that never truncate."""


def _policy_figures(batch: _Minibatch, choices: Choices, clip: float) -> dict[str, Tensor]:
    """Return PPO's clipped loss, the entropy's loss, and two measures of the policy's change."""
    advantages = batch.advantages
    if len(advantages) > 1:
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    log_ratio = pick(choices.log_chances, batch.taken) - batch.old_log_chances
    log_ratio = log_ratio.clamp(max=_MOST_LOG_RATIO)
    ratio = log_ratio.exp()
    gain = torch.minimum(advantages * ratio, advantages * ratio.clamp(1 - clip, 1 + clip))
    with torch.no_grad():
        approx_kl = (ratio - 1 - log_ratio).mean()
        clip_fraction = ((ratio - 1).abs() > clip).float().mean()
    return {
        "policy_gradient_loss": -gain.mean(),
        "entropy_loss": choices.chances.dot(choices.log_chances) / len(advantages),
        "approx_kl": approx_kl,
        "clip_fraction": clip_fraction,
    }


def _taken_value_loss(batch: _Minibatch, choices: Choices, huber: float) -> Tensor:
    """Return the loss of the taken rows' values against the returns.

    One action can cost as much as a hundred jobs. So that a few such steps do not own the gradient,
    an error counts relative to the size of the state's value, and only linearly beyond `huber`.
    """
    size = 1 + batch.old_values.abs() / LARGE_VALUE
    values = pick(choices.row_values, batch.taken)
    # Huber's loss is half the square of a small error, where SB3's loss is the whole square.
    return 2 * functional.huber_loss(values / size, batch.returns / size, delta=huber)
