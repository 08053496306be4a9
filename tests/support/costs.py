"""The totals of the reward's terms, worked out from a plan alone, and moves that make one."""

from itertools import pairwise

from loopshop.engine.dispatch.step import MAINTAINED
from loopshop.shop.basics.limits import NEVER
from loopshop.shop.basics.quantities import SECOND
from loopshop.shop.plans.lower_bound import machine_bound
from loopshop.shop.plans.sequence import machine_sequences


def plan_totals(plan, ordered):
    """Return each term in seconds. `ordered` is the plan's problem without its remakes."""
    totals = {
        "working_time": plan.problem.working_time(plan.makespan) - machine_bound(ordered),
        "scrap": plan.metrics.scrap,
        "maintenance": sum(stop.end - stop.start for stop in (*plan.maintenance, *plan.services)),
        "setup": _setups(plan),
        "lateness": _lateness(plan, ordered),
    }
    return {term: total / SECOND for term, total in totals.items()}


def _setups(plan):
    shop, types, total = plan.problem.shop, plan.problem.jobs, 0
    for jobs, steps in machine_sequences(plan):
        for (job, step), (next_job, next_step) in pairwise(zip(jobs, steps, strict=True)):
            total += int(shop.setup_table(step, next_step)[types[job], types[next_job]])
    return total


def _lateness(plan, ordered):
    if ordered.due is None:
        return 0
    originals = list(range(len(ordered)))
    for spoiled in plan.history.remakes if plan.history else ():
        originals.append(originals[spoiled])
    late = {}
    for operation in plan.operations:
        job = originals[operation.job]
        if ordered.due[job] < NEVER:
            penalty = 1 if ordered.penalty is None else ordered.penalty[job]
            order = ordered.orders[job]
            late[order] = max(late.get(order, 0), penalty * (operation.end - ordered.due[job]))
    return sum(late.values())


def random_move(env, rng):
    """Return a feasible move. Few have an action, since the machine would otherwise never wear."""
    moves = env.action_masks().nonzero()[0].tolist()
    return rng.choices(moves, [1 if move & MAINTAINED else 50 for move in moves])[0]
