"""MALS in plain Python: the paper's Algorithm 1, with any δ, maintenance policy and ranking.

It is slow, to stay readable. It shares no logic with the compiled engine, whose oracle it is.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...shop import InfeasibleError, InputError, Metrics, Option, Plan, Problem, Stop, check_plan
from ...shop.analysis.capacity import MAX_LOOP
from ...shop.basics.quantities import whole_number
from ...shop.jobs.features import Abilities, refuse_unsupported
from ...shop.parts.modes import Mode, check_mode
from ...shop.plans.lower_bound import ideal_time, machine_bound
from ..rankings import bhcs
from .graph import Graph, Node, Schedule
from .maintenance import Maintainer
from .rules import Deterioration, MaintenanceRule, Rules


def mals(
    problem: Problem,
    ranking: Callable[[list[Option]], Option] = bhcs,
    *,
    deterioration: Deterioration | None = None,
    maintenance_policy: MaintenanceRule | None = None,
    maintenance: Mode = "predictive",
    preview: int | None = None,
) -> Plan:
    """Plan `problem` one second pass at a time, and return the checked plan.

    Args:
        problem: The shop and jobs.
        ranking: Picks one of a step's options.
        deterioration: δ, as ``f(history, job_type, time) -> state``. None is the shop's.
        maintenance_policy: ``f(state) -> index`` into the shop's actions, or None for no action.
            None is the shop's bands.
        maintenance: The mode: "predictive", "reactive" or "none".
        preview: How many jobs it sees beyond the committed first passes. None is all.

    Returns:
        The plan. Under a δ or policy of your own it is checked against those here, and marked
        with `own_rules`.

    Raises:
        InputError: An argument, or what a callable returns, cannot be used.
        InfeasibleError: A maintenance action does not fit.
        InvalidPlanError: Your policy asks for an action at the first pass, or just after one.
    """
    refuse_unsupported(Abilities("MALS"), problem)
    mode = check_mode(maintenance)
    own_rules = deterioration is not None or maintenance_policy is not None
    if own_rules and not problem.shop.maintenance.actions:
        raise InputError(f"shop {problem.shop.name!r} has no maintenance actions to choose from")
    if deterioration is not None and problem.wear:
        raise InputError("starting wear is for the shop's δ; let your own start from its state")
    graph = Graph(problem, None if preview is None else whole_number(preview, "preview", 1))
    rules = Rules(problem.shop, deterioration, maintenance_policy, problem.wear)
    maintainer = Maintainer(graph, rules, predictive=mode == "predictive")

    schedule = Schedule()
    for job in range(len(problem)):
        choices = options(maintainer, replace(schedule, frozen=job), job)
        choice = ranking(list(choices))
        if not isinstance(choice, Option) or choice not in choices:
            raise InputError(f"the ranking must return one of its options, not {choice!r}")
        schedule = graph.commit(choices[choice])

    planned = schedule
    if mode == "reactive":
        thawed = graph.timed(replace(schedule, frozen=0, committed=0))
        assert thawed is not None, "the planned times fit this order"
        schedule = maintainer.maintain(thawed, len(problem) - 1)

    plan = _plan(problem, maintainer, schedule, planned, mode)
    if own_rules and mode != "none":
        rules.check(maintainer.sequence(schedule))
        plan = replace(plan, own_rules=True)
    check_plan(plan)
    return plan


def options(maintainer: Maintainer, current: Schedule, job: int) -> dict[Option, Schedule]:
    """Return each feasible way to place `job`'s second pass, with the schedule that it leaves.

    Raises:
        InfeasibleError: There is none.
    """
    graph = maintainer.graph
    released = current.released
    # The second passes from this job's on are pending, at the end of the order.
    placed = current.order[: released + job]
    most = min(released + maintainer.max_release, job + MAX_LOOP, graph.known(current))
    to_come = graph.types[job:] if graph.sees_end(current) else graph.shop.types
    largest = max(to_come, key=lambda job_type: job_type.size)
    found = {}
    failures = []
    # `count` is how many jobs are released once the option is taken.
    for count in range(max(released, job + 1), most + 1):
        order = *placed, *map(graph.first, range(released, count))
        # Further first passes change what the pending second passes need.
        actions = {
            node: action
            for node, action in current.actions.items()
            if node in order or count == released
        }
        order += tuple(map(graph.second, range(job, count)))
        watched = *current.watched, largest
        schedule = graph.timed(replace(current, order=order, actions=actions, watched=watched))
        if schedule is None:
            continue
        try:
            if maintainer.predictive:
                schedule = maintainer.maintain(schedule, job)
        except InfeasibleError as failure:
            failures.append(failure)
            if not maintainer.drains or count > released:
                continue
            # Only look-ahead can have asked for more than the drain has, so do without it.
            schedule = replace(current, watched=(*current.watched, None))
        found[_describe(graph, current, schedule, job, count - released)] = schedule
    if not found:
        raise failures[0]
    return found


def _describe(graph: Graph, old: Schedule, new: Schedule, job: int, k: int) -> Option:
    """Return the option that releases `k` jobs, and so leads from `old` to `new`."""
    following = new.released
    upcoming = (
        graph.first(following) if following < graph.known(old) else graph.second(following - 1)
    )
    entered, left = new.order.index(graph.first(job)), new.order.index(graph.second(job))
    loop = new.order[entered + 1 : left + 1]
    return Option(
        k=k,
        released=new.released,
        start=new.times[graph.second(job)],
        delay=graph.base_start(new, job + 1, upcoming) - graph.base_start(old, job, upcoming),
        operations=len(loop) - 1 + sum(node in new.actions for node in loop),
        idle=_idle(graph, old, new, job),
        maintenance_time=_maintenance_time(graph, new) - _maintenance_time(graph, old),
        repairs=new.repairs - old.repairs,
    )


def _idle(graph: Graph, old: Schedule, new: Schedule, job: int) -> int:
    """Return how long the last machine waits for a job, after the job before and its setup."""
    last = Node(job, graph.shop.steps - 1)
    before = Node(job - 1, last.step)
    ready = old.times[before] + graph.spacing(before, last) if job else 0
    first_pass = graph.processing(graph.first(job)) if last == graph.second(job) else 0
    return new.times[last] - ready - first_pass


def _maintenance_time(graph: Graph, schedule: Schedule) -> int:
    return sum(map(graph.duration, schedule.actions.values()))


def _plan(
    problem: Problem, maintainer: Maintainer, schedule: Schedule, planned: Schedule, mode: Mode
) -> Plan:
    """Return the plan of a finished schedule. `planned` is that before any reactive maintenance."""
    graph = maintainer.graph
    jobs = len(problem)
    steps = problem.shop.steps
    starts = [[schedule.times[Node(job, step)] for step in range(steps)] for job in range(jobs)]
    events = maintainer.sequence(schedule)
    stops = tuple(event for event in events if isinstance(event, Stop))
    order = "".join("m" if isinstance(event, Stop) else str(event.number) for event in events)
    last = Node(jobs - 1, steps - 1)
    metrics = Metrics(
        jobs=jobs,
        makespan=schedule.times[last] + graph.processing(last),
        planned_makespan=planned.times[last] + graph.processing(last),
        lower_bound=machine_bound(problem),
        maintenance_count=len(stops),
        maintenance_time=_maintenance_time(graph, schedule),
        repairs=schedule.repairs,
        reprints=len(stops) if mode == "reactive" else 0,
        ideal_time=ideal_time(problem),
    )
    stated = order if problem.shop.has_instant_pass else None
    return Plan(problem, np.array(starts, np.int64), stops, metrics, mode, stated)
