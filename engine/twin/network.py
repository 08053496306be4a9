"""The least times that keep a set of constraints, kept up to date as constraints are added.

Each constraint is a lower bound on one time that rises with another, and so is "the next start at
which it fits". So if there is any solution there is a least one, and times only ever rise.
"""

from collections import deque
from collections.abc import Collection
from itertools import dropwhile
from typing import NamedTuple

from ...shop import InfeasibleError
from ...shop.hours.lookup import Hours
from ...shop.hours.open_time import CLOSE, OPEN

OPERATION, ACTION = -1, -2
Node = tuple[int, int, int]
"""A job, a step, and `OPERATION` or what comes before that: `ACTION`, or a service's index."""
ORIGIN: Node = (-1, 0, OPERATION)
"""Time 0."""


class Blame(NamedTuple):
    """A rule that has a part in why a sequence cannot be timed, and the operation that it is about.

    Attributes:
        rule: "slack" (from this step to the next), "lane", "gap" (after the action), "wear",
            "service" (its count), "fixed" (it would have to move) or "closed" (it fits no shift).
    """

    rule: str
    job: int
    step: int
    service: int | None = None


class UntimedError(InfeasibleError):
    """A sequence has no timing. `blame` says why, from the nearest cause on."""

    blame: tuple[Blame, ...] = ()


def untimed(*blame: Blame) -> UntimedError:
    """Return the error for these causes."""
    causes = ", ".join(f"{each.rule} of job {each.job}, step {each.step}" for each in blame[:3])
    error = UntimedError(f"the sequence cannot be timed: {causes}")
    error.blame = blame
    return error


class Task(NamedTuple):
    """An operation, action or service. One that is fixed starts at `earliest`."""

    node: Node
    machine: int
    duration: int
    earliest: int
    is_fixed: bool = False


class Edge(NamedTuple):
    """Task b starts at least `length` after a, and then `setup` of its machine's open time."""

    a: Node
    b: Node
    length: int
    setup: int = 0
    blame: Blame | None = None


class Network:
    """Tasks and edges with their least times. After an `UntimedError`, call `undo`."""

    def __init__(self, hours: Hours) -> None:
        self.hours = hours
        self.tasks = {ORIGIN: Task(ORIGIN, 0, 0, 0, True)}
        self.times = {ORIGIN: 0}
        self.edges: list[Edge] = []
        self._leaving: dict[Node, list[Edge]] = {ORIGIN: []}
        self._raised: list[tuple[Node, int]] = []

    def mark(self) -> tuple[int, int, int]:
        """Return what `undo` takes to come back to this state."""
        return len(self.tasks), len(self.edges), len(self._raised)

    def undo(self, mark: tuple[int, int, int]) -> None:
        """Take back all that was added since a mark."""
        while len(self._raised) > mark[2]:
            node, time = self._raised.pop()
            self.times[node] = time
        while len(self.edges) > mark[1]:
            self._leaving[self.edges.pop().a].pop()
        while len(self.tasks) > mark[0]:
            node = self.tasks.popitem()[0]
            del self.times[node], self._leaving[node]

    def add_task(self, task: Task) -> None:
        """Add a task, at the first time at which it fits."""
        time = task.earliest if task.is_fixed else self._fit(task, task.earliest)
        self.tasks[task.node], self.times[task.node], self._leaving[task.node] = task, time, []

    def add_edge(self, new: Edge) -> None:
        """Add an edge and raise what it must. Rounds over all edges would take quadratic time."""
        tasks, times = self.tasks, self.times
        if tasks[new.a].is_fixed and tasks[new.b].is_fixed:
            return
        self.edges.append(new)
        self._leaving[new.a].append(new)
        causes: dict[Node, Edge] = {}  # The edge by which each task was last raised.
        limits: dict[Node, int] = {}
        unsettled, unchecked = deque([new]), 0
        while unsettled:
            edge = unsettled.popleft()
            b, plain = edge.b, times[edge.a] + edge.length + edge.setup
            if (time := self._reached(edge, times[edge.a])) <= times[b]:
                continue
            causes[b] = edge
            if tasks[b].is_fixed:
                raise untimed(*_blame(_way_to(b, causes)), Blame("fixed", *b[:2]))
            if (unchecked := unchecked + 1) > len(causes):
                unchecked, time = 0, self._past_cycle(_way_to(b, causes), time)
            if (time := self._fit(tasks[b], time)) > plain:
                if b not in limits:
                    limits[b] = self.hours.all_tried(time)
                elif time > limits[b]:
                    raise untimed(*_blame(_way_to(b, causes)), Blame("closed", *b[:2]))
            self._raised.append((b, times[b]))
            times[b] = time
            unsettled.extend(self._leaving[b])

    def _reached(self, edge: Edge, time: int) -> int:
        """Return the least time that an edge leaves its task, if the other starts at `time`."""
        if not edge.setup:
            return time + edge.length
        return self.hours.after(self.tasks[edge.b].machine, time + edge.length, edge.setup)

    def _past_cycle(self, way: list[Edge], start: int) -> int:
        """Return how far the end of a way must rise from `start`, if the way is a cycle.

        A cycle may gain only because its setups span closings. It then goes on gaining, perhaps a
        microsecond each round, until one of them no longer begins before its closing.
        """
        cycle = list(dropwhile(lambda edge: edge.b != way[-1].a, way))
        if sum(edge.length + edge.setup for edge in cycle) > 0:
            raise untimed(*_blame(cycle))
        if len(cycle) < len(way):
            return start
        time, rises = start, []
        for edge in reversed(cycle):
            begin, task = time + edge.length, self.tasks[edge.b]
            if (reached := self._reached(edge, time)) > begin + edge.setup:
                stretch = self.hours.stretch(task.machine, begin)
                rises.append(stretch[CLOSE] - begin if begin >= stretch[OPEN] else 0)
            if (time := self._fit(task, reached)) > reached:
                rises.append(0)
        return start + min(rises) if time > start else start

    def latest(self, movable: Collection[Node]) -> dict[Node, int]:
        """Return the times with some tasks as late as they can be, and the rest where they are."""
        entering: dict[Node, list[Edge]] = {node: [] for node in self.tasks}
        for edge in self.edges:
            if edge.a in movable:
                entering[edge.b].append(edge)
        times = self.times | dict.fromkeys(movable, max(self.times.values()) + 1)
        for node in reversed(self.tasks):
            unsettled = deque(entering[node])
            while unsettled:
                a, b, length, setup, _ = unsettled.popleft()
                time = self.hours.before(self.tasks[b].machine, times[b], setup) - length
                if time < times[a]:
                    task = self.tasks[a]
                    times[a] = self.hours.last_fit(
                        task.machine, time, task.duration, a[2] == OPERATION
                    )
                    unsettled.extend(entering[a])
        return times

    def _fit(self, task: Task, time: int) -> int:
        start = self.hours.fit(task.machine, time, task.duration, task.node[2] == OPERATION)
        if start is None:
            raise untimed(Blame("closed", *task.node[:2]))
        return start


def _way_to(node: Node, causes: dict[Node, Edge]) -> list[Edge]:
    """Return the edges by which a task was raised, from the last, until they begin or repeat."""
    way: dict[Node, Edge] = {}
    while node in causes and node not in way:
        way[node] = causes[node]
        node = way[node].a
    return list(way.values())


def _blame(way: list[Edge]) -> list[Blame]:
    return [edge.blame for edge in way if edge.blame]
