"""What one machine's operator has to do from "now" on. Times are microseconds.

A row for each operation would be too long to read, so like operations that follow each other share
a row, which is called a *run*. A *place* is an index into the machine's sequence of operations.
"""

from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Flags, Ints
from ..basics.quantities import MINUTE, format_duration
from .orders import PlannedOrders
from .tables import ACTION, OPERATION, SERVICE, Cells, PrintedTable, job_name, upkeep_name
from .wall import Clock
from .work import Work, down_time, pass_number

HEADS = (
    "start", "end", "task", "order", "type", "pass", "jobs",
    "first job", "last job", "which", "note",
)  # fmt: skip
_ALWAYS_SHOWN = ("start", "end", "task")
RUN, SETUP = "run", "setup"
"""Two values of the column "task". The others are maintenance, by its name, and events."""
LONGEST_WAIT = 15 * MINUTE
"""A machine that stands for longer than this ends its run."""
_LEAST_IN_TURN = 4
"""First and last passes that alternate make one run if there are at least this many."""
# Rows with the same start and place come in this order: events, the setup, and then the work.
_EVENT_RANK, _SETUP_RANK = SERVICE - 2, SERVICE - 1


class _RankedRow(NamedTuple):
    """A row, with what sorts it. `place` is that of its operation, or of the one after it."""

    start: int
    place: int
    rank: int
    cells: Cells


class _LikeJobs(NamedTuple):
    """Like operations that follow each other.

    Attributes:
        place, step: Those of its first operation.
        operations: How many it has.
        start, end: When it runs.
        is_in_turn: 1 if first and last passes alternate in it, and else 0.
        first_job, last_job: The lowest and the highest of its jobs.
        setup: The longest setup between two of its operations.
        waiting: How long the machine stands between its operations, in all.
    """

    place: int
    step: int
    operations: int
    start: int
    end: int
    is_in_turn: int
    first_job: int
    last_job: int
    setup: int
    waiting: int


def operator_table(work: Work, orders: PlannedOrders, clock: Clock | None) -> PrintedTable:
    """Return a row for each run of like jobs, setup, action, service and stop that is not over.

    A setup between like jobs is no row, but a note on their run. Empty columns are left out.
    "which" numbers the jobs within their order, so that a rush order does not change it.
    """
    firsts = _first_places_of_runs(work, orders)
    ranked = [
        *_run_rows(work, firsts, orders),
        *_setup_rows(work, firsts),
        *_upkeep_rows(work),
        *_event_rows(work, clock),
    ]
    ranked.sort(key=lambda row: (row.start, row.place, row.rank))
    rows = [row.cells for row in ranked]
    kept = [
        column
        for column, head in enumerate(HEADS)
        if head in _ALWAYS_SHOWN or any(row[column] is not None for row in rows)
    ]
    pick = itemgetter(*kept)
    return PrintedTable(pick(HEADS), map(pick, rows))


def _first_places_of_runs(work: Work, orders: PlannedOrders) -> Ints:
    """Return the place at which each run begins, of the runs that are not over.

    A run has one pass, or else first and last passes strictly in turn.
    """
    is_ahead = (work.end > work.plan.now) | (work.start >= work.plan.now)
    is_break = _breaks(work, orders, is_ahead)
    is_edge = is_break | np.r_[True, np.diff(work.step) != 0, True]
    is_alone = is_edge[:-1] & is_edge[1:]
    # An operation takes turns if it and the one before are each alone in their pass, unbroken.
    takes_turn = is_alone & np.r_[False, is_alone[:-1]] & ~is_break[:-1]
    series = (~takes_turn).cumsum()
    takes_turn &= np.bincount(series)[series] >= _LEAST_IN_TURN
    return np.flatnonzero(is_edge[:-1] & ~takes_turn & is_ahead)


def _breaks(work: Work, orders: PlannedOrders, is_ahead: Flags) -> Flags:
    """Return whether a run must end before each place. One more entry stands for the very end.

    The jobs of a run have one order and one type, lie in one open stretch, and have nothing but
    their own setup between them. A job that waited too long, or is spoiled, has a run to itself.
    """
    plan = work.plan
    flawed_jobs = [job for job, _ in plan.overdue] + list(plan.spoiled)
    shared_by_run = np.array(
        [
            plan.problem.jobs[work.job],
            orders.of_jobs[work.job],
            work.open[:, 0].searchsorted(work.start, "right"),
            np.where(np.isin(work.job, flawed_jobs), work.job, -1),
            is_ahead,
        ]
    )
    is_break = np.ones(len(work.job) + 1, np.bool_)
    is_break[1:-1] = np.diff(shared_by_run).any(axis=0) | (_waits(work)[1:] > LONGEST_WAIT)
    is_break[work.after_actions] = True
    is_break[work.after_services] = True
    return is_break


def _waits(work: Work) -> Ints:
    """Return the time before each operation that neither the one before nor the setup takes."""
    waits: Ints = np.r_[0, work.start[1:] - work.end[:-1] - work.setup[1:]].astype(np.int64)
    return waits


