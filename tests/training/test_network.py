import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

from loopshop.envs import ENVIRONMENTS
from loopshop.training.network import (
    MaskableRankingPolicy,
    RankingActorCriticPolicy,
    RankingQPolicy,
)

KINDS = [
    (MaskablePPO, MaskableRankingPolicy),
    (PPO, RankingActorCriticPolicy),
    (DQN, RankingQPolicy),
]


@pytest.mark.parametrize("environment", ENVIRONMENTS, ids=lambda each: each.name)
@pytest.mark.parametrize(("algorithm", "kind"), KINDS)
def test_a_policy_of_any_width_saves_and_loads(tmp_path, environment, algorithm, kind):
    """It takes its sizes from the environment, and its choices are feasible."""
    env, small = environment.sb3(8), {"buffer_size": 8} if algorithm is DQN else {"n_steps": 8}
    policy = algorithm(kind, env, policy_kwargs={"hidden": 12}, **small).policy
    policy.save(tmp_path / "policy.pt")
    observations = env.reset()
    actions = kind.load(tmp_path / "policy.pt").predict(observations, deterministic=True)[0]
    assert (actions == policy.predict(observations, deterministic=True)[0]).all()
    assert env.action_masks()[np.arange(8), actions].all()


def test_the_distribution_has_sb3s_methods():
    """A mask can also be taken off again."""
    env = ENVIRONMENTS[0].sb3(1, jobs=[0] * 9)
    policy = MaskablePPO(MaskableRankingPolicy, env, seed=0).policy
    choice = policy.get_distribution(torch.from_numpy(env.reset()).repeat(300, 1))
    feasible = set(np.flatnonzero(env.action_masks()))
    assert set(choice.sample().tolist()) == feasible
    assert (choice.mode() == choice.distribution.probs.argmax(dim=1)).all()
    choice.apply_masking(np.tile(np.arange(env.action_space.n) == max(feasible), (300, 1)))
    assert set(choice.sample().tolist()) == {max(feasible)}
    choice.apply_masking(None)
    assert set(choice.sample().tolist()) == feasible
