"""The constraint graph of an order, and its longest paths. Times are microseconds.

A node is the start of an operation. An edge (a, b, length) says that b starts at least `length`
after a, so a due date is a backward edge of negative length.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from ...shop import JobType, Problem


class Node(NamedTuple):
    """One step of one job."""

    job: int
    step: int


GraphEdge = tuple[Node, Node, int]
ORIGIN = Node(-1, 0)
"""Time 0, from which release times count."""


@dataclass(frozen=True)
class Schedule:
    """A partial plan. It is never changed in place, so a failed attempt leaves no trace.

    Attributes:
        order: Both passes of each released job, as the re-entrant machine runs them.
        actions: For each pass that has maintenance before it, the action's index.
        times: The start of each operation of the released jobs.
        frozen: The jobs below this one keep their times.
        repairs: How many repairs led here.
        committed: The first passes that are final, with all that comes before them.
        watched: For each step so far, the type whose state look-ahead watches, or None.
    """

    order: tuple[Node, ...] = ()
    actions: Mapping[Node, int] = field(default_factory=dict)
    times: Mapping[Node, int] = field(default_factory=dict)
    frozen: int = 0
    repairs: int = 0
    committed: int = 0
    watched: tuple[JobType | None, ...] = ()

    @property
    def released(self) -> int:
        """The number of jobs in the order."""
        return len(self.order) // 2


def longest_paths(edges: Sequence[GraphEdge], fixed: Mapping[Node, int]) -> dict[Node, int] | None:
    """Return the earliest times by Bellman-Ford, or None if there are none.

    There are none if a cycle has positive length, or if a `fixed` node would have to move.
    """
    free = {node: 0 for edge in edges for node in edge[:2] if node not in fixed}
    times = {**fixed, **free}
    for _ in range(len(free) + 1):
        settled = True
        for a, b, length in edges:
            if times[a] + length > times[b]:
                if b in fixed:
                    return None
                times[b] = times[a] + length
                settled = False
        if settled:
            return times
    return None


class Graph:
    """Builds and times the constraint graphs of one problem."""

    def __init__(self, problem: Problem, preview: int | None = None) -> None:
        self.problem = problem
        self.shop = problem.shop
        self.preview = len(problem) + 1 if preview is None else preview
        self.jobs: list[int] = problem.jobs.tolist()
        self.types: list[JobType] = [self.shop.types[index] for index in self.jobs]

    def known(self, schedule: Schedule) -> int:
        """Return how many jobs may be looked at."""
        return min(len(self.jobs), schedule.committed + self.preview)

    def sees_end(self, schedule: Schedule) -> bool:
        """Return whether the preview reaches past the last job."""
        return schedule.committed + self.preview > len(self.jobs)

    def commit(self, schedule: Schedule) -> Schedule:
        """Commit all released jobs but half a preview, unless the list's end is in sight."""
        if self.sees_end(schedule):
            return schedule
        least = schedule.released - self.preview // 2
        return replace(schedule, committed=max(schedule.committed, least))

    def first(self, job: int) -> Node:
        """Return a job's first pass."""
        return Node(job, self.shop.reentrant)

    def second(self, job: int) -> Node:
        """Return a job's second pass."""
        return Node(job, self.shop.reentrant + 1)

    def processing(self, node: Node) -> int:
        """Return how long an operation takes."""
        return self.types[node.job].processing[node.step]

    def spacing(self, a: Node, b: Node) -> int:
        """Return the least time from the start of a to the start of b, its machine's next."""
        setup = int(self.shop.setup_table(a.step, b.step)[self.jobs[a.job], self.jobs[b.job]])
        travel = self.types[a.job].travel[a.step] if a.job == b.job else 0
        return self.processing(a) + max(setup, travel)

    def duration(self, action: int | None) -> int:
        """Return how long a maintenance action takes. None is no action."""
        return 0 if action is None else self.shop.maintenance.actions[action].duration

    def route_edges(self, job: int) -> Iterator[GraphEdge]:
        """Yield a job's travel times and due dates."""
        job_type = self.types[job]
        for step, (travel, due) in enumerate(zip(job_type.travel, job_type.due, strict=True)):
            a, b = Node(job, step), Node(job, step + 1)
            yield a, b, self.processing(a) + travel
            if due is not None:
                yield b, a, -due

    def release_edge(self, job: int) -> GraphEdge:
        """Return the edge that holds a job back until its release time."""
        release = self.problem.release
        return ORIGIN, Node(job, 0), 0 if release is None else int(release[job])

    def queue_edges(self, job: int, *, passes: bool = False) -> Iterator[GraphEdge]:
        """Yield the setups after the job before: on the re-entrant machine only with `passes`."""
        for step, machine in enumerate(self.shop.route):
            if job > 0 and (passes or machine != self.shop.reentrant):
                a, b = Node(job - 1, step), Node(job, step)
                yield a, b, self.spacing(a, b)

    def edges(self, schedule: Schedule) -> Iterator[GraphEdge]:
        """Yield the edges that touch an unfrozen job. An action lengthens the edge it lies on."""
        yield ORIGIN, self.first(0), self.duration(schedule.actions.get(self.first(0)))
        for a, b in pairwise(schedule.order):
            if max(a.job, b.job) >= schedule.frozen or b in schedule.actions:
                yield a, b, self.spacing(a, b) + self.duration(schedule.actions.get(b))
        for job in range(schedule.frozen, schedule.released):
            yield self.release_edge(job)
            yield from self.queue_edges(job)
            yield from self.route_edges(job)

    def timed(self, schedule: Schedule) -> Schedule | None:
        """Return the schedule with all that may move timed afresh, or None if it is infeasible."""
        fixed = {ORIGIN: 0} | {
            node: time
            for node, time in schedule.times.items()
            if node.job < schedule.frozen
            or (node.job < schedule.committed and node <= self.first(node.job))
        }
        times = longest_paths(list(self.edges(schedule)), fixed)
        return None if times is None else replace(schedule, times=times)

    def base_start(self, schedule: Schedule, placed: int, node: Node) -> int:
        """Return a node's start in the base schedule, once `placed` second passes are placed.

        The base schedule keeps the times of the released jobs. It starts each of the others as
        early as the one before it allows, without interleaving their passes.
        """
        edges: list[GraphEdge] = []
        for job in range(schedule.released, node.job + 1):
            if job == schedule.released and placed > 0:
                a, b = self.second(placed - 1), self.first(job)
                edges.append((a, b, self.spacing(a, b)))
            edges += [self.release_edge(job), *self.queue_edges(job, passes=True)]
            edges += self.route_edges(job)
        times = longest_paths(edges, {ORIGIN: 0, **schedule.times})
        assert times is not None, "no edge leads from an unreleased job back to an earlier one"
        return times[node]
