"""Maintenance that a plan can do without.

A planner that shortens only the makespan does not mind how many actions it puts into idle time.
"""

import numpy as np
from numpy.typing import NDArray

from ..engine.twin.rules import band_top
from ..shop import Plan
from ..shop.sequence import machine_order


def needless_stops(plan: Plan, fixed: int = 0) -> NDArray[np.int64]:
    """Return the places of the passes whose actions can all go, with every time kept as it is.

    The earliest action that can go goes first. Those before the first `fixed` passes stay.
    """
    if not plan.maintenance:
        return np.zeros(0, np.int64)
    walk, needless = _Walk(plan), []
    places = list(walk.stops)
    state = walk.run(walk.start, 0, places[0])
    for place, following in zip(places, [*places[1:], len(walk.passes)], strict=True):
        assert state is not None, "the plan is valid"
        if place >= fixed and (state := walk.run(state, place, following)) is not None:
            needless.append(place)
        else:
            state = walk.run(walk.fresh(place), place, following)
    return np.array(needless, np.int64)


class _Walk:
    """Follows a plan's deterioration. A state is the wear, or when each lane was last refreshed."""

    def __init__(self, plan: Plan) -> None:
        shop, (passes, following) = plan.problem.shop, machine_order(plan)
        self.policy, sizes = shop.maintenance, [kind.size for kind in shop.types]
        lanes = np.unique(sizes, return_inverse=True)[1]
        loads = np.array([kind.wear for kind in shop.types]) if self.policy.wears else lanes
        at = passes >> 1, shop.reentrant + (passes & 1)
        columns = plan.starts[at], plan.ends[at], loads[plan.problem.jobs[at[0]]]
        self.passes: list[list[int]] = np.column_stack(columns).tolist()
        self.stops = dict(zip(following.tolist(), plan.maintenance, strict=True))
        self.start = [plan.problem.wear]
        if not self.policy.wears:
            self.start = [self.passes[0][0]] * (int(lanes.max()) + 1)

    def fresh(self, place: int) -> list[int]:
        """Return the state after the action at a place."""
        return [0 if self.policy.wears else self.stops[place].end] * len(self.start)

    def run(self, state: list[int], low: int, high: int) -> list[int] | None:
        """Return the state after passes `low` to `high` − 1, with no action before any of them.

        It is None if one of them, or the action after them, meets too much deterioration.
        """
        state = state.copy()
        for start, end, load in self.passes[low:high]:
            if not self._allows(None, state, start, load):
                return None
            if self.policy.wears:
                state[0] += load
            else:
                state[: load + 1] = [end] * (load + 1)
        stop = self.stops.get(high)
        if stop and not self._allows(stop.action, state, stop.start, self.passes[high][2]):
            return None
        return state

    def _allows(self, action: int | None, state: list[int], time: int, lane: int) -> bool:
        top = band_top(self.policy, action)
        return top is None or (state[0] if self.policy.wears else time - state[lane]) < top
