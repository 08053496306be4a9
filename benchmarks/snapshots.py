"""What restoring a snapshot costs, in steps of the same batch."""

from collections.abc import Iterator
from functools import partial
from time import process_time
from timeit import timeit
from typing import Any

import numpy as np
from stepping import COPIES, single_steps
from timing import Figure, ratios

from loopshop import Arrivals, FactoryEnv, FactoryVectorEnv

_JOBS = 200
_STEPS = 20  # in one timing
_RESTORES = 5


def figures() -> Iterator[Figure]:
    """Yield the cost of restoring all copies, half way through their lists, on one thread."""
    yield _figure("printer", "one episode to all copies", episodes=1)
    yield _figure("printer", "each copy its own episode", episodes=COPIES)
    yield _figure("factories", "one episode to all copies", episodes=1)
    yield _figure("spray-booth", "one episode to all copies, redrawn", episodes=1, seed=0)
    yield _single()


def _single() -> Figure:
    """Return the same for a single environment, where Python's own work is most of both."""
    env = FactoryEnv(jobs=Arrivals(lengths=[_JOBS]))
    env.reset(seed=0)
    for _ in range(_JOBS):
        env.step(env.action_masks().argmax())
    snapshot = env.snapshot()

    def restore() -> float:
        return timeit(partial(env.restore, snapshot), number=_JOBS) / _JOBS

    samples = ratios(restore, single_steps(FactoryEnv(jobs=Arrivals(lengths=[_JOBS]))))
    return Figure(f"restoring {_JOBS} jobs on `printer`: a single environment", samples, "steps")


def _figure(shop: str, what: str, episodes: int, seed: int | None = None) -> Figure:
    envs = FactoryVectorEnv(COPIES, shop, Arrivals(lengths=[_JOBS]), threads=1)
    envs.reset(seed=0)
    rng = np.random.default_rng(0)
    _step(envs, rng, _JOBS)
    snapshot = envs.snapshot(range(episodes))

    def restore() -> float:
        start = process_time()
        for _ in range(_RESTORES):
            envs.restore(snapshot, seed=seed)
        return (process_time() - start) / _RESTORES

    samples = ratios(restore, partial(_step, envs, rng, _STEPS))
    return Figure(f"restoring {_JOBS} jobs on `{shop}`: {what}", samples, "steps", most=5)


def _step(envs: Any, rng: np.random.Generator, steps: int) -> float:
    """Take random feasible moves, and return the seconds of one step of all copies."""
    spent = 0.0
    for _ in range(steps):
        masks = envs.action_masks()
        moves = (rng.random(masks.shape) * masks).argmax(axis=1)
        start = process_time()
        envs.step(moves)
        spent += process_time() - start
    return spent / steps
