"""The time limit and the progress of a search."""

from collections.abc import Callable
from copy import copy
from math import inf
from time import perf_counter


class Budget:
    """The time that some work may take, and its share of the calls of `on_step`: one for each job.

    A *limit* is a time that the work should fill, and progress is then the share of it that has
    passed. A *cap* only cuts the work short: the work is what it would be without one, but stops
    when that time is used.

    Args:
        jobs: How often `on_step` is called in all.
        on_step: Shows progress.
        limit: Seconds, or None for no limit.
    """

    def __init__(
        self, jobs: int = 0, on_step: Callable[[], object] | None = None, limit: float | None = None
    ) -> None:
        self.limit = limit
        self._cap = inf
        self._started = perf_counter()
        self._share = 1.0  # of the whole work
        self._on_step = on_step
        self._calls = [0]  # The calls of `on_step` so far: a list, so that all parts share it.
        self._calls_before = 0.0  # those that belong to the work before this part
        self._own_calls = float(jobs)

    def capped(self, seconds: float) -> "Budget":
        """Return this budget with its share of a cap on the whole work. Its clock starts now."""
        if seconds == inf:
            return self
        capped = self.part(0, 1)
        capped._cap = seconds * self._share
        return capped

    def part(self, low: float, high: float) -> "Budget":
        """Return the budget for this work from share `low` to `high`. Its clock starts now."""
        share = high - low
        part = copy(self)
        part._started = perf_counter()
        part._share = share * self._share
        part._calls_before = self._calls_before + low * self._own_calls
        part._own_calls = share * self._own_calls
        if self.limit is not None:
            part.limit = share * self.limit
        if self._cap != inf:
            part._cap = share * self._cap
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
        if self.limit:
            done = 1 - left / self.limit
        calls_due = self._calls_before + min(done, 1) * self._own_calls
        while self._on_step and self._calls[0] + 0.5 < calls_due:
            self._calls[0] += 1
            self._on_step()
        return left > 0

    def finish(self) -> None:
        """Note that all the work is done."""
        self.limit = None
        self.goes_on(1)
