"""Random plants that are running, and what every plan for one must keep."""

import os
from random import Random
from zlib import crc32

import numpy as np

from loopshop.generators.plants import draw_plant
from loopshop.shop import Problem
from loopshop.shop.views.work import all_work
from support.dispatch import dispatchable

SEED_FACTOR = int(os.environ.get("LOOPSHOP_TEST_SEEDS", "1"))
IS_LONG_RUN = SEED_FACTOR > 1


def seeds(count, name):
    """Return a test's own seeds. For a longer run, LOOPSHOP_TEST_SEEDS multiplies their number."""
    first = crc32(name.encode()) % 1_000 * 100_000
    return range(first, first + count * SEED_FACTOR)


def running_problem(seed, jobs, **switches):
    """Return a problem on a small random shop or, for each fourth seed, on a drawn plant."""
    if seed % 4 < 3:
        return dispatchable(seed, jobs, **switches)
    shop, rng = draw_plant(seed), Random(seed)
    wear = rng.randint(0, shop.maintenance.actions[-1].threshold) if shop.maintenance.wears else 0
    return more_jobs(shop, rng, jobs).replace(wear=wear)


def more_jobs(shop, rng, count, now=0):
    """Return a list in which some jobs may have release times, before `now` or after it."""
    types = [rng.randrange(len(shop.types)) for _ in range(count)]
    latest = now + shop.longest_job * count // 4
    release = [rng.choice((0, rng.randint(0, latest))) for _ in types]
    return Problem(shop, types, release=release if rng.random() < 0.4 else None)


def late_steps(plan, since=0):
    """Return each (job, step) before a first pass that starts from `since` on, and could be later.

    A step cannot be later if a chain of tight rules leads from it to a start that is fixed.
    """
    shop, jobs, starts, ends = plan.problem.shop, plan.problem.jobs, plan.starts, plan.ends
    first, setups = shop.reentrant, np.zeros_like(starts)
    for work in all_work(plan):
        setups[work.job, work.step] = work.setup
    held = starts[:, : first + 1] < since
    held[:, first] = True
    for job in reversed(range(len(jobs))):
        kind = shop.types[jobs[job]]
        for step in reversed(range(first)):
            arrives = ends[job, step] + kind.travel[step] == starts[job, step + 1]
            held[job, step] |= arrives and held[job, step + 1]
            if job + 1 < len(jobs) and held[job + 1, step]:
                held[job, step] |= ends[job, step] + setups[job + 1, step] == starts[job + 1, step]
        for step in range(1, first):
            is_due = starts[job, step] - starts[job, step - 1] == kind.due[step - 1]
            held[job, step] |= is_due and held[job, step - 1]
    return np.argwhere(~held).tolist()
