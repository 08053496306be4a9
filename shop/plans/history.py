"""What a simulation of hidden wear met: the true wear, the readings, and the jobs made again."""

from dataclasses import dataclass

from ..basics.arrays import Ints

TRIES = 3
"""A job that is spoiled this often is given up."""
GIVING_UP = 10
"""Giving a job up costs this many times the time of one action and of making the job alone."""


@dataclass(frozen=True, eq=False)
class History:
    """The hidden side of a simulated plan. Wear is in millionths.

    Arrays are [job, first or last pass]. A one-pass job has its only pass in both columns.

    Attributes:
        wear: The true wear as each pass starts.
        readings: What the sensor read as each pass ended, in millionths of its own unit, or None
            if there is no sensor.
        remakes: The list ends with a remake of each of these spoiled jobs.
    """

    wear: Ints
    readings: Ints | None
    remakes: tuple[int, ...]
