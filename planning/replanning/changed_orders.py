"""What a new export says of the orders that an old plan holds: their counts and release times."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...engine.passes import JobRange
from ...shop import Problem
from ...shop.basics.arrays import Flags
from ...shop.basics.errors import log
from ...shop.basics.labels import counted
from .changed_list import first_few, listed

_ByType = dict[int, list[int]]
"""The jobs of one order, by their type."""

# The warnings. Each names all the orders that it is about.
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
    changes = _ExportChanges(old, export, now, started, finished)
    exported = _orders(export)
    for name, own in _orders(old).items():
        if name in going:
            continue
        if name in exported:
            changes.compare(name, own, exported[name])
        elif not started[_all_jobs(own)].all():
            changes.notes[_MISSING].append(name)

    for warning, notes in changes.notes.items():
        if notes:
            log.warning(warning, first_few(notes, "; ") if warning == _COUNT else listed(notes))
    problem = old.replace(release=changes.release) if changes.notes[_RELEASE] else old
    return Amended(problem, changes.dropped, changes.added)


class _ExportChanges:
    """Collects what an export changes, order by order.

    Attributes:
        release: The old plan's release times, with the changes so far.
        exported_release: The export's, in which a time that has passed is now.
        notes: For each warning, the orders that it names.
    """

    def __init__(
        self, old: Problem, export: Problem, now: int, started: Flags, finished: Flags
    ) -> None:
        self.now, self.started, self.finished = now, started, finished
        self.release = JobRange.of(old).release
        self.has_release_times = export.release is not None
        self.exported_release = np.maximum(JobRange.of(export).release, now)
        self.dropped: list[int] = []
        self.added: list[Added] = []
        self.notes: dict[str, list[str]] = defaultdict(list)

    def compare(self, name: str, own: _ByType, new: _ByType) -> None:
        """Take over what the export says of one order. `new` holds its jobs in the export."""
        jobs = _all_jobs(own)
        is_rest = _is_the_rest(own, new, self.started, self.finished)
        rereleased: list[int] = []
        surplus: list[int] = []
        added: list[Added] = []
        for kind in dict.fromkeys([*own, *new]):
            held, wanted = own.get(kind, []), new.get(kind, [])
            if is_rest:  # The export's jobs are then the order's last ones.
                rereleased += self._take_release_times(held[::-1], wanted[::-1])
            else:
                rereleased += self._take_release_times(held, wanted)
                surplus += held[len(wanted) :]
                added += self._further_jobs(jobs[-1], kind, wanted[len(held) :])
        dropped = [job for job in surplus if not self.started[job]]
        self.dropped += dropped
        self.added += added

        if dropped or added:
            self.notes[_COUNT].append(self._new_count(name, jobs, len(added) - len(dropped)))
        applies = {
            _RELEASE: not self.started[rereleased].all(),
            _LATE: self.started[rereleased].any(),
            _SHORT: self.started[surplus].any(),
            _REST: is_rest,
        }
        for warning, does_apply in applies.items():
            names = self.notes[warning]  # This also fixes the order in which they are given.
            if does_apply:
                names.append(name)

    def _take_release_times(self, held: list[int], wanted: list[int]) -> list[int]:
        """Give waiting jobs their counterparts' times, and return all jobs whose times differed."""
        if not self.has_release_times:
            return []
        differing = []
        for job, counterpart in zip(held, wanted, strict=False):
            time = self.exported_release[counterpart]
            if time != max(self.release[job], self.now):
                differing.append(job)
                if not self.started[job]:
                    self.release[job] = time
        return differing

    def _further_jobs(self, last_job: int, kind: int, wanted: list[int]) -> list[Added]:
        """Return some of the export's jobs as additions to the order that ends with `last_job`."""
        times = self.exported_release[wanted]
        if not self.has_release_times:
            # A list without release times says nothing of them, so the order's own holds.
            times = np.maximum(times, self.release[last_job])
        return [Added(last_job, kind, time) for time in times.tolist()]

    def _new_count(self, name: str, jobs: list[int], growth: int) -> str:
        """Return the phrase for an order whose `jobs` have changed."""
        phrase = f"{listed([name])} has {counted(len(jobs) + growth, 'job')}"
        phrase += f" in place of {len(jobs):,}" if growth else ", with other types"
        started = int(self.started[jobs].sum())
        if started:
            phrase += f", counting {started:,} started"
        return phrase


def _all_jobs(order: _ByType) -> list[int]:
    return sorted(job for jobs in order.values() for job in jobs)


def _orders(problem: Problem) -> dict[str, _ByType]:
    """Return the jobs of each order that has a name."""
    orders = defaultdict[str, _ByType](dict)
    types = problem.jobs.tolist()
    for job, name in enumerate(problem.names or ()):
        if name:
            orders[name].setdefault(types[job], []).append(job)
    return dict(orders)


def _is_the_rest(own: _ByType, new: _ByType, started: Flags, finished: Flags) -> bool:
    """Return whether the counts fell by what has been made, as in an export of open quantities.

    They did if some job is finished, and each type's new count lies between that of its waiting
    jobs and that of its unfinished ones.
    """
    return (
        new.keys() <= own.keys()
        and any(finished[jobs].any() for jobs in own.values())
        and all(
            (~started[jobs]).sum() <= len(new.get(kind, ())) <= (~finished[jobs]).sum()
            for kind, jobs in own.items()
        )
    )
