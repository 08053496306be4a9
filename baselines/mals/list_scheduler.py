"""MALS from start to end in compiled code, for the built-in rankings.

Calling a Python ranking costs more than the rest of a step, so these twins of the rankings in
`loopshop.baselines.rankings` run inside the loop. Tests hold each pair to the same plans.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.jit import Entry, inline
from ...engine.mals.options import OPTION, list_options
from ...engine.mals.result import checked_plan, dead_end
from ...engine.mals.state import KEPT, MalsState, allocate, begin, load
from ...engine.mals.step import take
from ...engine.streams import Stream, below
from ...engine.tables import NEVER, NO_ACTION, Tables, shop_tables
from ...shop import Plan, Problem
from ...shop.basics.arrays import Ints
from ...shop.basics.quantities import whole_number
from ...shop.jobs.features import Abilities, refuse_unsupported
from ...shop.parts.modes import MODES, check_mode
from ..rankings import DELAY_WEIGHT, OPERATIONS_WEIGHT, START_WEIGHT

BHCS, ASAP, RANDOM, GIVEN = range(4)  # how `list_schedule` chooses each option
PAPER_SCHEDULERS = Abilities("the paper's schedulers")


def list_schedule(
    problem: Problem,
    ranking: int,
    mode: str,
    stream: Stream | None = None,
    actions: Ints | None = None,
    preview: int | None = None,
) -> Plan:
    """Return the checked plan of a ranking.

    RANDOM draws from `stream`. GIVEN takes `actions`, which must be feasible. The others write
    the actions that they took into `actions`, if it is given.

    Raises:
        InputError: The problem has a rule that the paper's model lacks.
        InfeasibleError: A maintenance action does not fit.
    """
    state = new_state(problem, None if preview is None else whole_number(preview, "preview", 1))
    tables = shop_tables(problem.shop)
    options = np.empty(tables.max_release + 1, OPTION)
    stream = np.zeros(1, np.uint64) if stream is None else stream
    actions = np.empty(len(problem), np.int64) if actions is None else actions
    if not _run(tables, state, MODES.index(check_mode(mode)), ranking, stream, options, actions):
        raise dead_end(problem.shop, state.headers[KEPT])
    return checked_plan(problem, state)


def new_state(problem: Problem, preview: int | None = None) -> MalsState:
    """Return a state that holds the problem, for `begin`, or raise an InputError."""
    refuse_unsupported(PAPER_SCHEDULERS, problem)
    state = allocate(shop_tables(problem.shop), len(problem), preview=preview)
    load(state, problem)
    return state


@Entry
def _run(
    tables: Tables,
    state: MalsState,
    mode: int,
    ranking: int,
    stream: Stream,
    options: NDArray[Any],
    actions: NDArray[np.int64],
) -> bool:
    begin(tables, state, mode)
    for job in range(len(actions)):
        if ranking != GIVEN:
            count = list_options(tables, state, options)
            if count == 0:
                return False
            if ranking == RANDOM:
                actions[job] = options[below(stream, count)].k
            else:
                actions[job] = _bhcs(options[:count]) if ranking == BHCS else _asap(options[:count])
        take(tables, state, actions[job])
    return bool(state.headers[KEPT].unfit_action == NO_ACTION)


@inline
def _bhcs(options: NDArray[Any]) -> int:
    count = 0
    for option in options:
        if option.repairs == 0:
            options[count] = option
            count += 1
    options = options[: count or len(options)]
    starts = delays = operations = (NEVER, -NEVER)
    for option in options:
        starts, delays = _widen(starts, option.start), _widen(delays, option.delay)
        operations = _widen(operations, option.operations)
    best, lowest = 0, np.inf
    for option in options:
        score = (
            START_WEIGHT * _scale(starts, option.start)
            + DELAY_WEIGHT * _scale(delays, option.delay)
            + OPERATIONS_WEIGHT * _scale(operations, option.operations)
        )
        if score < lowest:
            best, lowest = option.k, score
    return best


@inline
def _widen(span: tuple[int, int], value: int) -> tuple[int, int]:
    return min(span[0], value), max(span[1], value)


@inline
def _scale(span: tuple[int, int], value: int) -> float:
    return (value - span[0]) / max(span[1] - span[0], 1)


@inline
def _asap(options: NDArray[Any]) -> int:
    best, earliest = 0, NEVER
    for option in options:
        if option.start <= earliest:
            best, earliest = option.k, option.start
    return best
