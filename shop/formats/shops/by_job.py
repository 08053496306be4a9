"""Turn times that are given for each job into a shop with job types, without changing any."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ...basics.arrays import Flags, Ints
from ...basics.errors import InputError
from ...basics.limits import MAX_TYPES
from ...jobs.problem import Problem
from ...parts.model import JobType, Setup, Shop

Link = tuple[int, int]
"""The steps of two neighbours on a machine."""
Cells = dict[tuple[int, int], int]
"""Setups by the types of two neighbours."""


@dataclass
class JobTables:
    """An instance by job. Arrays are [job, step] or [job].

    Attributes:
        reentrant: The step of the first pass, which a one-pass job leaves unused.
        setups: For each link, the listed (job, next job, time). The rest take `default_setup`.
    """

    NO_DUE_DATE: ClassVar[int] = 2**62

    machines: tuple[str, ...]
    reentrant: int
    processing: Ints
    travel: Ints
    due: Ints
    sizes: Ints
    returns: Flags
    default_setup: int = 0
    setups: dict[Link, list[tuple[int, int, int]]] = field(default_factory=dict)


def to_problem(tables: JobTables, name: str) -> Problem:
    """Return the problem. Jobs share a type if that changes no time; else each has its own.

    Raises:
        InputError: A job's times do not fit each other, or there are too many types.
    """
    columns = np.column_stack(
        [tables.processing, tables.travel, tables.due, tables.sizes, tables.returns]
    )
    _, examples, alike = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    kinds = examples.argsort().argsort()[alike.ravel()]
    rules = _rules(tables, kinds)
    if rules is None:
        kinds = np.arange(len(kinds))
        rules = _rules(tables, kinds)
    assert rules is not None, "a job cannot disagree with itself"
    types = [_job_type(tables, job) for job in np.unique(kinds, return_index=True)[1].tolist()]
    loop: Any = tables.reentrant if tables.returns.any() else None
    return Problem(Shop(name, tables.machines, loop, tuple(types), rules), kinds)


def _job_type(tables: JobTables, job: int) -> JobType:
    unused = [] if tables.returns[job] else [tables.reentrant]
    processing, travel, limits = (
        tuple(np.delete(table[job], unused).tolist())
        for table in (tables.processing, tables.travel, tables.due)
    )
    due = tuple(None if time == tables.NO_DUE_DATE else time for time in limits)
    size = int(tables.sizes[job])
    return JobType(f"job {job}", processing, travel, due, size, passes=2 - len(unused))


def _rules(tables: JobTables, kinds: Ints) -> tuple[Setup, ...] | None:
    """Return the setups by type, or None if jobs of one type need different ones."""
    if kinds.max() >= MAX_TYPES:
        raise InputError(f"more than {MAX_TYPES:,} of its jobs differ in their times or setups")
    names = [f"job {job}" for job in np.unique(kinds, return_index=True)[1]]
    first, rules = tables.reentrant, []
    links = [(step, step) for step in range(len(tables.machines) + 1)]
    passes = (first, first + 1) if tables.returns.any() else ()
    for link in (*links, (first, first + 1), (first + 1, first)):
        if first in link and not passes:
            continue
        if (found := _link_setups(tables, kinds, link)) is None:
            return None
        usual, cells = found
        machine = tables.machines[link[0] - (link[0] > first)]
        a, b = (step - first + 1 if step in passes else None for step in link)
        rules.append(Setup(machine, usual, None, None, a, b))
        rules += [Setup(machine, t, names[x], names[y], a, b) for (x, y), t in cells.items()]
    return tuple(rules)


def _link_setups(tables: JobTables, kinds: Ints, link: Link) -> tuple[int, Cells] | None:
    """Return one link's most common setup and the exceptions, or None if types disagree."""
    types, default = kinds.tolist(), tables.default_setup
    cells: Cells = {}
    can_meet = _can_meet(tables, link)
    seen, own = np.zeros((max(types) + 1,) * 2, np.int64), {}
    for job, following, time in sorted(tables.setups.get(link, [])):
        if job == following and link[0] < link[1]:
            own[job] = time
        elif can_meet(job, following):
            seen[cell := (types[job], types[following])] += 1
            if cells.setdefault(cell, time) != time:
                return None
    unlisted = _meetings(tables, kinds, link) > seen
    if any(unlisted[cell] and time != default for cell, time in cells.items()):
        return None
    votes = Counter(cells.values()) + Counter({default: int(unlisted.sum())})
    usual = votes.most_common(1)[0][0] if votes else default
    if usual != default:
        cells |= {(int(a), int(b)): default for a, b in np.argwhere(unlisted)}
    # A job's own two passes need a setup only where it is longer than the travel between them.
    for job in np.flatnonzero(tables.returns).tolist() if link[0] < link[1] else ():
        kind = types[job]
        travel, needed = int(tables.travel[job, link[0]]), own.get(job, default)
        free = usual if max(usual, travel) == max(needed, travel) else needed
        time = cells.setdefault((kind, kind), default if unlisted[kind, kind] else free)
        if max(time, travel) != max(needed, travel):
            return None
    return usual, {cell: time for cell, time in cells.items() if time != usual}


def _successors(tables: JobTables, step: int) -> list[tuple[Ints, Ints]]:
    """Return jobs, with the next in the list that can be their neighbour at one step."""
    listed, returns = np.arange(len(tables.returns)), tables.returns
    if step > tables.reentrant:
        return [(listed[:-1], listed[1:])]
    queues = [listed[returns], listed[~returns]][: 1 + (step < tables.reentrant)]
    last = np.flatnonzero(returns[:-1] & ~returns[1:] & (step < tables.reentrant))
    return [(last, last + 1), *((queue[:-1], queue[1:]) for queue in queues)]


def _can_meet(tables: JobTables, link: Link) -> Callable[[int, int], bool]:
    """Return whether two jobs can be neighbours. Only two-pass jobs overtake one-pass ones."""
    returns, is_way_in = tables.returns.tolist(), link[0] < tables.reentrant
    if link[0] != link[1]:
        return (lambda a, b: a > b) if link[0] < link[1] else (lambda a, b: a < b)
    pairs = {
        p for a, b in _successors(tables, link[0]) for p in zip(a.tolist(), b.tolist(), strict=True)
    }
    return lambda a, b: (a, b) in pairs or (is_way_in and returns[max(a, b)] > returns[min(a, b)])


def _meetings(tables: JobTables, kinds: Ints, link: Link) -> Ints:
    """Return how many pairs of different jobs can be neighbours, as [type, next type]."""
    count = kinds.max() + 1
    pairs, returns = np.zeros((count, count), np.int64), np.zeros(count, np.bool_)
    returns[kinds] = tables.returns
    if link[0] != link[1] or (link[0] < tables.reentrant and not returns.all()):
        for kind in np.flatnonzero(~returns | (link[0] != link[1])):
            earlier = (kinds == kind).cumsum() - (kinds == kind)
            pairs[kind] = np.bincount(kinds, earlier, count) * returns
    if link[0] != link[1]:
        return pairs.T if link[0] < link[1] else pairs
    pairs = pairs + pairs.T
    for jobs, following in _successors(tables, link[0]):
        np.add.at(pairs, (kinds[jobs], kinds[following]), 1)
    return pairs
