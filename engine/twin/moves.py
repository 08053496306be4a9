"""Dispatching in plain Python: the twin that the tests hold the compiled engine to.

It builds an order's difference constraints as a graph, and times them from scratch after every
pass. It is slow, and meant to be read beside docs/dispatch.md.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ...shop import Problem
from ...shop.modes import Mode
from ..dispatch.state import REACH

Node = tuple[int, int]
"""A job and a step. The action before the pass at step s is step −1 − s."""
Edge = tuple[Node, Node, float]
"""The second node starts at least this long after the first."""


class Pass(NamedTuple):
    """An entry of the re-entrant machine's order, with the action before it or None."""

    job: int
    step: int
    action: int | None

    @property
    def node(self) -> Node:
        """The pass itself."""
        return self.job, self.step

    @property
    def begin(self) -> Node:
        """Its action or, without one, itself."""
        return self.node if self.action is None else (self.job, -1 - self.step)


class Order:
    """A timed order of passes. `moves` gives the orders that one step can make of it.

    Attributes:
        times: The earliest start of each node.
    """

    def __init__(self, problem: Problem, mode: Mode, passes: tuple[Pass, ...] = ()) -> None:
        self.problem, self.mode, self.passes = problem, mode, passes
        self.shop, self.first = problem.shop, problem.shop.reentrant
        self.actions = () if mode == "none" else self.shop.maintenance.actions
        self.released = sum(each.step == self.first for each in passes)
        self.placed = len(passes) - self.released
        self.times: dict[Node, float] = {}

    def moves(self) -> dict[int, "Order"]:
        """Return the order after each feasible move."""
        found = {}
        for second, is_left in enumerate(
            (self.released < len(self.problem), self.placed < self.released)
        ):
            maintained = range(len(self.actions) if self.passes or self.problem.wear else 0)
            for move, actions in ((second, [None]), (second + 2, maintained)):
                orders = (self._append(second, action) for action in actions if is_left)
                if order := next((each for each in orders if each and each._drains()), None):
                    found[move] = order
        return found

    def _drains(self) -> bool:
        order: Order | None = self
        while order and order.placed < order.released:
            tries = [order._append(1, action) for action in (None, *range(len(self.actions)))]
            order = next(filter(None, tries), None)
        return order is not None

    def _append(self, second: int, action: int | None) -> "Order | None":
        """Return the longer order, unless it cannot be timed or pulls too far back."""
        job = self.placed if second else self.released
        order = Order(
            self.problem, self.mode, (*self.passes, Pass(job, self.first + second, action))
        )
        if not order._time():
            return None
        pending = [
            i for i, each in enumerate(self.passes) if each.node == (self.placed, self.first)
        ]
        fixed = self.passes[: max(0, min([len(self.passes) - REACH, *pending]))]
        nodes = (node for each in fixed for node in (each.node, each.begin))
        return order if all(order.times[node] == self.times[node] for node in nodes) else None

    def _time(self) -> bool:
        """Find the least solution by Bellman and Ford's method. Return whether there is one."""
        if self._is_worn_out():
            return False
        edges = [*self._route_edges(), *self._machine_edges(), *self._lane_edges()]
        self.times = {node: 0 for each in self.passes for node in (each.node, each.begin)}
        self.times |= {node: 0 for edge in edges for node in edge[:2]}
        if self.problem.release is not None:
            self.times |= {(job, 0): int(self.problem.release[job]) for job in range(self.released)}
        for _ in range(len(self.times) + 1):
            before = dict(self.times)
            for a, b, length in edges:
                self.times[b] = max(self.times[b], self.times[a] + length)
            if self.times == before:
                return True
        return False

    def _route_edges(self) -> Iterator[Edge]:
        for job in range(self.released):
            kind = self.shop.types[self.problem.jobs[job]]
            for step in range(self.shop.steps if job < self.placed else self.first + 1):
                if step > 0:
                    due = kind.due[step - 1]
                    yield (
                        (job, step - 1),
                        (job, step),
                        kind.processing[step - 1] + kind.travel[step - 1],
                    )
                    yield (job, step), (job, step - 1), -inf if due is None else -due
                if job > 0 and step not in (self.first, self.first + 1):
                    yield (job - 1, step), (job, step), self._lag((job - 1, step), (job, step))

    def _machine_edges(self) -> Iterator[Edge]:
        for a, b in pairwise(self.passes):
            yield a.node, b.begin, self._lag(a.node, b.node)
            if a.job == b.job:
                travel = self.shop.types[self.problem.jobs[a.job]].travel[self.first]
                yield a.node, b.begin, self._processing(a.node) + travel
        for each in self.passes:
            if each.action is not None:
                policy, duration = self.shop.maintenance, self.actions[each.action].duration
                gap = min(policy.max_gap, inf if policy.wears else self.actions[0].threshold)
                yield each.begin, each.node, duration
                yield each.node, each.begin, -(duration + gap - 1)

    def _lane_edges(self) -> Iterator[Edge]:
        if not self.actions or self.shop.maintenance.wears:
            return
        sizes = [self.shop.types[self.problem.jobs[each.job]].size for each in self.passes]
        for place, each in enumerate(self.passes[1:], 1):
            refresher, length = self.passes[0].node, 0
            for earlier, size in zip(self.passes[:place], sizes, strict=False):
                if size >= sizes[place]:
                    refresher, length = earlier.node, self._processing(earlier.node)
                elif earlier.action is not None:
                    refresher, length = earlier.begin, self.actions[earlier.action].duration
            yield each.begin, refresher, -(length + self._top(each.action) - 1)

    def _is_worn_out(self) -> bool:
        wear = self.problem.wear
        for each in self.passes if self.shop.maintenance.wears else ():
            if wear >= self._top(each.action):
                return True
            wear = wear * (each.action is None) + self.shop.types[self.problem.jobs[each.job]].wear
        return False

    def _top(self, action: int | None) -> float:
        above = self.actions[0 if action is None else action + 1 :]
        return above[0].threshold if above else inf

    def _processing(self, node: Node) -> int:
        return int(self.shop.processing[self.problem.jobs[node[0]], node[1]])

    def _lag(self, a: Node, b: Node) -> int:
        types = self.problem.jobs[a[0]], self.problem.jobs[b[0]]
        return self._processing(a) + int(self.shop.setup_table(a[1], b[1])[types])
