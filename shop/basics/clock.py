"""Clock times: what a plan's microseconds come to, given the date and time of its time 0.

Microseconds count the time that really passes. If the start has a zone, the clock on the wall skips
an hour in spring and shows one twice in autumn.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import TypeAlias, cast

from .dates import Written, parse_zone, read_moment
from .errors import InputError, log
from .quantities import DAY, duration, format_seconds, seconds

Start: TypeAlias = datetime | date | str
"""The date and time of a plan's time 0."""
Moment: TypeAlias = str | datetime | date | time | timedelta
"""A time from time 0, or on the clock."""

_FIRST_YEAR = 1901  # Spreadsheets count days wrongly before March 1900.
_MICROSECOND = timedelta(microseconds=1)
_NUMBER = re.compile(r"\d+(\.\d*)?")  # Even one such as 20270301 is seconds.
_LIKE_A_CLOCK = re.compile(r"([01]?\d|2[0-4])(?:[.,]([0-5]\d))?|([01]\d|2[0-3])([0-5]\d)")


def parse_start(start: Start, zone: tzinfo | str | None = None) -> datetime:
    """Return the date and time of text such as "2026-03-02 08:00" or "... 08:00 Europe/Berlin".

    A date alone is midnight. With a `zone`, such as a shop's, the result is on that zone's clock,
    and so is a start that names none.

    Raises:
        InputError: It is no date, could be misread, or is a time that the clocks skip or repeat.
    """
    zone = parse_zone(zone) if isinstance(zone, str) else zone
    try:
        written = as_written(start)
        if written is None or written.day is None:
            raise InputError  # The message is made below.
        if written.day.year < _FIRST_YEAR:
            raise InputError(f"it must be from {_FIRST_YEAR} on")
        moment = _placed(written, written.day, zone)
        moment = moment.astimezone(zone) if zone else moment
    except (InputError, OverflowError) as error:
        cause = f": {error}" if str(error) else ""
        advice = "" if ";" in cause else "; write it as 2026-03-02T08:00"
        raise InputError(
            f"the start {str(start)[:80]!r} is not a date and time{cause}{advice}"
        ) from None
    if written.doubt:
        log.warning("the start: %s", written.doubt)
    return moment


def format_start(start: datetime) -> str:
    """Return ISO 8601 text, followed by the zone's name if it has one. `parse_start` reads it."""
    name = getattr(start.tzinfo, "key", None)
    if not name:
        return start.isoformat()
    # The offset only tells a repeated hour from its twin. Laws change it, and the clock then holds.
    is_repeated = start.replace(fold=0).utcoffset() != start.replace(fold=1).utcoffset()
    shown = start if is_repeated else start.replace(tzinfo=None)
    return f"{shown.isoformat()} {name}"


def same_start(one: datetime, other: datetime) -> bool:
    """Return whether two starts are one moment. One without a zone is on the other's clock."""
    if one.tzinfo and other.tzinfo:
        return elapsed(one, other) == 0
    return one.replace(tzinfo=None) == other.replace(tzinfo=None)


def clock_time(start: datetime, microseconds: int) -> datetime:
    """Return the time that much after `start`. With a time zone, it follows summer time.

    Raises:
        InputError: It lies past the year 9999.
    """
    try:
        passed = timedelta(microseconds=int(microseconds))
        if start.tzinfo is None:
            return start + passed
        return (start.astimezone(UTC) + passed).astimezone(start.tzinfo)
    except (OverflowError, ValueError):
        raise InputError(f"from the start {start}, the plan runs past the year 9999") from None


def named(microseconds: int, start: datetime | None) -> str:
    """Return a time for a message: on the clock if there is a start, and else in seconds."""
    return str(clock_time(start, microseconds)) if start else f"{format_seconds(microseconds)} s"


