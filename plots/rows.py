"""The bars of a plan: its operations, setups, stops and orders. Times are microseconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..shop import Plan
from ..shop.labels import label
from ..shop.sequence import machine_order, setups_before, stop_table

Numbers = NDArray[np.int64]
MAX_BARS = 4_000
"""More bars than this in one row of a picture cannot be told apart."""
_ORDER_ROWS = 4


class Row(NamedTuple):
    """Bars that follow each other in time.

    Attributes:
        label: What they are on: the machine, and on the re-entrant one the pass.
        start, end: One for each bar.
        kind: Its job's type, or its action.
        number: Its job, or its place among the stops.
    """

    label: str
    start: Numbers
    end: Numbers
    kind: Numbers
    number: Numbers

    def pick(self, bars: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Row":
        """Return some of the bars."""
        return Row(self.label, self.start[bars], self.end[bars], self.kind[bars], self.number[bars])

    def within(self, start: int, end: int, most: int | None = MAX_BARS) -> "Row":
        """Keep the bars that touch a window. If they are more than `most`, merge neighbours."""
        row = self.pick(slice(self.end.searchsorted(start), self.start.searchsorted(end, "right")))
        if most is None or len(row.start) <= most:
            return row
        # By time and not by count, so that no bar is moved across a pause.
        slots = (row.start - start).clip(0) // ((end - start) // most + 1)
        firsts = np.flatnonzero(np.diff(slots, prepend=-1))
        merged = row.pick(firsts)
        return merged._replace(end=merged.start + np.add.reduceat(row.end - row.start, firsts))


def step_row(plan: Plan, step: int) -> Row:
    """Return the operations of one step."""
    shop, types = plan.problem.shop, plan.problem.jobs.astype(np.int64)
    machine, starts = shop.route[step], plan.starts[:, step]
    name = "machine " * shop.machines[machine].isdigit() + label(shop.machines[machine])
    if machine == shop.reentrant:
        name += f", pass {step - machine + 1}"
    return Row(name, starts, starts + shop.processing[types, step], types, np.arange(len(types)))


def stop_row(plan: Plan) -> Row:
    """Return the maintenance."""
    actions, starts, ends = stop_table(plan).T
    return Row("maintenance", starts, ends, actions, np.arange(len(actions)))


def setup_rows(plan: Plan) -> list[Row]:
    """Return each step's setups. One ends as its operation starts, or the stop before that."""
    ends, times = plan.starts.copy(), setups_before(plan)
    passes, following = machine_order(plan)
    has_pass = following < len(passes)  # A plan that is still being made may end with a stop.
    jobs, seconds = np.divmod(passes[following[has_pass]], 2)
    ends[jobs, plan.problem.shop.reentrant + seconds] = stop_row(plan).start[has_pass]
    return [
        step_row(plan, step)._replace(start=end - time, end=end).pick(time > 0)
        for step, (end, time) in enumerate(zip(ends.T, times.T, strict=True))
    ]


def order_rows(plan: Plan) -> list[Row]:
    """Return a bar for each run of jobs with one name, from its first start to its last end.

    Its number is its first job. Bars that overlap go in different rows. There are none where each
    job has a name of its own, or where too many orders are under way at once.
    """
    if plan.problem.names is None:
        return []
    names = np.array(plan.problem.names, object)
    firsts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    ends = plan.ends[np.r_[firsts[1:], len(names)] - 1, -1]
    if len(firsts) == len(names):
        return []
    orders = Row("orders", plan.starts[firsts, 0], ends, np.zeros_like(firsts), firsts)
    orders = orders.pick(names[firsts] != "")
    # Jobs never overtake, so orders end in the order in which they start.
    for count in range(1, min(_ORDER_ROWS, len(orders.start)) + 1):
        if (orders.start[count:] >= orders.end[:-count]).all():
            return [orders.pick(slice(place, None, count)) for place in range(count)]
    return []


def release_row(plan: Plan) -> Row:
    """Return a bar of no length at each release time above 0, with the first job that has it."""
    release = np.zeros(0, np.int64) if plan.problem.release is None else plan.problem.release
    times, jobs = np.unique(release, return_index=True)
    return Row("release", times, times, np.zeros_like(jobs), jobs).pick(times > 0)
