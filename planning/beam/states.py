"""A beam of partial plans for one shop: its arrays, the jobs that it knows, and what it commits."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.network import Network
from ...engine.dispatch.bounds import GOAL_ROWS, RECENT
from ...engine.dispatch.floor import add_jobs, drained_rows, hold
from ...engine.dispatch.result import just_in_time
from ...engine.dispatch.state import (
    HEADER,
    KEPT,
    NOWHERE,
    REACH,
    RELEASE,
    TYPE,
    WORK,
    Rows,
    State,
    pass_columns,
    ring_length,
)
from ...engine.dispatch.step import MOVES
from ...engine.jit import Entry
from ...engine.jit.instructions import BLOCK_COLUMNS, BLOCK_ROWS
from ...engine.tables import NEVER, Tables
from ...envs.dispatch.columns import FEATURES
from ...envs.dispatch.observation import VIEW_ROWS
from ...envs.dispatch.scales import SCALES
from .expansion import CANDIDATE, CHOICE, FULL, STATUS, Arrays, run, state_at
from .scoring import in_blocks, new_layers

# These were chosen on drawn shops of the training pool, and on training lists of the printers.
WEIGHTS = {
    "path_weight": 0.2,
    "path_discount": 0.9,
    "crowding": 0.1,
    "value_weight": 1.0,
    "upkeep": 0.05,
}
_FIRST_RING = 64
_NO_NETWORK = Network(*(np.zeros((0,) * rank, np.float32) for rank in (2, 1) * 3))


class Method(NamedTuple):
    """How a beam chooses: a rating of `step`, the states that it keeps, and an agent's weights."""

    rating: int
    width: int = 1
    network: Network = _NO_NETWORK


def new_state(tables: Tables, passes: int, jobs: int, wear: int = 0) -> State:
    """Return an empty plan that knows no job, with room for this many passes and jobs."""
    shape = ring_length(passes), pass_columns(tables.steps, tables.first)
    headers = np.zeros(2, HEADER)
    headers["oldest"] = headers["last_first"] = headers["last_second"] = NOWHERE
    headers["wear"] = wear * tables.wears
    return State(
        headers,
        np.zeros((3, max(tables.lanes, 1)), np.int64),
        np.zeros(shape, np.int64),
        np.zeros((ring_length(jobs), WORK + tables.steps), np.int64),
        np.zeros((2, *shape), np.int64),
    )


def write_jobs(tables: Tables, jobs: Rows, first: int, types: Any, release: Any) -> None:
    """Put jobs into a ring that has room for them, from job `first` on."""
    rows = np.arange(first, first + len(types)) & (len(jobs) - 1)
    jobs[rows, TYPE], jobs[rows, RELEASE] = types, release
    add_jobs(tables, jobs, first, first + len(types))


