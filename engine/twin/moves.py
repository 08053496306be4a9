"""Dispatching in plain Python: the twin that the tests hold the compiled engine to.

It is slow, and meant to be read beside docs/dispatch.md.
"""

from ...shop import Problem
from ...shop.modes import Mode
from ..dispatch.state import REACH
from .passes import Pass
from .timing import Timing


class Twin:
    """A timed sequence of passes, and the moves that one step can make from it."""

    def __init__(self, problem: Problem, mode: Mode) -> None:
        self.timing = Timing(problem, mode)
        self.first, self.actions = problem.shop.reentrant, self.timing.rules.policy.actions

    def moves(self) -> dict[int, tuple[Pass, int]]:
        """Return the pass of each feasible move, with its start."""
        found = {}
        for plain in self.timing.next_passes():
            move, maintained = plain.step - self.first, range(len(self.actions))
            for bit, actions in ((0, [None]), (2, maintained)):
                for new in (plain._replace(action=action) for action in actions):
                    if move + bit not in found and self._append(new):
                        start = self.timing.start(new.job, new.step)
                        if self._drains():
                            found[move + bit] = new, start
                        self.timing.pop()
        return found

    def take(self, new: Pass) -> None:
        """Add the pass of a feasible move."""
        self.timing.append(new)

    def _drains(self) -> bool:
        count, drains = len(self.timing.passes), True
        while drains and (pending := self._pending()):
            tries = (pending._replace(action=each) for each in (None, *range(len(self.actions))))
            drains = any(map(self._append, tries))
        while len(self.timing.passes) > count:
            self.timing.pop()
        return drains

    def _pending(self) -> Pass | None:
        """Return the last pass of the oldest job in the loop."""
        return next((each for each in self.timing.next_passes() if each.step > self.first), None)

    def _append(self, new: Pass) -> bool:
        """Add a pass, unless it cannot be timed or pulls too far back."""
        timing, passes, pending = self.timing, self.timing.passes, self._pending()
        entered = [i for i, each in enumerate(passes) if pending and each.job == pending.job]
        fixed = passes[: max(0, min([len(passes) - REACH, *entered]))]

        def times() -> list[tuple[int, int]]:
            return [(timing.start(*each[:2]), timing.action_start(each)) for each in fixed]

        before = times()
        if not timing.fits(new):
            return False
        if times() == before:
            return True
        timing.pop()
        return False
