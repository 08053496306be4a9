"""The value of one cell of a job list, however a person or a spreadsheet wrote it."""

import re
import unicodedata
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real

from ..errors import InputError, suggest
from ..limits import MAX_JOBS
from ..model import Shop
from ..units import SECOND, UNITS, format_seconds, seconds

SEPARATORS = ",;\t|"

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
# How spreadsheets and people mark a cell as text: ="3", '3, '3' and curly quotes.
_MARKED = re.compile(r"""="(.*)"|'(.*?)'?|["“„‘](.*)["”“’]""")
_NUMBER = re.compile(r"\+?\d{1,20}(\.\d{0,20})?([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,.'’_])\d{3}(\1\d{3}){0,5}", re.ASCII)
_FIGURES = re.compile(r"(\d+(?:[ ,.'’_]\d+)*)(.*)", re.ASCII)
_WITH_THOUSANDS = re.compile(r"([1-9]\d{0,2}([ ,.'’_])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)?")
_PANDAS_TIME = re.compile(r"(\d+) days?,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_CLOCK = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\d-[A-Za-z]{3}")
_RULE = re.compile(r"[-=:+| ]{3,}|```\w*")
COMMENT = re.compile(r"#($|[ #a-z])")  # Neither "#3" nor a spreadsheet's "#N/A".


class UnknownTypeError(InputError):
    """A cell names no type of the shop, so the shop may be the wrong one."""


class Number(str):
    """A cell that was stored as a number, so that its point can only be a decimal point.

    Attributes:
        unit: The word that a spreadsheet shows after it, or None.
        is_rounded: Whether a spreadsheet shows it as a whole number, which it is not.
    """

    unit: str | None = None
    is_rounded = False


def as_cell(value: object) -> str:
    """Return a value of a workbook or DataFrame as the text of a cell. A missing one is ""."""
    if isinstance(value, str):
        return str(value)
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, timedelta):
        return f"{format_seconds(value // timedelta(microseconds=1))} s"
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return str(value)
    # Spreadsheets keep 15 digits. Beyond them a formula leaves noise, as in 29.999999999999996.
    return Number(value if isinstance(value, Integral) else f"{float(value):.15g}")


def is_filler(cells: list[str], type_column: int = 0) -> bool:
    """Return whether a row is empty, a ruled line or a comment."""
    text = tidy("".join(cells))
    if not text.strip(SEPARATORS + " ") or _RULE.fullmatch(text):
        return True
    # With a type beside it, "# 12" in a first column is a job's name.
    has_type = type_column > 0 and any(map(tidy, cells[type_column : type_column + 1]))
    first = next(filter(None, map(tidy, cells[: type_column + 1])), "")
    return bool(COMMENT.match(first)) and (not has_type or first == tidy(cells[type_column]))


def tidy(cell: str) -> str:
    """Return a cell without its padding, invisible characters and marks for text."""
    text = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).strip()
    if marked := _MARKED.fullmatch(text):
        text = "".join(filter(None, marked.groups())).strip()
    return text


def folded(cell: str) -> str:
    """Return a cell as it is compared with names: tidy, in one case and with single spaces."""
    return " ".join(tidy(cell).casefold().split())


class TypeNames:
    """Finds the type that a cell names."""

    def __init__(self, shop: Shop) -> None:
        self.exact, self.shop = shop.type_index, shop.name
        self.alike: dict[str | int, list[int]] = {}
        for name, index in shop.type_index.items():
            self.alike.setdefault(_key(name), []).append(index)
        # A number is an index only where it cannot be mistaken for a name.
        if not any(isinstance(key, int) for key in self.alike):
            self.alike |= {index: [index] for index in range(len(shop.types))}

    def find(self, cell: str) -> int:
        """Return the type's index, or raise an InputError."""
        for text in (cell, cell.strip()):
            if text in self.exact:
                return self.exact[text]
        if not (text := tidy(cell)):
            raise InputError("the type is empty")
        if len(found := self.alike.get(_key(cell), [])) == 1:
            return found[0]
        problem = "could be more than one type" if found else "is not a type"
        hint = suggest(text[:60], self.exact)
        raise UnknownTypeError(f"{text[:60]!r} {problem} of shop {self.shop!r}; {hint}")


