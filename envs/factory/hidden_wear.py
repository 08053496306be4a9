"""What the kernel of ``Factory-v0`` does besides, in a copy whose wear is hidden.

Each function that the kernel calls does nothing in another copy, and is compiled to nothing
where `hidden` is None.
"""

from math import sqrt
from typing import Any

from ...engine.dispatch.bounds import Times, machine_bound, set_goal
from ...engine.dispatch.state import KEPT, KIND, TRIAL, TYPE, State, at
from ...engine.dispatch.step import FACTORY_MOVES, INFEASIBLE, MAINTAINED, SERVED
from ...engine.jit import inline, inner
from ...engine.streams import Stream
from ...engine.tables import Tables
from ...engine.wear.belief import crossing, forecast, unworn_chance
from ...engine.wear.hidden import CURRENT, PRIOR, RECENT, Hidden, begin_hidden, reveal
from ...engine.wear.limits import BY_INTERVAL, BY_MARGIN, may_overrun, set_limits, usual_margin
from ...engine.wear.lives import NO_SENSOR
from ..dispatch.scales import Scales
from ..exchange import Mask
from ..layout import LIMIT, Floats
from . import columns


@inline
def start_lives(
    tables: Tables,
    scales: Scales,
    state: State,
    hidden: Hidden | None,
    index: int,
    stream: Stream,
    believes: bool,
) -> None:
    """Draw an episode's lives. Unless it `believes`, its limit takes no note of readings."""
    if hidden is not None and hidden.laws[index].threshold:
        begin_hidden(tables, state, hidden, index, stream)
        law, rule = hidden.laws[index], hidden.rules[index]
        rule.kind, rule.number = BY_MARGIN, usual_margin(tables, law, 1 / scales.pace)
        if not believes:
            prior = hidden.beliefs[index, PRIOR]
            rule.kind, rule.number = BY_INTERVAL, crossing(law, prior, rule.number)


@inline
def set_leniency(state: State, hidden: Hidden | None, index: int, move: int) -> None:
    """Let a move pass the limit if it was found to overrun, with or without the ripe services."""
    if hidden is not None and hidden.laws[index].threshold:
        overruns = hidden.progress[index].overruns >> (move & (SERVED - 1)) & 1
        state.headers[KEPT].is_lenient = state.headers[TRIAL].is_lenient = overruns


@inline
def tries_again(tables: Tables, state: State, hidden: Hidden | None, index: int, move: int) -> bool:
    """Return whether a move that has failed should be tried without the limit, and lift that."""
    if hidden is not None and hidden.laws[index].threshold:
        is_first_try = move < SERVED and not state.headers[KEPT].is_lenient
        if is_first_try and may_overrun(tables, state, hidden, index, move):
            hidden.progress[index].overruns |= 1 << move
            set_leniency(state, hidden, index, move)
            return True
    return False


@inline
def let_happen(tables: Tables, state: State, hidden: Hidden | None, index: int, goal: Times) -> int:
    """Reveal what has happened after a move, and return the scrap that it cost."""
    if hidden is not None and hidden.laws[index].threshold:
        jobs, scrap = state.headers[KEPT].jobs, hidden.progress[index].scrap
        reveal(tables, state, hidden, index)
        if state.headers[KEPT].jobs > jobs:
            _add_remakes(tables, state, goal)
        return int(hidden.progress[index].scrap - scrap)
    return 0


@inner
def _add_remakes(tables: Tables, state: State, goal: Times) -> None:
    set_goal(tables, state.jobs, state.headers[KEPT].jobs, False, goal)


@inline
def count_scrap(
    tables: Tables, state: State, hidden: Hidden | None, index: int, goal: Times, metrics: Any
) -> None:
    """Finish an episode's metrics. Their bound is that of the list with its remakes."""
    metrics.spoiled = metrics.scrap = 0
    if hidden is not None and hidden.laws[index].threshold:
        progress = hidden.progress[index]
        metrics.spoiled, metrics.scrap = progress.spoiled, progress.scrap
        if progress.spoiled:
            metrics.lower_bound = machine_bound(tables, state.jobs, metrics.jobs, goal)


@inline
def describe_wear(
    tables: Tables,
    scales: Scales,
    state: State,
    hidden: Hidden | None,
    index: int,
    believes: bool,
    shared: Floats,
) -> None:
    """Set the limits for the coming step, and write what is the same for every move."""
    if hidden is not None and hidden.laws[index].threshold:
        set_limits(tables, state, hidden, index)
        hidden.progress[index].overruns = 0
        _describe_wear(scales, state, hidden, index, believes, shared)


