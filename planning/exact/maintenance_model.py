"""Maintenance in CP-SAT's model: a Boolean for each action and service before each operation.

Wear, a service's count, or the time at which each lane was last refreshed, is carried from each
operation to its machine's next.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

from ...engine.twin.passes import UntimedPass, brought_steps
from ...engine.twin.rules import TimingRules, band_top, gap_limit
from .order_model import OrderModel
from .queues import Queue, QueueNode
from .variables import Literal, StartVariables, negated


class Counter(NamedTuple):
    """Wear or a service's count, as the model holds it."""

    limit: int  # No operation starts from here on.
    duration: int  # The least that it takes to set it to 0.
    added: Mapping[QueueNode, int]  # What each operation adds to it.
    left: Mapping[QueueNode, Any]  # The variable for its value after each operation.
    is_service: bool


class MaintenanceModel:
    """Adds the maintenance that `rules` has, which in mode "none" is none.

    Attributes:
        actions: For each pass and action, whether that comes before it. The action None is none.
        services: For each operation and service, whether that comes before it, and its start.
        counters: By machine.
    """

    def __init__(self, order: OrderModel, rules: TimingRules) -> None:
        self.order = order
        self.variables = order.variables
        self.policy = rules.policy
        self.initial = rules.start()  # It holds the wear and the counts at time 0.
        self.actions: dict[QueueNode, dict[int | None, Literal]] = {}
        self.services: dict[QueueNode, dict[int, tuple[Literal, StartVariables | None]]] = {}
        self.counters: list[list[Counter]] = [[] for _ in order.queues]
        # An operation's *slot* is the start of its action or, without one, its own start.
        self._slots = dict(order.start)
        if self.policy.actions:
            self._add_actions(order.loop)
            if self.policy.wears:
                self._add_wear(order.loop)
            else:
                self._add_lanes(order.loop)
        for queue, services in zip(order.queues, rules.services_on, strict=True):
            if services or (self.policy.actions and queue is order.loop):
                self._add_services(queue, services)

    def read(self, solver: Any, plain: UntimedPass) -> UntimedPass:
        """Return a pass with the maintenance that the solver's best solution gives it."""
        choice = self.actions.get(QueueNode(*plain[:2]), {None: True})
        action = next(action for action, chosen in choice.items() if solver.boolean_value(chosen))
        services = sorted(
            (solver.value(start.clock) if start else 0, service)
            for step in brought_steps(self.order.problem, *plain[:2])
            for service, (chosen, start) in self.services.get(
                QueueNode(plain.job, step), {}
            ).items()
            if solver.boolean_value(chosen)
        )
        return plain._replace(action=action, services=tuple(service for _, service in services))

    def _duration(self, action: int | None) -> int:
        return 0 if action is None else self.variables.scaled(self.policy.actions[action].duration)

    def _add_actions(self, loop: Queue) -> None:
        """Give each pass one action or none, which ends before it and within the policy's gap."""
        variables, order, add = self.variables, self.order, self.variables.add
        for node in loop.nodes:
            choice = {each: variables.new_bool() for each in (None, *range(len(self.policy.tops)))}
            variables.model.add_exactly_one(choice.values())
            if not self.initial.wear and node in loop.leaders:  # Only a worn machine may begin so.
                variables.model.add_bool_or(negated(loop.leaders[node]), choice[None])
            slot = variables.new_moment(loop.machine)
            self.actions[node] = choice
            self._slots[node] = slot
            room = order.start[node].clock - slot.clock
            add(room >= 0)
            add(room <= 0, choice[None])
            for action in range(len(self.policy.actions)):
                chosen = choice[action]
                duration = self._duration(action)
                add(room >= duration, chosen)
                add(room < duration + variables.scaled(gap_limit(self.policy)), chosen)
                variables.fit(loop.machine, slot, duration, is_operation=False, when=chosen)
                if variables.stretches[loop.machine]:
                    add(order.start[node].open >= slot.open + duration, chosen)
        for (a, b), meet in loop.neighbours.items():
            if a.job == b.job:  # An action between a job's own passes waits for its return.
                add(self._slots[b].clock >= order.start[a].clock + order.way(a), meet)

    def _add_services(self, queue: Queue, services: list[int]) -> None:
        """Put a machine's services between each setup and the slot, and carry their counts.

        Only on a machine that closes does each need a start of its own, and an order.
        """
        variables, add, shop = self.variables, self.variables.add, self.order.shop
        durations = {each: variables.scaled(shop.services[each].duration) for each in services}
        for node in queue.nodes:
            taken = {service: variables.new_bool() for service in services}
            ready = self.order.ready[node]
            slot = self._slots[node].open
            add(slot >= ready + sum(durations[each] * chosen for each, chosen in taken.items()))
            placed = services if variables.stretches[queue.machine] else []
            starts = {service: variables.new_moment(queue.machine) for service in placed}
            for service, start in starts.items():
                variables.fit(
                    queue.machine,
                    start,
                    durations[service],
                    is_operation=False,
                    when=taken[service],
                )
                add(start.open >= ready, taken[service])
                add(start.open + durations[service] <= slot, taken[service])
                add(start.open == slot, ~taken[service])
            for a, b in combinations(starts, 2):
                is_sooner = variables.new_bool()
                for x, y, literal in ((a, b, is_sooner), (b, a, ~is_sooner)):
                    when = variables.all_of(taken[a], taken[b], literal)
                    add(starts[y].open >= starts[x].open + durations[x], when)
            self.services[node] = {each: (taken[each], starts.get(each)) for each in services}
        for service in services:
            loads = shop.service_loads[service]
            every = shop.services[service].every
            added = {
                node: int(loads[self.order.types[node.job], node.step]) for node in queue.nodes
            }
            kept = {node: ~self.services[node][service][0] for node in queue.nodes}
            counter = Counter(every, durations[service], added, left={}, is_service=True)
            self._add_counter(queue, counter, self.initial.counts[service], kept)

    def _add_wear(self, loop: Queue) -> None:
        """Carry the wear from pass to pass, and allow an action only below its band's top."""
        types, actions = self.order.shop.types, self.policy.actions
        added = {node: types[self.order.types[node.job]].wear for node in loop.nodes}
        least = min(map(self._duration, range(len(actions))))
        counter = Counter(actions[0].threshold, least, added, left={}, is_service=False)
        kept = {node: choice[None] for node, choice in self.actions.items()}
        met = self._add_counter(loop, counter, self.initial.wear, kept)
        for node, choice in self.actions.items():
            for action, top in enumerate(self.policy.tops):
                if top is not None:
                    self.variables.add(met[node] < top, choice[action])

    def _add_counter(
        self, queue: Queue, counter: Counter, start: int, kept: Mapping[QueueNode, Literal]
    ) -> dict[QueueNode, Any]:
        """Carry a count along a machine, and return what each operation's maintenance meets.

        It begins at `start`. `kept` says for each operation whether nothing resets it before that.
        """
        variables, limit, added = self.variables, counter.limit, counter.added
        most = max(start, limit - 1 + max(added.values()))
        met = {node: variables.new_number(most) for node in queue.nodes}
        left = {node: variables.new_number(limit - 1 + load, load) for node, load in added.items()}
        for node, leads in queue.leaders.items():
            variables.add(met[node] >= start, leads)
        for node in queue.nodes:
            variables.add(left[node] >= met[node] + added[node], kept[node])
        for (a, b), meet in queue.neighbours.items():
            variables.add(met[b] >= left[a], meet)
        self.counters[queue.machine].append(counter._replace(left=left))
        return met

    def _add_lanes(self, loop: Queue) -> None:
        """Carry each lane's last refreshing from pass to pass, and keep its age within the band."""
        order, variables, add = self.order, self.variables, self.variables.add
        sizes = {node: order.shop.types[order.types[node.job]].size for node in loop.nodes}
        lanes = sorted(set(sizes.values()))
        # When each lane was last refreshed: as a pass's slot meets it, and as the pass leaves it.
        met = {(node, lane): variables.new_number() for node in loop.nodes for lane in lanes}
        left = {}
        for node, choice in self.actions.items():
            start, slot = order.start[node].clock, self._slots[node].clock
            for lane in lanes:
                add(met[node, lane] <= start, loop.leaders.get(node, False))
                if lane <= sizes[node]:
                    left[node, lane] = start + order.processing(node)
                    continue
                left[node, lane] = variables.new_number()
                for action, chosen in choice.items():
                    ended = met[node, lane] if action is None else slot + self._duration(action)
                    add(left[node, lane] <= ended, chosen)
            for action, chosen in choice.items():
                top = band_top(self.policy, action)
                if top is not None:
                    add(slot < met[node, sizes[node]] + variables.scaled(top), chosen)
        for (a, b), meet in loop.neighbours.items():
            for lane in lanes:
                add(met[b, lane] <= left[a, lane], meet)
