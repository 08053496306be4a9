"""What befalls a running shop: a machine that is down, and a reading of wear or of a count."""

from collections.abc import Iterable
from contextlib import suppress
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

_NEAR = timedelta(hours=6)  # to now: the shift before it, or after it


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
        passed = _on_the_clock(value, start, after, day_end) if is_shown else None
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
    if start is None or (first := undated(begin)) is None:
        return 0
    shown, zero = (clock_time(start, each).replace(tzinfo=None) for each in (now, 0))
    today, day = datetime.combine(shown.date(), time()), timedelta(days=1)
    offset, length = first.time or timedelta(), timedelta()
    if (last := undated(end)) is not None:
        length = (day if last.time is None else last.time) - offset
        if first.weekday is None or last.weekday is None:
            length %= day
        else:
            length = (length + (last.weekday - first.weekday) * day) % (7 * day)

    def distance(midnight: datetime) -> timedelta:
        return max(midnight + offset - shown, shown - midnight - offset - length, timedelta())

    if first.weekday is not None:
        meant = today - (today.weekday() - first.weekday) % 7 * day
        is_recent = end is not None and zero <= meant + offset >= today - day - length
        meant = meant if is_recent else today
    else:
        meant = today + day * (today + offset < zero and today + offset + length <= zero)
        others = [today + day] + [today - day] * (end is not None and today - day + offset >= zero)
        meant = min([meant, *(each for each in others if distance(each) <= _NEAR)], key=distance)
    return elapsed(start, meant)


def undated(moment: Any) -> Written | None:
    """Return what a clock time without a date says, and None for anything else."""
    with suppress(InputError):
        if isinstance(moment, str | time) and (written := as_written(moment)) and not written.day:
            return written
    return None


def _on_the_clock(
    moment: str | date | time, start: datetime | None, after: int, day_end: bool
) -> int | None:
    if (written := as_written(moment)) is None:
        return None
    if start is None:
        raise InputError(f"{moment} is a clock time, so the problem needs a start")
    if written.day is None:
        return since_start(moment, start, after, day_end=day_end)
    of_day = timedelta(days=written.days * day_end) if written.time is None else written.time
    shown = datetime.combine(written.day, time()) + of_day
    passed = elapsed(start, shown.replace(tzinfo=written.offset or written.zone))
    # It warns of a doubtful date, and refuses an hour that the clocks skip or repeat.
    return passed if passed < 0 else since_start(moment, start, day_end=day_end)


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
    for machine, *times in _triples(down, "down", "(machine, start, end)"):
        is_all = isinstance(machine, str) and machine == "all" and "all" not in shop.machines
        machines = (
            range(len(shop.machines)) if is_all else [_index(machine, shop.machines, "machine")]
        )
        begin = instant(
            times[0], start, "down: the start", day_meant(times[0], start, now, times[1])
        )
        # 10:40 to 10:00 is a slip, where 22:00 to 06:00 is a night.
        end = instant(times[1], start, "down: the end", max(begin - DAY // 2, 0), day_end=True)
        if end <= begin or end <= 0:
            first, last = (
                clock_time(start, each) if start else format_duration(each) for each in (begin, end)
            )
            when = f"it begins, at {first}" if end <= begin else "time 0"
            advice = ""
            if undated(times[1]):
                advice = "; if it ends on a later day, give that day's date or weekday"
            elif undated(times[0]):
                advice = "; the last time is when it ends, and not how long it takes"
            raise InputError(f"the stop ends at {last}, not after {when}{advice}")
        found.update(Down(index, max(begin, 0), end) for index in machines)
    return tuple(sorted(found, key=lambda stop: (stop.start, stop)))


def check_readings(shop: Shop, readings: object, start: datetime | None) -> tuple[Reading, ...]:
    """Return the readings by time, or raise an InputError. Of two at once, the later holds."""
    names, found = [service.name for service in shop.services], {}
    for when, service, value in _triples(readings, "readings", "(time, service or None, value)"):
        if service is None and not shop.maintenance.wears:
            advice = f"; name one of its services: {', '.join(names[:12])}" * bool(names)
            raise InputError(f"a reading: shop {shop.name!r} has no wear{advice}")
        index = None if service is None else _index(service, names, "service")
        when = whole_number(instant(when, start, "a reading's time"), "its time", 0, MAX_CLOCK)
        if index is not None and shop.services[index].counts == "time":
            value = microseconds(value, f"the reading of {names[index]!r}")
        found[when, index] = Reading(when, index, whole_number(value, "a reading (in millionths)"))
    return tuple(sorted(found.values(), key=lambda reading: reading.time))


def _triples(entries: object, what: str, form: str) -> list[Any]:
    for entry in (listed := in_order(entries, what)):
        if not isinstance(entry, tuple | list) or len(entry) != 3:
            raise InputError(f"{what} must be a list of {form}, but holds {short(entry)}")
    return listed


def _index(given: object, names: Iterable[str], what: str) -> int:
    if not (known := list(names)):
        raise InputError(f"unknown {what} {short(given)}: the shop has none")
    if not isinstance(given, str):
        return whole_number(given, f"a {what}'s index", 0, len(known) - 1)
    if given not in known:
        raise InputError(f"unknown {what} {short(given)}; {suggest(given[:60], known)}")
    return known.index(given)
