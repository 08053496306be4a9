"""A chart's time axis: its unit, its ticks and their text.

Times are microseconds. The page finds new ticks at each zoom, so page/axis.js is a twin of
`time_axis`. It reads the tables here, and a test holds the two equal.
"""

from typing import NamedTuple

from ..shop.basics.quantities import DAY, HOUR, MINUTE, SECOND
from ..shop.hours.spans import total
from ..shop.views.wall import Clock
from .folds import Folds

__all__ = ["LEAST_UNITS", "STEPS", "UNITS", "Axis", "Clock", "time_axis", "unit_for"]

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
_LEAST_GAP = 0.62  # of the room that a tick is meant to have


class Axis(NamedTuple):
    """A time axis: its title, and the text at each tick's time."""

    title: str
    ticks: dict[int, str]


def unit_for(time: int) -> str:
    """Return the unit in which to count up to `time`."""
    return next((name for name, unit in UNITS.items() if time >= LEAST_UNITS * unit), "µs")


def time_axis(
    start: int, end: int, clock: Clock | None = None, most: int = 10, folds: Folds | None = None
) -> Axis:
    """Return the axis from `start` to `end`, with about `most` gaps between its ticks at most."""
    folds = folds or Folds()
    nights = folds.within(start, end)
    if total(nights) == end - start:  # Inside one fold, time runs evenly.
        folds, nights = Folds(), nights[:0]
    length = float(folds.place(end) - folds.place(start))
    # A day that is folded at both ends would else have no tick between them.
    step = next(step for step in STEPS if step * most * (1.6 if len(nights) else 1) >= length)
    edges = [start, *nights.ravel().tolist(), end]
    days = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]
    times = [time for day in days for time in _round_times(*day, step, clock)]
    if len(nights) or (clock and clock.period(start) != clock.period(end)):
        # Each morning gets a tick before any other time does, at its first round minute.
        grain = min(step, MINUTE)
        mornings = [t for day in days for t in _round_times(*day, grain, clock, True)]
        times = _apart(mornings * bool(len(nights)) + times, folds, _LEAST_GAP * length / most)
    if clock:
        texts = _clock_texts(clock, times, step, has_folds=len(nights) > 0)
        return Axis(_clock_title(clock, start, end), dict(zip(times, texts, strict=True)))
    name = unit_for(end)
    unit = UNITS[name]
    if unit > SECOND and (step % (unit // 2) or any(time % (unit // 2) for time in times)):
        # Nobody reads 40.0125 d.
        return Axis("time", {time: _in_parts(time) for time in times})
    return Axis(f"time ({name})", {time: _in_unit(time, unit) for time in times})


def _round_times(
    start: int, end: int, step: int, clock: Clock | None, only_first: bool = False
) -> list[int]:
    """Return the times at which the clock shows a multiple of `step`, whenever it is reset."""
    changes = [time for time in clock.changes if start < time <= end] if clock else []
    times: list[int] = []
    for first, after in zip([start, *changes], [*changes, end + 1], strict=True):
        shown = clock.shows(first) if clock else first
        times += range(first + -shown % step, after, step)[: 1 if only_first else None]
    return times[: 1 if only_first else None]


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
    return "clock time" + f" ({text})" * bool(text)


def _clock_texts(clock: Clock, times: list[int], step: int, has_folds: bool) -> list[str]:
    """Return each tick's time of day, with the date or the offset wherever that changes."""
    texts: list[str] = []
    for before, time in zip([None, *times], times, strict=False):
        date, hours = clock.read(time, step)
        if step >= DAY and not has_folds:
            texts.append(date)
        elif before is None or date != clock.read(before, step)[0]:
            texts.append(f"{clock.weekday(time)} " * has_folds + f"{hours}\n{date}")
        else:
            is_reset = clock.period(before) != clock.period(time)
            texts.append(hours + f"\n{clock.offsets[clock.period(time)]}" * is_reset)
    return texts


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