class Beam:
    """Goes on from one partial plan, whose jobs it shares.

    Args:
        open_from: The first place that is not final, if `commit` is going to be used.
    """

    def __init__(
        self, tables: Tables, method: Method, start: State, open_from: int = NEVER
    ) -> None:
        self.tables, self.rating, width = tables, method.rating, method.width
        self.network, room = in_blocks(method.network), MOVES * width + BLOCK_ROWS
        headers = np.tile(start.headers, (width, 1))
        count, oldest, placed, released = start.headers[KEPT][
            ["count", "oldest", "placed", "released"]
        ]
        frozen = min(count - REACH, oldest if placed < released else count)
        headers["frozen"] = np.maximum(headers["frozen"], frozen)
        lanes = np.tile(start.lanes, (width, 1, 1))
        self.arrays = Arrays(
            status=np.zeros(1, STATUS),
            scales=np.zeros(1, SCALES),
            states=start._replace(headers=headers, lanes=lanes, passes=start.passes[None]),
            ranked=np.arange(width),
            paths=np.zeros(width),
            goal=np.zeros((GOAL_ROWS, tables.steps), np.int64),
            times=np.zeros((VIEW_ROWS, tables.steps), np.int64),
            shared=np.zeros(FEATURES, np.float32),
            candidates=np.zeros(room, CANDIDATE),
            rows=np.zeros((room, FEATURES), np.float32),
            outputs=np.zeros((room, BLOCK_COLUMNS), np.float32),
            layers=new_layers(self.network),
            order=np.zeros(room, np.int64),
            seen=np.zeros(ring_length(2 * room), np.uint64),
            tally=np.zeros(ring_length(max(width, 64)), np.int64),
        )
        for name, value in (WEIGHTS | {"live": 1, "open": open_from}).items():
            self.status[name] = value
        self.resize()

    @property
    def status(self) -> Any:
        """Its record of STATUS. A view that was kept would come loose in a copy of the beam."""
        return self.arrays.status[0]

    @property
    def best(self) -> Any:
        """The header of the best state."""
        return self.arrays.states.headers[self.arrays.ranked[0], KEPT]

    @property
    def live(self) -> NDArray[np.int64]:
        """The slots of the states, from the best."""
        return self.arrays.ranked[: self.status["live"]]

    @property
    def first_needed_place(self) -> int:
        """The first place that any state still needs."""
        return self.first_needed_by(self.live)

    def first_needed_by(self, slots: int | NDArray[np.int64]) -> int:
        """Return the first place that the states in these slots still need."""
        headers = self.arrays.states.headers[slots, KEPT]
        oldest = np.where(headers["placed"] < headers["released"], headers["oldest"], NEVER)
        needs = (headers["frozen"] - 1, oldest, headers["last_first"], headers["last_second"])
        return int(max(min(np.min(needs), self.status["open"]), 0))

    @property
    def first_needed_job(self) -> int:
        """The first job whose row may still be read."""
        placed = self.arrays.states.headers[self.live, KEPT]["placed"].min()
        return int(max(placed - RECENT - 1, 0))

    def window(self) -> NDArray[np.int64]:
        """Return the places that any state still needs."""
        return np.arange(self.first_needed_place, self.best["count"])

    def resize(self, length: int = _FIRST_RING) -> None:
        """Give the rings room for what the states need, and at least `length` rows."""
        states, places = self.arrays.states, self.window()
        headers = states.headers[self.live, KEPT]
        pending = int((headers["released"] - headers["placed"]).max())
        shape = ring_length(max(length, len(places) + pending + 4)), states.passes.shape[2]
        passes = np.zeros((len(self.arrays.ranked), *shape), np.int64)
        old = states.passes[:, places % states.passes.shape[1]]
        passes[: len(old), places % shape[0]] = old
        states = states._replace(passes=passes, backup=np.zeros((2, *shape), np.int64))
        self.arrays = self.arrays._replace(states=states)

    def reveal(self, known: int, is_open: bool) -> None:
        """Let the states see this many jobs, and tell them whether more may follow."""
        headers = self.arrays.states.headers
        headers["jobs"], headers["is_open"] = known, is_open

    def needed_jobs(self) -> NDArray[np.int64]:
        """Return the known jobs whose rows may still be read."""
        return np.arange(self.first_needed_job, self.best["jobs"])

    def add_jobs(self, types: NDArray[Any], release: Any) -> None:
        """Put more jobs at the end of an open list."""
        states, needed, known = self.arrays.states, self.needed_jobs(), int(self.best["jobs"])
        if (count := len(needed) + len(types)) > len(states.jobs):
            jobs = np.zeros((ring_length(count), states.jobs.shape[1]), np.int64)
            jobs[needed % len(jobs)] = states.jobs[needed % len(states.jobs)]
            self.arrays = self.arrays._replace(states=states._replace(jobs=jobs))
        write_jobs(self.tables, self.arrays.states.jobs, known, types, release)
        self.reveal(known + len(types), True)

    def run(self, steps: int, sight: int = 0) -> tuple[int, NDArray[Any]]:
        """Take up to `steps` steps. Return why that ended, and each one's choices."""
        history, done = np.empty((steps, len(self.arrays.ranked)), CHOICE), 0
        while True:
            outcome, taken = run(
                self.tables, self.network, self.arrays, self.rating, sight, history[done:]
            )
            done += taken
            if outcome != FULL:
                return outcome, history[:done]
            self.resize(2 * self.arrays.states.passes.shape[1])

    def keep_best(self, history: NDArray[Any]) -> NDArray[np.int64]:
        """Drop all other states, and return the best one's order over `history`, for `follow`."""
        self.status["live"] = 1
        order = np.empty((len(history), 2), np.int64)
        _trace(history, self.arrays.ranked[0], order)
        return order

    def tentative(self) -> Rows:
        """Return the best state's open rows with their drain, just in time."""
        states = self.arrays.states
        rows = np.empty(states.passes.shape[1:], np.int64)
        count = _drained(self.tables, states, self.arrays.ranked[0], self.status["open"], rows)
        return just_in_time(self.tables, rows[:count], self.best["now"])

    def commit(self, rows: Rows, whole: int, now: int) -> None:
        """Fix times of the tentative `rows`, as `hold` does, and drop the states that disagree.

        The best state always agrees, and keeps its drain: the tentative times are a witness.
        """
        _hold_all(
            self.tables,
            self.arrays.states,
            self.arrays.ranked,
            self.arrays.status,
            rows,
            whole,
            now,
        )
        self.status["open"] += whole


@Entry
def _trace(history: NDArray[Any], slot: int, order: NDArray[np.int64]) -> None:
    for step in range(len(history) - 1, -1, -1):
        choice = history[step, slot]
        order[step, 0], order[step, 1], slot = choice.second, choice.action, choice.parent


@Entry
def _drained(tables: Tables, states: State, slot: int, low: int, out: Rows) -> int:
    return drained_rows(tables, state_at(states, slot), low, out)


@Entry
def _hold_all(
    tables: Tables,
    states: State,
    ranked: NDArray[np.int64],
    status: NDArray[Any],
    rows: Rows,
    whole: int,
    now: int,
) -> None:
    live = 0
    for slot in ranked[: status[0].live]:
        if hold(tables, state_at(states, slot), rows, status[0].open, whole, now):
            ranked[live], live = slot, live + 1
    status[0].live = live
