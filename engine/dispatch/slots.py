"""Several partial plans for one list of jobs, each in a slot, as Python handles them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...shop import Shop
from ...shop.basics.arrays import Flags, Ints
from ..jit import Entry, inline, move
from ..passes import ABSENT, Jobs, Passes
from ..tables import Tables
from .floor import Origin, append_moves, resume, write_passes
from .result import just_in_time, read_services
from .state import (
    HEADER,
    KEPT,
    NOWHERE,
    RELEASE,
    TYPE,
    State,
    copy_rows,
    job_columns,
    pass_columns,
    ring_length,
    window_start,
)

_SPARE = 4  # rows in a ring beyond the drain, for this step's pass and the next one's


class Slots:
    """Starts as one partial plan at an origin, with room for so many more `steps`.

    Attributes:
        states: A `State` whose headers, lanes and passes have a leading axis for the slot.
    """

    def __init__(
        self, tables: Tables, origin: Origin, jobs: Jobs, steps: int, is_prompt: bool = True
    ) -> None:
        self.tables, self._origin, is_factory = tables, origin, tables.factory is not None
        columns = pass_columns(tables.steps, tables.first, is_factory)
        self._overtaken = len(jobs.types) if is_factory and tables.factory.is_mixed else 0
        shape = ring_length(2 * len(origin.passes) + self.room_for(steps)), columns
        headers, passes = np.zeros(2, HEADER), np.zeros(shape, np.int64)
        headers["newest"] = NOWHERE
        listed_shape = ring_length(len(jobs.types) + 1), job_columns(tables.steps, is_factory)
        listed = np.zeros(listed_shape, np.int64)
        rows = np.arange(jobs.first, jobs.end) & (len(listed) - 1)
        listed[rows, TYPE], listed[rows, RELEASE] = jobs.types, jobs.release
        lanes = np.zeros((3, tables.lanes + len(origin.levels)), np.int64)
        state = State(headers, lanes, passes, listed, np.empty((2, *shape), np.int64))
        resume(tables, state, origin, jobs.first, jobs.end)
        headers["is_prompt"] = is_prompt
        self.states = state._replace(headers=headers[None], lanes=lanes[None], passes=passes[None])
        self._dropped = 0  # The rows of the places below this one were left out by `resize`.

    def room_for(self, steps: int) -> int:
        """Return how many more passes some steps and their drain can bring."""
        return 2 * steps + self._overtaken + _SPARE

    def header(self, slot: int = 0) -> Any:
        """Return a slot's record of HEADER."""
        return self.states.headers[slot, KEPT]

    def repeat(self, width: int) -> None:
        """Copy the only plan into `width` slots."""
        states = self.states
        self.states = states._replace(
            headers=states.headers.repeat(width, 0),
            lanes=states.lanes.repeat(width, 0),
            passes=states.passes.repeat(width, 0),
        )

    def multiply(self, width: int, room: int) -> None:
        """Prepare a search: `resize` the only plan's ring, and `repeat` it."""
        self.resize(np.zeros(1, np.int64), room)
        self.repeat(width)

    def resize(self, live: Ints, room: int) -> None:
        """Give the rings room for what the `live` slots need, and that many more passes.

        Rows that no further step reads are dropped, so `passes` may be unable to read the plan.
        """
        states = self.states
        headers = states.headers[live, KEPT]
        pending = headers["released"] - headers["placed"]
        oldest = np.where(pending > 0, headers["oldest"], headers["count"])
        needs = (headers["frozen"] - 1, oldest, headers["last_first"], headers["last_second"])
        lowest = max(int(np.min(needs)), 0)
        places = np.arange(lowest, headers["count"][0])
        shape = (
            ring_length(len(places) + int(pending.max()) + room + _SPARE),
            states.passes.shape[2],
        )
        passes = np.zeros((len(states.passes), *shape), np.int64)
        passes[:, places % shape[0]] = states.passes[:, places % states.passes.shape[1]]
        self.states = states._replace(passes=passes, backup=np.empty((2, *shape), np.int64))
        self._dropped = max(self._dropped, lowest)

    def leave_open(self) -> None:
        """Tell the plans that more jobs may follow."""
        self.states.headers["is_open"] = True

    def follow(self, moves: Ints, *, drains: bool = False, is_bare: bool = False) -> Flags:
        """Take moves, as [slot, step, move and its action]. Return for which slots all were timed.

        The flags are those of `append_moves`. A slot that fails is of no further use.
        """
        is_timed = np.zeros(len(moves), np.bool_)
        _follow(self.tables, self.states, np.array(moves, np.int64), drains, is_bare, is_timed)
        return is_timed

    def passes(self, shop: Shop) -> Passes:
        """Return the first slot's passes after the origin's frozen ones, just in time."""
        origin, ring, tables = self._origin, self.states.passes[0], self.tables
        first, count = origin.before + origin.frozen, self.header()["count"]
        assert first >= max(self._dropped, count - len(ring)), "the ring holds each of those rows"
        places = np.arange(first, count)
        rows = just_in_time(tables, ring[places & (len(ring) - 1)], origin.now)
        passes = Passes.blank(shop, len(rows))
        write_passes(tables, rows, passes.table)
        if shop.services:
            place, service, start, _ = read_services(tables, rows).T
            passes.services[place, service] = start
            # Services stay as they were given if they have begun, or nothing has moved so far.
            given = Passes(shop, origin.passes[origin.frozen :])
            kept = passes[: len(given)]
            is_same = np.logical_and.accumulate((kept.starts == given.starts).all(axis=1))
            stays = (given.services != ABSENT) & ((given.services < origin.now) | is_same[:, None])
            np.copyto(kept.services, given.services, where=stays)
        return passes


@inline
def state_at(states: State, slot: int) -> State:
    """Return the state in one slot."""
    return State(
        states.headers[slot], states.lanes[slot], states.passes[slot], states.jobs, states.backup
    )


@inline
def copy_slot(states: State, source: int, target: int) -> None:
    """Make one slot's plan the same as another's."""
    header = states.headers[source, KEPT]
    move(states.headers[source], states.headers[target])
    move(states.lanes[source], states.lanes[target])
    copy_rows(states.passes[source], states.passes[target], window_start(header), header.count)


@inline
def is_full(states: State, slot: int, sight: int) -> bool:
    """Return whether a slot's ring lacks room for a step, which may overtake all in `sight`."""
    header = states.headers[slot, KEPT]
    end = header.count + header.released - header.placed + sight + _SPARE
    return bool(end - window_start(header) > states.passes.shape[1])


@Entry
def _follow(
    tables: Tables, states: State, moves: Ints, drains: bool, is_bare: bool, out: NDArray[np.bool_]
) -> None:
    for slot in range(len(moves)):
        out[slot] = append_moves(tables, state_at(states, slot), moves[slot], drains, is_bare)
