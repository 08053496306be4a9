"""Time a task beside CartPole. Machines differ and drift, so only ratios within a run count."""

import statistics
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import gymnasium

_Result = TypeVar("_Result")
Task = Callable[[], float]
"""Runs once, and returns its seconds for each step or job."""

PRINTERS = "printer", "printer-strict"
_CARTPOLE_STEPS = 5_000


@dataclass
class Effort:
    """How much a run measures. `run.py` sets it."""

    is_long: bool = False

    def size(self, usual: int, long: int) -> int:
        """Return a task's size, or its number of rounds."""
        return long if self.is_long else usual

    @property
    def rounds(self) -> int:
        """The rounds for a task that takes under a second."""
        return self.size(7, 15)

    @property
    def few(self) -> int:
        """The rounds for a task that takes seconds."""
        return self.size(1, 3)


effort = Effort()


class Figure(NamedTuple):
    """The samples of one measure, and its target: a least or a most value for their median.

    Attributes:
        aim: A harder target that is not reached. The other then guards what is.
    """

    name: str
    samples: Sequence[float]
    unit: str
    least: float | None = None
    most: float | None = None
    aim: float | None = None

    @property
    def is_met(self) -> bool:
        """Whether the median meets the target."""
        median = statistics.median(self.samples)
        return (self.least or median) <= median <= (self.most or median)

    def __str__(self) -> str:
        """Return its row in a table under HEAD."""
        value = f"{_number(statistics.median(self.samples))} {self.unit}"
        if len(self.samples) > 1:
            value += f" ({_number(min(self.samples))} to {_number(max(self.samples))})"
        target = f"≥ {self.least:,}" if self.least else f"≤ {self.most:,}" if self.most else ""
        target += f"; the aim is {self.aim}" * (self.aim is not None)
        return f"| {self.name} | {value} | {target}{', MISSED' * (not self.is_met)} |"


HEAD = "| Figure | Measured | Target |\n|---|---|---|"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 20 else f"{value:.2f}"


def cartpole() -> float:
    """Return the seconds of one step of CartPole-v1, unwrapped, with random actions and resets."""
    env = gymnasium.make("CartPole-v1").unwrapped
    env.reset(seed=0)
    spent = 0.0
    for action in env.np_random.integers(2, size=_CARTPOLE_STEPS).tolist():
        start = perf_counter()
        if env.step(action)[2]:
            env.reset()
        spent += perf_counter() - start
    return spent / _CARTPOLE_STEPS


def ratios(task: Task, yardstick: Task = cartpole, rounds: int = 0) -> list[float]:
    """Return the task's time over the yardstick's, which runs just before and after each round."""
    marks, times = [yardstick()], []
    for _ in range(rounds or effort.rounds):
        times.append(task())
        marks.append(yardstick())
    return [2 * time / (a + b) for time, a, b in zip(times, marks, marks[1:], strict=False)]


def apart(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call it in a process of its own, so that room which other parts have freed hides nothing."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
