"""A chart's time axis: its unit, its ticks and their text.

Times are microseconds. The page finds new ticks at each zoom, so page/axis.js is a twin of
`time_axis`. It reads the tables here, and a test holds the two equal.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..shop.clock import clock_time
from ..shop.units import DAY, HOUR, MINUTE, SECOND

UNITS = {"d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000, "µs": 1}
STEPS = (
    *(factor * 10**power for power in range(6) for factor in (1, 2, 5)),
    *(count * unit for unit in (SECOND, MINUTE) for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 3, 6, 12)),
    *(factor * 10**power * DAY for power in range(8) for factor in (1, 2, 5)),
)
"""The distances that ticks may have."""
LEAST_UNITS = 4
"""A unit is chosen only where the axis counts up to this many."""


class Axis(NamedTuple):
    """A time axis: its title, and the text at each tick's time."""

    title: str
    ticks: dict[int, str]


class Clock(NamedTuple):
    """The wall clock at a plan's time 0.

    Attributes:
        zero: Microseconds since 1970 on that clock.
        title: The axis's title, with the clock's offset from UTC if that is known.
    """

    zero: int
    title: str

    @classmethod
    def at(cls, start: datetime, time: int = 0) -> "Clock":
        """Return the clock that runs from `start`, with its offset from UTC at `time`."""
        then = clock_time(start, time)
        since = (then.replace(tzinfo=None) - datetime(1970, 1, 1)) // timedelta(microseconds=1)
        offset = f"{then:%z}"
        return cls(since - time, "clock time" + f" (UTC{offset[:3]}:{offset[3:5]})" * bool(offset))

    def read(self, time: int, step: int) -> tuple[str, str]:
        """Return the date and the time of day, as finely as times that are `step` apart need."""
        date, hours = str(np.datetime64(self.zero + time, "us")).split("T")
        return date, hours[: 5 if step >= MINUTE else 8 if step >= SECOND else 9 + _decimals(step)]


def unit_for(time: int) -> str:
    """Return the unit in which to count up to `time`."""
    return next((name for name, unit in UNITS.items() if time >= LEAST_UNITS * unit), "µs")


def time_axis(start: int, end: int, clock: Clock | None = None, most: int = 10) -> Axis:
    """Return the axis from `start` to `end`, with no more than `most` gaps between its ticks."""
    step = next(step for step in STEPS if step * most >= end - start)
    times = range(start + (-start - (clock.zero if clock else 0)) % step, end + 1, step)
    if clock:
        return Axis(clock.title, dict(zip(times, _clock_texts(clock, times), strict=True)))
    name = unit_for(end)
    unit = UNITS[name]
    if unit > SECOND and step % (unit // 2):
        # Nobody reads 40.0125 d.
        return Axis("time", {time: _in_parts(time) for time in times})
    return Axis(f"time ({name})", {time: _in_unit(time, unit) for time in times})


def _clock_texts(clock: Clock, times: range) -> list[str]:
    """Return each tick's time of day, with the date wherever that changes."""
    texts, last = [], None
    for date, hours in (clock.read(time, times.step) for time in times):
        texts.append(date if times.step >= DAY else hours + f"\n{date}" * (date != last))
        last = date
    return texts


def _decimals(step: int) -> int:
    return 7 - len(str(step))


def _in_unit(time: int, unit: int) -> str:
    return f"{time / unit:,.6f}".rstrip("0").rstrip(".")


def _in_parts(time: int) -> str:
    parts = []
    for name in ("d", "h", "min"):
        count, time = divmod(time, UNITS[name])
        parts += [f"{count} {name}"] * bool(count)
    parts += [f"{_in_unit(time, SECOND)} s"] * bool(time)
    # On one line, four parts would reach the next tick.
    return f"{' '.join(parts[:2])}\n{' '.join(parts[2:])}".strip() or "0"