@inner
def _describe_wear(
    scales: Scales, state: State, hidden: Hidden, index: int, believes: bool, row: Floats
) -> None:
    law, progress, header = hidden.laws[index], hidden.progress[index], state.headers[KEPT]
    is_read, use = progress.life == header.maintenance_count, header.wear / law.threshold
    for age in range(RECENT):
        row[columns.READINGS + age] = _clipped(progress.readings[age] * is_read)
    row[columns.READ_USE] = _clipped(progress.nominal / law.threshold * is_read)
    row[columns.USE], row[columns.HAS_SPOILED] = _clipped(use), progress.has_failed * is_read
    row[columns.LAST_TRY] = progress.is_last_try
    row[columns.SPREADS], row[columns.SPREADS + 1] = law.between, law.within
    row[columns.SPREADS + 2] = 1.0 if law.sensor == NO_SENSOR else law.sensor
    row[columns.SCRAP] = _clipped(sqrt(law.scrap * scales.pace))
    if believes:
        belief = hidden.beliefs[index, CURRENT if is_read else PRIOR]
        wear, variance = forecast(law, belief, use)
        row[columns.WEAR_ESTIMATE] = _clipped(wear)
        row[columns.WEAR_SPREAD] = _clipped(sqrt(variance))
        row[columns.RATE_ESTIMATE] = _clipped(belief.rate)
        row[columns.RATE_SPREAD] = sqrt(belief.rate_variance)
        variance = forecast(law, belief, max(use, header.limit / law.threshold))[1]
        jobs = sqrt(variance) / belief.rate * law.threshold * scales.state
        row[columns.LIFE_SPREAD] = _clipped(sqrt(jobs))


@inline
def describe_risk(
    tables: Tables,
    scales: Scales,
    state: State,
    hidden: Hidden | None,
    index: int,
    believes: bool,
    row: Floats,
) -> None:
    """Describe what the move in TRIAL risks."""
    if hidden is not None and hidden.laws[index].threshold:
        row[columns.OVERRUNS] = state.headers[KEPT].is_lenient
        if believes:
            _describe_risk(tables, scales, state, hidden, index, row)


@inline
def _describe_risk(
    tables: Tables, scales: Scales, state: State, hidden: Hidden, index: int, row: Floats
) -> None:
    law, progress, header = hidden.laws[index], hidden.progress[index], state.headers[TRIAL]
    marks, pending = hidden.marks[index], header.released - header.placed
    is_read, own, last = progress.life == header.maintenance_count, 1.0, 1.0
    if not (is_read and progress.has_failed):
        belief = hidden.beliefs[index, CURRENT if is_read else PRIOR]
        wear = header.wear + marks[header.released - (pending > 0)].worn - marks[header.placed].worn
        own = last = 1 - unworn_chance(law, belief, wear / law.threshold)
        if last > 0:
            kind = state.passes[at(state.passes, header.count - 1), KIND]
            wear = header.wear - tables.types[kind].wear
            own = 1 - unworn_chance(law, belief, wear / law.threshold)
    row[columns.PASS_RISK], row[columns.LOOP_RISK] = own, last
    loss = (own + last) / 2 * (pending + 1) * (1 + law.scrap * scales.pace)
    row[columns.LOOP_SCRAP] = _clipped(sqrt(loss))


@inline
def demand_action(
    tables: Tables,
    state: State,
    hidden: Hidden | None,
    index: int,
    actions: Any,
    mask: Mask,
    rows: Floats,
) -> None:
    """Mask a job's first visit without an action, once this life is known to have spoiled one.

    A one-pass job that cannot wait for an action, since the jobs around it are due, may come.
    """
    if hidden is not None and hidden.laws[index].threshold:
        progress, header = hidden.progress[index], state.headers[KEPT]
        if progress.has_failed and progress.life == header.maintenance_count:
            is_once = tables.types[state.jobs[at(state.jobs, header.placed), TYPE]].once != 0
            for move in range(FACTORY_MOVES):
                is_new = not move & 1 or (is_once and mask[1 | MAINTAINED])
                if is_new and not move & MAINTAINED:
                    actions[move], mask[move] = INFEASIBLE, False
                    for column in range(rows.shape[1]):
                        rows[move, column] = 0


@inline
def _clipped(value: float) -> float:
    return min(max(value, -LIMIT), LIMIT)
