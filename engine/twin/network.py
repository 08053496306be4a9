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

OPERATION = -1
ACTION = -2
ActivityKey = tuple[int, int, int]
"""A job, a step, and `OPERATION` or what comes before that: `ACTION`, or a service's index."""
ORIGIN: ActivityKey = (-1, 0, OPERATION)
"""A fixed activity at time 0, from which an edge can hold another back to a given time."""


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


class Activity(NamedTuple):
    """An operation, action or service. One that is fixed starts at `earliest`."""

    node: ActivityKey
    machine: int
    duration: int
    earliest: int
    is_fixed: bool = False

    @property
    def is_operation(self) -> bool:
        """Whether it is an operation. Only that may run on past closing."""
        return self.node[2] == OPERATION


class Edge(NamedTuple):
    """Activity `b` starts at least `length` after `a`, and then `setup` of open time later.

    A negative length bounds the time from `b` to `a` from above. Only such an edge can make a
    sequence impossible, so it names its rule in `blame`.
    """

    a: ActivityKey
    b: ActivityKey
    length: int
    setup: int = 0
    blame: Blame | None = None


class Mark(NamedTuple):
    """A state of a network to come back to: how many activities, edges and rises it had."""

    activities: int
    edges: int
    rises: int


class ActivityNetwork:
    """Activities and edges with their least times. After an `UntimedError`, call `undo`."""

    def __init__(self, hours: Hours) -> None:
        self.hours = hours
        self.activities = {
            ORIGIN: Activity(ORIGIN, machine=0, duration=0, earliest=0, is_fixed=True)
        }
        self.times = {ORIGIN: 0}
        self.edges: list[Edge] = []
        self._leaving: dict[ActivityKey, list[Edge]] = {ORIGIN: []}
        self._rises: list[tuple[ActivityKey, int]] = []  # each with the time before it, for `undo`

    def mark(self) -> Mark:
        """Return what `undo` takes to come back to this state."""
        return Mark(len(self.activities), len(self.edges), len(self._rises))

    def undo(self, mark: Mark) -> None:
        """Take back all that was added since a mark."""
        while len(self._rises) > mark.rises:
            node, time = self._rises.pop()
            self.times[node] = time
        while len(self.edges) > mark.edges:
            edge = self.edges.pop()
            self._leaving[edge.a].pop()
        while len(self.activities) > mark.activities:
            node, _ = self.activities.popitem()
            del self.times[node]
            del self._leaving[node]

    def add_activity(self, activity: Activity) -> None:
        """Add an activity, at the first time at which it fits."""
        time = activity.earliest if activity.is_fixed else self._fit(activity, activity.earliest)
        self.activities[activity.node] = activity
        self.times[activity.node] = time
        self._leaving[activity.node] = []

    def add_edge(self, new: Edge) -> None:
        """Add an edge, and raise the times that it forces up.

        Only the edges that leave a raised activity are looked at again, since rounds over all
        edges would take quadratic time.

        Raises:
            UntimedError: A fixed activity would have to move, or times would rise for ever.
        """
        activities, times = self.activities, self.times
        if activities[new.a].is_fixed and activities[new.b].is_fixed:
            return
        self.edges.append(new)
        self._leaving[new.a].append(new)

        causes: dict[ActivityKey, Edge] = {}  # The edge by which each activity was last raised.
        hopeless_from: dict[ActivityKey, int] = {}  # For those that a closing has pushed on.
        unsettled = deque([new])
        unchecked_rises = 0
        while unsettled:
            edge = unsettled.popleft()
            node = edge.b
            time = self._reached(edge, times[edge.a])
            if time <= times[node]:
                continue
            causes[node] = edge
            if activities[node].is_fixed:
                raise untimed(*_blame(_way_to(node, causes)), Blame("fixed", *node[:2]))

            # More rises than raised activities mean that one rose twice, perhaps in a cycle.
            unchecked_rises += 1
            if unchecked_rises > len(causes):
                unchecked_rises = 0
                time = self._past_cycle(_way_to(node, causes), time)

            time = self._fit(activities[node], time)
            is_pushed_by_closing = time > times[edge.a] + edge.length + edge.setup
            if is_pushed_by_closing:
                if node not in hopeless_from:
                    hopeless_from[node] = self.hours.all_tried(time)
                elif time > hopeless_from[node]:
                    raise untimed(*_blame(_way_to(node, causes)), Blame("closed", *node[:2]))

            self._rises.append((node, times[node]))
            times[node] = time
            unsettled.extend(self._leaving[node])

    def _reached(self, edge: Edge, time: int) -> int:
        """Return the least time that an edge leaves its activity, if the other starts at `time`."""
        if not edge.setup:
            return time + edge.length
        return self.hours.after(self.activities[edge.b].machine, time + edge.length, edge.setup)

    def _past_cycle(self, way: list[Edge], start: int) -> int:
        """Return the time to which the end of a way must rise, which is `start` or later.

        A cycle whose lengths and setups add up to more than 0 gains in every round, so there is
        no timing. Another cycle may gain only because its setups span closings. It then goes on
        gaining, perhaps a microsecond each round, until one of them no longer begins before its
        closing. This skips those rounds.

        Args:
            way: The edges that raised an activity, from the last, as `_way_to` returns them.
        """
        cycle = list(dropwhile(lambda edge: edge.b != way[-1].a, way))
        if sum(edge.length + edge.setup for edge in cycle) > 0:
            raise untimed(*_blame(cycle))
        if len(cycle) < len(way):
            return start

        # Go round once more. Each delay by a closing stays the same for only so much more rise.
        time = start
        room = []
        for edge in reversed(cycle):
            activity = self.activities[edge.b]
            setup_begins = time + edge.length
            reached = self._reached(edge, time)
            if reached > setup_begins + edge.setup:
                stretch = self.hours.stretch(activity.machine, setup_begins)
                room.append(stretch[CLOSE] - setup_begins if setup_begins >= stretch[OPEN] else 0)
            time = self._fit(activity, reached)
            if time > reached:
                room.append(0)
        return start + min(room) if time > start else start

    def latest(self, movable: Collection[ActivityKey]) -> dict[ActivityKey, int]:
        """Return the times with the `movable` activities as late as the others let them be."""
        entering: dict[ActivityKey, list[Edge]] = {node: [] for node in self.activities}
        for edge in self.edges:
            if edge.a in movable:
                entering[edge.b].append(edge)
        # They start out later than everything, and each edge then brings them down.
        times = self.times | dict.fromkeys(movable, max(self.times.values()) + 1)
        for node in reversed(self.activities):
            unsettled = deque(entering[node])
            while unsettled:
                a, b, length, setup, _ = unsettled.popleft()
                time = self.hours.before(self.activities[b].machine, times[b], setup) - length
                if time < times[a]:
                    activity = self.activities[a]
                    times[a] = self.hours.last_fit(
                        activity.machine, time, activity.duration, activity.is_operation
                    )
                    unsettled.extend(entering[a])
        return times

    def _fit(self, activity: Activity, time: int) -> int:
        start = self.hours.fit(activity.machine, time, activity.duration, activity.is_operation)
        if start is None:
            raise untimed(Blame("closed", *activity.node[:2]))
        return start


def _way_to(node: ActivityKey, causes: dict[ActivityKey, Edge]) -> list[Edge]:
    """Return the edges that raised an activity, from the last, until they begin or repeat."""
    way: dict[ActivityKey, Edge] = {}
    while node in causes and node not in way:
        way[node] = causes[node]
        node = way[node].a
    return list(way.values())


def _blame(way: list[Edge]) -> list[Blame]:
    return [edge.blame for edge in way if edge.blame]
