"""Several partial plans for one list of jobs, each in a *slot*, as Python handles them.

This is where `Passes` become the engine's rows, and rows become `Passes` again. A plan's rows lie
in a *ring*: an array whose length is a power of two, in which the pass at place p has the row p
modulo that length. New passes thus overwrite old ones that no step reads any more.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...shop import Shop
from ...shop.basics.arrays import Flags, Ints
from ..jit import Entry, inline, move
from ..passes import ABSENT, JobRange, Passes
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

    Args:
        is_prompt: Whether no pass may be held for a job that waits for its release.

    Attributes:
        states: A `State` whose headers, lanes and passes have a leading axis for the slot.
    """

    def __init__(
        self, tables: Tables, origin: Origin, jobs: JobRange, steps: int, *, is_prompt: bool = True
    ) -> None:
        self.tables, self._origin = tables, origin
        is_factory = tables.factory is not None
        # A two-pass job may enter ahead of one-pass jobs, whose passes its drain then brings too.
        self._overtaken = len(jobs.types) if is_factory and tables.factory.is_mixed else 0

        pass_rows = ring_length(2 * len(origin.passes) + self.room_for(steps))
        shape = pass_rows, pass_columns(tables.steps, tables.first, is_factory)
        passes = np.zeros(shape, np.int64)
        backup = np.empty((2, *shape), np.int64)

        job_rows = ring_length(len(jobs.types) + 1)
        listed = np.zeros((job_rows, job_columns(tables.steps, is_factory)), np.int64)
        rows = np.arange(jobs.first, jobs.end) % job_rows
        listed[rows, TYPE] = jobs.types
        listed[rows, RELEASE] = jobs.release

        headers = np.zeros(2, HEADER)  # the kept one, and the trial's
        headers["newest"] = NOWHERE
        lanes = np.zeros((3, tables.lanes + len(origin.levels)), np.int64)
        state = State(headers, lanes, passes, listed, backup)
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

    def take_over(self, state: State) -> None:
        """Put another partial plan of the same jobs in place of the only one.

        It has a row for each pass from place 0 on. Its arrays may have padding for larger shops.
        """
        headers, lanes, passes = self.states.headers, self.states.lanes, self.states.passes
        headers[0] = state.headers
        counters = min(lanes.shape[2], state.lanes.shape[1])
        lanes[0, :, :counters] = state.lanes[:, :counters]
        passes[0, : len(state.passes)] = state.passes[:, : passes.shape[2]]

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
        # A step reads back to the last frozen pass, the oldest pending job, and the latest way in
        # and way out.
        needs = (headers["frozen"] - 1, oldest, headers["last_first"], headers["last_second"])
        lowest = max(int(np.min(needs)), 0)
        places = np.arange(lowest, headers["count"][0])
        slots, old_length, columns = states.passes.shape
        length = ring_length(len(places) + int(pending.max()) + room + _SPARE)
        shape = length, columns
        passes = np.zeros((slots, *shape), np.int64)
        passes[:, places % length] = states.passes[:, places % old_length]
        self.states = states._replace(passes=passes, backup=np.empty((2, *shape), np.int64))
        self._dropped = max(self._dropped, lowest)

    def leave_open(self) -> None:
        """Tell the plans that more jobs may follow."""
        self.states.headers["is_open"] = True

    def follow(self, moves: Ints, *, drains: bool = False, as_given: bool = False) -> Flags:
        """Take moves, and return for which slots all were timed. One that fails is of no more use.

        Args:
            moves: [slot, step, (move, action)].
            drains: Whether to empty the loop afterwards. The slots can then only be read.
            as_given: Whether the moves are a finished sequence, and not steps of dispatching. Each
                then has a further column for each service, which is 1 if it comes with the pass,
                and a pull may reach back over all of them.
        """
        is_timed = np.zeros(len(moves), np.bool_)
        _follow(self.tables, self.states, np.array(moves, np.int64), drains, as_given, is_timed)
        return is_timed

    def passes(self, shop: Shop) -> Passes:
        """Return the first slot's passes after the origin's frozen ones, just in time."""
        origin, tables = self._origin, self.tables
        ring = self.states.passes[0]
        first = origin.before + origin.frozen
        count = self.header()["count"]
        assert first >= max(self._dropped, count - len(ring)), "the ring holds each of those rows"
        rows = just_in_time(tables, ring[np.arange(first, count) % len(ring)], origin.now)
        passes = Passes.blank(shop, len(rows))
        write_passes(tables, rows, passes.table)
        if shop.services:
            place, service, start, _ = read_services(tables, rows).T
            passes.services[place, service] = start
            self._restore_services(passes)
        return passes

    def _restore_services(self, passes: Passes) -> None:
        """Give services the origin's times if they have begun, or if nothing has moved so far."""
        origin = self._origin
        given = Passes(passes.shop, origin.passes[origin.frozen :])
        kept = passes[: len(given)]
        is_unmoved = np.logical_and.accumulate((kept.starts == given.starts).all(axis=1))
        has_begun = given.services < origin.now
        stays = (given.services != ABSENT) & (has_begun | is_unmoved[:, None])
        np.copyto(kept.services, given.services, where=stays)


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
