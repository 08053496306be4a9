"""The transition of ``loopshop/FlowShop-v0``, single or vector, as one compiled function."""

from typing import NamedTuple

from ...engine.jit import Entry, inline, prefetch, spliced
from ...engine.mals.options import NO_OPTION, next_option
from ...engine.mals.result import write_metrics
from ...engine.mals.state import KEPT, NO_ACTION, RELEASE_TIME, TRIAL, State, begin
from ...engine.mals.step import is_finished, take
from ...engine.tables import Tables
from ...generators.arrivals import Mix, draw_types
from ..exchange import (
    ALL_WELL,
    DRAW,
    RESTART,
    WAIT,
    Exchange,
    Mask,
    clear_observation,
    clear_outcome,
    nearest_feasible,
    record_end,
    record_start,
    record_step,
)
from ..layout import Floats
from .observation import FEATURES, Scales, describe_next_jobs, describe_option

# The rows that a step usually reads, around those of the jobs in the loop.
_ROWS_BEHIND, _ROWS_AHEAD = 2, 10
_CELLS_PER_CACHE_LINE = 8


class Settings(NamedTuple):
    """What stays the same from step to step.

    Attributes:
        mode: The index of the maintenance mode.
        reward_factor: The reward for a microsecond of idle time.
        on_end: The order that follows an episode's last step at once: DRAW, RESTART or WAIT.
    """

    tables: Tables
    scales: Scales
    mix: Mix
    mode: int
    reward_factor: float
    on_end: int


@Entry
def advance(
    settings: Settings, states: State, exchange: Exchange, observations: Floats, low: int, high: int
) -> int:
    """Advance copies `low` to `high` − 1. Return the first at a dead end, or ALL_WELL."""
    stuck = ALL_WELL
    for index in range(high - 1, low - 1, -1):
        if exchange.actions[index] == WAIT:
            continue
        if index > low:
            _fetch(State(states.headers[index - 1], states.rows[index - 1]))
        state = State(states.headers[index], states.rows[index])
        if not _advance_one(settings, state, exchange, index, observations[index]):
            stuck = index
    return stuck


@inline
def _fetch(state: State) -> None:
    """Start loading the rows that the next environment will step on, while this one works.

    A thousand environments overflow a core's cache, so each would otherwise wait for memory.
    """
    header, columns = state.headers[KEPT], state.rows.shape[2]
    first, end = max(header.placed - _ROWS_BEHIND, 0), header.released + _ROWS_AHEAD
    for cell in range(first * columns, end * columns, _CELLS_PER_CACHE_LINE):
        prefetch(state.rows[TRIAL], cell)
        prefetch(state.rows[KEPT], cell)


@spliced
def _advance_one(
    settings: Settings, state: State, exchange: Exchange, index: int, observation: Floats
) -> bool:
    tables, header, order = settings.tables, state.headers[KEPT], exchange.actions[index]
    mask, outcome = exchange.masks[index], exchange.outcomes[index]
    clear_outcome(outcome)
    if order >= 0:
        k = nearest_feasible(mask, order)
        record_step(outcome, take(tables, state, k) * settings.reward_factor, k != order)
        if header.unfit_action != NO_ACTION:
            return False
        order = WAIT
        if is_finished(state):
            record_end(outcome)
            order = settings.on_end
            write_metrics(tables, state, exchange.metrics[index])
    if order == DRAW:
        header.jobs = draw_types(settings.mix, exchange.stream[index], state.rows[KEPT])
        header.wear = 0
        for job in range(header.jobs):
            state.rows[KEPT, job, RELEASE_TIME] = 0
    if order in (DRAW, RESTART):
        begin(tables, state, settings.mode)
        record_start(outcome)
    return _observe(settings, state, mask, observation)


@spliced
def _observe(settings: Settings, state: State, mask: Mask, out: Floats) -> bool:
    """Write the observation and mask. Return False if the episode goes on but has no option."""
    clear_observation(out, mask, is_finished(state))
    if is_finished(state):
        return True
    describe_next_jobs(state, settings.mix.types, out[len(mask) * FEATURES :])
    found, k = False, NO_OPTION
    while True:
        k = next_option(settings.tables, state, k + 1)
        if k == NO_OPTION:
            return found
        found = mask[k] = True
        describe_option(settings.tables, settings.scales, state, out[k * FEATURES :])
