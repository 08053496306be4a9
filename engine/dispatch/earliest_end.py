"""A lower bound on a factory's makespan, for the lists that compiled code draws.

It gives the same as `earliest_end` in shop/plans/lower_bound.py, which works on a `Problem`.
"""

from ..jit import inline, inner
from ..tables import NEVER, Tables
from .fitting import setup_between
from .open_time import after_open
from .state import RELEASE, TYPE, Rows


@inner
def earliest_end(tables: Tables, jobs: Rows, count: int) -> int:
    """Return the latest end over all machines, if only that machine ever held jobs up.

    For one machine, that is a job's arrival, plus the work from that job on, plus the way out of
    the last job. `jobs` holds the `count` jobs of the whole list.
    """
    # Two-pass jobs may overtake one-pass jobs on the way in. So the first job whose number of
    # passes differs from job 0's may come first there, and likewise at the end of the list.
    once = tables.types[jobs[0, TYPE]].once
    last_once = tables.types[jobs[count - 1, TYPE]].once
    other_first, other_last = 0, count - 1
    for job in range(count):
        own = tables.types[jobs[job, TYPE]].once
        other_first = job if other_first == 0 and own != once else other_first
        other_last = job if own != last_once else other_last
    bound, first = 0, tables.first
    for step in range(tables.steps):
        if step == first + 1:
            continue
        overtakes = other_first > 0 and step <= first
        least = _least_setup(tables, step) if overtakes and step < first else tables.least_setup
        leave = step + 1 if step == first else step  # The step by which a job leaves the machine.
        left = 0  # The machine's work from `job` on.
        done = 0
        for job in range(count - 1, -1, -1):
            kind = jobs[job, TYPE]
            left += tables.route[kind, step].processing
            if step == first:
                left += tables.route[kind, leave].processing + least * (1 - tables.types[kind].once)
            if job + 1 < count:
                is_least = overtakes or (step == first and tables.factory.has_loop)
                left += (
                    least if is_least else setup_between(tables, leave, kind, jobs[job + 1, TYPE])
                )
            holds_up = jobs[job, RELEASE] > 0 and not (overtakes and tables.types[kind].once)
            if holds_up or job == 0:
                time = _arrival(tables, jobs, job, step)
                if job == 0 and overtakes:
                    time = min(time, _arrival(tables, jobs, other_first, step))
                if tables.factory.stations[step].unattended:
                    done = max(done, time + left)
                else:
                    done = max(done, after_open(tables, step, time, left))
        way_out = _way_out(tables, jobs[count - 1, TYPE], leave)
        if overtakes and step < first:
            way_out = min(way_out, _way_out(tables, jobs[other_last, TYPE], leave))
        bound = max(bound, done + way_out)
    return bound


@inline
def _least_setup(tables: Tables, step: int) -> int:
    least = NEVER
    for kind in range(len(tables.types)):
        for following in range(len(tables.types)):
            least = min(least, setup_between(tables, step, kind, following))
    return least


@inline
def _arrival(tables: Tables, jobs: Rows, job: int, step: int) -> int:
    """Return when a job that never waits reaches a step."""
    time = jobs[job, RELEASE]
    for before in range(step):
        time += tables.route[jobs[job, TYPE], before].reach
    return int(time)


@inline
def _way_out(tables: Tables, kind: int, step: int) -> int:
    """Return the least time from the end of a job's step to the end of its last."""
    time = -tables.route[kind, step].processing
    for after in range(step, tables.steps):
        time += tables.route[kind, after].reach
    return int(time)
