"""Tasks that step an environment at random. They use nothing that an older install lacks."""

from time import perf_counter
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from timing import Task

COPIES = 1_024  # in a vector environment
THREADS = 2
STEPS = 150  # of all copies, in one timing


def single_steps(env: Any, steps: int = 5_000) -> Task:
    """Return a task that steps a single environment."""
    rng = np.random.default_rng(0)
    env.reset(seed=0)

    def task() -> float:
        spent = 0.0
        for draw in rng.random(steps).tolist():
            feasible = env.action_masks().nonzero()[0]
            action = int(feasible[int(draw * len(feasible))])
            start = perf_counter()
            _, _, terminated, _, _ = env.step(action)
            if terminated:
                env.reset()
            spent += perf_counter() - start
        return spent / steps

    return task


def vector_steps(env: Any) -> Task:
    """Return a task that steps Gymnasium's or SB3's kind of batch."""
    rng = np.random.default_rng(0)
    is_gymnasium = isinstance(env, VectorEnv)
    env.reset()

    def task() -> float:
        spent = 0.0
        steps = STEPS * COPIES
        for _ in range(STEPS):
            masks = env.action_masks()
            actions = (rng.random(masks.shape) * masks).argmax(axis=1)
            start = perf_counter()
            ended = env.step(actions)[2]
            spent += perf_counter() - start
            # Gymnasium spends a call on each reset. Its time counts, but it is no step.
            if is_gymnasium:
                steps -= int(ended.sum())
        return spent / steps

    return task
