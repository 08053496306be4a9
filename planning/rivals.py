"""Check a beam's plan against simpler ones, where only the next jobs are known.

A beam ranks its states by its guide's values. On a shop that the guide was not trained on, these
can favour the same small mistake at each step, such as an early action. So the beam's best state
must beat its *rivals*: the greedy plan, and the plan that was best before. All are completed to the
last known job, and compared by their true times.

Moves are [step, (move, action)] throughout, and count from the planner's floor.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..shop.basics.arrays import Ints
from ..shop.hours.open_time import Calendar
from .beam.expansion import DEAD
from .beam.states import Method
from .comparison import cost_so_far
from .planner import NO_MOVES, Planner


@dataclass(frozen=True)
class Rivals:
    """The methods whose plans a beam must beat.

    Attributes:
        greedy: The greedy choices of some agents. The first also continues the other plans.
        at_end: Rules and further beams, which plan only once the beam has reached the list's end.
    """

    calendar: Calendar
    greedy: list[Method]
    at_end: list[Method]

    def best(self, planner: Planner, own: Ints, old: Ints, *, goes_on: bool) -> Ints:
        """Return the beam's `own` moves, or as many of a rival's.

        Args:
            old: The moves that were best before the beam went on. They are fewer.
            goes_on: Whether more jobs may follow the planner's.
        """
        steps, leader = len(own), self.greedy[0]
        starts = [(method, NO_MOVES) for method in self.greedy]
        if len(old):
            starts.append((leader, old))
        if not goes_on and steps == planner.steps_left:
            starts += [(method, NO_MOVES) for method in self.at_end]
        found = (continued(planner, *start, steps, goes_on=goes_on) for start in starts)
        rivals = [moves for moves in found if moves is not None]
        # A tie may hide a loss that only later jobs would show, so it goes to a rival.
        best = best_opening(planner, self.calendar, [*rivals, own], leader, goes_on=goes_on)
        return own if best is None else best


def best_opening(
    planner: Planner, calendar: Calendar, openings: Iterable[Ints], method: Method, *, goes_on: bool
) -> Ints | None:
    """Return the first moves that cost least once `method` has planned the rest of the jobs.

    The openings may differ in length. A tie goes to the first. If they differ and none can be
    timed, the result is None. `goes_on` says whether more jobs may follow the planner's.
    """
    distinct = list({moves.tobytes(): moves for moves in openings}.values())
    if len(distinct) == 1:
        return distinct[0]
    costs = {}
    for index, opening in enumerate(distinct):
        moves = continued(planner, method, opening, planner.steps_left, goes_on=False)
        passes = None if moves is None else planner.follow(moves)
        if passes is not None:
            costs[index] = cost_so_far(planner.floor, passes, calendar, goes_on=goes_on)
    return distinct[min(costs, key=costs.__getitem__)] if costs else None


def continued(
    planner: Planner, method: Method, moves: Ints, steps: int, *, goes_on: bool
) -> Ints | None:
    """Return some moves and then the method's, `steps` in all, or None if they cannot be timed."""
    if len(moves) == steps:
        return moves
    beam = planner.beam(method, len(moves))
    if not beam.replay(moves[None], np.zeros(1)):
        return None
    if goes_on:
        beam.slots.leave_open()
    outcome, _ = beam.run(steps - len(moves))
    return None if outcome == DEAD else beam.moves(1)[0]
