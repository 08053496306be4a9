"""The compiled twin of `earliest_end` in shop/plans/lower_bound.py, for drawn lists."""

from ..jit import inline, inner
from ..tables import NEVER, Tables
from .fitting import setup_between
from .open_time import after_open
from .state import RELEASE, TYPE, Rows


@inner
def earliest_end(tables: Tables, jobs: Rows, count: int) -> int:
    """Return the most that one machine's work takes, with the way to it and the way from it."""
    # The first and the last job of either number of passes, or of the list if it has one number.
    once = tables.types[jobs[0, TYPE]].once
    last_once, other_first, other_last = tables.types[jobs[count - 1, TYPE]].once, 0, count - 1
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
        leave, left, done = step + (step == first), 0, 0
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
                is_free = tables.factory.stations[step].unattended
                done = max(done, time + left if is_free else after_open(tables, step, time, left))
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
    time = jobs[job, RELEASE]
    for before in range(step):
        time += tables.route[jobs[job, TYPE], before].reach
    return int(time)


@inline
def _way_out(tables: Tables, kind: int, step: int) -> int:
    time = -tables.route[kind, step].processing
    for after in range(step, tables.steps):
        time += tables.route[kind, after].reach
    return int(time)
