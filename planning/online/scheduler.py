"""A scheduler for a controller to call while orders arrive and machines stop."""

import os
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from ...agents.agent import Agent
from ...engine.passes import ABSENT, Flags, Jobs, Passes
from ...engine.tables import NEVER
from ...envs import ENV_ID
from ...shop import InputError, Operation, Problem, ServiceStop, Shop, Stop, load_shop
from ...shop.basics.clock import Start, named
from ...shop.basics.containers import in_order, is_frame
from ...shop.basics.errors import log
from ...shop.basics.quantities import Time, whole_number
from ...shop.formats.text import FilePath
from ...shop.jobs.events import check_down, check_readings, day_meant, instant, undated
from ...shop.parts.modes import Mode, check_mode
from ..dispatching import DISPATCH_ID
from ..floor import Floor
from ..policies import make_policy
from ..replanning.changed_shop import check_same_shop
from ..replanning.happened import happened
from ..replanning.recovery import Recovery
from ..rolling import Lead
from ..search.policy import Search
from .file import read_scheduler, write_scheduler
from .running import Running

_SPAN = attrgetter("start", "end")


class _Work(NamedTuple):
    operations: list[Operation]
    maintenance: list[Stop]


class Decisions(_Work):
    """Operations and maintenance, each list in order of start. Jobs have the numbers of `add`.

    It unpacks to the operations and the maintenance policy's actions. `services` holds the rest.
    """

    services: list[ServiceStop]

    def __new__(
        cls,
        operations: list[Operation],
        maintenance: list[Stop],
        services: Iterable[ServiceStop] = (),
    ) -> Self:
        decisions = super().__new__(cls, operations, maintenance)
        decisions.services = list(services)
        return decisions


