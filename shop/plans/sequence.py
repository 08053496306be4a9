"""What follows what on each machine of a plan, and the setups that this takes."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ..analysis.capacity import setups_between
from ..basics.arrays import Ints
from ..basics.errors import InvalidPlanError
from .operations import ALL
from .timetable import Timetable


class MachineOrder(NamedTuple):
    """The sequence of the re-entrant machine's work.

    Attributes:
        passes: The passes as they run. Job j's first pass is 2j, and its last pass is 2j + 1.
        following: For each maintenance stop, the place in `passes` of the pass after it.
    """

    passes: Ints
    following: Ints


def stop_table(plan: Timetable) -> Ints:
    """Return the plan's maintenance as [stop, (action, start, end)]."""
    cells = np.fromiter(chain.from_iterable(plan.maintenance), np.int64, 3 * len(plan.maintenance))
    return cells.reshape(-1, 3)


def machine_order(plan: Timetable) -> MachineOrder:
    """Return the order that the plan states, or else the one that its times give."""
    if plan.order is not None:
        return stated_order(plan)
    table, first_pass = plan.operation_table, plan.problem.shop.reentrant
    both_passes = slice(first_pass, first_pass + 2)
    # In a flattened array [job, pass], a cell's place is the number of its pass.
    passes = np.flatnonzero(table.exists[:, both_passes])
    start_plus_end = table.starts[:, both_passes] + table.end(ALL, both_passes)
    _, stop_starts, stop_ends = stop_table(plan).T
    order, following = timed_order(start_plus_end.ravel()[passes], stop_starts + stop_ends)
    return MachineOrder(passes[order], following)


def timed_order(passes: Ints, stops: Ints) -> MachineOrder:
    """Return the order of passes and stops, which are each given as their start plus their end.

    That sum sorts them by their midpoints. So a pass of no length comes before a longer one with
    the same start. The result numbers the passes by their places in `passes`.
    """
    order = passes.argsort(kind="stable")
    return MachineOrder(order, passes[order].searchsorted(stops))


def stated_order(plan: Timetable) -> MachineOrder:
    """Return the order that ``plan.order`` states, or raise an InvalidPlanError.

    That text has a 1 for each first pass, a 2 for each last pass and an m for each stop. It needs
    no job numbers, since the first passes come in the list's order, and so do the last passes.
    """
    text, jobs = plan.order, len(plan.problem)
    two_pass_jobs = np.flatnonzero(plan.problem.shop.passes[plan.problem.jobs] == 2)
    counts = {"1": len(two_pass_jobs), "2": jobs, "m": len(plan.maintenance)}
    if (
        not isinstance(text, str)
        or len(text) != sum(counts.values())
        or any(text.count(mark) != count for mark, count in counts.items())
    ):
        message = "order must have a 1 and a 2 for each job, and an m for each stop"
        if len(two_pass_jobs) < jobs:
            message += "; a one-pass job has no 1"
        raise InvalidPlanError(message)
    marks = np.frombuffer(text.encode(), np.uint8)
    is_stop = marks == ord("m")
    is_last = marks[~is_stop] == ord("2")
    first_places = np.flatnonzero(~is_last)
    second_places = np.flatnonzero(is_last)[two_pass_jobs]
    if (second_places < first_places).any():
        raise InvalidPlanError("order: a second pass comes before its job's first")
    passes = np.empty(len(is_last), np.int64)
    passes[is_last] = 2 * np.arange(jobs) + 1
    passes[~is_last] = 2 * two_pass_jobs
    passes_so_far = (~is_stop).cumsum()
    return MachineOrder(passes, following=passes_so_far[is_stop])


def machine_sequences(plan: Timetable) -> list[tuple[Ints, Ints]]:
    """Return for each machine the jobs and the steps of its operations, in the order they run.

    A machine before the re-entrant one takes the jobs as they first reach that one. A machine
    after it takes them in the order of the list.
    """
    shop, count = plan.problem.shop, len(plan.problem)
    jobs, which_pass = np.divmod(machine_order(plan).passes, 2)
    is_first_visit = (which_pass == 0) | (shop.passes[plan.problem.jobs[jobs]] == 1)
    entering = jobs[is_first_visit]
    listed = np.arange(count)
    sequences = [(entering, np.broadcast_to(step, count)) for step in range(shop.reentrant)]
    sequences.append((jobs, shop.reentrant + which_pass))
    for step in range(shop.reentrant + 2, shop.steps):
        sequences.append((listed, np.broadcast_to(step, count)))
    return sequences


def setups_in_sequence(plan: Timetable, jobs: Ints, steps: Ints) -> Ints:
    """Return the setup before each operation of one machine's sequence. The first has none.

    An operation needs that much open time after the end of the one before it. Services and an
    action come after the setup.
    """
    setups = np.zeros(len(jobs), np.int64)
    setups[1:] = setups_between(plan.problem.shop, plan.problem.jobs[jobs], steps)
    return setups
