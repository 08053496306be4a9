"""The running totals of the reward's terms, which the kernel keeps whatever the weights are.

`envs/reward.py` says what the terms are. All are in microseconds here.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.dispatch.fitting import setup_between
from ...engine.dispatch.shops import shop_at
from ...engine.dispatch.state import KEPT, KIND, PASS, START, State, at, column, pass_end, pass_lag
from ...engine.jit import Entry, inline, inner
from ...engine.tables import Tables
from ...engine.wear.hidden import Hidden
from ...shop import Problem
from ...shop.basics.limits import NEVER
from ..reward import Weights
from .copies import Copies

RUNNING, LAST = range(2)  # A copy has a record for its episode, and one for its last finished one.
_NO_TYPE = -1

COSTS = np.dtype(
    [
        ("working_time", "i8"),
        ("scrap", "i8"),
        ("maintenance", "i8"),
        ("setup", "i8"),
        ("lateness", "f8"),
        # The rest says how far the totals have been counted.
        ("counted", "i4"),  # the passes whose setups are in the total
        ("type_in", "i4"),  # the type of the latest of those that brings a way in, or _NO_TYPE
        ("type_out", "i4"),  # the same for a way out
        ("has_due", "i4"),  # whether the list has due dates or penalties, and so DUE records
        ("listed", "i4"),  # the jobs that have joined their orders, remakes included
        ("settled", "i4"),  # the passes that could no longer move when lateness was last counted
    ],
    align=True,
)
# A job's order. Only the record of an order's first job keeps `last` and `late` up to date.
DUE = np.dtype(
    [
        ("due", "i8"),  # or the NEVER of a `Problem`
        ("penalty", "f8"),
        ("first", "i4"),  # the order's first job
        ("last", "i4"),  # its last job, which is also the one that ends last
        ("late", "i8"),  # its lateness as it stands in the total, before the penalty
    ],
    align=True,
)


def load_due_dates(copies: Copies, index: int, problem: Problem) -> None:
    """Note in a copy's records when the orders of its problem are due."""
    has_due = problem.due is not None or problem.penalty is not None  # The state shows either.
    copies.costs["has_due"][index, RUNNING] = has_due
    if has_due:
        dues = copies.dues[index, : len(problem)]
        dues["due"] = NEVER if problem.due is None else problem.due
        dues["penalty"] = 1.0 if problem.penalty is None else problem.penalty
        dues["first"] = problem.order_table.first[problem.orders]


@inline
def begin_costs(costs: Any) -> None:
    """Set a record of COSTS to that of an empty plan."""
    costs.working_time = costs.scrap = costs.maintenance = costs.setup = 0
    costs.lateness = 0.0
    costs.counted = costs.listed = costs.settled = 0
    costs.type_in = costs.type_out = _NO_TYPE


@inline
def charge(tables: Tables, weights: Weights, copies: Copies, state: State, index: int) -> float:
    """Bring a copy's totals up to date with its plan, and return their weighted growth."""
    costs, episode = copies.costs[index, RUNNING], copies.episodes[index]
    header = state.headers[KEPT]
    growth = episode.bound - episode.first_bound - costs.working_time
    scrap = _scrap(copies.hidden, index) - costs.scrap
    maintenance = header.maintenance_time + header.service_time - costs.maintenance
    setup = _count_setups(tables, state, costs)
    lateness = 0.0
    if costs.has_due:
        dues = copies.dues[index]
        lateness = _count_lateness(tables, state, copies.hidden, index, costs, dues, episode.jobs)
    costs.working_time += growth
    costs.scrap += scrap
    costs.maintenance += maintenance
    costs.setup += setup
    costs.lateness += lateness
    return float(
        weights.working_time * growth
        + weights.scrap * scrap
        + weights.maintenance * maintenance
        + weights.setup * setup
        + weights.lateness * lateness
    )


@Entry
def recount(weights: Weights, copies: Copies, index: int) -> float:
    """Count a copy's totals from the start of its episode, and return their weighted sum."""
    states, episode = copies.states, copies.episodes[index]
    state = State(
        states.headers[index],
        states.lanes[index],
        states.passes[index],
        states.jobs[index],
        states.backup[index],
    )
    begin_costs(copies.costs[index, RUNNING])
    tables = shop_at(copies.shops, episode.shop, episode.origin)
    return charge(tables, weights, copies, state, index)


@inline
def _scrap(hidden: Hidden | None, index: int) -> int:
    """Return what the jobs that are known to be spoiled have cost."""
    if hidden is not None and hidden.laws[index].threshold:
        return int(hidden.progress[index].scrap)
    return 0


@inline
def _count_setups(tables: Tables, state: State, costs: Any) -> int:
    """Return the setups before the passes that are not counted yet, and before their ways."""
    passes, count = state.passes, state.headers[KEPT].count
    setup = 0
    for place in range(costs.counted, count):
        row = at(passes, place)
        kind, second = passes[row, KIND], passes[row, PASS] & 1
        if place > 0:
            before = at(passes, place - 1)
            processing = pass_end(tables, passes, before) - passes[before, START]
            setup += pass_lag(tables, passes, before, second, kind) - processing
        if not second or tables.types[kind].once:
            if costs.type_in != _NO_TYPE:
                for step in range(tables.first):
                    setup += setup_between(tables, step, costs.type_in, kind)
            costs.type_in = kind
        if second:
            if costs.type_out != _NO_TYPE:
                for step in range(tables.first + 2, tables.steps):
                    setup += setup_between(tables, step, costs.type_out, kind)
            costs.type_out = kind
    costs.counted = count
    return setup


@inner
def _count_lateness(
    tables: Tables,
    state: State,
    hidden: Hidden | None,
    index: int,
    costs: Any,
    dues: NDArray[Any],
    ordered: int,
) -> float:
    """Return how the weighted lateness of the fully placed orders has changed.

    It rises when an order's last job is placed, or is delayed by a later pass. It falls when an
    order gets a remake, since that order is then no longer fully placed. `ordered` is the length
    of the list without remakes.
    """
    header, passes = state.headers[KEPT], state.passes
    change = 0.0
    for job in range(costs.listed, header.jobs):
        if hidden is not None and job >= ordered:
            dues[job] = dues[hidden.marks[index, job].source]
        order = dues[dues[job].first]
        if job >= ordered:
            change -= order.penalty * order.late
        order.last = job
        order.late = 0
    costs.listed = header.jobs

    last_step = tables.steps - 1
    for place in range(costs.settled, header.count):
        row = at(passes, place)
        job = passes[row, PASS] >> 1
        order = dues[dues[job].first]
        if passes[row, PASS] & 1 and job == order.last:
            processing = tables.route[passes[row, KIND], last_step].processing
            late = max(passes[row, column(tables, last_step)] + processing - order.due, 0)
            change += order.penalty * (late - order.late)
            order.late = late
    costs.settled = header.frozen
    return change
