"""What one machine's operator has to do from "now" on. Times are microseconds."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from ..basics.arrays import Ints
from ..basics.quantities import MINUTE, format_duration
from .orders import Orders
from .tables import ACTION, OPERATION, SERVICE, Row, Table, job_name, upkeep_name
from .wall import Clock
from .work import Work, down_time, pass_number

HEADS = (
    *("start", "end", "task", "order", "type", "pass", "jobs"),
    *("first job", "last job", "which", "note"),
)
RUN, SETUP = "run", "setup"
"""Tasks. The others are maintenance, by its name, and what befalls the machine."""
LONGEST_WAIT = 15 * MINUTE
"""A machine that stands for longer than this ends its run."""
_LEAST_IN_TURN = 4
_NEWS, _SETUP = SERVICE - 2, SERVICE - 1

# What sorts a row: its start, the place of its operation or of the next, and what it is.
_Entry = tuple[int, int, int, Row]


def operator_table(work: Work, orders: Orders, clock: Clock | None) -> Table:
    """Return a row for each run of like jobs, setup, action, service and stop that is not over.

    A setup between like jobs is no row, but a note on their run. Empty columns are left out.
    "which" numbers the jobs within their order, so that a rush order does not change it.
    """
    firsts = _first_of_runs(work, orders)
    entries = [
        *_runs(work, firsts, orders),
        *_setups(work, firsts),
        *_upkeep(work),
        *_news(work, clock),
    ]
    rows = [entry[-1] for entry in sorted(entries, key=itemgetter(0, 1, 2))]
    kept = [at for at in range(len(HEADS)) if at < 3 or any(row[at] is not None for row in rows)]
    return Table(itemgetter(*kept)(HEADS), map(itemgetter(*kept), rows))


def _first_of_runs(work: Work, orders: Orders) -> Ints:
    """Like jobs have one order and type, and nothing but their own setup between them.

    A run has one pass, or else first and last passes strictly in turn.
    """
    plan, is_new = work.plan, np.ones(len(work.job) + 1, np.bool_)
    is_ahead = (work.end > plan.now) | (work.start >= plan.now)
    flawed = np.isin(work.job, [*(job for job, _ in plan.overdue), *plan.spoiled]) * (work.job + 1)
    stretches = work.open[:, 0].searchsorted(work.start, "right")
    marks = [plan.problem.jobs[work.job], orders.of_jobs[work.job], stretches, flawed, is_ahead]
    is_new[1:-1] = np.diff(np.array(marks)).any(axis=0) | (_waits(work)[1:] > LONGEST_WAIT)
    is_new[work.after_actions] = is_new[work.after_services] = True
    begins = is_new | np.r_[True, np.diff(work.step) != 0, True]
    is_alone = begins[:-1] & begins[1:]
    takes_turn = is_alone & np.r_[False, is_alone[:-1]] & ~is_new[:-1]
    turns = (~takes_turn).cumsum()
    takes_turn &= np.bincount(turns)[turns] >= _LEAST_IN_TURN
    return np.flatnonzero(begins[:-1] & ~takes_turn & is_ahead)


def _waits(work: Work) -> Ints:
    waits: Ints = np.r_[0, work.start[1:] - work.end[:-1] - work.setup[1:]].astype(np.int64)
    return waits


def _runs(work: Work, firsts: Ints, orders: Orders) -> Iterator[_Entry]:
    plan, problem, shop = work.plan, work.plan.problem, work.plan.problem.shop
    flaws = dict.fromkeys(plan.spoiled, "spoiled")
    flaws |= {job: "long wait: check it" for job, _ in plan.overdue}
    lasts, within = np.r_[firsts[1:], len(work.job)][: len(firsts)] - 1, np.ones_like(work.job)
    within[firsts] = 0
    columns = (
        *(firsts, lasts - firsts + 1, work.start[firsts], work.end[lasts], work.step[firsts]),
        np.maximum.reduceat(np.r_[0, np.diff(work.step) != 0] * within, firsts),
        np.minimum.reduceat(work.job, firsts),
        np.maximum.reduceat(work.job, firsts),
        np.maximum.reduceat(work.setup * within, firsts),
        np.add.reduceat(_waits(work) * within, firsts),
    )
    for row in np.column_stack(columns).tolist():
        place, count, start, end, step, in_turn, job, last_job, setup, waiting = row
        notes = ["under way"] if start < plan.now else []
        if setup:
            notes.append(f"setups of {'up to ' * in_turn}{format_duration(setup)} between jobs")
        if waiting >= max(LONGEST_WAIT // 3, (end - start) // 10):
            notes.append(f"pauses of {format_duration(waiting)} in all")
        if job in flaws:
            notes.append(flaws[job])
        kind, number = shop.types[problem.jobs[job]], pass_number(shop, step)
        passes = number and ("only" if kind.passes == 1 else str(number))
        if in_turn:
            passes = "1, 2 in turn" if number == 1 else "2, 1 in turn"
            entering = (count + (number == 1)) // 2
            notes.insert(0, f"{entering:,} first and {count - entering:,} last passes")
        what = job_name(problem, job), kind.name, passes, count
        jobs = job, last_job, orders.which(job, last_job)
        yield start, place, OPERATION, (start, end, RUN, *what, *jobs, "; ".join(notes) or None)


def _setups(work: Work, firsts: Ints) -> Iterator[_Entry]:
    problem, (places, starts, ends) = work.plan.problem, work.setup_parts
    names = [problem.shop.types[kind].name for kind in problem.jobs[work.job].tolist()]
    goes_on = np.diff(places, prepend=-1) == 0
    kept = np.isin(places, firsts) & (ends > work.plan.now)
    parts = np.column_stack((places, work.job[places], starts, ends, goes_on))[kept]
    for place, job, start, end, is_rest in parts.tolist():
        note = f"from {names[place - 1]}" if names[place - 1] != names[place] else None
        what = job_name(problem, job), names[place], *[None] * 5
        yield start, place, _SETUP, (start, end, SETUP, *what, "continued" if is_rest else note)


def _upkeep(work: Work) -> Iterator[_Entry]:
    for what, runs, places in (
        (SERVICE, work.services, work.after_services),
        (ACTION, work.actions, work.after_actions),
    ):
        for index, start, end, place in np.column_stack((runs, places)).tolist():
            if end > work.plan.now or start >= work.plan.now:
                name = upkeep_name(work.plan.problem, what, index)
                note = "under way" if start < work.plan.now else format_duration(end - start)
                yield start, place, what, _other(start, end, name, note)


def _news(work: Work, clock: Clock | None) -> Iterator[_Entry]:
    now, last = work.plan.now, int(work.end[-1])
    for start, end in down_time(work.plan, work.machine).tolist():
        if end > now:
            yield start, -1, _NEWS, _other(start, end, "down", format_duration(end - start))
    for time, words in zip(clock.changes, clock.resets(), strict=True) if clock else ():
        if now <= time <= last:
            yield time, -1, _NEWS, _other(time, None, "clock change", words)


def _other(start: int, end: int | None, task: str, note: str) -> Row:
    return start, end, task, *[None] * (len(HEADS) - 4), note
