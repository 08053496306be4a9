"""The transition of ``Dispatch-v0`` and ``Factory-v0``, single or vector, as one function.

It is compiled once for stacks of ordinary shops, and once for those of factories.
"""

from typing import Any

from ...engine.dispatch.bounds import lower_bound, makespan
from ...engine.dispatch.open_time import working_time
from ...engine.dispatch.shops import fetch_shop, shop_at
from ...engine.dispatch.state import KEPT, SECOND, START, State, at, fetch_rows, undo
from ...engine.dispatch.step import INFEASIBLE, MAINTAINED, SERVED, move_count, take
from ...engine.dispatch.timing import append
from ...engine.jit import Entry, inline, prefetch, spliced
from ...engine.tables import NO_ACTION, Tables
from ...shop.basics.arrays import Flags, Floats32
from ..exchange import (
    ALL_WELL,
    DRAW,
    RESTART,
    WAIT,
    Exchange,
    clear_observation,
    clear_outcome,
    record_end,
    record_start,
    record_step,
)
from ..factory import hidden_wear
from .copies import Copies, Settings
from .costs import LAST, RUNNING, charge
from .observation import READY, SIGHT, blank_view, compare_moves, describe_move, describe_state
from .start import start

# The rows that a step usually reads: passes around the newest, and jobs before the next one.
_PASSES_BEHIND, _PASSES_AHEAD, _JOBS_BEHIND = 7, 5, 6


@Entry
def advance(
    settings: Settings,
    copies: Copies,
    exchange: Exchange,
    observations: Floats32,
    low: int,
    high: int,
) -> int:
    """Advance copies `low` to `high` − 1. Return one that has no feasible move, or ALL_WELL."""
    states = copies.states
    jobs_ahead = SIGHT if observations.shape[1] > 0 else 1  # Only the features look far ahead.
    for index in range(low, high):
        if exchange.actions[index] != WAIT:
            if index + 2 < high:
                _fetch(settings, copies, index + 1, jobs_ahead)
            # A slice's copies take turns, and share the first one's scratch, which stays cached.
            state = State(
                states.headers[index],
                states.lanes[index],
                states.passes[index],
                states.jobs[index],
                states.backup[low],
            )
            if not _advance_one(settings, copies, state, exchange, index, low, observations[index]):
                return index
    return ALL_WELL


@inline
def _fetch(settings: Settings, copies: Copies, index: int, jobs_ahead: int) -> None:
    """Start loading what a copy will step on, and the headers of the one after it.

    A thousand copies overflow a core's cache, so each would otherwise wait for memory.
    """
    states = copies.states
    header, jobs = states.headers[index, KEPT], states.jobs[index]
    prefetch(states.headers[index + 1])
    prefetch(states.lanes[index])
    prefetch(copies.goals[index])
    prefetch(copies.costs[index, :LAST])
    fetch_rows(states.passes[index], header.count - _PASSES_BEHIND, header.count + _PASSES_AHEAD)
    fetch_rows(jobs, header.released - _JOBS_BEHIND, header.released + jobs_ahead + 1)
    fetch_rows(jobs, header.jobs - 1, header.jobs)
    if settings.is_drawn:
        fetch_shop(copies.shops, copies.episodes[index].shop)
        prefetch(copies.episodes[index + 1 : index + 2])
        prefetch(copies.scales[index : index + 1])
        prefetch(copies.shared[index])


