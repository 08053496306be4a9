"""How many jobs a shop can take in one list."""

from ..basics.errors import InputError
from ..basics.limits import MAX_CELLS, MAX_HORIZON, MAX_JOBS
from ..basics.quantities import SECOND, whole_number
from ..parts.model import Shop

# While timing finds out that an order is infeasible, times run past any real plan's end.
_OVERSHOOT_JOBS = 2**16
_OWN_COLUMNS = 7  # of a job's record in an engine, besides its steps and lanes
MAX_JOB_TIME = MAX_HORIZON // (_OVERSHOOT_JOBS + 1)
"""The most microseconds that one job may take, as `Shop.longest_job` counts them."""


def most_jobs(shop: Shop, start: int = 0) -> int:
    """Return how many jobs a list may hold whose last release time is `start`. It can be 0."""
    fitting = (MAX_HORIZON - start) // max(shop.longest_job, 1) - _OVERSHOOT_JOBS
    return max(0, min(fitting, _most_records(shop), MAX_JOBS))


def _most_records(shop: Shop) -> int:
    policy = shop.maintenance
    lanes = 1 if policy.wears else len({kind.size for kind in shop.types if policy.actions})
    return MAX_CELLS // (shop.steps + lanes + _OWN_COLUMNS)


def check_job_count(shop: Shop, count: int, start: int = 0) -> int:
    """Return `count` if `shop` can take that many jobs from `start` on, or raise an InputError."""
    count = whole_number(count, "the number of jobs", 1, MAX_JOBS)
    if count <= (most := most_jobs(shop, start)):
        return count
    if most == _most_records(shop):
        raise InputError(
            f"shop {shop.name!r} takes at most {most:,} jobs, since each needs room for its "
            f"{shop.steps} steps; the list has {count:,}"
        )
    cause = (
        f"one job on shop {shop.name!r} can take {shop.longest_job // SECOND:,} s with its "
        "travel, setups and maintenance"
    )
    if shop.longest_job > MAX_JOB_TIME:
        raise InputError(f"{cause}, and the limit is {MAX_JOB_TIME // SECOND:,} s")
    raise InputError(f"{cause}, so times could overflow past {most:,} jobs; the list has {count:,}")
