"""The ranking network as Stable-Baselines3 policies, and its export as an agent.

One network scores every action's row, so an agent serves any number of jobs and actions, in any
environment. Only the feasible rows go through it.
"""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn
from torch.distributions import Categorical

from ..agents.fit import environment_of
from ..agents.network import OUTPUTS, SCORE, VALUE, Network
from ..envs import ENV_ID, find_environment
from ..envs.factory.columns import OVERRUNS
from ..envs.layout import FEASIBLE
from ..shop.basics.arrays import Floats32

_MASKED = -1e8  # A finite logit keeps the entropy free of 0 × ∞.
_LEAST_SPREAD = 0.1  # A column that hardly varies in the sample is not magnified beyond this.
_CAUTION = 10.0  # how far an adopted network lowers the score of a move that overruns a life


class RowNetwork(nn.Module):
    """Maps observations to the outputs of each row, as [batch, action, output], and the mask.

    Attributes:
        fits_taken_row: Whether training fits the taken row's value to the return, and not the
            state's. Search over dispatch states compares the values of one state's rows.
        features, tail: The numbers in a row, and those in an observation after its last row.
        centre, spread: Each column is standardised to (value - centre) / spread.
    """

    centre: Tensor
    spread: Tensor

    def __init__(self, hidden: int, environment: str = ENV_ID) -> None:
        super().__init__()
        self.fits_taken_row = environment != ENV_ID
        layout = find_environment(environment).layout
        self.features = features = layout.features
        self.tail = layout.tail
        self.register_buffer("centre", torch.zeros(features))
        self.register_buffer("spread", torch.ones(features))
        self.first = nn.Linear(features, hidden)
        self.second = nn.Linear(hidden, hidden)
        self.last = nn.Linear(hidden, len(OUTPUTS))
        for layer, gain in ((self.first, 2**0.5), (self.second, 2**0.5), (self.last, 0.01)):
            nn.init.orthogonal_(layer.weight, gain)
            nn.init.zeros_(layer.bias)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return the outputs, which are 0 for masked rows, and which rows are feasible."""
        feasible = self._feasible(observations)
        places = feasible.nonzero(as_tuple=True)
        inputs = self.rows(observations, *places)
        outputs = self.last(self.second(self.first(inputs).relu_()).relu_())
        return outputs.new_zeros(*feasible.shape, len(OUTPUTS)).index_put(places, outputs), feasible

    def _feasible(self, observations: Tensor) -> Tensor:
        """Return the mask, as [batch, action], which is a column of each row."""
        return observations[:, FEASIBLE : observations.shape[1] - self.tail : self.features] > 0

    def rows(self, observations: Tensor, batch: Tensor, action: Tensor) -> Tensor:
        """Return the rows at these places, standardised."""
        # This views every run of `features` numbers in the flat batch as a row. Picking rows from
        # it by one index is much faster than picking them by batch and action.
        windows = observations.reshape(-1).unfold(0, self.features, 1)
        starts = batch * observations.shape[1] + action * self.features
        return torch.index_select(windows, 0, starts).sub_(self.centre).div_(self.spread)

    def places(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return the feasible rows' places in the batch, and their actions."""
        batch, action = self._feasible(observations).nonzero(as_tuple=True)
        return batch, action

    def calibrate(self, observations: Floats32) -> None:
        """Standardise each column by its values in a sample of observations."""
        rows = observations[:, : observations.shape[1] - self.tail].reshape(-1, self.features)
        rows = rows[rows[:, FEASIBLE] > 0]
        self.centre.copy_(torch.from_numpy(rows.mean(axis=0)))
        self.spread.copy_(torch.from_numpy(np.maximum(rows.std(axis=0), _LEAST_SPREAD)))

    @torch.no_grad()
    def export(self) -> Network:
        """Return the weights as plain arrays, with the standardising inside the first layer."""
        weights_1 = self.first.weight / self.spread
        bias_1 = self.first.bias - weights_1 @ self.centre
        parts = (
            weights_1.T,
            bias_1,
            self.second.weight.T,
            self.second.bias,
            self.last.weight.T,
            self.last.bias,
        )
        return Network(*(part.detach().cpu().numpy().copy(order="C") for part in parts))

    @torch.no_grad()
    def adopt(self, network: Network) -> None:
        """Take on weights that compute what `network` does: the reverse of `export`.

        The standardising stays. `network` may have fewer columns and neurons than this one, whose
        further ones then have no effect on the outputs at first.
        """
        weights_1, bias_1, weights_2, bias_2, weights_3, bias_3 = map(torch.tensor, network)
        columns, neurons = weights_1.shape
        _fill(
            self.first,
            weights_1 * self.spread[:columns, None],
            bias_1 + self.centre[:columns] @ weights_1,
        )
        _fill(self.second, weights_2, bias_2)
        _fill(self.last, weights_3, bias_3)
        is_new_to_hidden_wear = columns <= OVERRUNS < self.features
        if is_new_to_hidden_wear and neurons < len(self.first.bias):
            self._shun_overruns(neuron=neurons)

    def _shun_overruns(self, neuron: int) -> None:
        """Make a spare neuron of each layer take `_CAUTION` × the column OVERRUNS off the score."""
        self.first.weight[neuron] = 0
        self.first.weight[neuron, OVERRUNS] = _CAUTION * self.spread[OVERRUNS]
        self.first.bias[neuron] = _CAUTION * self.centre[OVERRUNS]
        self.second.weight[neuron] = 0
        self.second.weight[neuron, neuron] = 1
        self.second.bias[neuron] = 0
        self.last.weight[SCORE, neuron] = -1


