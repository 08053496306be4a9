"""The routes of an instance in the authors' XML: which step each operation of each job is."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ...basics.arrays import Flags, Ints
from ...basics.errors import InputError
from ...basics.limits import MAX_CELLS, MAX_MACHINES
from . import xml_file as xml

_ABSENT = -1


@dataclass
class Flow:
    """The line, and the way of each job through it.

    Attributes:
        machines: The file's numbers for them, in route order.
        first: The step of the first pass. On a line with no loop it is the last machine's index.
        steps: [job, the file's number for an operation]: its step, or -1 if the job has none such.
        returns: [job]: whether it passes twice.
    """

    machines: list[int]
    first: int
    steps: NDArray[np.int16]
    returns: Flags
    _absent: list[tuple[int, int]] = field(default_factory=list)

    def operation(self, entry: Element, job_key: str, op_key: str) -> tuple[int, int] | None:
        """Return the job and step that an entry names, or None if that job has no such step."""
        job, op = self._numbers(entry, job_key, op_key)
        if self.steps[job, op] == _ABSENT:
            self._absent.append((job, op))
            return None
        return job, int(self.steps[job, op])

    def pair(
        self, entry: Element, earlier: tuple[str, str], later: tuple[str, str]
    ) -> tuple[int, int, int, int] | None:
        """Return the job and step of each of an entry's two operations, or None if one is absent.

        The way to a first pass that a job lacks leads to its only pass.

        Args:
            earlier, later: The attributes that hold each one's job and operation.
        """
        one = self.operation(entry, *earlier)
        if one is None:
            return None
        job, step = one
        if step + 1 == self.first and self._numbers(entry, *later) == (job, self.first):
            return job, step, job, self.step_after(job, step)
        other = self.operation(entry, *later)
        return None if other is None else one + other

    def step_after(self, job: int, step: int) -> int:
        """Return the next step that a job takes."""
        skips_first_pass = step + 1 == self.first and not self.returns[job]
        return step + 2 if skips_first_pass else step + 1

    def notes(self) -> list[str]:
        """Return a sentence on the entries that were passed over, if any were."""
        if not self._absent:
            return []
        job, op = self._absent[0]
        return [
            f"job {job} has no operation {op}, since it passes once; entries for such are not used"
        ]

    def _numbers(self, entry: Element, job_key: str, op_key: str) -> tuple[int, int]:
        jobs, operations = self.steps.shape
        return xml.number(entry, job_key, jobs), xml.number(entry, op_key, operations)


def read_flow(flow: Element, plexity: Element, jobs: int) -> Flow:
    """Return the routes, once all jobs are known to visit the same machines in the same order.

    Args:
        flow: The element <flowVector>, which gives each operation's machine.
        plexity: The element <jobPlexity>, which says of jobs whether they pass once or twice.
        jobs: How many there are.
    """
    routes, plain = _routes(flow, jobs)
    longest = max(routes, key=lambda job: len(routes[job]))
    if sorted(routes[longest]) != list(range(len(routes[longest]))) and _recurs(routes[longest]):
        raise InputError("<flowVector>: operations must count from 0, without a gap")
    route = list(routes[longest].values())
    machines = list(dict.fromkeys(route))
    twice, _ = Counter(route).most_common(1)[0]
    has_one_loop = len(route) == len(machines) + 1 and (twice, twice) in pairwise(route)
    if route != machines and not has_one_loop:
        raise InputError(f"the route is {route}, but just one machine may recur, twice in a row")
    first = len(machines) - 1 if route == machines else route.index(twice)
    width = 1 + max(max(own) for own in routes.values())
    if jobs * width > MAX_CELLS // 16:
        raise InputError(f"<jobs>: it has over {MAX_CELLS // 16:,} operations")
    steps = np.full((jobs, width), _ABSENT, np.int16)
    for job, own in routes.items():
        if list(own.values()) not in (route, machines) or (_recurs(own) and own != routes[longest]):
            raise InputError(f"<flowVector>: job {job} takes another route than job {longest}")
        taken = [step for step in range(len(machines) + 1) if step != first or _recurs(own)]
        alike = plain if job == plain[0] else np.array([job])
        steps[alike[:, None], list(own)] = taken
    returns = (steps == first).any(axis=1)
    for entry in xml.entries(plexity, "t", ("j", "Type"), ()):
        job = xml.number(entry, "j", jobs)
        kind = entry.get("Type", "").strip().upper()
        if kind not in ("D", "S"):
            raise xml.fault(entry, "Type must be D, for two passes, or S, for one")
        if kind == "D" and not returns[job]:
            raise xml.fault(entry, "in <flowVector> this job visits no machine twice")
        returns[job] = kind == "D"
    steps[(steps == first) & ~returns[:, None]] = _ABSENT
    if not returns.any():  # Then there is no loop, and the unused step lies before the last.
        steps[(first < steps) & (steps < len(machines))] -= 1
        first = len(machines) - 1
    return Flow(machines, first, steps, returns)


def _routes(flow: Element, jobs: int) -> tuple[dict[int, dict[int, int]], Ints]:
    """Return the machine of each operation by job, and the jobs that have only the common ones.

    The first of those stands for them all. If there is none, they are [-1].
    """
    common: dict[int, int] = {}
    own: dict[int, dict[int, int]] = {}
    for entry in xml.entries(flow, "component", ("job", "index", "value"), ()):
        steps = common
        if "job" in entry.attrib:
            steps = own.setdefault(xml.number(entry, "job", jobs), {})
        machine = xml.number(entry, "value")
        if steps.setdefault(xml.number(entry, "index", MAX_MACHINES + 1), machine) != machine:
            raise xml.fault(entry, "this operation has another machine already")
    plain = np.delete(np.arange(jobs), list(own))
    own |= {int(job): {} for job in plain[:1]}
    routes = {job: dict(sorted((common | steps).items())) for job, steps in sorted(own.items())}
    for job, steps in routes.items():
        if not steps:
            raise InputError(f"<flowVector> has no operation for job {job}")
    return routes, plain if len(plain) else np.array([_ABSENT])


def _recurs(steps: dict[int, int]) -> bool:
    """Return whether a route visits some machine twice."""
    return len(set(steps.values())) < len(steps)
