"""A scheduler for a controller to call while orders arrive."""

from collections.abc import Iterable
from typing import NamedTuple

from ..engine.dispatch.result import read_stops
from ..engine.dispatch.shops import dispatch_tables
from ..engine.dispatch.state import BEGIN, KIND, PASS, RELEASE, START, Rows
from ..shop import InputError, Operation, Problem, Shop, Stop, load_shop
from ..shop.formats.text import FilePath
from ..shop.limits import MAX_CLOCK
from ..shop.modes import Mode, check_mode
from ..shop.problem import check_wear
from ..shop.units import format_seconds, whole_number
from .dispatch.beam import Beam, new_state
from .dispatch.online_file import Saved, read_scheduler, write_scheduler
from .dispatch.planning import started_rows
from .dispatch.policies import DISPATCH_ID
from .dispatch.step import DEAD, DONE
from .search import Guide, Search

# Where enough jobs are known, the beam runs this many passes ahead of what has started, and one
# more for each job in the loop. It does so only while it has _SIGHT jobs in view.
_AHEAD, _SIGHT = 16, 4
_STEPS_AT_ONCE = 256


class Decisions(NamedTuple):
    """What has become final, each list in order of start. Jobs count from 0 as they were added."""

    operations: list[Operation]
    maintenance: list[Stop]


class OnlineScheduler:
    """Plans jobs as they arrive, and hands out each operation and action once, when it is final.

    It never revises one and has no dead end. Its memory depends on the jobs that are unfinished,
    not on how long it has run. All times are microseconds from its own time 0.

    Args:
        shop: A built-in name, a TOML file or a `Shop`.
        maintenance: "predictive" or "none".
        wear: The re-entrant machine's wear at the start, in millionths.
        width: The states that its beam keeps. None suits it to the shop.
        agent: An agent of ``Dispatch-v0`` to guide the beam, in place of the generalist.

    Raises:
        InputError: An argument cannot be used, or a type of the shop cannot run alone.
    """

    def __init__(
        self,
        shop: Shop | FilePath = "printer",
        maintenance: Mode = "predictive",
        wear: int = 0,
        width: int | None = None,
        agent: Guide | None = None,
    ) -> None:
        self.shop, self.maintenance = load_shop(shop), check_mode(maintenance)
        if agent is not None and getattr(agent, "environment", None) != DISPATCH_ID:
            raise InputError(f"an online scheduler takes an agent of {DISPATCH_ID}, not {agent!r}")
        tables = dispatch_tables(self.shop, self.maintenance)
        self._method = Search(width, agent).method(self.shop)
        self._beam = Beam(
            tables, self._method, new_state(tables, 1, 1, check_wear(self.shop, wear)), 0
        )
        self._beam.reveal(0, True)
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
        self, jobs: Problem | Iterable[int | str], release: int | Iterable[int] | None = None
    ) -> range:
        """Put jobs at the end of the list, and return their numbers.

        Args:
            jobs: Their types, or a `Problem` on this shop, whose release times count.
            release: When they may start: one time, or one for each. A past time means now.

        Raises:
            InputError: A type or time cannot be used. Nothing is added.
        """
        problem = jobs if isinstance(jobs, Problem) else Problem(self.shop, jobs)
        if problem.shop is not self.shop and problem.shop != self.shop:
            raise InputError(f"the jobs are for shop {problem.shop.name!r}, not the scheduler's")
        if problem.wear or (release is not None and problem.release is not None):
            what = "wear" if problem.wear else "release times"
            raise InputError(f"the problem has {what} of its own, which would be overruled")
        if release is not None:
            times = release if isinstance(release, Iterable) else [release] * len(problem)
            problem = problem.replace(release=times)
        first = self.jobs
        self._beam.add_jobs(problem.jobs, 0 if problem.release is None else problem.release)
        return range(first, self.jobs)

    def advance(self, time: int) -> Decisions:
        """Move the clock on, and return all that starts from the old `now` until before `time`.

        Raises:
            InputError: The time lies before `now`.
        """
        time, beam = whole_number(time, "the time (in µs)", 0, MAX_CLOCK), self._beam
        if time < self.now:
            raise InputError(
                f"the time {format_seconds(time)} s lies before now, {format_seconds(self.now)} s"
            )
        while True:
            rows = beam.tentative()
            count = int(beam.best["count"] - beam.status["open"])
            started = started_rows(beam.tables, rows, time)
            if started > count or self._must_enter(time):
                outcome, steps = beam.run(1)
            else:
                ahead = _AHEAD + beam.best["released"] - beam.best["placed"]
                outcome, steps = beam.run(max(started + ahead - count, 0), _SIGHT)
            assert outcome != DEAD, "the best state keeps its drain"
            if len(steps) == 0:
                return self._commit(rows[:started], time)

    def finish(self) -> Decisions:
        """Plan the known jobs as the last, and return all that is left. `now` becomes its end."""
        beam = self._beam
        beam.reveal(self.jobs, False)
        while beam.run(_STEPS_AT_ONCE)[0] == DONE:
            pass
        beam.reveal(self.jobs, True)
        rows, end = beam.tentative(), self.now
        if len(rows):
            last = self.shop.steps - 1
            start = rows[-1, START + last - self.shop.reentrant - 1]
            end = int(start + max(self.shop.processing[rows[-1, KIND], last], 1))
        return self._commit(rows, end)

    def save(self, path: FilePath) -> None:
        """Write the whole state as JSON, atomically, or raise an InputError."""
        write_scheduler(path, Saved(self.shop, self.maintenance, self._method, self._beam))

    @classmethod
    def load(cls, path: FilePath) -> "OnlineScheduler":
        """Return a scheduler that goes on as the saved one would. This runs no code from the file.

        Raises:
            InputError: The file is damaged, or holds something else.
        """
        saved = read_scheduler(path)
        scheduler = cls(saved.shop, saved.mode, width=1)
        scheduler._method, scheduler._beam = saved.method, saved.beam
        return scheduler

    def _must_enter(self, time: int) -> bool:
        """Return whether the next job that is not planned might do well to start before `time`."""
        beam, best = self._beam, self._beam.best
        if best["released"] == best["jobs"] or time == best["now"]:
            return False
        states, entry = beam.arrays.states, 0
        if best["count"]:
            passes = states.passes[beam.live[0]]
            entry = passes[(best["count"] - 1) % len(passes), START] - self._way_in
        return bool(max(entry, states.jobs[best["released"] % len(states.jobs), RELEASE]) < time)

    def _commit(self, rows: Rows, time: int) -> Decisions:
        shop, since, operations, whole = self.shop, self.now, [], 0
        for index, row in enumerate(rows.tolist()):
            job, second = divmod(row[PASS], 2)
            first = shop.reentrant
            steps = range(first + 1, shop.steps) if second else range(first, -1, -1)
            starts = row[START : START + len(steps)]
            whole += whole == index and max(starts) < time
            processing = shop.types[row[KIND]].processing
            operations += [
                Operation(job, step, shop.route[step], start, start + processing[step])
                for step, start in zip(steps, starts, strict=True)
                if since <= start < time
            ]
        operations.sort(key=lambda operation: (operation.start, operation.end))
        begun = rows[(since <= rows[:, BEGIN]) & (rows[:, BEGIN] < time)]
        stops = list(map(Stop._make, read_stops(self._beam.tables, begun).tolist()))
        self._beam.commit(rows, whole, time)
        return Decisions(operations, stops)
