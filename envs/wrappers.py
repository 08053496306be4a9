"""A wrapper for libraries that store infos as arrays."""

from dataclasses import fields
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from ..shop import Metrics

# An example gives each metric's name and type. It holds ones, since some metrics are ratios.
_EXAMPLE = Metrics(*(1 for _ in fields(Metrics))).as_dict()
_NO_METRICS = {name: type(value)(0) for name, value in _EXAMPLE.items()}


class UniformInfo(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Gives every info of a single environment the same keys, with a NumPy array under each.

    Minari and TorchRL need that. Each metric is a key of its own, such as ``info["makespan"]``,
    and is 0 until the last step.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode."""
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, _uniform(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Take an action."""
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, _uniform(info)


def _uniform(info: dict[str, Any]) -> dict[str, Any]:
    flat = info | info.get("metrics", _NO_METRICS)
    flat.pop("metrics", None)
    return {key: np.asarray(x) if isinstance(x, int | float) else x for key, x in flat.items()}