class OnlineScheduler:
    """Plans jobs as they arrive, and hands out each operation and action once, when it is final.

    It has no dead end, and takes nothing back unless an event forces it to. Its memory depends on
    the jobs that are unfinished, not on how long it has run. All times are microseconds from its
    own time 0, and may be given as a timedelta, as "30 min" or, with a start, as a date and time.
    It is for one thread at a time.

    Args:
        shop: A built-in name, a TOML file or a `Shop`.
        maintenance: "predictive" or "none".
        wear: The re-entrant machine's wear at the start, in millionths.
        width: The states that its beam keeps. None suits it to the shop.
        agent: An agent that dispatches, or its folder, to guide the beam in place of a shipped one.
        start: The date and time of its time 0. A shop with shifts needs one.

    Raises:
        InputError: An argument cannot be used, or a type of the shop cannot run alone.
    """

    def __init__(
        self,
        shop: Shop | FilePath = "printer",
        maintenance: Mode = "predictive",
        wear: int = 0,
        width: int | None = None,
        agent: Agent | FilePath | None = None,
        start: Start | None = None,
    ) -> None:
        shop, mode = load_shop(shop), check_mode(maintenance)
        if shop.maintenance.uncertainty is not None and mode != "none":
            raise InputError(
                f"shop {shop.name!r} has uncertain wear, which the online scheduler cannot plan; "
                "give it known_shop(shop, risk), whose threshold is the wear that is safe"
            )
        guide = make_policy(agent, shop) if isinstance(agent, str | os.PathLike) else agent
        if guide is not None and (not isinstance(guide, Agent) or guide.environment == ENV_ID):
            raise InputError(
                f"an online scheduler takes an agent of {DISPATCH_ID} or Factory-v0, not {agent!r}"
            )
        setting, none = Problem(shop, [0], wear=wear, start=start), np.zeros(0, np.int64)
        method = Search(width, guide, specialists=True).method(shop, mode)
        floor = Floor.empty(shop, setting.wear)
        self._take(Running(setting, mode, method, floor, Jobs(0, none, none), none))

    def _take(self, running: Running) -> None:
        _ = running.tables  # Building them checks the shop.
        self.shop, self.maintenance = running.setting.shop, running.mode
        self._running, self._told_of_labels = running, False

    @property
    def now(self) -> int:
        """All that starts before this time has been handed out, and nothing else will."""
        return self._running.floor.now

    @property
    def jobs(self) -> int:
        """How many jobs have been added."""
        return self._running.added

    @property
    def overdue(self) -> list[tuple[int, int]]:
        """Each recent job that an event has made wait too long, and the step before that wait."""
        return list(self._running.overdue)

    def add(
        self,
        jobs: Problem | Iterable[int | str],
        release: Time | Iterable[Time] | None = None,
        *,
        rush: bool = False,
    ) -> range:
        """Put jobs at the end of the list, and return the numbers by which operations name them.

        Args:
            jobs: Their types, of which there may be none. Or a `Problem` on this shop, whose
                release times count.
            release: When they may start: one time, or one for each. A past time means now.
            rush: Whether they go ahead of all jobs that have not started.

        Raises:
            InputError: A type or time cannot be used. Nothing is added.
        """
        running, first = self._running, self.jobs
        if (more := self._new_jobs(jobs, release)) is None:
            return range(first, first)
        place = (self._recover()[0] if rush else running.jobs.end) - running.jobs.first
        old, numbers = running.jobs, np.arange(first, first + len(more.types))
        pairs = (old.types, more.types), (old.release, more.release), (running.numbers, numbers)
        types, times, running.numbers = (np.r_[a[:place], b, a[place:]] for a, b in pairs)
        running.jobs, running.added = Jobs(old.first, types, times), first + len(numbers)
        return range(first, self.jobs)

    def advance(self, time: Time) -> Decisions:
        """Move the clock on, and return all that starts from the old `now` until before `time`.

        Raises:
            InputError: The time lies before `now`.
        """
        start = self._running.setting.start
        time = instant(time, start, "the time", day_meant(time, start, self.now))
        if time < self.now:
            raise InputError(
                f"the time {named(time, start)} lies before now, {named(self.now, start)}"
            )
        return self._run(time)

    def finish(self) -> Decisions:
        """Plan the known jobs as the last, and return all that is left.

        `now` becomes the end of that. More jobs may still be added afterwards.
        """
        return self._run(NEVER)

    def down(self, machine: str | int, start: Time, end: Time) -> Decisions:
        """Note that a machine, or "all", stands from `start` to `end`, in the past or the future.

        Returns:
            What had been handed out and is taken back. It will be handed out again if need be.

        Raises:
            InputError: The stop cannot be read, or begins before the oldest work that is recalled.
        """
        running, setting = self._running, self._running.setting
        stops = check_down(self.shop, [(machine, start, end)], setting.start, self.now)
        if stops[0].start < running.recalled:
            raise InputError(
                f"the stop begins at {named(stops[0].start, setting.start)}, but the scheduler "
                f"recalls only what ran from {named(running.recalled, setting.start)} on; give it "
                "from then"
            )
        times = running.floor.passes.times
        first = times.min(initial=self.now, where=times >= 0)
        recent = [stop for stop in setting.down if stop.end > first]
        return self._recover(setting=setting.replace(down=(*recent, *stops)))[1]

    def read(self, value: Time, service: str | None = None) -> Decisions:
        """Note a reading, now, of the wear or of a service's count, in millionths or as a time.

        Returns:
            As `down` does: an action that has begun is taken back if it is no longer enough.
        """
        readings = check_readings(self.shop, [(self.now, service, value)], None)
        return self._recover(floor=self._running.floor.reading(readings))[1]

    def cancel(self, jobs: Iterable[int]) -> Decisions:
        """Take jobs out of the list, by their numbers.

        Returns:
            As `down` does: maintenance that had begun for one of them is taken back.

        Raises:
            InputError: One is unknown, or has started. None is cancelled.
        """
        running, passes = self._running, self._running.floor.passes
        numbers = [whole_number(job, "a job", 0, self.jobs - 1) for job in in_order(jobs, "jobs")]
        oldest = passes.job.min() if len(passes) else 0
        waits = np.arange(running.jobs.first, running.jobs.end) >= oldest
        started = ((passes.starts >= 0) & (passes.starts < self.now)).any(axis=1)
        waits[passes.job[started] - running.jobs.first] = False
        for number in np.setdiff1d(numbers, running.numbers[waits])[:1]:
            raise InputError(f"cannot cancel job {number}: it has started, or is cancelled already")
        return self._recover(stays=~np.isin(running.numbers, numbers))[1]

    def save(self, path: FilePath) -> None:
        """Write the whole state as JSON, atomically, or raise an InputError."""
        write_scheduler(path, self._running)

    @classmethod
    def load(cls, path: FilePath) -> "OnlineScheduler":
        """Return a scheduler that goes on as the saved one would. This runs no code from the file.

        Raises:
            InputError: The file is damaged, or holds something else.
        """
        scheduler = cls.__new__(cls)
        scheduler._take(read_scheduler(path))
        return scheduler

    def __repr__(self) -> str:
        return f"OnlineScheduler({self.shop.name!r}, {self.jobs} jobs, now={self.now})"

    def _new_jobs(self, jobs: Problem | Iterable[int | str], release: Any) -> Jobs | None:
        start = self._running.setting.start
        if not isinstance(jobs, Problem):
            types = jobs if is_frame(jobs) else in_order(jobs, "jobs")
            if isinstance(types, list) and not types:
                return None
            jobs = Problem(self.shop, types, start=start)
        check_same_shop(jobs.shop, self.shop, "the scheduler")
        if jobs.wear or jobs.readings or jobs.down:
            raise InputError("the new jobs take no wear and no stops: give those to read and down")
        if jobs.start is not start and start is not None and jobs.start is not None:
            self._running.setting.followed_by(jobs)  # It refuses another start.
        if release is not None:
            if jobs.release is not None:
                raise InputError("release is given twice: as an argument, and with the jobs")
            is_one = isinstance(release, str) or not isinstance(release, Iterable)
            if is_one or isinstance(release, list | tuple):
                times = [self._on_this_day(each) for each in ([release] if is_one else release)]
                release = times * len(jobs) if is_one else times
            jobs = jobs.replace(release=release, start=start)
        if (jobs.names or jobs.due is not None) and not self._told_of_labels:
            self._told_of_labels = True
            log.warning(
                "an online scheduler keeps no names or due dates: `add` returns the jobs' numbers"
            )
        more = Jobs.of(jobs)
        return more._replace(release=np.maximum(more.release, self.now))

    def _on_this_day(self, release: Any) -> Any:
        """Return a release time that has no date in microseconds, and any other as it is."""
        if (start := self._running.setting.start) is None or not undated(release):
            return release
        return max(instant(release, start, "release", day_meant(release, start, self.now)), 0)

    def _run(self, time: int) -> Decisions:
        running, decisions = self._running, Decisions([], [])
        while self.now < time:
            since = self.now
            running.step(time)
            passes = running.floor.passes
            self._collect(decisions, passes, (passes.times >= since) & (passes.times < self.now))
            running.forget()
            if time == NEVER and running.floor.placed == running.jobs.end:
                end = max(passes.ends.max(initial=0), passes.times.max(initial=-1) + 1)
                time = self.now if self.now >= end else time
        return decisions

    def _collect(self, decisions: Decisions, passes: Passes, chosen: Flags) -> None:
        """Add the work whose cells of ``passes.times`` are `chosen`."""
        shop, running, rows = self.shop, self._running, np.flatnonzero(chosen.any(axis=1))
        part = passes[rows]
        part.times[~chosen[rows]] = ABSENT
        part.action[part.begin == ABSENT] = ABSENT
        numbers = running.numbers[part.job - running.jobs.first].tolist()
        starts, ends, steps = part.starts.tolist(), part.ends.tolist(), shop.step_numbers
        operations = (
            Operation(
                numbers[row], steps[step], shop.route[step], starts[row][step], ends[row][step]
            )
            for row, step in np.argwhere(part.starts >= 0).tolist()
        )
        decisions.operations.extend(sorted(operations, key=_SPAN))
        if (part.begin >= 0).any():
            decisions.maintenance.extend(map(Stop._make, part.stops().tolist()))
        if shop.services:
            stops = map(ServiceStop._make, part.service_stops().tolist())
            decisions.services.extend(sorted(stops, key=_SPAN))

    def _recover(
        self, setting: Problem | None = None, floor: Floor | None = None, stays: Flags | None = None
    ) -> tuple[int, Decisions]:
        """Plan the work in progress again. Return where it ends in the list, and what is lost."""
        running, old = self._running, self._running.floor.passes
        setting, floor = setting or running.setting, floor or running.floor
        jobs, numbers = running.jobs, running.numbers
        past = happened(old, self.now, setting.calendar)
        places = np.arange(jobs.first, jobs.end)
        if stays is not None:
            places = np.where(stays, jobs.first + stays.cumsum() - 1, ABSENT)
            rows = stays[old.job - jobs.first]
            floor, past = replace(floor, passes=old[rows]), past[rows]
            floor.passes.job[:] = past.job[:] = places[past.job - jobs.first]
            jobs, numbers = Jobs(jobs.first, jobs.types[stays], jobs.release[stays]), numbers[stays]
        found = Recovery(
            setting, self.maintenance, floor, past, jobs, running.setting.calendar
        ).best()

        new, lost = found.floor.passes, (old.times >= 0) & (old.times < self.now)
        rows_now = {key: row for row, key in enumerate((2 * new.job + new.last).tolist())}
        for row, key in enumerate((2 * places[old.job - jobs.first] + old.last).tolist()):
            if key in rows_now:
                lost[row] &= old.times[row] != new.times[rows_now[key]]
        self._collect(taken_back := Decisions([], []), old, lost)
        late = {(int(numbers[job - jobs.first]), step) for job, step in found.overdue}
        begun = {(op.job, op.step) for op in taken_back.operations}
        earlier = {each for each in running.overdue if each not in begun}
        changes = {"floor": found.floor, "jobs": jobs, "numbers": numbers, "lead": Lead()}
        vars(running).update(changes, overdue=sorted(earlier | late))
        if setting is not running.setting:
            running.setting = setting
            vars(running).pop("tables", None)
        return found.end, taken_back
