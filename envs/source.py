"""Where an environment's job lists come from: the `shop` and `jobs` arguments."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from ..engine.streams import Stream
from ..generators.arrivals import ARRIVALS, PAPER, Arrivals
from ..generators.names import DRAWN
from ..generators.ranges import Factories
from ..shop import InputError, Problem, Shop, load_problem, load_shop
from ..shop.basics.containers import in_order
from ..shop.basics.errors import suggest
from ..shop.formats.text import FilePath, located
from ..shop.jobs.problem import check_job_count

Shops: TypeAlias = Shop | FilePath | Sequence[Shop | FilePath] | Factories
"""All that a user may give as `shop`."""
JobList: TypeAlias = Problem | Iterable[int | str] | NDArray[Any]
"""One episode's jobs: a problem, or each job's type by index or by name."""
JobFunction: TypeAlias = Callable[[np.random.Generator], JobList | FilePath]
"""A user's function that draws one episode's jobs."""
Jobs: TypeAlias = JobList | FilePath | Arrivals | JobFunction
"""All that a user may give as `jobs`."""
Source: TypeAlias = Problem | Arrivals | JobFunction
"""What `resolve` makes of that: one problem for all episodes, or a way to draw them."""


class JobLists:
    """A source of jobs that gives each episode one of your own lists, chosen uniformly.

    Args:
        lists: Files, `Problem`s or lists of types. Release times and starting wear are kept.

    Raises:
        InputError: There is no list. An environment also raises it for one that does not load.
    """

    def __init__(self, lists: Iterable[JobList | FilePath]) -> None:
        # An iterator could be read only once, and a list could change later.
        given = in_order(lists, "the argument of JobLists")
        self.lists = tuple(list(j) if isinstance(j, Iterator | list) else j for j in given)
        if not self.lists:
            raise InputError("JobLists needs at least one job list")

    def __call__(self, generator: np.random.Generator) -> JobList | FilePath:
        """Return one of the lists."""
        return self.lists[generator.integers(len(self.lists))]

    def __repr__(self) -> str:
        return f"JobLists({len(self.lists)} lists)"


def is_shop_list(shop: object) -> TypeGuard[Sequence[Shop | FilePath]]:
    """Return whether a `shop` argument is a list of shops."""
    return isinstance(shop, list | tuple)


def load_shops(shops: Sequence[Shop | FilePath]) -> tuple[Shop, ...]:
    """Return the shops of a list, or raise an InputError that names the place of a bad one."""
    if not shops:
        raise InputError("shop is an empty list; give at least one shop")
    loaded = []
    for place, shop in enumerate(shops):
        with located(f"shop[{place}]"):
            if isinstance(shop, Factories) or (isinstance(shop, str) and shop in DRAWN):
                raise InputError(f"a list holds single shops, and {shop!r} stands for many")
            loaded.append(load_shop(shop))
    return tuple(loaded)


def resolve(shop: Shops | None, jobs: Jobs | None) -> tuple[Shop, Source]:
    """Return the shop, and one problem or a generator of them.

    Raises:
        InputError: Either cannot be loaded, or they do not fit each other.
    """
    if not isinstance(shop, Shop | str | os.PathLike | None):
        if isinstance(shop, Factories) or is_shop_list(shop):
            raise InputError("a list of shops, or Factories, needs loopshop/Factory-v0")
        kinds = "a name, a file or a Shop, or for Factory-v0 a list of them or Factories"
        raise InputError(f"shop must be {kinds}, not {shop!r:.60}")
    if isinstance(jobs, str) and jobs in ARRIVALS:
        jobs = ARRIVALS[jobs]
    if isinstance(jobs, str) and not os.path.exists(jobs) and not os.path.splitext(jobs)[1]:
        raise InputError(f"{jobs!r} is neither a file nor a generator; {suggest(jobs, ARRIVALS)}")
    if isinstance(jobs, str | os.PathLike):
        jobs = load_problem(jobs, shop)
    if isinstance(jobs, JobLists):
        line, _ = resolve(shop, jobs.lists[0])
        return line, JobLists(as_problem(line, each) for each in jobs.lists)
    if shop is None:
        shop = jobs.shop if isinstance(jobs, Problem) else "printer"
    line = load_shop(shop)
    source = PAPER if jobs is None else jobs
    if isinstance(source, Arrivals):
        check_job_count(line, max(source.lengths))
        return line, source
    if callable(source):
        return line, source
    return line, as_problem(line, source)


def as_problem(shop: Shop | None, jobs: JobList | FilePath) -> Problem:
    """Return a job list as a problem on `shop`, or raise an InputError.

    With no shop, it must be a `Problem`, which brings its own.
    """
    if shop is not None and isinstance(jobs, str | os.PathLike):
        return load_problem(jobs, shop)
    if isinstance(jobs, Problem):
        if shop is not None and jobs.shop is not shop and jobs.shop != shop:
            raise InputError(f"the problem's shop, {jobs.shop.name!r}, is not the environment's")
        return jobs
    if shop is None or isinstance(jobs, os.PathLike):
        raise InputError("each episode has a shop of its own, so give its jobs as a Problem")
    return Problem(shop, jobs)


def draw_jobs(function: JobFunction, stream: Stream) -> JobList | FilePath:
    """Return what a user's function draws from a copy's random stream, which moves on."""
    generator = np.random.default_rng(stream)
    stream[:] = generator.integers(2**63)
    return function(generator)
