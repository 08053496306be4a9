"""The floor: the shop at one moment, as plain data. All planning starts from one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ..engine.passes import ABSENT, Passes, services_on
from ..engine.tables import NEVER, shop_tables
from ..shop import Reading, Shop
from ..shop.analysis.capacity import pass_setup_range
from ..shop.basics.arrays import Ints
from ..shop.hours.open_time import Calendar
from ..shop.plans.replay import replay

_WEAR = 0  # the index of the wear among the meters


class Meters(NamedTuple):
    """How far the machines have deteriorated. A *meter* is the wear, or a service's count.

    Attributes:
        levels: [meter]: the wear, and then each service's count.
        since: [meter]: the time of its last reading, or 0. A reading covers all work before it.
        lanes: [lane]: when each idle lane was last refreshed, from the smallest.
    """

    levels: Ints
    since: Ints
    lanes: Ints

    @classmethod
    def fresh(cls, shop: Shop, wear: int = 0) -> "Meters":
        """Return the meters of a shop that has done nothing yet."""
        levels = np.zeros(1 + len(shop.services), np.int64)
        levels[_WEAR] = wear
        return cls(levels, np.zeros_like(levels), np.zeros(shop_tables(shop).lanes, np.int64))

    def read(self, reading: Reading) -> "Meters":
        """Return these meters with a reading, which is their latest."""
        meter = _WEAR if reading.service is None else 1 + reading.service
        levels, since = self.levels.copy(), self.since.copy()
        levels[meter] = reading.value
        since[meter] = reading.time
        return Meters(levels, since, self.lanes)

    def after(self, passes: Passes, until: int = NEVER) -> "Meters":
        """Return what the passes leave, or the part of their work that starts before `until`."""
        if len(passes) == 0:
            return self
        shop, tables = passes.shop, shop_tables(passes.shop)
        levels, lanes = self.levels.copy(), self.lanes
        if tables.lanes:  # A shop without actions has none, and no wear either.
            starts = passes.start
            durations = tables.bands["duration"][passes.action]
            cleared = _maintenance_ends(passes.begin, durations, until)
            if tables.wears:
                loads = tables.types["wear"][passes.kind]
                levels[_WEAR] = self._level(_WEAR, starts, loads, cleared, until)
            else:
                lanes = _refreshed(np.maximum(lanes, cleared.max()), passes[starts < until])
        for service, machine in enumerate(shop.service_machines):
            places, steps = passes.on(machine)
            starts = passes.starts[places, steps]
            loads = shop.service_loads[service, passes.kind[places], steps]
            duration = shop.services[service].duration
            cleared = _maintenance_ends(passes.services[places, service], duration, until)
            levels[1 + service] = self._level(1 + service, starts, loads, cleared, until)
        return Meters(levels, self.since, lanes)

    def _level(self, meter: int, starts: Ints, loads: Ints, cleared: Ints, until: int) -> int:
        """Return a meter's level after those operations that start before `until`.

        Args:
            starts, loads: [operation]: when it starts, and what it adds.
            cleared: [operation]: when the maintenance before it ended, or ABSENT.
        """
        read_at = self.since[meter]
        # A reading outranks maintenance that had ended by then, but one at time 0 precedes all.
        resets = cleared > read_at if read_at else cleared != ABSENT
        counted = np.where((starts >= read_at) & (starts < until), loads, 0)
        return replay(counted, self.levels[meter], resets.nonzero()[0]).final


@dataclass(frozen=True, eq=False)
class Floor:
    """What planning must take as given.

    Its passes fall into three parts, by how far planning may change them. The `frozen` first ones
    keep their times. The rest of the `kept` ones keep their sequence and maintenance, but work
    that has not started may get later. Those after them may be replaced: they only show one way to
    finish the work in progress.

    Attributes:
        passes: The recent past and the planned future. They include the last operation of each
            machine, and all that is unfinished.
        meters: As the passes before those left them.
        now: What starts before this has happened. Nothing else may, not even a setup.
        before: How many passes came before `passes`.
        kept: How many of `passes` stay in the sequence.
        fixed: How many of them keep their times, whether they have started or not.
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
        entered = set(self.passes.job[: self.kept].tolist())
        job = self.placed
        while job in entered:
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
        kept = max(self.kept, _count_begun(passes, now, calendar))
        return replace(self, passes=passes, now=now, kept=kept)

    def fixing(self, passes: Passes, count: int) -> "Floor":
        """Return the floor on which `count` of `passes`, which begin as its own, are final."""
        fixed = max(self.fixed, count)
        return replace(self, passes=passes, kept=max(self.kept, fixed), fixed=fixed)

    def with_readings(self, readings: Iterable[Reading]) -> "Floor":
        """Return the floor with further readings, which are given in order of time."""
        return replace(self, meters=reduce(Meters.read, readings, self.meters))

    def fixing_overdue(self) -> "Floor":
        """Return the floor with its passes fixed up to the last one of a job that is overdue.

        The engine holds every job to its slack, so it could not time those passes again.
        """
        passes, shop = self.passes, self.passes.shop
        if len(passes) == 0:
            return self.fixing(passes, 0)

        # Give each pass the starts of its whole job, as [pass, step].
        jobs = passes.job - passes.job.min()
        by_job = np.full((jobs.max() + 1, shop.steps), ABSENT)
        np.maximum.at(by_job, jobs, passes.starts)
        starts, first = by_job[jobs], shop.reentrant
        has_one_pass = shop.passes[passes.kind] == 1
        starts[has_one_pass, first] = starts[has_one_pass, first + 1]

        # These are [pass, step], for the way from that step to the next.
        takes_too_long = np.diff(starts) > shop.due[passes.kind, : shop.steps - 1]
        is_known = starts[:, :-1] >= 0
        is_own = passes.brings[:, 1:] | passes.brings[:, :-1]
        overdue = np.flatnonzero((takes_too_long & is_known & is_own).any(axis=1))
        return self.fixing(passes, int(overdue.max(initial=-1)) + 1)

    def trimmed(self, until: int | None = None) -> "Floor":
        """Return the floor without the passes that planning needs no more.

        With `until`, all that has not finished by then stays too.
        """
        count = self.count_past(until)
        if count == 0:
            return self
        return Floor(
            self.passes[count:],
            self.meters_after(count),
            self.now,
            before=self.before + count,
            kept=self.kept - count,
            fixed=max(self.fixed - count, 0),
        )

    def count_past(self, until: int | None = None) -> int:
        """Return how many passes `trimmed` drops.

        Of the frozen passes, those stay that bring the last operation of a machine, or whose job
        is still in the loop, and so does all that follows one of them.
        """
        past = self.passes[: self.frozen]
        if until is not None:
            unfinished = np.flatnonzero(past.ends.max(axis=1) >= until)
            if len(unfinished):
                past = past[: unfinished[0]]
        exits = past.last.nonzero()[0]
        if len(exits) == 0:
            return 0
        entries = past.enters.nonzero()[0]
        pending = (past.job > past.job[exits[-1]]).nonzero()[0]
        return int(min([exits[-1], *entries[-1:], *pending[:1]]))

    def meters_after(self, count: int, until: int = NEVER) -> Meters:
        """Return what the first `count` passes leave, or their work that starts before `until`."""
        meters, passes = self.meters, self.passes[:count]
        if self.before == 0 and count and passes.start[0] < until:
            # A machine is fresh when its very first pass starts.
            meters = meters._replace(lanes=np.maximum(meters.lanes, passes.start[0]))
        return meters.after(passes, until)


