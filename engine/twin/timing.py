"""Time a sequence of passes in plain Python, with each operation and stop as early as it can be.

That is the sequence's *least timing*. `rules.py` turns each pass into *activities*, which are its
operations, action and services, and into *edges*, which are least distances between their starts.
`network.py` finds the earliest starts that keep to all edges. `Timing` joins the two.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...shop import Plan, Problem, Stop, check_plan
from ...shop.hours.lookup import Hours
from ...shop.parts.modes import Mode
from ...shop.plans.builder import build_plan
from ...shop.plans.plan import ServiceStop
from .conditions import Conditions
from .network import (
    ACTION,
    OPERATION,
    ORIGIN,
    ActivityKey,
    ActivityNetwork,
    Edge,
    Mark,
    UntimedError,
)
from .passes import UntimedPass
from .rules import TimingRules

Times = Mapping[ActivityKey, int]
"""The start of each operation, action and service."""


class Timing:
    """Times a sequence, or the beginning of one, as it grows.

    A pass costs about as much as the operations that it moves, so the whole is about linear.
    A reading of wear or of a count that is later than `conditions.now` has no effect.

    Attributes:
        passes: The sequence so far.

    Raises:
        UntimedError: The sequence has no timing.
    """

    def __init__(
        self,
        problem: Problem,
        mode: Mode,
        passes: Iterable[UntimedPass] = (),
        conditions: Conditions | None = None,
    ) -> None:
        self.problem, self.mode = problem, mode
        self.conditions = conditions or Conditions()
        self.rules = TimingRules(problem, mode, self.conditions)
        self.hours = Hours(problem.calendar)
        self.passes: list[UntimedPass] = []
        self._network = ActivityNetwork(self.hours)
        self._states = [self.rules.start()]  # after each number of passes
        self._marks: list[Mark] = []  # of the network before each pass
        for each in passes:
            self.append(each)

    def append(self, new: UntimedPass, *, without: str | None = None) -> None:
        """Add a pass with its way in or out, or raise an UntimedError and change nothing.

        `without` names a rule of `Blame`, such as "slack". The pass's edges for that rule are left
        out, so it does not make earlier work start later for that rule's sake.
        """
        state = self.rules.after(self._states[-1], new)
        self._states.append(state)
        self._marks.append(self._network.mark())
        self.passes.append(new)
        try:
            for activity in state.activities:
                self._network.add_activity(activity)
            # Only an edge with a `blame` can pull earlier work later. Those edges are added last,
            # when the pass has its own least times.
            for edge in sorted(state.edges, key=lambda edge: edge.blame is not None):
                if edge.blame is None or edge.blame.rule != without:
                    self._network.add_edge(edge)
        except UntimedError:
            self.pop()
            raise

    def fits(self, new: UntimedPass, *, without: str | None = None) -> bool:
        """Add a pass if it can be timed, and return whether it could."""
        try:
            self.append(new, without=without)
        except UntimedError:
            return False
        return True

    def pop(self) -> UntimedPass:
        """Take the last pass back, with all that it moved."""
        last = self.passes.pop()
        self._states.pop()
        self._network.undo(self._marks.pop())
        return last

    def hold(self, job: int, step: int, time: int) -> None:
        """Let a placed operation start no sooner, until the last pass is taken back.

        Raises:
            UntimedError: It cannot wait so long. Nothing has changed.
        """
        mark = self._network.mark()
        try:
            self._network.add_edge(Edge(ORIGIN, (job, step, OPERATION), time))
        except UntimedError:
            self._network.undo(mark)
            raise

    def next_passes(self) -> list[UntimedPass]:
        """Return the first pass and the last pass that can come next, without maintenance."""
        return self.rules.next_passes(self._states[-1])

    def due_services(self, job: int, step: int) -> tuple[int, ...]:
        """Return the services that must come with a pass, if it is the next."""
        return self.rules.due_services(self._states[-1], job, step)

    @property
    def wear(self) -> int:
        """The wear that the sequence leaves."""
        return self._states[-1].wear

    @property
    def counts(self) -> tuple[int, ...]:
        """Each service's count after the sequence."""
        return tuple(self._states[-1].counts)

    @property
    def times(self) -> Times:
        """The start of each operation, action and service. It changes with the sequence."""
        return self._network.times

    def start(self, job: int, step: int) -> int:
        """Return when an operation starts."""
        return self.times[job, step, OPERATION]

    def action_start(self, placed: UntimedPass) -> int:
        """Return when a pass's action starts or, without one, the pass."""
        job, step = placed.job, placed.step
        return self.times.get((job, step, ACTION), self.start(job, step))

    def set_up(self, job: int, step: int, place: int | None = None) -> int:
        """Return when a step's machine is set up for a job after `place` passes, or after all."""
        state = self._states[-1 if place is None else place]
        machine = self.rules.shop.route[step]
        if machine not in state.latest:
            return self.conditions.now
        latest = state.latest[machine]
        setup = self.rules.setup(latest.step, step, latest.kind, self.rules.types[job])
        free = self.times[latest.free.node] + latest.free.offset
        return self.hours.after(machine, free, setup)

    def just_in_time(self) -> Times:
        """Return `times` with the ways in as late as they can be without moving a pass."""
        ways_in = {
            (job, step, what)
            for (job, step, what), activity in self._network.activities.items()
            if step < self.rules.first and not activity.is_fixed
        }
        return self._network.latest(ways_in)

    def starts(self, times: Times | None = None) -> dict[tuple[int, int], int]:
        """Return the start of each (job, step), by default in the least timing."""
        return {
            (job, step): time
            for (job, step, what), time in (times or self.times).items()
            if what == OPERATION and (job, step, what) != ORIGIN
        }

    def stops(self) -> list[Stop]:
        """Return the actions, except those before a pass that has already started."""
        actions = {
            (job, step): action for job, step, action, _ in self.passes if action is not None
        }
        return [
            Stop(actions[job, step], start, end)
            for (job, step, what), start, end in self._spans(self.times)
            if what == ACTION
        ]

    def services(self, times: Times | None = None) -> list[ServiceStop]:
        """Return the services, except those before an operation that has already started."""
        return [
            ServiceStop(what, start, end)
            for (_, _, what), start, end in self._spans(times or self.times)
            if what not in (OPERATION, ACTION)
        ]

    def plan(self, times: Times | None = None) -> Plan:
        """Return the checked plan of a whole sequence with no past."""
        starts = np.zeros((len(self.problem), self.problem.shop.steps), np.int64)
        for cell, time in self.starts(times).items():
            starts[cell] = time
        order = []  # as in `Plan.order`: m is an action, 1 a first pass and 2 a last pass
        for each in self.passes:
            if each.action is not None:
                order.append("m")
            order.append("1" if each.step == self.rules.first else "2")
        plan = build_plan(
            self.problem,
            starts,
            self.stops(),
            self.services(times),
            mode=self.mode,
            order="".join(order),
            now=self.conditions.now,
            overdue=self.conditions.lifted,
        )
        check_plan(plan)
        return plan

    def _spans(self, times: Times) -> Iterator[tuple[ActivityKey, int, int]]:
        """Yield each activity's key, start and end."""
        for key, activity in self._network.activities.items():
            yield key, times[key], times[key] + activity.duration
