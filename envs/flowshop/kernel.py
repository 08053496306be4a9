"""The transition of every environment, single or vector, as one compiled function."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.jit import Entry, inline, spliced
from ...engine.mals.options import NO_OPTION, next_option
from ...engine.mals.result import write_metrics
from ...engine.mals.state import KEPT, NO_ACTION, TRIAL, State, begin
from ...engine.mals.step import is_finished, take
from ...engine.pipeline import prefetch
from ...engine.tables import Tables
from ...generators.arrivals import Mix, draw_types
from .observation import FEATURES, Floats, Scales, describe_next_jobs, describe_option

# Orders that stand in for an action: start on a list drawn anew, start on the list in the rows,
# and do nothing.
DRAW, RESTART, WAIT = -1, -2, -3
ALL_WELL = -1

# The rows that a step usually reads, around those of the jobs in the loop.
_ROWS_BEHIND, _ROWS_AHEAD = 2, 10
_CELLS_PER_CACHE_LINE = 8

OUTCOME = np.dtype(
    [
        ("reward", "f8"),
        ("total", "f8"),  # the episode's rewards so far
        ("last_total", "f8"),  # those of the last finished episode
        ("terminated", "?"),
        ("masked", "?"),  # whether the action was masked, and another was taken
    ],
    align=True,
)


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


class Arrays(NamedTuple):
    """The state of all environments. Each array's first axis is the environment.

    Attributes:
        headers, rows: Their `State`.
        stream: [environment, 1]: the random streams.
        actions: An action or an order for the coming call.
        masks: [environment, action].
        outcomes: Records of OUTCOME.
        metrics: Records of METRICS, for the last finished episode.
    """

    headers: NDArray[Any]
    rows: NDArray[np.int64]
    stream: NDArray[np.uint64]
    actions: NDArray[np.int64]
    masks: NDArray[np.bool_]
    outcomes: NDArray[Any]
    metrics: NDArray[Any]


@Entry
def advance(settings: Settings, arrays: Arrays, observations: Floats, low: int, high: int) -> int:
    """Advance environments `low` to `high` − 1. Return the first at a dead end, or ALL_WELL."""
    stuck = ALL_WELL
    for index in range(high - 1, low - 1, -1):
        order = arrays.actions[index]
        if index > low:
            _fetch(State(arrays.headers[index - 1], arrays.rows[index - 1]))
        if order != WAIT and not _advance_one(settings, arrays, index, order, observations[index]):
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
    settings: Settings, arrays: Arrays, index: int, order: int, observation: Floats
) -> bool:
    tables, state = settings.tables, State(arrays.headers[index], arrays.rows[index])
    mask, outcome, header = arrays.masks[index], arrays.outcomes[index], state.headers[KEPT]
    outcome.reward, outcome.terminated, outcome.masked = 0.0, False, False
    if order >= 0:
        k = _nearest_feasible(mask, order)
        outcome.masked = k != order
        outcome.reward = take(tables, state, k) * settings.reward_factor
        outcome.total += outcome.reward
        if header.unfit_action != NO_ACTION:
            return False
        order = WAIT
        if is_finished(state):
            outcome.terminated, outcome.last_total, order = True, outcome.total, settings.on_end
            write_metrics(tables, state, arrays.metrics[index])
    if order == DRAW:
        header.jobs = draw_types(settings.mix, arrays.stream[index], state.rows[KEPT])
    if order != WAIT:
        begin(tables, state, header.jobs, settings.mode)
        outcome.total = 0.0
    return _observe(settings, state, mask, observation)


@spliced
def _observe(settings: Settings, state: State, mask: NDArray[np.bool_], out: Floats) -> bool:
    """Write the observation and mask. Return False if the episode goes on but has no option."""
    for cell in range(len(out)):
        out[cell] = 0
    for action in range(len(mask)):
        mask[action] = False
    if is_finished(state):
        mask[0] = True  # Libraries sample from the mask of a last observation too.
        return True
    describe_next_jobs(state, settings.mix.types, out[len(mask) * FEATURES :])
    found, k = False, NO_OPTION
    while True:
        k = next_option(settings.tables, state, k + 1)
        if k == NO_OPTION:
            return found
        found = mask[k] = True
        describe_option(settings.tables, settings.scales, state, out[k * FEATURES :])


@inline
def _nearest_feasible(mask: NDArray[np.bool_], action: int) -> int:
    """A tie goes to the smaller k."""
    for distance in range(len(mask)):
        if action >= distance and mask[action - distance]:
            return action - distance
        if action + distance < len(mask) and mask[action + distance]:
            return action + distance
    return action
