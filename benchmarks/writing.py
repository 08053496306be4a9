"""How long a long plan's workbook and page take, beside its CSV."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
from timing import Figure, ratios

from loopshop import Plan, Problem, load_shop, save_gantt, save_table, solve

_JOBS = 20_000
_ROUNDS = 3


def figures() -> Iterator[Figure]:
    """Yield the times for jobs of random types.

    Those are the slow case: few neighbours have one type, so a machine's sheet can join few rows.
    """
    jobs = np.random.default_rng(0).integers(5, size=_JOBS)
    plan = solve(Problem(load_shop("printer"), jobs), "mibhcs")
    table = partial(_seconds, save_table, plan, "plan.csv")
    times = ratios(partial(_seconds, save_table, plan, "plan.xlsx"), table, rounds=_ROUNDS)
    yield Figure(f"writing plan.xlsx, {_JOBS:,} jobs", times, "× the CSV", most=6, aim=4.6)
    times = ratios(partial(_seconds, save_gantt, plan, "plan.html"), table, rounds=_ROUNDS)
    yield Figure(f"writing plan.html, {_JOBS:,} jobs", times, "× the CSV", most=1)


def _seconds(save: Callable[[Plan, Path], None], plan: Plan, name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = process_time()
        save(plan, Path(folder, name))
        return process_time() - start
