"""A model that a user trained with Stable-Baselines3, as a policy that obeys the mask."""

import zipfile
from pathlib import Path

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.dqn.policies import DQNPolicy

from ..envs import FlowShopEnv
from ..shop import InputError, Shop
from .policy import Policy
from .user_code import describe

Sb3Policy = MaskableActorCriticPolicy | ActorCriticPolicy | DQNPolicy


class ModelPolicy(Policy):
    """Picks the feasible action with the highest logit or Q-value.

    Args:
        network: The ``policy`` of a MaskablePPO, PPO, A2C or DQN model.
    """

    def __init__(self, network: Sb3Policy) -> None:
        self.network = network

    def act(self, env: FlowShopEnv) -> int:
        """Return the action for the environment's current step."""
        observation, _ = self.network.obs_to_tensor(env.observation())
        with torch.inference_mode():
            if isinstance(self.network, DQNPolicy):
                scores = self.network.q_net(observation)
            else:
                distribution = self.network.get_distribution(observation)
                scores = distribution.distribution.logits  # type: ignore[union-attr]
        feasible = np.flatnonzero(env.action_masks())
        return int(feasible[scores[0].cpu().numpy()[feasible].argmax()])


def load_model(path: Path, shop: Shop) -> ModelPolicy:
    """Load the network of a saved model. The file holds pickles, so this can run any code.

    Raises:
        InputError: The file is no such model, or its spaces are not those of the shop.
    """
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path}: it is not a zip file saved by Stable-Baselines3")
    try:
        network = _read_network(path)
    except Exception as error:
        raise InputError(f"{path}: cannot load the model: {describe(error)}") from error
    env = FlowShopEnv(shop, jobs=[0])
    has = network.observation_space.shape, network.action_space
    needs = env.observation_space.shape, env.action_space
    if has != needs:
        raise InputError(
            f"{path}: the model has observations {has[0]} and actions {has[1]}, but shop "
            f"{shop.name!r} has {needs[0]} and {needs[1]}; train it on this shop"
        )
    return ModelPolicy(network)


def _read_network(path: Path) -> Sb3Policy:
    """Build the network alone: an algorithm's `load` would allocate buffers and reseed NumPy."""
    with path.open("rb") as file:
        data, weights, _ = load_from_zip_file(file, device="cpu")
    kind = (data or {}).get("policy_class")
    # A recurrent policy is an ActorCriticPolicy too, but needs a state from step to step.
    if (
        not isinstance(kind, type)
        or not issubclass(kind, Sb3Policy)
        or "Recurrent" in kind.__name__
    ):
        raise InputError("it was not saved by MaskablePPO, PPO, A2C or DQN")
    assert data is not None
    spaces = data["observation_space"], data["action_space"]
    with torch.random.fork_rng([]):
        network = kind(*spaces, lambda _: 0.0, **data["policy_kwargs"])
    network.load_state_dict(weights["policy"])  # type: ignore[arg-type]
    network.set_training_mode(False)
    return network
