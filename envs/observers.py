"""What `reset` and `step` return as the observation: one class for each value of ``observation=``.

The kernel writes the features, or nothing, into an array of [copy, number]. An *observer* then
gives the observations of all copies: an array with the copy as its first axis, or a dict of those.
"""

from collections.abc import Callable, Mapping
from reprlib import repr as short
from typing import Any, ClassVar, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..shop import InputError, Problem
from ..shop.basics.arrays import Floats32
from ..shop.basics.quantities import whole_number
from .dispatch.scales import FAR_OFF
from .factory.simulator import FactorySimulator
from .factory.state import State
from .factory.state_reader import StateReader
from .layout import LIMIT
from .simulator import Simulator

Observations: TypeAlias = Any
"""An array, or a dict of arrays."""

WINDOW = 16
"""How many jobs in the loop, and how many without a pass, a state covers by default."""
_MAX_WINDOW = 4_096
_LARGEST = float(np.finfo(np.float32).max)

# The field of `State` behind each key of "raw". Scaling leaves `now` and `pace` nothing to say.
# SB3 makes each key an attribute of a torch module, which has a method `type` already.
_RAW_FIELDS = {
    "job_type" if name == "type" else name: name
    for name in State._fields
    if name not in ("now", "pace")
}
_UNCLIPPED = (
    *("job", "type", "lane", "penalty", "steps", "reentrant", "service_machine"),
    *("last_job", "last_type", "last_step", "readings", "belief", "costs"),
)


class Observer:
    """Gives the features, which are the default observation. Subclasses give the others.

    Attributes:
        wants_features: Whether the kernel must work out the features at each step.
        reads_state: Whether the observation comes from the state. Only then does an episode's last
            observation say anything: otherwise it is all 0.
    """

    wants_features: ClassVar[bool] = True
    reads_state: ClassVar[bool] = False

    def __init__(self, simulator: Simulator, window: int = WINDOW) -> None:
        self.simulator = simulator
        self._reader = None
        if isinstance(simulator, FactorySimulator):
            self._reader = StateReader(simulator, window, keeps_room=self.reads_state)

    @property
    def reader(self) -> StateReader:
        """What reads the copies' state. Where there is none, this raises an InputError."""
        if self._reader is None:
            raise InputError(f"{self.simulator.id} has no state(); use {FactorySimulator.id}")
        return self._reader

    def space(self, rehearse: Callable[[], Observations]) -> spaces.Space[Any]:
        """Return the space of one copy's observation. `rehearse` gives those of a trial reset."""
        size = self.simulator.layout.size(self.simulator.actions)
        return spaces.Box(-LIMIT, LIMIT, (size,), np.float32)

    def check(self, problem: Problem) -> None:
        """Raise an InputError if a problem's observations would not fit the space."""
        if self.reads_state:
            self.reader.check_room(problem)

    def observe(self, written: Floats32, threads: int) -> Observations:
        """Return the observations of all copies. `written` is what the kernel wrote."""
        return written

    def observe_each(
        self, written: Floats32, copies: list[int], threads: int
    ) -> list[Observations]:
        """Return a separate observation for each of some copies."""
        observations = self.observe(written, threads)
        return [one_of(observations, index) for index in copies]


class ConstantObserver(Observer):
    """Gives a single 0 for each copy."""

    wants_features = False

    def space(self, rehearse: Callable[[], Observations]) -> spaces.Space[Any]:
        """Return a space of one number."""
        return spaces.Box(0, 1, (1,), np.float32)

    def observe(self, written: Floats32, threads: int) -> Observations:
        """Return zeros of [copy, 1]."""
        return np.zeros((len(written), 1), np.float32)


class RawObserver(Observer):
    """Gives the scaled state, as a dict of float32 arrays."""

    wants_features = False
    reads_state = True

    def space(self, rehearse: Callable[[], Observations]) -> spaces.Space[Any]:
        """Return a `Dict`, in which a single number has the shape (1,)."""
        shapes = self.reader.room.shapes()
        boxes: dict[str, spaces.Space[Any]] = {}
        for key, name in _RAW_FIELDS.items():
            bound = _LARGEST if name in _UNCLIPPED else FAR_OFF
            boxes[key] = spaces.Box(-bound, bound, shapes[name] or (1,), np.float32)
        return spaces.Dict(boxes)

    def observe(self, written: Floats32, threads: int) -> Observations:
        """Return the scaled state of all copies."""
        return self._read(np.arange(len(written)), threads)

    def observe_each(
        self, written: Floats32, copies: list[int], threads: int
    ) -> list[Observations]:
        """Return the scaled state of each of some copies, and read no others."""
        observations = self._read(np.array(copies, np.int64), threads)
        return [one_of(observations, row) for row in range(len(copies))]

    def _read(self, chosen: NDArray[np.int64], threads: int) -> Observations:
        state = self.reader.scaled(chosen, threads)
        return {key: _with_two_axes(getattr(state, name)) for key, name in _RAW_FIELDS.items()}


