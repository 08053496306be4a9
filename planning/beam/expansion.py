"""The steps of a beam over passes, in compiled code: rate every state's moves, and keep the best.

A rule, or an agent's greedy choice, is a beam of one state with another way to rate.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.network import SCORE, VALUE, Network
from ...engine.dispatch.bounds import bounds, lower_bound, set_goal
from ...engine.dispatch.slots import copy_slot, is_full, state_at
from ...engine.dispatch.state import KEPT, START, TRIAL, State, at, undo
from ...engine.dispatch.step import INFEASIBLE, MAINTAINED, SERVED, move_count, take
from ...engine.jit import Entry, inline, inner, spliced
from ...engine.streams import scramble
from ...engine.tables import Tables
from ...envs.dispatch import columns
from ...envs.dispatch.observation import READY, SIGHT, compare_moves, describe_move, describe_state
from ...envs.dispatch.scales import measure_shop
from ...envs.layout import Floats
from .scoring import score_rows

# How moves are rated: by an agent's value and score, by its score alone, or by a rule.
GUIDED, GREEDY, EARLIEST, FILLING = range(4)
# Why `run` returned.
DONE, FINISHED, BLIND, FULL, DEAD = range(5)

STATUS = np.dtype(
    [
        ("live", "i8"),  # states
        ("is_measured", "i8"),
        ("work", "i8"),  # pending jobs, summed over all states that were rated
        ("path_weight", "f8"),
        ("path_discount", "f8"),
        ("crowding", "f8"),
        ("value_weight", "f8"),
        ("upkeep", "f8"),  # the charge for an action, so that idle time is not filled with them
    ],
    align=True,
)
CANDIDATE = np.dtype(
    [
        ("parent", "i8"),  # the slot of the state that has this move
        ("move", "i8"),
        ("action", "i8"),
        ("placed", "i8"),
        ("stops", "i8"),  # the plan's actions and services, this move's included
        ("wait", "i8"),  # from the end of the last pass to the start of this one
        ("signature", "u8"),  # equal for states that have about the same future
        ("before", "i8"),  # the bound without the move, and with it
        ("bound", "i8"),
        ("path", "f8"),  # the discounted -log probability of its moves, this one included
        ("cost", "f8"),  # lower is better
        ("slot", "i8"),
    ],
    align=True,
)
CHOICE = np.dtype([("parent", "i2"), ("move", "i2"), ("action", "i2")])
_NEVER_CHOSEN = 1e30


class Arrays(NamedTuple):
    """A beam's states, and room to work in.

    Attributes:
        status, scales: One record of STATUS, and one of SCALES.
        states: A `State` whose headers, lanes and passes have a leading axis for the slot.
        ranked: The slots of the live states, from the best.
        paths: [slot]: the `path` of each.
        goal, times, shared: The goal of all known jobs, and room for `describe_state`.
        candidates, rows, outputs: Records of CANDIDATE, their observations and the network's word.
        layers, order, seen, tally: Room for the network, for sorting, and for counting.
    """

    status: NDArray[Any]
    scales: NDArray[Any]
    states: State
    ranked: NDArray[np.int64]
    paths: NDArray[np.float64]
    goal: NDArray[np.int64]
    times: NDArray[np.int64]
    shared: Floats
    candidates: NDArray[Any]
    rows: Floats
    outputs: Floats
    layers: Floats
    order: NDArray[np.int64]
    seen: NDArray[np.uint64]
    tally: NDArray[np.int64]


@Entry
def run(
    tables: Tables, network: Network, beam: Arrays, rating: int, sight: int, history: NDArray[Any]
) -> tuple[int, int]:
    """Take a step for each row of `history`, [step, slot] of CHOICE. Return why it ended, and when.

    On an open list, it stops BLIND once the best state has fewer than `sight` jobs in view.
    """
    status = beam.status[0]
    if not status.is_measured:
        measure_shop(tables, beam.scales[0], beam.shared)
        status.is_measured = True
    for step in range(len(history)):
        best = beam.states.headers[beam.ranked[0], KEPT]
        if best.is_open and best.released + sight > best.jobs:
            return BLIND, step
        if best.placed == best.jobs:
            return FINISHED, step
        for slot in beam.ranked[: status.live]:
            if is_full(beam.states, slot, 0 if tables.factory is None else SIGHT):
                return FULL, step
        set_goal(tables, beam.states.jobs, best.jobs, best.is_open != 0, beam.goal)
        count = 0
        for rank in range(status.live):
            count = _list_moves(tables, beam, beam.ranked[rank], count)
        if count == 0:
            return DEAD, step
        if rating == GUIDED and beam.candidates[0].placed == best.jobs and not best.is_open:
            for candidate in beam.candidates[:count]:
                candidate.cost = candidate.bound + 1 - 1 / (1 + candidate.stops)
        elif rating > GREEDY:
            _rate_by_rule(beam.candidates[:count], rating)
        elif count > 1:
            score_rows(network, beam.rows, count, beam.layers, beam.outputs)
            _rate_by_agent(beam, count, rating)
        status.live = _select(beam, count)
        _take_chosen(tables, beam, history[step])
    return DONE, len(history)


@spliced
def _list_moves(tables: Tables, beam: Arrays, slot: int, count: int) -> int:
    """Add a state's feasible moves to the `count` candidates, and return their new number."""
    state, scales, times = state_at(beam.states, slot), beam.scales[0], beam.times
    header, trial = state.headers[KEPT], state.headers[TRIAL]
    beam.status[0].work += header.released - header.placed
    before = lower_bound(tables, state, beam.goal, times[READY])
    view, first = describe_state(tables, scales, state, SIGHT, times, beam.shared, True), count
    for which in range(move_count(tables)):
        row = beam.rows[count]
        action = describe_move(tables, scales, state, view, which, times, beam.shared, row)
        if action == INFEASIBLE:
            continue
        candidate, start = (
            beam.candidates[count],
            state.passes[at(state.passes, header.count), START],
        )
        candidate.parent, candidate.move, candidate.action = slot, which, action
        candidate.placed = trial.placed
        candidate.stops = trial.maintenance_count + trial.service_count
        candidate.wait, candidate.before = start - view.clock, before
        parts = bounds(tables, state, header.jobs, header.is_open != 0, beam.goal, times[READY])
        candidate.bound, candidate.path = max(parts), 0.0
        candidate.signature = _signature(tables, state, times[READY], row)
        undo(tables, state)
        count += 1
    compare_moves(beam.rows[first:count])
    return count


