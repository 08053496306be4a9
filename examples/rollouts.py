"""Choose moves by rollouts on redrawn futures, on a spray booth whose wear is hidden.

At each step, every feasible move is tried in the same few futures, and the rule `earliest` finishes
each of those episodes. A seed makes `restore` draw the hidden wear anew from what the sensor has
shown so far, so the rollouts know no more than the agent does.

Run it with `python examples/rollouts.py`.
"""

import argparse
from collections.abc import Callable

import gymnasium
import numpy as np

from loopshop import Arrivals, FactoryEnv, make_policy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--jobs", type=int, default=30, help="in an episode")
parser.add_argument("--futures", type=int, default=16, help="for each move")
parser.add_argument("--episodes", type=int, default=3)
args = parser.parse_args()

MOVES = 8
settings = {"shop": "spray-booth", "jobs": Arrivals(lengths=[args.jobs]), "observation": None}
env = gymnasium.make("loopshop/Factory-v0", **settings).unwrapped
rollouts = gymnasium.make_vec("loopshop/Factory-v0", MOVES * args.futures, **settings).unwrapped
rule = make_policy("earliest")
rng = np.random.default_rng(0)


def by_rollouts(env: FactoryEnv) -> int:
    """Return the feasible move whose rollouts have the highest mean return."""
    is_feasible = env.action_masks()
    if is_feasible.sum() == 1:
        return int(is_feasible.argmax())

    # Copy number (move × futures + future) tries that move. Equal seeds give equal futures, so all
    # moves are compared on the same luck.
    seeds = rng.integers(2**32, size=args.futures)
    rollouts.restore(env.snapshot(), seed=np.tile(seeds, MOVES))
    moves = np.repeat(np.arange(MOVES), args.futures)

    # A copy that has ended starts another episode, whose rewards must not count.
    returns = np.zeros(rollouts.num_envs)
    is_running = np.repeat(is_feasible, args.futures)
    while is_running.any():
        _, rewards, terminated, _, _ = rollouts.step(moves)
        returns[is_running] += rewards[is_running]
        is_running &= ~terminated
        moves = rule(rollouts)

    means = returns.reshape(MOVES, args.futures).mean(axis=1)
    return int(np.where(is_feasible, means, -np.inf).argmax())


def cost(policy: Callable[[FactoryEnv], int], seed: int) -> float:
    """Play one episode, and return its working time and scrap in seconds."""
    env.reset(seed=seed)
    terminated = False
    while not terminated:
        _, _, terminated, _, _ = env.step(policy(env))
    return env.plan().metrics.cost / 1e6


for name, policy in [("earliest", rule), ("rollouts", by_rollouts)]:
    costs = [cost(policy, seed) for seed in range(args.episodes)]
    print(f"{name}: a mean cost of {np.mean(costs):.0f} s")
