"""Polish a factory's finished sequence by simulated annealing.

The sequence is a row of `wishes`. Each trial changes a few of them, and is accepted if its energy
(lateness plus working time) is not much worse than that of the current sequence.

Timing a whole trial would be slow. So the engine's state is kept at *checkpoints* along the current
sequence, and a trial is timed from the last one before its change. At each later checkpoint it
stops if it has *joined* the current sequence's times again, or has fallen too far behind them.

Effort is counted in passes timed, so the same effort gives the same answer on any machine.
"""

from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...shop.basics.arrays import Ints
from ...shop.basics.errors import EngineError
from ..jit import Entry, inline, inner
from ..streams import Stream, below, uniform
from ..tables import NEVER, NO_ACTION, Tables
from .fitting import blank_row
from .open_time import working_time
from .prompt import held_from
from .slots import copy_slot, state_at
from .state import (
    BEGIN,
    ENDS,
    KEPT,
    KIND,
    PASS,
    START,
    TRIAL,
    TYPE,
    State,
    at,
    brings,
    column,
    entry_column,
    keep,
    next_first,
    served_column,
    window_start,
)
from .step import SERVED, extend_or_undo
from .wishes import ACTION_BIT, LAST_BIT, SERVICE_BIT, WEIGHT, change

CURRENT, TRIED, BEST = range(3)
# The figures of a sequence. The best one is chosen by the first four, in this order.
LATENESS = 0  # of the orders, weighted by their penalties
END = 1  # of the latest job
FINISHES = 2  # the sum of the orders' ends
UPKEEP = 3  # the time of actions and services
FLOW = 4  # the sum of the jobs' ends, in working time
SUMS = 5  # the number of figures
_LOOK = 18  # passes after a change, from which a trial that is behind is given up
# The makespan alone is flat almost everywhere, so these count a little too.
_FLOW_SHARE, _UPKEEP_SHARE = 0.1, 0.02


class Annealing(NamedTuple):
    """A search's aims, and the arrays that it works in. A job's index counts from `first_job`.

    Slot 0 of the states is for the trial. Checkpoint k, before pass k × `spacing`, lies in slot
    1 + 2k + `banks[k]`, and the trial's own in the slot beside it.
    """

    wishes: Ints  # [CURRENT, TRIED or BEST, pass]: see `wishes`
    first_job: int
    closes: Ints  # [job, (its last pass, its last step)]: it must start before this
    due: Ints  # [job]: that of the order which it finishes, or NEVER
    penalty: NDArray[np.float64]  # [job]: likewise, or -1 if it finishes none
    spacing: int  # passes between two checkpoints
    banks: Ints  # [checkpoint]: 0 or 1, which flips when a trial is accepted
    sums: NDArray[np.float64]  # [slot, SUMS]: over the passes that can no longer move
    totals: NDArray[np.float64]  # [CURRENT or BEST, SUMS]: over all passes
    work: Ints  # [1]: the effort spent so far
    stream: Stream


@Entry
def anneal(tables: Tables, states: State, room: Annealing, effort: int, heat: float) -> bool:
    """Go on from the best, cooling from the temperature `heat`. Return whether that can be timed.

    With no effort, slot 0 is left with the best.
    """
    wishes, count, began = room.wishes, room.wishes.shape[1], room.work[0]
    _copy(wishes, BEST, CURRENT, 0, count)
    _copy(wishes, BEST, TRIED, 0, count)
    energy = np.inf  # The first trial is the unchanged sequence, and is always accepted.
    low, high = 0, count  # The places that the trial has changed.
    allowed = 0.0  # How much worse the trial may be.
    skips = False
    for _ in range(max(effort, 1) + 1):  # Each trial adds to the work.
        first = low // room.spacing
        end, is_timed = _time(tables, states, room, first, high, allowed, skips)
        found = _energy(tables, room) if is_timed else np.inf
        if found < energy + allowed:
            energy = found
            _accept(room, first, end)
        elif energy == np.inf:
            return False
        else:
            _copy(wishes, CURRENT, TRIED, first * room.spacing, min(max(end, high) + 1, count))

        # Draw the next trial, until one differs from the current sequence or the effort is spent.
        done = 0.0
        while room.work[0] - began < max(effort, 1):
            done = (room.work[0] - began) / max(effort, 1)
            low, high = change(
                wishes[TRIED], room.stream, len(tables.factory.services), len(tables.bands)
            )
            room.work[0] += 1
            if not _is_same(wishes, low, min(high + 1, count)):
                break
        else:
            return True
        allowed = -heat * (1 - done) ** 2 * log(1.0 - uniform(room.stream, 0.0, 1.0)) + 1e-3
        skips = below(room.stream, 3) == 0
    raise EngineError("polishing went on beyond its effort")


