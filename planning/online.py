"""A scheduler for a controller to call while orders arrive."""

import os
from bisect import bisect_left, insort
from collections.abc import Iterable
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..agents.agent import Agent
from ..engine.dispatch.result import read_stops
from ..engine.dispatch.shops import dispatch_tables
from ..engine.dispatch.state import BEGIN, KIND, PASS, RELEASE, START, Rows
from ..engine.tables import NEVER
from ..shop import InputError, Operation, Problem, Shop, Stop, load_shop
from ..shop.containers import in_order, is_frame
from ..shop.formats.text import FilePath
from ..shop.log import log
from ..shop.modes import Mode, check_mode
from ..shop.problem import check_wear
from ..shop.units import Time, format_seconds, microseconds
from .beam.expansion import DEAD
from .beam.states import Beam, new_state
from .dispatching import DISPATCH_ID
from .online_file import Saved, read_scheduler, write_scheduler
from .planner import first_starts, sight_for, started_rows
from .policies import make_policy
from .replanning import check_same_shop
from .search.policy import Search

# Where enough jobs are known, the beam runs this many passes ahead of what has started, and one
# more for each job in the loop. It was chosen on training lists of the printers.
_AHEAD = 32
# A long move of the clock commits each time it is this many passes further, so that the states,
# which are copied at each step, stay short.
_STRIDE = 16

_Work = TypeVar("_Work", Operation, Stop)
_START, _SPAN = attrgetter("start"), attrgetter("start", "end")


class Decisions(NamedTuple):
    """What has become final, each list in order of start. Jobs count from 0 as they were added."""

    operations: list[Operation]
    maintenance: list[Stop]


