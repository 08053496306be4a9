"""What the parts of CP-SAT's model are built from: conditions, and moments on a machine."""

from collections.abc import Iterable
from itertools import pairwise
from time import monotonic
from typing import Any, NamedTuple

from ...shop import Problem
from ...shop.hours.open_time import CLOSE, LIMIT, OPEN, PASSED
from .grid import Grid

Literal = Any
"""A Boolean of the model, its negation, or a constant."""


class Moment(NamedTuple):
    """A start, on the clock and in its machine's open time. Without closings the two are one."""

    clock: Any
    open: Any


def negated(literal: Literal) -> Literal:
    """Return the opposite literal."""
    return not literal if isinstance(literal, bool) else ~literal


class Variables:
    """A ``CpModel`` whose times run from 0 to `most`, which it holds in the grid's units.

    Past `deadline`, on the `monotonic` clock, adding to it raises a TimeoutError.
    """

    def __init__(self, problem: Problem, grid: Grid, most: int, deadline: float) -> None:
        from ortools.sat.python import cp_model

        self.model: Any = cp_model.CpModel()
        self._domain = cp_model.Domain.from_intervals
        self.scaled, self.most = grid.scaled, grid.scaled(most)
        self._deadline, calendar = deadline, problem.calendar
        self.stretches = [
            [list(map(grid.scaled, stretch)) for stretch in calendar.stretches(machine, most)]
            * (not calendar.always_open(machine))
            for machine in range(len(problem.shop.machines))
        ]

    def add(self, constraint: Any, when: Literal = True) -> None:
        """Add a linear constraint that holds only if a literal does."""
        if monotonic() > self._deadline:
            raise TimeoutError
        if when is True:
            self.model.add(constraint)
        elif when is not False:
            self.model.add(constraint).only_enforce_if(when)

    def new_bool(self) -> Literal:
        """Return a new Boolean."""
        return self.model.new_bool_var("")

    def new_number(self, most: int | None = None, least: int = 0) -> Any:
        """Return a new whole number, by default a time in the plan."""
        return self.model.new_int_var(least, self.most if most is None else most, "")

    def all_of(self, *literals: Literal) -> Literal:
        """Return whether all hold."""
        if any(literal is False for literal in literals):
            return False
        unknown = [literal for literal in literals if literal is not True]
        if len(unknown) <= 1:
            return unknown[0] if unknown else True
        every = self.new_bool()
        self.model.add_bool_and(unknown).only_enforce_if(every)
        self.model.add_bool_or(every, *map(negated, unknown))
        return every

    def new_moment(self, machine: int) -> Moment:
        """Return a moment at which a machine is open. The first after `most` is the last."""
        if not (stretches := self.stretches[machine]):
            return Moment(time := self.new_number(), time)
        last = max(self.most, stretches[-1][OPEN])
        closed = [stretch[OPEN] - stretch[PASSED] for stretch in stretches]
        clock = self._among([each[OPEN], min(each[CLOSE] - 1, last)] for each in stretches)
        passed = self.new_number(last - closed[-1])
        self.add(closed[0] <= clock - passed)
        self.add(clock - passed <= closed[-1])
        for (less, _), (more, stretch) in pairwise(zip(closed, stretches, strict=True)):
            is_reached = self.new_bool()
            for time, edge in ((clock, stretch[OPEN]), (passed, stretch[PASSED])):
                self.add(time >= edge, is_reached)
                self.add(time < edge, ~is_reached)
            self.add(clock - passed >= more, is_reached)
            self.add(clock - passed <= less, ~is_reached)
        return Moment(clock, passed)

    def fit(
        self, machine: int, start: Moment, duration: int, is_operation: bool, when: Literal = True
    ) -> None:
        """Keep work inside the stretch in which it starts, as far as it must be."""
        if stretches := self.stretches[machine]:
            end = LIMIT if is_operation else CLOSE
            spans = ([s[OPEN], min(s[CLOSE] - 1, s[end] - duration, self.most)] for s in stretches)
            room = self._domain([span for span in spans if span[0] <= span[1]])
            self.model.add_linear_expression_in_domain(start.clock, room).only_enforce_if(when)

    def _among(self, spans: Iterable[list[int]]) -> Any:
        return self.model.new_int_var_from_domain(self._domain(list(spans)), "")