def _fill(layer: nn.Linear, weights: Tensor, bias: Tensor) -> None:
    """Give a layer's first neurons these weights, as [input, neuron], and none for other inputs."""
    inputs, neurons = weights.shape
    layer.weight[:neurons] = 0
    layer.weight[:neurons, :inputs] = weights.T
    layer.bias[:neurons] = bias


def _state_values(logits: Tensor, values: Tensor) -> Tensor:
    """Return each state's value, as [batch, 1]: its rows' values, weighted by their chances.

    A state is worth what its actions are, so search can use each row's value alone.
    """
    chances = logits.detach().T.softmax(dim=0).T  # `_Choice` says why it is transposed.
    return (chances * values).sum(dim=1, keepdim=True)


class _ActorCritic(nn.Module):
    """Stands in for SB3's MlpExtractor, but gives the logits and the value themselves."""

    latent_dim_pi = latent_dim_vf = 1

    def __init__(self, rows: RowNetwork) -> None:
        super().__init__()
        self.rows = rows

    def logits_and_values(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        outputs, feasible = self.rows(observations)
        return outputs[:, :, SCORE].masked_fill(~feasible, _MASKED), outputs[:, :, VALUE]

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        logits, values = self.logits_and_values(observations)
        return logits, _state_values(logits, values)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[1]


class _Choice(MaskableDistribution):
    """The chances of the actions, for SB3. Its own class is slower: it normalises three times."""

    def __init__(self, logits: Tensor) -> None:
        self.proba_distribution(logits)

    def proba_distribution_net(self, *_: Any, **__: Any) -> nn.Module:
        return nn.Identity()

    def proba_distribution(self, action_logits: Tensor) -> "_Choice":
        # As [action, batch]: torch's softmax is five times slower along a short last axis.
        self.logits = self._unmasked = action_logits.T
        return self

    @property
    def distribution(self) -> Categorical:  # type: ignore[override]
        return Categorical(logits=self.logits.T)

    def apply_masking(self, masks: Any) -> None:
        self.logits = self._unmasked
        if masks is not None:
            allowed = torch.as_tensor(masks, dtype=torch.bool, device=self.logits.device)
            self.logits = self.logits.masked_fill(~allowed.reshape(self.logits.T.shape).T, _MASKED)

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.logits.log_softmax(dim=0).gather(0, actions.long().reshape(1, -1))[0]

    def entropy(self) -> Tensor:
        return -(self.logits.softmax(dim=0) * self.logits.log_softmax(dim=0)).sum(dim=0)

    def sample(self) -> Tensor:
        return self.logits.softmax(dim=0).T.multinomial(1)[:, 0]

    def mode(self) -> Tensor:
        return self.logits.argmax(dim=0)

    def actions_from_params(self, action_logits: Tensor, deterministic: bool = False) -> Tensor:
        return self.proba_distribution(action_logits).get_actions(deterministic)

    def log_prob_from_params(self, action_logits: Tensor) -> tuple[Tensor, Tensor]:
        actions = self.actions_from_params(action_logits)
        return actions, self.log_prob(actions)


class _Sized:
    """Gives a policy of SB3 its width, which is saved with it, and its network."""

    def __init__(self, *args: Any, hidden: int = 96, **kwargs: Any) -> None:
        self.hidden = hidden
        super().__init__(*args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), "hidden": self.hidden}  # type: ignore[misc]

    def _new_network(self: Any) -> RowNetwork:
        return RowNetwork(self.hidden, environment_of(self.observation_space, self.action_space))


