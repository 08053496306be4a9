"""Check what a `Problem` is given for each job, and make arrays of it."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from functools import cache
from numbers import Real
from reprlib import repr as short
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.capacity import check_job_count
from ..basics.arrays import Floats, Ints
from ..basics.containers import in_order, read_only
from ..basics.errors import InputError, log, suggest
from ..basics.limits import MAX_CLOCK, MAX_PENALTY, MAX_TIME, NEVER
from ..basics.quantities import whole_number
from ..formats.cells import TypeNames, as_cell
from ..parts.model import JobType, Shop
from .events import instant

_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)[ T]00[:.0]*")
_NUMBERS = ("int", "uin", "flo")  # how the names of a Series' numeric dtypes begin


def job_types(shop: Shop, jobs: object) -> NDArray[np.int32]:
    """Return each job's type index."""
    return read_only(_type_indices(shop, _job_column(shop, jobs)))


def _job_column(shop: Shop, jobs: object) -> list[Any] | NDArray[Any]:
    """Return `jobs` as a column, unless it holds counts by type.

    A dict does, and so does a pandas Series from `value_counts` or `groupby`.
    """
    index = getattr(jobs, "index", None)
    head = getattr(jobs, "name", None)
    is_numbers = str(getattr(jobs, "dtype", "")).lower()[:3] in _NUMBERS
    keys = list(index) if is_numbers and isinstance(index, Iterable) else []
    is_by_type = keys and all(isinstance(key, str) and key in shop.type_index for key in keys)
    is_headed_so = str(head) == "count" or str(getattr(index, "name", None)) == "type"
    if isinstance(jobs, Mapping) or is_by_type or is_headed_so:
        raise InputError(
            f"jobs must list each job's type, in order, and this {type(jobs).__name__} does not; "
            "for counts, write [0] * 2 + [3] * 28, or give a DataFrame with 'type' and 'count'"
        )
    if head is None and keys != list(range(len(keys))):
        log.warning("jobs: the Series' values are the types, and its index is not used")
    elif keys and any(name.isdecimal() and name != str(i) for name, i in shop.type_index.items()):
        log.warning("jobs: numbers are the types' indices; for their names, give them as text")
    return _column(jobs, "jobs")


def _column(items: object, what: str) -> list[Any] | NDArray[Any]:
    """Return one value for each job. An array stays one, because it can be checked at once."""
    if type(items) is np.ndarray and items.ndim > 0:
        return items
    return in_order(items, what)


def labels(names: object, count: int) -> tuple[str, ...]:
    """Return each job's name, which is "" for none."""
    texts = tuple(
        name if type(name) is str else str(as_cell(name)) for name in in_order(names, "names")
    )
    if len(texts) != count:
        raise InputError(f"{len(texts)} names for {count} jobs")
    return texts


def release_times(shop: Shop, release: object, count: int, start: datetime | None) -> Ints | None:
    """Return the release times, or None if all are 0. One on the clock before the start is 0."""
    values = _one_each(release, "release", "release times", count)
    if not _are_whole(values, 0, MAX_CLOCK):
        values = _converted(
            values, lambda job, x: max(0, instant(x, start, f"job {job}: the release time"))
        )
    times = read_only(np.array(values, np.int64))
    check_job_count(shop, count, int(times.max()))
    return times if times.any() else None


def due_dates(due: object, count: int, start: datetime | None) -> Ints | None:
    """Return the due dates, with NEVER for a job without one, or None if no job has one."""
    values = _one_each(due, "due", "due dates", count)
    if not _are_whole(values, -MAX_CLOCK, NEVER):
        values = _converted(_as_days(values), lambda job, value: _due_date(job, value, start))
    times = np.array(values, np.int64)
    return times if (times < NEVER).any() else None


