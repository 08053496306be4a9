"""A model that a user trained with Stable-Baselines3, as a `Player` that obeys the mask."""

import os
import zipfile
from pathlib import Path
from typing import Any

from .. import plots  # noqa: F401  # SB3 imports pyplot, which this guards from a bad MPLBACKEND.

# isort: split
import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.dqn.policies import DQNPolicy

from ..envs import ENV_ID, FactoryEnv, ShopEnv, find_environment
from ..shop import InputError, Shop
from ..shop.basics.errors import log
from ..shop.formats.shops.shop_file import shop_from_dict
from ..shop.formats.text import FilePath, located
from ..shop.parts.modes import Mode, check_mode
from .fit import environment_of, is_maintained_as, misfit
from .player import Player
from .predictor import Predictor
from .scaling import Statistics, own_statistics, read_statistics, transform_of
from .trained_under import saw_belief, warn_of_other_settings
from .user_code import describe

Sb3Policy = MaskableActorCriticPolicy | ActorCriticPolicy | DQNPolicy
TRAINED_ON, TRAINED_IN = "loopshop_shop", "loopshop_maintenance"
"""The attributes in which `loopshop train` tells a model's shop and its mode."""


class _BestFeasible(Predictor):
    """Picks the feasible action with the highest logit or Q-value, even if training had no mask."""

    network: Sb3Policy

    def __call__(self, observation: Any, info: dict[str, Any]) -> int:
        if self.scaling:
            observation = self.scaling(observation)
        network = self.network
        tensor: Any = network.obs_to_tensor(observation)[0]
        if network.training:
            network.set_training_mode(False)
        with torch.inference_mode():
            scores = (
                network.q_net(tensor) if isinstance(network, DQNPolicy) else self._logits(tensor)
            )
        feasible = np.flatnonzero(info["action_mask"])
        return int(feasible[scores[0].cpu().numpy()[feasible].argmax()])

    def _logits(self, observation: torch.Tensor) -> Any:
        """Return the logits as [1, action], and move a recurrent network's state on."""
        network: Any = self.network
        if not isinstance(self.network, RecurrentActorCriticPolicy):
            return network.get_distribution(observation).distribution.logits
        if self._state is None:
            zeros = torch.zeros(network.lstm_hidden_state_shape, device=network.device)
            self._state = zeros, zeros
        is_start = torch.zeros(1, device=network.device)
        distribution, self._state = network.get_distribution(observation, self._state, is_start)
        return distribution.distribution.logits


class ModelPolicy(Player):
    """The `Player` that `load_model` gives: it takes the model's best feasible action.

    Args:
        network: The ``policy`` of a MaskablePPO, RecurrentPPO, PPO, A2C or DQN model that was
            trained on the features of any environment.
        statistics: What changed its observations in training, if anything. See `load_model`.

    Raises:
        InputError: It is another kind of network, or the statistics are not of its observations.
    """

    sees_belief: bool | None = None
    function: _BestFeasible

    def __init__(self, network: Sb3Policy, statistics: Statistics = None) -> None:
        _check_kind(type(network))
        self.network = network
        environment = environment_of(network.observation_space, network.action_space)
        scaling = transform_of(statistics, network.observation_space.shape)
        super().__init__(_BestFeasible(network, scaling), environment=environment)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "function" not in state:  # It is a pickle of an older version.
            self.function = _BestFeasible(self.network, state.get("_scaling"))
            self.settings = {}

    def simulates(self, shop: Shop, mode: Mode) -> bool:
        """Return False: as a policy of the commands, it gives a plan or is refused."""
        return False

    def check_fit(self, env: ShopEnv) -> None:
        """Raise an InputError unless the environment has the model's spaces."""
        self.function.check_spaces(env)


