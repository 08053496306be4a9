"""What all three shells have: their settings, names for an observation, and rendering."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, TypeAlias, get_args

from numpy.typing import ArrayLike

from ...shop import InputError, Shop
from ...shop.errors import suggest
from ..batch import Batch
from ..layout import Floats
from ..simulator import Simulator

RenderMode: TypeAlias = Literal["rgb_array", "ansi"]
METADATA: dict[str, Any] = {"render_modes": list(get_args(RenderMode)), "render_fps": 4}


class Shell:
    """An interface to a batch of copies.

    Attributes:
        simulator: The environment. A subclass sets it.
    """

    simulator: ClassVar[type[Simulator]]
    render_mode: str | None
    _batch: Batch

    @property
    def shop(self) -> Shop | None:
        """The shop, or None if each episode has its own."""
        return self._batch.simulator.shop

    @property
    def maintenance(self) -> str:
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

    def _frame(self, index: int) -> Any:
        if check_render_mode(self.render_mode) is None:
            return None
        from ...plots.rendering import render_ansi, render_rgb

        plan = self._batch.simulator.partial_plan(index)
        return render_ansi(plan) if self.render_mode == "ansi" else render_rgb(plan)


def jobs_option(options: dict[str, Any] | None, *others: str) -> Any:
    """Return the jobs among a reset's options, or None.

    Raises:
        InputError: An option is neither "jobs" nor one of `others`.
    """
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"reset options must be a dict, not {options!r}")
    for name in options or ():
        if name not in (known := ("jobs", *others)):
            raise InputError(f"unknown reset option {name!r}; {suggest(str(name), known)}")
    return (options or {}).get("jobs")


def check_render_mode(mode: str | None) -> str | None:
    """Return `mode` if the environments can render it, or raise an InputError."""
    if mode not in (None, *get_args(RenderMode)):
        raise InputError(f"render_mode must be None, 'rgb_array' or 'ansi', not {mode!r}")
    return mode