@spliced
def _advance_one(
    settings: Settings,
    copies: Copies,
    state: State,
    exchange: Exchange,
    index: int,
    scratch: int,
    out: Floats32,
) -> bool:
    """Follow a copy's command, and write its observation into `out`.

    `scratch` is the copy whose scratch space may be used. If `out` is empty, only the mask is
    worked out. Return False if the episode goes on but has no feasible move.
    """
    command = exchange.actions[index]
    mask = exchange.masks[index]
    outcome = exchange.outcomes[index]
    header = state.headers[KEPT]
    hidden, believes = copies.hidden, settings.believes
    episode = copies.episodes[index]
    goal = copies.goals[index]
    same_shop = index if settings.is_drawn else scratch  # A copy that has this one's shop.
    scales = copies.scales[same_shop]
    latest = state.passes[at(state.passes, header.count - 1), START] if header.count > 0 else 0
    tables = shop_at(copies.shops, episode.shop, episode.origin, latest)
    times = copies.times[scratch]
    clear_outcome(outcome)

    # Take the move, if the command is one.
    if command >= 0:
        move = _nearest_feasible(mask, command)
        hidden_wear.set_leniency(state, hidden, index, move)
        take(tables, state, move, copies.actions[index, move])
        hidden_wear.let_happen(tables, state, hidden, index, goal)
        episode.bound = max(episode.bound, lower_bound(tables, state, goal, times[READY]))
        cost = charge(tables, settings.weights, copies, state, index)
        factor = scales.pace if settings.rewards_in_paces else settings.reward_factor
        reward = (0.0 - cost) * factor  # A plain minus sign would make a free step's reward -0.0.
        record_step(outcome, reward, move != command)
        command = WAIT
        if header.placed == header.jobs:
            record_end(outcome)
            copies.costs[index, LAST] = copies.costs[index, RUNNING]
            _write_metrics(tables, state, episode, exchange.metrics[index])
            hidden_wear.count_scrap(tables, state, hidden, index, goal, exchange.metrics[index])
            command = settings.on_end

    # Start an episode, if that was asked for or follows the end of the last.
    if command in (DRAW, RESTART):
        start(settings, copies, state, exchange.stream[index], index, command == DRAW)
        tables = shop_at(copies.shops, episode.shop, episode.origin)
        record_start(outcome)

    # Observe: try each move, describe it in its row, and undo it.
    clear_observation(out, mask, header.placed == header.jobs)
    if header.placed == header.jobs:
        return True
    shared = copies.shared[same_shop]
    has_move = False
    describes = len(out) > 0
    hidden_wear.renew_limits(tables, state, hidden, index)
    sight = min(episode.sight, SIGHT)
    if describes:
        hidden_wear.describe_wear(scales, state, hidden, index, believes, shared)
        view = describe_state(tables, scales, state, sight, times, shared, settings.may_be_long)
    else:
        view = blank_view(tables, state, sight, settings.may_be_long)
    rows = out.reshape((len(mask), len(shared) if describes else 0))
    for move in range(move_count(tables)):
        hidden_wear.set_leniency(state, hidden, index, move)
        action = INFEASIBLE
        for _ in range(2):  # Under hidden wear, the second try is without the limit.
            if copies.hidden is None and move == SECOND and not describes:
                action = _try_second_pass(tables, state)
                break
            action = describe_move(tables, scales, state, view, move, times, shared, rows[move])
            if action != INFEASIBLE:
                break
            if not hidden_wear.tries_again(tables, state, hidden, index, move):
                break
        copies.actions[index, move] = action
        mask[move] = action != INFEASIBLE
        if action != INFEASIBLE:
            if describes:
                copies.starts[index, move] = state.passes[at(state.passes, header.count), START]
                row = rows[move]
                hidden_wear.describe_risk(tables, scales, state, hidden, index, believes, row)
            undo(tables, state)
            has_move = True
    hidden_wear.demand_action(tables, state, hidden, index, copies.actions[index], mask, rows)
    compare_moves(rows)
    return has_move


@inline
def _try_second_pass(tables: Tables, state: State) -> int:
    """Return what `try_move` would for a second pass without an action, but spare its drain.

    This is for an ordinary shop whose wear is known. The last move was feasible, so the loop can be
    drained from here. If this pass can be timed, that drain begins with it, and the rest follows.
    """
    header = state.headers[KEPT]
    if header.placed < header.released and append(tables, state, SECOND, NO_ACTION):
        return NO_ACTION
    return INFEASIBLE


@inline
def _nearest_feasible(mask: Flags, move: int) -> int:
    """Return the move itself if it is feasible, and else the one that it falls to."""
    unserved = move & ~SERVED
    other_maintenance = unserved ^ MAINTAINED
    other_pass = 1 - (move & 1)
    for candidate in (move, unserved, other_maintenance, other_pass):
        if mask[candidate]:
            return candidate
    return other_pass | MAINTAINED


@inline
def _write_metrics(tables: Tables, state: State, episode: Any, metrics: Any) -> None:
    """Fill in a record of METRICS for a finished episode, but for its scrap."""
    header = state.headers[KEPT]
    metrics.jobs = header.jobs
    metrics.lower_bound = episode.first_bound
    metrics.ideal_time = episode.ideal_time
    metrics.makespan = metrics.planned_makespan = makespan(tables, state)
    metrics.working_time = working_time(tables, metrics.makespan)
    metrics.maintenance_count = header.maintenance_count
    metrics.maintenance_time = header.maintenance_time
    metrics.repairs = metrics.reprints = 0
