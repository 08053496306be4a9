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
from ...shop.basics.arrays import Floats, Ints
from .expansion import CANDIDATE, CHOICE, FULL, STATUS, Arrays, run
from .scoring import in_blocks, new_layers

# The weights in a move's cost: see `_rate_by_agent` and `_select` in `expansion`.
# They were chosen on drawn shops of the training pool, and on training lists of the printers.
WEIGHTS = {
    "path_weight": 0.2,
    "path_discount": 0.9,
    "crowding": 0.1,
    "value_weight": 1.0,
    "upkeep": 0.05,
}
_FIRST_ROOM = 40  # passes that each state has room for at first
_NO_WEIGHTS = np.zeros((0, 0), np.float32)
_NO_BIAS = np.zeros(0, np.float32)
_NO_NETWORK = Network(_NO_WEIGHTS, _NO_BIAS, _NO_WEIGHTS, _NO_BIAS, _NO_WEIGHTS, _NO_BIAS)


@dataclass(frozen=True, eq=False)
class Method:
    """How a beam chooses its moves.

    Attributes:
        rating: GUIDED, GREEDY, EARLIEST or FILLING, of `expansion`.
        width: How many states it keeps.
        network: The guide. A rule needs none.
    """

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
        vars(method)["blocks"] = self.blocks  # Share the cached property.
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        return Method, (self.rating, self.width, self.network)


class Beam:
    """A beam search that goes on from one partial plan.

    Args:
        slots: They hold that plan. The beam takes them over, and makes one for each of its states.
        replays: The most steps that `replay` will be given.
    """

    def __init__(self, slots: Slots, method: Method, replays: int = 0) -> None:
        self.slots = slots
        self.method = method
        width = method.width
        slots.multiply(width, max(slots.room_for(replays), _FIRST_ROOM))
        moves = MOVES if slots.tables.factory is None else FACTORY_MOVES
        room = moves * width + BLOCK_ROWS  # for the candidates of a step, in whole blocks
        steps = slots.tables.steps
        features = len(method.network.weights_1) or FEATURES
        # A state's moves are those in `_start` for the slot that it began in, and then the choices
        # in `_history`, which has an array of [step, slot] for each call of `run`.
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
    def paths(self) -> Floats:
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

    def replay(self, moves: Ints, paths: Floats) -> bool:
        """Begin with the states of an earlier beam, less those that can no longer be timed.

        `moves` and `paths` are what that beam's `moves()` and `paths` gave. Return whether any
        state is left. If none is, this beam cannot be used.
        """
        live = self.slots.follow(moves).nonzero()[0]
        self._arrays.ranked[: len(live)] = live
        self._arrays.paths[: len(paths)] = paths
        self._arrays.status["live"] = len(live)
        self._start = moves
        return len(live) > 0

    def run(self, steps: int, sight: int = 0) -> tuple[int, int]:
        """Take up to `steps` steps, as `expansion.run` does. Return why that ended, and when."""
        method = self.method
        history = np.empty((steps, method.width), CHOICE)
        done = 0
        while True:
            arrays = self._arrays._replace(states=self.slots.states)
            outcome, taken = run(
                self.slots.tables, method.blocks, arrays, method.rating, sight, history[done:]
            )
            done += taken
            if outcome != FULL:
                self._history.append(history[:done])
                return outcome, done
            self.slots.resize(self.live, self.slots.states.passes.shape[1])

    def moves(self, states: int | None = None) -> Ints:
        """Return the moves that led to all states, or to the best few, as [state, step, 2].

        The last axis holds a move and its maintenance action.
        """
        slots = self.live[:states].copy()
        history = np.concatenate([np.empty((0, self.method.width), CHOICE), *self._history])
        moves = np.empty((len(slots), len(history), 2), np.int64)
        _trace(history, slots, moves)
        return np.concatenate((self._start[slots], moves), axis=1)

    def keep_best(self) -> None:
        """Drop all other states, and with them most of the history."""
        moves = self.moves(1)
        self._start = np.broadcast_to(moves, (self.method.width, *moves.shape[1:]))
        self._arrays.status["live"] = 1
        self._history = []


@Entry
def _trace(history: NDArray[Any], slots: Ints, moves: Ints) -> None:
    """Follow each slot back through the history, and leave in `slots` where it began."""
    for state in range(len(slots)):
        for step in range(len(history) - 1, -1, -1):
            choice = history[step, slots[state]]
            moves[state, step, 0] = choice.move
            moves[state, step, 1] = choice.action
            slots[state] = choice.parent
