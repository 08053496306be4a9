"""The rules of a shop in plain Python: a pass in, its activities and constraints out.

Once the sequence and its maintenance are fixed, each rule of the checker either bounds one time by
another, or does not depend on times at all, as wear and counts do not.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ...shop import InputError, Problem
from ...shop.basics.limits import NEVER
from ...shop.parts.maintenance import MaintenancePolicy
from ...shop.parts.modes import Mode
from .conditions import Conditions
from .network import ACTION, OPERATION, ORIGIN, Activity, ActivityKey, Blame, Edge, untimed
from .passes import UntimedPass, brought_steps


class RelativeTime(NamedTuple):
    """A time that moves with an activity: `offset` after that one's start."""

    node: ActivityKey
    offset: int


class Latest(NamedTuple):
    """The latest operation on a machine, from which the next one's setup counts.

    Attributes:
        kind, step: Its job's type, and its step.
        free: When that setup can begin.
    """

    kind: int
    step: int
    free: RelativeTime


def band_top(policy: MaintenancePolicy, action: int | None) -> int | None:
    """Return what deterioration must be below when an action, or a pass without one, starts."""
    return policy.actions[0].threshold if action is None else policy.tops[action]


def gap_limit(policy: MaintenancePolicy) -> int:
    """Return what the time from an action's end to its pass must be below."""
    if policy.wears:
        return policy.max_gap
    return min(policy.max_gap, policy.actions[0].threshold)


@dataclass
class SequenceState:
    """What a sequence leaves behind.

    Attributes:
        latest: By machine, for those that have had an operation.
        lanes: From the largest, each size whose lane was refreshed later than all larger ones, and
            when. Another lane was last refreshed with the next larger size in this list.
        wear, counts: The maintenance policy's wear, and each service's count.
        next_first: No job before this one has its first pass still to come.
        next_last: The job whose last pass is next.
        previous: The sequence's last pass.
        activities, edges: What that pass added.
    """

    latest: dict[int, Latest]
    lanes: list[tuple[float, RelativeTime]]
    wear: int
    counts: list[int]
    next_first: int = 0
    next_last: int = 0
    previous: UntimedPass | None = None
    activities: list[Activity] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)


