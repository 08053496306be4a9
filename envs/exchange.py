"""What passes between a batch and an environment's kernel, and the kernels' shared pieces."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine.jit import inline
from .layout import Floats

# Orders that stand in for an action: start on a problem drawn anew, start on the one that is
# loaded, do nothing, and only write the observation again.
DRAW, RESTART, WAIT, OBSERVE = -1, -2, -3, -4
ALL_WELL = -1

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
Mask: TypeAlias = NDArray[np.bool_]


class Exchange(NamedTuple):
    """The arrays that every environment has. Each one's first axis is the copy.

    Attributes:
        stream: [copy, 1]: the random streams, from which a kernel draws its problems.
        actions: An action or an order for the coming call.
        masks: [copy, action].
        outcomes: Records of OUTCOME.
        metrics: Records of METRICS, for the last finished episode.
    """

    stream: NDArray[np.uint64]
    actions: NDArray[np.int64]
    masks: Mask
    outcomes: NDArray[Any]
    metrics: NDArray[Any]


@inline
def clear_outcome(outcome: Outcome) -> None:
    """Forget the last call. A kernel does this first, for every order but WAIT."""
    outcome.reward, outcome.terminated, outcome.masked = 0.0, False, False


@inline
def record_step(outcome: Outcome, reward: float, was_masked: bool) -> None:
    """Note a step that was taken."""
    outcome.reward, outcome.masked = reward, was_masked
    outcome.total += reward
    outcome.steps += 1


@inline
def record_end(outcome: Outcome) -> None:
    """Note that the step was the episode's last."""
    outcome.terminated, outcome.last_total, outcome.last_steps = True, outcome.total, outcome.steps


@inline
def record_start(outcome: Outcome) -> None:
    """Note that an episode starts."""
    outcome.total, outcome.steps = 0.0, 0


@inline
def clear_observation(observation: Floats, mask: Mask, is_finished: bool) -> None:
    """Write zeros. A last mask keeps action 0, since libraries sample from that one too."""
    for cell in range(len(observation)):
        observation[cell] = 0
    for action in range(len(mask)):
        mask[action] = False
    mask[0] = is_finished


@inline
def nearest_feasible(mask: Mask, action: int) -> int:
    """Return the feasible action nearest to `action`. A tie goes to the smaller."""
    for distance in range(len(mask)):
        if action >= distance and mask[action - distance]:
            return action - distance
        if action + distance < len(mask) and mask[action + distance]:
            return action + distance
    return action
