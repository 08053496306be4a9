"""A model of Stable-Baselines3 (SB3) as the function that a `Player` plays."""

import inspect
from contextlib import suppress
from copy import copy
from typing import Any

from .. import plots  # noqa: F401  # SB3 imports pyplot, which this guards from a bad MPLBACKEND.

# isort: split
import gymnasium
import numpy as np
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnvWrapper, VecFrameStack

from ..envs import DispatchEnv, find_environment
from ..envs.stand_ins import settings_of
from ..shop import InputError
from .fit import environment_of
from .policy import DISPATCH_ID, FACTORY_ID
from .scaling import Transform, own_statistics, transform_of
from .trained_under import saw_belief, training_environment, warn_of_other_settings


class Predictor:
    """Gives a network's deterministic prediction, and keeps a recurrent one's state between steps.

    Args:
        network: A model's ``policy``. The model itself holds an environment, and may not pickle.
        scaling: What changed its observations in training, if anything.
    """

    def __init__(self, network: BasePolicy, scaling: Transform | None = None) -> None:
        self.network = network
        self.scaling = scaling
        self._takes_mask = "action_masks" in inspect.signature(network.predict).parameters
        self._state: Any = None

    def __deepcopy__(self, memo: object) -> "Predictor":
        return copy(self)  # Playing changes no weight, so the copies of a batch share them.

    def reset(self) -> None:
        """Forget the episode so far."""
        self._state = None

    def __call__(self, observation: Any, info: dict[str, Any]) -> Any:
        """Return the move."""
        if self.scaling:
            observation = self.scaling(observation)
        mask: dict[str, Any] = {"action_masks": info["action_mask"]} if self._takes_mask else {}
        is_start = np.array([self._state is None])
        move, self._state = self.network.predict(observation, self._state, is_start, True, **mask)
        return move

    def check_spaces(self, env: gymnasium.Env[Any, Any]) -> None:
        """Raise an InputError unless an environment has the shapes of the network's spaces."""
        own, shown = shapes_of(self.network.observation_space), shapes_of(env.observation_space)
        if own != shown or self.network.action_space != env.action_space:
            shop = env.get_wrapper_attr("shop")
            raise InputError(
                f"the model has observations {own} and actions {self.network.action_space}, but "
                f"shop {shop.name!r} has {shown} and {env.action_space}; train it on this shop, or "
                "give Player the settings and wrappers that it was trained with"
            )


def shapes_of(space: gymnasium.Space[Any]) -> Any:
    """Return a space's shape, or for a ``Dict`` each part's shape by name."""
    if isinstance(space, gymnasium.spaces.Dict):
        return {name: part.shape for name, part in space.items()}
    return space.shape


def predictor_for(
    model: Any, is_wrapped: bool, environment: str | None, settings: dict[str, Any]
) -> tuple[Predictor, str, dict[str, Any]]:
    """Return a model's function, its environment's id, and the settings with those that it tells.

    The arguments are those of `Player`, and whether that has a `wrap`.
    """
    data = {"policy": model} | vars(model)
    network = data["policy"]
    place = type(model).__name__
    _refuse_stacked_frames(data.get("env"), is_wrapped)
    environment = find_environment(environment or _environment_of(data, settings)).id
    if environment == FACTORY_ID:
        settings = _told_settings(data) | settings
    warn_of_other_settings(place, data, settings)

    # A Gymnasium wrapper that scaled the observations is the business of `wrap`, if there is one.
    statistics = data.get("_vec_normalize_env")
    has_features = settings.get("observation", "features") == "features"
    fits_layout = _environment_by_spaces(network) == environment
    if not is_wrapped:
        layout = find_environment(environment).layout if has_features and fits_layout else None
        statistics = own_statistics(place, data, layout)
    scaling = transform_of(statistics, shapes_of(network.observation_space))
    return Predictor(network, scaling), environment, settings


def _refuse_stacked_frames(env: Any, is_wrapped: bool) -> None:
    """Raise an InputError for a live model's ``VecFrameStack``, unless `wrap` takes its place."""
    while isinstance(env, VecEnvWrapper) and not is_wrapped:
        if isinstance(env, VecFrameStack):
            raise InputError(
                "the model was trained under VecFrameStack; give Player a wrap that does the same, "
                "with FrameStackObservation(env, size, padding_type='zero') and FlattenObservation"
            )
        env = env.venv


def _environment_by_spaces(network: BasePolicy) -> str | None:
    with suppress(InputError):
        return environment_of(network.observation_space, network.action_space)
    return None


def _environment_of(data: dict[str, Any], settings: dict[str, Any]) -> str:
    """Return the id of the environment that a model was trained in, as far as that can be told."""
    if env := training_environment(data):
        return env.simulator.id
    if "observation" in settings:
        return FACTORY_ID
    network = data["policy"]
    if found := _environment_by_spaces(network):
        return found
    has_four_moves = getattr(network.action_space, "n", None) == DispatchEnv.simulator.actions
    return DISPATCH_ID if has_four_moves else FACTORY_ID


def _told_settings(data: dict[str, Any]) -> dict[str, Any]:
    """Return what a model of ``Factory-v0`` tells of the observations that it was trained on."""
    told: dict[str, Any] = {}
    if env := training_environment(data):
        trained = settings_of(env)
        told = {name: trained[name] for name in ("observation", "window") if name in trained}
    belief = saw_belief(data)
    if belief is not None:
        told["belief"] = belief
    return told
