"""Fit maintenance into a MALS schedule in plain Python, by the paper's Algorithms 2 and 3.

The *trigger* finds the first pass that needs an action. If the action does not fit there, the
*repair* makes room by emptying the loop sooner. `engine/mals/` has both in compiled form.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...shop import InfeasibleError, Stop
from ...shop.analysis.capacity import REPAIR_REACH, max_release
from .graph import Graph, Node, Schedule
from .rules import History, Pass, Rules


class Maintainer:
    """Fits maintenance into schedules.

    If `predictive`, it also *looks ahead*: it asks for an action when the deterioration has nearly
    reached the top of that action's band, before a heavier one is needed.
    """

    def __init__(self, graph: Graph, rules: Rules, predictive: bool) -> None:
        self.graph = graph
        self.rules = rules
        self.predictive = predictive
        self.max_release = max_release(graph.shop)
        # No repair can move what a preview has committed, so each option must be able to drain.
        self.drains = predictive and bool(rules.actions) and graph.preview <= len(graph.jobs)

    def maintain(self, schedule: Schedule, job: int) -> Schedule:
        """Return the schedule with all the maintenance that it needs up to `job`'s second pass.

        If it `drains`, the pending second passes get theirs too, with no look-ahead or repair.

        Raises:
            InfeasibleError: An action does not fit, and no repair is left.
        """
        if not self.rules.actions:
            return schedule
        while demand := self.trigger(schedule, job):
            node, action = demand
            inserted = replace(schedule, actions={**schedule.actions, node: action})
            result = self.graph.timed(inserted)
            is_pending = node.job > job and node == self.graph.second(node.job)
            if result is None and not is_pending:
                result = self.repair(schedule, job, node)
            if result is None:
                raise InfeasibleError(
                    f"maintenance action {self.rules.actions[action].name!r} does not fit before "
                    f"pass {node.step - self.graph.shop.reentrant + 1} of job {node.job}. "
                    "Try `solve` with the policy 'search' or 'earliest'"
                )
            schedule = result
        return schedule

    def trigger(self, schedule: Schedule, job: int) -> tuple[Node, int] | None:
        """Return the first pass that lacks an action or has too light a one, and what it needs.

        It looks as far as `job`'s second pass or, if it `drains`, at every released job.
        """
        graph, rules = self.graph, self.rules
        history: list[Pass | Stop] = []
        finished = 0  # the second passes so far
        previous = None  # the job of the pass before
        last_job = schedule.released - 1 if self.drains else job
        for node, stop, run in self.walk(schedule, last_job):
            if stop is not None:
                action = rules.needed(history, run.type, stop.start)
                if action is not None and action > stop.action:
                    return node, action
                history.append(stop)
            elif history or graph.problem.wear:  # A fresh machine's first pass needs nothing.
                action = rules.needed(history, run.type, run.start)
                watched = schedule.watched[finished] if finished <= job else None
                if action is None and self.predictive and watched is not None:
                    action = rules.foreseen(history, watched, run.start)
                    # Acting early is a choice, so skip it where no repair could make room.
                    slack = graph.shop.loop_slack(graph.jobs[node.job])
                    is_alone_in_loop = previous == node.job
                    if is_alone_in_loop and slack is not None and graph.duration(action) > slack:
                        action = None
                if action is not None:
                    return node, action
            history.append(run)
            if run.number == 2:
                finished += 1
            previous = node.job
        return None

    def repair(self, schedule: Schedule, job: int, failed: Node) -> Schedule | None:
        """Bring second passes forward to make room before `failed`. Return None if none helps."""
        order = schedule.order
        # The second pass of no job before this one may be moved.
        oldest = max(0, job - REPAIR_REACH) if self.predictive else 0
        if schedule.committed:
            final = order[: order.index(self.graph.first(schedule.committed - 1))]
            finished = [node for node in final if node == self.graph.second(node.job)]
            oldest = max(oldest, len(finished))
        # Try the jobs that have entered by `failed`, from the latest one back.
        latest = max(node.job for node in order[: order.index(failed) + 1])
        for cut in range(latest, max(oldest, schedule.committed - 1), -1):
            # Empty the loop before job `cut` enters it.
            at = order.index(self.graph.first(cut))
            forward = tuple(node for node in order[at:] if node.job < cut)
            if not forward:
                continue
            if forward[0].job < oldest:
                return None
            # The jobs from `cut` on follow. If `job` is not among them, they all lie behind its
            # second pass, which is being placed, and so they are taken out until a later step.
            behind: tuple[Node, ...] = ()
            if cut <= job:
                behind = tuple(node for node in order[at:] if node.job >= cut)
            # Passes that move lose their actions. The trigger gives them new ones.
            actions = {
                node: action for node, action in schedule.actions.items() if node not in order[at:]
            }
            frozen = max(oldest, min(schedule.frozen, forward[0].job - self.max_release))
            repaired = replace(schedule, order=order[:at] + forward + behind, actions=actions)
            if timed := self.graph.timed(replace(repaired, frozen=frozen)):
                return replace(timed, repairs=schedule.repairs + 1)
        return None

    def walk(self, schedule: Schedule, job: int) -> Iterator[tuple[Node, Stop | None, Pass]]:
        """Yield each pass up to `job`'s second: its node, the stop before it, and its run."""
        graph, order, times = self.graph, schedule.order, schedule.times
        for index, node in enumerate(order[: order.index(graph.second(job)) + 1]):
            start = times[node]
            action = schedule.actions.get(node)
            stop = None
            if action is not None:
                before = order[index - 1]
                duration = graph.duration(action)
                ready = times[before] + graph.spacing(before, node) if index else 0
                # The action begins as early as it can, but it must end less than `gap` before its
                # pass starts.
                begin = max(ready, start - duration - self.rules.gap + 1)
                stop = Stop(action, begin, begin + duration)
            number = node.step - graph.shop.reentrant + 1
            end = start + graph.processing(node)
            yield node, stop, Pass(node.job, number, graph.types[node.job], start, end)

    def sequence(self, schedule: Schedule) -> History:
        """Return the passes and stops of a finished schedule, in order."""
        steps = self.walk(schedule, schedule.released - 1)
        return [event for _, stop, run in steps for event in (stop, run) if event is not None]
