"""The transition of ``loopshop/Dispatch-v0``, single or vector, as one compiled function."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.dispatch.bounds import lower_bound, machine_bound, makespan, set_goal
from ...engine.dispatch.shops import Stack, shop_at
from ...engine.dispatch.state import (
    KEPT,
    RELEASE,
    START,
    Rows,
    State,
    add_job,
    at,
    begin,
    fetch_rows,
    undo,
)
from ...engine.dispatch.step import INFEASIBLE, MAINTAINED, MOVES, take
from ...engine.jit import Entry, inline, inner, prefetch, spliced
from ...engine.streams import Stream, below, happens, log_uniform, uniform
from ...engine.tables import Tables
from ...generators.arrivals import Mix, draw_types
from ...generators.plants import draw_shop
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
from ..layout import Floats
from .columns import FEATURES
from .observation import READY, SIGHT, describe_move, describe_state
from .scales import measure_shop

# The rows that a step usually reads: passes around the newest, and jobs before the next one.
_PASSES_BEHIND, _PASSES_AHEAD, _JOBS_BEHIND = 7, 5, 6

EPISODE = np.dtype(
    [
        ("jobs", "i8"),
        ("wear", "i8"),  # at the start
        ("sight", "i8"),
        ("is_measured", "i8"),  # whether the copy's scales are those of its shop
        ("first_bound", "i8"),
        ("bound", "i8"),
    ],
    align=True,
)


class Settings(NamedTuple):
    """What stays the same from step to step.

    Attributes:
        is_drawn: Whether each copy has its own shop in the stack, and DRAW draws another.
        is_maintained: False in mode "none".
        running: The share of drawn episodes with release times, starting wear or a short preview.
        sight: The unreleased jobs that an observation may depend on.
        reward_factor, is_unit: The reward for a microsecond, unless the shop has its own unit.
        on_end: The order that follows an episode's last step at once: DRAW, RESTART or WAIT.
    """

    mix: Mix
    is_drawn: bool
    is_maintained: bool
    running: float
    sight: int
    reward_factor: float
    is_unit: bool
    on_end: int


class Copies(NamedTuple):
    """The state of all copies. Each array's first axis is the copy.

    Attributes:
        shops: One shop for all, or one for each.
        states: The arrays of a `State`.
        episodes, scales: Records of EPISODE and SCALES.
        goals: [copy, row, step]: that of the whole list.
        actions, starts: [copy, move]: what `try_move` gave, and when a feasible move's pass starts.
        times, shared: Room for `describe_state`.
    """

    shops: Stack
    states: State
    episodes: NDArray[Any]
    scales: NDArray[Any]
    goals: NDArray[np.int64]
    actions: NDArray[np.int64]
    starts: NDArray[np.int64]
    times: NDArray[np.int64]
    shared: Floats


@Entry
def advance(
    settings: Settings,
    copies: Copies,
    exchange: Exchange,
    observations: Floats,
    low: int,
    high: int,
) -> int:
    """Advance copies `low` to `high` − 1. None can fail, so it returns ALL_WELL."""
    states = copies.states
    for index in range(low, high):
        if exchange.actions[index] != WAIT:
            if index + 2 < high:
                _fetch(copies, index + 1)
            # A slice's copies take turns, so they share the first one's room, which stays cached.
            state = State(
                states.headers[index],
                states.lanes[index],
                states.passes[index],
                states.jobs[index],
                states.backup[low],
            )
            _advance_one(settings, copies, state, exchange, index, low, observations[index])
    return ALL_WELL


@inline
def _fetch(copies: Copies, index: int) -> None:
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


@spliced
def _advance_one(
    settings: Settings,
    copies: Copies,
    state: State,
    exchange: Exchange,
    index: int,
    room: int,
    out: Floats,
) -> None:
    order, mask, outcome = exchange.actions[index], exchange.masks[index], exchange.outcomes[index]
    shop, header = index * settings.is_drawn, state.headers[KEPT]
    alike = index if settings.is_drawn else room  # A copy that has this one's shop.
    episode, scales, goal = copies.episodes[index], copies.scales[alike], copies.goals[index]
    tables, times = shop_at(copies.shops, shop), copies.times[room]
    clear_outcome(outcome)
    if order >= 0:
        move = _nearest_feasible(mask, order)
        take(tables, state, move, copies.actions[index, move])
        growth = max(lower_bound(tables, state, goal, times[READY]) - episode.bound, 0)
        episode.bound += growth
        factor = scales.pace if settings.is_unit else settings.reward_factor
        record_step(outcome, -growth * factor, move != order)
        order = WAIT
        if header.placed == header.jobs:
            record_end(outcome)
            _write_metrics(tables, state, episode.first_bound, exchange.metrics[index])
            order = settings.on_end
    if order in (DRAW, RESTART):
        _start(settings, copies, state, exchange.stream[index], index, order == DRAW)
        tables = shop_at(copies.shops, shop)
        record_start(outcome)

    clear_observation(out, mask, header.placed == header.jobs)
    if header.placed < header.jobs:
        shared = copies.shared[alike]
        view = describe_state(tables, scales, state, episode.sight, times, shared)
        for move in range(MOVES):
            row = out[move * FEATURES : (move + 1) * FEATURES]
            action = describe_move(tables, scales, state, view, move, times, shared, row)
            copies.actions[index, move], mask[move] = action, action != INFEASIBLE
            if action != INFEASIBLE:
                copies.starts[index, move] = state.passes[at(state.passes, header.count), START]
                undo(tables, state)


@inline
def _nearest_feasible(mask: Mask, move: int) -> int:
    """Keep the pass if maintenance alone makes the difference, or else take the other pass."""
    if mask[move]:
        return move
    if mask[move ^ MAINTAINED]:
        return move ^ MAINTAINED
    other = 1 - (move & 1)
    return other if mask[other] else other | MAINTAINED


@inline
def _write_metrics(tables: Tables, state: State, bound: int, metrics: Any) -> None:
    header = state.headers[KEPT]
    metrics.jobs, metrics.lower_bound = header.jobs, bound
    metrics.makespan = metrics.planned_makespan = metrics.working_time = makespan(tables, state)
    metrics.maintenance_count = header.maintenance_count
    metrics.maintenance_time = header.maintenance_time
    metrics.repairs = metrics.reprints = 0


@spliced
def _start(
    settings: Settings, copies: Copies, state: State, stream: Stream, index: int, draws: bool
) -> None:
    episode, scales, shop = copies.episodes[index], copies.scales[index], index * settings.is_drawn
    mix, sizes = settings.mix, copies.shops.sizes[shop]
    if draws and settings.is_drawn:
        draw_shop(stream, mix.pool, copies.shops, shop)
        sizes.actions *= settings.is_maintained
        sizes.lanes *= settings.is_maintained
        sizes.wears *= settings.is_maintained
        episode.is_measured = False
    tables = shop_at(copies.shops, shop)
    if not episode.is_measured:
        measure_shop(tables, scales, copies.shared[index])
        episode.is_measured = True
    episode.sight = settings.sight
    if draws:
        episode.jobs = draw_types(
            Mix(mix.kinds, mix.lengths, sizes.types, mix.pool), stream, state.jobs
        )
        episode.wear = 0
    for job in range(episode.jobs):
        add_job(tables, state.jobs, job)
        state.jobs[job, RELEASE] *= not draws
    if draws and settings.running > 0 and happens(stream, settings.running):
        _draw_running(tables, 1 / scales.pace, stream, episode, state.jobs)
    begin(tables, state, episode.jobs, episode.wear)
    set_goal(tables, state.jobs, episode.jobs, False, copies.goals[index])
    episode.first_bound = machine_bound(tables, state.jobs, episode.jobs, copies.goals[index])
    episode.bound = episode.first_bound


@inner
def _draw_running(tables: Tables, pace: float, stream: Stream, episode: Any, jobs: Rows) -> None:
    """Give an episode some of release times, starting wear and a short preview."""
    if tables.wears and happens(stream, 0.7):
        episode.wear = int(tables.bands[0].threshold * uniform(stream, 0.0, 1.3))
    if happens(stream, 0.45):
        episode.sight = min(episode.sight, 1 + below(stream, 8) + below(stream, 8))
    if happens(stream, 0.55):
        # Orders of a few jobs or of many come at a rate near that at which the shop works.
        size, spacing, time = log_uniform(stream, 1.0, 30.0), pace * uniform(stream, 0.6, 2.0), 0.0
        for job in range(1, episode.jobs):
            if happens(stream, 1 / size):
                time += size * spacing * uniform(stream, 0.0, 2.0)
            jobs[job, RELEASE] = int(time)
