"""The time limit and the progress of one search."""

from collections.abc import Callable
from math import inf
from time import perf_counter


class Watch:
    """Turns the shares of a search's parts into one call of `on_step` for each job.

    Under a time limit, progress is the share of the time that has passed.
    """

    def __init__(
        self, jobs: int = 0, on_step: Callable[[], object] | None = None, limit: float | None = None
    ) -> None:
        self._jobs, self._on_step, self._told = jobs, on_step, 0
        self._limit, self._started = limit, perf_counter()
        self._part = 0.0, 1.0

    def start_part(self, low: float, high: float) -> None:
        """Say which share of the whole the coming work is."""
        self._part = low, high

    @property
    def seconds_left(self) -> float:
        """The time until the limit."""
        return inf if self._limit is None else self._started + self._limit - perf_counter()

    def goes_on(self, done: float) -> bool:
        """Note the share of the part that is done, and return whether there is time left."""
        left, (low, high) = self.seconds_left, self._part
        share = low + done * (high - low) if self._limit is None else 1 - left / self._limit
        while self._on_step and self._told < min(share, 1) * self._jobs:
            self._told += 1
            self._on_step()
        return left > 0
