"""The transition of ``Dispatch-v0`` and ``Factory-v0``, single or vector, as one function.

It is compiled once for stacks of ordinary shops, and once for those of factories.
"""

from typing import Any

from ...engine.dispatch.bounds import lower_bound, makespan
from ...engine.dispatch.open_time import working_time
from ...engine.dispatch.shops import fetch_shop, shop_at
from ...engine.dispatch.state import KEPT, START, State, at, fetch_rows, undo
from ...engine.dispatch.step import INFEASIBLE, MAINTAINED, SERVED, move_count, take
from ...engine.jit import Entry, inline, prefetch, spliced
from ...engine.tables import Tables
from ..exchange import (
    ALL_WELL,
    DRAW,
    RESTART,
    WAIT,
    Exchange,
    Mask,
    clear_observation,
    clear_outcome,
    record_end,
    record_start,
    record_step,
)
from ..factory import hidden_wear
from ..layout import Floats
from .copies import Copies, Settings
from .observation import READY, SIGHT, compare_moves, describe_move, describe_state
from .start import start

# The rows that a step usually reads: passes around the newest, and jobs before the next one.
_PASSES_BEHIND, _PASSES_AHEAD, _JOBS_BEHIND = 7, 5, 6


@Entry
def advance(
    settings: Settings,
    copies: Copies,
    exchange: Exchange,
    observations: Floats,
    low: int,
    high: int,
) -> int:
    """Advance copies `low` to `high` − 1. Return one that has no feasible move, or ALL_WELL."""
    states = copies.states
    for index in range(low, high):
        if exchange.actions[index] != WAIT:
            if index + 2 < high:
                _fetch(settings, copies, index + 1)
            # A slice's copies take turns, so they share the first one's room, which stays cached.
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
def _fetch(settings: Settings, copies: Copies, index: int) -> None:
    """Start loading what a copy will step on, and the headers of the one after it.

    A thousand copies overflow a core's cache, so each would otherwise wait for memory.
    """
    states = copies.states
    header, jobs = states.headers[index, KEPT], states.jobs[index]
    prefetch(states.headers[index + 1])
    prefetch(states.lanes[index])
    prefetch(copies.goals[index])
    fetch_rows(states.passes[index], header.count - _PASSES_BEHIND, header.count + _PASSES_AHEAD)
    fetch_rows(jobs, header.released - _JOBS_BEHIND, header.released + SIGHT + 1)
    fetch_rows(jobs, header.jobs - 1, header.jobs)
    if settings.is_drawn:
        fetch_shop(copies.shops, index)
        prefetch(copies.scales[index : index + 1])
        prefetch(copies.shared[index])


@spliced
def _advance_one(
    settings: Settings,
    copies: Copies,
    state: State,
    exchange: Exchange,
    index: int,
    room: int,
    out: Floats,
) -> bool:
    order, mask, outcome = exchange.actions[index], exchange.masks[index], exchange.outcomes[index]
    header, hidden, believes = state.headers[KEPT], copies.hidden, settings.believes
    alike = index if settings.is_drawn else room  # A copy that has this one's shop.
    episode, scales, goal = copies.episodes[index], copies.scales[alike], copies.goals[index]
    tables, times = shop_at(copies.shops, episode.shop, episode.origin), copies.times[room]
    clear_outcome(outcome)
    if order >= 0:
        move = _nearest_feasible(mask, order)
        hidden_wear.set_leniency(state, hidden, index, move)
        take(tables, state, move, copies.actions[index, move])
        scrap = hidden_wear.let_happen(tables, state, hidden, index, goal)
        growth = max(lower_bound(tables, state, goal, times[READY]) - episode.bound, 0)
        episode.bound += growth
        factor = scales.pace if settings.is_unit else settings.reward_factor
        record_step(outcome, -(growth + scrap) * factor, move != order)
        order = WAIT
        if header.placed == header.jobs:
            record_end(outcome)
            _write_metrics(tables, state, episode, exchange.metrics[index])
            hidden_wear.count_scrap(tables, state, hidden, index, goal, exchange.metrics[index])
            order = settings.on_end
    if order in (DRAW, RESTART):
        start(settings, copies, state, exchange.stream[index], index, order == DRAW)
        tables = shop_at(copies.shops, episode.shop, episode.origin)
        record_start(outcome)

    clear_observation(out, mask, header.placed == header.jobs)
    if header.placed == header.jobs:
        return True
    shared, is_alive = copies.shared[alike], False
    hidden_wear.describe_wear(tables, scales, state, hidden, index, believes, shared)
    sight = min(episode.sight, SIGHT)
    view = describe_state(tables, scales, state, sight, times, shared, settings.may_be_long)
    rows = out.reshape((len(mask), len(shared)))
    for move in range(move_count(tables)):
        hidden_wear.set_leniency(state, hidden, index, move)
        action = INFEASIBLE
        for _ in range(2):  # Under hidden wear, the second try is without the limit.
            action = describe_move(tables, scales, state, view, move, times, shared, rows[move])
            if action != INFEASIBLE:
                break
            if not hidden_wear.tries_again(tables, state, hidden, index, move):
                break
        copies.actions[index, move], mask[move] = action, action != INFEASIBLE
        if action != INFEASIBLE:
            copies.starts[index, move] = state.passes[at(state.passes, header.count), START]
            hidden_wear.describe_risk(tables, scales, state, hidden, index, believes, rows[move])
            undo(tables, state)
            is_alive = True
    hidden_wear.demand_action(tables, state, hidden, index, copies.actions[index], mask, rows)
    compare_moves(rows)
    return is_alive


@inline
def _nearest_feasible(mask: Mask, move: int) -> int:
    """Do without the ripe services; then change the action; and only then take the other pass."""
    for other in (move, move & ~SERVED, move & ~SERVED ^ MAINTAINED, 1 - (move & 1)):
        if mask[other]:
            return other
    return 1 - (move & 1) | MAINTAINED


@inline
def _write_metrics(tables: Tables, state: State, episode: Any, metrics: Any) -> None:
    header = state.headers[KEPT]
    metrics.jobs, metrics.lower_bound = header.jobs, episode.first_bound
    metrics.ideal_time = episode.ideal_time
    metrics.makespan = metrics.planned_makespan = makespan(tables, state)
    metrics.working_time = working_time(tables, metrics.makespan)
    metrics.maintenance_count = header.maintenance_count
    metrics.maintenance_time = header.maintenance_time
    metrics.repairs = metrics.reprints = 0
