"""Read a TOML file."""

import re
import tomllib
from collections.abc import Callable
from typing import Any

from ..basics.errors import InputError
from ..basics.limits import MAX_TOML_BYTES
from .text import FilePath, read_text

# Python refuses to read such a number in decimal, and to print it if it was read in another base.
_ENDLESS_NUMBER = re.compile(r"0[xob][\da-fA-F_]{500}")


def read_toml(path: FilePath, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    """Return a TOML file's content, or raise an InputError that shows the faulty line."""
    # Text that was pasted from a page often holds no-break spaces, which TOML does not allow.
    text = read_text(path, MAX_TOML_BYTES).replace("\xa0", " ")
    if _ENDLESS_NUMBER.search(text):
        raise InputError(f"{path}: it holds a number with hundreds of digits")
    try:
        return tomllib.loads(text, parse_float=parse_float)
    except (ValueError, ArithmeticError, RecursionError) as error:
        message = f"{path}: it is not valid TOML: {error}"
        if place := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1]
            message += f": {line.strip()[:80]!r}"
            if re.search(r"[=\[,]\s*[\d.]+ ?(ms|s|min|h|d)\b", line):
                message += '; put a time with a unit in quotes, as in "30 min"'
        raise InputError(message) from None
