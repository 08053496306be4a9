"""What a plan for the floor keeps of its sensor: the readings, and the limits that they gave.

A *life* runs from one action to the next. Without readings, each life may run up to the safe wear
of the plan's risk. Readings give one life a *limit* of its own. Times are microseconds, and wear is
in millionths.
"""

from dataclasses import dataclass
from typing import NamedTuple


class SensorReading(NamedTuple):
    """The sensor showed `reading` at `time`, after the passes that had ended by then.

    The reading is in the unit of the shop's curve. Without a curve it is a wear as a shop file
    writes it, and so not in millionths.
    """

    time: int
    reading: float


class LifeLimit(NamedTuple):
    """From `time` on, each pass starts below the nominal wear `limit`.

    That holds until the next limit, the end of the next action, or a later reading of the nominal
    wear.
    """

    time: int
    limit: int


class WearEstimate(NamedTuple):
    """What the readings say about the current life, at the plan's "now".

    Attributes:
        nominal: The nominal wear.
        wear, spread: The estimate of the true wear, and its standard deviation.
        limit: The life's limit.
        chance: The chance that the true wear is at the threshold by that limit.
    """

    nominal: int
    wear: int
    spread: int
    limit: int
    chance: float


@dataclass(frozen=True)
class Sensing:
    """The sensor's part of a plan.

    Attributes:
        readings: Those of the life that runs at the plan's "now", in order of time.
        limits: All that have held, in order of time. The checker needs those of past lives too.
        estimate: What the readings say, or None if there are none.
    """

    readings: tuple[SensorReading, ...] = ()
    limits: tuple[LifeLimit, ...] = ()
    estimate: WearEstimate | None = None
