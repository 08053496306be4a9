"""The compiled estimate of an ordering: its orders' times on a line with no loop.

On a line without maintenance or shifts it is exact, slack and setups included. `line.py` says how
other shops are made to look like one. Times are microseconds of open time.
"""

from typing import NamedTuple

from ...engine.jit import inline, inner
from ...engine.tables import NEVER
from ...shop.basics.arrays import Floats, Ints


class Line(NamedTuple):
    """The machines, and the orders that are to run on them."""

    busy: Ints  # [type, machine]: how long a job holds it
    lag: Ints  # [type, machine]: the least from the start there to the next, or to the job's end
    most: Ints  # [type, machine]: the most from the start there to the next
    has_limits: bool  # whether any of `most` is finite
    group: Ints  # [type]: its row and column in `setup`
    setup: Ints  # [group, group, machine]
    free: Ints  # [machine]: when it has finished what came before these orders
    last: int  # the group of what came before
    types: Ints  # [job], order by order
    release: Ints  # [job]
    firsts: Ints  # [order + 1]: where its jobs begin
    due: Ints  # [order], on the clock, or NEVER
    penalty: Floats  # [order]
    worked: Ints  # [stretch]: the open time before it
    opens: Ints  # [stretch], on the clock


@inline
def first_group(line: Line, order: int) -> int:
    """Return the setup group of an order's first job."""
    return int(line.group[line.types[line.firsts[order]]])


@inline
def last_group(line: Line, order: int) -> int:
    """Return the setup group of an order's last job."""
    return int(line.group[line.types[line.firsts[order + 1] - 1]])


@inline
def run(line: Line, order: int, group: int, ends: Ints, source: int, row: int) -> int:
    """Time an order's jobs after a job of `group`, and return when the last one ends.

    `ends` is [row, machine]: when each machine is free. Row `source` holds that before the order,
    and row `row` gets it after.
    """
    machines = len(line.free)
    time = 0
    for job in range(line.firsts[order], line.firsts[order + 1]):
        kind = line.types[job]
        time = line.release[job]
        own = line.group[kind]
        for machine in range(machines):
            time = max(time, ends[source, machine] + line.setup[group, own, machine])
            ends[row, machine] = time + line.busy[kind, machine]
            time += line.lag[kind, machine]
        if line.has_limits:  # Going back, delay each operation that would leave too long a wait.
            start = time - line.lag[kind, machines - 1]
            for machine in range(machines - 2, -1, -1):
                busy = line.busy[kind, machine]
                start = max(ends[row, machine] - busy, start - line.most[kind, machine])
                ends[row, machine] = start + busy
        group = own
        source = row
    return int(time)


@inline
def run_back(line: Line, order: int, group: int, tails: Ints, row: int) -> int:
    """Time an order backwards, before a job of `group`. Return the end that its releases force.

    A *tail* is the time from a job's start on a machine to the end of all work. `tails` is
    [row, machine]. Row `row` + 1 holds those of the job after the order, and `row` gets those of
    its first job.
    """
    machines = len(line.free)
    source = row + 1
    forced = 0
    for job in range(line.firsts[order + 1] - 1, line.firsts[order] - 1, -1):
        kind = line.types[job]
        tail = 0
        own = line.group[kind]
        for machine in range(machines - 1, -1, -1):
            onward = line.busy[kind, machine] + line.setup[own, group, machine]
            tail = max(tail + line.lag[kind, machine], onward + tails[source, machine])
            tails[row, machine] = tail
        forced = max(forced, line.release[job] + tail)
        if line.has_limits:
            for machine in range(1, machines):
                tail = max(tails[row, machine], tail - line.most[kind, machine - 1])
                tails[row, machine] = tail
        group = own
        source = row
    return forced


@inner
def on_clock(line: Line, time: int) -> int:
    """Return the first moment by which the line has been open for a time."""
    low, high = 0, len(line.worked)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if line.worked[middle] < time else (low, middle)
    return int(line.opens[low] + time - line.worked[low])


@inline
def lateness(line: Line, order: int, end: int) -> float:
    """Return an order's weighted lateness."""
    if line.due[order] == NEVER:
        return 0.0
    return float(line.penalty[order] * max(0, on_clock(line, end) - line.due[order]))
