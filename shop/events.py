"""What befalls a running shop: a machine that is down, and a reading of wear or of a count."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from numbers import Integral, Real
from reprlib import repr as short
from typing import Any, NamedTuple

import numpy as np

from .clock import as_written, clock_time, elapsed, since_start
from .containers import in_order
from .errors import InputError, suggest
from .limits import MAX_CLOCK
from .model import Shop
from .units import format_duration, microseconds, whole_number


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
    value: Any, start: datetime | None, what: str, *, day_end: bool = False, signed: bool = False
) -> int:
    """Return microseconds from time 0, for what `microseconds` takes or for a clock time.

    A date before the start is negative, as a number may be if `signed`. With `day_end`, a date
    alone is that day's end.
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
        passed = _on_the_clock(value, start, day_end) if isinstance(value, str | date) else None
    except (InputError, OverflowError) as error:
        raise InputError(f"{what}: {error}") from None
    if passed is None:
        return microseconds(value, what)
    return whole_number(passed, f"{what} (in µs)", -MAX_CLOCK, MAX_CLOCK)


def _on_the_clock(moment: str | date, start: datetime | None, day_end: bool) -> int | None:
    if (written := as_written(moment)) is None:
        return None
    if start is None:
        raise InputError(f"{moment} is a clock time, so the problem needs a start")
    if written.day is None:
        return since_start(moment, start, day_end=day_end)
    time = timedelta(days=day_end) if written.time is None else written.time
    shown = datetime.combine(written.day, datetime.min.time()) + time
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


def check_down(shop: Shop, down: object, start: datetime | None) -> tuple[Down, ...]:
    """Return the stops by machine index and in microseconds, in order, or raise an InputError."""
    found: set[Down] = set()
    for machine, *times in _triples(down, "down", "(machine, start, end)"):
        is_all = isinstance(machine, str) and machine == "all" and "all" not in shop.machines
        machines = (
            range(len(shop.machines)) if is_all else [_index(machine, shop.machines, "machine")]
        )
        begin = instant(times[0], start, "down: the start")
        end = instant(times[1], start, "down: the end", day_end=True)
        if end <= begin or end <= 0:
            first, last = (
                clock_time(start, time) if start else format_duration(time) for time in (begin, end)
            )
            when = f"it begins, at {first}" if end <= begin else "time 0"
            raise InputError(f"down: the stop ends at {last}, not after {when}")
        found.update(Down(index, max(begin, 0), end) for index in machines)
    return tuple(sorted(found, key=lambda stop: (stop.start, stop)))


def check_readings(shop: Shop, readings: object, start: datetime | None) -> tuple[Reading, ...]:
    """Return the readings by time, or raise an InputError. Of two at once, the later holds."""
    names, found = [service.name for service in shop.services], {}
    for time, service, value in _triples(readings, "readings", "(time, service or None, value)"):
        if service is None and not shop.maintenance.wears:
            advice = f"; name one of its services: {', '.join(names[:12])}" * bool(names)
            raise InputError(f"a reading: shop {shop.name!r} has no wear{advice}")
        index = None if service is None else _index(service, names, "service")
        time = whole_number(instant(time, start, "a reading's time"), "its time", 0, MAX_CLOCK)
        found[time, index] = Reading(time, index, whole_number(value, "a reading (in millionths)"))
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
