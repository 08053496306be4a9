"""Find a way to finish the work in progress, after an event has broken the plan for it.

A job in the line may be unable to keep its slack. So each way is timed with the limit lifted on
the stretch of its route that each job is on, and the way that breaks the fewest wins.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from ...engine.passes import ABSENT, Flags, Ints, Jobs, Passes
from ...engine.tables import NEVER
from ...engine.twin.conditions import Conditions, Last
from ...engine.twin.network import ACTION, OPERATION
from ...engine.twin.passes import Pass
from ...engine.twin.timing import Timing
from ...shop import InfeasibleError, Overdue, Problem
from ...shop.hours.open_time import Calendar
from ...shop.parts.modes import Mode
from ..floor import Floor, setup_start

Sequence = Literal["old", "flush", "fill", "drain"]
"""The old one; that, once the loop is emptied; or with second passes as late or early as can be."""


class Recovered(NamedTuple):
    """A floor whose passes finish the jobs before `end`, and the limits that those break.

    `overrun` is by how much they do, in all. It is NEVER for a sequence that is a last resort.
    """

    floor: Floor
    end: int
    overdue: list[Overdue]
    overrun: int

    @property
    def harm(self) -> tuple[int, int]:
        """What ways are compared by."""
        return len(self.overdue), self.overrun


class Recovery:
    """The work in progress on a floor.

    Args:
        setting: Any problem with the shop, start and stops that hold now.
        floor: Its passes are the old plan's, and its meters have each reading.
        past: What of those has `happened`.
        hours: The calendar with the stops that the old plan knew of. In its open time that plan
            began each setup as late as it could.
    """

    def __init__(
        self, setting: Problem, mode: Mode, floor: Floor, past: Passes, jobs: Jobs, hours: Calendar
    ) -> None:
        self.setting, self.mode, self.floor, self.jobs = setting, mode, floor, jobs
        self.shop, self.old, self.past = setting.shop, floor.passes, past.copy()
        self._hours = hours
        self.open = (self.old.starts >= 0) & (past.starts < 0)
        # Maintenance that has begun is worth keeping a job for, unless the job is not even there.
        is_there = jobs.release[past.job - jobs.first] <= floor.now
        started = (past.starts >= 0).any(axis=1) | ((past.times >= 0).any(axis=1) & is_there)
        self.end = int(past.job[started].max(initial=-1)) + 1
        self.first = int(past.job[self.open.any(axis=1)].min(initial=self.end))

    def best(self) -> Recovered:
        """Return the way with the fewest overdue jobs, or raise an InfeasibleError."""
        found = None
        for way in filter(None, self._ways()):
            if found is None or way.harm < found.harm:
                found = way
            if not found.overdue:
                break
        # Jobs that have entered cannot be put in another sequence, so a later limit may have to go.
        for ahead in ({self.shop.reentrant}, range(self.shop.steps - 1)):
            found = found or self._way(self.end, "drain", False, False, ahead=ahead)
        if found is None:
            raise InfeasibleError(
                "the jobs in the line cannot be finished, even without their slack"
            )
        return found

    def _ways(self) -> Iterator[Recovered | None]:
        """Yield first those that keep most of the old plan."""
        unfinished = self.past[np.flatnonzero(self.open.any(axis=1))]
        has_begun = (unfinished.begin >= 0).any() or (unfinished.services >= 0).any()
        yield self._way(self.end, "old", True, True)
        for keeps_begun in (True, False)[: 1 + bool(has_begun)]:
            for sequence in get_args(Sequence):
                way = self._way(self.end, sequence, False, keeps_begun)
                yield way._replace(overrun=NEVER) if way and sequence in ("fill", "drain") else way
        # The passes of jobs that have not started may be what keeps a lane fresh or a setup short.
        extra, known = 1, self.old.job_end
        while self.end + extra // 2 < known:
            yield self._way(min(self.end + extra, known), "old", True, True, strict=True)
            extra *= 2

    def _way(
        self,
        end: int,
        sequence: Sequence,
        keeps_stops: bool,
        keeps_begun: bool,
        *,
        strict: bool = False,
        ahead: Collection[int] = (),
    ) -> Recovered | None:
        """Time the jobs before `end`.

        If `strict`, no limit is lifted. The jobs in the line also lose those of the steps `ahead`.
        """
        places = np.flatnonzero(self.old.job < end)
        if sequence != "old":
            started = int((self.past[places].start >= 0).sum())
            places = places[_resequenced(self.old[places], started, sequence)]
        old, past, is_open = self.old[places], self.past[places], self.open[places]
        begun = self._begun(places, past, keeps_begun)
        new, overdue, overrun = past.copy(), [], 0
        new.action[past.begin < 0] = ABSENT
        if is_open.any():
            conditions = self._conditions(places, past, begun)
            lifted, local = self._current_limits(past, is_open), self.jobs.between(self.first, end)
            takes = self.shop.takes[local.types]
            lifted |= {(job, s) for job, on in lifted for s in ahead if s > on and takes[job, s]}
            conditions = replace(conditions, lifted=frozenset() if strict else lifted)
            setting = self.setting
            problem = Problem(
                self.shop, local.types, None, local.release, 0, setting.start, down=setting.down
            )
            timing = Timing(problem, self.mode, conditions=conditions)
            rows = (old.job >= self.first).nonzero()[0].tolist()
            if not self._append_all(timing, rows, old if keeps_stops else new, begun):
                return None
            self._write(timing, rows, new, is_open)
            for job, step in sorted(lifted):
                following = step + 1 + (not self.shop.takes[local.types[job], step + 1])
                waited = timing.start(job, following) - timing.start(job, step)
                if (excess := waited - int(self.shop.due[local.types[job], step])) > 0:
                    overdue.append(Overdue(self.first + job, step))
                    overrun += excess
        floor = replace(self.floor, passes=new, kept=0, fixed=0)
        floor = floor.at(floor.now, new, self.setting.calendar).holding()
        return Recovered(floor, end, overdue, overrun)

    def _begun(self, places: Ints, past: Passes, keeps: bool) -> Passes:
        """Return the maintenance that is still to be timed though it has begun.

        `past` loses that, and all that has begun before an operation which is no longer next.
        """
        shop, now, begun = self.shop, self.floor.now, Passes.blank(self.shop, len(past))
        for machine in range(len(shop.machines)):
            rows, steps = past.on(machine)
            waiting = rows[past.starts[rows, steps] < 0]
            is_next = keeps and self._is_still_next(places[waiting[:1]], machine)
            for service in np.flatnonzero(np.equal(shop.service_machines, machine)):
                column, length = past.services[:, service], shop.services[service].duration
                column[waiting[int(is_next) :]] = ABSENT
                running = waiting[column[waiting] + length > now]
                begun.services[running, service], column[running] = column[running], ABSENT
            if machine == shop.reentrant:
                if is_next and past.begin[row := waiting[0]] >= 0:
                    begun.action[row], begun.begin[row] = past.action[row], past.begin[row]
                past.begin[waiting] = ABSENT
        return begun

    def _is_still_next(self, place: Ints, machine: int) -> bool:
        rows, steps = self.past.on(machine)
        return len(place) > 0 and place[0] == rows[self.past.starts[rows, steps] < 0][0]

    def _conditions(self, places: Ints, past: Passes, begun: Passes) -> Conditions:
        shop, now, last = self.shop, self.floor.now, self._last_operations(places, past)
        history = past.copy()
        np.copyto(history.starts, now, where=(past.starts < 0) & past.brings)
        meters = replace(self.floor, passes=history).meters_after(len(history), now)
        sizes = sorted({kind.size for kind in shop.types})
        has_lanes = shop.reentrant in last and len(meters.lanes) and not shop.maintenance.wears
        jobs, steps = (past.job - self.first).tolist(), (shop.reentrant + past.last).tolist()
        read_at, action_ends = meters.since[0], begun.stops()[:, 2]
        return Conditions(
            now=now,
            last=last,
            lanes=dict(zip(sizes, meters.lanes.tolist(), strict=True)) if has_lanes else None,
            wear=int(meters.levels[0]),
            counts=meters.levels[1:].tolist(),
            fixed={
                (jobs[row], step): int(past.starts[row, step])
                for row, step in np.argwhere(past.starts >= 0).tolist()
                if jobs[row] >= 0
            },
            fixed_actions={
                (jobs[row], steps[row]): int(begun.begin[row])
                for row in np.flatnonzero(begun.begin >= 0)
            },
            fixed_services={
                (jobs[row], self._step(past, row, each), each): int(begun.services[row, each])
                for row, each in np.argwhere(begun.services >= 0).tolist()
            },
            is_read_later=bool(read_at and (action_ends <= read_at).any()),
        )

    def _last_operations(self, places: Ints, past: Passes) -> dict[int, Last]:
        last = {}
        for machine in range(len(self.shop.machines)):
            rows, steps = past.on(machine)
            if count := int((past.starts[rows, steps] >= 0).sum()):
                row, step, since = rows[count - 1], int(steps[count - 1]), None
                if self._is_still_next(places[rows[count : count + 1]], machine):
                    pair = self.old[places[rows[count - 1 : count + 1]]]
                    since = min(setup_start(pair, machine, self._hours), self.floor.now)
                last[machine] = Last(int(past.kind[row]), step, int(past.ends[row, step]), since)
        return last

    def _step(self, passes: Passes, row: int, service: int) -> int:
        """Return the step of the operation that a service of a pass comes before."""
        machine, first = self.shop.service_machines[service], self.shop.reentrant
        return machine + (machine > first or (machine == first and bool(passes.last[row])))

    def _current_limits(self, past: Passes, is_open: Flags) -> set[tuple[int, int]]:
        """Return for each job in the line its last step that has happened."""
        latest = {}
        for row, step in np.argwhere(past.starts >= 0).tolist():
            latest[int(past.job[row])] = step
        unfinished = set(past.job[is_open.any(axis=1)].tolist())
        return {(job - self.first, step) for job, step in latest.items() if job in unfinished}

    def _append_all(self, timing: Timing, rows: list[int], wanted: Passes, begun: Passes) -> bool:
        """Append each pass with the maintenance that is `wanted`, or else the least that will do.

        If a pass cannot be timed, its job's first visit is taken again after all maintenance.
        """
        shop, careful, entries, index = self.shop, set[int](), dict[int, int](), 0
        has_any = self.mode != "none"
        actions = [None, *range(len(shop.maintenance.actions) * has_any)]
        while index < len(rows):
            row = rows[index]
            job, step = int(wanted.job[row]) - self.first, shop.reentrant + int(wanted.last[row])
            entries.setdefault(job, index)
            services = {
                *timing.due_services(job, step),
                *np.flatnonzero(begun.services[row] >= 0).tolist(),
            }
            services.update(np.flatnonzero(wanted.services[row] >= self.floor.now).tolist())
            old = None if wanted.action[row] == ABSENT else int(wanted.action[row])
            choices = [int(begun.action[row])] if begun.begin[row] >= 0 else [old, *actions]
            if index in careful and (job, step) not in timing.conditions.fixed:
                own = [s for s, on in enumerate(shop.service_machines) if on == shop.reentrant]
                services.update(own * has_any)
                choices = choices[::-1]
            ordered = tuple(
                sorted(
                    services, key=lambda s: (begun.services[row, s] < 0, begun.services[row, s], s)
                )
            )
            if any(
                timing.fits(Pass(job, step, action, ordered)) for action in dict.fromkeys(choices)
            ):
                index += 1
            elif (back := entries[job]) == index or back in careful:
                return False
            else:
                careful.add(back)
                for _ in range(index - back):
                    timing.pop()
                index = back
        return True

    def _write(self, timing: Timing, rows: list[int], new: Passes, is_open: Flags) -> None:
        times = timing.times
        for row, (job, step, action, services) in zip(rows, timing.passes, strict=True):
            for brought in is_open[row].nonzero()[0].tolist():
                new.starts[row, brought] = times[job, brought, OPERATION]
            if is_open[row, step] and action is not None:
                new.action[row], new.begin[row] = action, times[job, step, ACTION]
            for service in services:
                if (node := (job, self._step(new, row, service), service)) in times:
                    new.services[row, service] = times[node]


def _resequenced(passes: Passes, started: int, sequence: Sequence) -> list[int]:
    """Return the places in another sequence, in which jobs still enter as they did.

    The `started` first ones stay.
    """
    enters, jobs, last = passes.enters.tolist(), passes.job.tolist(), passes.last.tolist()
    taken, rest, done = list(range(started)), range(started, len(passes)), passes[:started]
    seconds = [row for row in reversed(rest) if not enters[row]]
    may_leave, next_last = set(jobs[:started]), int(done.job[done.last == 1].max(initial=-1)) + 1
    for row in rest:
        if not enters[row]:
            may_leave.add(jobs[row])
            continue
        while seconds and (job := jobs[seconds[-1]]) == next_last and job in may_leave:
            if sequence == "fill" and not last[row]:
                break
            taken.append(seconds.pop())
            next_last += 1
        taken.append(row)
        next_last += last[row]
        if sequence != "flush":
            may_leave.add(jobs[row])
    return taken + seconds[::-1]
