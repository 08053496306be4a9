"""Find a way to finish the work in progress, after an event has broken the plan for it.

A job in the line may be unable to keep its slack. So its limit is *lifted* between the step that
it did last and its next one. A few sequences are timed like that, by the engine's plain twin, and
the one that leaves the fewest jobs overdue wins.
"""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from ...engine.passes import ABSENT, JobRange, Passes, services_on
from ...engine.tables import NEVER
from ...engine.twin.conditions import Conditions, Last
from ...engine.twin.network import ACTION, OPERATION
from ...engine.twin.passes import UntimedPass
from ...engine.twin.timing import Timing
from ...shop import InfeasibleError, Overdue, Problem
from ...shop.basics.arrays import Flags, Ints
from ...shop.hours.open_time import Calendar
from ...shop.parts.modes import Mode
from ..floor import Floor, setup_start

Resequencing = Literal["old", "flush", "fill", "drain"]
"""How the passes that have not started are put in sequence.

"old" is as they were planned, and "flush" empties the loop and then goes on as planned. "fill"
takes each second pass as late as it can be, and "drain" as early as it can be.
"""


class Recovered(NamedTuple):
    """One way to finish the work in progress.

    Attributes:
        floor: Its passes finish the jobs before `end`.
        overdue: The limits that they break.
        overrun: By how much they do, in all. It is NEVER for a sequence that is a last resort.
    """

    floor: Floor
    end: int
    overdue: list[Overdue]
    overrun: int

    @property
    def harm(self) -> tuple[int, int]:
        """What ways are compared by. Less is better."""
        return len(self.overdue), self.overrun


