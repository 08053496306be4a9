"""Between a plan and its order: the re-entrant machine's passes, each with its action or none.

Once the order is fixed, every rule of the checker is a difference constraint. So there is a least
solution, in which each operation and action is as early as it can be.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..shop import InfeasibleError, Metrics, Plan, Problem, Stop, check_plan
from ..shop.lower_bound import machine_bound
from ..shop.maintenance import MaintenancePolicy
from .graph import Edge, Graph, Node, longest_paths

Order = dict[Node, int | None]
"""The passes as the machine runs them, each with the index of the action before it."""

_TIME_0 = Node(-1, 0)


def order_of(plan: Plan) -> Order:
    """Return the order of a valid plan."""
    graph, actions = Graph(plan.problem), iter(plan.maintenance)
    jobs = range(len(plan.problem))
    passes = {"1": map(graph.first, jobs), "2": map(graph.second, jobs)}
    order: Order = {}
    action = None
    for mark in plan.order or _marks(plan):
        if mark == "m":
            action = next(actions).action
        else:
            order[next(passes[mark])], action = action, None
    return order


def _marks(plan: Plan) -> str:
    """Return `Plan.order` for a plan whose passes all take time, so that midpoints tell it."""
    first = plan.problem.shop.reentrant
    firsts, seconds = (plan.starts + plan.ends)[:, first : first + 2].T.tolist()
    stops = [stop.start + stop.end for stop in plan.maintenance]
    marked = {"1": firsts, "2": seconds, "m": stops}
    return "".join(mark for _, mark in sorted((t, mark) for mark in marked for t in marked[mark]))


def band_top(policy: MaintenancePolicy, action: int | None) -> int | None:
    """Return what deterioration must be below when an action, or a pass without one, starts."""
    band = 0 if action is None else action + 1
    return policy.actions[band].threshold if band < len(policy.actions) else None


def gap_limit(policy: MaintenancePolicy) -> int:
    """Return what the time from an action's end to its pass must be below."""
    if policy.deterioration == "wear":
        return policy.max_gap
    return min(policy.max_gap, policy.actions[0].threshold)


def earliest_plan(problem: Problem, mode: str, order: Order) -> Plan:
    """Return the checked plan with the earliest times for an order.

    Raises:
        InfeasibleError: The order cannot be timed.
    """
    graph, shop = Graph(problem), problem.shop
    times = longest_paths(list(_edges(problem, graph, mode, order)), {_TIME_0: 0})
    if times is None:
        raise InfeasibleError("the order cannot be timed")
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


def _edges(problem: Problem, graph: Graph, mode: str, order: Order) -> Iterator[Edge]:
    """Yield every rule, roughly in the order of time, so that few rounds settle them."""
    policy = problem.shop.maintenance
    for before, node in pairwise([None, *order]):
        action = order[node]
        is_first = node == graph.first(node.job)
        job_edges = [*graph.queue_edges(node.job), *graph.route_edges(node.job)]
        if is_first:
            release = 0 if problem.release is None else int(problem.release[node.job])
            yield _TIME_0, Node(node.job, 0), release
            yield from (edge for edge in job_edges if edge[1].step <= node.step)
        if before is not None:
            yield before, node if action is None else _stop(node), graph.spacing(before, node)
        if action is not None:
            yield _stop(node), node, graph.duration(action)
            yield node, _stop(node), 1 - graph.duration(action) - gap_limit(policy)
        if not is_first:
            yield from (edge for edge in job_edges if edge[1].step >= node.step)
    if mode != "none" and policy.actions and policy.deterioration == "idle-lanes":
        yield from reversed(list(_lane_edges(graph, order)))


def _lane_edges(graph: Graph, order: Order) -> Iterator[Edge]:
    """Yield the pull of each pass, or of its action, on whatever last refreshed its lane."""
    lanes = {job_type.size for job_type in graph.types}
    refreshed = dict.fromkeys(lanes, (graph.first(0), 0))  # a node, and the time to its end
    for node, action in order.items():
        size = graph.types[node.job].size
        if (top := band_top(graph.shop.maintenance, action)) is not None:
            last, length = refreshed[size]
            yield node if action is None else _stop(node), last, 1 - length - top
        if action is not None:
            refreshed = dict.fromkeys(lanes, (_stop(node), graph.duration(action)))
        refreshed |= {lane: (node, graph.processing(node)) for lane in lanes if lane <= size}
