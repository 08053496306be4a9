"""What `reset` and `step` return as the observation: one class for each value of ``observation=``.

The kernel writes the features, or nothing, into an array of [copy, number]. An *observer* then
gives the observations of all copies, with the copy as their first axis.
"""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from ..shop import InputError
from ..shop.basics.arrays import Floats32
from .layout import LIMIT
from .simulator import Simulator


class Observer:
    """Gives the features, which are the default observation. Subclasses give the others.

    Attributes:
        wants_features: Whether the kernel must work out the features at each step.
    """

    wants_features: ClassVar[bool] = True

    def space(self, simulator: Simulator) -> spaces.Space[Any]:
        """Return the space of one copy's observation."""
        return spaces.Box(-LIMIT, LIMIT, (simulator.layout.size(simulator.actions),), np.float32)

    def observe(self, simulator: Simulator, written: Floats32, threads: int) -> Any:
        """Return the observations of all copies. `written` is what the kernel wrote."""
        return written


class Blind(Observer):
    """Gives a constant: a single 0 for each copy."""

    wants_features = False

    def space(self, simulator: Simulator) -> spaces.Space[Any]:
        """Return a space of one number."""
        return spaces.Box(0, 1, (1,), np.float32)

    def observe(self, simulator: Simulator, written: Floats32, threads: int) -> Any:
        """Return zeros of [copy, 1]."""
        return np.zeros((simulator.count, 1), np.float32)


def make_observer(simulator: Simulator, observation: object) -> Observer:
    """Return the observer for a value of ``observation=``, or raise an InputError."""
    if isinstance(observation, str) and observation == "features":
        return Observer()
    if not simulator.is_open:
        raise InputError(f"{simulator.id} takes no observation=...; use loopshop/Factory-v0")
    if observation is None:
        return Blind()
    raise InputError(f"observation must be 'features' or None, not {observation!r:.60}")
