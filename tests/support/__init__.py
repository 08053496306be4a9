"""What several test folders share."""

import sys
from pathlib import Path

from loopshop.shop import Problem, load_shop

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
DATA = ROOT / "tests" / "data"
COMMAND = (sys.executable, "-m", "loopshop")
AUTHORS_ORDER = [0] * 2 + [3] * 28 + [1] * 20
# These take only shops with hidden wear.
WEAR_POLICIES = ("run-to-failure", "fixed-interval", "condition-based", "clairvoyant")


def printer(jobs, name="printer"):
    """Return a problem on a built-in shop. `jobs` may be a string of digits."""
    return Problem(load_shop(name), list(map(int, jobs)))


def play(env, policy, seed=None):
    """Run one episode, and return its rewards and its last info."""
    env.reset(seed=seed)
    rewards, terminated = [], False
    while not terminated:
        _, reward, terminated, _, info = env.step(policy(env))
        rewards.append(reward)
    return rewards, info
