"""Save and restore a model in mid-training. The file holds only tensors and numbers."""

from pathlib import Path
from typing import NamedTuple

import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from ..shop import InputError
from ..shop.atomic import atomic_path
from ..shop.formats.fields import check_format
from ..shop.formats.text import located

FORMAT = 1


class Best(NamedTuple):
    """The lowest validation ratio so far, and the step at which it was reached."""

    ratio: float = float("inf")
    step: int = 0


def save_checkpoint(path: Path, model: BaseAlgorithm, best: Best) -> None:
    """Write the weights, the optimiser and the counters."""
    state = {
        "format": FORMAT,
        "policy": model.policy.state_dict(),
        "optimizer": model.policy.optimizer.state_dict(),
        "steps": model.num_timesteps,
        "updates": model._n_updates,
        "best": list(best),
    }
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        torch.save(state, file)


def load_checkpoint(path: Path, model: BaseAlgorithm) -> Best:
    """Restore a model that was built with the same settings, or raise an InputError."""
    with located(path):
        try:
            state = torch.load(path, map_location="cpu", weights_only=True)
            check_format(state, FORMAT)
            model.policy.load_state_dict(state["policy"])
            model.policy.optimizer.load_state_dict(state["optimizer"])
            model.num_timesteps, model._n_updates = int(state["steps"]), int(state["updates"])
            return Best(*state["best"])
        except InputError:
            raise
        except Exception as error:  # torch raises many kinds for a damaged file
            cause = str(error).partition("\n")[0][:200]
            raise InputError(f"the checkpoint is damaged, or not this run's: {cause}") from error
