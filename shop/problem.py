"""A shop with a job list: what a policy plans."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral, Real
from reprlib import repr as short
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .containers import in_order, is_frame
from .errors import InputError, suggest
from .formats.cells import TypeNames, as_cell
from .formats.job_frame import read_frame
from .limits import MAX_CLOCK, MAX_HORIZON, MAX_JOBS
from .log import log
from .model import JobType, Shop
from .units import SECOND, Time, microseconds, whole_number

# While timing finds out that an order is infeasible, times run past any real plan's end.
_OVERSHOOT_JOBS = 2**16
_NUMBERS = ("int", "uin", "flo")  # how the names of a Series' numeric dtypes begin
MAX_JOB_TIME = MAX_HORIZON // (_OVERSHOOT_JOBS + 1)
"""The most microseconds that one job may take, as `Shop.longest_job` counts them."""


def most_jobs(shop: Shop, start: int = 0) -> int:
    """Return how many jobs a list may hold whose last release time is `start`. It can be 0."""
    fitting = (MAX_HORIZON - start) // max(shop.longest_job, 1) - _OVERSHOOT_JOBS
    return max(0, min(fitting, MAX_JOBS))


def check_job_count(shop: Shop, count: int, start: int = 0) -> int:
    """Return `count` if `shop` can take that many jobs from `start` on, or raise an InputError."""
    count = whole_number(count, "the number of jobs", 1, MAX_JOBS)
    if count <= (most := most_jobs(shop, start)):
        return count
    cause = (
        f"one job on shop {shop.name!r} can take {shop.longest_job // SECOND:,} s with its "
        "travel, setups and maintenance"
    )
    if shop.longest_job > MAX_JOB_TIME:
        raise InputError(f"{cause}, and the limit is {MAX_JOB_TIME // SECOND:,} s")
    raise InputError(f"{cause}, so times could overflow past {most:,} jobs; the list has {count:,}")


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """A shop and the jobs to run through it, in order.

    Args:
        shop: The shop.
        jobs: Each job's type, as an index into ``shop.types`` or as a name. Or a DataFrame
            with the columns of a job list, whose `release` is in seconds as it is in a file.
        names: A label for each job, or None. A job without one has None or "".
        release: For each job, the microsecond from which its first operation may start, or None.
            A timedelta or "30 min" will do. The list's order holds whatever they are.
        wear: The re-entrant machine's wear at the start, in millionths.

    Attributes:
        jobs: Each job's type index, as a read-only array.
        release: A read-only array, or None if every job may start at 0.

    Raises:
        InputError: The list is empty or too long, a type is unknown, a time is out of range, or
            there is wear on a shop that has none.
    """

    shop: Shop
    jobs: NDArray[np.int32]
    names: tuple[str, ...] | None
    release: NDArray[np.int64] | None
    wear: int

    def __init__(
        self,
        shop: Shop,
        jobs: Iterable[int | str] | NDArray[Any],
        names: Iterable[str | None] | None = None,
        release: Iterable[Time] | NDArray[Any] | None = None,
        wear: int = 0,
    ) -> None:
        if not isinstance(shop, Shop):
            raise InputError(f"a problem needs a Shop, not {shop!r}; load one with load_shop")
        if is_frame(jobs):
            jobs, names, release = _from_frame(shop, jobs, names, release)
        types = _type_indices(shop, _job_column(shop, jobs))
        types.flags.writeable = False
        object.__setattr__(self, "shop", shop)
        object.__setattr__(self, "jobs", types)
        object.__setattr__(self, "names", None if names is None else _labels(names, len(types)))
        times = None if release is None else _release_times(shop, release, len(types))
        object.__setattr__(self, "release", times)
        object.__setattr__(self, "wear", check_wear(shop, wear))

    def replace(self, **changes: Any) -> "Problem":
        """Return the problem with some arguments changed, and all others kept."""
        return replace(self, **changes)

    def first(self, count: int) -> "Problem":
        """Return the problem of the first `count` jobs, or of all if there are fewer."""
        names, release = (None if x is None else x[:count] for x in (self.names, self.release))
        return self.replace(jobs=self.jobs[:count], names=names, release=release)

    def followed_by(self, more: "Problem") -> "Problem":
        """Return these jobs and then those of `more`, from this problem's wear.

        Raises:
            InputError: The shops differ, `more` has a wear of its own, or the list is too long.
        """
        if replace(more.shop, name=self.shop.name) != self.shop:
            raise InputError(f"the new jobs are for another shop than {self.shop.name!r}")
        if more.wear:
            raise InputError("the new jobs take no wear: they meet what the earlier ones leave")
        parts, names = (self, more), None
        if self.names or more.names:
            names = [name for part in parts for name in part.names or ("",) * len(part)]
        release = [np.zeros(len(p), np.int64) if p.release is None else p.release for p in parts]
        jobs = np.concatenate((self.jobs, more.jobs))
        return self.replace(jobs=jobs, names=names, release=np.concatenate(release))

    def __len__(self) -> int:
        return len(self.jobs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and (self.names, self._key) == (other.names, other._key)

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[object, ...]:
        release = None if self.release is None else self.release.tobytes()
        return self.shop, self.jobs.tobytes(), release, self.wear

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.shop, self.jobs, self.names, self.release, self.wear)

    def __repr__(self) -> str:
        running = ", release times" * (self.release is not None)
        running += f", wear={self.wear}" * (self.wear > 0)
        return f"Problem({self.shop.name!r}, {len(self)} jobs{running})"


def check_wear(shop: Shop, wear: object) -> int:
    """Return a starting wear in millionths, or raise an InputError if `shop` cannot have it."""
    millionths = whole_number(wear, "wear (in millionths)")
    if millionths and not shop.maintenance.wears:
        has = "idle lanes" if shop.maintenance.actions else "no maintenance"
        raise InputError(f"shop {shop.name!r} has no wear to start from: it has {has}")
    return millionths


def _from_frame(shop: Shop, frame: object, names: Any, release: Any) -> tuple[Any, Any, Any]:
    """Return the jobs, names and release times of a DataFrame, with those that were given."""
    read = read_frame(frame, shop)
    for what, own, given in (("names", read.names, names), ("release", read.release, release)):
        if own is not None and given is not None:
            raise InputError(f"{what} is given twice: as an argument, and in the DataFrame")
    return read.types, read.names or names, release if read.release is None else read.release


def _job_column(shop: Shop, jobs: object) -> list[Any] | NDArray[Any]:
    # A Series from `value_counts` or `groupby` holds counts, with the types as its index.
    index = getattr(jobs, "index", None)
    labels = getattr(jobs, "name", None), getattr(index, "name", None)
    is_numbers = str(getattr(jobs, "dtype", "")).lower()[:3] in _NUMBERS
    keys = list(index) if is_numbers and isinstance(index, Iterable) else []
    is_by_type = keys and all(isinstance(key, str) and key in shop.type_index for key in keys)
    if (
        isinstance(jobs, Mapping)
        or is_by_type
        or str(labels[0]) == "count"
        or str(labels[1]) == "type"
    ):
        raise InputError(
            f"jobs must list each job's type, in order, and this {type(jobs).__name__} does not; "
            "for counts, write [0] * 2 + [3] * 28, or give a DataFrame with 'type' and 'count'"
        )
    if labels[0] is None and keys != list(range(len(keys))):
        log.warning("jobs: the Series' values are the types, and its index is not used")
    elif keys and any(n.isdecimal() and n != str(i) for n, i in shop.type_index.items()):
        log.warning("jobs: numbers are the types' indices; for their names, give them as text")
    return _column(jobs, "jobs")


def _column(items: object, what: str) -> list[Any] | NDArray[Any]:
    """Return one value for each job. An array stays one, because it can be checked at once."""
    is_array = type(items) is np.ndarray and items.ndim > 0
    return items if isinstance(items, np.ndarray) and is_array else in_order(items, what)


def _labels(names: object, count: int) -> tuple[str, ...]:
    labels = tuple(
        name if type(name) is str else str(as_cell(name)) for name in in_order(names, "names")
    )
    if len(labels) != count:
        raise InputError(f"{len(labels)} names for {count} jobs")
    return labels


def _release_times(shop: Shop, release: object, count: int) -> NDArray[np.int64] | None:
    values = _column(release, "release")
    if len(values) != count:
        raise InputError(f"{len(values)} release times for {count} jobs")
    if isinstance(values, np.ndarray):
        plain = values.ndim == 1 and values.dtype.kind in "iu"
        plain = plain and int(values.min()) >= 0 and int(values.max()) <= MAX_CLOCK
    else:
        plain = set(map(type, values)) == {int} and min(values) >= 0 and max(values) <= MAX_CLOCK
    times = np.array(values if plain else list(map(_release_time, range(count), values)), np.int64)
    times.flags.writeable = False
    check_job_count(shop, count, int(times.max()))
    return times if times.any() else None


def _release_time(job: int, value: Any) -> int:
    if isinstance(value, np.timedelta64):
        value = value.astype("m8[us]").item()
    elif isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        value = int(float(value))
    return microseconds(value, f"job {job}: the release time")


def _type_indices(shop: Shop, jobs: list[Any] | NDArray[Any]) -> NDArray[np.int32]:
    check_job_count(shop, len(jobs))
    if isinstance(jobs, np.ndarray):
        plain = jobs.ndim == 1 and jobs.dtype.kind in "iu"
        if plain and jobs.min() >= 0 and jobs.max() < len(shop.types):
            return jobs.astype(np.int32)
        jobs = jobs.tolist()
    if set(map(type, jobs)) == {int} and min(jobs) >= 0 and max(jobs) < len(shop.types):
        return np.array(jobs, np.int32)
    names, indices = TypeNames(shop), dict[object, int](enumerate(range(len(shop.types))))
    indices |= {job_type: index for index, job_type in enumerate(shop.types)}
    find = cache(names.find)

    def index(job: int, value: object) -> int:
        """A type is given as a job list would name it, by its index, or as itself."""
        with suppress(InputError, KeyError):
            if isinstance(value, str):
                return find(value)
            if isinstance(value, Real | JobType) and not isinstance(value, bool | np.timedelta64):
                return indices[value]
        hint = suggest(str(value)[:60], shop.type_index)
        raise InputError(f"job {job}: unknown type {short(value)}; {hint}")

    return np.fromiter(map(index, range(len(jobs)), jobs), np.int32)