@inline
def _copy(wishes: Ints, source: int, target: int, low: int, high: int) -> None:
    for index in range(low, high):
        wishes[target, index] = wishes[source, index]


@inline
def _is_same(wishes: Ints, low: int, high: int) -> bool:
    while low < high and wishes[TRIED, low] == wishes[CURRENT, low]:
        low += 1
    return low >= high


@inline
def _slot(room: Annealing, checkpoint: int, side: int) -> int:
    """Return the slot of a checkpoint of the CURRENT sequence, or of the TRIED one."""
    return int(1 + 2 * checkpoint + (room.banks[checkpoint] ^ side))


@inline
def _energy(tables: Tables, room: Annealing) -> float:
    """Return what the annealing minimises, for the trial."""
    sums = room.sums[0]
    minor = _FLOW_SHARE * sums[FLOW] / len(room.due) + _UPKEEP_SHARE * sums[UPKEEP]
    return float(sums[LATENESS] + working_time(tables, int(sums[END])) + minor)


@inline
def _accept(room: Annealing, first: int, end: int) -> None:
    """Make the trial the current sequence, and the best if it is that.

    It was timed from the checkpoint `first` up to the pass `end`. Later checkpoints keep their
    times, and only their sums change.
    """
    sums, totals, count = room.sums, room.totals, room.wishes.shape[1]
    _copy(room.wishes, TRIED, CURRENT, first * room.spacing, end)
    for later in range(first + 1, len(room.banks)):
        if later * room.spacing < end:
            room.banks[later] ^= 1
        else:
            for figure in range(SUMS):
                gain = (totals[CURRENT, figure] - sums[0, figure]) * (figure != END)
                sums[_slot(room, later, CURRENT), figure] -= gain
    for figure in range(SUMS):
        totals[CURRENT, figure] = sums[0, figure]
    figure = LATENESS
    while figure < UPKEEP and sums[0, figure] == totals[BEST, figure]:
        figure += 1
    if sums[0, figure] < totals[BEST, figure]:
        _copy(room.wishes, CURRENT, BEST, 0, count)
        for figure in range(SUMS):
            totals[BEST, figure] = sums[0, figure]


@inner
def _time(
    tables: Tables,
    states: State,
    room: Annealing,
    checkpoint: int,
    changed: int,
    allowed: float,
    skips: bool,
) -> tuple[int, bool]:
    """Time the TRIED wishes into slot 0, and write back what came of them.

    Maintenance that falls due unasked takes the place of the next wish for it, if that comes soon
    or if the trial `skips`.

    Returns:
        The pass at which it stopped, and whether the sums are those of a whole plan.
    """
    wishes, state, sums = room.wishes[TRIED], state_at(states, 0), room.sums[0]
    header = state.headers[KEPT]
    waiting = 0  # The bits of maintenance that was wished for, but has not come yet.
    unasked = 0  # The bits of maintenance that came without a wish.
    _restore(states, room, _slot(room, checkpoint, CURRENT), 0)
    for index in range(checkpoint * room.spacing, len(wishes)):
        if index == (checkpoint + 1) * room.spacing:
            checkpoint += 1
            rival = _slot(room, checkpoint, CURRENT)
            if index > changed and waiting | unasked == 0 and _has_joined(tables, states, rival):
                for figure in range(SUMS):
                    sums[figure] += room.totals[CURRENT, figure] - room.sums[rival, figure]
                sums[END] = room.totals[CURRENT, END]
                return index, True
            if index > changed + _LOOK:
                ahead = max(sums[UPKEEP] - room.sums[rival, UPKEEP], 0.0)
                if _delay(tables, states, rival) - ahead > allowed:
                    return index, False
            _restore(states, room, 0, _slot(room, checkpoint, TRIED))
        needless = wishes[index] & unasked
        if needless and not skips:
            needless &= _fresh(tables, state)
        unasked &= ~wishes[index]
        wish = (wishes[index] & ~needless) | waiting
        frozen = header.frozen
        room.work[0] += 1
        upkeep = header.maintenance_time + header.service_time
        taken = _append(tables, state, wish)
        if taken < 0 or header.count - window_start(header) >= len(state.passes) - 1:
            return index, False
        sums[UPKEEP] += header.maintenance_time + header.service_time - upkeep
        wishes[index] = taken
        waiting = wish & ~taken & (WEIGHT - 1)
        unasked |= taken & ~wish & (WEIGHT - 1)
        for place in range(frozen, header.count if index == len(wishes) - 1 else header.frozen):
            if not _add(tables, state, room, at(state.passes, place)):
                return index, False
    return len(wishes), True


