"""The arrays that pass between a batch and a kernel, and the bookkeeping that all kernels share."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine.jit import inline
from ..shop.basics.arrays import Flags, Floats32, Ints

# A *command* tells the kernel what to do with a copy. It is an action, from 0 on, or one of these.
DRAW = -1  # Draw a new problem, and start an episode on it.
RESTART = -2  # Start an episode on the problem that is loaded.
WAIT = -3  # Leave the copy as it is.
OBSERVE = -4  # Only write the observation again.

ALL_WELL = -1
"""What a kernel returns if no copy failed. Otherwise it returns that copy's index."""

OUTCOME = np.dtype(
    [
        ("reward", "f8"),
        ("terminated", "?"),
        ("masked", "?"),  # whether the action was masked, and another was taken
        ("total", "f8"),  # the episode's rewards so far,
        ("steps", "i8"),  # and its steps
        ("last_total", "f8"),  # the same of the last finished episode
        ("last_steps", "i8"),
    ],
    align=True,
)
Outcome: TypeAlias = Any
"""One record of OUTCOME, whose fields compiled code reads as attributes."""


class Exchange(NamedTuple):
    """The arrays that every environment has. Each one's first axis is the copy.

    Attributes:
        stream: [copy, 1]: the random streams, from which a kernel draws its problems.
        actions: Each copy's command for the coming call.
        masks: [copy, action].
        outcomes: Records of OUTCOME.
        metrics: Records of METRICS, for the last finished episode.
    """

    stream: NDArray[np.uint64]
    actions: Ints
    masks: Flags
    outcomes: NDArray[Any]
    metrics: NDArray[Any]


@inline
def clear_outcome(outcome: Outcome) -> None:
    """Forget the last call. A kernel does this first, for every command but WAIT."""
    outcome.reward = 0.0
    outcome.terminated = False
    outcome.masked = False


@inline
def record_step(outcome: Outcome, reward: float, was_masked: bool) -> None:
    """Note a step that was taken."""
    outcome.reward = reward
    outcome.masked = was_masked
    outcome.total += reward
    outcome.steps += 1


@inline
def record_end(outcome: Outcome) -> None:
    """Note that the step was the episode's last."""
    outcome.terminated = True
    outcome.last_total = outcome.total
    outcome.last_steps = outcome.steps


@inline
def record_start(outcome: Outcome) -> None:
    """Note that an episode starts."""
    outcome.total = 0.0
    outcome.steps = 0


@inline
def clear_observation(observation: Floats32, mask: Flags, is_finished: bool) -> None:
    """Zero an observation and its mask.

    The mask of a finished episode allows action 0, since some libraries sample from that one too.
    """
    for cell in range(len(observation)):
        observation[cell] = 0
    for action in range(len(mask)):
        mask[action] = False
    mask[0] = is_finished


@inline
def nearest_feasible(mask: Flags, action: int) -> int:
    """Return the feasible action nearest to `action`. A tie goes to the smaller."""
    for distance in range(len(mask)):
        if action >= distance and mask[action - distance]:
            return action - distance
        if action + distance < len(mask) and mask[action + distance]:
            return action + distance
    return action
