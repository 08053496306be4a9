"""Constraints that follow from the rest of CP-SAT's model, but let it prune far sooner.

Until the solver has ordered two passes, it does not see that both take the machine's time. So it
is told, for each point that an order can reach, the least work that is still to come.
"""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from math import inf
from typing import Any

from ...baselines.mals.graph import Node
from .order_model import Literal, OrderModel

Point = tuple[int, int, Node]
"""How many first and second passes have been placed, and the last of them."""


def add_work_left(order: OrderModel, wear: Mapping[Node, Any]) -> None:
    """Keep each pass far enough from the last one for all that must lie between them.

    `wear` holds what each pass leaves, if the machine is maintained for wear.
    """
    graph, policy = order.graph, order.graph.shop.maintenance
    last, work = order.start[order.passes[-1]], _work_left(order)
    added = [job_type.wear for job_type in graph.types]
    added_from = [*accumulate(reversed(added), initial=0)][::-1]
    for node in order.passes:
        stopped, least = 0, inf
        if wear:
            stops = order.model.new_int_var(0, len(order.passes), "")
            stopped = stops * min(action.duration for action in policy.actions)
            # Between two actions, only the last pass can take wear past the first threshold.
            room = (stops + 1) * (policy.actions[0].threshold - 1 + max(added))
        for firsts, seconds, reached in _points(order, node):
            least = min(least, work[firsts, seconds, node])
            order.add(last >= order.start[node] + least + stopped, reached)
            if wear:
                order.add(room >= wear[node] + added_from[firsts] + added_from[seconds], reached)


def _points(order: OrderModel, node: Node) -> Iterator[tuple[int, int, Literal]]:
    """Yield each point where a pass can lie, with whether it lies there or sooner."""
    job = node.job
    if node == order.graph.first(job):
        for seconds in range(max(0, job + 1 - order.window), job + 1):
            yield job + 1, seconds, order.before(job, seconds)
    else:
        for firsts in range(job + 1, min(job + order.window, order.jobs) + 1):
            yield firsts, job + 1, order.after(firsts, job)


def _work_left(order: OrderModel) -> dict[Point, int]:
    """Return for each point the least time from its pass's start to that of the last pass."""
    graph = order.graph
    left: dict[Point, int] = {}
    for firsts in range(order.jobs, 0, -1):
        for seconds in range(firsts, max(0, firsts - order.window) - 1, -1):
            onward = [
                (firsts + 1, seconds, graph.first(firsts)),
                (firsts, seconds + 1, graph.second(seconds)),
            ]
            lasts = [graph.first(firsts - 1)] * (seconds < firsts)
            for node in lasts + [graph.second(seconds - 1)] * (seconds > 0):
                ways = (graph.spacing(node, to[2]) + left[to] for to in onward if to in left)
                left[firsts, seconds, node] = min(ways, default=0)
    return left
