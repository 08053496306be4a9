"""What replanning has changed, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..basics.clock import Start
from ..basics.labels import counted, label
from ..jobs.events import Down
from ..plans.timetable import Timetable
from .lines import as_text, listed
from .orders import PlannedOrders, plan_orders
from .sensor import action_change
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
    clock = plan_clock(new, start_of(new.problem, start), until=old.metrics.makespan)
    changes = _Changes(old, new, clock)
    lists = {
        "newly late": changes.newly_late(),
        "down": changes.stops_long_ago(),
        "redone": changes.redone(),
        "added": changes.added(),
        "cancelled": changes.cancelled(),
        "action": action_change(old, new, clock),
        "moved": changes.moved() or ["no order"],
        "dropped": changes.dropped(),
    }
    return as_text(line for heading, texts in lists.items() for line in listed(heading, texts))


class _Changes:
    """Two plans side by side. Each public method returns the texts under one heading.

    Attributes:
        before, after: The orders of the old plan, and of the new one.
        successors: For each order that both plans have, its old number and its new one.
    """

    def __init__(self, old: Timetable, new: Timetable, clock: Clock | None) -> None:
        self.old = old
        self.new = new
        self.clock = clock
        self.before = plan_orders(old)
        self.after = plan_orders(new, like=old.problem)
        old_numbers = _numbers_by_identity(self.before)
        self.successors = {
            old_numbers[identity]: order
            for identity, order in _numbers_by_identity(self.after).items()
            if identity in old_numbers
        }

    def newly_late(self) -> list[str]:
        return [
            self._outcome(order)
            for was, order in self.successors.items()
            if self.after.lateness[order] and not self.before.lateness[was]
        ]

    def stops_long_ago(self) -> list[str]:
        """The summary only counts these, but whoever gives one must see how it was read."""
        stops = _new_stops(self.old, self.new)
        long_ago = [stop for stop in stops if stop.end < self.new.now - RECENT]
        return stop_words(self.new.problem.shop, long_ago, self.clock)

    def redone(self) -> list[str]:
        """Each operation that a new stop cuts off, and when it is done again."""
        old_table, new_table = self.old.operation_table, self.new.operation_table
        texts = []
        for job, step, ran_for in _cut_off(self.old, self.new):
            what = f"{self.before.job_words(job)} on {place_name(self.old.problem.shop, step)}"
            begun = moment(int(old_table.starts[job, step]), self.clock)
            text = f"{what}, begun at {begun}, is cut off after {exactly(ran_for)}"
            new_job = self._same_job_in_new_plan(job)
            if new_job is not None:
                start, end = new_table.starts[new_job, step], new_table.end(new_job, step)
                text += f" and done again in full, from {period(int(start), int(end), self.clock)}"
            texts.append(text)
        return texts

    def added(self) -> list[str]:
        kept = set(self.successors.values())
        return [self._outcome(order) for order in range(len(self.after.first)) if order not in kept]

    def cancelled(self) -> list[str]:
        """The orders that have lost jobs, and then those that are gone."""
        texts = []
        for was, order in self.successors.items():
            had, has = int(self.before.jobs[was]), int(self.after.jobs[order])
            if has < had:
                texts.append(
                    f"{self.after.title(order)}: {had - has:,} of its {counted(had, 'job')}"
                )
        for was, had in enumerate(self.before.jobs.tolist()):
            if was not in self.successors:
                texts.append(f"{self.before.title(was)}: {counted(had, 'job')}")
        return texts

    def moved(self) -> list[str]:
        texts = []
        for was, order in self.successors.items():
            old_finish, finish = int(self.before.finish[was]), int(self.after.finish[order])
            if finish == old_finish:
                continue
            direction = "later" if finish > old_finish else "earlier"
            text = f"{self.after.title(order)} ends {exactly(abs(finish - old_finish))} {direction}"
            gained = int(self.after.jobs[order] - self.before.jobs[was])
            if gained > 0:
                text += f", with {counted(gained, 'more job')}"
            texts.append(f"{text}: from {period(old_finish, finish, self.clock)}")
        return texts

    def dropped(self) -> list[str]:
        """The maintenance that had begun by the old plan, and that the new one does not have."""
        kept = set(_maintenance(self.new))
        return [
            f"{label(name, 60)} on {label(machine)}, begun at {moment(begun, self.clock)}"
            for name, machine, begun in _maintenance(self.old)
            if begun < self.new.now and (name, machine, begun) not in kept
        ]

    def _outcome(self, order: int) -> str:
        """Return when an order of the new plan ends, and how that compares with its due date."""
        finish = at_moment(int(self.after.finish[order]), self.clock)
        text = f"{self.after.title(order)} ends {finish}"
        verdict = self.after.verdict(order, self.clock)
        return f"{text}; {verdict}" if verdict else text

    def _same_job_in_new_plan(self, job: int) -> int | None:
        """Return the job with the same place in the same order, or None if it is cancelled."""
        order = self.successors.get(int(self.before.of_jobs[job]))
        if order is None:
            return None
        jobs = np.flatnonzero(self.after.of_jobs == order)
        place = self.before.places[job]
        return int(jobs[place - 1]) if place <= len(jobs) else None


def _new_stops(old: Timetable, new: Timetable) -> list[Down]:
    known = set(old.problem.down)
    return [stop for stop in new.problem.down if stop not in known]


def _cut_off(old: Timetable, new: Timetable) -> Iterator[tuple[int, int, int]]:
    """Yield the job and step of each operation that a new stop interrupts, and how long it ran."""
    stops = _new_stops(old, new)
    if not stops:
        return
    old_table, new_table = old.operation_table, new.operation_table

    def has_stayed(job: int, step: int) -> bool:
        if job >= len(new.problem):
            return False
        return bool(new_table.starts[job, step] == old_table.starts[job, step])

    machines = all_work(old)
    seen = set()
    for stop in stops:
        work = machines[stop.machine]
        cut_at = min(stop.start, new.now)
        for place in np.flatnonzero((work.start < cut_at) & (work.end > stop.start)).tolist():
            job, step = int(work.job[place]), int(work.step[place])
            if (job, step) in seen or has_stayed(job, step):
                continue
            # It never began if what comes before it, in its job or on its machine, was taken back.
            earlier = [(job, own) for own in np.flatnonzero(old_table.exists[job, :step]).tolist()]
            if place > 0:
                earlier.append((work.job[place - 1], work.step[place - 1]))
            if all(has_stayed(*operation) for operation in earlier):
                seen.add((job, step))
                yield job, step, cut_at - int(work.start[place])


def _numbers_by_identity(orders: PlannedOrders) -> dict[object, int]:
    """Return each order's number, under a key that stays the same when the list changes.

    Unnamed orders that look alike are told apart by counting them.
    """
    problem = orders.problem
    seen: Counter[object] = Counter()
    numbers: dict[object, int] = {}
    for order, name in enumerate(orders.names):
        type_name = problem.shop.types[problem.jobs[orders.first[order]]].name
        key = name or (type_name, orders.jobs[order], orders.release[order], orders.due[order])
        seen[key] += 1
        numbers[key, seen[key]] = order
    return numbers


def _maintenance(plan: Timetable) -> Iterator[tuple[str, str, int]]:
    """Yield the name, machine and start of each action and service.

    They are known by name and not by number, since the shop may have changed.
    """
    shop = plan.problem.shop
    for action, start, _ in plan.maintenance:
        yield shop.maintenance.actions[action].name, shop.machines[shop.reentrant], start
    for service, start, _ in plan.services:
        yield shop.services[service].name, shop.services[service].machine, start
