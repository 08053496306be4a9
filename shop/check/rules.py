"""Check a plan against every rule of its shop. Nothing here is shared with the engine.

The checker asks whether a plan is valid, not whether it is as early as it could be. Each rule is
one comparison of whole arrays, because every plan that `solve` returns comes through here.
"""

from reprlib import repr as short

import numpy as np

from ..basics.arrays import Flags, Ints
from ..basics.errors import InputError, InvalidPlanError
from ..basics.limits import MAX_CLOCK, MAX_HORIZON
from ..parts.modes import MODES
from ..plans.plan import Plan
from .counters import MachineQueue, check_service_form, check_services
from .faults import broken, first, seconds, too_close
from .figures import check_figures
from .hours import MachineHours, machine_hours
from .life_limits import check_sensing_form
from .loop import PassOrder, check_loop, read_passes, read_stops
from .spoilage import check_hidden_form


def check_plan(plan: Plan) -> None:
    """Return if `plan` keeps every rule of its shop.

    A plan made in mode ``"none"`` has no maintenance, and is not held to the shop's policy or
    to its services.

    Raises:
        InvalidPlanError: The message names the first broken rule, with its job and step.
        InputError: It is no Plan, or its shop has shifts and it has no start.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"expected a Plan, not {short(plan)}; load_plan reads one from a file")
    shop, types = plan.problem.shop, plan.problem.jobs.astype(np.int64)
    _check_form(plan)
    _check_clock(plan)
    ends = plan.starts + shop.processing.take(types, axis=0)
    _check_routes(plan, types, ends)
    stops = read_stops(plan)
    check_service_form(plan)
    passes, following = read_passes(plan, types, ends, stops)
    hours = machine_hours(plan.problem, int(ends.max()))
    _check_hours(plan, hours, types, ends)
    _check_queues(plan, hours, passes, types, ends)
    check_loop(plan, hours[shop.reentrant], passes, stops, following)
    check_figures(plan, types, int(ends[-1, -1]), int((stops.end - stops.start).sum()))


def _check_form(plan: Plan) -> None:
    """Check that the plan's fields have the types and shapes that the other checks rely on."""
    starts = plan.starts
    shape = len(plan.problem), plan.problem.shop.steps
    if plan.mode not in MODES:
        raise InvalidPlanError(f"unknown maintenance mode {plan.mode!r}")
    if not isinstance(starts, np.ndarray) or starts.dtype != np.int64 or starts.shape != shape:
        raise InvalidPlanError(f"starts must be an int64 array of shape {shape}")
    if not isinstance(plan.now, int | np.integer) or not 0 <= plan.now <= MAX_CLOCK:
        raise InvalidPlanError(f"now must be from 0 to {MAX_CLOCK:,} µs, not {plan.now!r}")
    shop, step = plan.problem.shop, plan.problem.shop.reentrant
    if not shop.takes.all():
        differs = (starts[:, step] != starts[:, step + 1]) & (shop.passes[plan.problem.jobs] == 1)
        if (job := first(differs)) is not None:
            cause = f"it has no first pass, so column {step} of starts must repeat the next"
            raise broken(plan, job, step, "one pass", cause)
    check_hidden_form(plan)
    check_sensing_form(plan)


def _check_clock(plan: Plan) -> None:
    """Check time 0, the release times and the horizon."""
    problem, starts = plan.problem, plan.starts
    release = problem.release
    steps = problem.shop.steps
    earliest = starts.min()
    # Where nothing else says what time 0 is, it is the first start.
    is_dated = release is not None or plan.now or problem.shop.has_calendar or problem.down
    is_prepared = any(stops and stops[0][1] == 0 for stops in (plan.maintenance, plan.services))
    if earliest < 0 or (earliest > 0 and not (is_dated or is_prepared or problem.readings)):
        job, step = divmod(int(starts.argmin()), steps)
        cause = f"the first start must be at 0, not at {seconds(starts[job, step])}"
        raise broken(plan, job, step, "time 0", cause)
    if release is not None and (early := first(starts[:, 0] < release)) is not None:
        cause = (
            f"it starts at {seconds(starts[early, 0])}, "
            f"but is released at {seconds(release[early])}"
        )
        raise broken(plan, early, 0, "release", cause)
    if starts.max() > MAX_HORIZON:
        job, step = divmod(int(starts.argmax()), steps)
        raise broken(plan, job, step, "horizon", "it starts later than any plan can end")


