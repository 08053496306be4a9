"""Turn times that are given for each job into a shop with job types, without changing any."""

from collections import Counter
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_TYPES
from ..model import JobType, Setup, Shop
from ..problem import Problem

Ints = NDArray[np.int64]
Link = tuple[int, int]
"""The steps of two neighbours on a machine."""
Cells = dict[tuple[int, int], int]
"""Setups by the types of two neighbours."""


@dataclass
class JobTables:
    """An instance by job. Arrays are [job, step] or [job].

    Attributes:
        setups: For each link, the listed (job, next job, time). The rest take `default_setup`.
    """

    NO_DUE_DATE: ClassVar[int] = 2**62

    machines: tuple[str, ...]
    reentrant: int
    processing: Ints
    travel: Ints
    due: Ints
    sizes: Ints
    default_setup: int = 0
    setups: dict[Link, list[tuple[int, int, int]]] = field(default_factory=dict)


def to_problem(tables: JobTables, name: str) -> Problem:
    """Return the problem. Jobs share a type if that changes no time; else each has its own.

    Raises:
        InputError: A job's times do not fit each other, or there are too many types.
    """
    columns = np.column_stack([tables.processing, tables.travel, tables.due, tables.sizes])
    _, examples, alike = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    kinds = examples.argsort().argsort()[alike.ravel()]
    rules = _rules(tables, kinds)
    if rules is None:
        kinds = np.arange(len(kinds))
        rules = _rules(tables, kinds)
    assert rules is not None, "a job cannot disagree with itself"
    types = [_job_type(tables, job) for job in np.unique(kinds, return_index=True)[1].tolist()]
    return Problem(Shop(name, tables.machines, tables.reentrant, tuple(types), rules), kinds)


def _job_type(tables: JobTables, job: int) -> JobType:
    due = [None if time == tables.NO_DUE_DATE else time for time in tables.due[job].tolist()]
    processing, travel = (
        tuple(table[job].tolist()) for table in (tables.processing, tables.travel)
    )
    return JobType(f"job {job}", processing, travel, tuple(due), int(tables.sizes[job]))


def _rules(tables: JobTables, kinds: Ints) -> tuple[Setup, ...] | None:
    """Return the setups by type, or None if jobs of one type need different ones."""
    if kinds.max() >= MAX_TYPES:
        raise InputError(f"more than {MAX_TYPES:,} of its jobs differ in their times or setups")
    names = [f"job {job}" for job in np.unique(kinds, return_index=True)[1]]
    first, rules = tables.reentrant, []
    links = [(step, step) for step in range(len(tables.machines) + 1)]
    for link in (*links, (first, first + 1), (first + 1, first)):
        if (found := _link_setups(tables, kinds, link)) is None:
            return None
        usual, cells = found
        machine = tables.machines[link[0] - (link[0] > first)]
        a, b = (step - first + 1 if step in (first, first + 1) else None for step in link)
        rules.append(Setup(machine, usual, None, None, a, b))
        rules += [Setup(machine, t, names[x], names[y], a, b) for (x, y), t in cells.items()]
    return tuple(rules)


def _link_setups(tables: JobTables, kinds: Ints, link: Link) -> tuple[int, Cells] | None:
    """Return one link's most common setup and the exceptions, or None if types disagree."""
    types, default = kinds.tolist(), tables.default_setup
    cells: Cells = {}
    seen, own = np.zeros((max(types) + 1,) * 2, np.int64), {}
    for job, following, time in sorted(tables.setups.get(link, [])):
        if job == following and link[0] < link[1]:
            own[job] = time
        elif _can_meet(link, job, following):
            seen[cell := (types[job], types[following])] += 1
            if cells.setdefault(cell, time) != time:
                return None
    unlisted = _meetings(kinds, link) > seen
    if any(unlisted[cell] and time != default for cell, time in cells.items()):
        return None
    votes = Counter(cells.values()) + Counter({default: int(unlisted.sum())})
    usual = votes.most_common(1)[0][0] if votes else default
    if usual != default:
        cells |= {(int(a), int(b)): default for a, b in np.argwhere(unlisted)}
    # A job's own two passes need a setup only where it is longer than the travel between them.
    for job, kind in enumerate(types) if link[0] < link[1] else ():
        travel, needed = int(tables.travel[job, link[0]]), own.get(job, default)
        free = usual if max(usual, travel) == max(needed, travel) else needed
        time = cells.setdefault((kind, kind), default if unlisted[kind, kind] else free)
        if max(time, travel) != max(needed, travel):
            return None
    return usual, {cell: time for cell, time in cells.items() if time != usual}


def _can_meet(link: Link, job: int, following: int) -> bool:
    """Return whether two jobs can be neighbours, given that none overtakes another."""
    if link[0] == link[1]:
        return following == job + 1
    return job > following if link[0] < link[1] else job < following


def _meetings(kinds: Ints, link: Link) -> Ints:
    """Return how many pairs of different jobs can be neighbours, as [type, next type]."""
    count = kinds.max() + 1
    pairs = np.zeros((count, count), np.int64)
    if link[0] == link[1]:
        np.add.at(pairs, (kinds[:-1], kinds[1:]), 1)
        return pairs
    for kind in range(count):
        earlier = (kinds == kind).cumsum() - (kinds == kind)
        pairs[kind] = np.bincount(kinds, earlier, count)
    return pairs.T if link[0] < link[1] else pairs
