"""CP-SAT's model of a problem without maintenance: start times, and each machine's sequence."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ...engine.twin.passes import Pass
from ...shop import Problem
from ...shop.analysis.capacity import loop_capacity
from ...shop.basics.limits import NEVER
from .queues import Node, Queue
from .variables import Literal, Moment, Variables, negated

_EXACT_TRIANGLE_KINDS = 256


def window(problem: Problem) -> int:
    """Return the most jobs that can be in the loop at once."""
    return min(loop_capacity(problem.shop) or len(problem), len(problem))


class OrderModel:
    """Start times, and a Boolean for each "first pass i comes before last pass j".

    Attributes:
        start: Each operation's start.
        ready: The open time by which its setup is done. Maintenance lies between the two.
        queues: Each machine's sequence. `loop` is the re-entrant machine's.
    """

    def __init__(self, variables: Variables, problem: Problem, maintained: set[int]) -> None:
        self.variables, self.problem, self.shop = variables, problem, problem.shop
        self.types: list[int] = problem.jobs.tolist()
        self.start: dict[Node, Moment] = {}
        self.ready: dict[Node, Any] = {}
        self.choices: dict[tuple[int, int], Literal] = {}
        self.queues = list(self._queues())
        self.loop = self.queues[self.shop.reentrant]
        for queue in self.queues:
            self._add_machine(queue, queue.machine in maintained)
        for job, kind in enumerate(self.types):
            self._add_route(job, np.flatnonzero(self.shop.takes[kind]).tolist())

    def processing(self, node: Node) -> int:
        """Return how long an operation takes."""
        return self.variables.scaled(self.shop.processing[self.types[node[0]], node[1]])

    def setup(self, a: Node, b: Node) -> int:
        """Return the setup between neighbours."""
        table = self.shop.setup_table(a[1], b[1])
        return self.variables.scaled(table[self.types[a[0]], self.types[b[0]]])

    def way(self, node: Node) -> int:
        """Return the least time from an operation's start to that of its job's next."""
        travel = self.shop.travel[self.types[node[0]], node[1]]
        return self.processing(node) + self.variables.scaled(travel)

    def finish(self, job: int) -> Any:
        """Return when a job ends."""
        node = job, self.shop.steps - 1
        return self.start[node].clock + self.processing(node)

    def runs_on(self, machine: int) -> bool:
        """Return whether a machine's operations may take time in which it is closed."""
        is_unattended = self.shop.machines[machine] in self.shop.unattended
        return is_unattended and bool(self.variables.stretches[machine])

    def read(self, solver: Any) -> Iterator[Pass]:
        """Yield the passes of the solver's best solution, without maintenance."""
        loop, i = self.loop, 0
        for j, last in enumerate(loop.lasts):
            while solver.boolean_value(loop.before(i, j)):
                yield Pass(*loop.firsts[i])
                i += 1
            yield Pass(*last)

    def _queues(self) -> Iterator[Queue]:
        variables, first, jobs = self.variables, self.shop.reentrant, range(len(self.types))
        returns = (self.shop.passes[self.types] == 2).tolist()
        twice, once = ([job for job in jobs if returns[job] == kind] for kind in (True, False))
        returned, room = [0, *accumulate(returns)], window(self.problem)
        ahead = [range(returned[j + 1], min(returned[j] + room, len(twice)) + 1) for j in jobs]
        self.choices = {(i, j): variables.new_bool() for j in jobs for i in ahead[j][:-1]}
        for step in range(first):
            chains = [(job, step) for job in twice], [(job, step) for job in once]
            counts = [ahead[job] for job in once]
            yield Queue(variables, step, chains, counts, lambda i, j: self.choices[i, once[j]])
        chains = [(job, first) for job in twice], [(job, first + 1) for job in jobs]
        loop = Queue(variables, first, chains, ahead, lambda i, j: self.choices[i, j])
        for (i, j), chosen in self.choices.items():
            variables.model.add_bool_or(negated(chosen), loop.before(i - 1, j))
            variables.model.add_bool_or(negated(chosen), loop.before(i, j + 1))
        yield loop
        for step in range(first + 2, self.shop.steps):
            yield Queue(
                variables, step - 1, ([(job, step) for job in jobs], []), [], lambda *_: True
            )

    def _add_route(self, job: int, steps: list[int]) -> None:
        add, scaled, release = self.variables.add, self.variables.scaled, self.problem.release
        if release is not None:
            add(self.start[job, steps[0]].clock >= scaled(release[job]))
        for a, b in pairwise(steps):
            passed = self.start[job, b].clock - self.start[job, a].clock
            add(passed >= self.way((job, a)))
            if (due := int(self.shop.due[self.types[job], a])) != NEVER:
                add(passed <= scaled(due))

    def _add_machine(self, queue: Queue, is_maintained: bool) -> None:
        """Keep its operations apart. That counts in open time, so a setup may span a closing."""
        variables, machine, free = self.variables, queue.machine, {}
        for node in queue.nodes:
            start = self.start[node] = variables.new_moment(machine)
            variables.fit(machine, start, length := self.processing(node), True)
            self.ready[node] = variables.new_number() if is_maintained else start.open
            free[node] = start.open + length
            if self.runs_on(machine):
                end = variables.new_moment(machine)
                variables.add(end.clock >= start.clock + length)
                free[node] = end.open
        least = self._least_setups(queue)
        for a, b, is_sooner in queue.precedences():
            variables.add(self.ready[b] >= free[a] + least[self._kind(a), self._kind(b)], is_sooner)
            if variables.stretches[machine]:  # It follows, but the solver would find out late.
                gap = self.start[b].clock - self.start[a].clock
                variables.add(gap >= self.processing(a), is_sooner)

        def is_longer(a: Node, b: Node) -> bool:
            return self.setup(a, b) > least[self._kind(a), self._kind(b)]

        if any(is_longer(a, b) for a, b, _ in queue.precedences()):
            for (a, b), meet in queue.neighbours.items():
                if is_longer(a, b):
                    variables.add(self.ready[b] >= free[a] + self.setup(a, b), meet)

    def _kind(self, node: Node) -> Node:
        return self.types[node[0]], node[1]

    def _least_setups(self, queue: Queue) -> dict[tuple[Node, Node], int]:
        """Return by kind the least open time between two operations, whatever lies between."""
        pairs = {(self._kind(a), self._kind(b)): (a, b) for a, b, _ in queue.precedences()}
        examples = {self._kind(node): node for node in queue.nodes}
        if not queue.is_merged:
            return {kinds: self.setup(*pair) for kinds, pair in pairs.items()}
        if len(examples) > _EXACT_TRIANGLE_KINDS:
            return dict.fromkeys(pairs, 0)
        nodes, place = examples.values(), {kind: index for index, kind in enumerate(examples)}
        least = np.array([[self.setup(a, b) for b in nodes] for a in nodes])
        for via, node in enumerate(nodes):
            length = 0 if self.runs_on(queue.machine) else self.processing(node)
            least = np.minimum(least, least[:, [via]] + length + least[via])
        return {(a, b): int(least[place[a], place[b]]) for a, b in pairs}
