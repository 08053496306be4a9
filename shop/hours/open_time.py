"""The calendar: when each machine is open, in microseconds from a plan's time 0.

A machine's *stretches* are the spans in which it is open without a break. Work starts before its
stretch closes, even if it takes no time. Every method takes numbers or arrays, and any horizon.
"""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ..basics.arrays import Ints
from ..basics.clock import elapsed, format_start
from ..basics.errors import InputError
from ..basics.limits import CLOSED_REACH, MAX_CLOCK, NEVER
from ..basics.quantities import MINUTE
from ..jobs.events import Down
from ..parts.model import Shop
from ..parts.shifts import WEEK
from .spans import without
from .weeks import weekly_stretches

Times: TypeAlias = int | np.integer | Ints
OPEN, CLOSE, LIMIT, PASSED = range(4)
"""The columns of `Calendar.stretches`."""
LOADING_TIME = 15 * MINUTE
"""How long before a closing an operation that runs on past it should start.

The crew needs that time to load an unattended machine before it goes home.
"""


class _Table(NamedTuple):
    """A machine's stretches that open before `horizon`, and then one that opens at NEVER."""

    horizon: int
    columns: Ints  # [column, stretch]


class Calendar:
    """Each machine's open time: its shifts, less what is closed or down. Machines are indices.

    Args:
        shop: The shop.
        start: The date and time of time 0.
        down: The times in which machines stand, unplanned.
        ordinary_weeks: Whether to leave the shop's closed times out, so that all weeks are alike.

    Attributes:
        closed: The closed times of all machines, from time 0 up to `CLOSED_REACH`. Later ones are
            not laid out, and the checker refuses a plan that would wait so long.
        gaps: Those, and the times in which a machine is down, in order.

    Raises:
        InputError: The shop has shifts or closed times, and there is no start.
    """

    def __init__(
        self,
        shop: Shop,
        start: datetime | None,
        down: tuple[Down, ...] = (),
        *,
        ordinary_weeks: bool = False,
    ) -> None:
        if start is None and shop.has_calendar:
            raise InputError(
                f"shop {shop.name!r} has {'shifts' if shop.shifts else 'closed days'}, so a plan "
                "needs a start: the date and time of its time 0. Give one, as in --start "
                "'2027-03-01 06:00', or start= in Python"
            )
        self.shop = shop
        self.start = start
        self.closed: list[tuple[int, int]] = []
        self._down = down
        self._machine_gaps: list[list[tuple[int, int]]] = [[] for _ in shop.machines]
        self._tables: dict[int, _Table] = {}
        for stop in down:
            self._machine_gaps[stop.machine].append((stop.start, stop.end))
        if start is not None and not ordinary_weeks:
            self._add_closed_times(start)
        self.gaps = sorted([(stop.start, stop.end) for stop in down] + self.closed)

    def _add_closed_times(self, start: datetime) -> None:
        for closed in self.shop.closed:
            begin = elapsed(start, closed.start)
            end = min(elapsed(start, closed.end), CLOSED_REACH)
            if end <= max(begin, 0):
                continue
            self.closed.append((begin, end))
            for name in closed.machines or self.shop.machines:
                if begin <= 0 and end > MAX_CLOCK:
                    raise InputError(
                        f"machine {name!r} is never open: it is closed {closed.written()}"
                    )
                self._machine_gaps[self.shop.machines.index(name)].append((begin, end))

    def always_open(self, machine: int | None = None) -> bool:
        """Return whether a machine, or with None every machine, never closes and is never down."""
        if machine is None:
            return not any(self.shop.weeks) and not self.gaps
        return self.shop.weeks[machine] is None and not self._machine_gaps[machine]

    def stretches(self, machine: int, until: int) -> Ints:
        """Return the stretches up to the first that closes after `until`, as [stretch, column].

        The columns are OPEN; CLOSE, which is NEVER if it does not; LIMIT, by which an operation
        that starts in it must end; and PASSED, the open time before it. LIMIT is CLOSE, except on
        an unattended machine, where it is the next time that the machine is down, or NEVER.
        """
        until = min(int(until), NEVER - 1)
        self.fit(machine, until)  # This makes the table reach the machine's next opening.
        columns = self._table(machine, until).columns
        count = columns[CLOSE].searchsorted(until, "right") + 1
        return np.array(columns[:, :count].T, order="C")

    def fit(
        self, machine: int, time: Times, duration: Times = 0, *, operation: bool = True
    ) -> Ints:
        """Return the first start from `time` on at which work fits, or NEVER.

        An action or a service is no `operation`: it ends by closing on an unattended machine too.
        """
        times, lengths = np.broadcast_arrays(np.maximum(time, 0), duration)
        end = LIMIT if operation else CLOSE

        def find(columns: Ints) -> Ints:
            at = _stretch_at(columns, times)
            starts = np.array(np.maximum(times, columns[OPEN, at]))
            is_cut = starts + lengths > columns[end, at]
            # Work that its own stretch would cut waits for the next one that is long enough.
            for length in np.unique(lengths[is_cut]):
                long_enough = np.flatnonzero(columns[end] - columns[OPEN] >= length)
                openings = np.append(columns[OPEN, long_enough], NEVER)
                waits = is_cut & (lengths == length)
                starts[waits] = openings[long_enough.searchsorted(at[waits], "right")]
            found: Ints = np.minimum(starts, NEVER)
            return found

        # What fits no stretch in the weeks after the last closed day fits none.
        last_gap = max((end for _, end in self._machine_gaps[machine]), default=0)
        return self._search(machine, times, find, max(_latest(times), last_gap) + 3 * WEEK)

    def after(self, machine: int, time: Times, amount: Times) -> Ints:
        """Return the first time by which the machine has been open for `amount` since `time`."""
        goal = self.open_time(machine, 0, time) + amount

        def find(columns: Ints) -> Ints:
            passed_at_closing = columns[PASSED] + columns[CLOSE] - columns[OPEN]
            at = passed_at_closing[:-1].searchsorted(goal)
            reached = np.minimum(columns[OPEN, at] + goal - columns[PASSED, at], NEVER)
            return np.where(np.greater(amount, 0), reached, time)

        return self._search(machine, np.asarray(time), find, NEVER)

    def before(self, machine: int, time: Times, amount: Times) -> Ints:
        """Return the last time from which the machine is open for `amount` until `time`.

        It is negative if there is not so much since time 0.
        """
        goal = self.open_time(machine, 0, time) - amount
        columns = self._table(machine, _latest(time)).columns
        at = np.maximum(columns[PASSED, :-1].searchsorted(goal, "right") - 1, 0)
        reached = np.where(goal < 0, goal, columns[OPEN, at] + goal - columns[PASSED, at])
        return np.where(np.greater(amount, 0), reached, time)

    def open_time(self, machine: int, start: Times, end: Times) -> Ints:
        """Return for how long the machine is open from `start` to `end`."""
        columns = self._table(machine, max(_latest(start), _latest(end))).columns

        def since_time_0(time: Times) -> Ints:
            at = _stretch_at(columns, time)
            total: Ints = columns[PASSED, at] + np.maximum(time - columns[OPEN, at], 0)
            return total

        return since_time_0(end) - since_time_0(start)

    def _search(self, machine: int, times: Ints, find: Callable[[Ints], Ints], until: int) -> Ints:
        """Return what `find` gives in a table's columns.

        It gives NEVER where the table is too short, so the table grows until it reaches `until`.
        """
        table = self._table(machine, _latest(times))
        found = find(table.columns)
        while (found >= NEVER).any(where=times < NEVER) and table.horizon < until:
            table = self._table(machine, table.horizon)
            found = find(table.columns)
        return found

    def _table(self, machine: int, time: int) -> _Table:
        """Return a table whose horizon lies past `time`."""
        table = self._tables.get(machine)
        if table is None or time >= table.horizon:
            table = self._tables[machine] = self._new_table(machine, time)
        return table

    def _new_table(self, machine: int, time: int) -> _Table:
        week = self.shop.weeks[machine]
        if week and self.start:
            horizon = time + time // 2 + 4 * WEEK
            shifts = weekly_stretches(week, self.start, horizon)
        else:
            horizon = NEVER
            shifts = np.array([[0, NEVER]])
        stretches = without(shifts, self._machine_gaps[machine])
        opens, closes = np.vstack((stretches, (NEVER, NEVER))).T
        limits = closes
        if self.shop.machines[machine] in self.shop.unattended:
            own = sorted(stop.start for stop in self._down if stop.machine == machine)
            stops = np.array([*own, NEVER])
            limits = stops[stops.searchsorted(opens)]
        lengths = closes - opens
        return _Table(horizon, np.array((opens, closes, limits, lengths.cumsum() - lengths)))


def calendar_of(shop: Shop, start: datetime | None, down: tuple[Down, ...] = ()) -> Calendar:
    """Return a calendar that is shared with all who ask for the same."""
    if start is None or not shop.has_calendar:
        return _shared(shop, None, None, down)
    return _shared(shop, start, format_start(start), down)


@lru_cache(maxsize=32)
def _shared(
    shop: Shop, start: datetime | None, text: str | None, down: tuple[Down, ...]
) -> Calendar:
    """`text` is in the key because one moment in two zones is equal, and has other shifts."""
    return Calendar(shop, start, down)


def _stretch_at(columns: Ints, times: Times) -> Ints:
    """Return the index of the stretch that holds each time, or follows it."""
    return np.asarray(columns[CLOSE, :-1].searchsorted(times, "right"))


def _latest(times: Times) -> int:
    """Return the latest of the times that are not NEVER, or 0."""
    return int(np.max(times, initial=0, where=np.less(times, NEVER)))
