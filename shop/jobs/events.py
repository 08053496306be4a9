"""What befalls a running shop: a machine that is down, and a reading of wear or of a count."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from numbers import Integral, Real
from reprlib import repr as short
from typing import Any, NamedTuple

import numpy as np

from ..basics.clock import as_written, clock_time, elapsed, since_start
from ..basics.containers import in_order
from ..basics.dates import Written
from ..basics.errors import InputError, suggest
from ..basics.limits import MAX_CLOCK
from ..basics.quantities import DAY, format_duration, microseconds, whole_number
from ..parts.model import Shop

_ONE_DAY = timedelta(days=1)
_NEAR = timedelta(hours=6)
"""A time of day this close to now may be on the day before or after: in the last shift or next."""


class Down(NamedTuple):
    """Nothing runs on a machine from `start` to `end`, in microseconds: not even a setup.

    `machine` indexes ``shop.machines``. A `Problem` also takes a name or "all", and clock times.
    """

    machine: int
    start: int
    end: int


class Reading(NamedTuple):
    """The wear, or a service's count, is `value` at `time`.

    It covers the operations that started before `time`. An action or a service that has not ended
    by then still resets it. `service` indexes ``shop.services``, and None is the policy's wear.
    `value` is in millionths, or in microseconds for a service that counts time.
    """

    time: int
    service: int | None
    value: int


class ShiftedReading(Reading):
    """A reading of the wear that planning makes up, to give one life a limit of its own.

    Its value may be negative. No plan that leaves `solve` holds one.
    """

    __slots__ = ()


def instant(
    value: Any,
    start: datetime | None,
    what: str,
    after: int = 0,
    *,
    day_end: bool = False,
    signed: bool = False,
) -> int:
    """Return microseconds from time 0, for what `microseconds` takes or for a clock time.

    A date before the start is negative, as a number may be if `signed`. With `day_end`, a date
    alone is that day's end. A clock time without a date is the first such from `after` on.
    """
    if isinstance(value, np.timedelta64):
        value = value.astype("m8[us]").item()
    elif isinstance(value, np.datetime64):
        is_day = np.datetime_data(value.dtype)[0] == "D"
        value = value.item() if is_day else value.astype("M8[us]").item()
    elif isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        value = int(float(value))
    if isinstance(value, timedelta):
        value //= timedelta(microseconds=1)
    if signed and isinstance(value, Integral):
        return whole_number(value, f"{what} (in µs)", -MAX_CLOCK, MAX_CLOCK)
    try:
        is_shown = isinstance(value, str | date | time)
        passed = _on_the_clock(value, start, after, day_end=day_end) if is_shown else None
    except (InputError, OverflowError) as error:
        raise InputError(f"{what}: {error}") from None
    if passed is None:
        return microseconds(value, what)
    return whole_number(passed, f"{what} (in µs)", -MAX_CLOCK, MAX_CLOCK)


def day_meant(begin: Any, start: datetime | None, now: int, end: Any = None) -> int:
    """Return the midnight from which a clock time without a date counts, if it is said at `now`.

    A time of day is on that day, unless that is before time 0, or it is nearer on the day before or
    after, and within six hours. A weekday is the next such. Only what has an `end` may lie on an
    earlier day, and a weekday then does if that end is no earlier than yesterday.
    """
    first = None if start is None else undated(begin)
    if start is None or first is None:
        return 0
    # All of these are as the clock on the wall shows them.
    shown_now = clock_time(start, now).replace(tzinfo=None)
    time_0 = clock_time(start, 0).replace(tzinfo=None)
    today = datetime.combine(shown_now.date(), time())
    yesterday = today - _ONE_DAY
    time_of_day = first.time or timedelta()
    length = _length(first, undated(end))

    if first.weekday is not None:
        last_such_day = today - (today.weekday() - first.weekday) % 7 * _ONE_DAY
        begins = last_such_day + time_of_day
        is_recent = end is not None and begins >= time_0 and begins >= yesterday - length
        return elapsed(start, last_such_day if is_recent else today)

    def distance(midnight: datetime) -> timedelta:
        """Return how far now is from the event, if that begins on this day."""
        begins = midnight + time_of_day
        return max(begins - shown_now, shown_now - begins - length, timedelta())

    tomorrow = today + _ONE_DAY
    is_before_time_0 = today + time_of_day < time_0 and today + time_of_day + length <= time_0
    days = [tomorrow if is_before_time_0 else today]
    if distance(tomorrow) <= _NEAR:
        days.append(tomorrow)
    if end is not None and yesterday + time_of_day >= time_0 and distance(yesterday) <= _NEAR:
        days.append(yesterday)
    return elapsed(start, min(days, key=distance))


def _length(first: Written, last: Written | None) -> timedelta:
    """Return the time from one clock time without a date to the next such as `last`."""
    if last is None:
        return timedelta()
    length = (_ONE_DAY if last.time is None else last.time) - (first.time or timedelta())
    if first.weekday is None or last.weekday is None:
        return length % _ONE_DAY
    return (length + (last.weekday - first.weekday) * _ONE_DAY) % (7 * _ONE_DAY)


def undated(moment: Any) -> Written | None:
    """Return what a clock time without a date says, and None for anything else."""
    if not isinstance(moment, str | time):
        return None
    try:
        written = as_written(moment)
    except InputError:
        return None
    return written if written and written.day is None else None


def _on_the_clock(
    moment: str | date | time, start: datetime | None, after: int, *, day_end: bool
) -> int | None:
    """Return what `instant` does for a clock time, and None for anything else."""
    written = as_written(moment)
    if written is None:
        return None
    if start is None:
        raise InputError(f"{moment} is a clock time, so the problem needs a start")
    if written.day is None:
        return since_start(moment, start, after, day_end=day_end)
    shown = written.on(written.day)
    if day_end and written.time is None:
        shown += timedelta(days=written.days)
    passed = elapsed(start, shown.replace(tzinfo=written.offset or written.zone))
    if passed < 0:
        return passed
    # This warns of a doubtful date, and refuses an hour that the clocks skip or repeat.
    return since_start(moment, start, day_end=day_end)


def check_wear(shop: Shop, wear: object) -> int:
    """Return a starting wear in millionths, or raise an InputError if `shop` cannot have it."""
    millionths = whole_number(wear, "wear (in millionths)")
    if millionths and not shop.maintenance.wears:
        has = "idle lanes" if shop.maintenance.actions else "no maintenance"
        raise InputError(f"shop {shop.name!r} has no wear to start from: it has {has}")
    return millionths


def check_down(shop: Shop, down: object, start: datetime | None, now: int = 0) -> tuple[Down, ...]:
    """Return the stops by machine index and in microseconds, in order, or raise an InputError.

    A clock time without a date is on the day that is meant at `now`.
    """
    found: set[Down] = set()
    for machine, first, last in _triples(down, "down", "(machine, start, end)"):
        if isinstance(machine, str) and machine == "all" and "all" not in shop.machines:
            machines = list(range(len(shop.machines)))
        else:
            machines = [_index(machine, shop.machines, "machine")]
        begin, end = _down_times(first, last, start, now)
        found.update(Down(index, begin, end) for index in machines)
    return tuple(sorted(found, key=lambda stop: (stop.start, stop)))


def _down_times(first: Any, last: Any, start: datetime | None, now: int) -> tuple[int, int]:
    """Return when a stop begins and ends, from time 0 on, or raise an InputError."""
    begin = instant(first, start, "down: the start", day_meant(first, start, now, last))
    # The end is sought from half a day back: 10:40 to 10:00 is a slip, but 22:00 to 06:00 a night.
    end = instant(last, start, "down: the end", max(begin - DAY // 2, 0), day_end=True)
    if end > max(begin, 0):
        return max(begin, 0), end

    def shown(moment: int) -> object:
        return clock_time(start, moment) if start else format_duration(moment)

    when = f"it begins, at {shown(begin)}" if end <= begin else "time 0"
    advice = ""
    if undated(last):
        advice = "; if it ends on a later day, give that day's date or weekday"
    elif undated(first):
        advice = "; the last time is when it ends, and not how long it takes"
    raise InputError(f"the stop ends at {shown(end)}, not after {when}{advice}")


def check_readings(shop: Shop, readings: object, start: datetime | None) -> tuple[Reading, ...]:
    """Return the readings by time, or raise an InputError. Of two at once, the later holds."""
    names = [service.name for service in shop.services]
    found: dict[tuple[int, int | None], Reading] = {}
    for entry in _triples(readings, "readings", "(time, service or None, value)"):
        when, service, value = entry
        if isinstance(entry, ShiftedReading):
            found[when, service] = entry
            continue
        if service is None and not shop.maintenance.wears:
            advice = f"; name one of its services: {', '.join(names[:12])}" if names else ""
            raise InputError(f"a reading: shop {shop.name!r} has no wear{advice}")
        index = None if service is None else _index(service, names, "service")
        when = whole_number(instant(when, start, "a reading's time"), "its time", 0, MAX_CLOCK)
        if index is not None and shop.services[index].counts == "time":
            value = microseconds(value, f"the reading of {names[index]!r}")
        found[when, index] = Reading(when, index, whole_number(value, "a reading (in millionths)"))
    return tuple(sorted(found.values(), key=lambda reading: reading.time))


def _triples(entries: object, what: str, form: str) -> list[Any]:
    listed = in_order(entries, what)
    for entry in listed:
        if not isinstance(entry, tuple | list) or len(entry) != 3:
            raise InputError(f"{what} must be a list of {form}, but holds {short(entry)}")
    return listed


def _index(given: object, names: Iterable[str], what: str) -> int:
    """Return the index of a machine or service that is given by its name or its index."""
    known = list(names)
    if not known:
        raise InputError(f"unknown {what} {short(given)}: the shop has none")
    if not isinstance(given, str):
        return whole_number(given, f"a {what}'s index", 0, len(known) - 1)
    if given not in known:
        raise InputError(f"unknown {what} {short(given)}; {suggest(given[:60], known)}")
    return known.index(given)
