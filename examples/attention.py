"""Train a small attention network on the raw state of drawn factories, with SB3's MaskablePPO.

Each job in the state's window becomes a token, and one more token stands for the line. The line's
token attends to the jobs, and the policy reads it. Run it as `python attention.py --steps 500000`.
"""

import argparse

import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from loopshop import Arrivals
from loopshop.envs.sb3 import FactoryVecEnv

Observation = dict[str, Tensor]

# What a job's token is made of. The first keys are [slot], and the others [slot, step].
JOB_KEYS = (
    *("passes", "passes_placed", "wear", "size", "release"),
    *("start", "can_move", "processing", "travel", "slack", "setup"),
)
# What the line's token is made of.
LINE_KEYS = (
    *("steps", "reentrant", "last_step", "free", "closes", "opens"),
    *("service_machine", "service_count", "service_every", "service_length"),
    *("machine_wear", "lane_ages", "action_threshold", "action_length", "belief"),
)


def job_inputs(observation: Observation) -> Tensor:
    """Return the jobs as [batch, slot, number]. asinh tames times of hundreds of paces."""
    batch, slots = observation["job"].shape
    parts = [observation[key].reshape(batch, slots, -1) for key in JOB_KEYS]
    return torch.cat(parts, dim=-1).asinh()


def line_inputs(observation: Observation) -> Tensor:
    """Return the machines and their maintenance as [batch, number]."""
    return torch.cat([observation[key] for key in LINE_KEYS], dim=-1).asinh()


class Attention(BaseFeaturesExtractor):
    """Turns a raw observation into the line's token, after two rounds of attention."""

    def __init__(self, observation_space: spaces.Dict, width: int = 64) -> None:
        super().__init__(observation_space, features_dim=width)
        example = {key: torch.zeros(1, *box.shape) for key, box in observation_space.items()}
        _, slots, numbers = job_inputs(example).shape
        self.embed_job = nn.Linear(numbers, width)
        self.embed_line = nn.Linear(line_inputs(example).shape[-1], width)
        # Jobs keep the list's order, so a job's slot says how soon its turn comes.
        self.position = nn.Parameter(0.1 * torch.randn(slots, width))
        layer = nn.TransformerEncoderLayer(
            width, nhead=4, dim_feedforward=2 * width, dropout=0.0, batch_first=True
        )
        self.encoder = nn.TransformerEncoder(layer, num_layers=2, enable_nested_tensor=False)

    def forward(self, observation: Observation) -> Tensor:
        """Return [batch, width]."""
        line = self.embed_line(line_inputs(observation)).unsqueeze(1)
        jobs = self.embed_job(job_inputs(observation)) + self.position
        # No token attends to an empty slot. The line's token, in front, is never empty.
        is_empty = nn.functional.pad(observation["job"] < 0, (1, 0), value=False)
        tokens = self.encoder(torch.cat([line, jobs], dim=1), src_key_padding_mask=is_empty)
        return tokens[:, 0]


def make_env(copies: int) -> FactoryVecEnv:
    """Return copies that draw a factory and a list of 30 jobs for each episode."""
    jobs = Arrivals(lengths=30)
    return FactoryVecEnv(
        copies, "factories", jobs, observation="raw", window=6, reward_scale="unit"
    )


def mean_return(model: MaskablePPO, episodes: int) -> float:
    """Return the mean reward of an episode, in paces. Each call plays the same factories."""
    env = make_env(episodes)
    env.seed(1_000_000)
    return evaluate_policy(model, env, n_eval_episodes=episodes)[0]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=100_000, help="how long to train")
parser.add_argument("--episodes", type=int, default=128, help="how many to evaluate on")
arguments = parser.parse_args()

model = MaskablePPO(
    "MultiInputPolicy",
    make_env(32),
    policy_kwargs={"features_extractor_class": Attention},
    n_steps=32,
    batch_size=256,
    n_epochs=2,
    gamma=0.97,
    seed=0,
)
print(f"before training: {mean_return(model, arguments.episodes):.2f}")
model.learn(arguments.steps)
print(f"after {model.num_timesteps} steps: {mean_return(model, arguments.episodes):.2f}")