def setup_start(pair: Passes, machine: int, calendar: Calendar) -> int:
    """Return when the setup between two neighbours on a machine begins: as late as it can."""
    shop = pair.shop
    _, steps = pair.on(machine)
    setup = int(shop.setup_table(*steps)[tuple(pair.kind)])

    # The setup must be done by the second operation, and by any maintenance before that.
    following = [pair.starts[1, steps[1]], *pair.services[1, services_on(shop, machine)]]
    if machine == shop.reentrant:
        following.append(pair.begin[1])
    ready = int(min(time for time in following if time >= 0))
    if setup == 0 or calendar.always_open(machine):
        return ready - setup
    return int(calendar.before(machine, ready, setup))


def _count_begun(passes: Passes, now: int, calendar: Calendar) -> int:
    """Return how many passes it takes to hold all that has begun by `now`, setups included."""
    count = passes.count_started(now)
    for machine in _machines_with_setups(passes.shop):
        places, _ = passes.on(machine)
        following = int(places.searchsorted(count))
        if 0 < following < len(places):
            pair = passes[places[following - 1 : following + 1]]
            if setup_start(pair, machine, calendar) < now:
                count = int(places[following]) + 1
    return count


@lru_cache(maxsize=8)
def _machines_with_setups(shop: Shop) -> list[int]:
    longest = {
        machine: int(shop.setup_table(step, step).max()) for step, machine in enumerate(shop.route)
    }
    longest[shop.reentrant] = pass_setup_range(shop)[1]
    return [machine for machine, setup in longest.items() if setup]


def _maintenance_ends(begins: Ints, durations: Ints | int, until: int) -> Ints:
    """Return when each stop ends, or ABSENT if there is none that begins before `until`."""
    return np.where((begins >= 0) & (begins < until), begins + durations, ABSENT)


def _refreshed(lanes: Ints, passes: Passes) -> Ints:
    """Return when each lane was last refreshed, once some passes have run."""
    refreshed = lanes.copy()
    np.maximum.at(refreshed, shop_tables(passes.shop).types["lane"][passes.kind], passes.end)
    # A pass refreshes all smaller lanes too.
    return np.maximum.accumulate(refreshed[::-1])[::-1].copy()
