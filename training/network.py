"""The ranking network as Stable-Baselines3 policies, and its export as an agent.

One network scores every option's row, so an agent serves any number of jobs and options. Only the
feasible rows, about one in five, go through it.
"""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn
from torch.distributions import Categorical

from ..agents.network import OUTPUTS, SCORE, VALUE, Network
from ..envs.flowshop.observation import FEASIBLE, FEATURES, VISIBLE, Floats

_MASKED = -1e8  # A finite logit keeps the entropy free of 0 × ∞.
_LEAST_SPREAD = 0.1


class RowNetwork(nn.Module):
    """Maps observations to the outputs of each row, as [batch, action, output], and the mask."""

    centre: Tensor
    spread: Tensor

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(FEATURES))
        self.register_buffer("spread", torch.ones(FEATURES))
        self.first, self.second = nn.Linear(FEATURES, hidden), nn.Linear(hidden, hidden)
        self.last = nn.Linear(hidden, len(OUTPUTS))
        for layer, gain in ((self.first, 2**0.5), (self.second, 2**0.5), (self.last, 0.01)):
            nn.init.orthogonal_(layer.weight, gain)
            nn.init.zeros_(layer.bias)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return the outputs, which are 0 for masked rows, and which rows are feasible."""
        rows = observations[:, :-VISIBLE].unflatten(1, (-1, FEATURES))
        feasible = rows[:, :, FEASIBLE] > 0
        places = batch, action = feasible.nonzero(as_tuple=True)
        # Windows on the flat observations, from which picking is much faster than from `rows`.
        windows = observations.reshape(-1).unfold(0, FEATURES, 1)
        inputs = windows.index_select(0, batch * observations.shape[1] + action * FEATURES)
        inputs = (inputs - self.centre) / self.spread
        outputs = self.last(self.second(self.first(inputs).relu_()).relu_())
        return outputs.new_zeros(*feasible.shape, len(OUTPUTS)).index_put(places, outputs), feasible

    def calibrate(self, observations: Floats) -> None:
        """Standardise each column by its values in a sample of observations."""
        rows = observations[:, :-VISIBLE].reshape(-1, FEATURES)
        rows = rows[rows[:, FEASIBLE] > 0]
        self.centre.copy_(torch.from_numpy(rows.mean(axis=0)))
        self.spread.copy_(torch.from_numpy(np.maximum(rows.std(axis=0), _LEAST_SPREAD)))

    @torch.no_grad()
    def export(self) -> Network:
        """Return the weights as plain arrays, with the standardising inside the first layer."""
        first = self.first.weight / self.spread
        parts = first.T, self.first.bias - first @ self.centre
        rest = self.second.weight.T, self.second.bias, self.last.weight.T, self.last.bias
        return Network(*(part.detach().cpu().numpy().copy(order="C") for part in (*parts, *rest)))


class _ActorCritic(nn.Module):
    """Stands in for SB3's MlpExtractor, but gives the logits and the value themselves."""

    latent_dim_pi = latent_dim_vf = 1

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.rows = RowNetwork(hidden)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        outputs, feasible = self.rows(observations)
        logits = outputs[:, :, SCORE].masked_fill(~feasible, _MASKED)
        # A state is worth what its options are, so search can use each row's value alone.
        chances = logits.detach().T.softmax(dim=0).T
        value = (chances * outputs[:, :, VALUE]).sum(dim=1, keepdim=True)
        return logits, value

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[1]


class _Choice:
    """What SB3 needs of a categorical distribution. Its own normalises three times over."""

    def __init__(self, logits: Tensor) -> None:
        # As [action, batch]: torch's softmax is five times slower along a short last axis.
        self.logits = logits.T

    @property
    def distribution(self) -> Categorical:
        return Categorical(logits=self.logits.T)

    def apply_masking(self, masks: Any) -> None:
        if masks is not None:
            allowed = torch.as_tensor(masks, dtype=torch.bool, device=self.logits.device)
            self.logits = self.logits.masked_fill(~allowed.reshape(self.logits.T.shape).T, _MASKED)

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.logits.log_softmax(dim=0).gather(0, actions.long().reshape(1, -1))[0]

    def entropy(self) -> Tensor:
        return -(self.logits.softmax(dim=0) * self.logits.log_softmax(dim=0)).sum(dim=0)

    def get_actions(self, deterministic: bool = False) -> Tensor:
        if deterministic:
            return self.logits.argmax(dim=0)
        return self.logits.softmax(dim=0).T.multinomial(1)[:, 0]


class _Ranking:
    """Puts the ranking network into an actor-critic policy of SB3."""

    mlp_extractor: Any
    action_net: Any
    value_net: Any

    def __init__(self, *args: Any, hidden: int = 96, **kwargs: Any) -> None:
        self.hidden = hidden
        super().__init__(*args, **kwargs)

    def _build(self: Any, lr_schedule: Any) -> None:
        self.mlp_extractor = _ActorCritic(self.hidden)
        self.action_net = self.value_net = nn.Identity()
        self.optimizer = self.optimizer_class(
            self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs
        )

    def _get_action_dist_from_latent(self, latent_pi: Tensor) -> Any:
        return _Choice(latent_pi)


class MaskableRankingPolicy(_Ranking, MaskableActorCriticPolicy):
    """The ranking network for MaskablePPO. ``policy_kwargs={"hidden": n}`` sets its width."""


class RankingActorCriticPolicy(_Ranking, ActorCriticPolicy):
    """The same for PPO and A2C. It reads the mask from the rows, so it takes no masked action."""


class _QRows(nn.Module):
    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.rows = RowNetwork(hidden)

    def forward(self, observations: Tensor) -> Tensor:
        outputs, feasible = self.rows(observations)
        # Exploring takes masked actions too. Each is worth what the one that it falls to is, less
        # a little, so that the greedy choice is feasible.
        actions = torch.arange(feasible.shape[1], device=feasible.device)
        distance = (actions[:, None] - actions).abs() + len(actions) * ~feasible[:, None, :]
        values: Tensor = outputs[:, :, SCORE].gather(1, distance.argmin(dim=2))
        return values.sub(~feasible * 1e-3)


class RankingQPolicy(DQNPolicy):
    """The same for DQN. A row's score is its Q-value."""

    def __init__(self, *args: Any, hidden: int = 96, **kwargs: Any) -> None:
        self.hidden = hidden
        super().__init__(*args, **kwargs)

    def make_q_net(self) -> QNetwork:
        """Return SB3's Q-network with the rows in place of its layers."""
        network = super().make_q_net()
        network.q_net = nn.Sequential(_QRows(self.hidden))
        return network.to(self.device)


def row_networks(policy: nn.Module) -> list[RowNetwork]:
    """Return a policy's ranking network, and then DQN's target network if it has one."""
    return [module for module in policy.modules() if isinstance(module, RowNetwork)]


def export_network(policy: nn.Module) -> Network:
    """Return the weights of one of the policies above."""
    network = row_networks(policy)[0].export()
    if isinstance(policy, DQNPolicy):
        network.weights_3[:, VALUE] = network.weights_3[:, SCORE]
        network.bias_3[VALUE] = network.bias_3[SCORE]
    return network
