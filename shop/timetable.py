"""What a plan's table and summary read of it. `Plan` offers both, so they cannot import it."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .metrics import Metrics
from .problem import Problem


class Timetable(Protocol):
    """A `Plan`, whose docstring describes these."""

    @property
    def problem(self) -> Problem: ...
    @property
    def starts(self) -> NDArray[np.int64]: ...
    @property
    def ends(self) -> NDArray[np.int64]: ...
    @property
    def maintenance(self) -> Sequence[tuple[int, int, int]]: ...
    @property
    def metrics(self) -> Metrics: ...
    @property
    def mode(self) -> str: ...
    @property
    def order(self) -> str | None: ...
    @property
    def own_rules(self) -> bool: ...
    @property
    def now(self) -> int: ...
