"""The time that `solve` takes for each job, with its check, and how that grows with the list."""

from collections.abc import Iterator
from itertools import product
from time import perf_counter

import numpy as np
from timing import Figure, Task, ratios

from loopshop.envs import Arrivals
from loopshop.generators.arrivals import KINDS
from loopshop.planning.solve import solve
from loopshop.shop import Problem, load_shop
from loopshop.shop.maintenance import MODES
from loopshop.shop.printers import BUILT_IN_SHOPS

# Jobs in each timing of the short lists. Slower policies need fewer.
_JOBS = {"search": 2_000, "agent": 4_000, "generalist": 4_000}
# With the mode given, mals and bhcs are mibhcs, and the other rankings take the same steps.
_SCALED = [
    *(("mibhcs", mode) for mode in MODES),
    *((policy, "predictive") for policy in ("earliest", "agent", "generalist", "search")),
]


def figures() -> Iterator[Figure]:
    """Yield the time per job in CartPole steps."""
    task = _solving("printer", "mibhcs", None, 150, 12_000)
    yield Figure(
        "solve with mibhcs, 150 jobs, time per job", ratios(task), "CartPole steps", most=2
    )
    for policy, shop in product(("agent", "generalist", "search"), BUILT_IN_SHOPS):
        most = 170 if policy == "search" else None
        samples = ratios(_solving(shop, policy, None, 100, 2_000))
        yield Figure(
            f"solve with {policy} on {shop}, time per job", samples, "CartPole steps", most=most
        )


def scaling() -> Iterator[Figure]:
    """Yield the time per job on long lists over that on 100 jobs."""
    for (policy, mode), shop in product(_SCALED, BUILT_IN_SHOPS):
        short = _solving(shop, policy, mode, 100, _JOBS.get(policy, 20_000))
        for jobs in (10_000, 100_000):
            rounds = 3 if policy != "search" else 1
            samples = ratios(_solving(shop, policy, mode, jobs, 0), short, rounds)
            name = f"{policy}, {mode}, {shop}: {jobs:,} jobs"
            yield Figure(name, samples, "x 100 jobs", most=1.5)


def _solving(shop: str, policy: str, mode: str | None, length: int, jobs: int) -> Task:
    """Return a task that plans about `jobs` jobs, half of them random and half patterned."""
    line, lists = load_shop(shop), max(1, jobs // length)
    parts = [Arrivals(KINDS[seed % 2], length).draw(line, seed) for seed in range(max(lists, 2))]
    # A single long list is one half of each.
    halves = np.concatenate([part.jobs[: length // 2] for part in parts[:2]])
    problems = parts if lists > 1 else [Problem(line, halves)]
    solve(Problem(line, [0]), policy, mode)

    def task() -> float:
        start = perf_counter()
        for problem in problems:
            solve(problem, policy, mode)
        return (perf_counter() - start) / length / len(problems)

    return task
