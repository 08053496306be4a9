"""Turn any shop into the simple line that the estimate times.

A job's two passes become one operation, and all machines keep the hours of the re-entrant one. What
that leaves out, from the filling of the loop to maintenance, is learned from plans: as a *loss* of
time that each job has on every machine, by its type and that of the job before it.
"""

import numpy as np

from ...engine.tables import NEVER
from ...shop import Plan
from ...shop.basics.arrays import Floats, Ints
from ...shop.basics.limits import NEVER as NO_LIMIT
from ...shop.hours.open_time import OPEN, PASSED
from .blocks import Blocks
from .estimate import Line
from .greedy import finishes

_DOUBT = 1.0
"""A type's or a pair's own loss counts as if so many more observations had found none."""


def is_exact(plan: Plan) -> bool:
    """Return whether the estimate gives the very times of such a plan."""
    problem, shop = plan.problem, plan.problem.shop
    is_maintained = plan.mode != "none" and bool(shop.maintenance.actions or shop.services)
    has_loop = (shop.passes[problem.jobs] == 2).any()
    return not (is_maintained or has_loop) and problem.calendar.always_open()


def line_of(blocks: Blocks, given: Plan) -> Line:
    """Return the line of a list's blocks, from the floor that its plan leaves before them."""
    problem, kept = blocks.problem, blocks.kept
    shop, calendar, table = problem.shop, problem.calendar, problem.order_table
    first = shop.reentrant
    # The line has only the types of the jobs that move, and of the last one that stays.
    kinds, types = np.unique(problem.jobs[max(kept - 1, 0) :], return_inverse=True)
    steps = np.delete(np.arange(shop.steps), first)  # The last pass stands for both.
    processing = shop.processing[kinds]
    twice = shop.passes[kinds] == 2
    lags = processing + np.pad(shop.travel[kinds], ((0, 0), (0, 1)))
    limits = np.pad(shop.due[kinds], ((0, 0), (0, 1)), constant_values=NO_LIMIT)
    busy, lag, most = (np.array(x[:, steps], order="C") for x in (processing, lags, limits))
    for merged, parts in ((busy, processing), (lag, lags), (most, limits)):
        merged[:, first] += parts[:, first]

    # Each type is a setup group. One more group, with no setups, stands for the empty line.
    setup = np.zeros((len(kinds) + 1, len(kinds) + 1, len(steps)), np.int64)
    for machine, step in enumerate(steps.tolist()):
        setup[:-1, :-1, machine] = shop.setup_table(step, step)[np.ix_(kinds, kinds)]
    setup[:-1, :-1, first] += shop.setup_table(first, first)[np.ix_(kinds, kinds)] * twice
    group = np.arange(len(kinds))
    last = len(kinds)
    free = np.zeros(len(steps), np.int64)
    if kept:
        last = int(types[0])
        starts = np.delete(given.starts[kept - 1], first + 1)
        free = calendar.open_time(first, 0, starts) + busy[last]
    if is_exact(given) and not setup.any():  # No loss will be learned either, so one group will do.
        setup = setup[:1, :1].copy()
        group = np.zeros_like(group)
        last = 0
    release = np.zeros(len(problem), np.int64) if problem.release is None else problem.release
    orders = problem.orders[blocks.jobs[blocks.firsts[:-1]]]
    stretches = calendar.stretches(first, 3 * given.makespan)
    line = Line(
        busy=busy,
        lag=lag,
        most=np.where(most < NO_LIMIT, most, NEVER),
        has_limits=bool((most < NO_LIMIT).any()),
        group=group,
        setup=setup,
        free=free,
        last=last,
        types=types[blocks.jobs - max(kept - 1, 0)],
        release=calendar.open_time(first, 0, np.maximum(release[blocks.jobs], given.now)),
        firsts=blocks.firsts,
        due=np.where(table.due[orders] < NO_LIMIT, table.due[orders], NEVER),
        penalty=table.penalty[orders],
        worked=stretches[:, PASSED].copy(),
        opens=stretches[:, OPEN].copy(),
    )
    never_waits = np.array_equal(most[:, :-1], lag[:, :-1])
    if never_waits and is_exact(given) and not kept:
        return _one_machine(line)
    return line