@inline
def _signature(tables: Tables, state: State, ready: NDArray[np.int64], row: Floats) -> np.uint64:
    header, passes = state.headers[TRIAL], state.passes
    digest = scramble(np.uint64(2 * header.released + (header.last_second > header.last_first)))
    for value in (
        passes[at(passes, header.count - 1), START],
        passes[at(passes, header.last_first), START],
        header.wear if tables.wears else int(abs(row[columns.HEADROOM]) * 2**20),
        int(abs(row[columns.DRAIN_LENGTH] + row[columns.DRAIN_SLACK]) * 2**20),
        ready[0] + ready[tables.first + 1] + ready[tables.steps - 1],
    ):
        digest = scramble(digest + np.uint64(value))
    if tables.factory is not None:
        digest = scramble(digest + np.uint64(header.placed))
        for service in range(len(tables.factory.services)):
            digest = scramble(digest + np.uint64(state.lanes[TRIAL, tables.lanes + service]))
    return digest | np.uint64(1)


@inline
def _rate_by_rule(candidates: NDArray[Any], rule: int) -> None:
    """Take an action only when forced, and all that is ripe. EARLIEST prefers last passes."""
    for candidate in candidates:
        is_first = 1 - (candidate.move & 1)
        candidate.cost = 2 * candidate.wait + is_first if rule == EARLIEST else -is_first
        for other in candidates:
            is_unforced = candidate.move & MAINTAINED and other.move == candidate.move & 1
            if is_unforced or other.move == candidate.move + SERVED:
                candidate.cost = _NEVER_CHOSEN


