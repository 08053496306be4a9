"""A working time that no plan can beat, from the work of one machine."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.capacity import pass_setup_range
from ..hours.open_time import calendar_of
from ..jobs.problem import Problem


def machine_bound(problem: Problem) -> int:
    """Return `earliest_end` as working time, which without shifts is the same."""
    return problem.working_time(earliest_end(problem))


def ideal_time(problem: Problem, remakes: int = 0) -> int:
    """Return the `machine_bound` without release times, and without the list's last `remakes`."""
    ordered = problem.jobs[: len(problem) - remakes]
    return problem.working_time(_earliest_end(problem, ordered, None))


def earliest_end(problem: Problem) -> int:
    """Return the most that one machine's work takes, with the way to it and the way from it.

    The work counts from the first job, and from each job that has a release time above 0: that
    time, the job's way in, the work from that job on, and the last job's way out. The work needs
    open time unless the machine is unattended. The ways run on the clock.

    Up to the loop, two-pass jobs may overtake one-pass jobs. If a list has both, either kind may be
    first and last there, any setup may be the least, and only a two-pass job holds later ones up.
    """
    return _earliest_end(problem, problem.jobs, problem.release)


def _earliest_end(
    problem: Problem, jobs: NDArray[np.int32], release: NDArray[np.int64] | None
) -> int:
    shop, travel = problem.shop, problem.shop.travel
    release = np.zeros(1, np.int64) if release is None else release
    calendar, passes = calendar_of(shop, problem.start), shop.passes[jobs]
    kinds = [np.flatnonzero(passes == count) for count in (1, 2)] if np.ptp(passes) else []
    released, bounds = np.flatnonzero(release[1:]) + 1, []
    for machine, name in enumerate(shop.machines):
        enter = shop.route.index(machine)
        leave = enter + (machine == shop.reentrant)
        work = shop.processing[:, enter : leave + 1].sum(axis=1)[jobs]
        firsts, heads, lasts = [0], released, [-1]
        if kinds and machine <= shop.reentrant:
            firsts, heads = [kind[0] for kind in kinds], released[passes[released] == 2]
        if machine == shop.reentrant and shop.has_loop:
            work += (least := pass_setup_range(shop)[0]) * passes
            work[-1] -= least
        elif kinds and machine < shop.reentrant:
            work[:-1] += shop.setup_table(enter, enter).min()
            lasts = [kind[-1] for kind in kinds]
        else:
            work[:-1] += shop.setup_table(leave, leave)[jobs[:-1], jobs[1:]]
        way_in = (shop.processing[:, :enter] + travel[:, :enter]).sum(axis=1)
        way_out = (travel[:, leave:] + shop.processing[:, leave + 1 :]).sum(axis=1)
        first = (release.take(firsts, mode="clip") + way_in[jobs[firsts]]).min()
        arrivals = np.append(first, release[heads] + way_in[jobs[heads]])
        left = work[::-1].cumsum()[::-1][np.append(0, heads)]
        is_free = calendar.always_open(machine) or name in shop.unattended
        done = arrivals + left if is_free else calendar.after(machine, arrivals, left)
        bounds.append(done.max() + way_out[jobs[lasts]].min())
    return int(max(bounds))
