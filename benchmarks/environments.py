"""Measure the environments' speed with random feasible actions, resets included.

The *peer* is Jumanji's JobShop, if it is installed; see `peer.py`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from stepping import COPIES, STEPS, THREADS, single_steps, vector_steps
from timing import Figure, Task, cartpole, effort, ratios

from loopshop.envs import Arrivals, FactoryVectorEnv, find_environment
from loopshop.generators.suites import load_suite
from loopshop.shop import Problem, load_shop
from loopshop.shop.plans.at_risk import known_problem

_SHORT = 100  # jobs in a list
_LONG = 100_000
_FASTEST = "at its fastest"
_RESETS = "with resets"


class _Targets(NamedTuple):
    """An environment's least speeds: `single` and `vector` over CartPole's, and over the peer's."""

    single: float
    vector: float | None
    over_fastest_peer: float


_TARGETS = {"FlowShop-v0": _Targets(0.4, 3, 0.4), "Dispatch-v0": _Targets(1, None, 0.3)}


def figures() -> Iterator[Figure]:
    """Yield each environment's speed over CartPole's, over the peer's and over our others'."""
    microseconds = [1e6 * cartpole() for _ in range(effort.rounds)]
    yield Figure("one step of `CartPole-v1`", microseconds, "µs")
    peers = _peers()
    speeds = {}
    for name, task in peers.items():
        figure = _speed(f"Jumanji, {name}", task)
        speeds[name] = median(figure.samples)
        yield figure
    if peers:
        fastest = max(peers, key=speeds.get)
        peers = {_FASTEST: peers[fastest], _RESETS: peers[_RESETS]}
    for name, targets in _TARGETS.items():
        yield from _environment(name, targets, peers)
    yield from _factory(peers)
    yield from _observations(peers)


def _peers() -> dict[str, Task]:
    try:
        from peer import job_shops

        return job_shops(COPIES, THREADS, STEPS)
    except ImportError as error:
        print(f"Nothing is compared with Jumanji ({error}): pip install -e '.[peer]' adds it.")
        return {}


def _environment(env_id: str, targets: _Targets, peers: dict[str, Task]) -> Iterator[Figure]:
    """Yield the figures of FlowShop-v0 or Dispatch-v0, on the printer."""
    kind = find_environment(f"loopshop/{env_id}")
    name = f"`{env_id}`"
    vector = vector_steps(kind.vector(COPIES, threads=THREADS))
    yield _speed(f"{name}, single", single_steps(kind.single()), least=targets.single)
    yield _speed(f"{name}, vector on one thread", vector_steps(kind.vector(COPIES, threads=1)))
    yield _speed(f"{name}, vector", vector, least=targets.vector)
    if peers:
        over_peer = partial(_speed, f"{name}, vector", vector)
        least = targets.over_fastest_peer
        yield over_peer(peers[_FASTEST], f"Jumanji {_FASTEST}", least=least, aim=0.75)
        yield over_peer(peers[_RESETS], f"Jumanji {_RESETS}", least=1)
    sb3 = vector_steps(kind.sb3(COPIES, threads=THREADS))
    yield _speed(f"{name}, SB3's `VecEnv`", sb3, vector, "the vector", least=0.7, aim=0.85)
    # Each round is one whole episode of the long list, so its reset and its last steps count.
    long, short = (
        single_steps(kind.single(jobs=Arrivals("random", jobs)), _LONG * kind.steps_per_job)
        for jobs in (_LONG, _SHORT)
    )
    times = ratios(long, short, rounds=effort.few)
    yield Figure(f"{name}, time per step at {_LONG:,} jobs", times, f"× that at {_SHORT}", most=1.5)


def _factory(peers: dict[str, Task]) -> Iterator[Figure]:
    """Yield the figures of Factory-v0: on the printer, on drawn shops, and under hidden wear."""

    def batch(name: str, shop: Any) -> Task:
        task = vector_steps(find_environment(name).vector(COPIES, shop, threads=THREADS))
        task()  # It may serve as a yardstick, which `_speed` does not warm up.
        return task

    printer = batch("factory", "printer")
    dispatch = batch("dispatch", "printer")
    name = "`Factory-v0` on `printer`, vector"
    yield _speed(name, printer, dispatch, "`Dispatch-v0`", least=0.4, aim=0.6)
    for set_up, peer in peers.items():
        yield _speed(name, printer, peer, f"Jumanji {set_up}")
    single = single_steps(find_environment("factory").single("factories"))
    yield _speed("`Factory-v0` on `factories`, single", single)
    yield _speed(
        "`Factory-v0` on `factories`, vector", batch("factory", "factories"), least=0.65, aim=2
    )
    booth = load_shop("spray-booth")
    known = replace(booth, maintenance=replace(booth.maintenance, uncertainty=None))
    hidden = batch("factory", booth)
    seen = batch("factory", known)
    yield _speed("`Factory-v0` on `spray-booth`, vector", hidden, seen, "known wear", least=0.7)
    problems = list(load_suite("uncertain").values())
    hidden = _on_problems(problems)
    seen = _on_problems([known_problem(problem, 0.5) for problem in problems])
    name = "`Factory-v0` on the shops of `uncertain`, vector"
    yield _speed(name, hidden, seen, "known wear", least=0.7)


def _observations(peers: dict[str, Task]) -> Iterator[Figure]:
    """Yield the speed of Factory-v0 without its features: with no observation, and with "raw"."""

    def batch(shop: str, observation: str | None) -> Task:
        task = vector_steps(
            FactoryVectorEnv(COPIES, shop, threads=THREADS, observation=observation)
        )
        task()  # It may serve as a yardstick, which `_speed` does not warm up.
        return task

    if peers:
        name = "`Factory-v0` on `printer`, `observation=None`"
        blind = batch("printer", None)
        yield _speed(name, blind, peers[_FASTEST], f"Jumanji {_FASTEST}", least=0.55, aim=0.75)
    for shop, least in (("printer", 2), ("factories", 1.4)):
        name = f'`Factory-v0` on `{shop}`, `observation="raw"`'
        yield _speed(name, batch(shop, "raw"), batch(shop, "features"), "the features", least=least)


def _on_problems(problems: list[Problem]) -> Task:
    """Return a task that steps a copy for each problem, and maintains only where it must."""
    env = FactoryVectorEnv(len(problems), "factories", threads=1)
    rng = np.random.default_rng(0)
    weights = np.array([1, 1, 1e-3, 1e-3] * 2)  # The small ones are for moves that maintain.
    steps = min(map(len, problems)) - 1  # No episode ends in so few.

    def task() -> float:
        env.reset(seed=0)
        for flags, problem in zip(np.eye(len(problems), dtype=bool), problems, strict=True):
            env.reset(options={"jobs": problem, "reset_mask": flags})
        spent = 0.0
        for _ in range(steps):
            masks = env.action_masks()
            actions = (rng.random(masks.shape) * masks * weights).argmax(axis=1)
            start = perf_counter()
            env.step(actions)
            spent += perf_counter() - start
        return spent / steps / len(problems)

    return task


def _speed(
    name: str,
    task: Task,
    yardstick: Task = cartpole,
    unit: str = "CartPole",
    *,
    least: float | None = None,
    aim: float | None = None,
) -> Figure:
    """Return a task's speed over that of `yardstick`, which the figure calls `unit`."""
    task()  # This compiles, and spreads the copies over their episodes.
    speeds = [1 / ratio for ratio in ratios(task, yardstick)]
    return Figure(name, speeds, f"× {unit}", least, aim=aim)
