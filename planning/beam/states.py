"""A beam of partial plans: its arrays, and the moves that led to each of its states."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.network import Network
from ...engine.dispatch.bounds import GOAL_ROWS
from ...engine.dispatch.slots import Slots
from ...engine.dispatch.state import ring_length
from ...engine.dispatch.step import FACTORY_MOVES, MOVES
from ...engine.jit import BLOCK_COLUMNS, BLOCK_ROWS, Entry
from ...envs.dispatch.columns import FEATURES
from ...envs.dispatch.observation import VIEW_ROWS
from ...envs.dispatch.scales import SCALES
from ...shop.basics.arrays import Ints
from .expansion import CANDIDATE, CHOICE, FULL, STATUS, Arrays, run
from .scoring import in_blocks, new_layers

# These were chosen on drawn shops of the training pool, and on training lists of the printers.
WEIGHTS = {
    "path_weight": 0.2,
    "path_discount": 0.9,
    "crowding": 0.1,
    "value_weight": 1.0,
    "upkeep": 0.05,
}
_FIRST_ROOM = 40
_NO_NETWORK = Network(*(np.zeros((0,) * rank, np.float32) for rank in (2, 1) * 3))


@dataclass(frozen=True, eq=False)
class Method:
    """How a beam chooses: a rating of `expansion`, the states that it keeps, and a guide."""

    rating: int
    width: int = 1
    network: Network = _NO_NETWORK

    @cached_property
    def blocks(self) -> Network:
        """The guide as compiled code reads it."""
        return in_blocks(self.network)

    def widened(self, width: int) -> "Method":
        """Return the same with another width."""
        method = Method(self.rating, width, self.network)
        vars(method)["blocks"] = self.blocks
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        return Method, (self.rating, self.width, self.network)


class Beam:
    """Goes on from the one partial plan in `slots`, which it takes over.

    `replays` is the most steps that `replay` will be given.
    """

    def __init__(self, slots: Slots, method: Method, replays: int = 0) -> None:
        self.slots, self.method, width = slots, method, method.width
        slots.multiply(width, max(slots.room_for(replays), _FIRST_ROOM))
        moves = MOVES if slots.tables.factory is None else FACTORY_MOVES
        room, steps = moves * width + BLOCK_ROWS, slots.tables.steps
        features = len(method.network.weights_1) or FEATURES
        self._start = np.zeros((1, 0, 2), np.int64)
        self._history: list[NDArray[Any]] = []
        self._arrays = Arrays(
            status=np.zeros(1, STATUS),
            scales=np.zeros(1, SCALES),
            states=slots.states,
            ranked=np.arange(width),
            paths=np.zeros(width),
            goal=np.zeros((GOAL_ROWS, steps), np.int64),
            times=np.zeros((VIEW_ROWS, steps), np.int64),
            shared=np.zeros(features, np.float32),
            candidates=np.zeros(room, CANDIDATE),
            rows=np.zeros((room, features), np.float32),
            outputs=np.zeros((room, BLOCK_COLUMNS), np.float32),
            layers=new_layers(method.blocks),
            order=np.zeros(room, np.int64),
            seen=np.zeros(ring_length(2 * room), np.uint64),
            tally=np.zeros(ring_length(max(width, 64)), np.int64),
        )
        for name, value in (WEIGHTS | {"live": 1}).items():
            self._arrays.status[name] = value

    @property
    def live(self) -> Ints:
        """The slots of the states, from the best."""
        return self._arrays.ranked[: self._arrays.status["live"][0]]

    @property
    def paths(self) -> NDArray[np.float64]:
        """For each state, from the best, how unlikely the guide finds its moves."""
        return self._arrays.paths[self.live]

    @property
    def placed(self) -> int:
        """How many jobs have had their last pass in the best state."""
        return int(self.slots.header(self.live[0])["placed"])

    @property
    def work(self) -> int:
        """The jobs in the loop, summed over all states that were rated."""
        return int(self._arrays.status["work"][0])

    def replay(self, moves: Ints, paths: NDArray[np.float64]) -> bool:
        """Begin with the states that `moves` and `paths` gave, less those that cannot be timed.

        Returns False, and leaves the beam of no use, if that is all of them.
        """
        live = self.slots.follow(moves).nonzero()[0]
        self._arrays.ranked[: len(live)], self._arrays.paths[: len(paths)] = live, paths
        self._arrays.status["live"], self._start = len(live), moves
        return len(live) > 0

    def run(self, steps: int, sight: int = 0) -> tuple[int, int]:
        """Take up to `steps` steps, as `expansion.run` does. Return why that ended, and when."""
        history, done = np.empty((steps, self.method.width), CHOICE), 0
        fixed = self.slots.tables, self.method.blocks
        while True:
            arrays = self._arrays._replace(states=self.slots.states)
            outcome, taken = run(*fixed, arrays, self.method.rating, sight, history[done:])
            done += taken
            if outcome != FULL:
                self._history.append(history[:done])
                return outcome, done
            self.slots.resize(self.live, self.slots.states.passes.shape[1])

    def moves(self, states: int | None = None) -> Ints:
        """Return those of all states or of the best few, as [state, step, move and its action]."""
        slots = self.live[:states].copy()
        history = np.concatenate([np.empty((0, self.method.width), CHOICE), *self._history])
        moves = np.empty((len(slots), len(history), 2), np.int64)
        _trace(history, slots, moves)
        return np.concatenate((self._start[slots], moves), axis=1)

    def keep_best(self) -> None:
        """Drop all other states, and with them most of the history."""
        moves = self.moves(1)
        self._start = np.broadcast_to(moves, (self.method.width, *moves.shape[1:]))
        self._arrays.status["live"], self._history = 1, []


@Entry
def _trace(history: NDArray[Any], slots: Ints, moves: Ints) -> None:
    """Follow each slot back through the history, and leave in `slots` where it began."""
    for state in range(len(slots)):
        for step in range(len(history) - 1, -1, -1):
            choice = history[step, slots[state]]
            moves[state, step, 0], moves[state, step, 1] = choice.move, choice.action
            slots[state] = choice.parent
