"""Build the Stable-Baselines3 model that a config asks for."""

from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from ..envs.flowshop.observation import Floats, unit_reward_scale
from ..envs.sb3 import FlowShopVecEnv
from ..shop import Shop
from .config import TrainConfig
from .network import (
    MaskableRankingPolicy,
    RankingActorCriticPolicy,
    RankingQPolicy,
    row_networks,
)

_REPLAY_STEPS = 200_000
_SAMPLE_ENVS, _SAMPLE_STEPS = 64, 100


def rollout_steps(config: TrainConfig) -> int:
    """Return the environment steps in one rollout."""
    return _envs(config) * config.rollout


def _envs(config: TrainConfig) -> int:
    """A short run gets fewer copies, so that it still has some rollouts to learn from."""
    return max(1, min(config.envs, config.steps // (8 * config.rollout)))


def make_model(config: TrainConfig, shop: Shop) -> BaseAlgorithm:
    """Return an untrained model with the ranking network, on its vector environment."""
    env = _make_env(config, shop, _envs(config))
    batch = min(config.batch, rollout_steps(config))
    common: dict[str, Any] = {
        "env": env,
        "learning_rate": LinearSchedule(config.learning_rate, 0.0, 1.0),
        "gamma": config.gamma,
        "policy_kwargs": {"hidden": config.hidden},
        "seed": config.seed,
        "device": "cpu",
    }
    on_policy: dict[str, Any] = common | {
        "n_steps": config.rollout,
        "gae_lambda": config.gae_lambda,
        "ent_coef": config.entropy,
    }
    model: BaseAlgorithm
    if config.algo == "maskable-ppo":
        model = MaskablePPO(
            MaskableRankingPolicy, batch_size=batch, n_epochs=config.epochs, **on_policy
        )
    elif config.algo == "ppo":
        model = PPO(RankingActorCriticPolicy, batch_size=batch, n_epochs=config.epochs, **on_policy)
    elif config.algo == "a2c":
        model = A2C(RankingActorCriticPolicy, normalize_advantage=True, **on_policy)
    else:
        # After each rollout's worth of steps, as many minibatches as PPO would have taken.
        model = DQN(
            RankingQPolicy,
            buffer_size=min(_REPLAY_STEPS, config.steps + rollout_steps(config)),
            learning_starts=0,
            batch_size=batch,
            train_freq=config.rollout,
            gradient_steps=config.epochs * rollout_steps(config) // batch,
            target_update_interval=rollout_steps(config),
            **common,
        )
    sample = _random_observations(config, shop)
    for network in row_networks(model.policy):
        network.calibrate(sample)
    return model


def _make_env(config: TrainConfig, shop: Shop, count: int) -> FlowShopVecEnv:
    scale = unit_reward_scale(shop)
    return FlowShopVecEnv(count, shop, config.arrivals, config.maintenance, reward_scale=scale)


def _random_observations(config: TrainConfig, shop: Shop) -> Floats:
    env, rng = _make_env(config, shop, _SAMPLE_ENVS), np.random.default_rng(config.seed)
    env.seed(config.seed)
    observations = [env.reset()]
    for _ in range(_SAMPLE_STEPS):
        masks = env.action_masks()
        observations.append(env.step((rng.random(masks.shape) * masks).argmax(axis=1))[0])  # type: ignore[arg-type]
    return np.concatenate(observations)
