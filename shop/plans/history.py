"""What a simulation of hidden wear met: the true wear, the readings, and the jobs made again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

TRIES = 3
"""A job that is spoiled this often is given up."""
GIVING_UP = 10
"""That costs this many times as much as making it alone, after an action."""


@dataclass(frozen=True, eq=False)
class History:
    """The hidden side of a simulated plan. Wear is in millionths.

    Arrays are [job, first or last pass]. A one-pass job has its only pass in both columns.

    Attributes:
        wear: The true wear as each pass starts.
        readings: What the sensor read as each pass ended, or None if there is no sensor.
        remakes: The list ends with a remake of each of these spoiled jobs.
    """

    wear: NDArray[np.int64]
    readings: NDArray[np.int64] | None
    remakes: tuple[int, ...]
