"""Progress bars that show on a terminal and stay quiet in a pipe."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from ..agents.policy import Policy
from ..planning.sequencing.reordering import Reordering


def progress(
    iterable: Iterable[Any] | None = None,
    total: int | None = None,
    description: str = "",
    unit: str = "",
    done: int = 0,
    quiet: bool = False,
    delay: float = 0,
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
        delay=delay,
        dynamic_ncols=True,
    )
    return bar


@contextmanager
def planning_progress(policy: Policy, jobs: int) -> Iterator[None]:
    """Show a bar if `policy` takes long to plan."""
    with progress(None, jobs, "planning", "jobs", delay=0.5) as bar:
        policy.on_step = bar.update
        try:
            yield
        finally:
            policy.on_step = None


@contextmanager
def reordering_progress(policy: Policy, reordering: Reordering) -> Iterator[None]:
    """Show a bar if reordering takes long. The policy's steps only keep its clock running."""
    with progress(None, 100, "reordering", "%", delay=0.5) as bar:
        # With these, tqdm draws the bar again even after an update by 0.
        bar.miniters = 0
        bar.dynamic_miniters = False
        policy.on_step = lambda: bar.update(0)
        reordering.progress = lambda done: bar.update(round(100 * done) - bar.n)
        try:
            yield
        finally:
            policy.on_step = None