@inline
def _restore(states: State, room: Annealing, source: int, target: int) -> None:
    """Copy a state and its sums from one slot to another."""
    copy_slot(states, source, target)
    for figure in range(SUMS):
        room.sums[target, figure] = room.sums[source, figure]


@inline
def _has_joined(tables: Tables, states: State, rival: int) -> bool:
    """Return whether the trial is as a checkpoint, so that the same wishes give the same times."""
    own, other, lanes = states.headers[0, KEPT], states.headers[rival, KEPT], states.lanes
    if own.wear != other.wear or own.frozen != other.frozen:
        return False
    if len(tables.factory.lives) and own.maintenance_count != other.maintenance_count:
        return False
    for meter in range(tables.lanes + len(tables.factory.services)):
        if lanes[0, KEPT, meter] != lanes[rival, KEPT, meter]:
            return False
    for lane in range(tables.lanes):
        if lanes[0, ENDS, lane] != lanes[rival, ENDS, lane]:
            return False
    passes = states.passes
    for place in range(own.count - 1, window_start(own) - 1, -1):
        row = at(passes[0], place)
        if passes[0, row, PASS] != passes[rival, row, PASS]:
            return False
        for cell in range(BEGIN, entry_column(tables)):
            if passes[0, row, cell] != passes[rival, row, cell]:
                return False
    return True


@inline
def _delay(tables: Tables, states: State, rival: int) -> int:
    """Return by how much working time the trial's latest job leaves later than a checkpoint's."""
    own, other = states.headers[0, KEPT], states.headers[rival, KEPT]
    if own.placed != other.placed or own.last_second < 0:
        return 0
    passes, cell = states.passes, column(tables, tables.steps - 1)
    delay = working_time(tables, passes[0, at(passes[0], own.last_second), cell])
    return delay - working_time(tables, passes[rival, at(passes[0], other.last_second), cell])


@inline
def _fresh(tables: Tables, state: State) -> int:
    """Return the bits of the maintenance that is less than halfway to falling due."""
    header, services = state.headers[KEPT], tables.factory.services
    bits = ACTION_BIT * (2 * header.wear < header.limit)
    for service in range(len(services)):
        is_fresh = 2 * state.lanes[KEPT, tables.lanes + service] < services[service].every
        bits |= (SERVICE_BIT * is_fresh) << service
    return int(bits)


@inline
def _append(tables: Tables, state: State, wish: int) -> int:
    """Keep a pass with the maintenance that is wished or due. Return what it got, or -1."""
    header, passes, second = state.headers[TRIAL], state.passes, wish & LAST_BIT
    job = header.placed if second else next_first(tables, state, header.jobs)
    if job >= header.jobs:
        return -1
    kind = state.jobs[at(state.jobs, job), TYPE]
    if second and header.placed == header.released and not tables.types[kind].once:
        return -1
    if header.is_prompt and not second and held_from(tables, state, job) == 0:
        return -1
    row = blank_row(tables, state)
    passes[row, PASS], passes[row, KIND] = second, kind
    low, high = brings(tables, passes, row)
    for step in range(low, high):
        station = tables.factory.stations[step]
        mask = (1 << (station.end_service - station.first_service)) - 1
        wished = (wish // SERVICE_BIT) >> station.first_service
        passes[row, served_column(tables, step)] = wished & mask
    can_act = header.count > 0 or header.wear > 0
    action = wish // WEIGHT if wish & ACTION_BIT and can_act else NO_ACTION
    end = len(tables.bands) if can_act else 0
    while action < end:
        if extend_or_undo(tables, state, second | SERVED, action, 0, NEVER):
            break
        action += 1
    else:
        return -1
    keep(tables, state)
    taken = second
    if action != NO_ACTION:
        taken |= ACTION_BIT + WEIGHT * action
    for step in range(low, high):
        bits = passes[row, served_column(tables, step)]
        taken |= bits * SERVICE_BIT << tables.factory.stations[step].first_service
    return int(taken)


@inline
def _add(tables: Tables, state: State, room: Annealing, row: int) -> bool:
    """Add a pass that can no longer move to the trial's sums. Return whether it is in time."""
    passes, sums = state.passes, room.sums[0]
    if not passes[row, PASS] & 1:
        return True
    job, step = (passes[row, PASS] >> 1) - room.first_job, tables.steps - 1
    start = passes[row, column(tables, step)]
    end = start + tables.route[passes[row, KIND], step].processing
    sums[END] = end
    sums[FLOW] += working_time(tables, end)
    if room.penalty[job] >= 0:
        sums[LATENESS] += room.penalty[job] * max(end - room.due[job], 0)
        sums[FINISHES] += end
    return bool(passes[row, START] < room.closes[job, 0] and start < room.closes[job, 1])