@inner
def _rate_by_agent(beam: Arrays, count: int, rating: int) -> None:
    """Rate a move by the bound, the growth that the agent expects, and how unlikely its path is.

    Values alone would lead the beam to states that the agent never saw, where they are wrong.
    """
    status, candidates, outputs, low = beam.status[0], beam.candidates, beam.outputs, 0
    pace, origin = beam.scales[0].pace, candidates[0].before
    while low < count:
        parent, high, top = candidates[low].parent, low, outputs[low, SCORE]
        while high < count and candidates[high].parent == parent:
            top, high = max(top, outputs[high, SCORE]), high + 1
        total = mean = 0.0
        for index in range(low, high):
            weight = np.exp(outputs[index, SCORE] - top)
            total, mean = total + weight, mean + weight * outputs[index, VALUE]
        for index in range(low, high):
            candidate = candidates[index]
            surprise = np.log(total) + top - outputs[index, SCORE]
            candidate.path = status.path_discount * beam.paths[parent] + surprise
            value = mean / total + status.value_weight * (outputs[index, VALUE] - mean / total)
            growth = max(-value, (candidate.bound - candidate.before) * pace)
            candidate.cost = (candidate.before - origin) * pace + growth
            candidate.cost += status.path_weight * candidate.path + status.upkeep * candidate.stops
            if rating == GREEDY:
                candidate.cost = -outputs[index, SCORE]
        low = high


@inner
def _select(beam: Arrays, count: int) -> int:
    """Put the candidates to keep first in `order`, from the best, and return their number.

    Estimates compare well only between states that have finished as many jobs. So a state is
    charged for each better one with the same number. One that repeats a better one is dropped.
    """
    candidates, order, seen, tally = beam.candidates, beam.order, beam.seen, beam.tally
    for index in range(count):
        order[index] = index
    _sort(order[:count], candidates)
    if len(beam.ranked) == 1:
        return 1
    for index in range(len(seen)):
        seen[index] = 0
    for index in range(len(tally)):
        tally[index] = 0
    distinct = 0
    for index in order[:count]:
        candidate = candidates[index]
        cell = np.int64(candidate.signature >> np.uint64(8)) & (len(seen) - 1)
        for _ in range(len(seen)):  # It is at most half full.
            if seen[cell] == 0 or seen[cell] == candidate.signature:
                break
            cell = (cell + 1) & (len(seen) - 1)
        if seen[cell] == 0:
            seen[cell], group = candidate.signature, candidate.placed & (len(tally) - 1)
            candidate.cost += beam.status[0].crowding * tally[group]
            tally[group] += 1
            order[distinct], distinct = index, distinct + 1
    _sort(order[:distinct], candidates)
    return min(distinct, len(beam.ranked))


@inner
def _sort(order: NDArray[np.int64], candidates: NDArray[Any]) -> None:
    """Sort indices by their candidates' cost, by Shell's method, which needs no room."""
    gap = 1
    while 9 * gap < len(order):
        gap = 3 * gap + 1
    while gap > 0:
        for end in range(gap, len(order)):
            index, place = order[end], end
            while place >= gap and candidates[order[place - gap]].cost > candidates[index].cost:
                order[place], place = order[place - gap], place - gap
            order[place] = index
        gap //= 3


@spliced
def _take_chosen(tables: Tables, beam: Arrays, choices: NDArray[Any]) -> None:
    """A state's best move is taken in its own slot, so that only its other moves cost a copy."""
    status, states, is_taken = beam.status[0], beam.states, beam.tally
    for slot in range(len(beam.ranked)):
        is_taken[slot] = False
    for index in beam.order[: status.live]:
        candidate = beam.candidates[index]
        candidate.slot = -1 if is_taken[candidate.parent] else candidate.parent
        is_taken[candidate.parent] = True
    free = 0
    for index in beam.order[: status.live]:
        candidate, parent = beam.candidates[index], beam.candidates[index].parent
        if candidate.slot < 0:
            while free + 1 < len(beam.ranked) and is_taken[free]:
                free += 1
            candidate.slot, is_taken[free] = free, True
            copy_slot(states, parent, free)
    for rank in range(status.live):
        candidate = beam.candidates[beam.order[rank]]
        take(tables, state_at(states, candidate.slot), candidate.move, candidate.action)
        beam.ranked[rank], beam.paths[candidate.slot] = candidate.slot, candidate.path
        choice = choices[candidate.slot]
        choice.parent, choice.move = candidate.parent, candidate.move
        choice.action = candidate.action
