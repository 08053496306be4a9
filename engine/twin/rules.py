"""Between a plan and its order: the re-entrant machine's passes, each with its action or none.

Once the order is fixed, every rule of the checker is a difference constraint. So there is a least
solution, in which each operation and action is as early as it can be.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ...baselines.mals.graph import Edge, Graph, Node
from ...shop import InfeasibleError, Metrics, Plan, Problem, Stop, check_plan
from ...shop.lower_bound import machine_bound
from ...shop.maintenance import MaintenancePolicy
from ...shop.modes import Mode
from ...shop.sequence import machine_order

Order = dict[Node, int | None]
"""The passes as the machine runs them, each with the index of the action before it."""

_TIME_0 = Node(-1, 0)


def order_of(plan: Plan) -> Order:
    """Return the order of a valid plan."""
    passes, following = machine_order(plan)
    stops = zip(following.tolist(), plan.maintenance, strict=True)
    actions, first = {place: stop.action for place, stop in stops}, plan.problem.shop.reentrant
    return {
        Node(number // 2, first + number % 2): actions.get(place)
        for place, number in enumerate(passes.tolist())
    }


def band_top(policy: MaintenancePolicy, action: int | None) -> int | None:
    """Return what deterioration must be below when an action, or a pass without one, starts."""
    return policy.actions[0].threshold if action is None else policy.tops[action]


def gap_limit(policy: MaintenancePolicy) -> int:
    """Return what the time from an action's end to its pass must be below."""
    if policy.wears:
        return policy.max_gap
    return min(policy.max_gap, policy.actions[0].threshold)


def earliest_plan(problem: Problem, mode: Mode, order: Order) -> Plan:
    """Return the checked plan with the earliest times for an order.

    Raises:
        InfeasibleError: The order cannot be timed.
        InvalidPlanError: It wears the machine too much, whatever its times.
    """
    graph, shop = Graph(problem), problem.shop
    times = _least_times(_edges(problem, graph, mode, order))
    starts = [[times[Node(job, step)] for step in range(shop.steps)] for job in range(len(problem))]
    stops = tuple(
        Stop(action, start := times[_stop(node)], start + graph.duration(action))
        for node, action in order.items()
        if action is not None
    )
    makespan = starts[-1][-1] + graph.types[-1].processing[-1]
    stopped = sum(stop.end - stop.start for stop in stops)
    metrics = Metrics(
        len(problem), makespan, makespan, machine_bound(problem), len(stops), stopped, 0, 0
    )
    marks = "".join(
        "m" * (action is not None) + "12"[node.step - shop.reentrant]
        for node, action in order.items()
    )
    stated = marks if shop.has_instant_pass else None
    plan = Plan(problem, np.array(starts, np.int64), stops, metrics, mode, stated)
    check_plan(plan)
    return plan


def _stop(node: Node) -> Node:
    """Return the node of the action before a pass."""
    return Node(node.job, ~node.step)


def _least_times(edges: Iterable[Edge]) -> dict[Node, int]:
    """Settle each edge as it comes. Rounds over all edges would take quadratic time."""
    times: dict[Node, int] = defaultdict(int)
    leaving: dict[Node, list[Edge]] = defaultdict(list)
    for new in edges:
        leaving[new[0]].append(new)
        unsettled = deque([new])
        while unsettled:
            a, b, length = unsettled.popleft()
            if times[a] + length > times[b]:
                if b == new[0]:  # It has come round a cycle of positive length.
                    raise InfeasibleError("the order cannot be timed")
                times[b] = times[a] + length
                unsettled.extend(leaving[b])
    return times


def _edges(problem: Problem, graph: Graph, mode: Mode, order: Order) -> Iterator[Edge]:
    """Yield every rule, pass by pass."""
    policy = problem.shop.maintenance
    ages = mode != "none" and bool(policy.actions) and not policy.wears
    lanes = {job_type.size for job_type in graph.types}
    # What last refreshed each lane, with the time from its start to its end.
    refreshed = dict.fromkeys(lanes, (graph.first(0), 0))
    for before, node in pairwise([graph.first(0), *order]):
        action, size = order[node], graph.types[node.job].size
        slot, duration = node if action is None else _stop(node), graph.duration(action)
        if before != node:
            yield before, slot, graph.spacing(before, node)
        if action is not None:
            yield slot, node, duration
            yield node, slot, 1 - duration - gap_limit(policy)
        yield from _job_edges(problem, graph, node)
        if ages:
            if (top := band_top(policy, action)) is not None:
                yield slot, refreshed[size][0], 1 - refreshed[size][1] - top
            if action is not None:
                refreshed = dict.fromkeys(lanes, (slot, duration))
            refreshed |= {lane: (node, graph.processing(node)) for lane in lanes if lane <= size}


def _job_edges(problem: Problem, graph: Graph, node: Node) -> Iterator[Edge]:
    """Yield the edges of a first pass's way in, or of a second pass's loop and way out."""
    is_first = node == graph.first(node.job)
    if is_first and problem.release is not None:
        yield _TIME_0, Node(node.job, 0), int(problem.release[node.job])
    for a, b, length in (*graph.queue_edges(node.job), *graph.route_edges(node.job)):
        if (max(a.step, b.step) <= graph.shop.reentrant) == is_first:
            yield a, b, length
