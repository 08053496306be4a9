"""Any shop as the line that the estimate times.

A job's two passes become one operation, and all machines keep the hours of the re-entrant one. What
that leaves out, from the filling of the loop to maintenance, is learned from plans: as a time that
each job loses on every machine, by its type and that of the job before it.
"""

import numpy as np

from ...shop import Plan
from ...shop.basics.limits import NEVER as NO_LIMIT
from ...shop.hours.open_time import OPEN, PASSED
from .blocks import Blocks
from .estimate import NEVER, Floats, Ints, Line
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
    problem, kept, shop = blocks.problem, blocks.kept, blocks.problem.shop
    first, calendar, table = shop.reentrant, problem.calendar, problem.order_table
    kinds, types = np.unique(problem.jobs[max(kept - 1, 0) :], return_inverse=True)
    steps = np.delete(np.arange(shop.steps), first)  # The last pass stands for both.
    processing, twice = shop.processing[kinds], shop.passes[kinds] == 2
    lags = processing + np.pad(shop.travel[kinds], ((0, 0), (0, 1)))
    limits = np.pad(shop.due[kinds], ((0, 0), (0, 1)), constant_values=NO_LIMIT)
    busy, lag, most = (np.array(x[:, steps], order="C") for x in (processing, lags, limits))
    for merged, parts in ((busy, processing), (lag, lags), (most, limits)):
        merged[:, first] += parts[:, first]
    setup = np.zeros((len(kinds) + 1, len(kinds) + 1, len(steps)), np.int64)
    for machine, step in enumerate(steps.tolist()):
        setup[:-1, :-1, machine] = shop.setup_table(step, step)[np.ix_(kinds, kinds)]
    setup[:-1, :-1, first] += shop.setup_table(first, first)[np.ix_(kinds, kinds)] * twice
    free, group, last = np.zeros(len(steps), np.int64), np.arange(len(kinds)), len(kinds)
    if kept:
        starts, last = np.delete(given.starts[kept - 1], first + 1), int(types[0])
        free = calendar.open_time(first, 0, starts) + busy[last]
    if is_exact(given) and not setup.any():
        setup, group, last = setup[:1, :1].copy(), 0 * group, 0
    release = np.zeros(len(problem), np.int64) if problem.release is None else problem.release
    orders = problem.orders[blocks.jobs[blocks.firsts[:-1]]]
    stretches = calendar.stretches(first, 3 * given.makespan)
    line = Line(
        *(busy, lag, np.where(most < NO_LIMIT, most, NEVER), bool((most < NO_LIMIT).any())),
        *(group, setup, free, last),
        types=types[blocks.jobs - max(kept - 1, 0)],
        release=calendar.open_time(first, 0, np.maximum(release[blocks.jobs], given.now)),
        firsts=blocks.firsts,
        due=np.where(table.due[orders] < NO_LIMIT, table.due[orders], NEVER),
        penalty=table.penalty[orders],
        worked=stretches[:, PASSED].copy(),
        opens=stretches[:, OPEN].copy(),
    )
    never_waits = np.array_equal(most[:, :-1], lag[:, :-1])
    return _one_machine(line) if never_waits and is_exact(given) and not kept else line


def _one_machine(line: Line) -> Line:
    """Where no job can wait, each starts a fixed time after the one before, like a setup."""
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
        self.blocks, self.line = blocks, line
        self._unreleased = line._replace(release=0 * line.release)
        self._lost: list[Floats] = []
        self._jobs: list[Ints] = []  # [job, (its block's place in `_lost`, type before, type)]

    def observe(self, order: Ints, plan: Plan) -> None:
        """Take note of the plan of the blocks in an order."""
        blocks, problem, sizes = self.blocks, plan.problem, self.blocks.sizes[order]
        lasts, types = blocks.kept + sizes.cumsum() - 1, self.line.types[blocks.places(order)]
        ends = problem.calendar.open_time(problem.shop.reentrant, 0, plan.ends[lasts, -1])
        lost = np.diff(ends - finishes(self._unreleased, order), prepend=0)
        # The first block has no finish before it, and one that may have waited says nothing.
        tells = np.arange(len(order)) > 0
        if problem.release is not None:
            released = np.maximum.reduceat(problem.release[: lasts[-1] + 1], lasts - sizes + 1)
            tells[1:] = released[1:] <= plan.starts[lasts[:-1], 0]
        place = np.repeat(sum(map(len, self._lost)) + tells.cumsum() - 1, sizes)
        jobs = np.column_stack((place, np.roll(types, 1), types))
        self._jobs.append(jobs[np.repeat(tells, sizes)])
        self._lost.append(lost[tells].astype(float))

    def corrected(self) -> Line:
        """Return the line with the losses that explain the plans best."""
        if not any(len(each) for each in self._lost):
            return self.line
        line, lost, count = self.line, np.concatenate(self._lost), len(self.line.busy)
        place, before, kind = np.concatenate(self._jobs).T
        changes, work = 1 - np.eye(count), np.tile(line.busy.max(axis=1), (count, 1))
        traits = [np.ones_like(work), work, changes, changes * line.setup[:-1, :-1].max(axis=2)]
        traits = [trait / max(trait.max(), 1) for trait in traits]
        sums = np.column_stack([np.bincount(place, trait[before, kind]) for trait in traits])
        weights = np.linalg.solve(sums.T @ sums + 1e-3 * np.eye(len(traits)), sums.T @ lost)
        loss = np.tensordot(weights, traits, 1)
        by_type, by_pair, is_change = np.zeros(count), np.zeros((count, count)), before != kind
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
    return np.bincount(key, lost[place] / jobs, count) / (
        np.bincount(key, minlength=count) + _DOUBT
    )