def parse_count(cell: str, separator: str) -> int:
    """Return how many jobs a cell asks for.

    Raises:
        InputError: It is empty or no whole number, or could be two different ones.
    """
    if not (text := tidy(cell)):
        raise InputError("the count is empty; write 1 for a single job")
    digits = text
    if not isinstance(cell, Number) and (grouped := _GROUPED.fullmatch(text)):
        # A file that is split by commas does not use them for decimals.
        if not grouped[2] and grouped[1] in (".,", ".")[separator == ","]:
            raise InputError(f"the count {text} is ambiguous; write it without {grouped[1]!r}")
        digits = text.replace(grouped[1], "")
    if (count := _whole(digits)) is None:
        raise InputError(f"the count must be a whole number from 0 up, not {text[:60]!r}")
    if count > MAX_JOBS:
        raise InputError(f"the count {count:,} is past the limit of {MAX_JOBS:,} jobs")
    return count


def parse_release(cell: str, unit: int | None, separator: str) -> int:
    """Return a release time in microseconds. An empty cell is 0.

    A bare number is in the column's `unit`, which is given in microseconds, or else in seconds.

    Raises:
        InputError: It is no time from time 0, or could be two different ones.
    """
    if (text := tidy(cell)) in ("", "-", "–", "—"):
        return 0
    if isinstance(cell, Number) and cell.unit:
        unit = unit_of(cell.unit)
    try:
        if isinstance(cell, Number) and (number := Decimal(text)).is_finite():
            # A formula such as 10/3 has no exact value to keep.
            return seconds(format_seconds(round(number * (unit or SECOND))))
        if parts := _PANDAS_TIME.fullmatch(text):
            return seconds("{} d {} h {} min {} s".format(*parts.groups()))
        if _CLOCK.search(text):
            raise InputError(
                f"{text[:60]!r} reads as a date or a time of day; write how long after the "
                "plan's time 0 it is, in seconds or as in '2 h 30 min'"
            )
        text = _with_decimal_point(text, separator)
        if unit and _NUMBER.fullmatch(text):
            text += " " + next(name for name, size in UNITS.items() if size == unit)
        return seconds(text)
    except InputError as error:
        raise InputError(f"release: {error}") from None


def unit_of(text: str) -> int:
    """Return the microseconds in the unit of the release column, or raise an InputError."""
    if (unit := text.removeprefix("in ").rstrip(".")) not in UNITS:
        raise InputError(f"release: {text[:60]!r} is no unit of time; choose from ms, s, min, h, d")
    return UNITS[unit]


def _with_decimal_point(text: str, separator: str) -> str:
    """Return a time whose number has no marks for thousands, and a point for its decimals."""
    if not (found := _FIGURES.fullmatch(text)):
        return text
    number, rest = found.groups()
    if grouped := _WITH_THOUSANDS.fullmatch(number):
        whole, mark, decimals = grouped.groups("")
        if decimals or whole.count(mark) > 1 or mark not in ".,":
            number = whole.replace(mark, "") + decimals
        elif mark == "," or separator == ";":
            raise InputError(
                f"{number} is ambiguous; write thousands without {mark!r}, or add a fourth decimal"
            )
    return number.replace(",", ".") + rest


def _key(cell: str) -> str | int:
    text = folded(cell)
    return text if (number := _whole(text)) is None else number


def _whole(text: str) -> int | None:
    if not _NUMBER.fullmatch(text := text.replace(",", ".")):
        return None
    return int(value) if (value := Decimal(text)) == int(value) else None
