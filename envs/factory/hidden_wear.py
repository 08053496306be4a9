"""What the kernel of ``Factory-v0`` does besides, in a copy whose wear is hidden.

The engine then knows only the nominal wear, and a *limit* on it from which a pass needs an action.
A move that goes past the limit without one *overruns*. The engine allows that while its header
``is_lenient``. A *life* is the time from one action to the next, and a *law* says how lives vary.

Each function that the kernel calls starts with the same test, since a law with no threshold means
known wear. Where `hidden` is None, Numba drops the function's body while it compiles.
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
from ...shop.basics.arrays import Flags, Floats32
from ..dispatch.scales import Scales
from ..layout import LIMIT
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
        rule.kind = BY_MARGIN
        rule.number = usual_margin(tables, law, 1 / scales.pace)
        if not believes:
            prior = hidden.beliefs[index, PRIOR]
            rule.kind = BY_INTERVAL
            rule.number = crossing(law, prior, rule.number)


@inline
def set_leniency(state: State, hidden: Hidden | None, index: int, move: int) -> None:
    """Let a move pass the limit if it was found to overrun, with or without the ripe services."""
    if hidden is not None and hidden.laws[index].threshold:
        unserved = move & (SERVED - 1)
        overruns = (hidden.progress[index].overruns >> unserved) & 1  # It has a bit for each move.
        state.headers[KEPT].is_lenient = state.headers[TRIAL].is_lenient = overruns


@inline
def tries_again(tables: Tables, state: State, hidden: Hidden | None, index: int, move: int) -> bool:
    """Return whether an infeasible move may be tried again as an overrun. If so, allow that."""
    if hidden is not None and hidden.laws[index].threshold:
        is_first_try = move < SERVED and not state.headers[KEPT].is_lenient
        if is_first_try and may_overrun(tables, state, hidden, index, move):
            hidden.progress[index].overruns |= 1 << move
            set_leniency(state, hidden, index, move)
            return True
    return False


@inline
def let_happen(
    tables: Tables, state: State, hidden: Hidden | None, index: int, goal: Times
) -> None:
    """Reveal what has happened after a move."""
    if hidden is not None and hidden.laws[index].threshold:
        jobs = state.headers[KEPT].jobs
        reveal(tables, state, hidden, index)
        if state.headers[KEPT].jobs > jobs:
            _add_remakes(tables, state, goal)


@inner
def _add_remakes(tables: Tables, state: State, goal: Times) -> None:
    """Make the lower bound count the remakes that have joined the list."""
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
def renew_limits(tables: Tables, state: State, hidden: Hidden | None, index: int) -> None:
    """Set the limits for the coming step, at which no move is known to overrun yet."""
    if hidden is not None and hidden.laws[index].threshold:
        set_limits(tables, state, hidden, index)
        hidden.progress[index].overruns = 0


@inline
def describe_wear(
    scales: Scales,
    state: State,
    hidden: Hidden | None,
    index: int,
    believes: bool,
    shared: Floats32,
) -> None:
    """Write the columns on hidden wear that are the same for every move."""
    if hidden is not None and hidden.laws[index].threshold:
        _describe_wear(scales, state, hidden, index, believes, shared)


@inner
def _describe_wear(
    scales: Scales, state: State, hidden: Hidden, index: int, believes: bool, row: Floats32
) -> None:
    """Write this life's readings, the shop's law and, if the agent `believes`, the estimates."""
    law, progress, header = hidden.laws[index], hidden.progress[index], state.headers[KEPT]
    # Readings come late, so they may still be of an earlier life. Multiplying by `is_read` zeroes
    # those without a branch.
    is_read = progress.life == header.maintenance_count
    use = header.wear / law.threshold
    for age in range(RECENT):
        row[columns.READINGS + age] = _clipped(progress.readings[age] * is_read)
    row[columns.READ_USE] = _clipped(progress.nominal / law.threshold * is_read)
    row[columns.USE] = _clipped(use)
    row[columns.HAS_SPOILED] = progress.has_failed * is_read
    row[columns.LAST_TRY] = progress.is_last_try
    row[columns.SPREADS] = law.between
    row[columns.SPREADS + 1] = law.within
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
    row: Floats32,
) -> None:
    """Describe what the move in TRIAL risks."""
    if hidden is not None and hidden.laws[index].threshold:
        row[columns.OVERRUNS] = state.headers[KEPT].is_lenient
        if believes:
            _describe_risk(tables, scales, state, hidden, index, row)


@inline
def _describe_risk(
    tables: Tables, scales: Scales, state: State, hidden: Hidden, index: int, row: Floats32
) -> None:
    """Write the chances that the move's pass, and the drain's last, meet a worn machine."""
    law, progress, header = hidden.laws[index], hidden.progress[index], state.headers[TRIAL]
    marks = hidden.marks[index]
    pending = header.released - header.placed
    is_read = progress.life == header.maintenance_count
    pass_risk = loop_risk = 1.0  # Both are certain once this life has spoiled a job.
    if not (is_read and progress.has_failed):
        belief = hidden.beliefs[index, CURRENT if is_read else PRIOR]
        # The drain's last pass meets the wear of all pending jobs but its own.
        last_job = header.released - 1 if pending > 0 else header.released
        wear = header.wear + marks[last_job].worn - marks[header.placed].worn
        pass_risk = loop_risk = 1 - unworn_chance(law, belief, wear / law.threshold)
        if loop_risk > 0:
            kind = state.passes[at(state.passes, header.count - 1), KIND]
            wear = header.wear - tables.types[kind].wear
            pass_risk = 1 - unworn_chance(law, belief, wear / law.threshold)
    row[columns.PASS_RISK] = pass_risk
    row[columns.LOOP_RISK] = loop_risk
    # The expected loss in paces: the mean risk × the jobs at risk × (a remake + its scrap).
    loss = (pass_risk + loop_risk) / 2 * (pending + 1) * (1 + law.scrap * scales.pace)
    row[columns.LOOP_SCRAP] = _clipped(sqrt(loss))


@inline
def demand_action(
    tables: Tables,
    state: State,
    hidden: Hidden | None,
    index: int,
    actions: Any,
    mask: Flags,
    rows: Floats32,
) -> None:
    """Flags a job's first visit without an action, once this life is known to have spoiled one.

    A one-pass job that cannot wait for an action, since the jobs around it are due, may come.
    """
    if hidden is not None and hidden.laws[index].threshold:
        progress, header = hidden.progress[index], state.headers[KEPT]
        if progress.has_failed and progress.life == header.maintenance_count:
            is_once = tables.types[state.jobs[at(state.jobs, header.placed), TYPE]].once != 0
            for move in range(FACTORY_MOVES):
                is_first_visit = not move & 1 or (is_once and mask[1 | MAINTAINED])
                if is_first_visit and not move & MAINTAINED:
                    actions[move] = INFEASIBLE
                    mask[move] = False
                    for column in range(rows.shape[1]):
                        rows[move, column] = 0


@inline
def _clipped(value: float) -> float:
    return min(max(value, -LIMIT), LIMIT)
