"""Dispatching in plain Python: the twin that the tests hold the compiled engine to.

It is slow, and meant to be read beside docs/dispatch.md.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ...shop import Problem
from ...shop.basics.limits import NEVER
from ...shop.hours.open_time import CLOSE, OPEN
from ...shop.parts.modes import Mode
from ..dispatch.state import REACH
from ..dispatch.step import FORESIGHT, MAINTAINED, SERVED
from .passes import UntimedPass, brought_steps
from .prompt import awaits_release, held_from
from .timing import Timing


class Move(NamedTuple):
    """A feasible move.

    Attributes:
        new, start: Its pass, and when that starts.
        openings: For each step that it brings, when the stretch opens in which the drain left it.
        ripe: The services that are ripe for it, and that it does not take.
    """

    new: UntimedPass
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
        self.problem, self.is_prompt, self.sight = problem, is_prompt, sight
        self.shop = problem.shop
        self.first = problem.shop.reentrant
        self.timing = Timing(problem, mode)
        self.actions = range(len(self.timing.rules.policy.actions))
        self._frozen = [0]  # after each number of passes: how many of them may not move
        self._closings: dict[tuple[int, int], int] = {}  # of each kept operation's stretch

    def moves(self) -> dict[int, Move]:
        """Return the feasible moves, by their numbers.

        A number is 0 for a first pass or 1 for a last one, plus MAINTAINED if an action comes
        before it, plus SERVED if it also takes the services that are ripe.
        """
        visited = {each.job for each in self.timing.passes}
        waiting = min(set(range(len(self.problem) + 1)) - visited)
        found: dict[int, Move] = {}
        for job, step, _, _ in self.timing.next_passes():
            if job >= waiting + self.sight:
                continue
            number = step - self.first
            found |= self._moves_with(number, job, step, [None])
            found |= self._moves_with(number + MAINTAINED, job, step, list(self.actions))
        return found

    def _moves_with(
        self, number: int, job: int, step: int, actions: list[int | None]
    ) -> dict[int, Move]:
        """Return a pass's move with the lightest feasible of `actions`, and that one SERVED."""
        due = self.timing.due_services(job, step)
        choices = [due, *self._served_ahead(job, step, due)]
        plain = self._first_feasible(
            UntimedPass(job, step, action, services) for action in actions for services in choices
        )
        if plain is None:
            return {}
        found = {number: plain}
        if plain.ripe:
            services = tuple(sorted(plain.new.services + plain.ripe))
            served = self._first_feasible(
                UntimedPass(job, step, action, services) for action in actions
            )
            if served is not None:
                found[number + SERVED] = served
        return found

    def _first_feasible(self, passes: Iterable[UntimedPass]) -> Move | None:
        for each in passes:
            move = self._try(each)
            if move is not None:
                return move
        return None

    def take(self, move: Move) -> None:
        """Keep a feasible move. Its operations can no longer leave their open stretches."""
        self._place(move.new, move.openings)
        for step in move.openings:
            self._closings[move.new.job, step] = self._stretch(move.new.job, step)[CLOSE]

    def _served_ahead(self, job: int, step: int, due: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Return a second choice of services, for a first pass into an empty loop, or none.

        It adds those that the pass would make due, since they may not fit before the job's second.
        """
        if step > self.first or self._pending():
            return []
        loads = self.shop.service_loads[:, self.problem.jobs[job], step]
        counts = self.timing.counts
        services = {
            each
            for each in self.timing.rules.services_on[self.first]
            if counts[each] + loads[each] >= self.shop.services[each].every
        }
        return [tuple(sorted(services.union(due)))] if services - set(due) else []

    def _try(self, new: UntimedPass) -> Move | None:
        """Return the move that adds a pass, if it is feasible. Nothing changes."""
        timing, job, step = self.timing, new.job, new.step
        length = len(timing.passes)
        counts = timing.counts
        too_late = held_from(timing, job) if self.is_prompt and step == self.first else NEVER
        try:
            if not (self._append(new) and self._drain() and timing.start(job, step) < too_late):
                return None
            steps = brought_steps(self.problem, job, step)
            openings = {each: self._stretch(job, each)[OPEN] for each in steps}
            ripe = tuple(service for each in steps for service in self._ripe(new, each, counts))
            # The start is the one without the drain, in the stretches that the drain needs.
            self._pop_to(length)
            self._place(new, openings)
            return Move(new, timing.start(job, step), openings, ripe)
        finally:
            self._pop_to(length)

    def _ripe(self, new: UntimedPass, step: int, counts: tuple[int, ...]) -> list[int]:
        """Return the services that are ripe before an operation that a pass brings.

        One is if its count is at least half of `every`, and the machine's idle time is at least
        duration × (every − count) ÷ every, which is the part of the service that would be wasted.
        """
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
        """Empty the loop, and return whether that can be timed.

        After FORESIGHT passes it stops, if no job that is left has a limit on its slack.
        """
        timing, rules = self.timing, self.timing.rules
        far_enough = len(timing.passes) + FORESIGHT
        while pending := self._pending():
            has_limit = any(rules.due[rules.types[job]][self.first] < NEVER for job in pending)
            if len(timing.passes) >= far_enough and not has_limit:
                break
            job, step, _, _ = timing.next_passes()[-1]
            due = timing.due_services(job, step)
            if not any(
                self._append(UntimedPass(job, step, each, due)) for each in (None, *self.actions)
            ):
                return False
        return True

    def _pending(self) -> dict[int, int]:
        """Return the jobs in the loop, with the place of each one's first pass."""
        passes = self.timing.passes
        left = {each.job for each in passes if each.step > self.first}
        return {each.job: place for place, each in enumerate(passes) if each.job not in left}

    def _append(self, new: UntimedPass) -> bool:
        """Add a pass, unless it cannot be timed or moves what it may not."""
        timing = self.timing
        was_empty = not self._pending()
        is_entry = new.step == self.first or was_empty
        # A job that waits for its release may pull nothing at all.
        waits = self.is_prompt and is_entry and awaits_release(timing, new)
        fixed = timing.passes.copy() if waits else timing.passes[: self._frozen[-1]]

        def fixed_times() -> list[tuple[int, int]]:
            return [
                (timing.start(each.job, each.step), timing.action_start(each)) for each in fixed
            ]

        before = fixed_times()
        if not timing.fits(new):
            return False
        leaves_its_stretch = any(
            timing.start(job, step) >= closing for (job, step), closing in self._closings.items()
        )
        if leaves_its_stretch or fixed_times() != before:
            timing.pop()
            return False

        if waits and was_empty:
            self._frozen.append(len(fixed))
        else:
            # A later pull reaches back REACH passes, or to the oldest job in the loop.
            out_of_reach = min([len(timing.passes) - REACH, *self._pending().values()])
            self._frozen.append(max(self._frozen[-1], out_of_reach))
        return True

    def _place(self, new: UntimedPass, openings: dict[int, int]) -> None:
        """Add a feasible pass, with each of its operations no earlier than its `openings`."""
        self._append(new)
        for step, opening in openings.items():
            self.timing.hold(new.job, step, opening)

    def _pop_to(self, count: int) -> None:
        while len(self.timing.passes) > count:
            self.timing.pop()
        del self._frozen[count + 1 :]

    def _stretch(self, job: int, step: int) -> list[int]:
        """Return the stretch in which a placed operation starts."""
        return self.timing.hours.stretch(self.shop.route[step], self.timing.start(job, step))
