"""The rules of a shop in plain Python: a pass in, its tasks and constraints out.

Once the sequence and its maintenance are fixed, each rule of the checker either bounds one time by
another, or does not depend on times at all, as wear and counts do not.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from math import inf

from ...shop import InputError, Problem
from ...shop.basics.limits import NEVER
from ...shop.parts.maintenance import MaintenancePolicy
from ...shop.parts.modes import Mode
from .conditions import Conditions
from .network import ACTION, OPERATION, ORIGIN, Blame, Edge, Node, Task, untimed
from .passes import Pass, brought_steps

End = tuple[Node, int]
"""A moment, as a task and the time from its start."""


def band_top(policy: MaintenancePolicy, action: int | None) -> int | None:
    """Return what deterioration must be below when an action, or a pass without one, starts."""
    return policy.actions[0].threshold if action is None else policy.tops[action]


def gap_limit(policy: MaintenancePolicy) -> int:
    """Return what the time from an action's end to its pass must be below."""
    if policy.wears:
        return policy.max_gap
    return min(policy.max_gap, policy.actions[0].threshold)


@dataclass
class State:
    """What a sequence leaves behind, and the tasks and edges that its last pass added."""

    last: dict[int, tuple[int, int, End, int]]  # by machine: type, step, end, and the setup's floor
    lanes: list[tuple[float, End]]  # each size that is refreshed later than all larger ones
    wear: int
    counts: list[int]
    next_first: int = 0  # no job before it has its first pass still to come
    next_last: int = 0
    previous: Pass | None = None
    tasks: list[Task] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)


