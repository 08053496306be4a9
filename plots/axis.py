"""A chart's time axis: its time unit, its ticks and their text.

Times are microseconds. The page finds new ticks at each zoom, so page/axis.js is a twin of
`time_axis`. It reads the tables here, and a test holds the two equal.
"""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from ..shop.basics.quantities import DAY, HOUR, MINUTE, SECOND
from ..shop.hours.spans import total
from ..shop.views.wall import Clock
from .folds import Folds

UNITS = {"d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000, "µs": 1}
STEPS = (
    *(factor * 10**power for power in range(6) for factor in (1, 2, 5)),
    *(count * unit for unit in (SECOND, MINUTE) for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 3, 6, 12)),
    *(factor * 10**power * DAY for power in range(8) for factor in (1, 2, 5)),
)
"""The distances that ticks may have."""
LEAST_UNITS = 4
"""A time unit is chosen only where the axis counts up to this many."""
_LEAST_GAP = 0.62
"""Two ticks are at least this share of the room for one apart."""
_MORE_TICKS_WITH_FOLDS = 1.6
"""Without this factor, a day that is folded at both ends could have no tick between them."""


class Axis(NamedTuple):
    """A time axis: its title, and the text at each tick's time."""

    title: str
    ticks: dict[int, str]


def unit_for(time: int) -> str:
    """Return the name of the time unit in which to count up to `time`."""
    return next((name for name, length in UNITS.items() if time >= LEAST_UNITS * length), "µs")


def time_axis(
    start: int, end: int, clock: Clock | None = None, most: int = 10, folds: Folds | None = None
) -> Axis:
    """Return the axis from `start` to `end`, with about `most` gaps between its ticks at most."""
    folds = folds or Folds()
    nights = folds.within(start, end)
    if total(nights) == end - start:  # Inside one fold, time runs evenly.
        folds, nights = Folds(), nights[:0]
    has_folds = len(nights) > 0
    length = float(folds.place(end) - folds.place(start))
    leeway = _MORE_TICKS_WITH_FOLDS if has_folds else 1
    step = next(step for step in STEPS if step * most * leeway >= length)
    edges = [start, *nights.ravel().tolist(), end]
    days = [(begin, to) for begin, to in zip(edges[::2], edges[1::2], strict=True) if begin < to]
    times = [time for day in days for time in _round_times(*day, step, clock)]
    if has_folds:
        # Each morning gets a tick before any other time does, at its first round minute.
        grain = min(step, MINUTE)
        mornings = [time for day in days for time in islice(_round_times(*day, grain, clock), 1)]
        times = mornings + times
    if has_folds or (clock and clock.period(start) != clock.period(end)):
        times = _apart(times, folds, _LEAST_GAP * length / most)
    if clock:
        texts = _clock_texts(clock, times, step, has_folds=has_folds)
        return Axis(_clock_title(clock, start, end), dict(zip(times, texts, strict=True)))
    name = unit_for(end)
    time_unit = UNITS[name]
    if time_unit > SECOND and any(time % (time_unit // 2) for time in (step, *times)):
        # Nobody reads 40.0125 d.
        return Axis("time", {time: _in_parts(time) for time in times})
    return Axis(f"time ({name})", {time: _in_unit(time, time_unit) for time in times})


def _round_times(start: int, end: int, step: int, clock: Clock | None) -> Iterator[int]:
    """Yield the times at which the clock shows a multiple of `step`, even if it is reset."""
    changes = [time for time in clock.changes if start < time <= end] if clock else []
    for first, after in pairwise([start, *changes, end + 1]):
        shown = clock.shows(first) if clock else first
        to_next_multiple = -shown % step
        yield from range(first + to_next_multiple, after, step)


def _apart(times: list[int], folds: Folds, gap: float) -> list[int]:
    """Return the times in order, without those that lie too near one that is listed before."""
    kept: dict[int, float] = {}
    for time, place in zip(times, folds.place(times).tolist(), strict=True):
        if all(abs(place - other) >= gap for other in kept.values()):
            kept[time] = place
    return sorted(kept)


def _clock_title(clock: Clock, start: int, end: int) -> str:
    offsets = clock.offsets[clock.period(start) : clock.period(end) + 1]
    text = ", then ".join(offsets) if len(offsets) < 3 else " or ".join(sorted(set(offsets)))
    return f"clock time ({text})" if text else "clock time"


def _clock_texts(clock: Clock, times: list[int], step: int, *, has_folds: bool) -> list[str]:
    """Return each tick's time of day, with the date or the offset wherever that changes."""
    texts: list[str] = []
    for before, time in zip([None, *times], times, strict=False):
        date, time_of_day = clock.read(time, step)
        if step >= DAY and not has_folds:
            texts.append(date)
        elif before is None or date != clock.read(before, step)[0]:
            weekday = f"{clock.weekday(time)} " if has_folds else ""
            texts.append(f"{weekday}{time_of_day}\n{date}")
        elif clock.period(before) != clock.period(time):
            texts.append(f"{time_of_day}\n{clock.offsets[clock.period(time)]}")
        else:
            texts.append(time_of_day)
    return texts


def _in_unit(time: int, time_unit: int) -> str:
    return f"{time / time_unit:,.6f}".rstrip("0").rstrip(".")


def _in_parts(time: int) -> str:
    """Return a time such as "40 d 18 min"."""
    parts = []
    for name in ("d", "h", "min"):
        count, time = divmod(time, UNITS[name])
        if count:
            parts.append(f"{count} {name}")
    if time:
        parts.append(f"{_in_unit(time, SECOND)} s")
    # On one line, four parts would reach the next tick.
    return f"{' '.join(parts[:2])}\n{' '.join(parts[2:])}".strip() or "0"
