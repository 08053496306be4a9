"""Steps per second: the default environment, random feasible actions, resets included."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np
from timing import Figure, Task, cartpole, ratios

from loopshop.envs import FlowShopEnv, FlowShopVectorEnv

_COPIES, _THREADS, _STEPS = 1_024, 2, 150


def figures() -> Iterator[Figure]:
    """Yield each environment's speed over CartPole's."""
    from loopshop.envs.sb3 import FlowShopVecEnv

    yield Figure("CartPole-v1, one step", [1e6 * cartpole() for _ in range(9)], "us")
    for name, task, least in (
        ("single environment", _single(), 0.4),
        (
            "Gymnasium vector environment, one thread",
            _vector(FlowShopVectorEnv(_COPIES, threads=1)),
            None,
        ),
        ("Gymnasium vector environment", _vector(FlowShopVectorEnv(_COPIES, threads=_THREADS)), 3),
        ("SB3 VecEnv", _vector(FlowShopVecEnv(_COPIES, threads=_THREADS)), 2),
    ):
        task()  # This also spreads the copies over their episodes.
        yield Figure(name, [1 / ratio for ratio in ratios(task)], "x CartPole", least=least)


def _single() -> Task:
    env, rng = FlowShopEnv(), np.random.default_rng(0)
    env.reset(seed=0)

    def task() -> float:
        spent, draws = 0.0, rng.random(5_000).tolist()
        for draw in draws:
            feasible = env.action_masks().nonzero()[0]
            action = int(feasible[int(draw * len(feasible))])
            start = perf_counter()
            if env.step(action)[2]:
                env.reset()
            spent += perf_counter() - start
        return spent / len(draws)

    return task


def _vector(env: Any) -> Task:
    rng, is_gymnasium = np.random.default_rng(0), isinstance(env, FlowShopVectorEnv)
    env.reset()

    def task() -> float:
        spent, steps = 0.0, _STEPS * _COPIES
        for _ in range(_STEPS):
            masks = env.action_masks()
            actions = (rng.random(masks.shape) * masks).argmax(axis=1)
            start = perf_counter()
            ended = env.step(actions)[2]
            spent += perf_counter() - start
            # Gymnasium spends a call on each reset. Its time counts, but it is no step.
            steps -= int(ended.sum()) * is_gymnasium
        return spent / steps

    return task
