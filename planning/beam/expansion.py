"""The steps of a beam over passes, in compiled code.

Each *state* of the beam is a partial plan, and lies in a *slot* of the arrays. A step lists the
feasible moves of all states as *candidates*, gives each a cost, selects the cheapest, and takes
them. A rule, or an agent's greedy choice, is a beam of one state with another way to set the costs.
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
from ...shop.basics.arrays import Floats, Floats32, Ints
from .scoring import score_rows

# The *ratings*: the ways to give a move its cost.
GUIDED = 0  # by an agent's value and score
GREEDY = 1  # by an agent's score alone
EARLIEST = 2  # by a rule: the pass that can start first
FILLING = 3  # by a rule: a first pass whenever one is feasible

# Why `run` returned.
DONE = 0  # It has taken all the steps that it was asked for.
FINISHED = 1  # All jobs are planned.
BLIND = 2  # The list is still open, and too few of its next jobs are known.
FULL = 3  # A state needs room for more passes.
DEAD = 4  # No state has a feasible move.

STATUS = np.dtype(
    [
        ("live", "i8"),  # how many states the beam holds
        ("is_measured", "i8"),  # whether the shop's scales have been worked out
        ("work", "i8"),  # pending jobs, summed over all states that were rated
        ("path_weight", "f8"),  # `_rate_by_agent` and `_select` say how these five weights count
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
        ("action", "i8"),  # the maintenance action that the move takes
        ("placed", "i8"),  # the jobs that have had their last pass, after the move
        ("stops", "i8"),  # the plan's actions and services, this move's included
        ("wait", "i8"),  # from the end of the last pass to the start of this one
        ("signature", "u8"),  # equal for states that have about the same future
        ("before", "i8"),  # the bound without the move, and with it
        ("bound", "i8"),
        ("path", "f8"),  # the discounted -log probability of its moves, this one included
        ("cost", "f8"),  # lower is better
        ("slot", "i8"),  # where its state goes, if it is selected
    ],
    align=True,
)
CHOICE = np.dtype([("parent", "i2"), ("move", "i2"), ("action", "i2")])
"""What the history keeps of a candidate that was taken."""
_NEVER_CHOSEN = 1e30


class Arrays(NamedTuple):
    """A beam's states, and its scratch space.

    Attributes:
        status, scales: One record of STATUS, and one of SCALES.
        states: A `State` whose headers, lanes and passes have a leading axis for the slot.
        ranked: The slots of the live states, from the best. Its length is the beam's width.
        paths: [slot]: the `path` of each state.
        goal: [GOAL_ROWS, step]: what the lower bound needs to know of all known jobs.
        times, shared: Scratch space for `describe_state`.
        candidates: Records of CANDIDATE.
        rows, outputs: [candidate, column]: each one's observation, and the network's answer.
        layers: Scratch space for the network.
        order: Indices of candidates, sorted by cost.
        seen: A hash table of signatures, in which 0 is an empty cell.
        tally: Scratch space for counts or flags, at least as long as the width.
    """

    status: NDArray[Any]
    scales: NDArray[Any]
    states: State
    ranked: Ints
    paths: Floats
    goal: Ints
    times: Ints
    shared: Floats32
    candidates: NDArray[Any]
    rows: Floats32
    outputs: Floats32
    layers: Floats32
    order: Ints
    seen: NDArray[np.uint64]
    tally: Ints


@Entry
def run(
    tables: Tables, network: Network, beam: Arrays, rating: int, sight: int, history: NDArray[Any]
) -> tuple[int, int]:
    """Take a step for each row of `history`, [step, slot] of CHOICE, and note its choices there.

    Return why it stopped, and after how many steps. On an open list, it stops BLIND once fewer than
    `sight` jobs are known beyond those that the best state has released.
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
            # At the last step the bound is exact. A fraction breaks ties towards fewer stops.
            for candidate in beam.candidates[:count]:
                candidate.cost = candidate.bound + 1 - 1 / (1 + candidate.stops)
        elif rating in (EARLIEST, FILLING):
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
    state = state_at(beam.states, slot)
    scales = beam.scales[0]
    times = beam.times
    header, trial = state.headers[KEPT], state.headers[TRIAL]
    beam.status[0].work += header.released - header.placed
    before = lower_bound(tables, state, beam.goal, times[READY])
    may_be_long = True  # The guide may be one of ``Factory-v0``, whose rows are longer.
    view = describe_state(tables, scales, state, SIGHT, times, beam.shared, may_be_long)
    first = count
    for which in range(move_count(tables)):
        row = beam.rows[count]
        action = describe_move(tables, scales, state, view, which, times, beam.shared, row)
        if action == INFEASIBLE:
            continue
        start = state.passes[at(state.passes, header.count), START]
        candidate = beam.candidates[count]
        candidate.parent = slot
        candidate.move = which
        candidate.action = action
        candidate.placed = trial.placed
        candidate.stops = trial.maintenance_count + trial.service_count
        candidate.wait = start - view.clock
        candidate.before = before
        parts = bounds(tables, state, header.jobs, header.is_open != 0, beam.goal, times[READY])
        candidate.bound = max(parts)
        candidate.path = 0.0
        candidate.signature = _signature(tables, state, times[READY], row)
        undo(tables, state)
        count += 1
    compare_moves(beam.rows[first:count])
    return count


