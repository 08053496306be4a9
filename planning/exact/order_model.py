"""CP-SAT's model of a problem without maintenance: start times, and the order of the passes."""

from functools import cached_property
from time import monotonic
from typing import Any

import numpy as np

from ...baselines.mals.graph import Graph, Node
from ...shop import Problem
from ...shop.capacity import keeps_triangle, loop_capacity, pass_setups

Literal = Any
"""A Boolean of the model, its negation, or a constant."""


def window(problem: Problem) -> int:
    """Return the most jobs that can be in the loop at once."""
    return min(loop_capacity(problem.shop) or len(problem), len(problem))


def negated(literal: Literal) -> Literal:
    """Return the opposite literal."""
    return not literal if isinstance(literal, bool) else ~literal


class OrderModel:
    """Start times, and a Boolean for each "first pass i comes before second pass j".

    Args:
        model: An empty ``CpModel``.
        problem: The shop and jobs.
        span: The least and the most that the makespan can be.
        has_stops: Whether maintenance will be added, so that a pass's slot may start before it.
        deadline: Past this time of the `monotonic` clock, adding to it raises a TimeoutError.

    Attributes:
        start: Each operation's start.
        slot: For each pass, the start of its action if it has one, and else its own.
        end: The makespan.
    """

    def __init__(
        self, model: Any, problem: Problem, span: tuple[int, int], has_stops: bool, deadline: float
    ) -> None:
        self.model, self.graph = model, Graph(problem)
        self._most, self._deadline = span[1], deadline
        self.jobs, self.window = len(problem), window(problem)
        graph, jobs = self.graph, range(self.jobs)
        nodes = [Node(job, step) for job in jobs for step in range(problem.shop.steps)]
        self.passes = [node for job in jobs for node in (graph.first(job), graph.second(job))]
        self.start = {node: self.new_time() for node in nodes}
        self.slot = {p: self.new_time() if has_stops else self.start[p] for p in self.passes}
        self.pairs = [(i, j) for j in jobs for i in jobs[j + 1 : j + self.window + 1]]
        self.choices = {
            (i, j): model.new_bool_var("") for i, j in self.pairs if i < j + self.window
        }
        self._setups = _least_setups(problem)
        self._add_jobs(problem)
        self._add_order()
        if has_stops or not keeps_triangle(problem.shop):
            for (a, b), meet in self.neighbours.items():
                if graph.spacing(a, b) > self._least_spacing(a, b):
                    self.add(self.slot[b] >= self.start[a] + graph.spacing(a, b), meet)
        self.end = model.new_int_var(*span, "")
        model.add(self.end == self.start[nodes[-1]] + graph.processing(nodes[-1]))
        model.minimize(self.end)

    def new_time(self) -> Any:
        """Return a new variable for a time in the plan."""
        return self.model.new_int_var(0, self._most, "")

    def add(self, constraint: Any, when: Literal = True) -> None:
        """Add a linear constraint that holds only if a literal does."""
        if monotonic() > self._deadline:
            raise TimeoutError
        if when is True:
            self.model.add(constraint)
        elif when is not False:
            self.model.add(constraint).only_enforce_if(when)

    def before(self, i: int, j: int) -> Literal:
        """Return whether first pass i comes before second pass j."""
        return j >= 0 and (i <= j or self.choices.get((i, j), False))

    def after(self, i: int, j: int) -> Literal:
        """Return whether first pass i comes after second pass j."""
        return negated(self.before(i, j))

    @cached_property
    def neighbours(self) -> dict[tuple[Node, Node], Literal]:
        """For each two passes that can follow each other directly, whether they do."""
        first, second, jobs = self.graph.first, self.graph.second, range(self.jobs)
        arcs = {}
        for i, j in [*zip(jobs, jobs, strict=True), *self.pairs]:
            leads = self.before(i, j), self.after(i + 1, j), self.after(i, j - 1)
            arcs[first(i), second(j)] = self._all(leads)
            follows = self.after(i, j), self.before(i - 1, j), self.before(i, j + 1)
            arcs[second(j), first(i)] = self._all(follows)
        for job in jobs[1:]:
            arcs[first(job - 1), first(job)] = self.model.new_bool_var("")
            arcs[second(job - 1), second(job)] = self.model.new_bool_var("")
        arcs = {arc: meet for arc, meet in arcs.items() if meet is not False}
        # One arc leads to each pass and one from it. That settles those between like passes.
        for side, outermost in ((0, self.passes[-1]), (1, self.passes[0])):
            touching: dict[Node, list[Literal]] = {node: [] for node in self.passes}
            for arc, meet in arcs.items():
                touching[arc[side]].append(meet)
            del touching[outermost]
            for literals in touching.values():
                self.model.add_exactly_one(literals)
        return arcs

    def _all(self, literals: tuple[Literal, ...]) -> Literal:
        if any(literal is False for literal in literals):
            return False
        unknown = [literal for literal in literals if literal is not True]
        if len(unknown) <= 1:
            return unknown[0] if unknown else True
        every = self.model.new_bool_var("")
        self.model.add_bool_and(unknown).only_enforce_if(every)
        self.model.add_bool_or(every, *map(negated, unknown))
        return every

    def _add_jobs(self, problem: Problem) -> None:
        for job in range(self.jobs):
            for a, b, length in (*self.graph.route_edges(job), *self.graph.queue_edges(job)):
                self.add(self.start[b] >= self.start[a] + length)
            if problem.release is not None:
                self.add(self.start[Node(job, 0)] >= int(problem.release[job]))

    def _add_order(self) -> None:
        first, second = self.graph.first, self.graph.second
        for job in range(self.jobs):
            self._follow(first(job), second(job), True)
            if job > 0:
                self._follow(first(job - 1), first(job), True)
                self._follow(second(job - 1), second(job), True)
        for i, j in self.pairs:
            if (i, j) in self.choices:
                self.model.add_bool_or(self.after(i, j), self.before(i - 1, j))
                self.model.add_bool_or(self.after(i, j), self.before(i, j + 1))
            self._follow(first(i), second(j), self.before(i, j))
            self._follow(second(j), first(i), self.after(i, j))

    def _follow(self, a: Node, b: Node, when: Literal) -> None:
        self.add(self.slot[b] >= self.start[a] + self._least_spacing(a, b), when)

    def _least_spacing(self, a: Node, b: Node) -> int:
        """Return the least time from the start of pass a to a later one, whatever lies between."""
        graph, shop = self.graph, self.graph.shop
        kinds = [(p.step - shop.reentrant) * len(shop.types) + graph.jobs[p.job] for p in (a, b)]
        return graph.processing(a) + int(self._setups[kinds[0], kinds[1]])


def _least_setups(problem: Problem) -> Any:
    """Return `pass_setups`, lowered where a way round by other passes may be shorter."""
    shop = problem.shop
    setups = pass_setups(shop)
    if keeps_triangle(shop):
        return setups
    processing = shop.processing[:, shop.reentrant : shop.reentrant + 2].T.ravel()
    way_round = (setups + processing).min(axis=1)[:, None] + setups.min(axis=0)
    return np.minimum(setups, way_round)
