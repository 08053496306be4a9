"""How long a long plan's workbook and page take, beside its CSV."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
from timing import Figure, ratios

from loopshop import Plan, Problem, load_shop, save_gantt, save_table, solve

_JOBS, _ROUNDS = 20_000, 3
_CASES = (save_table, "plan.xlsx", 6, 4.6), (save_gantt, "plan.html", 1, None)


def figures() -> Iterator[Figure]:
    """Yield the times for sheets of random types, of which few make a run on a machine's sheet."""
    jobs = np.random.default_rng(0).integers(5, size=_JOBS)
    plan = solve(Problem(load_shop("printer"), jobs), "mibhcs")
    table = partial(_seconds, save_table, plan, "plan.csv")
    for save, name, most, aim in _CASES:
        times = ratios(partial(_seconds, save, plan, name), table, _ROUNDS)
        yield Figure(f"writing {name}, {_JOBS:,} jobs", times, "× the CSV", most=most, aim=aim)


def _seconds(save: Callable[[Plan, Path], None], plan: Plan, name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = process_time()
        save(plan, Path(folder, name))
        return process_time() - start
