"""What replanning has changed, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..basics.clock import Start
from ..basics.labels import counted, label
from ..jobs.events import Down
from ..plans.timetable import Timetable
from .lines import as_text, listed
from .orders import Orders, plan_orders
from .summary import RECENT, stop_words
from .wall import Clock, at_moment, exactly, moment, period, plan_clock, start_of
from .work import all_work, place_name


def plan_changes(old: Timetable, new: Timetable, start: Start | None = None) -> str:
    """Return lines like a summary's: what is newly late, is done again, came, went or moved.

    Orders are known by their names, or else by their type, size, release time and due date. Times
    are on the clock if `new` has a start, or is given one.

    Raises:
        InputError: The start is no date and time.
    """
    clock = plan_clock(new, start_of(new.problem, start), old.metrics.makespan)
    before, after = plan_orders(old), plan_orders(new, old.problem)
    left, successors = _places(before), dict[int, int]()
    newly_late, moved, added, cancelled = [], [], [], []
    for key, order in _places(after).items():
        name, finish = after.title(order), int(after.finish[order])
        if (was := left.pop(key, None)) is None:
            added.append(_outcome(after, order, clock))
            continue
        successors[was] = order
        if after.lateness[order] and not before.lateness[was]:
            newly_late.append(_outcome(after, order, clock))
        if (gained := int(after.jobs[order] - before.jobs[was])) < 0:
            cancelled.append(f"{name}: {-gained:,} of its {counted(int(before.jobs[was]), 'job')}")
        if shift := finish - int(before.finish[was]):
            text = f"{name} ends {exactly(abs(shift))} {'later' if shift > 0 else 'earlier'}"
            text += f", with {counted(gained, 'more job')}" * (gained > 0)
            moved.append(f"{text}: from {period(finish - shift, finish, clock)}")
    cancelled += [
        f"{before.title(at)}: {counted(int(before.jobs[at]), 'job')}" for at in left.values()
    ]
    redone = []
    for job, step, ran in _cut_off(old, new):
        what = f"{before.job_words(job)} on {place_name(old.problem.shop, step)}"
        begun = moment(int(old.starts[job, step]), clock)
        text = f"{what}, begun at {begun}, is cut off after {exactly(ran)}"
        jobs = np.flatnonzero(after.of_jobs == successors.get(int(before.of_jobs[job]), -1))
        if before.places[job] <= len(jobs):
            own = jobs[before.places[job] - 1], step
            again = period(int(new.starts[own]), int(new.ends[own]), clock)
            text += f" and done again in full, from {again}"
        redone.append(text)
    kept = set(_maintenance(new))
    dropped = [
        f"{label(name, 60)} on {label(machine)}, begun at {moment(begun, clock)}"
        for name, machine, begun in _maintenance(old)
        if begun < new.now and (name, machine, begun) not in kept
    ]
    # The summary only counts these, but whoever has just given one must see how it was read.
    long_ago = [stop for stop in _new_stops(old, new) if stop.end < new.now - RECENT]
    lists = {
        "newly late": newly_late,
        "down": stop_words(new.problem.shop, long_ago, clock),
        "redone": redone,
        "added": added,
        "cancelled": cancelled,
        "moved": moved or ["no order"],
        "dropped": dropped,
    }
    return as_text(line for heading, texts in lists.items() for line in listed(heading, texts))


def _outcome(orders: Orders, order: int, clock: Clock | None) -> str:
    """Return when an order ends, and how that compares with its due date."""
    end = f"{orders.title(order)} ends {at_moment(int(orders.finish[order]), clock)}"
    return "; ".join(filter(None, (end, orders.verdict(order, clock))))


def _new_stops(old: Timetable, new: Timetable) -> list[Down]:
    known = set(old.problem.down)
    return [stop for stop in new.problem.down if stop not in known]


def _cut_off(old: Timetable, new: Timetable) -> Iterator[tuple[int, int, int]]:
    """Yield the job and step of each operation that a new stop interrupts, and how long it ran."""
    if not (stops := _new_stops(old, new)):
        return

    def has_stayed(job: int, step: int) -> bool:
        return job < len(new.starts) and bool(new.starts[job, step] == old.starts[job, step])

    machines, takes = all_work(old), old.problem.shop.takes[old.problem.jobs]
    seen = set()
    for stop in stops:
        work = machines[stop.machine]
        is_cut = (work.start < min(stop.start, new.now)) & (work.end > stop.start)
        for place in np.flatnonzero(is_cut).tolist():
            job, step = int(work.job[place]), int(work.step[place])
            # It never began if what comes before it, in its job or on its machine, was taken back.
            earlier = [(job, own) for own in np.flatnonzero(takes[job, :step]).tolist()]
            if place:
                earlier.append((work.job[place - 1], work.step[place - 1]))
            is_new = (job, step) not in seen and not has_stayed(job, step)
            if is_new and all(has_stayed(*each) for each in earlier):
                seen.add((job, step))
                yield job, step, min(stop.start, new.now) - int(work.start[place])


def _places(orders: Orders) -> dict[object, int]:
    """Return each order's place, by what stays the same when the list changes."""
    seen, places, problem = Counter[object](), dict[object, int](), orders.problem
    for order, name in enumerate(orders.names):
        kind = problem.shop.types[problem.jobs[orders.first[order]]].name
        key = name or (kind, orders.jobs[order], orders.release[order], orders.due[order])
        seen[key] += 1
        places[key, seen[key]] = order
    return places


def _maintenance(plan: Timetable) -> Iterator[tuple[str, str, int]]:
    """Yield names and not numbers, since the shop may have changed."""
    shop = plan.problem.shop
    for action, start, _ in plan.maintenance:
        yield shop.maintenance.actions[action].name, shop.machines[shop.reentrant], start
    for service, start, _ in plan.services:
        yield shop.services[service].name, shop.services[service].machine, start
