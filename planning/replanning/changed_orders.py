"""What a new export says of the orders that an old plan holds: their counts and release times."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...engine.passes import Jobs
from ...shop import Problem
from ...shop.basics.arrays import Flags
from ...shop.basics.errors import log
from ...shop.basics.labels import counted
from .changed_list import listed

_ByType = dict[int, list[int]]


class Added(NamedTuple):
    """A further job of an order, whose last job so far is `after`."""

    after: int
    kind: int
    release: int


class Amended(NamedTuple):
    """The old plan's problem with the new release times, the jobs that go, and those that come."""

    problem: Problem
    dropped: list[int]
    added: list[Added]


def amended(
    old: Problem, export: Problem, now: int, started: Flags, finished: Flags, going: Collection[str]
) -> Amended:
    """Return what an export changes for the jobs that have not started, and warn of each change.

    Both problems are on one shop. The orders that are `going` are left as they are.
    """
    ours, theirs = _orders(old), _orders(export)
    release, given = Jobs.of(old).release, np.maximum(Jobs.of(export).release, now)
    found, notes = Amended(old, [], []), defaultdict[str, list[str]](list)
    for name, own in ours.items():
        jobs = sorted(job for each in own.values() for job in each)
        if name in going or name not in theirs:
            if name not in going and not started[jobs].all():
                notes[_MISSING].append(name)
            continue
        new, before = theirs[name], (len(found.dropped), len(found.added))
        is_rest = _is_the_rest(own, new, started, finished)
        is_moved = is_late = is_short = False
        for kind in dict.fromkeys([*own, *new]):
            held, wanted = own.get(kind, []), new.get(kind, [])
            pairs = (
                zip(held[::-1], wanted[::-1], strict=False)
                if is_rest
                else zip(held, wanted, strict=False)
            )
            for job, other in pairs if export.release is not None else ():
                if given[other] != max(release[job], now):
                    is_moved, is_late = is_moved or not started[job], is_late or bool(started[job])
                    release[job] = release[job] if started[job] else given[other]
            if not is_rest:
                surplus = held[len(wanted) :]
                is_short |= bool(started[surplus].any())
                found.dropped.extend(job for job in surplus if not started[job])
                # A list without release times says nothing of them, so the order's own holds.
                least = release[jobs[-1]] if export.release is None else 0
                times = np.maximum(given[wanted[len(held) :]], least).tolist()
                found.added.extend(Added(jobs[-1], kind, time) for time in times)
        gone, come = len(found.dropped) - before[0], len(found.added) - before[1]
        if gone or come:
            begun = int(started[jobs].sum())
            notes[_COUNT].append(
                f"{listed([name])} has {counted(len(jobs) - gone + come, 'job')}"
                + (f" in place of {len(jobs):,}" if gone != come else ", with other types")
                + f", counting {begun:,} started" * bool(begun)
            )
        for note, holds in (
            (_RELEASE, is_moved),
            (_LATE, is_late),
            (_SHORT, is_short),
            (_REST, is_rest),
        ):
            notes[note] += [name] * holds
    for note, names in notes.items():
        if names:
            log.warning(note, listed(names, quoted=note != _COUNT))
    return found._replace(problem=old.replace(release=release) if notes[_RELEASE] else old)


_MISSING = (
    "the list no longer has %s, whose waiting jobs stay in the plan; to take an order out, give "
    "--cancel with its name"
)
_COUNT = "the list has new counts, which now hold: %s"
_RELEASE = "the list has a new release time for %s, which now holds"
_LATE = "the list has a new release time for jobs of %s that have started, and so keep their times"
_SHORT = "the list has fewer jobs for %s than have started, and those stay"
_REST = (
    "the list's count for %s is what is left to do, so the plan keeps all jobs; to change them, "
    "give a list of the new ones with --cancel for that order, and without --skip-known"
)


def _orders(problem: Problem) -> dict[str, _ByType]:
    """Return the jobs of each order that has a name."""
    orders = defaultdict[str, _ByType](dict)
    for job, (name, kind) in enumerate(
        zip(problem.names or (), problem.jobs.tolist(), strict=False)
    ):
        if name:
            orders[name].setdefault(kind, []).append(job)
    return dict(orders)


def _is_the_rest(own: _ByType, new: _ByType, started: Flags, finished: Flags) -> bool:
    """Return whether the counts fell by what has been made, as in an export of open quantities."""
    return (
        new.keys() <= own.keys()
        and any(finished[jobs].any() for jobs in own.values())
        and all(
            (~started[jobs]).sum() <= len(new.get(kind, ())) <= (~finished[jobs]).sum()
            for kind, jobs in own.items()
        )
    )
