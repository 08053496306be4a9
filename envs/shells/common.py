"""What all three shells have: their settings, names for an observation, and rendering."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...shop import InputError, Shop
from ...shop.basics.errors import suggest
from ...shop.parts.modes import Mode
from ..batch import Batch
from ..layout import Floats
from ..simulator import Simulator
from ..spec import jobs_from, shop_from, storable
from .copy_view import CopyView

RenderMode: TypeAlias = Literal["rgb_array", "ansi"]
METADATA: dict[str, Any] = {"render_modes": list(get_args(RenderMode)), "render_fps": 4}
_ARGUMENTS = "shop", "jobs", "maintenance", "strict", "reward_scale", "preview"
_FIXED = {*_ARGUMENTS, "threads", "running", "belief", "autoreset_mode"}


class Shell:
    """An interface to a batch of copies.

    Attributes:
        simulator: The environment. A subclass sets it.
    """

    simulator: ClassVar[type[Simulator]]
    render_mode: str | None
    _batch: Batch

    def _build(
        self, count: int, *values: Any, threads: int | None, same_step: bool, **settings: Any
    ) -> None:
        """Make the batch. `values` are those of _ARGUMENTS, and `settings` the simulator's own."""
        arguments = dict(zip(_ARGUMENTS, values, strict=True)) | settings
        arguments |= {"shop": shop_from(arguments["shop"]), "jobs": jobs_from(arguments["jobs"])}
        strict = arguments.pop("strict")
        self._batch = Batch(self.simulator(count, **arguments), strict, threads, same_step)
        self._arguments = arguments | {"strict": strict, "threads": threads}

    def __setattr__(self, name: str, value: Any) -> None:
        """Refuse to change an argument, since compiled code would go on with the old value."""
        if name in _FIXED and "_arguments" in vars(self):
            known = self._arguments.get(name), getattr(self._batch.simulator, name, None)
            if not any(_is_same(value, each) for each in known):
                raise AttributeError(
                    f"{name} is fixed once an environment is made: make another with {name}=..."
                    + ", or call reset(options={'jobs': ...})" * (name == "jobs")
                )
        if name == "spec":
            value = storable(value)
        # A subclass may note its arguments, under names that are properties here.
        if name not in _FIXED or not isinstance(getattr(type(self), name, None), property):
            super().__setattr__(name, check_render_mode(value) if name == "render_mode" else value)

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

    def named(self, observation: ArrayLike) -> dict[str, Floats]:
        """Return views of an observation, or of a batch of them, by column name.

        Each is [..., action], or [..., action, place] for a column that lists several jobs.

        Raises:
            InputError: It is no observation of this environment.
        """
        return self.simulator.layout.named(observation)

    def _attribute(self, index: int, name: str) -> Any:
        """Return what a single environment would have under `name`, or raise an AttributeError."""
        if name == "render":
            return partial(self._frame, index)
        copy = CopyView(self._batch, index)
        if name in self.simulator.queries:
            return partial(copy.answer_or_none, name)
        if name == "plan":
            return copy.plan_or_none
        if name in ("problem", "shop", "placed", "action_masks"):
            return getattr(copy, name)
        if name in ("observation_space", "action_space"):
            return getattr(self, f"single_{name}", None) or getattr(self, name)
        if name in ("maintenance", "preview", "named", "render_mode", "metadata"):
            return METADATA if name == "metadata" else getattr(self, name)
        if name == "spec":
            return getattr(self, name, None)
        raise AttributeError(f"the copies have no attribute {name!r}")

    def _set_attribute(self, name: str, values: Sequence[Any]) -> None:
        """Set an attribute of all copies. They are no Python objects, and share one render mode."""
        if name != "render_mode" or len(values) != self._batch.count or len(set(values)) > 1:
            raise AttributeError(f"cannot set {name!r} for a copy; pass it to the constructor")
        self.render_mode = values[0]

    def _frame(self, index: int) -> Any:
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
    for name in options or ():
        # Minari hands its own option on.
        if name not in (known := ("jobs", *others)) and name != "minari_autoseed":
            raise InputError(f"unknown reset option {name!r}; {suggest(str(name), known)}")
    return (options or {}).get("jobs")


def check_render_mode(mode: str | None) -> str | None:
    """Return `mode` if the environments can render it, or raise an InputError."""
    if mode not in (None, *get_args(RenderMode)):
        raise InputError(f"render_mode must be None, 'rgb_array' or 'ansi', not {mode!r}")
    return mode
