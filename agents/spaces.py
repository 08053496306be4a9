"""Tell from a model's spaces which environment it was made for."""

from typing import Any

from gymnasium import spaces

from ..envs import ENVIRONMENTS
from ..shop import InputError


def environment_of(observations: spaces.Space[Any], actions: spaces.Space[Any]) -> str:
    """Return the id of the environment that has such spaces on some shop.

    Raises:
        InputError: None has.
    """
    if isinstance(actions, spaces.Discrete):
        for environment in ENVIRONMENTS:
            if observations.shape == (environment.layout.size(int(actions.n)),):
                return environment.id
    raise InputError(
        f"no environment of Loopshop has observations {observations.shape} and actions {actions}"
    )
