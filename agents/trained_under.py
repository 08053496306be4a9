"""Find the settings of the environment that a user's model was trained in.

SB3 saves no environment, so for a saved model only its last observations tell.
"""

from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ..envs import FactoryEnv
from ..envs.shells.common import Shell
from ..shop.basics.errors import log


def training_environment(data: dict[str, Any]) -> Shell | None:
    """Return a live model's environment or its first copy, if that is one of Loopshop's.

    Here and below, `data` holds the model's attributes.
    """
    env: Any = data.get("env")
    if isinstance(env, VecEnv):
        env = env.unwrapped
        if not isinstance(env, Shell):  # It is one of SB3's own, which may list single ones.
            first_copy = getattr(env, "envs", [None])[0]
            env = getattr(first_copy, "unwrapped", None)
    return env if isinstance(env, Shell) else None


def saw_belief(data: dict[str, Any]) -> bool | None:
    """Return the `belief` that a model of ``Factory-v0`` was trained with, or None if unknown."""
    env = training_environment(data)
    if env is not None:
        return bool(env._arguments.get("belief", True))
    layout = FactoryEnv.simulator.layout
    for key in ("_last_original_obs", "_last_obs"):
        if getattr(data.get(key), "shape", ())[1:] != (layout.size(FactoryEnv.simulator.actions),):
            continue
        named = layout.named(data[key])
        is_unscaled = np.isin(named["feasible"], (0, 1)).all()
        has_hidden_wear = named["spreads"].any() or named["use"].any()
        if is_unscaled and has_hidden_wear:
            return bool(named["rate_estimate"].any())
    return None


def warn_of_other_settings(model: Path | str, data: dict[str, Any], given: dict[str, Any]) -> None:
    """Warn if a live model was trained with a preview or a mode that its `given` settings lack."""
    env = training_environment(data)
    if env is None:
        return
    if env.preview is not None and "preview" not in given:
        log.warning(
            "%s was trained with preview=%d, and sees the whole list unless it is given a preview",
            model,
            env.preview,
        )
    if env.maintenance != "predictive" and "maintenance" not in given:
        log.warning(
            "%s was trained with maintenance=%r, and plans with 'predictive' unless it is given a "
            "mode",
            model,
            env.maintenance,
        )