@inline
def _signature(tables: Tables, state: State, ready: Ints, row: Floats32) -> np.uint64:
    """Return a hash of what matters for TRIAL's future. It is never 0, which `seen` reserves."""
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
    """Rate one state's moves by EARLIEST or FILLING.

    Both take an action only where the pass is infeasible without one, and take all services that
    are ripe. On a tie, EARLIEST prefers the last pass.
    """
    for candidate in candidates:
        is_first = 1 - (candidate.move & 1)
        if rule == EARLIEST:
            candidate.cost = 2 * candidate.wait + is_first
        else:
            candidate.cost = -is_first
        for other in candidates:
            has_needless_action = candidate.move & MAINTAINED and other.move == candidate.move & 1
            leaves_ripe_services = other.move == candidate.move + SERVED
            if has_needless_action or leaves_ripe_services:
                candidate.cost = _NEVER_CHOSEN


@inner
def _rate_by_agent(beam: Arrays, count: int, rating: int) -> None:
    """Rate each move by the bound, the growth that the agent expects, and how unlikely its path is.

    With times in paces, and the agent's probabilities as the softmax of its scores:

        path = path_discount × the parent's path − log(the move's probability)
        value = the state's mean value + value_weight × (the move's value − that mean)
        growth = max(−value, what the move itself adds to the bound)
        cost = the parent's bound + growth + path_weight × path + upkeep × stops

    Values alone would lead the beam to states that the agent never saw, where they are wrong.
    """
    status = beam.status[0]
    candidates, outputs = beam.candidates, beam.outputs
    pace = beam.scales[0].pace
    origin = candidates[0].before  # Bounds count from here, to keep the floats small.
    low = 0
    while low < count:
        # Candidates `low` to `high` − 1 are the moves of one state.
        parent = candidates[low].parent
        high = low
        top = outputs[low, SCORE]
        while high < count and candidates[high].parent == parent:
            top = max(top, outputs[high, SCORE])
            high += 1
        total = weighted_values = 0.0
        for index in range(low, high):
            weight = np.exp(outputs[index, SCORE] - top)
            total += weight
            weighted_values += weight * outputs[index, VALUE]
        mean = weighted_values / total
        for index in range(low, high):
            candidate = candidates[index]
            surprise = np.log(total) + top - outputs[index, SCORE]
            candidate.path = status.path_discount * beam.paths[parent] + surprise
            value = mean + status.value_weight * (outputs[index, VALUE] - mean)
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
    charged `crowding` for each better one with the same number. One that has the signature of a
    better one is dropped.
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
        for _ in range(len(seen)):  # Find its cell or an empty one. The table is at most half full.
            if seen[cell] == 0 or seen[cell] == candidate.signature:
                break
            cell = (cell + 1) & (len(seen) - 1)
        if seen[cell] == 0:
            seen[cell] = candidate.signature
            group = candidate.placed & (len(tally) - 1)
            candidate.cost += beam.status[0].crowding * tally[group]
            tally[group] += 1
            order[distinct] = index
            distinct += 1
    _sort(order[:distinct], candidates)
    return min(distinct, len(beam.ranked))


@inner
def _sort(order: Ints, candidates: NDArray[Any]) -> None:
    """Sort indices by their candidates' cost, with a Shellsort, which allocates nothing."""
    gap = 1
    while 9 * gap < len(order):
        gap = 3 * gap + 1
    while gap > 0:
        for end in range(gap, len(order)):
            index = order[end]
            place = end
            while place >= gap and candidates[order[place - gap]].cost > candidates[index].cost:
                order[place] = order[place - gap]
                place -= gap
            order[place] = index
        gap //= 3


@spliced
def _take_chosen(tables: Tables, beam: Arrays, choices: NDArray[Any]) -> None:
    """Take the selected moves, and note them in `choices`, by slot.

    A state's best move is taken in the state's own slot. Each further one needs a copy of the
    state, in the slot of one that is dropped.
    """
    status = beam.status[0]
    states = beam.states
    is_taken = beam.tally  # by slot
    for slot in range(len(beam.ranked)):
        is_taken[slot] = False
    for index in beam.order[: status.live]:
        candidate = beam.candidates[index]
        candidate.slot = -1 if is_taken[candidate.parent] else candidate.parent
        is_taken[candidate.parent] = True
    free = 0
    for index in beam.order[: status.live]:
        candidate = beam.candidates[index]
        if candidate.slot < 0:
            while free + 1 < len(beam.ranked) and is_taken[free]:
                free += 1
            candidate.slot = free
            is_taken[free] = True
            copy_slot(states, candidate.parent, free)
    for rank in range(status.live):
        candidate = beam.candidates[beam.order[rank]]
        take(tables, state_at(states, candidate.slot), candidate.move, candidate.action)
        beam.ranked[rank] = candidate.slot
        beam.paths[candidate.slot] = candidate.path
        choice = choices[candidate.slot]
        choice.parent = candidate.parent
        choice.move = candidate.move
        choice.action = candidate.action
