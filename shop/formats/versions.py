"""The one way in which every stored format reads its older versions.

A format's version rises when a file may hold something that an older Loopshop would not know. If
the new keys are optional, that is all. If a key changes its name or meaning, the format's reader
also gives an *upgrade*: a function from the data of one version to that of the next.
"""

from collections.abc import Callable, Mapping
from reprlib import repr as short
from typing import Any

from ..basics.errors import InputError

Upgrade = Callable[[dict[str, Any]], dict[str, Any]]


def upgraded(
    data: object, newest: int, upgrades: Mapping[int, Upgrade] | None = None
) -> dict[str, Any]:
    """Return parsed data as the newest version holds it. Call it before you look at any key.

    Args:
        data: A table. Without the key "format" it is of version 1.
        newest: The format's newest version.
        upgrades: By the version that each one reads. They get data that nothing has checked.

    Raises:
        InputError: It is no table, or its version is newer than ours or no version at all.
    """
    if not isinstance(data, dict):
        raise InputError(f"expected a table of keys and values, not {short(data)}")
    stated = data.get("format", 1)
    if type(stated) is not int or not 1 <= stated <= newest:
        known = "format 1" if newest == 1 else f"formats 1 to {newest}"
        advice = "; upgrade Loopshop" if type(stated) is int and stated > newest else ""
        if isinstance(stated, str):
            advice = "; write the number without quotes"
        raise InputError(f"it has format {short(stated)}, and we read {known}{advice}")
    current: dict[str, Any] = data
    for version in range(stated, newest):
        if upgrades and version in upgrades:
            try:
                current = upgrades[version](dict(current))
            except (KeyError, IndexError, TypeError, AttributeError) as error:
                raise InputError(f"it is not a whole file of format {version}: {error!r}") from None
    return current | {"format": newest} if "format" in current else current
