"""The time limit and the progress of a search."""

from collections.abc import Callable
from copy import copy
from math import inf
from time import perf_counter


class Budget:
    """The time that some work may take, and its share of the calls of `on_step`: one for each job.

    Under a time limit, progress is the share of the time that has passed. A *cap* is no limit:
    the work is what it would be without one, but stops when that time is used.
    """

    def __init__(
        self, jobs: int = 0, on_step: Callable[[], object] | None = None, limit: float | None = None
    ) -> None:
        self._on_step, self._told = on_step, [0]  # Its parts share the count.
        self.limit, self._started = limit, perf_counter()
        self._first, self._jobs = 0.0, float(jobs)
        self._share, self._cap = 1.0, inf

    def capped(self, seconds: float) -> "Budget":
        """Return this budget with its share of a cap on the whole work. Its clock starts now."""
        if seconds == inf:
            return self
        capped = self.part(0, 1)
        capped._cap = seconds * self._share
        return capped

    def part(self, low: float, high: float) -> "Budget":
        """Return the budget for one share of this work. Its clock starts now."""
        part = copy(self)
        part._first, part._jobs = self._first + low * self._jobs, (high - low) * self._jobs
        part.limit, part._started = self.limit and (high - low) * self.limit, perf_counter()
        part._share = (high - low) * self._share
        if self._cap != inf:
            part._cap = (high - low) * self._cap
        return part

    def span(self, low: float, high: float) -> "Budget":
        """Return the budget for one share of the progress, which may take all the time."""
        return self.part(low, high) if self.limit is None else self

    @property
    def seconds_left(self) -> float:
        """The time until the limit, or the cap."""
        allowed = self._cap if self.limit is None else self.limit
        return inf if allowed == inf else self._started + allowed - perf_counter()

    def goes_on(self, done: float) -> bool:
        """Note the share of the work that is done, and return whether there is time left."""
        left = self.seconds_left
        share = min(1 - left / self.limit if self.limit else done, 1)
        while self._on_step and self._told[0] + 0.5 < self._first + share * self._jobs:
            self._told[0] += 1
            self._on_step()
        return left > 0

    def finish(self) -> None:
        """Note that all the work is done."""
        self.limit = None
        self.goes_on(1)
