"""The transition of ``loopshop/FlowShop-v0``, single or vector, as one compiled function."""

from typing import NamedTuple

from ...engine.jit import Entry, inline, prefetch, spliced
from ...engine.mals.options import NO_OPTION, next_option
from ...engine.mals.result import write_metrics
from ...engine.mals.state import KEPT, RELEASE_TIME, TRIAL, MalsState, begin
from ...engine.mals.step import is_finished, take
from ...engine.tables import NO_ACTION, Tables
from ...generators.arrivals import Mix, draw_types
from ...shop.basics.arrays import Flags, Floats32
from ..exchange import (
    ALL_WELL,
    DRAW,
    RESTART,
    WAIT,
    Exchange,
    clear_observation,
    clear_outcome,
    nearest_feasible,
    record_end,
    record_start,
    record_step,
)
from .observation import FEATURES, FlowShopScales, describe_next_jobs, describe_option

# The rows that a step usually works on, around those of the jobs in the loop. Of the _TYPES_AHEAD
# rows after those, it reads only the first cells.
_ROWS_BEHIND, _ROWS_AHEAD, _TYPES_AHEAD = 5, 3, 10


class FlowShopSettings(NamedTuple):
    """What stays the same from step to step.

    Attributes:
        mode: The index of the maintenance mode.
        reward_factor: The reward for a microsecond of idle time.
        on_end: The command that follows an episode's last step at once: DRAW, RESTART or WAIT.
    """

    tables: Tables
    scales: FlowShopScales
    mix: Mix
    mode: int
    reward_factor: float
    on_end: int


@Entry
def advance(
    settings: FlowShopSettings,
    states: MalsState,
    exchange: Exchange,
    observations: Floats32,
    low: int,
    high: int,
) -> int:
    """Advance copies `low` to `high` − 1. Return the first at a dead end, or ALL_WELL."""
    stuck = ALL_WELL
    for index in range(low, high):
        if exchange.actions[index] == WAIT:
            continue
        if index + 2 < high:
            _fetch(states, index + 1)
        state = MalsState(states.headers[index], states.rows[index])
        is_well = _advance_one(settings, state, exchange, index, observations[index])
        if not is_well and stuck == ALL_WELL:
            stuck = index
    return stuck


@inline
def _fetch(states: MalsState, index: int) -> None:
    """Start loading the rows that a copy will step on, and the headers of the one after it.

    A thousand copies overflow a core's cache, so each would otherwise wait for memory.
    """
    header = states.headers[index, KEPT]
    kept, trial = states.rows[index, KEPT], states.rows[index, TRIAL]
    first = max(header.placed - _ROWS_BEHIND, 0)
    end = header.released + _ROWS_AHEAD
    prefetch(states.headers[index + 1])
    prefetch(trial[first:end])
    prefetch(kept[first : end - 1])
    for job in range(end, min(end + _TYPES_AHEAD, len(trial))):
        prefetch(trial[job][:1])


@spliced
def _advance_one(
    settings: FlowShopSettings,
    state: MalsState,
    exchange: Exchange,
    index: int,
    observation: Floats32,
) -> bool:
    """Follow a copy's command, and write its observation. Return False at a dead end."""
    tables = settings.tables
    header = state.headers[KEPT]
    command = exchange.actions[index]
    mask, outcome = exchange.masks[index], exchange.outcomes[index]
    clear_outcome(outcome)
    if command >= 0:
        k = nearest_feasible(mask, command)
        idle = take(tables, state, k)  # This releases k jobs, and places a second pass.
        record_step(outcome, idle * settings.reward_factor, k != command)
        if header.unfit_action != NO_ACTION:
            return False
        command = WAIT
        if is_finished(state):
            record_end(outcome)
            command = settings.on_end
            write_metrics(tables, state, exchange.metrics[index])
    if command == DRAW:
        header.jobs = draw_types(settings.mix, exchange.stream[index], state.rows[KEPT])
        header.wear = 0
        for job in range(header.jobs):
            state.rows[KEPT, job, RELEASE_TIME] = 0
    if command in (DRAW, RESTART):
        begin(tables, state, settings.mode)
        record_start(outcome)
    return _observe(settings, state, mask, observation)


@spliced
def _observe(settings: FlowShopSettings, state: MalsState, mask: Flags, out: Floats32) -> bool:
    """Write the observation and mask. Return False if the episode goes on but has no option."""
    clear_observation(out, mask, is_finished(state))
    if is_finished(state):
        return True
    describe_next_jobs(state, settings.mix.types, out[len(mask) * FEATURES :])
    found = False
    k = NO_OPTION
    while k <= settings.tables.max_release:
        k = next_option(settings.tables, state, k + 1)
        if k == NO_OPTION:
            break
        found = mask[k] = True
        describe_option(settings.tables, settings.scales, state, out[k * FEATURES :])
    return found
