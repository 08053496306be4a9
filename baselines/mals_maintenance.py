"""Trigger and repair in plain Python: the paper's Algorithms 2 and 3."""

from collections.abc import Iterator
from dataclasses import replace

from ..shop import InfeasibleError, Stop
from ..shop.capacity import REPAIR_REACH, max_release
from .graph import Graph, Node, Schedule
from .mals_rules import History, Pass, Rules


class Maintainer:
    """Fits maintenance into schedules. If `predictive`, it also looks ahead."""

    def __init__(self, graph: Graph, rules: Rules, predictive: bool) -> None:
        self.graph, self.rules, self.predictive = graph, rules, predictive
        self.max_release = max_release(graph.shop)
        self.largest_from = list(graph.types)
        for job in reversed(range(len(graph.types) - 1)):
            self.largest_from[job] = max(self.largest_from[job : job + 2], key=lambda t: t.size)

    def maintain(self, schedule: Schedule, job: int) -> Schedule:
        """Return the schedule with all the maintenance that it needs up to `job`'s second pass.

        Raises:
            InfeasibleError: An action does not fit, and no repair is left.
        """
        while self.rules.actions and (demand := self.trigger(schedule, job)):
            node, action = demand
            inserted = replace(schedule, actions={**schedule.actions, node: action})
            result = self.graph.timed(inserted) or self.repair(schedule, job, node)
            if result is None:
                raise InfeasibleError(
                    f"maintenance action {self.rules.actions[action].name!r} does not fit before "
                    f"pass {node.step - self.graph.shop.reentrant + 1} of job {node.job}"
                )
            schedule = result
        return schedule

    def trigger(self, schedule: Schedule, job: int) -> tuple[Node, int] | None:
        """Return the first pass, up to `job`'s second, that lacks an action, with that action."""
        graph, rules = self.graph, self.rules
        history: list[Pass | Stop] = []
        finished, previous = 0, None
        for node, stop, run in self.walk(schedule, job):
            if stop is not None:
                action = rules.needed(history, run.type, stop.start)
                if action is not None and action > stop.action:
                    return node, action
                history.append(stop)
            elif history:
                action = rules.needed(history, run.type, run.start)
                if action is None and self.predictive:
                    action = rules.foreseen(history, self.largest_from[finished], run.start)
                    # Acting early is a choice, so skip it where no repair could make room.
                    slack = graph.shop.loop_slack(graph.jobs[node.job])
                    if (
                        previous == node.job
                        and slack is not None
                        and graph.duration(action) > slack
                    ):
                        action = None
                if action is not None:
                    return node, action
            history.append(run)
            finished, previous = finished + (run.number == 2), node.job
        return None

    def repair(self, schedule: Schedule, job: int, failed: Node) -> Schedule | None:
        """Bring second passes forward to make room before `failed`. Return None if none helps."""
        order = schedule.order
        floor = max(0, job - REPAIR_REACH) if self.predictive else 0
        latest = max(node.job for node in order[: order.index(failed) + 1])
        for cut in range(latest, floor, -1):
            # Empty the loop before job `cut` enters it.
            at = order.index(self.graph.first(cut))
            forward = tuple(node for node in order[at:] if node.job < cut)
            if not forward:
                continue
            if forward[0].job < floor:
                return None
            # What is left behind the placed pass becomes unreleased again.
            behind = tuple(node for node in order[at:] if node.job >= cut and cut <= job)
            actions = {node: a for node, a in schedule.actions.items() if node not in order[at:]}
            frozen = max(floor, min(schedule.frozen, forward[0].job - self.max_release))
            new_order = order[:at] + forward + behind
            repaired = Schedule(new_order, actions, schedule.times, frozen, schedule.repairs + 1)
            if timed := self.graph.timed(repaired):
                return timed
        return None

    def walk(self, schedule: Schedule, job: int) -> Iterator[tuple[Node, Stop | None, Pass]]:
        """Yield each pass up to `job`'s second: its node, the stop before it, and its run."""
        graph, order, times = self.graph, schedule.order, schedule.times
        for index, node in enumerate(order[: order.index(graph.second(job)) + 1]):
            start, stop = times[node], None
            if (action := schedule.actions.get(node)) is not None:
                before, duration = order[index - 1], graph.duration(action)
                ready = times[before] + graph.spacing(before, node)
                begin = max(ready, start - duration - self.rules.gap + 1)
                stop = Stop(action, begin, begin + duration)
            number, end = node.step - graph.shop.reentrant + 1, start + graph.processing(node)
            yield node, stop, Pass(node.job, number, graph.types[node.job], start, end)

    def sequence(self, schedule: Schedule) -> History:
        """Return the passes and stops of a finished schedule, in order."""
        steps = self.walk(schedule, schedule.released - 1)
        return [event for _, stop, run in steps for event in (stop, run) if event is not None]
