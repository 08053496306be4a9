"""Turn times that are given for each job into a shop with job types, without changing any.

The authors' XML has no types. Jobs with equal times get one type, if the setups allow it: all pairs
of jobs of the same two types that can ever be neighbours must have the same setup. `kinds` is each
job's type.
"""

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
    ranks = examples.argsort().argsort()  # This numbers the types as they first appear.
    kinds = ranks[alike.ravel()]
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
    first = tables.reentrant
    rules = []
    links = [(step, step) for step in range(len(tables.machines) + 1)]
    passes = (first, first + 1) if tables.returns.any() else ()
    for link in (*links, (first, first + 1), (first + 1, first)):
        if first in link and not passes:
            continue
        found = _link_setups(tables, kinds, link)
        if found is None:
            return None
        usual, cells = found
        machine = tables.machines[link[0] if link[0] <= first else link[0] - 1]
        from_pass, to_pass = (step - first + 1 if step in passes else None for step in link)
        rules.append(Setup(machine, usual, from_pass=from_pass, to_pass=to_pass))
        for (kind, next_kind), time in cells.items():
            rules.append(Setup(machine, time, names[kind], names[next_kind], from_pass, to_pass))
    return tuple(rules)


def _link_setups(tables: JobTables, kinds: Ints, link: Link) -> tuple[int, Cells] | None:
    """Return one link's most common setup and the exceptions, or None if types disagree."""
    types = kinds.tolist()
    default = tables.default_setup
    is_first_to_second = link[0] < link[1]
    can_meet = _can_meet(tables, link)
    cells: Cells = {}
    listed = np.zeros((max(types) + 1, max(types) + 1), np.int64)  # pairs of jobs, by their types
    own = {}  # By job, the setup between its own two passes.
    for job, following, time in sorted(tables.setups.get(link, [])):
        if job == following and is_first_to_second:
            own[job] = time
        elif can_meet(job, following):
            cell = types[job], types[following]
            listed[cell] += 1
            if cells.setdefault(cell, time) != time:
                return None

    # Neighbours that the file does not list have the default, and so must all of their types.
    unlisted = _meetings(tables, kinds, link) > listed
    if any(unlisted[cell] and time != default for cell, time in cells.items()):
        return None
    votes = Counter(cells.values()) + Counter({default: int(unlisted.sum())})
    usual = votes.most_common(1)[0][0] if votes else default
    if usual != default:
        cells |= {(int(a), int(b)): default for a, b in np.argwhere(unlisted)}

    # A job's own two passes need a setup only where it is longer than the travel between them.
    if is_first_to_second:
        for job in np.flatnonzero(tables.returns).tolist():
            kind = types[job]
            travel = int(tables.travel[job, link[0]])
            needed = own.get(job, default)
            preferred = usual if max(usual, travel) == max(needed, travel) else needed
            time = cells.setdefault((kind, kind), default if unlisted[kind, kind] else preferred)
            if max(time, travel) != max(needed, travel):
                return None
    return usual, {cell: time for cell, time in cells.items() if time != usual}


def _successors(tables: JobTables, step: int) -> list[tuple[Ints, Ints]]:
    """Return arrays of jobs, each with the later jobs that can directly follow them at a step."""
    returns = tables.returns
    listed = np.arange(len(returns))
    if step > tables.reentrant:
        return [(listed[:-1], listed[1:])]
    twice = listed[returns]
    if step == tables.reentrant:
        return [(twice[:-1], twice[1:])]
    once = listed[~returns]
    before_once = np.flatnonzero(returns[:-1] & ~returns[1:])
    return [(before_once, before_once + 1), (twice[:-1], twice[1:]), (once[:-1], once[1:])]


def _can_meet(tables: JobTables, link: Link) -> Callable[[int, int], bool]:
    """Return a test of whether a job can be directly followed by another."""
    if link[0] < link[1]:  # A first pass, and then the second pass of an earlier job.
        return lambda job, following: job > following
    if link[0] > link[1]:  # A second pass, and then the first pass of a later job.
        return lambda job, following: job < following
    returns = tables.returns.tolist()
    is_way_in = link[0] < tables.reentrant
    in_turn: set[tuple[int, int]] = set()
    for jobs, successors in _successors(tables, link[0]):
        in_turn.update(zip(jobs.tolist(), successors.tolist(), strict=True))

    def can_meet(job: int, following: int) -> bool:
        if (job, following) in in_turn:
            return True
        # On the way in, a two-pass job may overtake any one-pass job that is listed before it.
        return bool(is_way_in and returns[max(job, following)] and not returns[min(job, following)])

    return can_meet


def _meetings(tables: JobTables, kinds: Ints, link: Link) -> Ints:
    """Return how many pairs of different jobs pass `_can_meet`, as [type, next type]."""
    count = kinds.max() + 1
    returns = np.zeros(count, np.bool_)  # [type]
    returns[kinds] = tables.returns

    def listed_before_two_pass_jobs(types: Ints) -> Ints:
        """Count each job of these types with each later two-pass job, as [earlier, later type]."""
        pairs = np.zeros((count, count), np.int64)
        for kind in types:
            own = np.where(kinds == kind, 1, 0)
            earlier = own.cumsum() - own  # [job]: how many of this type are listed before it
            pairs[kind] = np.where(returns, np.bincount(kinds, earlier, count), 0)
        return pairs

    if link[0] != link[1]:
        pairs = listed_before_two_pass_jobs(np.arange(count))
        return pairs.T if link[0] < link[1] else pairs
    pairs = np.zeros((count, count), np.int64)
    if link[0] < tables.reentrant:
        overtaken = listed_before_two_pass_jobs(np.flatnonzero(~returns))
        pairs += overtaken + overtaken.T
    for jobs, following in _successors(tables, link[0]):
        np.add.at(pairs, (kinds[jobs], kinds[following]), 1)
    return pairs
