"""Exact conversion between the times that people write and the microseconds that we store."""

import re
from contextlib import suppress
from datetime import timedelta
from decimal import Context, Decimal, InvalidOperation, Overflow
from math import inf
from numbers import Integral
from reprlib import repr as short
from typing import Any, TypeAlias

from .errors import InputError, suggest
from .limits import MAX_CLOCK, MAX_TIME

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
Time: TypeAlias = int | timedelta | str
"""Microseconds, or a time with a unit such as "30 min"."""

_SPELLINGS = {
    1: "us μs microsecond microseconds",
    1_000: "ms msec millisecond milliseconds",
    SECOND: "s sec secs second seconds",
    MINUTE: "min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
}
UNITS = {word: size for size, words in _SPELLINGS.items() for word in words.split()}
"""The microseconds in each unit, by its case-folded name."""
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_PART = re.compile(rf"\s*({_NUMBER})\s*([^\W\d_]+)\.?\s*")
# With three digits after it, a comma could mark thousands.
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(\d+),(\d\d?|\d{4,})(?![\d,.])")
_PRINTED_TIMEDELTA = re.compile(r"(\d+) days?,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_FLOAT_DIGITS = 15
_LONGEST_TEXT = 200
# Our own, because a program may have narrowed the thread's.
_EXACT = Context(prec=4 * _LONGEST_TEXT, traps=[InvalidOperation, Overflow])


def seconds(value: int | float | str | Decimal | timedelta, *, limit: int = MAX_CLOCK) -> int:
    """Return a time as microseconds, exactly. A bare number is seconds.

    Text may carry units: "250 ms", "45 s", "2.5 min", "1.5 h", "2 d" or "1 h 30 min". A float
    counts as the decimal that it prints as. Only one of 15 digits or more, such as 1 / 3, is
    rounded.

    Raises:
        InputError: It is no time, negative, past `limit` microseconds or finer than one.
    """
    length = duration(value)
    parts = _parts(value) if length is None else [(Decimal(length), 1)]
    return _millionths(value, parts, limit, " s", "is finer than a microsecond: six decimals")


def rounded_seconds(text: str) -> int:
    """Return what `seconds` does, but to the nearest microsecond: formulas leave any decimals."""
    return _millionths(text, _parts(text), MAX_CLOCK, " s", None)


def duration(value: Any) -> int | None:
    """Return the microseconds in a timedelta of Python, pandas or NumPy, or None for other things.

    Raises:
        InputError: It is NumPy's "not a time", or counts months, years or no unit at all.
    """
    if isinstance(value, timedelta):
        return value // timedelta(microseconds=1)
    if type(value).__name__ != "timedelta64":
        return None
    has_fixed_unit = str(value.dtype).endswith(("s]", "m]", "h]", "D]", "W]"))
    is_not_a_time = value != value  # As NaN does, NaT differs from itself.
    if not has_fixed_unit or is_not_a_time:
        raise InputError(f"{value} is no fixed length of time")
    return int(value.astype("m8[us]").astype("i8"))


def microseconds(time: Time, what: str) -> int:
    """Return a time from time 0 as the library takes it, or raise an InputError that names `what`.

    A number is microseconds. Text must have a unit, since in a file a bare number is seconds.
    """
    try:
        if (length := duration(time)) is not None:
            time = length
        elif isinstance(time, str) and not re.fullmatch(_NUMBER, _pointed(time).strip().casefold()):
            time = seconds(time)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    return whole_number(time, f"{what} (in µs)", 0, MAX_CLOCK)


def amount(value: int | float | str | Decimal) -> int:
    """Return an amount of wear as millionths, exactly. Wear is no time, so it takes no unit.

    Raises:
        InputError: It is no number, negative, past the limit or has more than six decimals.
    """
    number = _decimal(value, "a plain number; wear has no unit")
    return _millionths(value, [(number, SECOND)], MAX_TIME, "", "has more than six decimals")


def _parts(value: object) -> list[tuple[Decimal, int]]:
    """Return each number in a time, with the microseconds in its unit."""
    text = _pointed(value).casefold()
    if printed := _PRINTED_TIMEDELTA.fullmatch(text.strip()):
        text = "{} d {} h {} min {} s".format(*printed.groups())
    found = _PART.findall(text) if len(text) <= _LONGEST_TEXT else []
    if not found or _PART.sub("", text) or re.fullmatch(_NUMBER, text.strip()):
        return [(_decimal(value, "a number of seconds, nor a time such as '2.5 min'"), SECOND)]
    for _, unit in found:
        if unit not in UNITS:
            hint = "write min" if unit == "m" else suggest(unit, ("ms", "s", "min", "h", "d"))
            raise InputError(f"{value!r} has the unknown unit {unit!r}; {hint}")
    sizes = [UNITS[unit] for _, unit in found]
    if sizes != sorted(set(sizes), reverse=True):
        raise InputError(f"{value!r} must have each unit once, from the largest")
    return [(_decimal(number, "a number"), UNITS[unit]) for number, unit in found]


def _pointed(value: object) -> str:
    """Return a value as text, with a point for each comma that can only mark decimals."""
    return _DECIMAL_COMMA.sub(r"\1.\2", str(value))


def _decimal(value: object, what: str) -> Decimal:
    text = _pointed(value).strip()
    if len(text) <= _LONGEST_TEXT:
        with suppress(InvalidOperation):
            return Decimal(text, _EXACT)
    raise InputError(f"{short(value)} is not {what}")


def _millionths(
    value: object, parts: list[tuple[Decimal, int]], limit: int, unit: str, too_fine: str | None
) -> int:
    """Return the sum of each part's number times its size, or raise an InputError.

    Args:
        value: What was written, for messages.
        unit: What follows the limit in a message.
        too_fine: The message for a number that is no whole millionth. With None it is rounded.
    """
    total = 0
    for number, size in parts:
        if not number.is_finite():
            raise InputError(f"{value} is not a finite number")
        if number < 0:
            raise InputError(f"{value} is negative")
        exact = _EXACT.multiply(min(number, Decimal(limit + 1)), size)
        has_float_noise = exact >= 1 and len(number.as_tuple().digits) >= _FLOAT_DIGITS
        is_rounded = too_fine is None or has_float_noise
        if is_rounded:
            exact = exact.to_integral_value(context=_EXACT)
        total += int(exact)
        if total > limit:
            raise InputError(f"{value} is past the limit of {limit // SECOND:,}{unit}")
        has_vanished = number != 0 and exact == 0  # It is too small even for a Decimal.
        if not is_rounded and (exact != int(exact) or has_vanished):
            raise InputError(f"{value} {too_fine}")
    return total


def format_seconds(microseconds: int) -> str:
    """Return microseconds as exact decimal seconds, without trailing zeros or a unit."""
    whole, part = divmod(abs(int(microseconds)), SECOND)
    sign = "-" if microseconds < 0 else ""
    return sign + f"{whole}.{part:06d}".rstrip("0").rstrip(".")


def format_duration(microseconds: int) -> str:
    """Return a time as people say it: "12.5 s", "4 min 10 s", "3 h 5 min" or "50 d 8 h".

    From a minute up it is rounded to its two largest units. `seconds` reads the result.
    """
    time = abs(int(microseconds))
    sign = "-" if microseconds < 0 else ""
    if time < MINUTE:
        return f"{sign}{format_seconds(round(time, -3) if time >= SECOND else time)} s"
    for large, small, too_many in (("min", "s", 60), ("h", "min", 24), ("d", "h", inf)):
        size = UNITS[small]
        whole, part = divmod((time + size // 2) // size, UNITS[large] // size)
        if whole < too_many:
            break
    text = f"{sign}{whole} {large}"
    return f"{text} {part} {small}" if part else text


def whole_number(value: object, what: str, low: int = 0, high: int = MAX_TIME) -> int:
    """Return `value` as an int from `low` to `high`, or raise an InputError that names `what`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise InputError(f"{what} must be from {low:,} to {high:,}, not {int(value):,}")
    return int(value)
