"""Build the Stable-Baselines3 model that a config asks for."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3 import A2C, DQN
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from ..agents.user_model import TRAINED_IN, TRAINED_ON
from ..envs import JobLists, find_environment
from ..envs.shells.sb3 import ShopVecEnv
from ..shop.basics.arrays import Floats32
from ..shop.formats.shops.shop_file import shop_to_dict
from .config import TrainConfig
from .inputs import Inputs, arrivals_of
from .muon import Muon
from .network import (
    MaskableRankingPolicy,
    RankingActorCriticPolicy,
    RankingQPolicy,
    row_networks,
)
from .ppo import LARGE_VALUE, PackedMaskablePPO, PackedPPO

_REPLAY_STEPS = 200_000  # the most that DQN remembers
# These two are in the reward's own unit, which is about a job's time on the busiest machine.
_LEAST_SPREAD = 0.2
_MOST_ADVANTAGE = 6.0
# The network's inputs are standardised by a sample: so many random steps, of so many copies.
_SAMPLE_STEPS = 100
_SAMPLE_COPIES = 64
_SAMPLE_DRAWN_SHOPS = 256  # the copies where each has a shop of its own


def rollout_steps(config: TrainConfig) -> int:
    """Return the environment steps in one rollout."""
    return config.copies * config.rollout


def balance_shops(advantages: Floats32) -> None:
    """Divide each copy's advantages, as [step, copy], by their spread.

    A choice costs a hundred times more in some drawn shops than in others, and those few would
    own the gradient, though a gap of 1% counts the same in all.
    """
    advantages /= advantages.std(axis=0) + _LEAST_SPREAD


def balance_states(advantages: Floats32, values: Floats32) -> None:
    """Divide each advantage by the size of its state's value, so that all shops count alike.

    Unlike the spread that `balance_shops` uses, a value is known before the outcome. A rare loss,
    such as a spoiled job, would swell the spread that divides it, and teach the agent to gamble.
    """
    advantages /= 1 + np.abs(values) / LARGE_VALUE
    advantages.clip(-_MOST_ADVANTAGE, _MOST_ADVANTAGE, out=advantages)


class _MaskedDQN(DQN):
    """Explores among the feasible actions, and in each copy by itself. SB3's does neither."""

    def _sample_action(self: Any, *_: Any, **__: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        rng = np.random.default_rng(np.random.randint(2**31))  # SB3 seeds this.
        explores = rng.random(self.n_envs) < self.exploration_rate
        greedy = self.policy.predict(self._last_obs, deterministic=True)[0]
        actions = np.where(explores, _random_actions(self.env, rng), greedy)
        return actions, actions  # SB3 wants those to take, and those to store.


def make_model(config: TrainConfig, inputs: Inputs) -> BaseAlgorithm:
    """Return a model on its vector environment: untrained, or with its origin's network."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")
        model = _new_model(config, _make_env(config, inputs, config.copies, config.reward))
    # These are saved with the model, so that its zip can be checked against a shop as an agent is.
    setattr(model, TRAINED_ON, inputs.shop and shop_to_dict(inputs.shop))
    setattr(model, TRAINED_IN, config.maintenance)
    if isinstance(model, PackedPPO | PackedMaskablePPO):
        model.huber = config.huber
    sample = _random_observations(config, inputs)
    for network in row_networks(model.policy):
        network.calibrate(sample)
        if inputs.origin:
            network.adopt(inputs.origin.network)
    return model


def _new_model(config: TrainConfig, env: ShopVecEnv) -> BaseAlgorithm:
    """Return the SB3 model of the config's algorithm, with our settings under SB3's names."""
    batch = min(config.batch, rollout_steps(config))
    common: dict[str, Any] = {
        "env": env,
        "learning_rate": LinearSchedule(config.learning_rate, end=0.0, end_fraction=1.0),
        "gamma": config.gamma,
        "policy_kwargs": {"hidden": config.hidden},
        "seed": config.seed,
        "device": "cpu",
    }
    if config.algo == "dqn":
        # After each rollout's worth of steps, it takes as many minibatches as PPO would.
        return _MaskedDQN(
            RankingQPolicy,
            buffer_size=min(_REPLAY_STEPS, config.steps + rollout_steps(config)),
            learning_starts=0,
            batch_size=batch,
            train_freq=config.rollout,
            gradient_steps=config.epochs * rollout_steps(config) // batch,
            target_update_interval=rollout_steps(config),
            **common,
        )
    on_policy: dict[str, Any] = common | {
        "n_steps": config.rollout,
        "gae_lambda": config.gae_lambda,
        "ent_coef": config.entropy,
    }
    if config.algo == "a2c":
        return A2C(RankingActorCriticPolicy, normalize_advantage=True, **on_policy)
    on_policy |= {"batch_size": batch, "n_epochs": config.epochs}
    on_policy["policy_kwargs"]["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
    if config.env == "factory":
        on_policy["policy_kwargs"]["optimizer_class"] = Muon
    if config.algo == "ppo":
        return PackedPPO(RankingActorCriticPolicy, **on_policy)
    return PackedMaskablePPO(MaskableRankingPolicy, **on_policy)


def _make_env(
    config: TrainConfig, inputs: Inputs, count: int, reward: Mapping[str, float] | None = None
) -> ShopVecEnv:
    jobs = JobLists(inputs.jobs) if inputs.jobs else arrivals_of(config)
    running: dict[str, Any] = {"running": config.running} if config.running else {}
    return find_environment(config.env).sb3(
        count,
        inputs.shop or inputs.listed or config.shop,
        jobs,
        config.maintenance,
        reward_scale="unit",
        reward=reward,
        **running,
    )


def _random_observations(config: TrainConfig, inputs: Inputs) -> Floats32:
    """Return the observations that random feasible actions lead to, as [step × copy, number]."""
    env = _make_env(config, inputs, _SAMPLE_COPIES if inputs.shop else _SAMPLE_DRAWN_SHOPS)
    rng = np.random.default_rng(config.seed)
    env.seed(config.seed)
    observations = [env.reset()]
    observations += [env.step(_random_actions(env, rng))[0] for _ in range(_SAMPLE_STEPS)]
    return np.concatenate(observations)


def _random_actions(env: ShopVecEnv, rng: np.random.Generator) -> NDArray[np.intp]:
    """Return a feasible action for each copy, all with the same chance."""
    masks = env.action_masks()
    actions: NDArray[np.intp] = (rng.random(masks.shape) * masks).argmax(axis=1)
    return actions
