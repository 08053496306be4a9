"""What one machine's operator has to do from "now" on. Times are microseconds."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..units import HOUR, format_duration
from .orders import Orders
from .spans import Ints
from .tables import ACTION, OPERATION, SERVICE, Row, Table, job_name, upkeep_name
from .wall import Clock
from .work import Work, down_time, pass_number

HEADS = ("start", "end", "task", "order", "type", "pass", "jobs", "first job", "last job", "note")
RUN, SETUP = "run", "setup"
"""Tasks. The others are maintenance, by its name, and what befalls the machine."""
LONGEST_WAIT = HOUR
"""A machine that stands for longer than this ends its run."""
_NEWS, _SETUP = SERVICE - 2, SERVICE - 1

# What sorts a row: its start, the place of its operation or of the next, and what it is.
_Entry = tuple[int, int, int, Row]


def operator_table(work: Work, orders: Orders, clock: Clock | None) -> Table:
    """Return a row for each run of like jobs, setup, action, service and stop that is not over.

    A setup between like jobs is no row, but a note on their run. Empty columns are left out.
    """
    is_ahead = (work.end > work.plan.now) | (work.start >= work.plan.now)
    begins = _run_begins(work, orders) | ~np.r_[False, is_ahead[:-1]]
    firsts = np.flatnonzero(begins & is_ahead)
    entries = [*_runs(work, firsts), *_setups(work, firsts), *_upkeep(work), *_news(work, clock)]
    rows = [entry[-1] for entry in sorted(entries, key=itemgetter(0, 1, 2))]
    kept = [at for at in range(len(HEADS)) if at < 3 or any(row[at] is not None for row in rows)]
    return Table(itemgetter(*kept)(HEADS), map(itemgetter(*kept), rows))


def _run_begins(work: Work, orders: Orders) -> NDArray[np.bool_]:
    """Like jobs have one order, type and pass, and nothing but their own setup between them."""
    plan, begins = work.plan, np.ones(len(work.job) + 1, np.bool_)
    flawed = np.isin(work.job, [*(job for job, _ in plan.overdue), *plan.spoiled])
    stretches = work.open[:, 0].searchsorted(work.start, "right")
    marks = [plan.problem.jobs[work.job], work.step, stretches, flawed * (work.job + 1)]
    if plan.problem.names or plan.problem.due is not None:
        marks.append(orders.of_jobs[work.job])
    waits = work.start[1:] - work.end[:-1] - work.setup[1:]
    begins[1:-1] = np.diff(np.array(marks)).any(axis=0) | (waits > LONGEST_WAIT)
    begins[work.after_actions] = begins[work.after_services] = True
    return begins[:-1]


def _runs(work: Work, firsts: Ints) -> Iterator[_Entry]:
    plan, problem, shop = work.plan, work.plan.problem, work.plan.problem.shop
    lasts, types = (
        np.r_[firsts[1:], len(work.job)][: len(firsts)] - 1,
        problem.jobs[work.job[firsts]],
    )
    flaws = dict.fromkeys(plan.spoiled, "spoiled")
    flaws |= {job: "overdue: check it" for job, _ in plan.overdue}
    columns = firsts, lasts, work.start[firsts], work.end[lasts], work.step[firsts], types
    for first, last, start, end, step, kind, job, last_job, setup in np.column_stack(
        (*columns, work.job[firsts], work.job[lasts], work.setup[lasts])
    ).tolist():
        notes = ["under way"] if start < plan.now else []
        if setup and last > first:
            notes.append(f"setup of {format_duration(setup)} between jobs")
        if job in flaws:
            notes.append(flaws[job])
        number = pass_number(shop, step)
        which = number and ("only" if shop.types[kind].passes == 1 else str(number))
        what = job_name(problem, job), shop.types[kind].name, which
        jobs = last - first + 1, job, last_job
        yield start, first, OPERATION, (start, end, RUN, *what, *jobs, "; ".join(notes) or None)


def _setups(work: Work, firsts: Ints) -> Iterator[_Entry]:
    problem, (places, starts, ends) = work.plan.problem, work.setup_parts
    names = [problem.shop.types[kind].name for kind in problem.jobs[work.job].tolist()]
    goes_on = np.diff(places, prepend=-1) == 0
    kept = np.isin(places, firsts) & (ends > work.plan.now)
    parts = np.column_stack((places, work.job[places], starts, ends, goes_on))[kept]
    for place, job, start, end, is_rest in parts.tolist():
        note = f"from {names[place - 1]}" if names[place - 1] != names[place] else None
        what = job_name(problem, job), names[place], *[None] * 4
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
