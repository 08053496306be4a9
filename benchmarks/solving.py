"""The time that `solve` takes for each job, with its check, and how that grows with the list."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import median
from time import perf_counter

import numpy as np
from timing import PRINTERS, Figure, Task, effort, ratios

from loopshop import known_shop, load_suite
from loopshop.envs import Arrivals
from loopshop.generators.arrivals import KINDS
from loopshop.planning.search.policy import Search
from loopshop.planning.solve import solve
from loopshop.shop import Problem, load_shop
from loopshop.shop.parts.modes import MODES

# Jobs in each timing of the short lists. Slower policies need fewer.
_JOBS = {"search": 1_000, "agent": 2_000, "generalist": 2_000}
# With the mode given, mals and bhcs are mibhcs, and the other rankings take the same steps.
_SCALED = [
    *(("mibhcs", mode) for mode in MODES),
    *((policy, "predictive") for policy in ("earliest", "agent", "generalist", "search")),
]


def figures() -> Iterator[Figure]:
    """Yield the time per job in CartPole steps."""
    task = _solving("printer", "mibhcs", length=150, total=12_000)
    yield Figure("`mibhcs` on `printer`, 150 jobs", ratios(task), "CartPole steps", most=2)
    for policy, shop in product(("generalist", "agent", "search"), PRINTERS):
        most = 170 if policy == "search" else None
        samples = ratios(_solving(shop, policy, length=100, total=1_000))
        yield Figure(f"`{policy}` on `{shop}`, 100 jobs", samples, "CartPole steps", most=most)
    yield _under_hidden_wear()


def _under_hidden_wear() -> Figure:
    """Return the time of search's simulations over that of its plans for the same lists."""
    problems = list(load_suite("uncertain").values())[:: effort.size(20, 2)]
    search = Search()

    def seconds(run: Callable[[Problem], object], lists: list[Problem]) -> float:
        start = perf_counter()
        for problem in lists:
            run(problem)
        return perf_counter() - start

    known = [each.replace(shop=known_shop(each.shop, 0.05)) for each in problems]
    for hidden, plain in zip(problems, known, strict=True):  # This loads the compiled code.
        search.simulate(hidden.first(4))
        solve(plain.first(4))
    simulating = partial(seconds, search.simulate, problems)
    samples = ratios(simulating, partial(seconds, solve, known), rounds=1)
    return Figure("`search` under hidden wear, on `uncertain`", samples, "× known wear", most=5)


def scaling() -> Iterator[Figure]:
    """Yield the time per job on a long list over that on 100 jobs, on the worse printer."""
    jobs = effort.size(10_000, 100_000)
    for policy, mode in _SCALED:
        medians = []
        for shop in PRINTERS:
            short = _solving(shop, policy, mode, length=100, total=_JOBS.get(policy, 10_000))
            long = _solving(shop, policy, mode, length=jobs, total=jobs)
            rounds = 1 if policy == "search" else 3
            medians.append(median(ratios(long, short, rounds=rounds)))
        name = f"`{policy}`, maintenance `{mode}`, {jobs:,} jobs"
        yield Figure(name, [max(medians)], "× at 100", most=1.5)


def _solving(shop: str, policy: str, mode: str | None = None, *, length: int, total: int) -> Task:
    """Return a task that plans lists of `length` jobs, about `total` jobs in all.

    Half of the jobs come in random order, and half in patterns.
    """
    line = load_shop(shop)
    count = max(total // length, 2)
    problems = [Arrivals(KINDS[seed % 2], length).draw(line, seed) for seed in range(count)]
    if total <= length:  # A single list gets one half of each kind.
        problems = [Problem(line, np.concatenate([each.jobs[: length // 2] for each in problems]))]
    solve(Problem(line, [0]), policy, mode)  # This loads the compiled code.

    def task() -> float:
        start = perf_counter()
        for problem in problems:
            solve(problem, policy, mode)
        return (perf_counter() - start) / length / len(problems)

    return task