class Rules:
    """Turns each pass of a problem into constraints. Mode "none" has no maintenance at all."""

    def __init__(self, problem: Problem, mode: Mode, conditions: Conditions) -> None:
        self.problem, self.shop, self.given = problem, problem.shop, conditions
        shop, self.first, self.types = self.shop, problem.shop.reentrant, problem.jobs.tolist()
        self.processing, self.travel = shop.processing.tolist(), shop.travel.tolist()
        self.due, self.passes = shop.due.tolist(), shop.passes.tolist()
        self.policy = MaintenancePolicy() if mode == "none" else shop.maintenance
        self.services_on: list[list[int]] = [[] for _ in shop.machines]
        for service, machine in enumerate(shop.service_machines if mode != "none" else ()):
            self.services_on[machine].append(service)
        self.setup = cache(lambda a, b, *types: int(shop.setup_table(a, b)[types]))

    def start(self) -> State:
        """Return the state before the first pass."""
        given = self.given
        read = {
            each.service: each.value for each in self.problem.readings if each.time <= given.now
        }
        wear = read.get(None, self.problem.wear) if given.wear is None else given.wear
        counts = [read.get(service, 0) for service in range(len(self.shop.services))]
        last = {
            machine: (kind, step, (ORIGIN, end), given.now if begun is None else begun)
            for machine, (kind, step, end, begun) in given.last.items()
        }
        ends = sorted((given.lanes or {}).items(), reverse=True)
        lanes: list[tuple[float, End]] = [(size, (ORIGIN, end)) for size, end in ends]
        return State(last, lanes, wear, counts if given.counts is None else list(given.counts))

    def next_passes(self, state: State) -> list[Pass]:
        """Return what can come next: a first pass, a last pass, both or neither."""
        job, last, count = max(state.next_first, state.next_last), state.next_last, len(self.types)
        while job < count and self.passes[self.types[job]] == 1:
            job += 1
        state.next_first = job
        return [Pass(job, self.first)] * (job < count) + [Pass(last, self.first + 1)] * (last < job)

    def due_services(self, state: State, job: int, step: int) -> tuple[int, ...]:
        """Return the services without which a pass, or what it brings, cannot start."""
        return tuple(
            service
            for brought in brought_steps(self.problem, job, step)
            if (job, brought) not in self.given.fixed
            for service in self.services_on[self.shop.route[brought]]
            if state.counts[service] >= self.shop.services[service].every
        )

    def after(self, before: State, new: Pass) -> State:
        """Return the state after one more pass.

        Raises:
            UntimedError: The pass meets too much wear, or too high a count.
            InputError: It cannot come next in any sequence.
        """
        job, step = new[:2]
        if Pass(job, step) not in self.next_passes(before):
            raise InputError(f"job {job}, step {step} cannot be the next pass")
        copies = {key: getattr(before, key).copy() for key in ("last", "lanes", "counts")}
        state = replace(before, **copies, previous=new, tasks=[], edges=[])
        state.next_first += step == self.first
        state.next_last += step != self.first
        for brought in brought_steps(self.problem, job, step):
            self._operation(state, new, brought, before.previous)
            self._route(state, job, brought)
        return state

    def _operation(self, state: State, new: Pass, step: int, previous: Pass | None) -> None:
        """Add what a machine does in turn: the setup, services, the action and the operation."""
        given, job, kind, machine = self.given, new.job, self.types[new.job], self.shop.route[step]
        node, length, last = (job, step, OPERATION), self.processing[kind][step], state.last
        if (fixed := given.fixed.get((job, step))) is not None:
            if machine in last and last[machine][2][0] != ORIGIN:
                raise untimed(Blame("fixed", job, step))
            state.tasks.append(Task(node, machine, length, fixed, True))
            return
        queue = self._serve(state, new, step)
        if step == new.step:
            queue += self._maintain(state, new, previous)
        earliest = max(given.now, given.earliest.get((job, step), 0))
        if machine == 0 and self.problem.release is not None:
            earliest = max(earliest, int(self.problem.release[job]))
        queue.append(Task(node, machine, length, earliest))
        state.tasks += queue
        if machine in last:
            last_kind, last_step, (before, end), floor = last[machine]
            setup = self.setup(last_step, step, last_kind, kind)
            state.edges.append(Edge(before, queue[0].node, max(end, floor), setup))
        state.edges += [Edge(a.node, b.node, a.duration) for a, b in pairwise(queue)]
        last[machine] = kind, step, (node, length), 0

    def _route(self, state: State, job: int, step: int) -> None:
        """Add the travel and the slack from the job's step before."""
        kind = self.types[job]
        source = step - 1 - (step == self.first + 1 and self.passes[kind] == 1)
        if source >= 0:
            a, b, due = (job, source, OPERATION), (job, step, OPERATION), self.due[kind][source]
            state.edges.append(Edge(a, b, self.way(kind, source)))
            if due != NEVER and (job, source) not in self.given.lifted:
                state.edges.append(Edge(b, a, -due, blame=Blame("slack", job, source)))

    def _serve(self, state: State, new: Pass, step: int) -> list[Task]:
        """Count an operation, and return the services before it."""
        job, machine, services = new.job, self.shop.route[step], self.shop.services
        taken = [service for service in new.services if service in self.services_on[machine]]
        for service in self.services_on[machine]:
            count = 0 if service in taken else state.counts[service]
            if count >= services[service].every:
                raise untimed(Blame("service", job, step, service))
            load = self.shop.service_loads[service, self.types[job], step]
            state.counts[service] = count + int(load)
        begun = self.given.fixed_services
        return [
            self._stop((job, step, each), services[each].duration, begun.get((job, step, each)))
            for each in taken
        ]

    def _maintain(self, state: State, new: Pass, previous: Pass | None) -> list[Task]:
        """Hold a pass to the maintenance policy, and return its action if it has one."""
        if not self.policy.actions:
            return []
        job, step, action, _ = new
        node, kind, stops = (job, step, OPERATION), self.types[job], []
        if action is not None:
            if self.first not in state.last and not state.wear:  # It is not worn, nor yet used.
                raise untimed(Blame("gap", job, step))
            duration, begun = self.policy.actions[action].duration, self.given.fixed_actions
            stops.append(stop := self._stop((job, step, ACTION), duration, begun.get((job, step))))
            gap = duration + gap_limit(self.policy) - 1
            state.edges.append(Edge(node, stop.node, -gap, blame=Blame("gap", job, step)))
            if previous and previous.job == job and state.last[self.first][1] == self.first:
                source = job, self.first, OPERATION
                state.edges.append(Edge(source, stop.node, self.way(kind, self.first)))
        if self.given.is_read_later and (job, step) in self.given.fixed_actions:
            action = None
        if not self.policy.wears:
            self._refresh(state, new, stops)
        elif (top := band_top(self.policy, action)) is not None and state.wear >= top:
            raise untimed(Blame("wear", job, step))
        else:
            state.wear = state.wear * (action is None) + self.shop.types[kind].wear
        return stops

    def _refresh(self, state: State, new: Pass, stops: list[Task]) -> None:
        """Keep a pass, or its action, near enough to what last refreshed its lane."""
        node, kind = (new.job, new.step, OPERATION), self.types[new.job]
        size, lanes = self.shop.types[kind].size, state.lanes or [(inf, (node, 0))]
        if (top := band_top(self.policy, new.action)) is not None:
            refresher, end = next(moment for lane, moment in reversed(lanes) if lane >= size)
            slot, blame = stops[0].node if stops else node, Blame("lane", new.job, new.step)
            state.edges.append(Edge(slot, refresher, 1 - end - top, blame=blame))
        if stops:
            lanes = [(inf, (stops[0].node, stops[0].duration))]
        state.lanes = [lane for lane in lanes if lane[0] > size]
        state.lanes.append((size, (node, self.processing[kind][new.step])))

    def _stop(self, node: Node, duration: int, begun: int | None) -> Task:
        earliest = self.given.now if begun is None else begun
        return Task(node, self.shop.route[node[1]], duration, earliest, begun is not None)

    def way(self, kind: int, step: int) -> int:
        """Return the least time from the start of a step to that of the next."""
        return int(self.processing[kind][step] + self.travel[kind][step])
