"""Polish a factory's finished sequence: move its services, actions and passes by annealing.

A beam serves only what is ripe or due. It misses a service at a low count, while the loop fills or
a machine has time to spare. No job that is moved here ends beyond a closing that it ended before.

`engine/dispatch/annealing.py` does the work, and this module sizes and feeds it. That code holds a
sequence as *wishes*: a number for each pass, which says its sort and what maintenance to try first.
"""

from math import ceil

import numpy as np

from ...engine.dispatch.annealing import BEST, SUMS, Annealing, anneal
from ...engine.dispatch.wishes import MOST_SERVICES, wishes_of
from ...engine.passes import Passes
from ...engine.streams import new_stream
from ...shop import Problem
from ...shop.basics.arrays import Ints
from ...shop.basics.limits import NEVER
from ...shop.hours.open_time import CLOSE
from ..budget import Budget
from ..comparison import best_passes
from ..dispatching import WholeWork
from ..planner import Planner
from .widths import DEFAULT_WIDTH

# Without a time limit the work is counted in passes timed: so many times the square of the passes,
# up to a most for the whole list. A width scales both as it does the beam's work.
_SQUARE_EFFORT = 200
_EFFORT = 3_000_000
_WIDEST = 16  # A width multiplies the effort by at most this.
_COSTLY_LOOP = 100  # With this many passes between a job's two, timing one costs twice as much.
_SLOW_RATE = 2_000_000  # A slow machine times this many passes a second.
_ROUND = 4_000  # One round of cooling gets this much effort for each pass of the sequence.
_HEAT = 0.2  # the first temperature, as a share of the mean time between passes
_SPACING = 6  # passes between two checkpoints, at least
_MOST_JOBS = 600  # in the list, beyond which that effort gains next to nothing
_SPARE_ROWS = 32


def can_polish(task: WholeWork, planner: Planner) -> bool:
    """Return whether a planner's jobs are a factory's, and few enough."""
    factory = planner.tables.factory
    if factory is None or len(factory.services) > MOST_SERVICES:
        return False
    return planner.steps_left > 1 and task.jobs <= _MOST_JOBS


def polished(
    task: WholeWork, planner: Planner, passes: Passes, width: int | None, budget: Budget
) -> Passes:
    """Return passes that are no worse. A time limit is used up, unless they are very few."""
    tables, problem = planner.tables, task.problem
    free = passes[planner.floor.kept :]
    count = len(free)
    loop = _longest_loop(passes)
    most = _EFFORT * min(planner.jobs_to_plan / task.jobs, 1)
    scale = min((width or DEFAULT_WIDTH) / DEFAULT_WIDTH, _WIDEST)
    cost = 1 + loop / _COSTLY_LOOP
    effort = int(scale * min(_SQUARE_EFFORT * count**2, most) / cost)
    rounds = max(effort // (_ROUND * count), 1)
    effort //= rounds  # From here on, it is that of one round.
    if budget.limit is not None:
        rounds = count**2  # So many that the time runs out first, unless the list is tiny.
    annealing = _annealing(problem, passes, wishes_of(tables, free), max(_SPACING, loop // 4))
    slots = planner.slots(0)
    slots.multiply(len(annealing.sums), loop + _SPARE_ROWS)
    span = problem.working_time(int(free.start[-1])) - problem.working_time(int(free.start[0]))
    for done in range(rounds):
        effort = int(min(effort, max(budget.seconds_left, 0) * _SLOW_RATE / cost))
        is_timed = anneal(tables, slots.states, annealing, effort, _HEAT * span / count)
        if not (is_timed and budget.goes_on((done + 1) / rounds)):
            break
    best = _timed(problem, planner, passes, annealing.wishes[BEST])
    return passes if best is None else best_passes(problem, [passes, best])


def _timed(problem: Problem, planner: Planner, passes: Passes, wishes: Ints) -> Passes | None:
    """Return the passes that some wishes give, or None if they cannot be timed.

    While it searches, the annealing keeps only the latest passes. So the result is timed
    once more, with no effort for changes, in slots that hold all rows, the floor's too.
    """
    annealing = _annealing(problem, passes, wishes, spacing=len(wishes))
    slots = planner.slots(len(wishes))
    slots.repeat(len(annealing.sums))
    is_timed = anneal(planner.tables, slots.states, annealing, 0, 0.0)
    return planner.read(slots) if is_timed else None


def _annealing(problem: Problem, passes: Passes, wishes: Ints, spacing: int) -> Annealing:
    """Return the annealing's arrays, with each job's due date and the closings it must not pass."""
    shop, table = problem.shop, problem.order_table
    done = passes[passes.last == 1]  # one pass for each job
    closes = np.full((len(done), 2), NEVER)
    for side, step in enumerate((shop.reentrant + 1, shop.steps - 1)):
        starts = done.starts[:, step]
        closings = problem.calendar.stretches(shop.route[step], int(starts[-1]) + 1)[:, CLOSE]
        closes[:, side] = np.append(closings, NEVER)[closings.searchsorted(starts, "right")]
    orders = problem.orders[done.job]
    # A job finishes its order if it is the order's last within this section.
    finishes = np.minimum(table.last[orders], done.job[-1]) == done.job
    checkpoints = ceil(len(wishes) / spacing)
    return Annealing(
        wishes=np.tile(wishes, (3, 1)),
        first_job=int(done.job[0]),
        closes=closes,
        due=table.due[orders],
        penalty=np.where(finishes, table.penalty[orders], -1.0),
        spacing=spacing,
        banks=np.zeros(checkpoints, np.int64),
        sums=np.zeros((1 + 2 * checkpoints, SUMS)),
        totals=np.full((3, SUMS), np.inf),
        work=np.zeros(1, np.int64),
        stream=new_stream(0),
    )


def _longest_loop(passes: Passes) -> int:
    """Return the most passes from a job's first to its last."""
    job = passes.job - passes.job.min()
    places = np.arange(len(passes))
    firsts = np.full(job.max() + 1, len(passes))
    np.minimum.at(firsts, job, places)
    return int((places - firsts[job]).max())
