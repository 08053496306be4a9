"""Take a *piece* of neighbouring orders out of an ordering, and put it back at its best place.

A *place* is an index in the ordering. Its *head* is when each machine is free before it, and its
*tail* how long all work takes from there on.
"""

from typing import NamedTuple

import numpy as np

from ...engine.jit import inline, inner
from ...engine.streams import Stream, below
from ...engine.tables import NEVER
from ...shop.basics.arrays import Floats, Ints
from .estimate import Line, first_group, last_group, lateness, run, run_back

REACH = 100
"""Where each place must be timed in full, only this many on each side of the hint are tried."""
Score = tuple[float, int, float]
"""Weighted lateness, makespan and the sum of the orders' finishes. Less is better."""


class Table(NamedTuple):
    """The ordering that is being changed, with its times and scratch space."""

    orders: Ints  # [place]: the ordering, which is shorter while orders are taken out
    piece: Ints  # [place]: the orders that are put back, side by side
    ends: Ints  # [place + 2, machine]: when it is free before that place; the last row is scratch
    tails: Ints  # [place + 1, machine]
    forced: Ints  # [place + 1]: the end that the release times from there on force
    late: Floats  # [place + 1]: the weighted lateness before it
    finishes: Floats  # [place + 1]: the sum of the finishes before it
    work: Ints  # [1]: how many operations have been timed
    stream: Stream


def new_table(line: Line, stream: Stream) -> Table:
    """Return an empty table for a line's orders."""
    count, machines = len(line.due), len(line.free)
    ends, tails = np.zeros((2, count + 2, machines), np.int64)
    ends[0] = line.free
    orders, piece, forced = np.zeros((3, count + 1), np.int64)
    late, finishes = np.zeros((2, count + 1))
    return Table(orders, piece, ends, tails, forced, late, finishes, np.zeros(1, np.int64), stream)


@inline
def is_better(a: Score, b: Score) -> bool:
    """Return whether one score is less than another."""
    return a[0] < b[0] or (a[0] == b[0] and (a[1] < b[1] or (a[1] == b[1] and a[2] < b[2])))


@inner
def take_out(table: Table, count: int, place: int, size: int) -> None:
    """Move `size` orders from a place into the table's piece. The ordering has `count` before."""
    for index in range(size):
        table.piece[index] = table.orders[place + index]
    for index in range(place, count - size):
        table.orders[index] = table.orders[index + size]


@inner
def put_back(line: Line, table: Table, count: int, size: int, hint: int, scores_all: bool) -> Score:
    """Put the piece at its best place among `count` orders, and return the score.

    Without `scores_all`, only the makespan counts. `hint` is a place that may be good.
    """
    time_heads(line, table, count)
    if scores_all:
        place, score = _best_in_full(line, table, count, size, hint)
    else:
        place, score = _best_by_tails(line, table, count, size)
    for index in range(count - 1, place - 1, -1):
        table.orders[index + size] = table.orders[index]
    for index in range(size):
        table.orders[place + index] = table.piece[index]
    return score


@inner
def time_heads(line: Line, table: Table, count: int) -> Score:
    """Time the first `count` orders, and return their score."""
    end = 0
    for place in range(count):
        order = table.orders[place]
        end = _run(line, table, order, _group_before(line, table, place), place, place + 1)
        table.late[place + 1] = table.late[place] + lateness(line, order, end)
        table.finishes[place + 1] = table.finishes[place] + end
    return table.late[count], end, table.finishes[count]


@inner
def _best_by_tails(line: Line, table: Table, count: int, size: int) -> tuple[int, Score]:
    """Return the piece's place with the least makespan, and its score.

    This is Taillard's acceleration: with heads and tails, only the piece is timed at each place.
    """
    machines = len(line.free)
    scratch = len(table.ends) - 1
    group = 0
    table.forced[count] = 0
    for machine in range(machines):
        table.tails[count, machine] = -NEVER
    for place in range(count - 1, -1, -1):
        order = table.orders[place]
        forced = run_back(line, order, group, table.tails, place)
        table.forced[place] = max(forced, table.forced[place + 1])
        group = first_group(line, order)
    table.work[0] += len(line.types) * machines

    best = ties = 0
    least = NEVER
    for place in range(count + 1):
        group = _group_before(line, table, place)
        source = place
        end = 0
        for index in range(size):
            end = _run(line, table, table.piece[index], group, source, scratch)
            group = last_group(line, table.piece[index])
            source = scratch
        if place < count:
            following = first_group(line, table.orders[place])
            end = table.forced[place]
            for machine in range(machines):
                ready = table.ends[scratch, machine] + line.setup[group, following, machine]
                end = max(end, ready + table.tails[place, machine])
        if end <= least:  # A random choice among equals lets the search cross plateaus.
            ties = ties + 1 if end == least else 1
            if ties == 1 or below(table.stream, ties) == 0:
                best, least = place, end
    return best, (0.0, least, 0.0)


@inner
def _best_in_full(line: Line, table: Table, count: int, size: int, hint: int) -> tuple[int, Score]:
    """Return the piece's place with the best score, and that score.

    At each place, the piece and all orders after it are timed. The places are tried from `hint` on,
    since a good score early lets the others be given up sooner.
    """
    scratch = len(table.ends) - 1
    best = hint
    least = (np.inf, NEVER, 0.0)
    low, high = max(hint - REACH, 0), min(hint + REACH, count) + 1
    for offset in range(high - low):
        place = low + (hint - low + offset) % (high - low)
        group = _group_before(line, table, place)
        source = place
        end = 0
        late, finishes = table.late[place], table.finishes[place]
        for index in range(place - size, count):
            is_piece = index < place
            # Those still to come are hardly ever less late for the piece that goes before them.
            to_come = table.late[count] - table.late[max(index, place)]
            if late + to_come > least[0] * (1 + 1e-9):
                late = np.inf
                break
            order = table.piece[index - place + size] if is_piece else table.orders[index]
            end = _run(line, table, order, group, source, scratch)
            group = last_group(line, order)
            source = scratch
            late += lateness(line, order, end)
            finishes += end
        if is_better((late, end, finishes), least):
            best, least = place, (late, end, finishes)
    return best, least


@inline
def _group_before(line: Line, table: Table, place: int) -> int:
    return line.last if place == 0 else last_group(line, table.orders[place - 1])


@inline
def _run(line: Line, table: Table, order: int, group: int, source: int, row: int) -> int:
    """Call `run` on the table's `ends`, and count the work."""
    table.work[0] += (line.firsts[order + 1] - line.firsts[order]) * len(line.free) + 2
    return run(line, order, group, table.ends, source, row)