class Recovery:
    """The work in progress on a floor.

    Args:
        setting: Any problem with the shop, start and stops that hold now.
        floor: Its passes are the old plan's, and its meters have each reading.
        past: What of those passes has `happened`.
        old_calendar: The one with the stops that the old plan knew of. In its open time that plan
            began each setup as late as it could.
        keeps_all: Whether all maintenance that has begun must stay. It is for a floor whose passes
            are still valid.

    Attributes:
        is_to_do: [pass, step]: whether the pass brings an operation that has not happened.
        first, end: The first job that has work to do, and one past the last that has started. The
            twin's problem holds only the jobs from `first` on, so it numbers them from there.
    """

    def __init__(
        self,
        setting: Problem,
        mode: Mode,
        floor: Floor,
        past: Passes,
        jobs: JobRange,
        old_calendar: Calendar,
        *,
        keeps_all: bool = False,
    ) -> None:
        self.setting, self.mode, self.floor, self.jobs = setting, mode, floor, jobs
        self.past, self.old_calendar, self.keeps_all = past, old_calendar, keeps_all
        self.shop = setting.shop
        self.old = floor.passes
        self.is_to_do = (self.old.starts >= 0) & (past.starts < 0)

        # Maintenance that has begun is worth keeping a job for, unless the job is not even there.
        is_there = jobs.release[past.job - jobs.first] <= floor.now
        has_begun = (past.times >= 0).any(axis=1)
        started = (past.starts >= 0).any(axis=1) | (has_begun & (is_there | keeps_all))
        self.end = int(past.job[started].max(initial=-1)) + 1
        self.first = int(past.job[self.is_to_do.any(axis=1)].min(initial=self.end))

    def best(self) -> Recovered:
        """Return the way with the fewest overdue jobs, or raise an InfeasibleError."""
        best = None
        for way in self._ways():
            if way is not None and (best is None or way.harm < best.harm):
                best = way
                if not best.overdue:
                    break
        if best is None and self.keeps_all:
            return Recovered(self.floor, self.old.job_end, overdue=[], overrun=0)

        # Jobs that have entered cannot be put in another sequence, so a later limit may have to go:
        # first the one in the loop, and then all.
        for steps in ({self.shop.reentrant}, range(self.shop.steps - 1)):
            if best is None:
                best = self._way(self.end, "drain", keeps_begun=False, also_lifted=steps)
        if best is None:
            raise InfeasibleError(
                "the jobs in the line cannot be finished, even without their slack"
            )
        return best

    def _ways(self) -> Iterator[Recovered | None]:
        """Yield first the ways that keep most of the old plan, and None for one with no timing."""
        yield self._way(self.end, "old", keeps_planned=True)
        yield from self._each_ordering(keeps_begun=True)
        unfinished = self.past[np.flatnonzero(self.is_to_do.any(axis=1))]
        if (unfinished.begin >= 0).any() or (unfinished.services >= 0).any():
            yield from self._each_ordering(keeps_begun=False)

        # The passes of jobs that have not started may be what keeps a lane fresh or a setup short.
        # So 1, 2, 4 and more of those jobs are taken along, until all have been.
        extra, known = 1, self.old.job_end
        while self.end + extra // 2 < known:
            yield self._way(min(self.end + extra, known), "old", keeps_planned=True, lifts=False)
            extra *= 2

    def _each_ordering(self, *, keeps_begun: bool) -> Iterator[Recovered | None]:
        for ordering in get_args(Resequencing):
            way = self._way(self.end, ordering, keeps_begun=keeps_begun)
            if way is not None and ordering in ("fill", "drain"):
                way = way._replace(overrun=NEVER)
            yield way

    def _way(
        self,
        end: int,
        ordering: Resequencing,
        *,
        keeps_planned: bool = False,
        keeps_begun: bool = True,
        lifts: bool = True,
        also_lifted: Collection[int] = (),
    ) -> Recovered | None:
        """Time the jobs before `end`, or return None if they have no timing that will do.

        Args:
            keeps_planned: Whether the old plan's maintenance is tried first. Otherwise the passes
                get the least that will do.
            keeps_begun: Whether maintenance that has begun stays, if its operation is still next.
            lifts: Whether any limit is lifted.
            also_lifted: The steps whose limits the jobs in the line lose besides their present one.
        """
        places = np.flatnonzero(self.old.job < end)
        if ordering != "old":
            started = int((self.past[places].start >= 0).sum())
            places = places[_resequenced(self.old[places], started, ordering)]
        old, past, is_to_do = self.old[places], self.past[places], self.is_to_do[places]
        begun = self._take_begun(places, past, keeps=keeps_begun)
        new = past.copy()
        new.action[past.begin < 0] = ABSENT

        overruns: dict[Overdue, int] = {}
        if is_to_do.any():
            problem = self._problem(end)
            limits = self._limits_to_lift(problem, past, is_to_do, also_lifted)
            conditions = self._conditions(places, past, begun, limits if lifts else ())
            timing = Timing(problem, self.mode, conditions=conditions)
            rows = np.flatnonzero(old.job >= self.first).tolist()
            if not self._append_all(timing, rows, old if keeps_planned else new, begun):
                return None
            self._write_times(timing, rows, new, is_to_do)
            overruns = self._overruns(timing, limits)
        if self.keeps_all and (old.starts_before(self.floor.now) & (new.times != old.times)).any():
            return None

        floor = replace(self.floor, passes=new, kept=0, fixed=0)
        floor = floor.at(floor.now, new, self.setting.calendar).fixing_overdue()
        return Recovered(floor, end, list(overruns), sum(overruns.values()))

    def _problem(self, end: int) -> Problem:
        """Return the twin's problem, of the jobs from `first` to before `end`."""
        jobs, setting = self.jobs.between(self.first, end), self.setting
        return Problem(
            self.shop, jobs.types, release=jobs.release, start=setting.start, down=setting.down
        )

    def _limits_to_lift(
        self, problem: Problem, past: Passes, is_to_do: Flags, later_steps: Collection[int]
    ) -> set[tuple[int, int]]:
        """Return (the twin's job, step) for the last step that each job in the line has done.

        Those of `later_steps` that the job has yet to take are included too.
        """
        last_steps = {}
        for row, step in np.argwhere(past.starts >= 0).tolist():
            last_steps[int(past.job[row]) - self.first] = step
        unfinished = set((past.job[is_to_do.any(axis=1)] - self.first).tolist())
        limits: set[tuple[int, int]] = set()
        for job in unfinished.intersection(last_steps):
            takes = self.shop.takes[problem.jobs[job]]
            ahead = [step for step in later_steps if step > last_steps[job] and takes[step]]
            limits.update((job, step) for step in (last_steps[job], *ahead))
        return limits

    def _overruns(self, timing: Timing, limits: set[tuple[int, int]]) -> dict[Overdue, int]:
        """Return by how much a timing breaks each of some limits, where it does."""
        overruns = {}
        for job, step in sorted(limits):
            kind = timing.problem.jobs[job]
            following = step + 1 if self.shop.takes[kind, step + 1] else step + 2
            taken = timing.start(job, following) - timing.start(job, step)
            excess = taken - int(self.shop.due[kind, step])
            if excess > 0:
                overruns[Overdue(self.first + job, step)] = excess
        return overruns

    def _take_begun(self, places: Ints, past: Passes, *, keeps: bool) -> Passes:
        """Take from `past` the maintenance that has begun but is still to be timed, and return it.

        That is an action whose pass has not started, or a service that is still running.
        Maintenance before an operation that is no longer next on its machine is dropped, and
        without `keeps` all before an operation that has not started is.
        """
        shop = self.shop
        begun = Passes.blank(shop, len(past))
        for machine in range(len(shop.machines)):
            rows, steps = past.on(machine)
            waiting = rows[past.starts[rows, steps] < 0]
            is_next = keeps and len(waiting) > 0 and self._was_next(places[waiting[0]], machine)
            dropped = waiting[1:] if is_next else waiting
            for service in services_on(shop, machine):
                starts = past.services[:, service]
                starts[dropped] = ABSENT
                ends = starts[waiting] + shop.services[service].duration
                running = waiting[ends > self.floor.now]
                begun.services[running, service] = starts[running]
                starts[running] = ABSENT
            if machine == shop.reentrant:
                if is_next and past.begin[waiting[0]] >= 0:
                    begun.action[waiting[0]] = past.action[waiting[0]]
                    begun.begin[waiting[0]] = past.begin[waiting[0]]
                past.begin[waiting] = ABSENT
        return begun

    def _was_next(self, place: int, machine: int) -> bool:
        """Return whether the old plan had the pass at a place next on a machine."""
        places, steps = self.past.on(machine)
        waiting = places[self.past.starts[places, steps] < 0]
        return bool(place == waiting[0])

    def _conditions(
        self, places: Ints, past: Passes, begun: Passes, lifted: Collection[tuple[int, int]]
    ) -> Conditions:
        """Return the past in the form that the twin takes."""
        shop, now = self.shop, self.floor.now
        last = self._last_operations(places, past)

        # The meters count what starts before `now`, so all that is still to do is put at `now`.
        history = past.copy()
        history.starts[(past.starts < 0) & past.brings] = now
        meters = replace(self.floor, passes=history).meters_after(len(history), now)
        lanes = None
        if shop.reentrant in last and len(meters.lanes) and not shop.maintenance.wears:
            sizes = sorted({kind.size for kind in shop.types})
            lanes = dict(zip(sizes, meters.lanes.tolist(), strict=True))

        jobs, steps = (past.job - self.first).tolist(), past.step.tolist()
        fixed = {
            (jobs[row], step): int(past.starts[row, step])
            for row, step in np.argwhere(past.starts >= 0).tolist()
            if jobs[row] >= 0
        }
        fixed_actions = {
            (jobs[row], steps[row]): int(begun.begin[row])
            for row in np.flatnonzero(begun.begin >= 0)
        }
        fixed_services = {}
        for row, service in np.argwhere(begun.services >= 0).tolist():
            step = self._served_step(steps[row], service)
            fixed_services[jobs[row], step, service] = int(begun.services[row, service])

        read_at = meters.since[0]
        _, _, action_ends = begun.stops().T
        return Conditions(
            now=now,
            last=last,
            lanes=lanes,
            wear=int(meters.levels[0]),
            counts=meters.levels[1:].tolist(),
            fixed=fixed,
            fixed_actions=fixed_actions,
            fixed_services=fixed_services,
            is_read_later=bool(read_at and (action_ends <= read_at).any()),
            lifted=lifted,
        )

    def _last_operations(self, places: Ints, past: Passes) -> dict[int, Last]:
        """Return the last operation that has started on each machine that has had one."""
        found = {}
        for machine in range(len(self.shop.machines)):
            rows, _ = past.on(machine)
            operations = past.operations_on(machine)
            count = int((operations.start >= 0).sum())
            if count == 0:
                continue
            last = count - 1
            setup_from = None
            if count < len(rows) and self._was_next(places[rows[count]], machine):
                pair = self.old[places[rows[[last, count]]]]
                setup_from = min(setup_start(pair, machine, self.old_calendar), self.floor.now)
            kind, step = int(past.kind[rows[last]]), int(operations.step[last])
            found[machine] = Last(kind, step, int(operations.end[last]), setup_from)
        return found

    def _served_step(self, pass_step: int, service: int) -> int:
        """Return the step of the operation that a service comes before, when a pass brings it."""
        machine = self.shop.service_machines[service]
        return pass_step if machine == self.shop.reentrant else self.shop.route.index(machine)

    def _append_all(self, timing: Timing, rows: list[int], wanted: Passes, begun: Passes) -> bool:
        """Append the passes in `rows` to a timing, and return whether all of them fit.

        If a pass cannot be timed, the timing goes back to its job's first visit, and takes that
        again after all the maintenance that it can get. Each job has one such second try.
        """
        first_visits: dict[int, int] = {}  # by job, as an index into `rows`
        retried: set[int] = set()
        index = 0
        while index < len(rows):
            row = rows[index]
            first_visit = first_visits.setdefault(int(wanted.job[row]), index)
            options = self._options(timing, wanted, begun, row, is_retried=index in retried)
            if any(timing.fits(option) for option in options):
                index += 1
            elif first_visit == index or first_visit in retried:
                return False
            else:
                retried.add(first_visit)
                for _ in range(index - first_visit):
                    timing.pop()
                index = first_visit
        return True

    def _options(
        self, timing: Timing, wanted: Passes, begun: Passes, row: int, *, is_retried: bool
    ) -> list[UntimedPass]:
        """Return a pass with each choice of maintenance, in the order in which to try them.

        The maintenance that is `wanted` comes first, and then the least that may do. A pass that
        is tried again takes the most first.
        """
        shop, has_maintenance = self.shop, self.mode != "none"
        job = int(wanted.job[row]) - self.first
        step = shop.reentrant + int(wanted.last[row])

        began = begun.services[row]
        services = set(timing.due_services(job, step))
        services.update(np.flatnonzero(began >= 0).tolist())
        services.update(np.flatnonzero(wanted.services[row] >= self.floor.now).tolist())

        actions: list[int | None]
        if begun.begin[row] >= 0:
            actions = [int(begun.action[row])]
        else:
            planned = None if wanted.action[row] == ABSENT else int(wanted.action[row])
            actions = [planned, None]
            if has_maintenance:
                actions += range(len(shop.maintenance.actions))

        if is_retried and (job, step) not in timing.conditions.fixed:
            actions.reverse()
            if has_maintenance:
                services.update(services_on(shop, shop.reentrant))

        # The services that have begun run first, in the order in which they began.
        ordered = tuple(sorted(services, key=lambda each: (began[each] < 0, began[each], each)))
        return [UntimedPass(job, step, action, ordered) for action in dict.fromkeys(actions)]

    def _write_times(self, timing: Timing, rows: list[int], new: Passes, is_to_do: Flags) -> None:
        """Write a timing's times and maintenance into the `rows` of `new`."""
        times = timing.times
        for row, (job, step, action, services) in zip(rows, timing.passes, strict=True):
            for brought in np.flatnonzero(is_to_do[row]).tolist():
                new.starts[row, brought] = times[job, brought, OPERATION]
            if is_to_do[row, step] and action is not None:
                new.action[row] = action
                new.begin[row] = times[job, step, ACTION]
            for service in services:
                node = job, self._served_step(step, service), service
                if node in times:
                    new.services[row, service] = times[node]


def _resequenced(passes: Passes, started: int, ordering: Resequencing) -> list[int]:
    """Return the places in another sequence, in which jobs still enter as they did.

    The `started` first ones stay. Only second passes move, and jobs still leave in the list's
    order.
    """
    enters, jobs, is_last = passes.enters.tolist(), passes.job.tolist(), passes.last.tolist()
    sequence = list(range(started))
    rest = range(started, len(passes))
    second_passes = deque(place for place in rest if not enters[place])
    may_leave = set(jobs[:started])
    next_to_leave = max((jobs[place] + 1 for place in sequence if is_last[place]), default=0)
    for place in rest:
        if not enters[place]:
            may_leave.add(jobs[place])
            continue
        # Before this job enters, others leave. With "fill", only a one-pass job makes them.
        if ordering != "fill" or is_last[place]:
            while second_passes and jobs[second_passes[0]] == next_to_leave:
                if next_to_leave not in may_leave:
                    break
                sequence.append(second_passes.popleft())
                next_to_leave += 1
        sequence.append(place)
        if is_last[place]:
            next_to_leave += 1
        if ordering != "flush":
            may_leave.add(jobs[place])
    return [*sequence, *second_passes]
