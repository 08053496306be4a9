"""CP-SAT's model of a problem without maintenance: start times, and each machine's sequence."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ...engine.twin.passes import UntimedPass
from ...shop import Problem
from ...shop.analysis.capacity import loop_capacity
from ...shop.basics.limits import NEVER
from .queues import Queue, QueueNode
from .variables import Literal, StartVariables, Variables, negated

_Kind = tuple[int, int]
"""A job's type and a step. Operations of one kind have the same times."""
_EXACT_TRIANGLE_KINDS = 256  # With more kinds, `_least_setups` would take too long, and gives 0.


def window(problem: Problem) -> int:
    """Return the most jobs that can be in the loop at once."""
    return min(loop_capacity(problem.shop) or len(problem), len(problem))


class OrderModel:
    """Start times, and a Boolean for each "first pass i comes before last pass j".

    Attributes:
        choices: Those Booleans, by (i, j), where the loop's capacity leaves the answer open.
        start: Each operation's start.
        ready: The open time by which its setup is done. Maintenance lies between the two.
        queues: Each machine's sequence. `loop` is the re-entrant machine's.
    """

    def __init__(self, variables: Variables, problem: Problem, maintained: set[int]) -> None:
        self.variables = variables
        self.problem = problem
        self.shop = problem.shop
        self.types: list[int] = problem.jobs.tolist()
        self.start: dict[QueueNode, StartVariables] = {}
        self.ready: dict[QueueNode, Any] = {}
        self.choices: dict[tuple[int, int], Literal] = {}
        self.queues = list(self._queues())
        self.loop = self.queues[self.shop.reentrant]
        for queue in self.queues:
            self._add_machine(queue, is_maintained=queue.machine in maintained)
        for job, kind in enumerate(self.types):
            self._add_route(job, np.flatnonzero(self.shop.takes[kind]).tolist())

    def processing(self, node: QueueNode) -> int:
        """Return how long an operation takes."""
        return self.variables.scaled(self.shop.processing[self.types[node.job], node.step])

    def setup(self, a: QueueNode, b: QueueNode) -> int:
        """Return the setup between neighbours."""
        table = self.shop.setup_table(a.step, b.step)
        return self.variables.scaled(table[self.types[a.job], self.types[b.job]])

    def way(self, node: QueueNode) -> int:
        """Return the least time from an operation's start to that of its job's next."""
        travel = self.shop.travel[self.types[node.job], node.step]
        return self.processing(node) + self.variables.scaled(travel)

    def finish(self, job: int) -> Any:
        """Return when a job ends."""
        node = QueueNode(job, self.shop.steps - 1)
        return self.start[node].clock + self.processing(node)

    def runs_on(self, machine: int) -> bool:
        """Return whether a machine's operations may take time in which it is closed."""
        is_unattended = self.shop.machines[machine] in self.shop.unattended
        return is_unattended and bool(self.variables.stretches[machine])

    def read(self, solver: Any) -> Iterator[UntimedPass]:
        """Yield the passes of the solver's best solution, without maintenance."""
        loop = self.loop
        i = 0
        for j, last in enumerate(loop.lasts):
            while solver.boolean_value(loop.before(i, j)):
                yield UntimedPass(*loop.firsts[i])
                i += 1
            yield UntimedPass(*last)

    def _queues(self) -> Iterator[Queue]:
        """Yield each machine's queue in turn, and make the `choices` that they share."""
        variables = self.variables
        first = self.shop.reentrant
        jobs = range(len(self.types))
        has_two_passes = (self.shop.passes[self.types] == 2).tolist()
        twice = [job for job in jobs if has_two_passes[job]]
        once = [job for job in jobs if not has_two_passes[job]]

        # How many first passes can come before job j's last pass: at least those of the jobs up to
        # j, and at most as many more as the loop holds.
        twice_before = [0, *accumulate(has_two_passes)]
        capacity = window(self.problem)
        ahead = [
            range(twice_before[j + 1], min(twice_before[j] + capacity, len(twice)) + 1)
            for j in jobs
        ]
        self.choices = {(i, j): variables.new_bool() for j in jobs for i in ahead[j][:-1]}

        # Before the loop, a two-pass job overtakes a one-pass job if its first pass does.
        for step in range(first):
            chains = [QueueNode(job, step) for job in twice], [QueueNode(job, step) for job in once]
            counts = [ahead[job] for job in once]
            yield Queue(variables, step, chains, counts, lambda i, j: self.choices[i, once[j]])

        chains = (
            [QueueNode(job, first) for job in twice],
            [QueueNode(job, first + 1) for job in jobs],
        )
        loop = Queue(variables, first, chains, ahead, lambda i, j: self.choices[i, j])
        for (i, j), chosen in self.choices.items():  # Each chain keeps its own order.
            variables.model.add_bool_or(negated(chosen), loop.before(i - 1, j))
            variables.model.add_bool_or(negated(chosen), loop.before(i, j + 1))
        yield loop

        # After the loop all jobs keep the list's order, so there is one chain and no choice.
        for step in range(first + 2, self.shop.steps):
            chain = [QueueNode(job, step) for job in jobs]
            yield Queue(variables, step - 1, (chain, []), ahead=[], choice=lambda i, j: True)

    def _add_route(self, job: int, steps: list[int]) -> None:
        """Keep a job's release time, and its travel and slack from each step to the next."""
        add, scaled = self.variables.add, self.variables.scaled
        nodes = [QueueNode(job, step) for step in steps]
        if self.problem.release is not None:
            add(self.start[nodes[0]].clock >= scaled(self.problem.release[job]))
        for a, b in pairwise(nodes):
            passed = self.start[b].clock - self.start[a].clock
            add(passed >= self.way(a))
            due = int(self.shop.due[self.types[job], a.step])
            if due != NEVER:
                add(passed <= scaled(due))

    def _add_machine(self, queue: Queue, *, is_maintained: bool) -> None:
        """Keep its operations apart. That counts in open time, so a setup may span a closing."""
        variables = self.variables
        machine = queue.machine
        free = {}  # the open time at which each operation ends
        for node in queue.nodes:
            start = self.start[node] = variables.new_moment(machine)
            length = self.processing(node)
            variables.fit(machine, start, length, is_operation=True)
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

        # The least setups hold between any two operations. A longer one holds between neighbours
        # only, which takes more Booleans, so those are made only if there is such a setup.
        def is_longer(a: QueueNode, b: QueueNode) -> bool:
            return self.setup(a, b) > least[self._kind(a), self._kind(b)]

        if any(is_longer(a, b) for a, b, _ in queue.precedences()):
            for (a, b), meet in queue.neighbours.items():
                if is_longer(a, b):
                    variables.add(self.ready[b] >= free[a] + self.setup(a, b), meet)

    def _kind(self, node: QueueNode) -> _Kind:
        return self.types[node.job], node.step

    def _least_setups(self, queue: Queue) -> dict[tuple[_Kind, _Kind], int]:
        """Return by kind the least open time between two operations, whatever lies between."""
        pairs = {(self._kind(a), self._kind(b)): (a, b) for a, b, _ in queue.precedences()}
        examples = {self._kind(node): node for node in queue.nodes}
        if not queue.is_merged:
            return {kinds: self.setup(*pair) for kinds, pair in pairs.items()}
        if len(examples) > _EXACT_TRIANGLE_KINDS:
            return dict.fromkeys(pairs, 0)
        # A detour over a third operation may be shorter than the setup: find the shortest paths.
        nodes = examples.values()
        place = {kind: index for index, kind in enumerate(examples)}
        least = np.array([[self.setup(a, b) for b in nodes] for a in nodes])
        for via, node in enumerate(nodes):
            length = 0 if self.runs_on(queue.machine) else self.processing(node)
            least = np.minimum(least, least[:, [via]] + length + least[via])
        return {(a, b): int(least[place[a], place[b]]) for a, b in pairs}
