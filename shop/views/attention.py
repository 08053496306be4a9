"""The lines of a summary that a planner acts on: late orders, and jobs that need a look."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ..basics.labels import counted, label
from ..hours.open_time import CLOSE, LOADING_TIME
from ..plans.timetable import Timetable
from .held_up import held_up
from .lines import MOST_LISTED, Line, listed
from .orders import Orders
from .wall import Clock, at_moment, exactly, hours, moment
from .work import place_name, steps_of


def order_lines(plan: Timetable, orders: Orders, clock: Clock | None) -> Iterator[Line]:
    """Yield the open orders, the late ones first, and count those that are finished.

    Of too many, those with the least time to spare are listed.
    """
    if plan.problem.due is None:
        return
    yield "orders", orders.headline + _lateness_sums(orders)
    still_open = np.flatnonzero(orders.is_open)
    spare = (orders.due - orders.finish)[still_open]
    shown = still_open[spare.argsort(kind="stable")[:MOST_LISTED]].tolist()
    shown.sort(key=lambda order: (not orders.is_late[order], order))
    names = _padded(map(orders.title, shown))
    ends = _padded(f"ends {at_moment(int(orders.finish[order]), clock)}" for order in shown)
    to_check = Counter(orders.of_jobs[job] for job in {job for job, _ in _open_waits(plan)})
    texts = []
    for order, name, end in zip(shown, names, ends, strict=True):
        text = f"{name}  {end}  {orders.verdict(order, clock)}".rstrip()
        if to_check[order]:
            text += f"; check {counted(to_check[order], 'job')} after a long wait"
        texts.append(text)
    yield from listed("", texts, len(still_open))
    if finished := len(orders.first) - len(still_open):
        missed = np.count_nonzero(orders.lateness[~orders.is_open])
        text = f"{counted(finished, 'order')} by {moment(plan.now, clock)}"
        yield "finished", f"{text}, of which {missed:,} ended late" if missed else text


def _lateness_sums(orders: Orders) -> str:
    lateness, penalty = orders.lateness[orders.is_late], orders.problem.penalty
    text = f"; {hours(int(lateness.sum()))} in all" if len(lateness) > 1 else ""
    if len(lateness) and penalty is not None:
        weighted = (lateness * penalty[orders.first[orders.is_late]]).sum()
        text += f"; {hours(round(weighted))} weighted by the penalties"
    return text


def _padded(texts: Iterable[str]) -> list[str]:
    cells = list(texts)
    width = max(map(len, cells), default=0)
    return [text.ljust(width) for text in cells]


def hint_lines(plan: Timetable, orders: Orders, clock: Clock | None) -> Iterator[Line]:
    """Yield the advice to reorder, for the latest order that it would help."""
    if plan.problem.release is None or (found := next(held_up(plan, orders), None)) is None:
        return
    order, job = found
    ahead, release = orders.title(orders.of_jobs[job]), int(plan.problem.release[job])
    yield (
        "hint",
        f"{orders.title(order)} waits behind {ahead}, and the line stands until that is released "
        f"at {moment(release, clock)}; --reorder would mend this",
    )


def loading_lines(plan: Timetable, orders: Orders, clock: Clock | None) -> Iterator[Line]:
    """Yield a warning for each operation that leaves the crew too little time to load it."""
    shop, found = plan.problem.shop, []
    for name in shop.unattended if shop.has_calendar else ():
        machine = shop.machines.index(name)
        closings = plan.problem.calendar.stretches(machine, plan.metrics.makespan)[:, CLOSE]
        for step in steps_of(shop, machine):
            starts = plan.starts[:, step]
            closing = closings[closings.searchsorted(starts, "right")]
            is_tight = (plan.ends[:, step] > closing) & (closing - starts < LOADING_TIME)
            is_tight &= (starts >= plan.now) & shop.takes[plan.problem.jobs, step]
            for job in np.flatnonzero(is_tight).tolist():
                found.append((int(starts[job]), name, job))
    texts = [
        f"{label(name)} is loaded with {orders.job_words(job)} at {moment(start, clock)}, less "
        f"than {exactly(LOADING_TIME)} before closing"
        for start, name, job in sorted(found)[:MOST_LISTED]
    ]
    yield from listed("warning", texts, len(found))


def flaw_lines(plan: Timetable, orders: Orders) -> Iterator[Line]:
    """Yield the unfinished jobs that overrun a slack, and the spoiled jobs."""
    shop, waits, texts = plan.problem.shop, _open_waits(plan), []
    for job, step in waits[:MOST_LISTED]:
        kind = plan.problem.jobs[job]
        processing = shop.processing[kind, step]
        wait = int(plan.starts[job, step + 1] - plan.starts[job, step] - processing)
        limit = int(shop.due[kind, step] - processing)
        after = step + 1 + (not shop.takes[kind, step + 1])
        way = f"from {place_name(shop, step)} to {place_name(shop, after)}"
        texts.append(
            f"{orders.job_words(job)} takes {exactly(wait)} {way}; the limit is {exactly(limit)}"
        )
    yield from listed("long wait", texts, len(waits))
    if finished := len({job for job, _ in plan.overdue} - {job for job, _ in waits}):
        yield "" if waits else "long wait", f"{counted(finished, 'finished job')} had one"
    spoiled = [orders.job_words(job) for job in plan.spoiled[:MOST_LISTED]]
    yield from listed("spoiled", spoiled, len(plan.spoiled))


def _open_waits(plan: Timetable) -> list[tuple[int, int]]:
    """Return each job and step that overruns its slack, unless the job is finished."""
    ends = plan.ends[:, -1]
    return [(job, step) for job, step in plan.overdue if ends[job] > plan.now]