def _runs(work: Work, firsts: Ints) -> Iterator[_LikeJobs]:
    """Yield the runs that begin at these places."""
    if not len(firsts):
        return
    lasts = np.r_[firsts[1:], len(work.job)] - 1

    def inside_runs(before_each: Ints) -> Ints:
        """What comes before a run's first operation is no part of the run."""
        values = before_each.copy()
        values[firsts] = 0
        return values

    changes_pass = np.r_[0, np.diff(work.step) != 0]
    columns = (
        firsts,
        work.step[firsts],
        lasts - firsts + 1,
        work.start[firsts],
        work.end[lasts],
        np.maximum.reduceat(inside_runs(changes_pass), firsts),
        np.minimum.reduceat(work.job, firsts),
        np.maximum.reduceat(work.job, firsts),
        np.maximum.reduceat(inside_runs(work.setup), firsts),
        np.add.reduceat(inside_runs(_waits(work)), firsts),
    )
    yield from map(_LikeJobs._make, np.column_stack(columns).tolist())


def _run_rows(work: Work, firsts: Ints, orders: PlannedOrders) -> Iterator[_RankedRow]:
    plan, problem, shop = work.plan, work.plan.problem, work.plan.problem.shop
    flaws = dict.fromkeys(plan.spoiled, "spoiled")
    flaws |= {job: "long wait: check it" for job, _ in plan.overdue}
    for run in _runs(work, firsts):
        job_type = shop.types[problem.jobs[run.first_job]]
        number = pass_number(shop, run.step)
        notes = _run_notes(run, number, plan.now)
        if run.first_job in flaws:
            notes.append(flaws[run.first_job])
        if run.is_in_turn:
            passes = "1, 2 in turn" if number == 1 else "2, 1 in turn"
        elif number is None:
            passes = None
        else:
            passes = "only" if job_type.passes == 1 else str(number)
        cells = (
            run.start,
            run.end,
            RUN,
            job_name(problem, run.first_job),
            job_type.name,
            passes,
            run.operations,
            run.first_job,
            run.last_job,
            orders.which(run.first_job, run.last_job),
            "; ".join(notes) or None,
        )
        yield _RankedRow(run.start, run.place, OPERATION, cells)


def _run_notes(run: _LikeJobs, first_pass_number: int | None, now: int) -> list[str]:
    notes = []
    if run.is_in_turn:
        first_passes = (run.operations + 1) // 2 if first_pass_number == 1 else run.operations // 2
        notes.append(f"{first_passes:,} first and {run.operations - first_passes:,} last passes")
    if run.start < now:
        notes.append("under way")
    if run.setup:
        up_to = "up to " if run.is_in_turn else ""
        notes.append(f"setups of {up_to}{format_duration(run.setup)} between jobs")
    if run.waiting >= max(LONGEST_WAIT // 3, (run.end - run.start) // 10):
        notes.append(f"pauses of {format_duration(run.waiting)} in all")
    return notes


def _setup_rows(work: Work, firsts: Ints) -> Iterator[_RankedRow]:
    """Yield the setups before the runs. One that a break splits has a row for each part."""
    problem, parts = work.plan.problem, work.setup_parts
    type_names = [problem.shop.types[kind].name for kind in problem.jobs[work.job].tolist()]
    is_later_part = np.diff(parts.place, prepend=-1) == 0
    is_shown = np.isin(parts.place, firsts) & (parts.end > work.plan.now)
    columns = parts.place, work.job[parts.place], parts.start, parts.end, is_later_part
    for place, job, start, end, is_continued in np.column_stack(columns)[is_shown].tolist():
        if is_continued:
            note = "continued"
        elif type_names[place - 1] != type_names[place]:
            note = f"from {type_names[place - 1]}"
        else:
            note = None
        cells = _cells(start, end, SETUP, note, job_name(problem, job), type_names[place])
        yield _RankedRow(start, place, _SETUP_RANK, cells)


def _upkeep_rows(work: Work) -> Iterator[_RankedRow]:
    """Yield the services and the actions."""
    now = work.plan.now
    for what, stops, places in (
        (SERVICE, work.services, work.after_services),
        (ACTION, work.actions, work.after_actions),
    ):
        for index, start, end, place in np.column_stack((stops, places)).tolist():
            if end > now or start >= now:
                name = upkeep_name(work.plan.problem, what, index)
                note = "under way" if start < now else format_duration(end - start)
                yield _RankedRow(start, place, what, _cells(start, end, name, note))


def _event_rows(work: Work, clock: Clock | None) -> Iterator[_RankedRow]:
    """Yield the times at which the machine is down, and those at which the clocks change."""
    now = work.plan.now
    for start, end in down_time(work.plan, work.machine).tolist():
        if end > now:
            cells = _cells(start, end, "down", format_duration(end - start))
            yield _RankedRow(start, -1, _EVENT_RANK, cells)
    if clock is None:
        return
    for time, words in zip(clock.changes, clock.resets(), strict=True):
        if now <= time <= work.end[-1]:
            yield _RankedRow(time, -1, _EVENT_RANK, _cells(time, None, "clock change", words))


def _cells(
    start: int,
    end: int | None,
    task: str,
    note: str | None,
    order: str | None = None,
    type_name: str | None = None,
) -> Cells:
    """Return a row that is no run, and so has nothing in the columns from "pass" to "which"."""
    return start, end, task, order, type_name, None, None, None, None, None, note
