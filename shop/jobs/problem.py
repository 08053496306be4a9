"""A shop with a job list: what a policy plans."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.alone import check_can_run
from ..analysis.capacity import MAX_JOB_TIME as MAX_JOB_TIME
from ..analysis.capacity import check_job_count as check_job_count
from ..analysis.capacity import most_jobs as most_jobs
from ..basics.clock import Start, format_start, parse_start, same_start
from ..basics.containers import is_frame, read_only
from ..basics.errors import InputError
from ..basics.limits import NEVER
from ..basics.quantities import Time
from ..formats.jobs.frame import read_frame
from ..formats.jobs.header import Context
from ..hours.open_time import Calendar, calendar_of
from ..parts.model import Shop
from .events import Down, Reading, check_down, check_readings
from .events import check_wear as check_wear
from .job_columns import due_dates, job_types, labels, penalties, release_times, row_numbers
from .orders import Orders, order_numbers, order_table, shared_by_order

# What each job has, with the value for a job of a list that has none.
_BY_JOB = {"release": 0, "due": NEVER, "penalty": 1.0}


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """A shop and the jobs to run through it, in order.

    Args:
        shop: The shop.
        jobs: Each job's type, as an index into ``shop.types`` or as a name. Or a DataFrame
            with the columns of a job list, whose `release` is in seconds as it is in a file.
        names: A label for each job, or None. A job without one has None or "". The jobs of one
            name are an *order*.
        release: For each job, the microsecond from which its first operation may start, or None.
            A timedelta or "30 min" will do, and with a `start` a date and time. The list's order
            holds whatever they are.
        wear: The re-entrant machine's wear at the start, in millionths.
        start: The date and time of time 0. A shop with shifts cannot be planned without one.
        due: For each job, when its order is due, or None. Times are as in `release`, but may be
            negative, and a date alone is that day's end. An order takes its earliest.
        penalty: For each job, what a unit of its order's lateness counts: 1 by default. An order
            takes its highest.
        rows: For each job, the number of its row in a list. Unnamed jobs of one row are an order;
            by default each is its own.
        down: Each time that a machine stands, as (machine, start, end).
        readings: Each reading of the wear or of a count, as (time, service or None, value).

    Attributes:
        jobs: Each job's type index, as a read-only array.
        release: A read-only array, or None if every job may start at 0.
        due: Likewise, or None if no job has one. A job without one has 2**60.
        penalty: Likewise, or None if all are 1.

    Raises:
        InputError: The list is empty or too long, a type, machine or service is unknown, a time is
            out of range, there is wear on a shop that has none, or some work fits no open stretch.
    """

    shop: Shop
    jobs: NDArray[np.int32]
    names: tuple[str, ...] | None
    release: NDArray[np.int64] | None
    wear: int
    start: datetime | None
    due: NDArray[np.int64] | None
    penalty: NDArray[np.float64] | None
    rows: NDArray[np.int64] | None
    down: tuple[Down, ...]
    readings: tuple[Reading, ...]

    def __init__(
        self,
        shop: Shop,
        jobs: Iterable[int | str] | NDArray[Any],
        names: Iterable[str | None] | None = None,
        release: Iterable[Time | date] | NDArray[Any] | None = None,
        wear: int = 0,
        start: Start | None = None,
        due: Iterable[Time | date | None] | NDArray[Any] | None = None,
        penalty: Iterable[float | None] | NDArray[Any] | None = None,
        rows: Iterable[int] | NDArray[Any] | None = None,
        down: Iterable[Sequence[Any]] = (),
        readings: Iterable[Sequence[Any]] = (),
    ) -> None:
        if not isinstance(shop, Shop):
            raise InputError(f"a problem needs a Shop, not {shop!r}; load one with load_shop")
        check_can_run(shop)
        start = None if start is None else parse_start(start, shop.timezone)
        if is_frame(jobs):
            given = {"names": names, "release": release, "due": due, "penalty": penalty}
            read = _from_frame(jobs, Context(shop, start), **given, rows=rows)
            jobs, names, release, due, penalty, rows = read
        types = job_types(shop, jobs)
        count = len(types)
        vars(self).update(
            shop=shop,
            jobs=types,
            names=None if names is None else labels(names, count),
            release=None if release is None else release_times(shop, release, count, start),
            wear=check_wear(shop, wear),
            start=start,
            due=None if due is None else due_dates(due, count, start),
            penalty=None if penalty is None else penalties(penalty, count),
            rows=None if rows is None else row_numbers(rows, count),
            down=check_down(shop, down, start),
            readings=check_readings(shop, readings, start),
        )
        if self.due is not None or self.penalty is not None:
            vars(self).update(shared_by_order(self.orders, self.names, self.due, self.penalty))

    @cached_property
    def orders(self) -> NDArray[np.int64]:
        """Each job's order, numbered from 0 as the orders first appear."""
        return read_only(order_numbers(len(self), self.names, self.rows))

    @cached_property
    def order_table(self) -> Orders:
        """Each order's first and last job, due date and penalty."""
        return order_table(self.orders, self.due, self.penalty)

    @property
    def calendar(self) -> Calendar:
        """When each machine can work: its open time, less what is `down`.

        Raises:
            InputError: The shop has shifts or closed times, and there is no start.
        """
        return calendar_of(self.shop, self.start, self.down)

    def working_time(self, end: int) -> int:
        """Return the re-entrant machine's open time from 0 to `end`. Being down counts as open."""
        if not self.shop.has_calendar:
            return int(end)
        return int(calendar_of(self.shop, self.start).open_time(self.shop.reentrant, 0, end))

    def replace(self, **changes: Any) -> "Problem":
        """Return the problem with some arguments changed, and all others kept."""
        if "jobs" in changes:
            changes.setdefault("rows", None)
        return replace(self, **changes)

    def select(self, jobs: slice | Sequence[int] | NDArray[Any]) -> "Problem":
        """Return the problem of some jobs, in the order given, each with all that it has.

        `jobs` is a slice, job numbers or a mask. A job that is given twice stays in its order.
        """
        chosen = np.arange(len(self))[jobs]
        columns = {key: getattr(self, key) for key in ("jobs", *_BY_JOB)}
        kept = {key: column[chosen] for key, column in columns.items() if column is not None}
        names = self.names and [self.names[job] for job in chosen.tolist()]
        is_plain = self.rows is None and (isinstance(jobs, slice) or (np.diff(chosen) > 0).all())
        return self.replace(**kept, names=names, rows=None if is_plain else self.orders[chosen])

    def first(self, count: int) -> "Problem":
        """Return the problem of the first `count` jobs, or of all if there are fewer."""
        return self.select(slice(count))

    def followed_by(self, more: "Problem") -> "Problem":
        """Return these jobs and then those of `more`, from this problem's wear.

        Raises:
            InputError: The shops or the starts differ, `more` has a wear of its own, or the list
                is too long.
        """
        if replace(more.shop, name=self.shop.name) != self.shop:
            raise InputError(f"the new jobs are for another shop than {self.shop.name!r}")
        if more.wear:
            raise InputError("the new jobs take no wear: they meet what the earlier ones leave")
        if self.start and more.start and not same_start(self.start, more.start):
            raise InputError(
                f"the new jobs count from {format_start(more.start)}, but the earlier ones from "
                f"{format_start(self.start)}; leave their start out, or give that one"
            )
        parts = self, more
        joined: dict[str, Any] = {}
        if self.names or more.names:
            joined["names"] = [name for part in parts for name in part.names or ("",) * len(part)]
        if self.rows is not None or more.rows is not None:
            joined["rows"] = np.concatenate((self.orders, more.orders + len(self)))
        for key, default in _BY_JOB.items():
            columns = [(getattr(part, key), len(part)) for part in parts]
            if any(own is not None for own, _ in columns):
                filled = [np.full(count, default) if own is None else own for own, count in columns]
                joined[key] = np.hstack(filled)
        return self.replace(
            jobs=np.concatenate((self.jobs, more.jobs)),
            start=self.start or more.start,
            down=self.down + more.down,
            readings=self.readings + more.readings,
            **joined,
        )

    def __len__(self) -> int:
        return len(self.jobs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and (self.names, self._key) == (other.names, other._key)

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[object, ...]:
        """All but the names. Rows count only where they say which jobs share a due date."""
        orders = None if self.due is None else self.orders
        arrays = self.jobs, self.release, self.due, self.penalty, orders
        start = self.start and format_start(self.start)
        columns = (None if array is None else array.tobytes() for array in arrays)
        return self.shop, *columns, self.wear, start, self.down, self.readings

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, tuple(getattr(self, part.name) for part in fields(self))

    def __repr__(self) -> str:
        parts = [repr(self.shop.name), f"{len(self)} jobs"]
        if self.release is not None:
            parts.append("release times")
        if self.due is not None:
            parts.append("due dates")
        if self.wear:
            parts.append(f"wear={self.wear}")
        if self.start:
            parts.append(f"start={format_start(self.start)!r}")
        return f"Problem({', '.join(parts)})"


def _from_frame(frame: object, context: Context, **given: Any) -> tuple[Any, ...]:
    """Return a DataFrame's types, and for each of `given` its column or else that argument."""
    read = read_frame(frame, context)
    for what in ("names", "release", "due", "penalty"):
        if what in read.given and given[what] is not None:
            raise InputError(f"{what} is given twice: as an argument, and in the DataFrame")
    columns = [read.given.get(key) if value is None else value for key, value in given.items()]
    return read.types, *columns