def _one_machine(line: Line) -> Line:
    """Return a line of one machine with the same times, for one on which no job may wait.

    There each job starts a fixed time after the one before, which can be written as a setup.
    """
    reached = line.lag.cumsum(axis=1) - line.lag
    setup = np.zeros((len(reached) + 1, len(reached) + 1, 1), np.int64)
    for kind, left in enumerate(reached + line.busy):
        setups = line.setup[line.group[kind], line.group]
        setup[kind, :-1, 0] = (left + setups - reached).max(axis=1)
    return line._replace(
        busy=np.zeros((len(reached), 1), np.int64),
        lag=line.lag.sum(axis=1, keepdims=True),
        most=line.most[:, -1:].copy(),
        has_limits=False,
        group=np.arange(len(reached)),
        setup=setup,
        free=np.zeros(1, np.int64),
        last=len(reached),
    )


class Losses:
    """Learns by how much the blocks of real plans take longer than a line says."""

    def __init__(self, blocks: Blocks, line: Line) -> None:
        self.blocks = blocks
        self.line = line
        self._unreleased = line._replace(release=np.zeros_like(line.release))
        self._lost: list[Floats] = []  # For each plan, the time that each of its blocks lost.
        self._jobs: list[Ints] = []  # [job, (its block's place in `_lost`, type before, type)]

    def observe(self, ordering: Ints, plan: Plan) -> None:
        """Note how much time each block loses in the plan of an ordering."""
        blocks = self.blocks
        problem = plan.problem
        sizes = blocks.sizes[ordering]
        lasts = blocks.kept + sizes.cumsum() - 1  # each block's last job
        types = self.line.types[blocks.places(ordering)]
        job_ends = plan.operation_table.job_ends
        ends = problem.calendar.open_time(problem.shop.reentrant, 0, job_ends[lasts])
        lost = np.diff(ends - finishes(self._unreleased, ordering), prepend=0)
        # The first block has no finish before it, and one that may have waited says nothing.
        tells = np.arange(len(ordering)) > 0
        if problem.release is not None:
            released = np.maximum.reduceat(problem.release[: lasts[-1] + 1], lasts - sizes + 1)
            tells[1:] = released[1:] <= plan.starts[lasts[:-1], 0]
        place = np.repeat(sum(map(len, self._lost)) + tells.cumsum() - 1, sizes)
        jobs = np.column_stack((place, np.roll(types, 1), types))
        self._jobs.append(jobs[np.repeat(tells, sizes)])
        self._lost.append(lost[tells].astype(float))

    def corrected(self) -> Line:
        """Return the line with the losses that explain the plans best, added to its setups.

        A job's loss is the sum of a linear fit, a part for its type, and a part for the pair of the
        type before it and its own. A block's loss is the sum over its jobs.
        """
        if not any(len(each) for each in self._lost):
            return self.line
        line = self.line
        count = len(line.busy)  # of types
        lost = np.concatenate(self._lost)
        place, before, kind = np.concatenate(self._jobs).T

        # A ridge regression on four traits, each as [type before, type]: a constant, the job's
        # work, whether the type changes, and the setup for that change.
        changes = 1 - np.eye(count)
        work = np.tile(line.busy.max(axis=1), (count, 1))
        traits = [np.ones_like(work), work, changes, changes * line.setup[:-1, :-1].max(axis=2)]
        traits = [trait / max(trait.max(), 1) for trait in traits]
        sums = np.column_stack([np.bincount(place, trait[before, kind]) for trait in traits])
        weights = np.linalg.solve(sums.T @ sums + 1e-3 * np.eye(len(traits)), sums.T @ lost)
        loss = np.tensordot(weights, traits, 1)

        # Fit the other two parts in turn, each to what the rest leaves unexplained.
        by_type = np.zeros(count)
        by_pair = np.zeros((count, count))
        is_change = before != kind
        pairs = (before * count + kind)[is_change]
        for _ in range(4):
            left = lost - np.bincount(place, (loss + by_pair)[before, kind])
            by_type = _shrunk(left, place, kind, count)
            left = lost - np.bincount(place, (loss + by_type)[before, kind])
            by_pair = _shrunk(left, place[is_change], pairs, count**2).reshape(count, count)
        setup = line.setup.copy()
        setup[:-1, :-1] += np.rint(loss + by_type + by_pair).astype(np.int64)[:, :, None]
        return line._replace(setup=setup)


def _shrunk(lost: Floats, place: Ints, key: Ints, count: int) -> Floats:
    """Return for each key the mean loss of its jobs, drawn towards 0 where there are few."""
    jobs = np.bincount(place, minlength=len(lost))[place]
    total = np.bincount(key, lost[place] / jobs, count)
    return total / (np.bincount(key, minlength=count) + _DOUBT)
