"""Steps per second: the printer, random feasible actions, resets included."""

from collections.abc import Iterator
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from timing import Figure, Task, cartpole, ratios

from loopshop.envs import Arrivals, find_environment

_COPIES, _THREADS, _STEPS = 1_024, 2, 150
_SHORT, _LONG = 100, 100_000
# The least speeds: alone and as a vector over CartPole, and as a vector over the peer.
_TARGETS = {"FlowShop-v0": (0.4, 3, 1), "Dispatch-v0": (1, None, 0.7)}


def figures() -> Iterator[Figure]:
    """Yield each environment's speed over CartPole's, over its peer's and over its twin's."""
    yield Figure("CartPole-v1, one step", [1e6 * cartpole() for _ in range(9)], "us")
    peers = []
    for name, task in _peers().items():
        yield (figure := _speed(f"Jumanji's JobShop, {name}", task))
        peers.append((median(figure.samples), task))
    peer = max(peers, key=lambda each: each[0])[1] if peers else None
    for name in _TARGETS:
        yield from _environment(name, peer)


def _peers() -> dict[str, Task]:
    try:
        from peer import job_shops

        return job_shops(_COPIES, _THREADS, _STEPS)
    except ImportError as error:
        print(f"Nothing is compared with Jumanji ({error}): pip install -e '.[peer]' adds it.")
        return {}


def _environment(name: str, peer: Task | None) -> Iterator[Figure]:
    kind, (alone, together, over_peer) = find_environment(f"loopshop/{name}"), _TARGETS[name]
    vector = _vector(kind.vector(_COPIES, threads=_THREADS))
    yield _speed(f"{name}, single", _single(kind.single()), least=alone)
    yield _speed(f"{name}, vector, one thread", _vector(kind.vector(_COPIES, threads=1)))
    yield _speed(f"{name}, vector", vector, least=together)
    if peer:
        yield _speed(f"{name}, vector", vector, peer, "Jumanji", over_peer)
    sb3 = _vector(kind.sb3(_COPIES, threads=_THREADS))
    yield _speed(f"{name}, SB3 VecEnv", sb3, vector, "the vector", 0.85)
    # Each round is one whole episode of the long list, so its reset and its last steps count.
    long, short = (
        _single(kind.single(jobs=Arrivals("random", jobs)), _LONG * kind.steps_per_job)
        for jobs in (_LONG, _SHORT)
    )
    times = ratios(long, short, rounds=3)
    yield Figure(f"{name}, time per step at {_LONG:,} jobs", times, f"x at {_SHORT}", most=1.5)


def _speed(
    name: str,
    task: Task,
    yardstick: Task = cartpole,
    unit: str = "CartPole",
    least: float | None = None,
) -> Figure:
    task()  # This compiles, and spreads the copies over their episodes.
    return Figure(name, [1 / ratio for ratio in ratios(task, yardstick)], f"x {unit}", least)


def _single(env: Any, steps: int = 5_000) -> Task:
    rng = np.random.default_rng(0)
    env.reset(seed=0)

    def task() -> float:
        spent = 0.0
        for draw in rng.random(steps).tolist():
            feasible = env.action_masks().nonzero()[0]
            action = int(feasible[int(draw * len(feasible))])
            start = perf_counter()
            if env.step(action)[2]:
                env.reset()
            spent += perf_counter() - start
        return spent / steps

    return task


def _vector(env: Any) -> Task:
    rng, is_gymnasium = np.random.default_rng(0), isinstance(env, VectorEnv)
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
