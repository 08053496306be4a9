"""Maintenance in CP-SAT's model: a Boolean for each action before each pass.

Wear, or the time at which each lane was last refreshed, is carried from each pass to the next.
"""

from typing import Any

from ...baselines.mals.graph import Node
from ...engine.twin.rules import band_top, gap_limit
from ...shop import Problem
from .order_model import Literal, OrderModel

Choices = dict[Node, dict[int | None, Literal]]
"""For each pass and action, whether that action comes before it. The action None is none."""


def add_maintenance(order: OrderModel, problem: Problem) -> tuple[Choices, dict[Node, Any]]:
    """Add the rules of predictive maintenance.

    Returns:
        The choice before each pass, and the wear that each leaves. Idle lanes have no wear.
    """
    choices = {node: _add_choice(order, problem, node) for node in order.passes}
    if problem.shop.maintenance.wears:
        return choices, _add_wear(order, problem, choices)
    _add_lanes(order, choices)
    return choices, {}


def _add_choice(order: OrderModel, problem: Problem, node: Node) -> dict[int | None, Literal]:
    model, policy = order.model, problem.shop.maintenance
    # Only a worn machine may be maintained before its very first pass.
    actions = range(len(policy.actions) if problem.wear or node != order.passes[0] else 0)
    choice = {action: model.new_bool_var("") for action in (None, *actions)}
    model.add_exactly_one(choice.values())
    room = order.start[node] - order.slot[node]
    model.add(room >= 0)
    for action, chosen in choice.items():
        duration = order.graph.duration(action)
        order.add(room >= duration, chosen)
        order.add(room <= (0 if action is None else duration + gap_limit(policy) - 1), chosen)
    return choice


def _add_wear(order: OrderModel, problem: Problem, choices: Choices) -> dict[Node, Any]:
    model, policy = order.model, problem.shop.maintenance
    added = {node: order.graph.types[node.job].wear for node in order.passes}
    limit = policy.actions[0].threshold
    most = max(problem.wear, limit - 1 + max(added.values()))
    met = {node: model.new_int_var(0, most, "") for node in order.passes}
    left = {node: model.new_int_var(wear, limit - 1 + wear, "") for node, wear in added.items()}
    model.add(met[order.passes[0]] == problem.wear)
    for node, choice in choices.items():
        order.add(left[node] >= met[node] + added[node], choice[None])
        for action, chosen in choice.items():
            if (top := band_top(policy, action)) is not None:
                order.add(met[node] < top, chosen)
    for (a, b), meet in order.neighbours.items():
        order.add(met[b] >= left[a], meet)
    return left


def _add_lanes(order: OrderModel, choices: Choices) -> None:
    graph, policy = order.graph, order.graph.shop.maintenance
    lanes = sorted({job_type.size for job_type in graph.types})
    # When each lane was last refreshed: as a pass's slot meets it, and as the pass leaves it.
    met = {(node, lane): order.new_time() for node in order.passes for lane in lanes}
    left = {}
    for lane in lanes:
        met[order.passes[0], lane] = order.start[order.passes[0]]
    for node, choice in choices.items():
        size = graph.types[node.job].size
        for lane in lanes:
            if lane <= size:
                left[node, lane] = order.start[node] + graph.processing(node)
                continue
            left[node, lane] = order.new_time()
            for action, chosen in choice.items():
                ended = order.slot[node] + graph.duration(action)
                order.add(
                    left[node, lane] <= (met[node, lane] if action is None else ended), chosen
                )
        for action, chosen in choice.items():
            if (top := band_top(policy, action)) is not None:
                order.add(order.slot[node] < met[node, size] + top, chosen)
    for (a, b), meet in order.neighbours.items():
        for lane in lanes:
            order.add(met[b, lane] <= left[a, lane], meet)