def elapsed(start: datetime, then: datetime) -> int:
    """Return the microseconds from `start` to `then`, which may be negative.

    A time without a zone is on the start's clock, and is the first moment at which that clock shows
    it or a later one. So a shift's edge in a skipped or repeated hour has a meaning.

    Raises:
        InputError: `then` has a zone, and the start has none.
    """
    if then.tzinfo and not start.tzinfo:
        raise InputError(
            f"{then} has a zone or an offset from UTC, but the start has none; give the start one, "
            f"as in '{start:%Y-%m-%d %H:%M} Europe/Berlin'"
        )
    if start.tzinfo and not then.tzinfo:
        then = _first_showing(then, start.tzinfo)
    # Python subtracts two times of one zone as the wall shows them.
    shown = then.replace(tzinfo=None) - start.replace(tzinfo=None)
    shift = (then.utcoffset() or timedelta()) - (start.utcoffset() or timedelta())
    return (shown - shift) // _MICROSECOND


def since_start(
    moment: Moment, start: datetime | None, after: int = 0, *, day_end: bool = False
) -> int:
    """Return the microseconds from time 0 to a time such as "90", "30 min" or "2026-03-02 14:00".

    "14:00" or "Tue 14:00" is the first such from `after` microseconds on. A date, a weekday or a
    week alone is its beginning or, with `day_end`, its end.

    Raises:
        InputError: It is no time, or a clock time without a `start` or before it.
    """
    text = str(moment).strip()
    if duration(moment) is not None:
        return seconds(cast(timedelta, moment))
    written = None if _NUMBER.fullmatch(text) else as_written(moment)
    if written is None:
        has_marks_of_a_date = sum(text.count(mark) for mark in "-/.") > 1
        if isinstance(moment, str) and (":" in text or has_marks_of_a_date):
            with suppress(InputError):
                return seconds(text)
            raise InputError(f"{text[:80]!r} is not a time such as 14:00 or 2026-03-02T14:00")
        if start is not None:
            warn_of_bare_number(moment)
        return seconds(text)
    if start is None:
        raise InputError(f"{text!r} is a clock time, which needs --start; or write '1h 30min'")
    if written.doubt:
        log.warning("%s", written.doubt)
    if day_end:
        written = written.at_end()
    try:
        if written.day is None:
            return _next(written, start, after)
        passed = elapsed(start, _placed(written, written.day, start.tzinfo))
    except OverflowError as error:
        raise InputError(str(error)) from None
    if passed < 0:
        raise InputError(f"{text} is before the start, {start}")
    return passed


def warn_of_bare_number(moment: object) -> None:
    """Warn of text such as "10.30", which is seconds, where a time of day could be meant."""
    if not isinstance(moment, str):
        return
    text = moment.strip()
    if clock := like_a_clock(text):
        log.warning("%s is read as seconds; for the time of day, write %s", text, clock)


def like_a_clock(number: str) -> str | None:
    """Return "10:30" for "10.30" or "1030", or None for a number that no clock shows."""
    found = _LIKE_A_CLOCK.fullmatch(number)
    is_zero = not number.strip("0.,")
    if not found or is_zero:
        return None
    return f"{found[1] or found[3]}:{found[2] or found[4] or '00'}"


def as_written(moment: object, day_first: bool | None = None) -> Written | None:
    """Return what `read_moment` does, for text or for a date or time of any library."""
    if type(moment) is date:
        return Written(moment)
    if not isinstance(moment, datetime) or moment != moment:  # pandas' NaT is a datetime.
        return read_moment(str(moment), day_first)
    midnight = datetime.combine(moment.date(), time())
    shown = datetime.combine(moment.date(), moment.time()) - midnight
    if (offset := moment.utcoffset()) is None:
        return Written(moment.date(), time=shown)
    zone = moment.tzinfo
    name = getattr(zone, "zone", None) or getattr(zone, "_filename", None)
    if isinstance(name, str):
        with suppress(InputError):  # A zone of pytz or dateutil, which a plan's file cannot name.
            zone = parse_zone(name.rpartition("zoneinfo/")[2])
    return Written(moment.date(), None, shown, timezone(offset), zone)


