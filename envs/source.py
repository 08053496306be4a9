"""Where an environment's job lists come from: the `shop` and `jobs` arguments."""

import os
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..generators.arrivals import ARRIVALS, PAPER, Arrivals
from ..shop import InputError, Problem, Shop, load_problem, load_shop
from ..shop.errors import suggest
from ..shop.formats.text import FilePath
from ..shop.problem import check_job_count

JobList: TypeAlias = Problem | Iterable[int | str] | NDArray[Any]
JobFunction: TypeAlias = Callable[[np.random.Generator], JobList]
Jobs: TypeAlias = JobList | FilePath | Arrivals | JobFunction
Source: TypeAlias = Problem | Arrivals | JobFunction


def resolve(shop: Shop | FilePath | None, jobs: Jobs | None) -> tuple[Shop, Source]:
    """Return the shop, and one problem or a generator of them.

    Raises:
        InputError: Either cannot be loaded, or they do not fit each other.
    """
    if isinstance(jobs, str) and jobs in ARRIVALS:
        jobs = ARRIVALS[jobs]
    if isinstance(jobs, str) and not os.path.exists(jobs) and not os.path.splitext(jobs)[1]:
        raise InputError(f"{jobs!r} is neither a file nor a generator; {suggest(jobs, ARRIVALS)}")
    if isinstance(jobs, str | os.PathLike):
        jobs = load_problem(jobs, shop)
    if shop is None:
        shop = jobs.shop if isinstance(jobs, Problem) else "printer"
    line, source = load_shop(shop), PAPER if jobs is None else jobs
    if isinstance(source, Arrivals):
        check_job_count(line, max(source.lengths))
        return line, source
    return line, source if callable(source) else as_problem(line, source)


def as_problem(shop: Shop, jobs: JobList) -> Problem:
    """Return a job list as a problem on `shop`, or raise an InputError."""
    if not isinstance(jobs, Problem):
        return Problem(shop, jobs)
    if jobs.shop != shop:
        raise InputError(f"the problem's shop, {jobs.shop.name!r}, is not the environment's")
    return jobs
