"""A working time that no plan can beat, from the work of one machine. Times are microseconds."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.capacity import pass_setup_range
from ..basics.arrays import Ints
from ..hours.open_time import calendar_of
from ..jobs.problem import Problem
from ..parts.model import Shop


def machine_bound(problem: Problem) -> int:
    """Return `earliest_end` as working time, which without shifts is the same."""
    return problem.working_time(earliest_end(problem))


def ideal_time(problem: Problem, remakes: int = 0) -> int:
    """Return the `machine_bound` without release times, and without the list's last `remakes`."""
    ordered = problem.jobs[: len(problem) - remakes]
    return problem.working_time(_earliest_end(problem, ordered, release=None))


def earliest_end(problem: Problem) -> int:
    """Return the most that one machine's work takes, with the way to it and the way from it.

    For each machine, take the first job and each job that has a release time above 0. No plan ends
    before

        its release + its way in + the machine's work from that job on + the last job's way out.

    The work needs open time unless the machine is unattended. The ways run on the clock.

    Up to the loop, two-pass jobs may overtake one-pass jobs. If a list has both, either kind may be
    first and last there, any setup may be the least, and only a two-pass job holds later ones up.
    """
    return _earliest_end(problem, problem.jobs, problem.release)


def _earliest_end(problem: Problem, types: NDArray[np.int32], release: Ints | None) -> int:
    """Return `earliest_end` for jobs of these types and release times, both as [job]."""
    shop = problem.shop
    calendar = calendar_of(shop, problem.start)
    if release is None:
        release = np.zeros(len(types), np.int64)
    released_later = np.flatnonzero(release[1:]) + 1
    passes = shop.passes[types]
    is_mixed = bool(passes.min() < passes.max())
    jobs_by_passes = [np.flatnonzero(passes == count) for count in (1, 2)] if is_mixed else []
    bounds = []
    for machine, name in enumerate(shop.machines):
        # The jobs that may come first here, those that hold up all later jobs, and the last ones.
        firsts, blocking, lasts = [0], released_later, [-1]
        if is_mixed and machine <= shop.reentrant:
            firsts = [jobs[0] for jobs in jobs_by_passes]
            blocking = released_later[passes[released_later] == 2]
        if is_mixed and machine < shop.reentrant:
            lasts = [jobs[-1] for jobs in jobs_by_passes]

        way_in, way_out = _ways(shop, machine)
        first_arrival = (release[firsts] + way_in[types[firsts]]).min()
        arrivals = np.append(first_arrival, release[blocking] + way_in[types[blocking]])
        work = _least_work(shop, machine, types, is_mixed=is_mixed)
        work_from_job_on = work[::-1].cumsum()[::-1]
        work_left = work_from_job_on[np.append(0, blocking)]
        if calendar.always_open(machine) or name in shop.unattended:
            done = arrivals + work_left
        else:
            done = calendar.after(machine, arrivals, work_left)
        bounds.append(done.max() + way_out[types[lasts]].min())
    return int(max(bounds))


def _first_and_last_step(shop: Shop, machine: int) -> tuple[int, int]:
    first = shop.route.index(machine)
    return first, first + 1 if machine == shop.reentrant else first


def _ways(shop: Shop, machine: int) -> tuple[Ints, Ints]:
    """Return the least time that a job needs before a machine, and after it, both as [type]."""
    first, last = _first_and_last_step(shop, machine)
    way_in = (shop.processing[:, :first] + shop.travel[:, :first]).sum(axis=1)
    way_out = (shop.travel[:, last:] + shop.processing[:, last + 1 :]).sum(axis=1)
    return way_in, way_out


def _least_work(shop: Shop, machine: int, types: NDArray[np.int32], *, is_mixed: bool) -> Ints:
    """Return each job's time on a machine, with the least setups after its operations, as [job].

    `is_mixed` says that the list has both one-pass and two-pass jobs.
    """
    first, last = _first_and_last_step(shop, machine)
    work: Ints = shop.processing[:, first : last + 1].sum(axis=1)[types]
    if machine == shop.reentrant and shop.has_loop:
        least_setup, _ = pass_setup_range(shop)
        work += least_setup * shop.passes[types]
        work[-1] -= least_setup
    elif is_mixed and machine < shop.reentrant:
        work[:-1] += shop.setup_table(first, first).min()
    else:
        work[:-1] += shop.setup_table(last, last)[types[:-1], types[1:]]
    return work