def _check_routes(plan: Plan, types: Ints, ends: Ints) -> None:
    """Check the travel time and due date between each job's own steps."""
    shop, starts = plan.problem.shop, plan.starts
    hops = shop.steps - 1  # from one step to the next
    arrival = ends[:, :-1] + shop.travel.take(types, axis=0)
    if (at := first(starts[:, 1:] < arrival)) is not None:
        job, step = divmod(at, hops)
        cause = (
            f"it starts at {seconds(starts[job, step + 1])}, "
            f"but arrives at {seconds(arrival[job, step])}"
        )
        raise broken(plan, job, step + 1, "travel", cause)
    due = starts[:, :-1] + shop.due.take(types, axis=0)
    late = starts[:, 1:] > due
    for job, step in plan.overdue:
        _check_overdue(plan, late, job, step)
        late[job, step] = False
    if (at := first(late)) is not None:
        job, step = divmod(at, hops)
        cause = (
            f"it starts at {seconds(starts[job, step + 1])}, "
            f"but is due by {seconds(due[job, step])}"
        )
        raise broken(plan, job, step + 1, "due date", cause)


def _check_overdue(plan: Plan, late: Flags, job: int, step: int) -> None:
    """A limit is lifted only for a job that was in the line when it was planned again."""
    if not (0 <= job < late.shape[0] and 0 <= step < late.shape[1]):
        raise InvalidPlanError(f"overdue: the problem has no job {job} with a way from step {step}")
    if not late[job, step]:
        raise broken(plan, job, step, "overdue", "it keeps its limit, or is listed twice")
    if plan.starts[job, 0] >= plan.now:
        cause = f"it had not started when the plan was made, at {seconds(plan.now)}"
        raise broken(plan, job, step, "overdue", cause)


def _check_hours(plan: Plan, hours: list[MachineHours], types: Ints, ends: Ints) -> None:
    """Check that no operation runs while its machine is closed or down."""
    shop = plan.problem.shop
    for step, machine in enumerate(shop.route):
        own = hours[machine]
        if own.is_always_open:
            continue
        start, end = plan.starts[:, step], ends[:, step]
        may_run_on = shop.machines[machine] in shop.unattended
        faults = own.interrupts(start, end, may_run_on=may_run_on) & shop.takes[types, step]
        if (job := first(faults)) is not None:
            raise broken(plan, job, step, *own.cause(start[job], end[job]))


def _check_queues(
    plan: Plan, hours: list[MachineHours], passes: PassOrder, types: Ints, ends: Ints
) -> None:
    """Check each job against the one before it, at every step.

    That is the one before it in the list, except on the way in to the loop: there the jobs come
    as they first reach the re-entrant machine, and a one-pass job has no first pass.
    """
    shop = plan.problem.shop
    listed = np.arange(len(types))
    queues: list[Ints | slice] = [slice(None)] * shop.steps
    if not shop.takes.all():
        returns = shop.passes[types] == 2
        job, is_last = np.divmod(passes.number, 2)
        is_arrival = returns[job] != is_last  # a first pass, or the only one of a one-pass job
        queues[: shop.reentrant] = [job[is_arrival]] * shop.reentrant
        queues[shop.reentrant] = listed[returns]
    # The passes come first, since the order before the loop follows from theirs.
    for step in [*range(shop.reentrant, shop.steps), *range(shop.reentrant)]:
        queue, machine = queues[step], shop.route[step]
        jobs, kinds, starts = listed[queue], types[queue], plan.starts[queue, step]
        free = ends[queue, step][:-1]
        # Two passes of one step need not be neighbours, so their setups are checked later.
        if machine != shop.reentrant:
            setups = shop.setup_table(step, step).take(kinds[:-1] * len(shop.types) + kinds[1:])
            free = hours[machine].done(free, setups)
        if (at := first(starts[1:] < free)) is not None:
            ahead, behind = jobs[at : at + 2].tolist()
            if starts[at + 1] < starts[at]:
                cause = f"it starts before job {ahead}"
                if step < shop.reentrant and not shop.takes.all():
                    cause += f", which reaches {shop.machines[shop.reentrant]!r} first"
                raise broken(plan, behind, step, "overtaking", cause)
            raise too_close(plan, (ahead, step), (behind, step), free[at])
        if machine != shop.reentrant and machine in shop.service_machines:
            check_services(
                plan, hours[machine], MachineQueue(jobs, np.full(len(jobs), step), free, starts)
            )
