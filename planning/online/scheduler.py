"""A scheduler for a controller to call while orders arrive and machines stop."""

import os
from collections.abc import Iterable
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from ...agents.agent import Agent
from ...engine.passes import ABSENT, JobRange, Passes
from ...engine.tables import NEVER
from ...envs import ENV_ID
from ...shop import InputError, Operation, Problem, ServiceStop, Shop, Stop, load_shop
from ...shop.analysis.risk import known_shop, stated_risk
from ...shop.analysis.sensor_range import check_reading, check_sensor
from ...shop.basics.arrays import Flags, Ints
from ...shop.basics.clock import Start, named
from ...shop.basics.containers import in_order, is_frame
from ...shop.basics.errors import log
from ...shop.basics.quantities import Time, whole_number
from ...shop.formats.text import FilePath
from ...shop.jobs.events import check_down, check_readings, check_wear, day_meant, instant, undated
from ...shop.parts.modes import Mode, check_mode
from ...shop.plans.sensing import SensorReading, WearEstimate
from ..dispatching import DISPATCH_ID
from ..floor import Floor
from ..policies import make_policy
from ..replanning.apply import Aftermath, FloorEvents, apply_events
from ..replanning.changed_shop import check_same_shop
from ..search.policy import Search
from .file import read_scheduler, write_scheduler
from .running import Running
from .sensor import HiddenWear

_BY_TIME = attrgetter("start", "end")


