"""The value of one cell of a job list, however a person or a spreadsheet wrote it."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import SupportsFloat

from ..basics.errors import InputError, suggest
from ..basics.limits import MAX_JOBS, MAX_PENALTY
from ..basics.quantities import duration, format_seconds
from ..parts.model import Shop

SEPARATORS = ",;\t|"
NO_VALUE = ("", "-", "–", "—")
NOT_GIVEN = ("n/a", "na", "nan", "nat", "null", "none")
"""What programs print for a missing value."""
PLAIN_NUMBER = re.compile(r"\+?(\d{1,20}(\.\d{0,20})?|\.\d{1,20})([eE][+-]?\d{1,2})?", re.ASCII)
COMMENT = re.compile(r"#($|[ #a-z])|//")  # Neither "#3" nor a spreadsheet's "#N/A".
NUMBERED = re.compile(r"# ?\d")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
# How spreadsheets and people mark a cell as text: ="3", '3, '3' and curly quotes.
_MARKED = re.compile(r"""="(.*)"|'(.*?)'?|["“„‘](.*)["”“’]""")
# A whole number with marks for thousands: 1,200 or 1 200 000
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,.'’_])\d{3}(\1\d{3}){0,5}", re.ASCII)
_FIGURES = re.compile(r"(\d+(?:[ ,.'’_]\d+)*)(.*)", re.ASCII)
_WITH_THOUSANDS = re.compile(r"([1-9]\d{0,2}([ ,.'’_])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)?")
# A ruled line, or the fence of a block of code, in a table that was pasted from a page
_RULE = re.compile(r"[-=:+| ]{3,}|```\w*")
# The Indian way to group digits: 1,20,000
_WITH_LAKHS = re.compile(r"[1-9]\d?(,\d\d)+,\d{3}(\.\d+)?")
_PIECES = re.compile(r"(?<=\d) ?(pcs?|pieces?|ea|each|units?|stk?|stück|stuks?|x|×)\.?$", re.I)


class UnknownTypeError(InputError):
    """A cell names no type of the shop, so the shop may be the wrong one."""


class Number(str):
    """A cell that was stored as a number, so that its point can only be a decimal point.

    Attributes:
        unit: What a spreadsheet shows beside it, such as "min", or None.
        shown: All that a spreadsheet shows for a code, such as "WO-0017" for 17, or None.
        is_rounded: Whether a spreadsheet shows it as a whole number, which it is not.
    """

    unit: str | None = None
    shown: str | None = None
    is_rounded = False


class Unsaved(str):
    """A cell with a formula whose value was never worked out."""


def as_cell(value: object) -> str:
    """Return a value of a workbook or DataFrame as the text of a cell. A missing one is ""."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if value is None or str(value) in ("nan", "NaN", "NaT", "<NA>"):
        return ""
    try:
        if (length := duration(value)) is not None:
            return f"{format_seconds(length)} s"
    except InputError:
        return f"{value!r}"
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return str(value)
    if isinstance(value, Integral):
        return Number(value)
    # As a float, NumPy's float32 0.1 would be 0.100000001490116.
    return Number(_without_noise(float(str(value)) if hasattr(value, "dtype") else value))


