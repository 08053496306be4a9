"""The calendar: when each machine is open, in microseconds from a plan's time 0.

A machine's *stretches* are the spans in which it is open without a break. Work starts before its
stretch closes, even if it takes no time. Every method takes numbers or arrays, and any horizon.
"""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from loopshop.shop.basics.quantities import MINUTE

from ..basics.clock import elapsed, format_start
from ..basics.errors import InputError
from ..basics.limits import CLOSED_REACH, MAX_CLOCK, NEVER
from ..jobs.events import Down
from ..parts.model import Shop
from ..parts.shifts import WEEK
from .weeks import weekly_stretches, without

Ints = NDArray[np.int64]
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

    Attributes:
        closed: The closed times of all machines, from time 0 up to `CLOSED_REACH`. Later ones are
            not laid out, and the checker refuses a plan that would wait so long.

    Raises:
        InputError: The shop has shifts or closed times, and there is no start.
    """

    def __init__(self, shop: Shop, start: datetime | None, down: tuple[Down, ...] = ()) -> None:
        if start is None and shop.has_calendar:
            raise InputError(
                f"shop {shop.name!r} has {'shifts' if shop.shifts else 'closed days'}, so a plan "
                "needs a start: the date and time of its time 0. Give one, as in --start "
                "'2027-03-01 06:00', or start= in Python"
            )
        self.shop, self.start = shop, start
        self._down = [[d[1:] for d in down if d.machine == m] for m in range(len(shop.machines))]
        self._gaps = [list(stops) for stops in self._down]
        self.closed: list[tuple[int, int]] = []
        for closed in shop.closed if start else ():
            assert start is not None
            span = elapsed(start, closed.start), min(elapsed(start, closed.end), CLOSED_REACH)
            if span[1] <= max(span[0], 0):
                continue
            self.closed.append(span)
            for name in closed.machines or shop.machines:
                if span[0] <= 0 and span[1] > MAX_CLOCK:
                    raise InputError(
                        f"machine {name!r} is never open: it is closed {closed.written()}"
                    )
                self._gaps[shop.machines.index(name)].append(span)
        self._tables: dict[int, _Table] = {}

    def always_open(self, machine: int | None = None) -> bool:
        """Return whether a machine, or with None every machine, never closes and is never down."""
        if machine is None:
            return not any(self.shop.weeks) and not any(self._gaps)
        return self.shop.weeks[machine] is None and not self._gaps[machine]

    def stretches(self, machine: int, until: int) -> Ints:
        """Return the stretches up to the first that closes after `until`, as [stretch, column].

        The columns are OPEN; CLOSE, which is NEVER if it does not; LIMIT, by which an operation
        that starts in it must end; and PASSED, the open time before it. LIMIT is CLOSE, except on
        an unattended machine, where it is the next time that the machine is down, or NEVER.
        """
        until = min(int(until), NEVER - 1)
        self.fit(machine, until)
        columns = self._table(machine, until).columns
        return np.array(columns[:, : columns[CLOSE].searchsorted(until, "right") + 1].T, order="C")

    def fit(
        self, machine: int, time: Times, duration: Times = 0, *, operation: bool = True
    ) -> Ints:
        """Return the first start from `time` on at which work fits, or NEVER.

        An action or a service is no `operation`: it ends by closing on an unattended machine too.
        """
        times, lengths = np.broadcast_arrays(np.maximum(time, 0), duration)
        end = LIMIT if operation else CLOSE

        def find(columns: Ints) -> Ints:
            at = columns[CLOSE, :-1].searchsorted(times, "right")
            starts = np.array(np.maximum(times, columns[OPEN, at]))
            is_cut = starts + lengths > columns[end, at]
            for length in np.unique(lengths[is_cut]):
                roomy = np.flatnonzero(columns[end] - columns[OPEN] >= length)
                moved = is_cut & (lengths == length)
                later = np.append(columns[OPEN, roomy], NEVER)
                starts[moved] = later[roomy.searchsorted(np.asarray(at)[moved], "right")]
            found: Ints = np.minimum(starts, NEVER)
            return found

        # What fits no stretch in the weeks after the last closed day fits none.
        latest = max([_latest(times), *(end for _, end in self._gaps[machine])])
        return self._search(machine, times, find, latest + 3 * WEEK)

    def after(self, machine: int, time: Times, amount: Times) -> Ints:
        """Return the first time by which the machine has been open for `amount` since `time`."""
        goal = self.open_time(machine, 0, time) + amount

        def find(columns: Ints) -> Ints:
            at = (columns[PASSED] + columns[CLOSE] - columns[OPEN])[:-1].searchsorted(goal)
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

        def passed(time: Times) -> Ints:
            at = columns[CLOSE, :-1].searchsorted(time, "right")
            total: Ints = columns[PASSED, at] + np.maximum(time - columns[OPEN, at], 0)
            return total

        return passed(end) - passed(start)

    def _search(self, machine: int, times: Ints, find: Callable[[Ints], Ints], until: int) -> Ints:
        """Return what `find` gives in a table that is long enough, or reaches `until`."""
        table = self._table(machine, _latest(times))
        while ((found := find(table.columns)) >= NEVER).any(where=times < NEVER):
            if table.horizon >= until:
                break
            table = self._table(machine, table.horizon)
        return found

    def _table(self, machine: int, time: int) -> _Table:
        """Return a table whose horizon lies past `time`."""
        if (table := self._tables.get(machine)) and time < table.horizon:
            return table
        horizon, spans = NEVER, np.array([[0, NEVER]])
        if (week := self.shop.weeks[machine]) and self.start:
            horizon = time + time // 2 + 4 * WEEK
            spans = weekly_stretches(week, self.start, horizon)
        opens, closes = np.vstack((without(spans, self._gaps[machine]), (NEVER, NEVER))).T
        limits = closes
        if self.shop.machines[machine] in self.shop.unattended:
            stops = np.array([*sorted(start for start, _ in self._down[machine]), NEVER])
            limits = stops[stops.searchsorted(opens)]
        passed = (closes - opens).cumsum() - (closes - opens)
        table = self._tables[machine] = _Table(horizon, np.array((opens, closes, limits, passed)))
        return table


def calendar_of(shop: Shop, start: datetime | None, down: tuple[Down, ...] = ()) -> Calendar:
    """Return a calendar that is shared with all who ask for the same."""
    start = start if shop.has_calendar else None
    return _shared(shop, start, start and format_start(start), down)


@lru_cache(maxsize=32)
def _shared(
    shop: Shop, start: datetime | None, text: str | None, down: tuple[Down, ...]
) -> Calendar:
    """`text` is in the key because one moment in two zones is equal, and has other shifts."""
    return Calendar(shop, start, down)


def _latest(times: Times) -> int:
    return int(np.max(times, initial=0, where=np.less(times, NEVER)))
