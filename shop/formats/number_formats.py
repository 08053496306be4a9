"""What a number in a workbook means, by the format in which its cell shows it."""

import re
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS

from ..basics.quantities import DAY, format_seconds
from .cells import Number, as_cell

# A workbook gives only the ids of these. The library lacks the East Asian and the Thai ones.
BUILT_IN = {
    **BUILTIN_FORMATS,
    **dict.fromkeys((*range(27, 37), *range(50, 59), *range(71, 75), 81), "yyyy-mm-dd"),
    **dict.fromkeys((32, 33, 75, 76), "h:mm"),
    77: "yyyy-mm-dd h:mm",
    78: "mm:ss",
    79: "[h]:mm:ss",
    80: "mm:ss.0",
}
# One piece of a format. A *code* stands for part of the value, and other pieces are shown as they
# are. Colours and padding match no named group, and so are dropped.
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"?|[\\!](?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]'
    r"|(?P<code>\[(?:h+|m+|s+)\]|general|g/\w+|standard|am/pm|a/p|e[+-]|[0#?@,./:%;a-z])"
    r"|(?P<condition>\[[<>=][^\]]*\])|\[[^\]]*\]|[_*].|(?P<plain>.)",
    re.IGNORECASE | re.DOTALL,
)
_NUMBER_CODE = re.compile(r"general|g/\w+|standard|e[+-]|[0#?@,./]")
_MARKS = " ()[].+\u200e\u200f"


class NumberKind(Enum):
    """What a format makes of a number."""

    NUMBER = auto()
    DURATION = auto()
    DATE = auto()
    CLOCK = auto()


class NumberFormat(NamedTuple):
    """A cell's format.

    Attributes:
        unit: The text beside a number, or the whole format if it changes what the number means.
        pattern: For a code such as "WO-0017", what is shown, with None for each digit.
    """

    kind: NumberKind = NumberKind.NUMBER
    unit: str | None = None
    pattern: tuple[str | None, ...] = ()

    def cell(self, value: float, epoch: datetime) -> str:
        """Return the text of a cell that holds `value`. Dates count their days from `epoch`."""
        if self.kind is NumberKind.NUMBER:
            return self._number(value)
        try:
            # A float's digits hold a date no finer than this.
            length = timedelta(milliseconds=round(value * (DAY // 1000)))
            if self.kind is NumberKind.DURATION:
                return f"{format_seconds(round(value * DAY))} s"
            if 0 <= value < 1:
                return (
                    str((epoch + length).time()) if value or self.kind is NumberKind.CLOCK else ""
                )
            is_day = self.kind is NumberKind.DATE and not length % timedelta(days=1)
            return str((epoch + length).date() if is_day else epoch + length)
        except (OverflowError, ValueError):
            return "#VALUE!"

    def _number(self, value: float) -> str:
        text = as_cell(value)
        if not isinstance(text, Number) or not (self.unit or self.pattern):
            return text
        places = self.pattern.count(None)
        if self.pattern and places == len(self.pattern):
            text = Number(text.zfill(places))
            text.is_rounded = not float(text).is_integer()
        elif places and text.isdigit():
            digits = text.zfill(places)
            first_place = len(digits) - places + 1  # It takes all digits that are too many.
            pieces = iter([digits[:first_place], *digits[first_place:]])
            text.shown = "".join(next(pieces) if part is None else part for part in self.pattern)
        text.unit = self.unit
        return text


def parse_format(text: str) -> NumberFormat:
    """Return what a format such as `0.0 "min"` or `[h]:mm` says of a positive number."""
    sections: list[list[tuple[bool, str]]] = [[]]  # each piece, and whether it is a code
    is_conditional = False
    for token in _TOKEN.finditer(text[:1000]):
        if token["code"] == ";":
            sections.append([])
        elif token["code"]:
            sections[-1].append((True, token["code"]))
        elif token["condition"]:
            is_conditional = True
        elif token.lastgroup:
            sections[-1].append((False, token[token.lastgroup]))
    first, *others = (_section(section, text) for section in sections)
    meanings = {(section.kind, section.unit) for section in (first, *others[:2])}
    if is_conditional and len(meanings) > 1:
        return NumberFormat(unit=text)
    return first


def _section(pieces: list[tuple[bool, str]], whole: str) -> NumberFormat:
    """Return what one section of the format `whole` says. Semicolons part its sections."""
    codes = "".join(text for is_code, text in pieces if is_code).casefold()
    # Some programs leave a unit unquoted, as in `0 min`. A date's only digits are in `ss.00`.
    is_number = re.search(r"[0#?@]|general|g/|standard", re.sub(r"(?<=[s\]])[.,]0+", "", codes))
    if not is_number and re.search("[ymdhs]", codes):
        words = "".join(text for is_code, text in pieces if not is_code).casefold()
        if "[" in codes:
            return NumberFormat(NumberKind.DURATION)
        if not re.search("[yd]", codes) and ("min" in words or ("s" in codes and "h" not in codes)):
            return NumberFormat(NumberKind.DURATION)
        return NumberFormat(NumberKind.CLOCK if "h" in codes else NumberKind.DATE)
    is_digit = [is_code and bool(_NUMBER_CODE.fullmatch(text.lower())) for is_code, text in pieces]
    texts = [text for _, text in pieces]
    marked = "".join("\0" if digit else text for digit, text in zip(is_digit, texts, strict=True))
    words = " ".join(marked.replace("\0", " ").split()).strip(_MARKS).casefold()
    # Text amid the digits, as in 08:30 for 830, or a comma that divides by 1,000.
    has_text_amid_digits = re.search(r"\0\s*[^\0\s][^\0]*\0", marked)
    is_divided = re.search(r"[0#?],+(?![0#?,])", codes)
    is_changed = has_text_amid_digits or is_divided
    pattern: tuple[str | None, ...] = ()
    if not codes.strip("0"):
        pattern = tuple(None if is_code else text for is_code, text in pieces)
    return NumberFormat(NumberKind.NUMBER, whole if is_changed else words or None, pattern)