class TimingRules:
    """Turns each pass of a problem into constraints. Mode "none" has no maintenance at all.

    Attributes:
        first: The step of a first pass, which is also the re-entrant machine's index.
        types: Each job's type.
        processing, travel, due: The shop's times as [type][step], in lists, which are quicker to
            index than arrays.
        passes: How many each type has.
        services_on: The services of each machine.
    """

    def __init__(self, problem: Problem, mode: Mode, conditions: Conditions) -> None:
        shop = problem.shop
        self.problem, self.shop, self.conditions = problem, shop, conditions
        self.first = shop.reentrant
        self.types: list[int] = problem.jobs.tolist()
        self.processing: list[list[int]] = shop.processing.tolist()
        self.travel: list[list[int]] = shop.travel.tolist()
        self.due: list[list[int]] = shop.due.tolist()
        self.passes: list[int] = shop.passes.tolist()
        self.policy = MaintenancePolicy() if mode == "none" else shop.maintenance
        self.services_on: list[list[int]] = [[] for _ in shop.machines]
        if mode != "none":
            for service, machine in enumerate(shop.service_machines):
                self.services_on[machine].append(service)
        self.setup = cache(self._setup)

    def _setup(self, from_step: int, to_step: int, from_kind: int, to_kind: int) -> int:
        return int(self.shop.setup_table(from_step, to_step)[from_kind, to_kind])

    def way(self, kind: int, step: int) -> int:
        """Return the least time from the start of a step to that of the next."""
        return self.processing[kind][step] + self.travel[kind][step]

    def start(self) -> SequenceState:
        """Return the state before the first pass."""
        given = self.conditions
        readings = [each for each in self.problem.readings if each.time <= given.now]
        read = {each.service: each.value for each in readings}
        wear = read.get(None, self.problem.wear) if given.wear is None else given.wear
        if given.counts is None:
            counts = [read.get(service, 0) for service in range(len(self.shop.services))]
        else:
            counts = list(given.counts)

        latest = {}
        for machine, last in given.last.items():
            setup_from = given.now if last.setup_from is None else last.setup_from
            free = RelativeTime(ORIGIN, max(last.end, setup_from))
            latest[machine] = Latest(last.type, last.step, free)
        refreshes = sorted((given.lanes or {}).items(), reverse=True)
        lanes: list[tuple[float, RelativeTime]] = [
            (size, RelativeTime(ORIGIN, at)) for size, at in refreshes
        ]
        return SequenceState(latest, lanes, wear, counts)

    def next_passes(self, state: SequenceState) -> list[UntimedPass]:
        """Return what can come next: a first pass, a last pass, both in that order, or neither."""
        count = len(self.types)
        entering = max(state.next_first, state.next_last)
        while entering < count and self.passes[self.types[entering]] == 1:
            entering += 1
        state.next_first = entering
        found = []
        if entering < count:
            found.append(UntimedPass(entering, self.first))
        if state.next_last < entering:
            found.append(UntimedPass(state.next_last, self.first + 1))
        return found

    def due_services(self, state: SequenceState, job: int, step: int) -> tuple[int, ...]:
        """Return the services without which a pass, or what it brings, cannot start."""
        return tuple(
            service
            for brought in brought_steps(self.problem, job, step)
            if (job, brought) not in self.conditions.fixed
            for service in self.services_on[self.shop.route[brought]]
            if state.counts[service] >= self.shop.services[service].every
        )

    def after(self, before: SequenceState, new: UntimedPass) -> SequenceState:
        """Return the state after one more pass.

        Raises:
            UntimedError: The pass meets too much wear, or too high a count.
            InputError: It cannot come next in any sequence.
        """
        job, step = new.job, new.step
        if UntimedPass(job, step) not in self.next_passes(before):
            raise InputError(f"job {job}, step {step} cannot be the next pass")
        state = replace(
            before,
            latest=before.latest.copy(),
            lanes=before.lanes.copy(),
            counts=before.counts.copy(),
            previous=new,
            activities=[],
            edges=[],
        )
        if step == self.first:
            state.next_first += 1
        else:
            state.next_last += 1
        for brought in brought_steps(self.problem, job, step):
            self._operation(state, new, brought, before.previous)
            self._route(state, job, brought)
        return state

    def _operation(
        self, state: SequenceState, new: UntimedPass, step: int, previous: UntimedPass | None
    ) -> None:
        """Add what a machine does in turn: the setup, services, the action and the operation."""
        given, job = self.conditions, new.job
        kind, machine = self.types[job], self.shop.route[step]
        node = job, step, OPERATION
        length = self.processing[kind][step]
        latest = state.latest.get(machine)

        if (job, step) in given.fixed:
            if latest is not None and latest.free.node != ORIGIN:
                # What has started cannot come after what has not.
                raise untimed(Blame("fixed", job, step))
            start = given.fixed[job, step]
            state.activities.append(Activity(node, machine, length, start, is_fixed=True))
            return

        queue = self._serve(state, new, step)
        if step == new.step:
            queue += self._maintain(state, new, previous)
        earliest = max(given.now, given.earliest.get((job, step), 0))
        if machine == 0 and self.problem.release is not None:
            earliest = max(earliest, int(self.problem.release[job]))
        queue.append(Activity(node, machine, length, earliest))

        state.activities += queue
        if latest is not None:
            setup = self.setup(latest.step, step, latest.kind, kind)
            state.edges.append(Edge(latest.free.node, queue[0].node, latest.free.offset, setup))
        state.edges += [Edge(a.node, b.node, a.duration) for a, b in pairwise(queue)]
        state.latest[machine] = Latest(kind, step, RelativeTime(node, length))

    def _route(self, state: SequenceState, job: int, step: int) -> None:
        """Add the travel and the slack from the job's step before."""
        kind = self.types[job]
        source = step - 1
        if source == self.first and self.passes[kind] == 1:
            source -= 1  # It has no first pass.
        if source < 0:
            return
        before, after = (job, source, OPERATION), (job, step, OPERATION)
        state.edges.append(Edge(before, after, self.way(kind, source)))
        due = self.due[kind][source]
        if due != NEVER and (job, source) not in self.conditions.lifted:
            state.edges.append(Edge(after, before, -due, blame=Blame("slack", job, source)))

    def _serve(self, state: SequenceState, new: UntimedPass, step: int) -> list[Activity]:
        """Count an operation, and return the services before it."""
        job, services = new.job, self.shop.services
        own = self.services_on[self.shop.route[step]]
        taken = [service for service in new.services if service in own]
        for service in own:
            count = 0 if service in taken else state.counts[service]
            if count >= services[service].every:
                raise untimed(Blame("service", job, step, service))
            load = self.shop.service_loads[service, self.types[job], step]
            state.counts[service] = count + int(load)
        begun = self.conditions.fixed_services
        return [
            self._stop((job, step, each), services[each].duration, begun.get((job, step, each)))
            for each in taken
        ]

    def _maintain(
        self, state: SequenceState, new: UntimedPass, previous: UntimedPass | None
    ) -> list[Activity]:
        """Hold a pass to the maintenance policy, and return its action if it has one."""
        if not self.policy.actions:
            return []
        stop = None if new.action is None else self._action(state, new, new.action, previous)
        if self.policy.wears:
            self._wear(state, new)
        else:
            self._refresh(state, new, stop)
        return [] if stop is None else [stop]

    def _action(
        self, state: SequenceState, new: UntimedPass, action: int, previous: UntimedPass | None
    ) -> Activity:
        """Return the action before a pass, and add the edges that keep it near to that pass."""
        job, step = new.job, new.step
        if self.first not in state.latest and not state.wear:
            # A machine that is neither worn nor used takes no action.
            raise untimed(Blame("gap", job, step))
        duration = self.policy.actions[action].duration
        begun = self.conditions.fixed_actions.get((job, step))
        stop = self._stop((job, step, ACTION), duration, begun)

        longest = duration + gap_limit(self.policy) - 1  # from its start to that of the pass
        blame = Blame("gap", job, step)
        state.edges.append(Edge((job, step, OPERATION), stop.node, -longest, blame=blame))
        if previous and previous.job == job and state.latest[self.first].step == self.first:
            # Between the two passes of one job, the action waits until the job is back.
            way = self.way(self.types[job], self.first)
            state.edges.append(Edge((job, self.first, OPERATION), stop.node, way))
        return stop

    def _wear(self, state: SequenceState, new: UntimedPass) -> None:
        """Check the wear that a pass or its action meets, and add the pass's own."""
        given, action = self.conditions, new.action
        if given.is_read_later and (new.job, new.step) in given.fixed_actions:
            action = None  # The wear was read after this action, so the action does not clear it.
        top = band_top(self.policy, action)
        if top is not None and state.wear >= top:
            raise untimed(Blame("wear", new.job, new.step))
        if action is not None:
            state.wear = 0
        state.wear += self.shop.types[self.types[new.job]].wear

    def _refresh(self, state: SequenceState, new: UntimedPass, stop: Activity | None) -> None:
        """Keep a pass, or its action, near enough to what last refreshed its lane."""
        node = new.job, new.step, OPERATION
        kind = self.types[new.job]
        size = self.shop.types[kind].size
        lanes = state.lanes or [
            (inf, RelativeTime(node, 0))
        ]  # The very first pass finds all fresh.

        top = band_top(self.policy, new.action)
        if top is not None:
            refreshed = next(moment for lane, moment in reversed(lanes) if lane >= size)
            longest = refreshed.offset + top - 1  # from the refresher's start
            meets = node if stop is None else stop.node
            blame = Blame("lane", new.job, new.step)
            state.edges.append(Edge(meets, refreshed.node, -longest, blame=blame))

        if stop is not None:
            lanes = [(inf, RelativeTime(stop.node, stop.duration))]
        state.lanes = [(lane, moment) for lane, moment in lanes if lane > size]
        state.lanes.append((size, RelativeTime(node, self.processing[kind][new.step])))

    def _stop(self, node: ActivityKey, duration: int, begun: int | None) -> Activity:
        """Return an action or a service, which is fixed if it has `begun`."""
        machine = self.shop.route[node[1]]
        if begun is None:
            return Activity(node, machine, duration, self.conditions.now)
        return Activity(node, machine, duration, begun, is_fixed=True)
