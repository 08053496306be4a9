"""The change that a wrapper made to the observations on which a user's model was trained."""

import pickle
import re
from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from ..envs.layout import LIMIT, Layout
from ..shop import InputError
from ..shop.basics.arrays import Floats32
from ..shop.basics.errors import log
from .user_code import describe

Transform: TypeAlias = Callable[[Floats32], Floats32]
Statistics: TypeAlias = Any
"""A ``VecNormalize``, an environment under ``NormalizeObservation``, the ``obs_rms`` of that, or a
function from an observation to what the model takes."""

_EPSILON = 1e-8  # The default of both libraries.


class _Scaling(NamedTuple):
    """What the normalizing wrappers of SB3 and of Gymnasium do to observations.

    It is kept in place of the wrapper, because SB3's cannot be pickled again once it is unpickled.
    """

    moments: Any
    epsilon: float
    limit: float

    def __call__(self, observation: Floats32) -> Floats32:
        spread = np.sqrt(self.moments.var + self.epsilon)
        scaled: Floats32 = (observation - self.moments.mean) / spread
        return scaled.clip(-self.limit, self.limit).astype(np.float32)


class _ScalingByName(NamedTuple):
    """What ``VecNormalize`` does to a dict of observations: it scales some of the parts."""

    parts: dict[str, _Scaling]

    def __call__(self, observation: Any) -> Any:
        scaled = {name: scaling(observation[name]) for name, scaling in self.parts.items()}
        return observation | scaled


def transform_of(statistics: Statistics, shape: Any) -> Transform | None:
    """Return what `statistics` does to an observation of this shape, or None for nothing.

    Raises:
        InputError: They are no statistics, or those of another shape.
    """
    if statistics is None or (isinstance(statistics, VecNormalize) and not statistics.norm_obs):
        return None
    if callable(statistics):
        transform: Transform = statistics
        return transform
    if isinstance(statistics, VecNormalize) and isinstance(shape, dict):
        epsilon, limit = statistics.epsilon, statistics.clip_obs
        moments: Any = statistics.obs_rms
        parts = {name: _Scaling(moments[name], epsilon, limit) for name in moments}
        return _ScalingByName(parts).__call__
    if isinstance(statistics, VecNormalize):
        scaling = _Scaling(statistics.obs_rms, statistics.epsilon, statistics.clip_obs)
    elif wrapper := normalizer_in(statistics):
        scaling = _Scaling(wrapper.obs_rms, wrapper.epsilon, inf)
    elif all(isinstance(getattr(statistics, x, None), np.ndarray) for x in ("mean", "var")):
        scaling = _Scaling(statistics, _EPSILON, inf)
    else:
        raise InputError(
            "statistics must be a VecNormalize, a NormalizeObservation, the obs_rms of that, or a "
            f"function of an observation, not a {type(statistics).__name__}"
        )
    if np.shape(getattr(scaling.moments, "mean", 0)) != shape:
        raise InputError("the statistics are those of another model's observations")
    return scaling.__call__


def own_statistics(model: Path | str, data: dict[str, Any], layout: Layout | None) -> Statistics:
    """Return a live model's statistics, or the file beside a saved one that needs some, or None.

    `data` holds the model's attributes. `layout` is None if it was not trained on the features.
    """
    statistics = data.get("_vec_normalize_env") or normalizer_in(data.get("env"))
    if statistics is None and layout is not None and was_scaled(data, layout):
        return find_statistics(model, data)
    return statistics


def normalizer_in(env: Any) -> Any:
    """Return Gymnasium's ``NormalizeObservation`` in an environment or its first copy, or None."""
    if isinstance(env, VecEnv):
        env = getattr(env.unwrapped, "envs", [None])[0]
    wrappers = gymnasium.wrappers
    while isinstance(env, gymnasium.Wrapper | gymnasium.vector.VectorWrapper):
        if isinstance(env, wrappers.NormalizeObservation | wrappers.vector.NormalizeObservation):
            return env
        env = env.env
    return None


def was_scaled(data: dict[str, Any], layout: Layout) -> bool:
    """Return whether a model's space, or its last observation, is none that the environment gives.

    SB3's ``_last_original_obs`` is no sign of scaling: it also keeps that for DQN, and where only
    the rewards are scaled.
    """
    if not _has_own_bounds(data["policy"].observation_space):
        return True
    last = data.get("_last_obs")
    return last is not None and not np.isin(layout.named(last)["feasible"], (0, 1)).all()


def _has_own_bounds(space: Any) -> bool:
    """Return whether a space has the bounds that Loopshop's environments give theirs."""
    return isinstance(space, Box) and bool(np.all((space.low == -LIMIT) & (space.high == LIMIT)))


def find_statistics(model: Path | str, data: dict[str, Any]) -> Path | None:
    """Return the file beside a model that holds its statistics, or else warn that it needs them."""
    file = None
    if isinstance(model, Path):
        # SB3's CheckpointCallback saves NAME_vecnormalize_N_steps beside NAME_N_steps.
        checkpoint = re.sub(r"_(?=\d+_steps$)", "_vecnormalize_", model.stem)
        usual = (f"{model.stem}_vecnormalize", "vecnormalize", "vec_normalize")
        for name in (checkpoint, model.stem, *usual, f"{model.stem}/vecnormalize"):
            candidate = model.parent / f"{name}.pkl"
            if candidate.is_file():
                return candidate
        file = f"{model.parent / checkpoint}.pkl"
    _warn_of_missing_statistics(model, data, file)
    return None


def _warn_of_missing_statistics(model: Path | str, data: dict[str, Any], file: str | None) -> None:
    """Say how to supply them. `file` is where a saved model's statistics would be found."""
    given = "to loopshop.agents.user_model.load_model, as statistics="
    kept_original = data.get("_last_original_obs") is not None
    if kept_original and _has_own_bounds(data["policy"].observation_space):
        cause = "under VecNormalize"
        advice = f"save its statistics as {file}" if file else f"give that {given}"
    else:
        cause = "under a wrapper that changes observations"
        advice = f"give the NormalizeObservation, or a function that does as the wrapper, {given}"
        if file:
            advice = f"pickle NormalizeObservation's obs_rms as {file}, or {advice}"
    log.warning("%s was trained %s, and plans worse without that; %s", model, cause, advice)


def read_statistics(path: Path) -> Statistics:
    """Return what a pickle holds, or raise an InputError. This can run any code."""
    try:
        return pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(f"{path}: cannot load the statistics: {describe(error)}") from error
