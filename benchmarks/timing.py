"""Time a task beside CartPole. Machines differ and drift, so only ratios within a run count."""

import statistics
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple

import gymnasium

Task = Callable[[], float]
"""Runs once, and returns its seconds for each step or job."""

ROUNDS = 9
_CARTPOLE_STEPS = 5_000


class Figure(NamedTuple):
    """The samples of one measure, and its target: a least or a most value for their median."""

    name: str
    samples: Sequence[float]
    unit: str
    least: float | None = None
    most: float | None = None

    @property
    def is_met(self) -> bool:
        """Whether the median meets the target."""
        median = statistics.median(self.samples)
        return (self.least or median) <= median <= (self.most or median)

    def __str__(self) -> str:
        low, median, high = min(self.samples), statistics.median(self.samples), max(self.samples)
        target = f">= {self.least}" if self.least else f"<= {self.most}" if self.most else ""
        verdict = ("met" if self.is_met else "MISSED") if target else ""
        spread = f"({low:.2f} to {high:.2f})" if len(self.samples) > 1 else ""
        value = f"{median:>8.2f} {self.unit:<15}"
        return f"{self.name:<52}{value}{spread:<20}{target:<8}{verdict}".rstrip()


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


def ratios(task: Task, yardstick: Task = cartpole, rounds: int = ROUNDS) -> list[float]:
    """Return the task's time over the yardstick's, which runs just before and after each round."""
    marks, times = [yardstick()], []
    for _ in range(rounds):
        times.append(task())
        marks.append(yardstick())
    return [2 * time / (a + b) for time, a, b in zip(times, marks, marks[1:], strict=False)]
