"""One step of the beam over MALS's options, in compiled code: take some, and rate the next ones.

All states pass through one engine `MalsState`. Between steps each keeps only a window of its latest
rows, so a step's cost does not grow with the job count. An option whose repair would reach behind
the window counts as infeasible here. The states share the rows of unreleased jobs, so they all see
the whole list: this search takes no preview.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.network import SCORE, VALUE, Network, run_network
from ...engine.jit import Entry, inline, move
from ...engine.mals.options import NO_OPTION, added_idle, next_option
from ...engine.mals.state import KEPT, LARGEST, SEGMENT, START, TRIAL, MalsState, begin
from ...engine.mals.step import take
from ...engine.tables import Tables
from ...envs.flowshop import observation
from ...envs.flowshop.observation import FlowShopScales, describe_option
from ...shop.basics.arrays import Floats32, Ints

# In place of a parent: the engine is to begin the plan, or already holds the state to go on from.
NO_PARENT, LOADED = -1, -2
# A blend beat either estimate alone: the agent learned the values only of states that it visits.
_AGENT_SHARE = 0.6
CANDIDATE = np.dtype(
    [
        ("parent", "i8"),  # the slot of the state that has this option
        ("k", "i8"),  # how many jobs it releases
        ("released", "i8"),  # how many are released in all, after it
        ("idle", "i8"),  # on the last machine, from the start of the plan
        ("signature", "i8"),  # equal for states that have the same future
        ("cost", "f8"),  # the estimate: lower is better
        ("score", "f8"),  # the agent's, if there is one
    ],
    align=True,
)


class OptionBeam(NamedTuple):
    """The states of two steps, and room to work in.

    Attributes:
        headers: [parity of the step, slot].
        windows: [parity of the step, slot, row, column]: the rows from the header's `oldest` on.
        depth: The rows that a window keeps before the loop's oldest job.
        row, layers: Room for an option's observation row, and for the network.
    """

    headers: NDArray[Any]
    windows: Ints
    depth: int
    row: Floats32
    layers: Floats32


@Entry
def expand(
    tables: Tables,
    scales: FlowShopScales,
    network: Network,
    state: MalsState,
    beam: OptionBeam,
    mode: int,
    job: int,
    chosen: NDArray[Any],
    candidates: NDArray[Any],
) -> int:
    """Take each `chosen` candidate, list `job`'s options in `candidates`, and return how many."""
    count = 0
    for slot in range(len(chosen)):
        if chosen[slot].parent == NO_PARENT:
            begin(tables, state, mode)
        elif chosen[slot].parent != LOADED:
            _load(state, beam, (job - 1) % 2, chosen[slot].parent)
            take(tables, state, chosen[slot].k)
        _store(state, beam, job % 2, slot)
        k = NO_OPTION
        while k <= tables.max_release:
            k = next_option(tables, state, k + 1)
            if k == NO_OPTION:
                break
            candidate = candidates[count]
            candidate.parent = slot
            candidate.k = k
            candidate.released = state.headers[TRIAL].released
            candidate.idle = chosen[slot].idle + added_idle(tables, state)
            candidate.signature = _signature(tables, state)
            future = _idle_to_come(tables, scales, network, state, beam)
            candidate.cost = candidate.idle * scales.pace + future
            candidate.score = beam.layers[2, SCORE]
            count += 1
    return count


@inline
def _idle_to_come(
    tables: Tables, scales: FlowShopScales, network: Network, state: MalsState, beam: OptionBeam
) -> float:
    """Estimate the idle time after the option in TRIAL, in paces, up to a constant.

    The hand-written part counts the idle time that pending jobs and the next release will cause,
    and favours a full loop and fresh lanes. Its weights were fitted on training lists.
    """
    row = beam.row
    for column in range(len(row)):
        row[column] = 0
    describe_option(tables, scales, state, row)
    guess = (
        0.35 * row[observation.PENDING_IDLE]
        + 0.9 * row[observation.NEXT_IDLE]
        + 0.5 * row[observation.NEXT_START]
        - 0.8 * row[observation.LAST_FREE]
        + 0.3 * row[observation.LARGEST_AGE]
        - 0.17 * row[observation.PENDING] * tables.max_release
    )
    if len(network.bias_1) == 0:
        return float(guess)
    run_network(network, row, beam.layers)
    # The value is of the rewards from this step on, and this step's idle time is counted already.
    learned = -beam.layers[2, VALUE] - row[observation.IDLE]
    return float(guess + _AGENT_SHARE * (learned - guess))


@inline
def _signature(tables: Tables, state: MalsState) -> int:
    """Return a hash of the times on which the future of the option in TRIAL depends."""
    header, rows = state.headers[TRIAL], state.rows[TRIAL]
    job = header.placed
    signature = rows[job, START + tables.first + 1] * 31 + rows[job, START + tables.steps - 1]
    if tables.lanes and job + 1 < header.known:
        signature = signature * 31 + rows[job, START + tables.steps + rows[job + 1, LARGEST]]
    for pending in range(job + 1, header.released):
        signature = signature * 1_000_003 + rows[pending, START + tables.first]
    return int(signature)


@inline
def _store(state: MalsState, beam: OptionBeam, parity: int, slot: int) -> None:
    """Save the engine's state into a slot of the beam, with a window of its latest rows."""
    header, rows = state.headers[KEPT], state.rows[KEPT]
    in_loop = rows[header.placed, SEGMENT] if header.placed < header.released else header.placed
    header.oldest = state.headers[TRIAL].oldest = max(header.oldest, in_loop - beam.depth)
    beam.headers[parity, slot] = header
    move(rows[header.oldest : header.released], beam.windows[parity, slot])


@inline
def _load(state: MalsState, beam: OptionBeam, parity: int, slot: int) -> None:
    """Put the state from a slot of the beam back into the engine."""
    header = beam.headers[parity, slot]
    window = beam.windows[parity, slot][: header.released - header.oldest]
    for copy in (KEPT, TRIAL):
        state.headers[copy] = header
        move(window, state.rows[copy][header.oldest :])
