"""Exact conversion between the seconds that people write and the microseconds that we store."""

from decimal import Decimal, InvalidOperation
from numbers import Integral

from .errors import InputError
from .limits import MAX_TIME

SECOND = 1_000_000


def seconds(value: int | float | str | Decimal) -> int:
    """Return `value` seconds as microseconds. A float counts as the decimal that it prints as.

    Raises:
        InputError: It is no number, negative, past the limit or finer than a microsecond.
    """
    try:
        exact = Decimal(str(value).strip())
    except InvalidOperation:
        raise InputError(f"{value!r} is not a number of seconds") from None
    if not exact.is_finite():
        raise InputError(f"{value} is not a finite number")
    if exact < 0:
        raise InputError(f"{value} is negative")
    if exact > MAX_TIME // SECOND:
        raise InputError(f"{value} is past the limit of {MAX_TIME // SECOND:,}")
    rounded = exact.quantize(Decimal("0.000001"))
    if rounded != exact:
        raise InputError(f"{value} has more than six decimals; times are whole microseconds")
    return int(rounded * SECOND)


def format_seconds(microseconds: int) -> str:
    """Return microseconds as exact decimal seconds, without trailing zeros or a unit."""
    whole, part = divmod(abs(int(microseconds)), SECOND)
    return "-" * int(microseconds < 0) + f"{whole}.{part:06d}".rstrip("0").rstrip(".")


def whole_number(value: object, what: str, low: int = 0, high: int = MAX_TIME) -> int:
    """Return `value` as an int from `low` to `high`, or raise an InputError that names `what`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise InputError(f"{what} must be from {low:,} to {high:,}, not {int(value):,}")
    return int(value)
