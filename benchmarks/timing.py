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
        """Return `long` in a run with --long, and else `usual`."""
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
        aim: A harder target that is not reached yet. It is only printed, and `least` or `most`
            then guards what has been reached.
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
        is_too_low = self.least is not None and median < self.least
        is_too_high = self.most is not None and median > self.most
        return not (is_too_low or is_too_high)

    def __str__(self) -> str:
        """Return its row in a table under HEAD."""
        value = f"{_number(statistics.median(self.samples))} {self.unit}"
        if len(self.samples) > 1:
            value += f" ({_number(min(self.samples))} to {_number(max(self.samples))})"
        target = ""
        if self.least is not None:
            target = f"≥ {self.least:,}"
        elif self.most is not None:
            target = f"≤ {self.most:,}"
        if self.aim is not None:
            target += f"; the aim is {self.aim}"
        if not self.is_met:
            target += ", MISSED"
        return f"| {self.name} | {value} | {target} |"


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
        _, _, terminated, _, _ = env.step(action)
        if terminated:
            env.reset()
        spent += perf_counter() - start
    return spent / _CARTPOLE_STEPS


def ratios(task: Task, yardstick: Task = cartpole, *, rounds: int = 0) -> list[float]:
    """Return the task's time over the yardstick's, which runs just before and after each round."""
    found = []
    before = yardstick()
    for _ in range(rounds or effort.rounds):
        time = task()
        after = yardstick()
        found.append(time / statistics.mean([before, after]))
        before = after
    return found


def apart(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a function in a new process, where memory that other parts freed cannot hide its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