def is_filler(cells: Sequence[str], type_column: int = 0) -> bool:
    """Return whether a row is empty, a ruled line or a comment."""
    text = tidy("".join(cells))
    if not text.strip(SEPARATORS + " ") or _RULE.fullmatch(text):
        return True
    # With a type beside it, "# 12" in a first column is a job's name.
    has_type = type_column > 0 and any(map(tidy, cells[type_column : type_column + 1]))
    first = next(filter(None, map(tidy, cells[: type_column + 1])), "")
    if has_type and first != tidy(cells[type_column]) and NUMBERED.match(first):
        return False
    return bool(COMMENT.match(first))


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
        self.shop = shop.name
        self.exact = shop.type_index
        # The types by their names' `_key`, which may be the same for several.
        self.alike: dict[str | int, list[int]] = {}
        for name, index in shop.type_index.items():
            self.alike.setdefault(_key(name), []).append(index)
        # A number is an index only where it cannot be mistaken for a name.
        if not any(isinstance(key, int) for key in self.alike):
            self.alike |= {index: [index] for index in range(len(shop.types))}

    def find(self, cell: str) -> int:
        """Return the type's index, or raise an InputError."""
        for text in (cell.shown if isinstance(cell, Number) else None, cell, cell.strip()):
            if text and text in self.exact:
                return self.exact[text]
        text = tidy(cell)
        if not text:
            raise InputError("the type is empty")
        found = self.alike.get(_key(cell), [])
        if len(found) == 1:
            return found[0]
        problem = "could be more than one type" if found else "is not a type"
        hint = suggest(text[:60], self.exact)
        raise UnknownTypeError(f"{text[:60]!r} {problem} of shop {self.shop!r}; {hint}")

    def knows(self, cell: str) -> bool:
        """Return whether the cell names a type."""
        return cell.strip() in self.exact or _key(cell) in self.alike


def parse_count(cell: str, separator: str) -> int:
    """Return how many jobs a cell asks for.

    Raises:
        InputError: It is empty or no whole number, or could be two different ones.
    """
    text = tidy(cell)
    if not text:
        raise InputError("the count is empty; write 1 for a single job")
    digits = _PIECES.sub("", text)
    if not isinstance(cell, Number):
        if grouped := _GROUPED.fullmatch(digits):
            # A file that is split by commas does not use them for decimals.
            decimal_marks = "." if separator == "," else ".,"
            has_one_mark = not grouped[2]
            if has_one_mark and grouped[1] in decimal_marks:
                raise InputError(f"the count {text} is ambiguous; write it without {grouped[1]!r}")
            digits = digits.replace(grouped[1], "")
        digits = with_decimal_point(digits, separator)
    if (count := _whole(digits)) is None:
        raise InputError(f"the count must be a whole number from 0 up, not {text[:60]!r}")
    if count > MAX_JOBS:
        raise InputError(f"the count {count:,} is past the limit of {MAX_JOBS:,} jobs")
    return count


def parse_penalty(cell: str, separator: str) -> float:
    """Return what a unit of lateness counts, or raise an InputError. An empty cell is 1."""
    text = tidy(cell)
    if text.lower() in (*NO_VALUE, *NOT_GIVEN):
        return 1.0
    if not isinstance(cell, Number):
        text = with_decimal_point(text.strip("$€£¥ "), separator)
    if not PLAIN_NUMBER.fullmatch(text) or float(text) > MAX_PENALTY:
        raise InputError(f"{tidy(cell)[:60]!r} is not a number from 0 to {MAX_PENALTY:,}")
    return float(text)


def with_decimal_point(text: str, separator: str) -> str:
    """Return text whose first number has no marks for thousands, and a point for its decimals.

    Raises:
        InputError: A mark could be either, in a file whose cells are split by `separator`.
    """
    found = _FIGURES.fullmatch(text)
    if not found:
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
    elif _WITH_LAKHS.fullmatch(number):
        number = number.replace(",", "")
    return number.replace(",", ".") + rest


def _key(cell: str) -> str | int:
    """Return what a type's name has in common with its other spellings: "3.0" and "03" are 3."""
    text = folded(cell)
    number = _whole(text)
    return text if number is None else number


def _whole(text: str) -> int | None:
    """Return the whole number that a text holds, or None."""
    text = text.replace(",", ".")
    if not PLAIN_NUMBER.fullmatch(text):
        return None
    value = Decimal(text)
    if value != int(value):
        value = Decimal(_without_noise(value))
    return int(value) if value == int(value) else None


def _without_noise(number: SupportsFloat) -> str:
    # Spreadsheets keep 15 digits. Beyond them a formula leaves noise, as in 29.999999999999996.
    return f"{float(number):.15g}"