def load_model(
    model: FilePath | BaseAlgorithm | BasePolicy,
    shop: Shop | None = None,
    statistics: FilePath | Statistics = None,
    *,
    belief: bool | None = None,
) -> ModelPolicy:
    """Return an SB3 model as a policy. Its files hold pickles, so this can run any code.

    Args:
        model: A saved model's zip file, a live model, or a live model's ``policy``.
        shop: The shop that it will plan, to find a misfit early.
        statistics: The ``VecNormalize`` or ``NormalizeObservation`` that it was trained under, the
            latter's ``obs_rms``, a function that changes an observation as another wrapper did, or
            a pickle of any of these. None is a live model's own, or the file beside a saved one:
            for ``NAME.zip``, ``NAME.pkl`` or ``vecnormalize.pkl``, or where SB3's
            ``CheckpointCallback`` or the RL Zoo put it.
        belief: The `belief` of the ``Factory-v0`` that it was trained in, and is to be simulated
            in. None is that of a live model's environment, or what its last observations show.

    Raises:
        InputError: It is no such model, or its spaces are not those of the shop.
    """
    path = Path(model) if isinstance(model, str | os.PathLike) else None
    data: dict[str, Any] = _read_model(path) if path else {"policy": model} | vars(model)
    place = path or type(model).__name__
    with located(place):
        environment = ModelPolicy(data["policy"]).environment
        policy = ModelPolicy(data["policy"], _statistics(statistics, place, data, environment))
        policy.maintenance = check_mode(data.get(TRAINED_IN, policy.maintenance))
        if environment == FactoryEnv.simulator.id:
            # `loopshop train` always shows the belief.
            found = TRAINED_IN in data or saw_belief(data)
            policy.sees_belief = found if belief is None else bool(belief)
        elif belief is not None:
            raise InputError(f"belief is for a model of Factory-v0, not of {environment}")
        given = {"maintenance": policy.maintenance} if TRAINED_IN in data else {}
        warn_of_other_settings(place, data, given)
        if shop and path and environment == ENV_ID:
            policy.check_fit(find_environment(environment).single(shop, [0]))
        trained = shop_from_dict(data[TRAINED_ON]) if data.get(TRAINED_ON) else None
    if shop and trained:
        differs = misfit(shop, trained, environment) or not is_maintained_as(shop, trained)
        if differs:
            log.warning(
                "%s was trained on shop %r, which differs from %r", place, trained.name, shop.name
            )
    return policy


def _statistics(
    given: FilePath | Statistics, place: Path | str, data: dict[str, Any], environment: str
) -> Statistics:
    """Return the statistics that are given, or a live model's own, or those beside a saved one."""
    statistics = given
    if statistics is None:
        statistics = own_statistics(place, data, find_environment(environment).layout)
    if isinstance(statistics, str | os.PathLike):
        return read_statistics(Path(statistics))
    return statistics


def _check_kind(kind: object) -> None:
    if not (isinstance(kind, type) and issubclass(kind, Sb3Policy)):
        raise InputError(
            "it is not a model of MaskablePPO, PPO, A2C or DQN, nor of RecurrentPPO; "
            "loopshop.Player takes any other"
        )


def _read_model(path: Path) -> dict[str, Any]:
    """Return a saved model's attributes. Its own `load` would allocate buffers and reseed NumPy."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path}: it is not a zip file saved by Stable-Baselines3")
    try:
        with path.open("rb") as file:
            data, weights, _ = load_from_zip_file(file, device="cpu")
        data = data or {}
        _check_kind(data.get("policy_class"))
        spaces = data["observation_space"], data["action_space"]
        # Making the network draws weights, which must not move the user's random numbers on. Its
        # third argument is the schedule of the learning rate, which is never used.
        with torch.random.fork_rng([]):
            network = data["policy_class"](*spaces, lambda _: 0.0, **data["policy_kwargs"])
        network.load_state_dict(weights["policy"])
    except Exception as error:
        raise InputError(f"{path}: cannot load the model: {describe(error)}") from error
    return data | {"policy": network}
