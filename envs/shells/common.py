"""What all three shells have: their settings, names for an observation, and rendering."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...shop import InputError, Shop
from ...shop.basics.arrays import Floats32
from ...shop.basics.errors import suggest
from ...shop.parts.modes import Mode
from ..batch import Batch
from ..factory.state import State
from ..observers import make_observer
from ..simulator import Simulator
from ..snapshot import CopyNumbers, Snapshot, checked_copies
from ..spec import jobs_from, shop_from, storable
from .copy_view import CopyView

RenderMode: TypeAlias = Literal["rgb_array", "ansi"]
METADATA: dict[str, Any] = {"render_modes": list(get_args(RenderMode)), "render_fps": 4}
# The constructors' arguments that cannot be changed later by setting an attribute.
_FIXED = {
    "shop",
    "jobs",
    "maintenance",
    "strict",
    "reward_scale",
    "preview",
    "threads",
    "running",
    "belief",
    "autoreset_mode",
}
_OBSERVING = "observation", "window"  # These arguments go to the observer.


class Shell:
    """The base of the three *shells*: the interfaces through which a user steps a batch of copies.

    Attributes:
        simulator: The class that says which environment this is. A subclass sets it.
    """

    simulator: ClassVar[type[Simulator]]
    render_mode: str | None
    _batch: Batch

    def _build(
        self, count: int, /, *, strict: bool, threads: int | None, same_step: bool, **arguments: Any
    ) -> None:
        """Make a batch of `count` copies. `arguments` go to the simulator."""
        arguments["shop"] = shop_from(arguments["shop"])
        arguments["jobs"] = jobs_from(arguments["jobs"])
        observing = {key: arguments.pop(key) for key in _OBSERVING if key in arguments}
        if not self.simulator.is_open and arguments.pop("reward", None) is not None:
            raise InputError(f"{self.simulator.id} takes no reward=; use loopshop/Factory-v0")
        simulator = self.simulator(count, **arguments)
        observer = make_observer(simulator, observing)
        self._batch = Batch(simulator, strict, threads, same_step=same_step, observer=observer)
        self._arguments = arguments | observing | {"strict": strict, "threads": threads}

    def __setattr__(self, name: str, value: Any) -> None:
        # A user's subclass may keep its last reward under that name, which is no table of weights.
        is_reward = name == "reward" and isinstance(value, Mapping)
        # It may also have a `window` of its own, so that is fixed only if it was an argument.
        was_given = name in _OBSERVING and name in vars(self).get("_arguments", ())
        if name in _FIXED or is_reward or was_given:
            self._refuse_change(name, value)
            if isinstance(getattr(type(self), name, None), property):
                return  # A user's subclass may store an argument that is a property here.
        elif name == "spec":
            value = storable(value)
        elif name == "render_mode":
            value = check_render_mode(value)
        super().__setattr__(name, value)

    def _refuse_change(self, name: str, value: Any) -> None:
        """Raise an AttributeError for a new value, since compiled code would keep the old one."""
        is_built = "_arguments" in vars(self)
        if not is_built:
            return
        as_given = self._arguments.get(name)
        as_resolved = getattr(self._batch.simulator, name, None)
        if _is_same(value, as_given) or _is_same(value, as_resolved):
            return
        message = f"{name} is fixed once an environment is made: make another with {name}=..."
        if name == "jobs":
            message += ", or call reset(options={'jobs': ...})"
        raise AttributeError(message)

    @property
    def shop(self) -> Shop | None:
        """The shop, or None if each episode has its own."""
        return self._batch.simulator.shop

    @property
    def maintenance(self) -> Mode:
        """The maintenance mode."""
        return self._batch.simulator.maintenance

    @property
    def preview(self) -> int | None:
        """How many jobs a policy sees beyond those that it has committed, or None for all."""
        return self._batch.simulator.preview

    def state(self) -> State:
        """Return what is known now, as named arrays with a leading axis for the copy.

        Raises:
            InputError: This is not ``Factory-v0``.
        """
        return self._batch.state(range(self._batch.count))

    def snapshot(self, copies: CopyNumbers = None) -> Snapshot:
        """Return the episodes as they stand, for ``restore``. The environment does not change.

        Args:
            copies: The numbers of the copies to take, which may repeat, or a flag for each copy.
                None takes all.

        Raises:
            InputError: There is no such copy.
        """
        return self._batch.snapshot(checked_copies(copies, self._batch.count))

    def named(self, observation: ArrayLike) -> dict[str, Floats32]:
        """Return views of an observation, or of a batch of them, by column name.

        Each is [..., action], or [..., action, place] for a column that lists several jobs.

        Raises:
            InputError: It is no observation of this environment.
        """
        if isinstance(observation, Mapping):
            raise InputError("named() is for the features; this observation has names already")
        return self.simulator.layout.named(observation)

    def _attribute(self, index: int, name: str) -> Any:
        """Return what a single environment would have under `name`, or raise an AttributeError."""
        if name == "render":
            return partial(self._frame, index)
        copy = CopyView(self._batch, index)
        if name in self.simulator.queries:
            return partial(copy.answer_or_none, name)
        if name == "last_costs" and self.simulator.is_open:
            return partial(getattr(self._batch.simulator, name), index)
        if name == "state":
            return partial(self._batch.state, [index])
        if name == "plan":
            return copy.plan_or_none
        if name in ("problem", "shop", "placed", "action_masks"):
            return getattr(copy, name)
        if name in ("observation_space", "action_space"):
            return getattr(self, f"single_{name}", None) or getattr(self, name)
        if name in ("maintenance", "preview", "named", "render_mode"):
            return getattr(self, name)
        if name == "metadata":
            return METADATA
        if name == "spec":
            return getattr(self, name, None)
        raise AttributeError(f"the copies have no attribute {name!r}")

    def _set_attribute(self, name: str, values: Sequence[Any]) -> None:
        """Set an attribute to a value for each copy. Only one render mode for all is accepted."""
        if name != "render_mode" or len(values) != self._batch.count or len(set(values)) > 1:
            raise AttributeError(f"cannot set {name!r} for a copy; pass it to the constructor")
        self.render_mode = values[0]

    def _frame(self, index: int) -> Any:
        """Return a chart of a copy's finished jobs in the render mode, or None without one."""
        if self.render_mode is None:
            return None
        from ...plots.rendering import render_ansi, render_rgb

        plan = self._batch.simulator.partial_plan(index)
        return render_ansi(plan) if self.render_mode == "ansi" else render_rgb(plan)


def _is_same(one: object, other: object) -> bool:
    return one is other or (np.isscalar(one) and np.isscalar(other) and bool(one == other))


def jobs_option(options: dict[str, Any] | None, *others: str) -> Any:
    """Return the jobs among a reset's options, or None.

    Raises:
        InputError: An option is neither "jobs" nor one of `others`.
    """
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"reset options must be a dict, not {options!r}")
    known = ("jobs", *others)
    for name in options or ():
        # Minari hands its own option on.
        if name not in known and name != "minari_autoseed":
            raise InputError(f"unknown reset option {name!r}; {suggest(str(name), known)}")
    return (options or {}).get("jobs")


def check_render_mode(mode: str | None) -> str | None:
    """Return `mode` if the environments can render it, or raise an InputError."""
    if mode not in (None, *get_args(RenderMode)):
        raise InputError(f"render_mode must be None, 'rgb_array' or 'ansi', not {mode!r}")
    return mode