class _Ranking(_Sized):
    """Puts the ranking network into an actor-critic policy of SB3."""

    mlp_extractor: Any
    action_net: Any
    value_net: Any

    def _build(self: Any, lr_schedule: Any) -> None:
        self.mlp_extractor = _ActorCritic(self._new_network())
        self.action_net = self.value_net = nn.Identity()
        self.optimizer = self.optimizer_class(
            self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs
        )

    def _get_action_dist_from_latent(self, latent_pi: Tensor) -> Any:
        return _Choice(latent_pi)

    def evaluate_actions(
        self: Any, obs: Any, actions: Tensor, action_masks: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """Return the values that training fits to the returns, the log chances and the entropy."""
        logits, values = self.mlp_extractor.logits_and_values(obs.float())
        if self.mlp_extractor.rows.fits_taken_row:
            fitted = values.gather(1, actions.long().reshape(-1, 1))
        else:
            fitted = _state_values(logits, values)
        choice = _Choice(logits)
        choice.apply_masking(action_masks)
        return fitted, choice.log_prob(actions), choice.entropy()


class MaskableRankingPolicy(_Ranking, MaskableActorCriticPolicy):
    """The ranking network for MaskablePPO. ``policy_kwargs={"hidden": n}`` sets its width."""


class RankingActorCriticPolicy(_Ranking, ActorCriticPolicy):
    """The ranking network for PPO and A2C. It reads the mask from the rows, and keeps to it."""


class _QRows(nn.Module):
    """Maps observations to the Q-value of each action, as [batch, action]."""

    def __init__(self, rows: RowNetwork) -> None:
        super().__init__()
        self.rows = rows

    def forward(self, observations: Tensor) -> Tensor:
        outputs, feasible = self.rows(observations)
        # SB3's own exploring takes masked actions too. Each is worth what the nearest feasible one
        # is, less a little, so that the greedy choice is feasible.
        actions = torch.arange(feasible.shape[1], device=feasible.device)
        distance = (actions[:, None] - actions).abs()
        # As [batch, action, other action], with masked others farther than any feasible one.
        distance = torch.where(feasible[:, None, :], distance, len(actions))
        values: Tensor = outputs[:, :, SCORE].gather(1, distance.argmin(dim=2))
        margin = 1e-3 * (1 + values.detach().abs())
        return torch.where(feasible, values, values - margin)


class RankingQPolicy(_Sized, DQNPolicy):
    """The ranking network for DQN. A row's score is its Q-value."""

    def make_q_net(self) -> QNetwork:
        """Return SB3's Q-network with the rows in place of its layers."""
        network = super().make_q_net()
        network.q_net = nn.Sequential(_QRows(self._new_network()))
        return network.to(self.device)


def row_networks(policy: nn.Module) -> list[RowNetwork]:
    """Return a policy's ranking network, and then DQN's target network if it has one."""
    return [module for module in policy.modules() if isinstance(module, RowNetwork)]


def export_network(policy: nn.Module) -> Network:
    """Return the weights of one of the policies above."""
    network = row_networks(policy)[0].export()
    if isinstance(policy, DQNPolicy):  # It trains only the score, which is a value too.
        network.weights_3[:, VALUE] = network.weights_3[:, SCORE]
        network.bias_3[VALUE] = network.bias_3[SCORE]
    return network
