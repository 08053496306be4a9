"""Check the shape of parsed TOML and JSON, so that no key is missed or passed over."""

from collections.abc import Collection
from reprlib import repr as short
from typing import Any

from ..errors import InputError, suggest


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
    if not isinstance(value := data.get(key, []), list):
        raise InputError(f"{key} must be a list, not {short(value)}")
    return value
