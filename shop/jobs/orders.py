"""A job list's orders: the jobs of one name, or of one row where they have none."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Floats, Ints
from ..basics.containers import read_only
from ..basics.errors import log
from ..basics.limits import NEVER


class Orders(NamedTuple):
    """A list's orders, each field as [order].

    Attributes:
        first, last: Its first and last job. Jobs end in the list's order, so it ends with `last`.
        due: Microseconds, or NEVER.
        penalty: What a unit of its lateness counts.
    """

    first: Ints
    last: Ints
    due: Ints
    penalty: Floats

    def lateness(self, finishes: Ints) -> Ints:
        """Return by how much each order is late, or 0, if they end at `finishes`."""
        late: Ints = np.maximum(finishes - self.due, 0)
        return late

    def weighted_lateness(self, finishes: Ints) -> float:
        """Return the sum of each order's penalty times its lateness."""
        return float((self.penalty * self.lateness(finishes)).sum())


def order_numbers(count: int, names: Sequence[str] | None, rows: Ints | None) -> Ints:
    """Return each job's order, numbered as the orders first appear."""
    if names is None and rows is None:
        return np.arange(count)
    numbers: dict[object, int] = {}
    unnamed = range(count) if rows is None else rows.tolist()
    keys = (name or row for name, row in zip(names or [""] * count, unnamed, strict=True))
    return np.fromiter((numbers.setdefault(key, len(numbers)) for key in keys), np.int64, count)


def order_table(orders: Ints, due: Ints | None, penalty: Floats | None) -> Orders:
    """Return the table for each job's order, due date and penalty."""
    jobs = np.arange(len(orders))
    first = _reduced(np.minimum, orders, jobs)
    last = _reduced(np.maximum, orders, jobs)
    dates = np.full(len(first), NEVER) if due is None else due[first]
    weights = np.ones(len(first)) if penalty is None else penalty[first]
    return Orders(read_only(first), read_only(last), read_only(dates), read_only(weights))


def shared_by_order(
    orders: Ints, names: Sequence[str] | None, due: Ints | None, penalty: Floats | None
) -> dict[str, NDArray[Any] | None]:
    """Return `due` and `penalty` with each order's earliest and highest for all of its jobs."""
    shared: dict[str, NDArray[Any] | None] = {}
    for key, values, choose, default, taken in (
        ("due", due, np.minimum, NEVER, "due dates; its earliest"),
        ("penalty", penalty, np.maximum, 1, "penalties; its highest"),
    ):
        if values is None:
            continue
        common = _reduced(choose, orders, values)[orders]
        lost = (common != values) & (values != default)
        if lost.any():
            job = int(lost.argmax())
            others = len(np.unique(orders[lost])) - 1
            name = repr(names[job][:60]) if names and names[job] else f"of job {job}"
            also = f", as in {others:,} more" if others else ""
            log.warning("the order %s has several %s holds%s", name, taken, also)
        shared[key] = read_only(common) if (common != default).any() else None
    return shared


def _reduced(choose: np.ufunc, orders: Ints, values: NDArray[Any]) -> NDArray[Any]:
    """Return for each order the value of its jobs that `choose`, such as np.minimum, picks."""
    chosen = np.empty(int(orders.max()) + 1, values.dtype)
    chosen[orders] = values
    choose.at(chosen, orders, values)
    return chosen
