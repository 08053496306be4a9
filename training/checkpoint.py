"""Save and restore a model in mid-training. The file holds only tensors and numbers."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3.common.base_class import BaseAlgorithm

from ..shop import InputError
from ..shop.basics.quantities import whole_number
from ..shop.formats.atomic import atomic_path
from ..shop.formats.text import located
from ..shop.formats.versions import upgraded
from .muon import Muon, is_hidden_layer

FORMAT = 2
_UPGRADES = {1: lambda state: state | {"trail": None}}


class Best(NamedTuple):
    """The lowest validation ratio so far, and the step at which it was reached."""

    ratio: float = float("inf")
    step: int = 0


class Progress(NamedTuple):
    """What a run needs to go on, beside its model.

    Attributes:
        trail: The actions, as [step, copy], that lead back into the episodes; see `Episodes`.
    """

    best: Best = Best()
    trail: NDArray[np.int16] | None = None


def save_checkpoint(path: Path, model: BaseAlgorithm, progress: Progress) -> None:
    """Write the weights, the optimiser, the counters and the progress."""
    state = {
        "format": FORMAT,
        "policy": model.policy.state_dict(),
        "optimizer": model.policy.optimizer.state_dict(),
        "steps": model.num_timesteps,
        "updates": model._n_updates,
        "best": list(progress.best),
        "trail": torch.from_numpy(progress.trail),
    }
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        torch.save(state, file)


def load_checkpoint(path: Path, model: BaseAlgorithm) -> Progress:
    """Restore a model that was built with the same settings, or raise an InputError."""
    with located(path):
        try:
            state = torch.load(path, map_location="cpu", weights_only=True)
            return _restore(model, upgraded(state, FORMAT, _UPGRADES))
        except InputError:
            raise
        except Exception as error:  # torch raises many kinds for a damaged file
            cause = str(error).partition("\n")[0][:200]
            raise InputError(f"the checkpoint is damaged, or not this run's: {cause}") from error


def _restore(model: BaseAlgorithm, state: dict[str, Any]) -> Progress:
    """Put a checkpoint's content into the model. Damaged content may raise any error."""
    model.policy.load_state_dict(state["policy"])
    _restore_moments(model.policy.optimizer, dict(state["optimizer"])["state"])
    if not all(part.isfinite().all() for part in model.policy.state_dict().values()):
        raise ValueError("a weight is not finite")
    model.num_timesteps = whole_number(state["steps"], "steps", 0)
    model._n_updates = whole_number(state["updates"], "updates", 0)
    ratio, step = state["best"]
    trail = None if state["trail"] is None else state["trail"].numpy()
    if trail is not None and not _can_replay(model, trail):
        raise ValueError("its actions are not those of these environments")
    return Progress(Best(float(ratio), int(step)), trail)


def _can_replay(model: BaseAlgorithm, trail: NDArray[Any]) -> bool:
    """Return whether a trail has a known action for each copy, and no more steps than the run."""
    actions = range(model.action_space.n)  # type: ignore[attr-defined]
    return (
        trail.dtype == np.int16
        and trail.shape[1:] == (model.n_envs,)
        and trail.size <= model.num_timesteps
        and bool(np.isin(trail, actions).all())
    )


def _restore_moments(optimizer: torch.optim.Optimizer, moments: dict[int, Any]) -> None:
    """Give the optimiser its running means of the gradients. Its settings follow from the run's."""
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
    for weights, found in optimizer.state.items():
        # Adam's fused step reads the moments as raw memory, so shape and layout must be right.
        expected: dict[str, Any] = dict.fromkeys(_moment_names(optimizer, weights), weights.shape)
        expected["step"] = ()
        if {name: part.shape for name, part in found.items()} != expected:
            raise ValueError("its optimiser is not this network's")
        found.update({name: part.contiguous() for name, part in found.items()})


def _moment_names(optimizer: torch.optim.Optimizer, weights: torch.Tensor) -> tuple[str, ...]:
    """Return the names of the running means that an optimiser keeps for these weights."""
    if isinstance(optimizer, Muon) and is_hidden_layer(weights):
        return ("momentum",)
    if isinstance(optimizer, torch.optim.Adam):
        return ("exp_avg", "exp_avg_sq")
    return ("square_avg",)  # A2C uses RMSprop.
