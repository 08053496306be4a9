"""The calendar, one time at a time. Most work fits the stretch that it is in, and that is quick."""

from bisect import bisect_right

from .. import Problem
from ..basics.limits import NEVER
from ..parts.shifts import WEEK
from .open_time import CLOSE, LIMIT, OPEN


class Hours:
    """When a problem's machines can work. Only an operation may run on past closing."""

    def __init__(self, problem: Problem) -> None:
        shop, machines = problem.shop, range(len(problem.shop.machines))
        self.calendar, self._reach = problem.calendar, shop.longest_job + 2 * WEEK
        self._closes = [[NEVER] if self.calendar.always_open(m) else [0] for m in machines]
        self._stretches = [[[0, NEVER, NEVER]] for _ in machines]
        self._gaps = sorted(
            [(down.start, down.end) for down in problem.down] + self.calendar.closed
        )

    def fit(self, machine: int, time: int, duration: int, is_operation: bool) -> int | None:
        """Return the first start from `time` on at which work fits, or None if it never does."""
        stretch = self.stretch(machine, time)
        start = max(time, stretch[OPEN])
        if start + duration > stretch[LIMIT if is_operation else CLOSE]:
            start = int(self.calendar.fit(machine, time, duration, operation=is_operation))
        return None if start >= NEVER else start

    def last_fit(self, machine: int, time: int, duration: int, is_operation: bool) -> int:
        """Return the last start up to `time` at which work fits, or −1."""
        for place in range(self._place(machine, time), -1, -1):
            stretch = self._stretches[machine][place]
            end = stretch[LIMIT if is_operation else CLOSE]
            if (start := min(time, stretch[CLOSE] - 1, end - duration)) >= stretch[OPEN]:
                return start
        return -1

    def after(self, machine: int, time: int, amount: int) -> int:
        """Return the first time by which the machine has been open for `amount` since `time`."""
        stretch = self.stretch(machine, time)
        if not amount or stretch[OPEN] <= time <= stretch[CLOSE] - amount:
            return time + amount
        return int(self.calendar.after(machine, time, amount))

    def before(self, machine: int, time: int, amount: int) -> int:
        """Return the last time from which the machine is open for `amount` until `time`."""
        if not amount or self.stretch(machine, time)[OPEN] <= time - amount:
            return time - amount
        return int(self.calendar.before(machine, time, amount))

    def all_tried(self, time: int) -> int:
        """Return a time past which work that has found no place since `time` will find none.

        Weeks repeat, and a closed day only takes room away. So ordinary weeks settle it.
        """
        for begin, end in self._gaps:
            if begin < time + self._reach:
                time = max(time, end)
        return time + self._reach

    def stretch(self, machine: int, time: int) -> list[int]:
        """Return the stretch that holds a time or follows it, as `Calendar.stretches` does."""
        place = self._place(machine, time)
        return self._stretches[machine][place]

    def _place(self, machine: int, time: int) -> int:
        if time >= self._closes[machine][-1] != NEVER:
            self._stretches[machine] = self.calendar.stretches(machine, 2 * time + WEEK).tolist()
            self._closes[machine] = [stretch[CLOSE] for stretch in self._stretches[machine]]
        return bisect_right(self._closes[machine], min(time, NEVER - 1))
