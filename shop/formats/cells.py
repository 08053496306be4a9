"""The value of one cell of a job list, however a person or a spreadsheet wrote it."""

import re
import unicodedata
from decimal import Decimal

from ..errors import InputError, suggest
from ..limits import MAX_JOBS
from ..model import Shop

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
# How spreadsheets and people mark a cell as text: ="3", '3, '3' and curly quotes.
_MARKED = re.compile(r"""="(.*)"|'(.*?)'?|["“„‘](.*)["”“’]""")
_NUMBER = re.compile(r"\+?\d{1,20}(\.\d{0,20})?([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,.'’_])\d{3}(\1\d{3}){0,5}", re.ASCII)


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
        self.exact = shop.type_index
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
        problem = "could be more than one type" if found else "is not a type of the shop"
        raise InputError(f"{text[:60]!r} {problem}; {suggest(text[:60], self.exact)}")


def parse_count(cell: str, separator: str) -> int:
    """Return how many jobs a cell asks for.

    Raises:
        InputError: It is empty or no whole number, or could be two different ones.
    """
    if not (text := tidy(cell)):
        raise InputError("the count is empty; write 1 for a single job")
    digits = text
    if grouped := _GROUPED.fullmatch(text):
        # A file that is split by commas does not use them for decimals.
        if not grouped[2] and grouped[1] in (".,", ".")[separator == ","]:
            raise InputError(f"the count {text} is ambiguous; write it without {grouped[1]!r}")
        digits = text.replace(grouped[1], "")
    if (count := _whole(digits)) is None:
        raise InputError(f"the count must be a whole number from 0 up, not {text[:60]!r}")
    if count > MAX_JOBS:
        raise InputError(f"the count {count:,} is past the limit of {MAX_JOBS:,} jobs")
    return count


def _key(cell: str) -> str | int:
    text = folded(cell)
    return text if (number := _whole(text)) is None else number


def _whole(text: str) -> int | None:
    if not _NUMBER.fullmatch(text := text.replace(",", ".")):
        return None
    return int(value) if (value := Decimal(text)) == int(value) else None
