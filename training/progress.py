"""Progress bars that show on a terminal and stay quiet in a pipe."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from loopshop.baselines import Policy

_LONG_LIST = 2_000


def progress(
    iterable: Iterable[Any] | None = None,
    total: int | None = None,
    description: str = "",
    unit: str = "",
    done: int = 0,
    quiet: bool = False,
) -> tqdm[Any]:
    """Return a bar on standard error, to iterate over or to `update`. It clears when closed."""
    bar: tqdm[Any] = tqdm(
        iterable,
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


@contextmanager
def planning_progress(policy: Policy, jobs: int) -> Iterator[None]:
    """Show a bar while `policy` plans a long list."""
    if jobs < _LONG_LIST:
        yield
        return
    with progress(None, jobs, "planning", "jobs") as bar:
        policy.on_step = bar.update
        try:
            yield
        finally:
            policy.on_step = None
