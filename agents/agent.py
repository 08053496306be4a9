"""A learned ranking: one small network that scores each option's row. It needs only NumPy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..envs import FlowShopEnv
from ..envs.flowshop.observation import FEASIBLE, FEATURES, VISIBLE, Floats
from ..shop import InputError, Shop
from ..shop.likeness import timing_difference
from .network import SCORE, Network
from .policy import Policy


@dataclass(eq=False, repr=False)
class Agent(Policy):
    """Takes the option with the highest score.

    Attributes:
        network: The weights.
        shop: The shop that it was trained on.
        maintenance: The mode that it was trained in.
        provenance: The command, seed and versions that made it.
    """

    network: Network
    shop: Shop
    maintenance: str = "predictive"
    provenance: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._fitted = self.shop

    def act(self, env: FlowShopEnv) -> int:
        """Return the best feasible action.

        Raises:
            InputError: The environment's shop is not the agent's.
        """
        if env.shop is not self._fitted:
            self.check_fit(env.shop)
            self._fitted = env.shop
        return self.choose(env.observation())

    def choose(self, observation: Floats) -> int:
        """Return the best feasible action for one observation."""
        rows = observation[:-VISIBLE].reshape(-1, FEATURES)
        feasible = rows[:, FEASIBLE].nonzero()[0]
        if len(feasible) <= 1:
            return int(feasible[0]) if len(feasible) else 0
        return int(feasible[self.outputs(rows[feasible])[:, SCORE].argmax()])

    def outputs(self, rows: Floats) -> Floats:
        """Return each row's score, and its value: the scaled rewards that it expects to follow."""
        net = self.network
        hidden = np.maximum(rows @ net.weights_1 + net.bias_1, 0)
        hidden = np.maximum(hidden @ net.weights_2 + net.bias_2, 0)
        outputs: Floats = hidden @ net.weights_3 + net.bias_3
        return outputs

    def check_fit(self, shop: Shop) -> None:
        """Raise an InputError unless `shop` has the machines, types and times of the agent's."""
        if difference := timing_difference(shop, self.shop):
            raise InputError(
                f"the agent was trained on shop {self.shop.name!r}, and does not fit shop "
                f"{shop.name!r}, which {difference}; train one with `loopshop train --shop`"
            )

    def __repr__(self) -> str:
        return f"Agent({self.shop.name!r}, {self.maintenance!r})"
