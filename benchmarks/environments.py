"""Steps per second: the printer, random feasible actions, resets included."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
from stepping import COPIES, STEPS, THREADS, single_steps, vector_steps
from timing import Figure, Task, cartpole, effort, ratios

from loopshop.envs import Arrivals, FactoryVectorEnv, find_environment
from loopshop.generators.suites import load_suite
from loopshop.shop import Problem, load_shop
from loopshop.shop.plans.at_risk import known_problem

_SHORT, _LONG = 100, 100_000
_RESETS = "with resets"
# The least speeds: over CartPole's, alone and as a vector, and over the peer's fastest.
_TARGETS = {"FlowShop-v0": (0.4, 3, 0.4), "Dispatch-v0": (1, None, 0.3)}


def figures() -> Iterator[Figure]:
    """Yield each environment's speed over CartPole's, over its peer's and over its sibling's."""
    yield Figure(
        "one step of `CartPole-v1`", [1e6 * cartpole() for _ in range(effort.rounds)], "µs"
    )
    peers, speeds = _peers(), {}
    for name, task in peers.items():
        yield (figure := _speed(f"Jumanji, {name}", task))
        speeds[name] = median(figure.samples)
    if peers:
        peers = {"at its fastest": peers[max(peers, key=speeds.get)], _RESETS: peers[_RESETS]}
    for name in _TARGETS:
        yield from _environment(name, peers)
    yield from _factory(peers)


def _peers() -> dict[str, Task]:
    try:
        from peer import job_shops

        return job_shops(COPIES, THREADS, STEPS)
    except ImportError as error:
        print(f"Nothing is compared with Jumanji ({error}): pip install -e '.[peer]' adds it.")
        return {}


def _environment(name: str, peers: dict[str, Task]) -> Iterator[Figure]:
    kind, (alone, together, over_peer) = find_environment(f"loopshop/{name}"), _TARGETS[name]
    name, vector = f"`{name}`", vector_steps(kind.vector(COPIES, threads=THREADS))
    yield _speed(f"{name}, single", single_steps(kind.single()), least=alone)
    yield _speed(f"{name}, vector on one thread", vector_steps(kind.vector(COPIES, threads=1)))
    yield _speed(f"{name}, vector", vector, least=together)
    for (set_up, peer), target in zip(peers.items(), ((over_peer, 0.75), (1,)), strict=False):
        yield _speed(f"{name}, vector", vector, peer, f"Jumanji {set_up}", *target)
    sb3 = vector_steps(kind.sb3(COPIES, threads=THREADS))
    yield _speed(f"{name}, SB3's `VecEnv`", sb3, vector, "the vector", 0.7, aim=0.85)
    # Each round is one whole episode of the long list, so its reset and its last steps count.
    long, short = (
        single_steps(kind.single(jobs=Arrivals("random", jobs)), _LONG * kind.steps_per_job)
        for jobs in (_LONG, _SHORT)
    )
    times = ratios(long, short, rounds=effort.few)
    yield Figure(f"{name}, time per step at {_LONG:,} jobs", times, f"× that at {_SHORT}", most=1.5)


def _factory(peers: dict[str, Task]) -> Iterator[Figure]:
    def batch(name: str, shop: Any) -> Task:
        (task := vector_steps(find_environment(name).vector(COPIES, shop, threads=THREADS)))()
        return task

    printer, dispatch = batch("factory", "printer"), batch("dispatch", "printer")
    name = "`Factory-v0` on `printer`, vector"
    yield _speed(name, printer, dispatch, "`Dispatch-v0`", 0.4, aim=0.6)
    for set_up, peer in peers.items():
        yield _speed(name, printer, peer, f"Jumanji {set_up}")
    single = single_steps(find_environment("factory").single("factories"))
    yield _speed("`Factory-v0` on `factories`, single", single)
    yield _speed(
        "`Factory-v0` on `factories`, vector", batch("factory", "factories"), least=0.65, aim=2
    )
    booth = load_shop("spray-booth")
    known = replace(booth, maintenance=replace(booth.maintenance, uncertainty=None))
    hidden, seen = batch("factory", booth), batch("factory", known)
    yield _speed("`Factory-v0` on `spray-booth`, vector", hidden, seen, "known wear", 0.7)
    problems = list(load_suite("uncertain").values())
    hidden, seen = _on_problems(problems), _on_problems([known_problem(x, 0.5) for x in problems])
    name = "`Factory-v0` on the shops of `uncertain`, vector"
    yield _speed(name, hidden, seen, "known wear", 0.7)


def _on_problems(problems: list[Problem]) -> Task:
    """Return a task that steps a copy for each problem, and maintains only where it must."""
    env, rng = FactoryVectorEnv(len(problems), "factories", threads=1), np.random.default_rng(0)
    weights, steps = np.array([1, 1, 1e-3, 1e-3] * 2), min(map(len, problems)) - 1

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
    least: float | None = None,
    aim: float | None = None,
) -> Figure:
    task()  # This compiles, and spreads the copies over their episodes.
    speeds = [1 / ratio for ratio in ratios(task, yardstick)]
    return Figure(name, speeds, f"× {unit}", least, aim=aim)
