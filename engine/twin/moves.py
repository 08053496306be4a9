"""Dispatching in plain Python: the twin that the tests hold the compiled engine to.

It is slow, and meant to be read beside docs/dispatch.md.
"""

from typing import NamedTuple

from ...shop import Problem
from ...shop.basics.limits import NEVER
from ...shop.hours.open_time import CLOSE, OPEN
from ...shop.parts.modes import Mode
from ..dispatch.state import REACH
from ..dispatch.step import FORESIGHT, MAINTAINED, SERVED
from .passes import Pass, brought_steps
from .prompt import awaits_release, held_from
from .timing import Timing


class Move(NamedTuple):
    """A feasible move.

    Attributes:
        new, start: Its pass, and when that starts.
        openings: For each step that it brings, when the stretch opens in which the drain left it.
        ripe: The services that are ripe for it, and that it does not take.
    """

    new: Pass
    start: int
    openings: dict[int, int]
    ripe: tuple[int, ...]


class Twin:
    """A timed sequence of passes, and the moves that one step can make from it.

    Args:
        is_prompt: Whether the rules of `prompt` hold, as they do everywhere but in Dispatch-v0.
        sight: A first pass goes only to one of this many jobs, from the first that has no pass.
    """

    def __init__(
        self, problem: Problem, mode: Mode, *, is_prompt: bool = False, sight: int = NEVER
    ) -> None:
        self.timing, self.is_prompt, self.sight = Timing(problem, mode), is_prompt, sight
        self.problem, self.shop, self.first = problem, problem.shop, problem.shop.reentrant
        self.actions = range(len(self.timing.rules.policy.actions))
        self._frozen = [0]  # after each number of passes: how many of them may not move
        self._closings: dict[tuple[int, int], int] = {}  # of each kept operation's stretch

    def moves(self) -> dict[int, Move]:
        """Return the feasible moves."""
        found, visited = {}, {each.job for each in self.timing.passes}
        waiting = min(set(range(len(self.problem) + 1)) - visited)
        for job, step, *_ in self.timing.next_passes():
            if job >= waiting + self.sight:
                continue
            due = self.timing.due_services(job, step)
            for bit, actions in ((0, [None]), (MAINTAINED, self.actions)):
                move, tries = step - self.first + bit, [due, *self._served_ahead(job, step, due)]
                passes = (Pass(job, step, action, each) for action in actions for each in tries)
                if plain := next(filter(None, map(self._try, passes)), None):
                    found[move], services = plain, tuple(sorted(plain.new.services + plain.ripe))
                    passes = (Pass(job, step, action, services) for action in actions if plain.ripe)
                    if served := next(filter(None, map(self._try, passes)), None):
                        found[move + SERVED] = served
        return found

    def take(self, move: Move) -> None:
        """Keep a feasible move. Its operations can no longer leave their open stretches."""
        self._place(move.new, move.openings)
        for step in move.openings:
            self._closings[move.new.job, step] = self._stretch(move.new.job, step)[CLOSE]

    def _served_ahead(self, job: int, step: int, due: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Return, for a first pass into an empty loop, `due` and what that pass would leave due."""
        if step > self.first or self._pending():
            return []
        loads, counts = self.shop.service_loads[:, self.problem.jobs[job], step], self.timing.counts
        services = {
            each
            for each in self.timing.rules.services_on[self.first]
            if counts[each] + loads[each] >= self.shop.services[each].every
        }
        return [tuple(sorted(services.union(due)))] if services - set(due) else []

    def _try(self, new: Pass) -> Move | None:
        """Return the move that adds a pass, if it is feasible. Nothing changes."""
        timing, (job, step) = self.timing, new[:2]
        count, counts = len(timing.passes), timing.counts
        too_late = held_from(timing, job) if self.is_prompt and step == self.first else NEVER
        try:
            if not (self._append(new) and self._drain() and timing.start(job, step) < too_late):
                return None
            steps = brought_steps(self.problem, job, step)
            openings = {each: self._stretch(job, each)[OPEN] for each in steps}
            ripe = tuple(service for each in steps for service in self._ripe(new, each, counts))
            self._pop_to(count)
            self._place(new, openings)
            return Move(new, timing.start(job, step), openings, ripe)
        finally:
            self._pop_to(count)

    def _ripe(self, new: Pass, step: int, counts: tuple[int, ...]) -> list[int]:
        """Return the services for which the machine stands idle long enough before an operation."""
        timing, machine = self.timing, self.shop.route[step]
        begins = timing.action_start(new) if step == new.step else timing.start(new.job, step)
        services = {each: self.shop.services[each] for each in timing.rules.services_on[machine]}
        if not services:
            return []
        free = timing.set_up(new.job, step, timing.passes.index(new))
        for each in services.keys() & new.services:
            free = max(free, timing.times[new.job, step, each] + services[each].duration)
        idle = int(self.problem.calendar.open_time(machine, free, begins))
        return [
            each
            for each, service in services.items()
            if each not in new.services and 2 * counts[each] >= service.every
            if idle * service.every >= (service.every - counts[each]) * service.duration
        ]

    def _drain(self) -> bool:
        """Empty the loop, or as much of it as could fail. Return whether that can be timed."""
        end, rules = len(self.timing.passes) + FORESIGHT, self.timing.rules
        while pending := self._pending():
            is_timed = any(rules.due[rules.types[job]][self.first] < NEVER for job in pending)
            if len(self.timing.passes) >= end and not is_timed:
                break
            job, step, *_ = self.timing.next_passes()[-1]
            due = self.timing.due_services(job, step)
            if not any(self._append(Pass(job, step, each, due)) for each in (None, *self.actions)):
                return False
        return True

    def _pending(self) -> dict[int, int]:
        """Return the jobs in the loop, with the place of each one's first pass."""
        passes = self.timing.passes
        left = {each.job for each in passes if each.step > self.first}
        return {each.job: place for place, each in enumerate(passes) if each.job not in left}

    def _append(self, new: Pass) -> bool:
        """Add a pass, unless it cannot be timed or moves what it may not."""
        timing, was_empty = self.timing, not self._pending()
        is_entry = new.step == self.first or was_empty
        waits = self.is_prompt and is_entry and awaits_release(timing, new)
        fixed = timing.passes[: None if waits else self._frozen[-1]]

        def times() -> list[tuple[int, int]]:
            return [(timing.start(*each[:2]), timing.action_start(each)) for each in fixed]

        before = times()
        if not timing.fits(new):
            return False
        starts = ((timing.start(*key), end) for key, end in self._closings.items())
        if times() != before or any(start >= end for start, end in starts):
            timing.pop()
            return False
        reach = min([len(timing.passes) - REACH, *self._pending().values()])
        self._frozen.append(len(fixed) if waits and was_empty else max(self._frozen[-1], reach))
        return True

    def _place(self, new: Pass, openings: dict[int, int]) -> None:
        self._append(new)
        for step, opening in openings.items():
            self.timing.hold(new.job, step, opening)

    def _pop_to(self, count: int) -> None:
        while len(self.timing.passes) > count:
            self.timing.pop()
        del self._frozen[count + 1 :]

    def _stretch(self, job: int, step: int) -> list[int]:
        return self.timing.hours.stretch(self.shop.route[step], self.timing.start(job, step))