def _as_days(values: list[Any] | NDArray[Any]) -> list[Any] | NDArray[Any]:
    """Read a column of pandas' or NumPy's midnights as days, since neither has plain dates."""
    given = [value for value in values if not _is_missing(value)]
    if not given or not all(isinstance(x, np.datetime64) or hasattr(x, "asm8") for x in given):
        return values
    texts = ["" if _is_missing(value) else str(value) for value in values]
    days = [_MIDNIGHT.fullmatch(text) for text in texts]
    if not all(day for day, text in zip(days, texts, strict=True) if text):
        return values
    log.warning("due: every time is midnight, so each is read as a day, which is due at its end")
    return [day[1] if day else None for day in days]


def _converted(values: Iterable[Any], convert: Callable[[int, Any], int]) -> list[int]:
    """Convert each job's value, and each text only once, so that it warns only once."""
    known: dict[str, int] = {}

    def once(job: int, value: Any) -> int:
        if not isinstance(value, str):
            return convert(job, value)
        if value not in known:
            known[value] = convert(job, value)
        return known[value]

    return [once(job, value) for job, value in enumerate(values)]


def _due_date(job: int, value: Any, start: datetime | None) -> int:
    if _is_missing(value) or (isinstance(value, Real) and not value < NEVER):
        return NEVER
    return instant(value, start, f"job {job}: the due date", day_end=True, signed=True)


def penalties(penalty: object, count: int) -> Floats | None:
    """Return the penalties, or None if all are 1."""
    values = _one_each(penalty, "penalty", "penalties", count)
    is_plain = isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iuf"
    if not is_plain or not (np.min(values) >= 0 and np.max(values) <= MAX_PENALTY):
        values = [_penalty(job, value) for job, value in enumerate(values)]
    weights = np.array(values, np.float64)
    return weights if (weights != 1).any() else None


def _penalty(job: int, value: Any) -> float:
    if _is_missing(value):
        return 1
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    if not is_number or not 0 <= value <= MAX_PENALTY:
        raise InputError(
            f"job {job}: the penalty must be a number from 0 to {MAX_PENALTY:,}, not {short(value)}"
        )
    return float(value)


def row_numbers(rows: object, count: int) -> Ints:
    """Return the number of each job's row."""
    values = _one_each(rows, "rows", "rows", count)
    if not _are_whole(values, 0, MAX_TIME):
        values = [whole_number(row, f"job {job}: the row") for job, row in enumerate(values)]
    return read_only(np.array(values, np.int64))


def _one_each(items: object, what: str, plural: str, count: int) -> list[Any] | NDArray[Any]:
    values = _column(items, what)
    if len(values) != count:
        raise InputError(f"{len(values)} {plural} for {count} jobs")
    return values


def _are_whole(values: list[Any] | NDArray[Any], low: int, high: int) -> bool:
    """Return whether all are plain whole numbers in a range, so that none needs converting."""
    if isinstance(values, np.ndarray):
        is_plain = values.ndim == 1 and values.dtype.kind in "iu"
        return is_plain and low <= int(values.min()) and int(values.max()) <= high
    return set(map(type, values)) == {int} and low <= min(values) and max(values) <= high


def _is_missing(value: object) -> bool:
    return value is None or str(value).strip() in ("", "nan", "NaN", "NaT", "<NA>")


def _type_indices(shop: Shop, jobs: list[Any] | NDArray[Any]) -> NDArray[np.int32]:
    check_job_count(shop, len(jobs))
    if isinstance(jobs, np.ndarray):
        plain = jobs.ndim == 1 and jobs.dtype.kind in "iu"
        if plain and jobs.min() >= 0 and jobs.max() < len(shop.types):
            return jobs.astype(np.int32)
        jobs = jobs.tolist()
    is_whole = set(map(type, jobs)) <= {int, np.int32, np.int64}
    if is_whole and min(jobs) >= 0 and max(jobs) < len(shop.types):
        return np.array(jobs, np.int32)
    indices: dict[object, int] = {index: index for index in range(len(shop.types))}
    indices |= {job_type: index for index, job_type in enumerate(shop.types)}
    find = cache(TypeNames(shop).find)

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
