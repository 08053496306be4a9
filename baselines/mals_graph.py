"""What a running plant adds to the graph of plain MALS: release times, wear and a preview."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ..shop import JobType, Problem
from .graph import Edge, Graph, Node, Schedule, longest_paths

ORIGIN = Node(-1, 0)
"""Time 0."""


@dataclass(frozen=True)
class Progress(Schedule):
    """A schedule, with what its steps could see.

    Attributes:
        committed: The first passes that are final, with all that comes before them.
        watched: For each step so far, the type whose state look-ahead watches, or None.
    """

    times: Mapping[Node, int] = field(default_factory=lambda: {ORIGIN: 0})
    committed: int = 0
    watched: tuple[JobType | None, ...] = ()


class RunningGraph(Graph):
    """A graph whose edges from ORIGIN hold the release times, and an action before all passes."""

    def __init__(self, problem: Problem, preview: int | None = None) -> None:
        super().__init__(problem)
        self.problem, self.preview = problem, len(problem) + 1 if preview is None else preview

    def known(self, schedule: Progress) -> int:
        """Return how many jobs may be looked at."""
        return min(len(self.jobs), schedule.committed + self.preview)

    def commit(self, schedule: Progress) -> Progress:
        """Commit all released jobs but half a preview, unless the list's end is in sight."""
        if schedule.committed + self.preview > len(self.jobs):
            return schedule
        least = schedule.released - self.preview // 2
        return replace(schedule, committed=max(schedule.committed, least))

    def route_edges(self, job: int) -> Iterator[Edge]:
        """Yield a job's release time, travel times and due dates."""
        release = self.problem.release
        yield ORIGIN, Node(job, 0), 0 if release is None else int(release[job])
        yield from super().route_edges(job)

    def retimed(self, schedule: Progress) -> Progress | None:
        """Return the schedule with all that may move timed afresh, or None if it is infeasible."""
        fixed = {
            node: time
            for node, time in schedule.times.items()
            if node.job < schedule.frozen
            or (node.job < schedule.committed and node <= self.first(node.job))
        }
        start = ORIGIN, self.first(0), self.duration(schedule.actions.get(self.first(0)))
        times = longest_paths([start, *self.edges(schedule)], fixed)
        return None if times is None else replace(schedule, times=times)
