"""The floor: the shop at one moment, as plain data. All planning starts from one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ..engine.passes import ABSENT, Ints, Passes
from ..engine.tables import NEVER, shop_tables
from ..shop import Reading, Shop
from ..shop.analysis.capacity import pass_setup_range
from ..shop.hours.open_time import Calendar
from ..shop.plans.replay import replay


class Meters(NamedTuple):
    """How far the machines have deteriorated.

    Attributes:
        levels: The wear, and then each service's count.
        since: For each of those, the time of its last reading, which covers all before it.
        lanes: When each idle lane was last refreshed, from the smallest.
    """

    levels: Ints
    since: Ints
    lanes: Ints

    @classmethod
    def fresh(cls, shop: Shop, wear: int = 0) -> "Meters":
        """Return those of a shop that has done nothing yet."""
        levels = np.array([wear, *[0] * len(shop.services)], np.int64)
        return cls(levels, np.zeros_like(levels), np.zeros(shop_tables(shop).lanes, np.int64))

    def read(self, reading: Reading) -> "Meters":
        """Return these with a reading, which is their latest."""
        levels, since = self.levels.copy(), self.since.copy()
        meter = 0 if reading.service is None else 1 + reading.service
        levels[meter], since[meter] = reading.value, reading.time
        return Meters(levels, since, self.lanes)

    def after(self, passes: Passes, until: int = NEVER) -> "Meters":
        """Return what the passes leave, or the part of their work that starts before `until`."""
        shop, levels, lanes = passes.shop, self.levels.copy(), self.lanes
        tables = shop_tables(shop)
        if len(passes) == 0:
            return self
        if tables.lanes:
            start, begin = passes.start, passes.begin
            ended = begin + tables.bands["duration"][passes.action]
            ended = np.where((begin >= 0) & (begin < until), ended, ABSENT)
            if tables.wears:
                loads = tables.types["wear"][passes.kind] * (start < until)
                levels[0] = self._level(0, start, loads, ended)
            else:
                lanes, ran = np.maximum(lanes, ended.max()), passes[start < until]
                np.maximum.at(lanes, tables.types["lane"][ran.kind], ran.start + _lengths(ran))
                lanes = np.maximum.accumulate(lanes[::-1])[::-1].copy()
        for service, machine in enumerate(shop.service_machines):
            places, steps = passes.on(machine)
            start, begin = passes.starts[places, steps], passes.services[places, service]
            loads = shop.service_loads[service, passes.kind[places], steps] * (start < until)
            ended = begin + shop.services[service].duration
            ended = np.where((begin >= 0) & (begin < until), ended, ABSENT)
            levels[1 + service] = self._level(1 + service, start, loads, ended)
        return Meters(levels, self.since, lanes)

    def _level(self, meter: int, starts: Ints, loads: Ints, resets: Ints) -> int:
        """`resets` holds when the maintenance before each operation ended."""
        since = self.since[meter]
        places = (resets > since - (since == 0)).nonzero()[0]
        return replay(loads * (starts >= since), self.levels[meter], places).final


@dataclass(frozen=True, eq=False)
class Floor:
    """What planning must take as given.

    Attributes:
        passes: With their times: the last operation of each machine, all that is unfinished, and
            after the `kept` ones a sequence that is known to finish the work in progress.
        meters: As the passes before those left them.
        now: What starts before this has happened. Nothing else may, not even a setup.
        before: How many passes came before `passes`.
        kept: How many of `passes` stay as they are, though what has not started may get later.
        fixed: How many may not even do that.
    """

    passes: Passes
    meters: Meters
    now: int = 0
    before: int = 0
    kept: int = 0
    fixed: int = 0

    @classmethod
    def empty(cls, shop: Shop, wear: int = 0) -> "Floor":
        """Return the floor of a shop that has done nothing yet."""
        return cls(Passes.blank(shop), Meters.fresh(shop, wear))

    @property
    def waiting(self) -> int:
        """The first job that has no pass among those that are kept."""
        kept, job = set(self.passes.job[: self.kept].tolist()), self.placed
        while job in kept:
            job += 1
        return job

    @property
    def placed(self) -> int:
        """The first job whose last pass is not among those that are kept."""
        jobs, lasts = self.passes.job[: self.kept], self.passes.last[: self.kept]
        return int(jobs[lasts == 1].max(initial=-1)) + 1

    @property
    def frozen(self) -> int:
        """How many passes can no longer move, because they are fixed or have started."""
        return max(self.fixed, int(self.passes.start.searchsorted(self.now)))

    def at(self, now: int, passes: Passes, calendar: Calendar) -> "Floor":
        """Return the floor at a later time, if the shop runs `passes`, which begin as its own."""
        kept = max(self.kept, count_begun(passes, now, calendar))
        return replace(self, passes=passes, now=now, kept=kept)

    def fixing(self, passes: Passes, count: int) -> "Floor":
        """Return the floor on which `count` of `passes`, which begin as its own, are final."""
        fixed = max(self.fixed, count)
        return replace(self, passes=passes, kept=max(self.kept, fixed), fixed=fixed)

    def reading(self, readings: Iterable[Reading]) -> "Floor":
        """Return the floor with readings up to now, in order of time."""
        return replace(self, meters=reduce(Meters.read, readings, self.meters))

    def holding(self) -> "Floor":
        """Return the floor on which overdue jobs are not planned again, as the engine cannot."""
        passes, shop = self.passes, self.passes.shop
        jobs = passes.job - passes.job.min(initial=0 if len(passes) == 0 else NEVER)
        starts = np.full((jobs.max(initial=0) + 1, shop.steps), ABSENT)
        np.maximum.at(starts, jobs, passes.starts)
        starts, first = starts[jobs], shop.reentrant
        np.copyto(starts[:, first], starts[:, first + 1], where=shop.passes[passes.kind] == 1)
        is_late = (np.diff(starts) > shop.due[passes.kind, : shop.steps - 1]) & (
            starts[:, :-1] >= 0
        )
        is_own = passes.brings[:, 1:] | passes.brings[:, :-1]
        places = (is_late & is_own).any(axis=1).nonzero()[0]
        return self.fixing(passes, int(places.max(initial=-1)) + 1)

    def trimmed(self, until: int | None = None) -> "Floor":
        """Return it without the passes that planning needs no more.

        With `until`, all that has not finished by then stays too.
        """
        if (count := self.count_past(until)) == 0:
            return self
        meters = self.meters_after(count)
        kept, fixed = self.kept - count, max(self.fixed - count, 0)
        return Floor(self.passes[count:], meters, self.now, self.before + count, kept, fixed)

    def count_past(self, until: int | None = None) -> int:
        """Return how many passes `trimmed` drops."""
        passes, count = self.passes, self.frozen
        if until is not None:
            count = min([count, *np.flatnonzero(passes.ends[:count].max(axis=1) >= until)[:1]])
        past = passes[:count]
        lasts, entries = past.last.nonzero()[0], past.enters.nonzero()[0]
        if len(lasts) == 0:
            return 0
        pending = (past.job > past.job[lasts[-1]]).nonzero()[0]
        return int(min([lasts[-1], *entries[-1:], *pending[:1]]))

    def meters_after(self, count: int, until: int = NEVER) -> Meters:
        """Return what the first `count` passes leave, or their work that starts before `until`."""
        meters, passes = self.meters, self.passes[:count]
        if self.before == 0 and count and passes.start[0] < until:
            # A machine is fresh when its very first pass starts.
            meters = meters._replace(lanes=np.maximum(meters.lanes, passes.start[0]))
        return meters.after(passes, until)


def count_begun(passes: Passes, now: int, calendar: Calendar) -> int:
    """Return how many passes it takes to hold all that has begun by `now`, setups included."""
    count = passes.count_started(now)
    for machine in _machines_with_setups(passes.shop):
        places = passes.on(machine)[0]
        following = int(places.searchsorted(count))
        if 0 < following < len(places):
            pair = passes[places[following - 1 : following + 1]]
            if setup_start(pair, machine, calendar) < now:
                count = int(places[following]) + 1
    return count


def setup_start(pair: Passes, machine: int, calendar: Calendar) -> int:
    """Return when the setup between two neighbours on a machine begins: as late as it can."""
    shop, (_, steps), kinds = pair.shop, pair.on(machine), tuple(pair.kind)
    setup = int(shop.setup_table(*steps)[kinds])
    begins = [pair.starts[1, steps[1]], pair.begin[1] if machine == shop.reentrant else ABSENT]
    begins += [
        t for t, on in zip(pair.services[1], shop.service_machines, strict=True) if on == machine
    ]
    ready = int(min(time for time in begins if time >= 0))
    if setup == 0 or calendar.always_open(machine):
        return ready - setup
    return int(calendar.before(machine, ready, setup))


@lru_cache(maxsize=8)
def _machines_with_setups(shop: Shop) -> list[int]:
    longest = {m: int(shop.setup_table(step, step).max()) for step, m in enumerate(shop.route)}
    longest[shop.reentrant] = pass_setup_range(shop)[1]
    return [machine for machine, setup in longest.items() if setup]


def _lengths(passes: Passes) -> Ints:
    return passes.shop.processing[passes.kind, passes.shop.reentrant + passes.last]
