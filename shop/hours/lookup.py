"""Ask the calendar about one time after another, for code that runs in plain Python.

`Calendar` answers for whole arrays, which is slow for a single time. But most work fits the stretch
in which it starts, and then a look at that stretch is the answer. All else goes to the calendar.
"""

from bisect import bisect_right

from ..basics.limits import NEVER
from ..parts.shifts import WEEK
from .open_time import CLOSE, LIMIT, OPEN, Calendar


class Hours:
    """A calendar's answers for single times. Only an operation may run on past closing."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        # For each machine, the stretches that have been fetched so far, and when each closes.
        self._stretches: list[list[list[int]]] = []
        self._closes: list[list[int]] = []
        for machine in range(len(calendar.shop.machines)):
            is_always_open = calendar.always_open(machine)
            self._stretches.append([[0, NEVER, NEVER, 0]] if is_always_open else [])
            self._closes.append([NEVER] if is_always_open else [])

    def stretch(self, machine: int, time: int) -> list[int]:
        """Return the stretch that holds a time or follows it, as a row of `Calendar.stretches`."""
        place = self._place(machine, time)
        return self._stretches[machine][place]

    def fit(self, machine: int, time: int, duration: int, is_operation: bool) -> int | None:
        """Return the first start from `time` on at which work fits, or None if it never does."""
        stretch = self.stretch(machine, time)
        start = max(time, stretch[OPEN])
        if start + duration > stretch[LIMIT if is_operation else CLOSE]:
            start = int(self.calendar.fit(machine, time, duration, operation=is_operation))
        return None if start >= NEVER else start

    def last_fit(
        self, machine: int, time: int, duration: int, is_operation: bool, *, attended: int = 0
    ) -> int:
        """Return the last start up to `time` at which work fits, or −1.

        The machine stays open for at least `attended` microseconds after that start.
        """
        for place in range(self._place(machine, time), -1, -1):
            stretch = self._stretches[machine][place]
            end = stretch[LIMIT if is_operation else CLOSE]
            start = min(time, stretch[CLOSE] - max(attended, 1), end - duration)
            if start >= stretch[OPEN]:
                return start
        return -1

    def after(self, machine: int, time: int, amount: int) -> int:
        """Return the first time by which the machine has been open for `amount` since `time`."""
        if not amount:
            return time
        stretch = self.stretch(machine, time)
        if stretch[OPEN] <= time <= stretch[CLOSE] - amount:
            return time + amount
        return int(self.calendar.after(machine, time, amount))

    def before(self, machine: int, time: int, amount: int) -> int:
        """Return the last time from which the machine is open for `amount` until `time`."""
        if not amount or self.stretch(machine, time)[OPEN] <= time - amount:
            return time - amount
        return int(self.calendar.before(machine, time, amount))

    def all_tried(self, time: int) -> int:
        """Return a time past which work that has found no place since `time` will find none.

        Weeks repeat, and a closed day only takes room away. So two ordinary weeks settle it.
        """
        reach = self.calendar.shop.longest_job + 2 * WEEK
        for begin, end in self.calendar.gaps:
            if begin < time + reach:
                time = max(time, end)
        return time + reach

    def _place(self, machine: int, time: int) -> int:
        """Return the index of `stretch`'s answer, and fetch more stretches if it lies past them."""
        closes = self._closes[machine]
        if not closes or (closes[-1] != NEVER and time >= closes[-1]):
            stretches = self.calendar.stretches(machine, 2 * max(time, 0) + WEEK).tolist()
            self._stretches[machine] = stretches
            closes = self._closes[machine] = [stretch[CLOSE] for stretch in stretches]
        return bisect_right(closes, min(time, NEVER - 1))