class _Work(NamedTuple):
    """The part of `Decisions` that unpacks. Programs rely on its having two fields."""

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
        risk: Where wear is uncertain, the chance that a life may spoil a job. None is 5%.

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
        risk: float | None = None,
    ) -> None:
        shop, mode = load_shop(shop), check_mode(maintenance)
        risk = stated_risk(risk, shop, mode)
        hidden = None
        if shop.maintenance.uncertainty is not None and mode != "none":
            hidden = HiddenWear.fresh(shop, risk, check_wear(shop, wear))
            shop = known_shop(shop, risk)
        guide = make_policy(agent, shop) if isinstance(agent, str | os.PathLike) else agent
        if guide is not None and (not isinstance(guide, Agent) or guide.environment == ENV_ID):
            raise InputError(
                f"an online scheduler takes an agent of {DISPATCH_ID} or Factory-v0, not {agent!r}"
            )
        # A problem needs a job, but only this one's shop, wear and start are used.
        setting = Problem(shop, [0], wear=wear, start=start)
        method = Search(width, guide, specialists=True).method(shop, mode)
        floor = Floor.empty(shop, setting.wear)
        nothing = np.zeros(0, np.int64)
        jobs = JobRange(first=0, types=nothing, release=nothing)
        self._take(Running(setting, mode, method, floor, jobs, numbers=nothing, hidden=hidden))

    def _take(self, running: Running) -> None:
        """Make a new or a loaded state this scheduler's own."""
        _ = running.tables  # Building them checks the shop.
        self.shop = running.setting.shop if running.hidden is None else running.hidden.shop
        self.maintenance = running.mode
        self._running = running
        self._told_of_labels = False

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

    @property
    def estimate(self) -> WearEstimate | None:
        """How worn the machine probably is now, and this life's limit. None without readings."""
        running = self._running
        if running.hidden is None:
            return None
        return running.hidden.estimate(running.floor, running.setting.calendar)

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
            rush: Whether they go ahead of all jobs that have not started. Nothing is taken back
                for them, so a job whose maintenance has been handed out counts as started.

        Raises:
            InputError: A type or time cannot be used. Nothing is added.
        """
        running, first = self._running, self.jobs
        more = self._new_jobs(jobs, release)
        if more is not None:
            if rush:
                # This leaves only the jobs that have started on the floor. The caller could not
                # be told of work that is taken back, so all that has been handed out stays.
                place, _ = self._apply(FloorEvents(running.setting, keeps_all=True))
            else:
                place = running.jobs.end
            running.insert(more, place)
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
        # A stop that ended before all work on the floor is forgotten, so that memory stays level.
        times = running.floor.passes.times
        oldest = times.min(initial=self.now, where=times >= 0)
        recent = [stop for stop in setting.down if stop.end > oldest]
        _, taken_back = self._apply(FloorEvents(setting.replace(down=(*recent, *stops))))
        return taken_back

    def read(self, value: Time, service: str | None = None) -> Decisions:
        """Note a reading, now, of the wear or of a service's count, in millionths or as a time.

        Returns:
            As `down` does: an action that has begun is taken back if it is no longer enough.
        """
        readings = check_readings(self.shop, [(self.now, service, value)], None)
        _, taken_back = self._apply(FloorEvents(self._running.setting, readings))
        return taken_back

    def sense(self, reading: float) -> Decisions:
        """Note what the sensor reads now, after the passes that have ended. It moves the action.

        The reading is in the unit of the shop's curve. Without a curve it is a wear as a shop file
        writes it, and so not in millionths. An implausible one is passed over, with a warning.

        Returns:
            What is taken back, as `down` does.

        Raises:
            InputError: The shop has no sensor, or no state of the machine gives such a reading.
        """
        check_sensor(self.shop, self.maintenance)
        sensed = SensorReading(self.now, check_reading(self.shop, reading))
        _, taken_back = self._apply(FloorEvents(self._running.setting), sensed)
        return taken_back

    def cancel(self, jobs: Iterable[int]) -> Decisions:
        """Take jobs out of the list, by their numbers.

        Returns:
            As `down` does: maintenance that had begun for one of them is taken back.

        Raises:
            InputError: One is unknown, or has started. None is cancelled.
        """
        running = self._running
        numbers = [whole_number(job, "a job", 0, self.jobs - 1) for job in in_order(jobs, "jobs")]
        refused = np.setdiff1d(numbers, running.waiting_numbers())
        if len(refused):
            raise InputError(
                f"cannot cancel job {refused[0]}: it has started, or is cancelled already"
            )
        stays = ~np.isin(running.numbers, numbers)
        _, taken_back = self._apply(FloorEvents(running.setting, stays=stays))
        return taken_back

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

    def _new_jobs(self, jobs: Problem | Iterable[int | str], release: Any) -> JobRange | None:
        """Return what the arguments of `add` say, or None for no jobs, or raise an InputError."""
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
            Problem(self.shop, [0], start=start).followed_by(jobs)  # It refuses another start.
        if release is not None:
            if jobs.release is not None:
                raise InputError("release is given twice: as an argument, and with the jobs")
            jobs = jobs.replace(release=self._release_times(release, len(jobs)), start=start)
        if (jobs.names or jobs.due is not None) and not self._told_of_labels:
            self._told_of_labels = True
            log.warning(
                "an online scheduler keeps no names or due dates: `add` returns the jobs' numbers"
            )
        more = JobRange.of(jobs)
        return more._replace(release=np.maximum(more.release, self.now))

    def _release_times(self, release: Any, count: int) -> Any:
        """Return the release times of `count` jobs, as `Problem` takes them."""
        if isinstance(release, str) or not isinstance(release, Iterable):
            return [self._on_this_day(release)] * count
        if isinstance(release, list | tuple):
            return [self._on_this_day(each) for each in release]
        return release

    def _on_this_day(self, release: Any) -> Any:
        """Return a release time that has no date in microseconds, and any other as it is."""
        start = self._running.setting.start
        if start is None or not undated(release):
            return release
        return max(instant(release, start, "release", day_meant(release, start, self.now)), 0)

    def _run(self, time: int) -> Decisions:
        """Move the clock to a time, or with NEVER to the end, and return what starts."""
        running, decisions = self._running, Decisions([], [])
        while self.now < time:
            since = self.now
            running.step(time)
            passes = running.floor.passes
            starts_now = (passes.times >= since) & (passes.times < self.now)
            _collect(decisions, passes, starts_now, running.jobs.first, running.numbers)
            running.forget()
            if time == NEVER and running.floor.placed == running.jobs.end:
                # Work of no length is handed out only once the clock has passed it.
                end = max(passes.ends.max(initial=0), passes.times.max(initial=-1) + 1)
                if self.now >= end:
                    break
        return decisions

    def _apply(
        self, events: FloorEvents, sensed: SensorReading | None = None
    ) -> tuple[int, Decisions]:
        """Let events happen now, and take in the sensor's reading if there is one.

        Returns:
            The place in the list at which the work in progress ends, and what is taken back.
        """
        running = self._running
        old, first = running.floor.passes, running.jobs.first
        if running.hidden is None or events.keeps_all:
            after = self._aftermath(running.floor, events)
        else:
            running.hidden, after = running.hidden.after(
                running.floor, events, sensed, self._aftermath
            )

        # What had been handed out is taken back, unless the new floor has it at the same time.
        new, is_lost = after.floor.passes, old.starts_before(self.now)
        new_places = {key: place for place, key in enumerate(new.key.tolist())}
        renumbered = old.copy()
        renumbered.job[:] = after.renumbered[old.job - first]
        for place, key in enumerate(renumbered.key.tolist()):
            if key in new_places:
                is_lost[place] &= old.times[place] != new.times[new_places[key]]
        taken_back = Decisions([], [])
        _collect(taken_back, old, is_lost, first, running.numbers)

        redone = {(operation.job, operation.step) for operation in taken_back.operations}
        running.go_on_from(after, events.setting, redone)
        return after.end, taken_back

    def _aftermath(self, floor: Floor, events: FloorEvents) -> Aftermath:
        running = self._running
        return apply_events(floor, running.jobs, running.mode, events, running.setting.calendar)


def _collect(
    decisions: Decisions, passes: Passes, chosen: Flags, first: int, numbers: Ints
) -> None:
    """Add to `decisions` the work whose cells of ``passes.times`` are `chosen`.

    `numbers` holds what the controller calls each job, from job `first` on.
    """
    shop, rows = passes.shop, np.flatnonzero(chosen.any(axis=1))
    part = passes[rows]
    part.times[~chosen[rows]] = ABSENT
    part.action[part.begin == ABSENT] = ABSENT

    jobs = numbers[part.job - first].tolist()
    starts, ends = part.starts.tolist(), part.ends.tolist()
    steps, route = shop.step_numbers, shop.route
    operations = (
        Operation(jobs[row], steps[step], route[step], starts[row][step], ends[row][step])
        for row, step in np.argwhere(part.starts >= 0).tolist()
    )
    decisions.operations.extend(sorted(operations, key=_BY_TIME))
    if (part.begin >= 0).any():
        decisions.maintenance.extend(map(Stop._make, part.stops().tolist()))
    if shop.services:
        stops = map(ServiceStop._make, part.service_stops().tolist())
        decisions.services.extend(sorted(stops, key=_BY_TIME))