def on_the_wall(written: Written, day: date, zone: tzinfo | None) -> list[datetime]:
    """Return each moment that a written time on `day` can be: one, but for a change of the clocks.

    Raises:
        InputError: Its offset from UTC is not that of its zone.
    """
    shown = written.on(day)
    zone = written.zone or written.offset or zone
    if not zone:
        return [shown]
    # Python calls the first showing of a time fold 0, and its repetition in autumn fold 1.
    first = shown.replace(tzinfo=zone, fold=0)
    second = shown.replace(tzinfo=zone, fold=1)
    candidates = [first] if first.utcoffset() == second.utcoffset() else [first, second]
    found = [moment for moment in candidates if _exists(moment)]
    if not shown.hour and not shown.minute and not found:  # In Chile that day begins at 01:00.
        found = [_first_showing(shown, zone)]
    elif written.offset and found:
        offset = written.offset.utcoffset(None)
        found = [moment for moment in found if moment.utcoffset() == offset]
        if not found:
            raise InputError(f"{zone} is not at {written.offset} on {shown:%Y-%m-%d at %H:%M}")
    return found


def _placed(written: Written, day: date, zone: tzinfo | None) -> datetime:
    """Return the one moment that a written time on `day` is, or raise an InputError."""
    found = on_the_wall(written, day, zone)
    if len(found) == 1 or (found and written.time in (None, timedelta(days=1))):
        return found[0]
    shown = written.on(day)
    zone = written.zone or zone
    if not found:
        raise InputError(
            f"the clocks of {zone} skip {shown:%H:%M on %Y-%m-%d}; give a time before or after that"
        )
    first, second = (f"'{moment.isoformat(timespec='minutes')} {zone}'" for moment in found)
    raise InputError(
        f"the clocks of {zone} show {shown:%H:%M} twice on {day}; write {first} or {second}"
    )


def _next(written: Written, start: datetime, after: int) -> int:
    """Return the first time from `after` on that has this time of day and weekday."""
    day = clock_time(start, after).date() - timedelta(days=2)  # Another zone may be a day behind.
    while True:
        day += timedelta(days=1)
        if written.weekday not in (None, day.weekday()):
            continue
        found = on_the_wall(written, day, start.tzinfo)
        times = [elapsed(start, moment) for moment in found]
        if not found:
            shown = written.on(day)
            if elapsed(start, shown) > after:
                _placed(written, day, start.tzinfo)  # It raises. A day later is not what is meant.
        elif written.time is None and times[0] <= after < times[0] + DAY:
            return max(times[0], 0)  # "Tue", on a Tuesday, is today.
        elif later := [passed for passed in times if passed >= after]:
            if len(later) > 1:
                log.warning(
                    "the clocks show %s twice, and the first is taken; for the second, write %s",
                    f"{found[0]:%H:%M}",
                    found[1].isoformat(timespec="minutes"),
                )
            return later[0]


def _exists(moment: datetime) -> bool:
    """Return whether the clocks of its zone ever show this time, and do not skip it."""
    if isinstance(moment.tzinfo, timezone):
        return True
    try:
        return moment.astimezone(UTC).astimezone(moment.tzinfo).time() == moment.time()
    except OverflowError:  # No clock changes on the calendar's first or last day.
        return True


def _first_showing(shown: datetime, zone: tzinfo) -> datetime:
    """Return the first moment at which the zone's clocks show that time or a later one."""
    moment = shown.replace(tzinfo=zone)
    if _exists(moment):
        return moment
    # The clocks skip it. Bisect for the moment at which they change.
    before, after = (moment.replace(fold=fold).astimezone(UTC) for fold in (1, 0))
    while after - before > _MICROSECOND:
        middle = before + (after - before) // 2
        if middle.astimezone(zone).replace(tzinfo=None) < shown:
            before = middle
        else:
            after = middle
    return after.astimezone(zone)
