"""The sequence of one machine's operations in CP-SAT's model.

It is a merge of two chains, each in the list's order: what the first passes bring, and what the
last passes bring. A Boolean says for two operations which comes first. After the loop, and before
it on a list without one-pass jobs, one chain is empty and there is nothing to choose.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from .variables import Literal, Variables, negated


class QueueNode(NamedTuple):
    """An operation."""

    job: int
    step: int


class Queue:
    """Two chains of operations that share a machine.

    Args:
        chains: `firsts`, which the first passes bring, and `lasts`, which the last passes bring.
        ahead: For each of `lasts`, how many of `firsts` can come before it.
        choice: Gives the Boolean for "``firsts[i]`` comes before ``lasts[j]``", where `ahead`
            leaves that open.

    Attributes:
        nodes: All its operations, by job.
        is_merged: Whether both chains have operations, so that there is something to choose.
    """

    def __init__(
        self,
        variables: Variables,
        machine: int,
        chains: tuple[list[QueueNode], list[QueueNode]],
        ahead: Sequence[range],
        choice: Callable[[int, int], Literal],
    ) -> None:
        self.variables = variables
        self.machine = machine
        self.ahead = ahead
        self._choice = choice
        self.firsts, self.lasts = chains
        self.nodes = sorted(self.firsts + self.lasts)
        self.is_merged = all(chains)

    def before(self, i: int, j: int) -> Literal:
        """Return whether `firsts[i]` comes before `lasts[j]`. Either may lie just off its chain."""
        if i < 0 or j >= len(self.lasts):
            return True
        if j < 0 or i + 1 >= self.ahead[j].stop:
            return False
        if i < self.ahead[j].start:
            return True
        return self._choice(i, j)

    def after(self, i: int, j: int) -> Literal:
        """Return whether `firsts[i]` comes after `lasts[j]`."""
        return negated(self.before(i, j))

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Yield the places in the two chains that can be neighbours."""
        for j, counts in enumerate(self.ahead):
            for i in range(max(counts.start - 1, 0), min(counts.stop, len(self.firsts))):
                yield i, j

    def precedences(self) -> Iterator[tuple[QueueNode, QueueNode, Literal]]:
        """Yield each two operations that can be neighbours, with whether the first is sooner."""
        for a, b in (*pairwise(self.firsts), *pairwise(self.lasts)):
            yield a, b, True
        for i, j in self.pairs():
            yield self.firsts[i], self.lasts[j], self.before(i, j)
            yield self.lasts[j], self.firsts[i], self.after(i, j)

    @cached_property
    def leaders(self) -> dict[QueueNode, Literal]:
        """For each operation that can be the machine's first, whether it is."""
        return self._outermost(0, self.before(0, 0))

    @cached_property
    def closers(self) -> dict[QueueNode, Literal]:
        """For each operation that can be the machine's last, whether it is."""
        return self._outermost(-1, self.after(len(self.firsts) - 1, len(self.lasts) - 1))

    def _outermost(self, place: int, is_first: Literal) -> dict[QueueNode, Literal]:
        """Map ``firsts[place]`` to `is_first`, and ``lasts[place]`` to its negation."""
        if not self.is_merged:
            return {self.nodes[place]: True}
        both = (self.firsts[place], is_first), (self.lasts[place], negated(is_first))
        return {node: literal for node, literal in both if literal is not False}

    @cached_property
    def neighbours(self) -> dict[tuple[QueueNode, QueueNode], Literal]:
        """For each two operations that can follow each other directly, whether they do."""
        if not self.is_merged:
            return dict.fromkeys(pairwise(self.nodes), True)
        all_of = self.variables.all_of
        arcs = {}
        for i, j in self.pairs():
            a, b = self.firsts[i], self.lasts[j]
            arcs[a, b] = all_of(self.before(i, j), self.after(i + 1, j), self.after(i, j - 1))
            arcs[b, a] = all_of(self.after(i, j), self.before(i - 1, j), self.before(i, j + 1))
        for arc in (*pairwise(self.firsts), *pairwise(self.lasts)):
            arcs[arc] = self.variables.new_bool()
        arcs = {arc: meet for arc, meet in arcs.items() if meet is not False}
        # One arc leads to each operation and one from it. That settles those within a chain.
        for side, outermost in ((0, self.closers), (1, self.leaders)):
            touching = {node: [outermost.get(node, False)] for node in self.nodes}
            for arc, meet in arcs.items():
                touching[arc[side]].append(meet)
            for literals in touching.values():
                self.variables.model.add_exactly_one(literals)
        return arcs