class OnlineScheduler:
    """Plans jobs as they arrive, and hands out each operation and action once, when it is final.

    It never revises one and has no dead end. Its memory depends on the jobs that are unfinished,
    not on how long it has run. All times are microseconds from its own time 0, and may be
    given as a timedelta or as "30 min". It is for one thread at a time.

    Args:
        shop: A built-in name, a TOML file or a `Shop`.
        maintenance: "predictive" or "none".
        wear: The re-entrant machine's wear at the start, in millionths.
        width: The states that its beam keeps. None suits it to the shop.
        agent: An agent of ``Dispatch-v0``, or its folder, to guide the beam in place of the
            generalist.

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
    ) -> None:
        shop, mode = load_shop(shop), check_mode(maintenance)
        guide = make_policy(agent, shop) if isinstance(agent, str | os.PathLike) else agent
        if guide is not None and not (
            isinstance(guide, Agent) and guide.environment == DISPATCH_ID
        ):
            raise InputError(f"an online scheduler takes an agent of {DISPATCH_ID}, not {agent!r}")
        tables = dispatch_tables(shop, mode)
        method = Search(width, guide, specialists=True).method(shop, mode)
        beam = Beam(tables, method, new_state(tables, 1, 1, check_wear(shop, wear)), 0)
        beam.reveal(0, True)
        self._take(Saved(shop, mode, method, beam, [], []))

    def _take(self, saved: Saved) -> None:
        self.shop, self.maintenance = saved.shop, saved.mode
        self._told_of_names = False
        self._saved, self._beam, tables = saved, saved.beam, saved.beam.tables
        self._way_in = int(tables.route["reach"][:, : tables.first].sum(axis=1).max())

    @property
    def now(self) -> int:
        """All that starts before this time has been handed out, and nothing else will."""
        return int(self._beam.best["now"])

    @property
    def jobs(self) -> int:
        """How many jobs have been added."""
        return int(self._beam.best["jobs"])

    def add(
        self,
        jobs: Problem | Iterable[int | str],
        release: Time | Iterable[Time] | None = None,
    ) -> range:
        """Put jobs at the end of the list, and return the numbers by which operations name them.

        Args:
            jobs: Their types, of which there may be none. Or a `Problem` on this shop, whose
                release times count.
            release: When they may start: one time, or one for each. A past time means now.

        Raises:
            InputError: A type or time cannot be used. Nothing is added.
        """
        first = self.jobs
        if not isinstance(jobs, Problem):
            types = jobs if is_frame(jobs) else in_order(jobs, "jobs")
            if isinstance(types, list) and not types:
                return range(first, first)
            jobs = Problem(self.shop, types)
        check_same_shop(jobs.shop, self.shop, "the scheduler")
        if jobs.wear:
            raise InputError("the new jobs take no wear: they meet what the earlier ones leave")
        if release is not None:
            if jobs.release is not None:
                raise InputError("release is given twice: as an argument, and with the jobs")
            is_one = isinstance(release, str) or not isinstance(release, Iterable)
            times: Any = [release] * len(jobs) if is_one else release
            jobs = jobs.replace(release=times)
        if jobs.names and not self._told_of_names:
            self._told_of_names = True
            log.warning("an online scheduler keeps no names: `add` returns the jobs' numbers")
        self._beam.add_jobs(jobs.jobs, 0 if jobs.release is None else jobs.release)
        return range(first, self.jobs)

    def advance(self, time: Time) -> Decisions:
        """Move the clock on, and return all that starts from the old `now` until before `time`.

        Raises:
            InputError: The time lies before `now`.
        """
        time = microseconds(time, "the time")
        if time < self.now:
            raise InputError(
                f"the time {format_seconds(time)} s lies before now, {format_seconds(self.now)} s"
            )
        self._commit(self._plan(time), time)
        return self._hand_out()

    def finish(self) -> Decisions:
        """Plan the known jobs as the last, and return all that is left.

        `now` becomes the end of that. More jobs may still be added afterwards.
        """
        self._beam.reveal(self.jobs, False)
        try:
            rows = self._plan(NEVER)
        finally:
            self._beam.reveal(self.jobs, True)
        if len(rows):
            self._commit(rows, int(rows[-1, START]) + 1)
        ends = (max(each.end, each.start + 1) for each in self._saved.operations)
        self._commit(rows[:0], max([self.now, *ends]))
        return self._hand_out()

    def save(self, path: FilePath) -> None:
        """Write the whole state as JSON, atomically, or raise an InputError."""
        write_scheduler(path, self._saved)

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

    def _plan(self, time: int) -> Rows:
        """Step the beam until it holds all that starts before `time`, and return those rows."""
        beam = self._beam
        while True:
            rows, entry = beam.tentative(), self._next_entry()
            placed = int(beam.best["count"] - beam.status["open"])  # The other rows are a drain.
            ahead = _AHEAD + int(beam.best["released"] - beam.best["placed"])
            started = started_rows(beam.tables, rows, time)
            is_urgent = started > placed or entry < time
            if is_urgent and placed > ahead + _STRIDE:
                settled = min(int(first_starts(beam.tables, rows[placed - ahead :]).min()), entry)
                if settled > self.now:
                    self._commit(rows[: started_rows(beam.tables, rows, settled)], settled)
                    continue
            steps = max(min(started, placed) + ahead - placed, 0)
            waiting = int(beam.best["jobs"] - beam.best["released"])
            waiting += int(np.count_nonzero(rows[started:, PASS] & 1 == 0))
            if not self._step(steps, sight_for(waiting)) and not self._step(int(is_urgent), 0):
                return rows[:started]

    def _step(self, steps: int, sight: int) -> bool:
        """Take up to so many steps, and return whether any was taken."""
        if steps == 0:
            return False
        outcome, taken = self._beam.run(steps, sight)
        assert outcome != DEAD, "the best state keeps its drain"
        return len(taken) > 0

    def _next_entry(self) -> int:
        """Return from when the next job that is not planned might do well to start."""
        beam, best = self._beam, self._beam.best
        if best["released"] == best["jobs"]:
            return NEVER
        states, entry = beam.arrays.states, 0
        if best["count"]:
            passes = states.passes[beam.live[0]]
            entry = passes[(best["count"] - 1) % len(passes), START] - self._way_in
        release = states.jobs[best["released"] % len(states.jobs), RELEASE]
        return int(max(entry, release, best["now"]))

    def _commit(self, rows: Rows, time: int) -> None:
        """Make final what starts before `time`, and the way out of each pass that does.

        Nothing can move a way out once its pass has started. So it leaves the beam, whose states
        then do not grow with a queue at a later machine.
        """
        shop, since, whole, final = self.shop, self.now, 0, self._saved
        for row in rows.tolist():
            job, second = divmod(row[PASS], 2)
            first, is_whole = shop.reentrant, row[START] < time
            steps = range(first + 1, shop.steps) if second else range(first, -1, -1)
            whole += is_whole
            for step, start in sorted(zip(steps, row[START:], strict=False)):
                if since <= start and (is_whole or start < time):
                    end = start + shop.types[row[KIND]].processing[step]
                    operation = Operation(job, step, shop.route[step], start, end)
                    insort(final.operations, operation, key=_SPAN)
        begun = rows[(since <= rows[:, BEGIN]) & (rows[:, BEGIN] < time)]
        final.maintenance.extend(map(Stop._make, read_stops(self._beam.tables, begun).tolist()))
        self._beam.commit(rows, whole, time)

    def _hand_out(self) -> Decisions:
        final, now = self._saved, self.now
        return Decisions(_pop_started(final.operations, now), _pop_started(final.maintenance, now))


def _pop_started(work: list[_Work], time: int) -> list[_Work]:
    started = work[: bisect_left(work, time, key=_START)]
    del work[: len(started)]
    return started
