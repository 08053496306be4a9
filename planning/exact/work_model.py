"""Constraints that follow from the rest of CP-SAT's model, but let it prune far sooner.

Until the solver has ordered two operations, it does not see that both take the machine's time. So
it is told, for each point that a sequence can reach, the least work that is still to come.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from math import inf
from typing import Any

from .maintenance_model import Counter
from .order_model import OrderModel
from .queues import Queue, QueueNode
from .variables import Literal

Point = tuple[int, int, QueueNode]
"""How many operations of each chain have been placed, and the last of them."""


def add_work_left(order: OrderModel, queue: Queue, counters: list[Counter]) -> None:
    """Keep each operation far enough from its machine's last for all that must lie between."""
    if not queue.is_merged and not counters:
        return
    stops = [(counter, _stops_left(order, queue, counter)) for counter in counters]

    def work(a: QueueNode, b: QueueNode) -> int:
        return order.processing(a) + order.setup(a, b)

    def with_travel(a: QueueNode, b: QueueNode) -> int:
        return max(work(a, b), order.way(a) if a.job == b.job else 0)

    clock = {node: order.start[node].clock for node in queue.nodes}
    # A job's travel needs no open time, and a service may use it.
    has_closings = bool(order.variables.stretches[queue.machine])
    if has_closings or any(counter.is_service for counter in counters):
        passed = {node: order.start[node].open for node in queue.nodes}
        starts = clock if order.runs_on(queue.machine) else passed
        _keep_apart(order, queue, starts, work, stops)
        if queue is not order.loop or not queue.is_merged:
            return
    actions = [(counter, left) for counter, left in stops if not counter.is_service]
    _keep_apart(order, queue, clock, with_travel, actions)


def _keep_apart(
    order: OrderModel,
    queue: Queue,
    starts: Mapping[QueueNode, Any],
    spacing: Callable[[QueueNode, QueueNode], int],
    stops: list[tuple[Counter, dict[QueueNode, Any]]],
) -> None:
    """Add: the machine's last start ≥ each start + the work left + the maintenance left.

    Args:
        starts: Each operation's start, on the clock or in open time.
        spacing: Gives the least such time between the starts of two neighbours.
        stops: Counters, each with how often it must still be reset after each operation.
    """
    variables = order.variables
    work = _work_left(queue, spacing)
    last = starts[queue.nodes[-1]]
    if len(queue.closers) > 1:
        last = variables.new_number()
        for node, closes in queue.closers.items():
            variables.add(last <= starts[node], closes)
    for node, points in _points(queue):
        stopped = sum(counter.duration * left[node] for counter, left in stops)
        least = inf
        for firsts, lasts, reached in points:
            least = min(least, work[firsts, lasts, node])
            variables.add(last >= starts[node] + least + stopped, reached)


def _stops_left(order: OrderModel, queue: Queue, counter: Counter) -> dict[QueueNode, Any]:
    """Return for each operation how often the counter must still be set to 0 after it."""
    variables = order.variables
    stops = {}
    firsts_from = _added_from(counter, queue.firsts)
    lasts_from = _added_from(counter, queue.lasts)
    # Between two stops, only the last operation can take the count past its limit.
    life = counter.limit - 1 + max(counter.added.values())
    for node, points in _points(queue):
        stops[node] = variables.new_number(len(queue.nodes))
        for firsts, lasts, reached in points:
            to_come = firsts_from[firsts] + lasts_from[lasts]
            variables.add((stops[node] + 1) * life >= counter.left[node] + to_come, reached)
    return stops


def _added_from(counter: Counter, chain: list[QueueNode]) -> list[int]:
    """Return what a chain adds to a counter from each place on, and then a 0 for its end."""
    from_the_end = accumulate((counter.added[node] for node in reversed(chain)), initial=0)
    return list(from_the_end)[::-1]


def _behind(queue: Queue) -> list[range]:
    """Return for each count of the first chain the counts that the other can have with it."""
    found: list[list[int]] = [[] for _ in range(len(queue.firsts) + 1)]
    for lasts in range(len(queue.lasts) + 1):
        low = queue.ahead[lasts - 1].start if lasts else 0
        high = queue.ahead[lasts].stop if lasts < len(queue.lasts) else len(found)
        for firsts in range(low, high):
            found[firsts].append(lasts)
    return [range(counts[0], counts[-1] + 1) for counts in found]


def _points(queue: Queue) -> Iterator[tuple[QueueNode, list[tuple[int, int, Literal]]]]:
    """Yield each operation with the points where it can lie, and whether it is there or sooner."""
    behind = _behind(queue)
    for i, node in enumerate(queue.firsts):
        counts = range(behind[i + 1].start, behind[i].stop)
        yield node, [(i + 1, lasts, queue.before(i, lasts)) for lasts in counts]
    for j, node in enumerate(queue.lasts):
        yield node, [(firsts, j + 1, queue.after(firsts, j)) for firsts in queue.ahead[j]]


def _work_left(queue: Queue, spacing: Callable[[QueueNode, QueueNode], int]) -> dict[Point, int]:
    """Return for each point the least time from its operation's start to that of the last one."""
    points = [(firsts, lasts, node) for node, each in _points(queue) for firsts, lasts, _ in each]
    left: dict[Point, int] = {}
    for firsts, lasts, node in sorted(points, reverse=True):
        onward = []
        if firsts < len(queue.firsts):
            onward.append((firsts + 1, lasts, queue.firsts[firsts]))
        if lasts < len(queue.lasts):
            onward.append((firsts, lasts + 1, queue.lasts[lasts]))
        ways = (spacing(node, to[2]) + left[to] for to in onward if to in left)
        left[firsts, lasts, node] = min(ways, default=0)
    return left
