"""The arguments of the kernel of ``Dispatch-v0`` and ``Factory-v0``: settings, and all state."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.dispatch.shops import Stack
from ...engine.dispatch.state import State
from ...generators.arrivals import Mix
from ...generators.factories import Drafts
from ...shop.basics.arrays import Floats32, Ints
from ..reward import Weights

EPISODE = np.dtype(
    [
        ("shop", "i8"),  # its slot in the stack
        ("origin", "i8"),  # where time 0 lies in that slot's calendar
        ("is_given", "i8"),  # whether its problem was loaded, and not drawn
        ("jobs", "i8"),  # the length of its list, without remakes
        ("wear", "i8"),  # at the start
        ("sight", "i8"),  # its preview, or NEVER
        ("is_measured", "i8"),  # whether the copy's scales are those of its shop
        ("first_bound", "i8"),  # the lower bound at the start, or -1 for the kernel to work it out
        ("bound", "i8"),  # the lower bound now, whose growth the reward charges
        ("ideal_time", "i8"),  # the first bound if no job had a release time, or -1 likewise
    ],
    align=True,
)


class Settings(NamedTuple):
    """What stays the same from step to step.

    Attributes:
        mix: The kinds and lengths of the job lists to draw.
        is_drawn: Whether each episode has its own shop. DRAW draws one into the copy's slot of the
            stack or, if there are `listed_laws`, takes one of a list.
        ranges: One record of RANGES, from which shops are drawn.
        listed_laws: A record of LAW for each shop of a list. Their tables lead the stack.
        is_prompt: Whether moves that hold work back are masked: those that make a pass stand by
            while another job waits for its release. docs/dispatch.md has the rules.
        is_maintained: False in mode "none".
        believes: Whether an observation holds the filter's belief about hidden wear.
        running: The share of drawn episodes with release times, starting wear or a short preview.
        sight: The preview, or NEVER.
        weights: Those of the reward's terms.
        reward_factor: What a microsecond of a term costs, at a weight of 1.
        rewards_in_paces: Whether each shop's pace sets that cost instead.
        on_end: The command that follows an episode's last step at once: DRAW, RESTART or WAIT.
        may_be_long: See `observation.View`.
    """

    mix: Mix
    is_drawn: bool
    ranges: NDArray[Any]
    listed_laws: NDArray[Any]
    is_prompt: bool
    is_maintained: bool
    believes: bool
    running: float
    sight: int
    weights: Weights
    reward_factor: float
    rewards_in_paces: bool
    on_end: int
    may_be_long: bool | None


class Copies(NamedTuple):
    """The state of all copies. Each array's first axis is the copy.

    Attributes:
        shops: A *stack* of shops' tables: one for all copies, a list of them, or one for each.
        drafts: What is needed, besides its tables, to turn a drawn factory into a `Shop`.
        hidden: The `Hidden` wear, or None for ordinary shops whose wear is known.
        states: The engine's partial plans: a `State` whose arrays have an axis for the copy.
        episodes, scales: Records of EPISODE and SCALES.
        goals: [copy, GOAL_ROWS, step]: what the lower bound needs to know of the whole list.
        actions: [copy, move]: the maintenance action that a move takes, NO_ACTION, or INFEASIBLE.
        starts: [copy, move]: when a feasible move's pass would start. It comes with the features.
        times: [copy, VIEW_ROWS, step]: scratch space for `describe_state`.
        shared: [copy, column]: the columns that are the same in every row of an observation.
        costs: [copy, RUNNING or LAST]: records of COSTS, the totals of the reward's terms.
        dues: [copy, job]: records of DUE. Older pickles lack both this and `costs`.
    """

    shops: Stack
    drafts: Drafts
    hidden: Any
    states: State
    episodes: NDArray[Any]
    scales: NDArray[Any]
    goals: Ints
    actions: Ints
    starts: Ints
    times: Ints
    shared: Floats32
    costs: Any = None
    dues: Any = None
