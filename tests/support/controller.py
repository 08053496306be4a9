"""A controller for the online scheduler, which puts its answers together as a checked plan."""

from dataclasses import replace

import numpy as np

from loopshop import OnlineScheduler, Problem, check_plan
from loopshop.shop.plans.builder import build_plan
from loopshop.shop.plans.sensing import LifeLimit, Sensing
from support.running import more_jobs


class Controller:
    """Calls a scheduler, and holds each answer to its promises."""

    def __init__(self, shop, mode="predictive", wear=0, width=3, start=None):
        self.scheduler = OnlineScheduler(shop, mode, wear, width, start=start)
        self.wear, self.start, self.down, self.readings = wear, start, [], []
        self.types, self.release, self.overdue, self.order = [], [], set(), []
        self.operations, self.stops, self.services, self.cancelled = [], [], [], set()
        self.limits = []
        running, forget = self.scheduler._running, self.scheduler._running.forget

        def note_order():
            """Where passes take no time, times alone leave their order open."""
            passes = running.floor.passes
            marks = 2 * (passes.action >= 0) + passes.last
            self.order[running.floor.before :] = [("1", "2", "m1", "m2")[mark] for mark in marks]
            forget()

        running.forget = note_order

    def call(self, name, *arguments, **keywords):
        since = self.scheduler.now
        answer = getattr(self.scheduler, name)(*arguments, **keywords)
        self.overdue.update(self.scheduler.overdue)
        if name == "add":
            (more,) = arguments
            assert answer == range(len(self.types), len(self.types) + len(more))
            self.types += more.jobs.tolist()
            release = [0] * len(more) if more.release is None else more.release.tolist()
            self.release += [max(time, since) for time in release]
            return answer
        self.down += [arguments] * (name == "down")
        self.cancelled.update(arguments[0] if name == "cancel" else ())
        if name == "read":
            self.readings.append((since, [*arguments, None][1], arguments[0]))
        lists = self.operations, self.stops, self.services
        for handed, work in zip(lists, (*answer, answer.services), strict=True):
            if name in ("advance", "finish"):
                starts = [each.start for each in work]
                assert starts == sorted(starts)
                assert all(since <= start < self.scheduler.now for start in starts)
                handed += work
            else:
                for each in work:
                    handed.remove(each)
        if name in ("sense", "down", "read", "cancel") and self.scheduler._running.hidden:
            self._note_limit()
        return answer

    def _note_limit(self):
        """A limit under which no pass has started is void, as in a replanning."""
        machine = self.scheduler.shop.reentrant
        last = max((each.start for each in self.operations if each.machine == machine), default=-1)
        self.limits = [each for each in self.limits if each.time <= last]
        self.limits.append(LifeLimit(*self.scheduler._running.hidden.limit))

    def plan(self):
        """Return the checked plan of all answers, in which each operation occurs once."""
        shop, last = self.scheduler.shop, self.scheduler.shop.step_numbers[-1]
        jobs = [each.job for each in self.operations if each.step == last]
        jobs = jobs if shop.processing[:, -1].all() else self._listed(jobs)
        places = {job: place for place, job in enumerate(jobs)}
        types, release = np.array(self.types)[jobs], np.array(self.release)[jobs]
        problem = Problem(
            shop,
            types,
            None,
            release,
            self.wear,
            self.start,
            down=self.down,
            readings=self.readings,
        )
        columns = {number: step for step, number in enumerate(shop.step_numbers)}
        starts = np.zeros((len(jobs), shop.steps), np.int64)
        for each in self.operations:
            starts[places[each.job], columns[each.step]] = each.start
        overdue = [(places[job], step) for job, step in self.overdue if job in places]
        plan = build_plan(
            *(problem, starts, self.stops, self.services),
            mode=self.scheduler.maintenance,
            order="".join(self.order),
            now=self.scheduler.now,
            overdue=overdue,
        )
        if hidden := self.scheduler._running.hidden:
            plan = replace(plan, risk=hidden.risk, sensing=Sensing(limits=tuple(self.limits)))
        assert len(plan.operations) == len(self.operations)
        check_plan(plan)
        return plan

    def _listed(self, jobs):
        """Jobs that end together are in the order of the scheduler's list."""
        numbers = self.scheduler._running.numbers.tolist()
        return [job for job in jobs if job not in numbers] + numbers


def random_call(scheduler, rng):
    """Orders come alone or in bulk, and the clock stands, creeps or leaps."""
    shop, roll = scheduler.shop, rng.random()
    if roll < 0.3:
        return "add", more_jobs(shop, rng, rng.choice((1, 1, 2, 5, 9, 40)), scheduler.now)
    if roll < 0.33:
        return ("finish",)
    leap = rng.choice((1, shop.longest_job // 20, shop.longest_job // 3, 10 * shop.longest_job))
    return "advance", scheduler.now + rng.randint(0, leap)