class FunctionObserver(Observer):
    """Gives what a user's function makes of the state of all copies."""

    wants_features = False
    reads_state = True

    def __init__(self, simulator: Simulator, window: int, function: Callable[[State], Any]) -> None:
        super().__init__(simulator, window)
        self._function = function
        self._form: Any = None  # That of its first answer: see `_form_of`.

    def space(self, rehearse: Callable[[], Observations]) -> spaces.Space[Any]:
        """Return the widest space with the shapes and types of the function's first answer."""
        answer = rehearse()
        if isinstance(answer, dict):
            return spaces.Dict({key: _box_for(array) for key, array in answer.items()})
        return _box_for(answer)

    def observe(self, written: Floats32, threads: int) -> Observations:
        """Return the function's answer, or raise an InputError if it is no observation."""
        count = len(written)
        answer = self._function(self.reader.exact(np.arange(count), threads))
        if isinstance(answer, Mapping) and answer and all(isinstance(key, str) for key in answer):
            answer = {key: _checked(part, count, f" under {key!r}") for key, part in answer.items()}
        else:
            answer = _checked(answer, count, "")
        form = _form_of(answer)
        if self._form is None:
            self._form = form
        elif form != self._form:
            raise InputError(
                f"the observation function must keep to the shapes and types of its first answer, "
                f"{self._form}, but it gave {form}"
            )
        return answer


def make_observer(simulator: Simulator, given: Mapping[str, Any]) -> Observer:
    """Return the observer for those of the arguments `observation` and `window` that were given.

    Raises:
        InputError: One cannot be used, or the environment takes neither.
    """
    observation = given.get("observation", "features")
    is_default = isinstance(observation, str) and observation == "features"
    if not isinstance(simulator, FactorySimulator) and ("window" in given or not is_default):
        name = "window" if is_default else "observation"
        raise InputError(f"{simulator.id} takes no {name}=...; use {FactorySimulator.id}")
    window = whole_number(given.get("window", WINDOW), "window", 1, _MAX_WINDOW)
    if is_default:
        return Observer(simulator, window)
    if observation is None:
        return ConstantObserver(simulator, window)
    if isinstance(observation, str) and observation == "raw":
        return RawObserver(simulator, window)
    if callable(observation):
        return FunctionObserver(simulator, window, observation)
    raise InputError(
        "observation must be 'features', 'raw', a function of the state or None, "
        f"not {short(observation)}"
    )


def one_of(observations: Observations, index: int) -> Observations:
    """Return one copy's observation, in arrays of its own."""
    if isinstance(observations, dict):
        return {key: array[index].copy() for key, array in observations.items()}
    return observations[index].copy()


def _with_two_axes(array: NDArray[Any]) -> NDArray[Any]:
    """Return [copy] as [copy, 1], since SB3 takes no observation without an axis."""
    return array[:, None] if array.ndim == 1 else array


def _checked(answer: object, count: int, place: str) -> NDArray[Any]:
    """Return a copy of an array that a user's function gave, or raise an InputError."""
    array = np.asarray(answer) if hasattr(answer, "__array__") else None
    if array is None or array.dtype.kind not in "biuf":
        raise InputError(
            "the observation function must return an array of numbers, or a dict of them by name, "
            f"but it gave {short(answer)}{place}"
        )
    if array.shape[:1] != (count,) or array.size == 0:
        raise InputError(
            f"the observation function must keep the state's leading axis, with some numbers for "
            f"each of {count} copies, but it gave the shape {array.shape}{place}"
        )
    return _with_two_axes(array.copy())


def _form_of(answer: Observations) -> Any:
    """Return the shape and the type of an array, or of each in a dict."""
    if isinstance(answer, dict):
        return {key: _form_of(array) for key, array in answer.items()}
    return answer.shape, answer.dtype


def _box_for(array: NDArray[Any]) -> spaces.Box:
    """Return a box for the rows of an array. Its bounds are finite, as Gymnasium's checker asks."""
    dtype: Any = array.dtype
    low: float = 0
    high: float = 1
    if dtype.kind == "f":
        high = min(float(np.finfo(dtype).max), _LARGEST)
        low = -high
    elif dtype.kind != "b":
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    return spaces.Box(low, high, array.shape[1:], dtype)
