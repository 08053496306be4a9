"""A makespan that no plan can beat, from the work of one machine."""

import numpy as np

from .capacity import pass_setups
from .problem import Problem


def machine_bound(problem: Problem) -> int:
    """Return the most that one machine's work takes, with the way to it and the way from it.

    The work counts from the first job, and from each job that has a release time above 0: that
    time, the job's way in, the work from that job on, and the last job's way out.
    """
    shop, jobs = problem.shop, problem.jobs
    release = np.zeros(1, np.int64) if problem.release is None else problem.release
    heads = np.union1d(0, release.nonzero()[0])
    travel, last = np.array([job_type.travel for job_type in shop.types]), jobs[-1]
    bounds = []
    for machine in range(len(shop.machines)):
        enter = shop.route.index(machine)
        leave = enter + (machine == shop.reentrant)
        work = shop.processing[:, enter : leave + 1].sum(axis=1)[jobs]
        if machine == shop.reentrant:
            least = pass_setups(shop).min()
            work += least
            work[:-1] += least
        else:
            work[:-1] += shop.setup_table(enter, enter)[jobs[:-1], jobs[1:]]
        way_in = (shop.processing[:, :enter] + travel[:, :enter]).sum(axis=1)[jobs[heads]]
        way_out = travel[last, leave:].sum() + shop.processing[last, leave + 1 :].sum()
        left = work[::-1].cumsum()[::-1]
        bounds.append((release[heads] + way_in + left[heads]).max() + way_out)
    return int(max(bounds))
