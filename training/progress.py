"""Progress bars that show on a terminal and stay quiet in a pipe."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(
    iterable: Iterable[Item] | None = None,
    total: int | None = None,
    description: str = "",
    unit: str = "",
    done: int = 0,
    quiet: bool = False,
) -> tqdm[Item]:
    """Return a bar on standard error, to iterate over or to `update`. It clears when closed."""
    bar: tqdm[Item] = tqdm(
        iterable,  # type: ignore[arg-type]
        total=total,
        desc=description,
        unit=f" {unit.strip()}",
        unit_scale=total is not None and total >= 100_000,
        initial=done,
        disable=quiet or None,  # None is tqdm's word for "unless on a terminal"
        leave=False,
        dynamic_ncols=True,
    )
    return bar
