"""What the kernel of ``Dispatch-v0`` and ``Factory-v0`` is given."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.dispatch.shops import Stack
from ...engine.dispatch.state import State
from ...generators.arrivals import Mix
from ...generators.factories import Drafts
from ..layout import Floats

EPISODE = np.dtype(
    [
        ("shop", "i8"),  # its slot in the stack
        ("origin", "i8"),  # where time 0 lies in that slot's calendar
        ("is_given", "i8"),  # whether its problem was loaded, and not drawn
        ("jobs", "i8"),
        ("wear", "i8"),  # at the start
        ("sight", "i8"),
        ("is_measured", "i8"),  # whether the copy's scales are those of its shop
        ("first_bound", "i8"),
        ("bound", "i8"),
        ("ideal_time", "i8"),
    ],
    align=True,
)


class Settings(NamedTuple):
    """What stays the same from step to step.

    Attributes:
        is_drawn: Whether each copy has its own shop in the stack, and DRAW draws another.
        is_prompt: Whether no pass is held for a job that waits for its release.
        is_maintained: False in mode "none".
        believes: Whether an observation holds the filter's belief about hidden wear.
        uncertain: The share of drawn factories whose wear is hidden.
        running: The share of drawn episodes with release times, starting wear or a short preview.
        sight: The preview, or NEVER.
        reward_factor, is_unit: The reward for a microsecond, unless the shop has its own unit.
        on_end: The order that follows an episode's last step at once: DRAW, RESTART or WAIT.
        may_be_long: See `View`.
    """

    mix: Mix
    is_drawn: bool
    is_prompt: bool
    is_maintained: bool
    believes: bool
    uncertain: float
    running: float
    sight: int
    reward_factor: float
    is_unit: bool
    on_end: int
    may_be_long: bool | None


class Copies(NamedTuple):
    """The state of all copies. Each array's first axis is the copy.

    Attributes:
        shops: One shop for all, or one for each.
        drafts: What is drawn with each factory.
        hidden: A `Hidden`, or None for ordinary shops whose wear is known.
        states: The arrays of a `State`.
        episodes, scales: Records of EPISODE and SCALES.
        goals: [copy, row, step]: that of the whole list.
        actions, starts: [copy, move]: what `try_move` gave, and when a feasible move's pass starts.
        times, shared: Room for `describe_state`.
    """

    shops: Stack
    drafts: Drafts
    hidden: Any
    states: State
    episodes: NDArray[Any]
    scales: NDArray[Any]
    goals: NDArray[np.int64]
    actions: NDArray[np.int64]
    starts: NDArray[np.int64]
    times: NDArray[np.int64]
    shared: Floats
