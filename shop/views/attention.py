"""The lines of a summary that a planner acts on: late orders, and jobs that need a look."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..basics.labels import counted, label
from ..hours.open_time import CLOSE, LOADING_TIME
from ..plans.timetable import Timetable
from .held_up import held_up
from .lines import MOST_LISTED, SummaryLine, listed
from .orders import PlannedOrders
from .wall import Clock, at_moment, exactly, hours, moment
from .work import place_name, steps_of


def order_lines(
    plan: Timetable, orders: PlannedOrders, clock: Clock | None
) -> Iterator[SummaryLine]:
    """Yield the open orders, the late ones first, and count those that are finished.

    If there are too many to list, those with the least time to spare are chosen.
    """
    if plan.problem.due is None:
        return
    yield "orders", orders.headline + _lateness_sums(orders)
    open_orders = np.flatnonzero(orders.is_open)
    time_to_spare = (orders.due - orders.finish)[open_orders]
    shown = open_orders[time_to_spare.argsort(kind="stable")[:MOST_LISTED]].tolist()
    shown.sort(key=lambda order: (not orders.is_late[order], order))
    names = _padded([orders.title(order) for order in shown])
    ends = _padded([f"ends {at_moment(int(orders.finish[order]), clock)}" for order in shown])
    waiting_jobs = {job for job, _ in _long_waits_of_unfinished_jobs(plan)}
    jobs_to_check = Counter(orders.of_jobs[job] for job in waiting_jobs)
    texts = []
    for order, name, end in zip(shown, names, ends, strict=True):
        text = f"{name}  {end}  {orders.verdict(order, clock)}".rstrip()
        if jobs_to_check[order]:
            text += f"; check {counted(jobs_to_check[order], 'job')} after a long wait"
        texts.append(text)
    yield from listed("", texts, len(open_orders))

    finished = len(orders.first) - len(open_orders)
    if finished:
        text = f"{counted(finished, 'order')} by {moment(plan.now, clock)}"
        if missed := np.count_nonzero(orders.lateness[~orders.is_open]):
            text += f", of which {missed:,} ended late"
        yield "finished", text


def _lateness_sums(orders: PlannedOrders) -> str:
    """Return the words that follow the headline: the open orders' total and weighted lateness."""
    lateness, penalty = orders.lateness[orders.is_late], orders.problem.penalty
    text = ""
    if len(lateness) > 1:
        text += f"; {hours(int(lateness.sum()))} in all"
    if len(lateness) and penalty is not None:
        weighted = (lateness * penalty[orders.first[orders.is_late]]).sum()
        text += f"; {hours(round(weighted))} weighted by the penalties"
    return text


def _padded(texts: list[str]) -> list[str]:
    width = max(map(len, texts), default=0)
    return [text.ljust(width) for text in texts]


def hint_lines(
    plan: Timetable, orders: PlannedOrders, clock: Clock | None
) -> Iterator[SummaryLine]:
    """Yield the advice to reorder, for the latest order that it would help."""
    found = next(held_up(plan, orders), None)
    if found is None or plan.problem.release is None:
        return
    order, awaited_job = found
    ahead = orders.title(orders.of_jobs[awaited_job])
    release = moment(int(plan.problem.release[awaited_job]), clock)
    yield (
        "hint",
        f"{orders.title(order)} waits behind {ahead}, and the line stands until that is released "
        f"at {release}; --reorder would mend this",
    )


def loading_lines(
    plan: Timetable, orders: PlannedOrders, clock: Clock | None
) -> Iterator[SummaryLine]:
    """Yield a warning for each operation that leaves the crew too little time to load it.

    Such an operation starts just before an unattended machine closes, and runs on past closing.
    """
    shop, table = plan.problem.shop, plan.operation_table
    if not shop.has_calendar:
        return
    found = []
    for name in shop.unattended:
        machine = shop.machines.index(name)
        closings = plan.problem.calendar.stretches(machine, plan.metrics.makespan)[:, CLOSE]
        for step in steps_of(shop, machine):
            rows = table.at_step(step)
            closing = closings[closings.searchsorted(rows.start, "right")]
            is_tight = (rows.end > closing) & (closing - rows.start < LOADING_TIME)
            for row in np.flatnonzero(is_tight & (rows.start >= plan.now)):
                found.append((int(rows.start[row]), name, int(rows.job[row])))
    texts = [
        f"{label(name)} is loaded with {orders.job_words(job)} at {moment(start, clock)}, less "
        f"than {exactly(LOADING_TIME)} before closing"
        for start, name, job in sorted(found)[:MOST_LISTED]
    ]
    yield from listed("warning", texts, len(found))


def flaw_lines(plan: Timetable, orders: PlannedOrders) -> Iterator[SummaryLine]:
    """Yield the unfinished jobs that overrun a slack, and the spoiled jobs."""
    waits = _long_waits_of_unfinished_jobs(plan)
    texts = [_long_wait_words(plan, orders, job, step) for job, step in waits[:MOST_LISTED]]
    yield from listed("long wait", texts, len(waits))
    finished = {job for job, _ in plan.overdue} - {job for job, _ in waits}
    if finished:
        heading = "" if waits else "long wait"
        yield heading, f"{counted(len(finished), 'finished job')} had one"
    spoiled = [orders.job_words(job) for job in plan.spoiled[:MOST_LISTED]]
    yield from listed("spoiled", spoiled, len(plan.spoiled))


def _long_wait_words(plan: Timetable, orders: PlannedOrders, job: int, step: int) -> str:
    """Return how long a job takes from the end of `step` to its next operation, and the limit."""
    shop, table = plan.problem.shop, plan.operation_table
    next_step = table.next_step(job, step)
    end = int(table.end(job, step))
    latest_next_start = table.starts[job, step] + shop.due[plan.problem.jobs[job], step]
    wait = exactly(int(table.starts[job, next_step]) - end)
    limit = exactly(int(latest_next_start) - end)
    way = f"from {place_name(shop, step)} to {place_name(shop, next_step)}"
    return f"{orders.job_words(job)} takes {wait} {way}; the limit is {limit}"


def _long_waits_of_unfinished_jobs(plan: Timetable) -> list[tuple[int, int]]:
    """Return each job and step that overruns its slack, unless the job is finished."""
    table = plan.operation_table
    return [(job, step) for job, step in plan.overdue if table.job_ends[job] > plan.now]
