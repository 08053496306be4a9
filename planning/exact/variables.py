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


class StartVariables(NamedTuple):
    """A start, on the clock and in its machine's open time. Without closings the two are one."""

    clock: Any
    open: Any


def negated(literal: Literal) -> Literal:
    """Return the opposite literal."""
    return not literal if isinstance(literal, bool) else ~literal


class Variables:
    """A ``CpModel`` whose times run from 0 to `most`, with shorthands for adding to it.

    Past `deadline`, on the `monotonic` clock, adding to it raises a TimeoutError.

    Attributes:
        scaled: Turns microseconds into the grid's ticks, in which the model holds all times.
        stretches: [machine, open stretch, column], in ticks. A machine that never closes has none.
    """

    def __init__(self, problem: Problem, grid: Grid, most: int, deadline: float) -> None:
        from ortools.sat.python import cp_model

        self.model: Any = cp_model.CpModel()
        self._domain = cp_model.Domain.from_intervals
        self.scaled = grid.scaled
        self.most = grid.scaled(most)
        self._deadline = deadline
        self.stretches: list[list[list[int]]] = []
        for machine in range(len(problem.shop.machines)):
            if problem.calendar.always_open(machine):
                self.stretches.append([])
            else:
                stretches = problem.calendar.stretches(machine, most)
                self.stretches.append([list(map(grid.scaled, each)) for each in stretches])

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

    def new_moment(self, machine: int) -> StartVariables:
        """Return a moment at which a machine is open, up to `most` or the first opening after it.

        Its clock time exceeds its open time by the time that the machine was closed before it. A
        Boolean for each open stretch says whether the moment has reached it, and so fixes that.
        """
        stretches = self.stretches[machine]
        if not stretches:
            time = self.new_number()
            return StartVariables(clock=time, open=time)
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
        return StartVariables(clock, passed)

    def fit(
        self,
        machine: int,
        start: StartVariables,
        duration: int,
        *,
        is_operation: bool,
        when: Literal = True,
    ) -> None:
        """Keep work inside the open stretch in which it starts, if `when` holds.

        An operation must end by the stretch's LIMIT, which on an unattended machine lies past its
        closing. Maintenance must end by the closing.
        """
        stretches = self.stretches[machine]
        if not stretches:
            return
        end = LIMIT if is_operation else CLOSE
        spans = []
        for stretch in stretches:
            latest = min(stretch[CLOSE] - 1, stretch[end] - duration, self.most)
            if stretch[OPEN] <= latest:
                spans.append([stretch[OPEN], latest])
        allowed = self._domain(spans)
        self.model.add_linear_expression_in_domain(start.clock, allowed).only_enforce_if(when)

    def _among(self, spans: Iterable[list[int]]) -> Any:
        """Return a new whole number that lies in one of some [low, high] spans."""
        return self.model.new_int_var_from_domain(self._domain(list(spans)), "")
