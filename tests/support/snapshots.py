"""Play episodes with moves that depend only on the step and the mask, to compare their futures."""

from random import Random

import numpy as np


def move_at(step, mask):
    """Return a feasible move that seldom maintains."""
    weights = np.resize([1, 1, 0.02, 0.02], len(mask)) * mask
    return Random(step).choices(range(len(mask)), weights)[0]


def play(env, steps):
    """Take up to so many steps, and return each one's observation, reward and mask."""
    answers = []
    while len(answers) < steps:
        seen, reward, ended, _, info = env.step(move_at(env.placed, env.action_masks()))
        answers.append((hash(seen.tobytes()), reward, info["action_mask"].tolist()))
        if ended:
            break
    return answers


def future(env):
    return play(env, 10**6)


def vector_future(envs, copy):
    """Return what `future` does, for one copy of a vector environment."""
    answers = []
    while True:
        moves = list(map(move_at, envs.call("placed"), envs.action_masks()))
        seen, rewards, ended, _, info = envs.step(moves)
        answers.append(
            (hash(seen[copy].tobytes()), rewards[copy], info["action_mask"][copy].tolist())
        )
        if ended[copy]:
            return answers
