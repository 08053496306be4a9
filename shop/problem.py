"""A shop with a job list: what a policy plans."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, suggest
from .limits import MAX_HORIZON, MAX_JOBS
from .model import Shop
from .units import whole_number

# While timing finds out that an order is infeasible, times run past any real plan's end.
_OVERSHOOT_JOBS = 2**16


def check_job_count(shop: Shop, count: int) -> int:
    """Return `count` if `shop` can take that many jobs, or raise an InputError."""
    count = whole_number(count, "the number of jobs", 1, MAX_JOBS)
    if (count + _OVERSHOOT_JOBS) * shop.longest_job > MAX_HORIZON:
        raise InputError(f"{count:,} jobs with the times of shop {shop.name!r} could overflow")
    return count


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """A shop and the jobs to run through it, in order.

    Args:
        shop: The shop.
        jobs: Each job's type, as an index into ``shop.types`` or as a name.
        names: A label for each job, or None.
        release: For each job, the microsecond from which its first operation may start, or None.
        wear: The re-entrant machine's wear at the start, in millionths.

    Attributes:
        jobs: Each job's type index, as a read-only array.

    Raises:
        InputError: The list is empty or too long, or a type is unknown.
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
        names: Sequence[str] | None = None,
        release: Iterable[int] | NDArray[Any] | None = None,
        wear: int = 0,
    ) -> None:
        if not isinstance(shop, Shop):
            raise InputError(f"a problem needs a Shop, not {shop!r}; load one with load_shop")
        if isinstance(jobs, str | bytes) or not isinstance(jobs, Iterable):
            raise InputError(f"jobs must be a list of types, not {jobs!r}")
        types = _type_indices(shop, jobs if isinstance(jobs, np.ndarray) else list(jobs))
        types.flags.writeable = False
        if names is not None and len(names) != len(types):
            raise InputError(f"{len(names)} names for {len(types)} jobs")
        object.__setattr__(self, "shop", shop)
        object.__setattr__(self, "jobs", types)
        object.__setattr__(self, "names", None if names is None else tuple(map(str, names)))
        times = None if release is None else np.fromiter(release, np.int64)
        object.__setattr__(self, "release", times if times is not None and times.any() else None)
        object.__setattr__(self, "wear", whole_number(wear, "wear (in millionths)"))

    def __len__(self) -> int:
        return len(self.jobs)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Problem)
            and (self.shop, self.names) == (other.shop, other.names)
            and np.array_equal(self.jobs, other.jobs)
        )

    def __hash__(self) -> int:
        return hash((self.shop, self.jobs.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.shop, self.jobs, self.names, self.release, self.wear)

    def __repr__(self) -> str:
        return f"Problem({self.shop.name!r}, {len(self)} jobs)"


def _type_indices(shop: Shop, jobs: list[Any] | NDArray[Any]) -> NDArray[np.int32]:
    check_job_count(shop, len(jobs))
    if isinstance(jobs, np.ndarray):
        plain = jobs.ndim == 1 and jobs.dtype.kind in "iu"
        if plain and jobs.min() >= 0 and jobs.max() < len(shop.types):
            return jobs.astype(np.int32)
        jobs = jobs.tolist()
    if set(map(type, jobs)) == {int} and min(jobs) >= 0 and max(jobs) < len(shop.types):
        return np.array(jobs, np.int32)
    return np.array([_type_index(shop, job, value) for job, value in enumerate(jobs)], np.int32)


def _type_index(shop: Shop, job: int, value: object) -> int:
    if isinstance(value, str) and value in shop.type_index:
        return shop.type_index[value]
    is_index = isinstance(value, Integral) and not isinstance(value, bool)
    if is_index and value in range(len(shop.types)):
        return int(str(value))
    raise InputError(f"job {job}: unknown type {value!r}; {suggest(str(value), shop.type_index)}")
