"""Read TOML and JSON files, and check their shape, so that no key is missed or passed over."""

import json
import re
import tomllib
from collections.abc import Callable, Collection
from reprlib import repr as short
from typing import Any, NamedTuple, TypeVar

from ..basics.errors import InputError, suggest
from ..basics.limits import MAX_HORIZON, MAX_TOML_BYTES
from ..basics.quantities import whole_number
from .text import FilePath, located, read_text

_Record = TypeVar("_Record", bound=NamedTuple)


def table(
    data: object, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Any]:
    """Return `data` if it is a table with all `required` keys and no unknown one."""
    if not isinstance(data, dict):
        raise InputError(f"expected a table of keys and values, not {short(data)}")
    for key in data:
        if key not in required and key not in optional:
            raise InputError(f"unknown key {key!r}; {suggest(str(key), [*required, *optional])}")
    for key in required:
        if key not in data:
            raise InputError(f"the key {key!r} is missing")
    return data


def items(data: dict[str, Any], key: str) -> list[Any]:
    """Return the list under `key`, which is empty if the key is absent."""
    value = data.get(key, [])
    if not isinstance(value, list):
        raise InputError(f"{key} must be a list, not {short(value)}")
    return value


def numbers(entry: object, keys: tuple[str, ...], place: str) -> list[int]:
    """Return the whole numbers of a table that has just these keys."""
    with located(place):
        data = table(entry, keys)
        return [whole_number(data[key], key, 0, MAX_HORIZON) for key in keys]


def records(data: dict[str, Any], key: str, kind: type[_Record]) -> tuple[_Record, ...]:
    """Return the list under `key`, whose tables hold a whole number for each field of `kind`."""

    def record(index: int, entry: object) -> _Record:
        # A plan can hold millions, so a sound one takes the short way.
        is_whole = isinstance(entry, dict) and tuple(entry) == kind._fields
        if isinstance(entry, dict) and is_whole and set(map(type, entry.values())) == {int}:
            return kind._make(entry.values())
        return kind._make(numbers(entry, kind._fields, f"{key}[{index}]"))

    return tuple(record(index, entry) for index, entry in enumerate(items(data, key)))


def read_json(path: FilePath) -> Any:
    """Return a JSON file's content, or raise an InputError that names the faulty line."""
    text = read_text(path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid JSON: {error}") from None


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
