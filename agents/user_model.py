"""A model that a user trained with Stable-Baselines3, as a policy that obeys the mask."""

import os
import zipfile
from pathlib import Path
from typing import Any

from .. import plots  # noqa: F401  # SB3 imports pyplot, which this guards from a bad MPLBACKEND.

# isort: split
import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.dqn.policies import DQNPolicy

from ..envs import ENV_ID, FactoryEnv, ShopEnv, find_environment
from ..shop import InputError, Shop
from ..shop.basics.errors import log
from ..shop.formats.shops.shop_file import shop_from_dict
from ..shop.formats.text import FilePath, located
from ..shop.parts.modes import check_mode
from .fit import environment_of, is_maintained_as, misfit
from .policy import Policy
from .scaling import (
    Statistics,
    Transform,
    find_statistics,
    normalizer_in,
    read_statistics,
    transform_of,
    was_scaled,
)
from .trained_under import believes, saw_belief, warn_of_other_settings
from .user_code import describe

Sb3Policy = MaskableActorCriticPolicy | ActorCriticPolicy | DQNPolicy
TRAINED_ON, TRAINED_IN = "loopshop_shop", "loopshop_maintenance"
"""The attributes in which `loopshop train` tells a model's shop and its mode."""


class ModelPolicy(Policy):
    """Picks the feasible action with the highest logit or Q-value.

    Args:
        network: The ``policy`` of a MaskablePPO, PPO, A2C or DQN model, of either environment.
        statistics: What changed its observations in training, if anything. See `load_model`.

    Raises:
        InputError: It is another kind of network, or the statistics are not of its observations.
    """

    sees_belief: bool | None = None
    _scaling: Transform | None = None
    _has_warned = False

    def __init__(self, network: Sb3Policy, statistics: Statistics = None) -> None:
        _check_kind(type(network))
        self.network = network
        self.environment = environment_of(network.observation_space, network.action_space)
        self._scaling = transform_of(statistics, network.observation_space.shape)

    def act(self, env: ShopEnv) -> int:
        """Return the action for the environment's current step, or raise what `check_fit` does."""
        self.check_fit(env)
        self._compare_belief(env)
        observation = self._scaling(env.observation()) if self._scaling else env.observation()
        tensor, _ = self.network.obs_to_tensor(observation)
        if self.network.training:
            self.network.set_training_mode(False)
        with torch.inference_mode():
            if isinstance(self.network, DQNPolicy):
                scores = self.network.q_net(tensor)
            else:
                distribution = self.network.get_distribution(tensor)
                scores = distribution.distribution.logits  # type: ignore[union-attr]
        feasible = np.flatnonzero(env.action_masks())
        return int(feasible[scores[0].cpu().numpy()[feasible].argmax()])

    def _compare_belief(self, env: ShopEnv) -> None:
        """Warn, once, if a step loop shows it hidden wear in another way than training did."""
        differs = self.sees_belief not in (None, believes(env))
        if differs and env.shop.maintenance.uncertainty and not self._has_warned:
            self._has_warned = True
            log.warning(
                "the model was trained with belief=%s, and this environment has belief=%s",
                self.sees_belief,
                believes(env),
            )

    def check_fit(self, env: ShopEnv) -> None:
        """Raise an InputError unless the environment has the model's spaces."""
        shape = self.network.observation_space.shape
        if shape != env.observation_space.shape:
            raise InputError(
                f"the model has observations {shape} and actions {self.network.action_space}, but "
                f"shop {env.shop.name!r} has {env.observation_space.shape} and {env.action_space}; "
                "train it on this shop"
            )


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
        warn_of_other_settings(place, data, policy.maintenance)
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
        statistics = data.get("_vec_normalize_env") or normalizer_in(data.get("env"))
    if statistics is None and was_scaled(data, find_environment(environment).layout):
        statistics = find_statistics(place, data)
    if isinstance(statistics, str | os.PathLike):
        return read_statistics(Path(statistics))
    return statistics


def _check_kind(kind: object) -> None:
    # A recurrent policy is an ActorCriticPolicy too, but needs a state from step to step.
    if not (isinstance(kind, type) and issubclass(kind, Sb3Policy)) or "Recurrent" in kind.__name__:
        raise InputError("it is not a model of MaskablePPO, PPO, A2C or DQN")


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
