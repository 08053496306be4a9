"""The parts of plain MALS that a user may replace: the function δ and the maintenance policy."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

from ...shop import InputError, InvalidPlanError, JobType, Shop, Stop


class Pass(NamedTuple):
    """One run of a job on the re-entrant machine. `number` is 1 or 2. Times are microseconds."""

    job: int
    number: int
    type: JobType
    start: int
    end: int


History = Sequence[Pass | Stop]
"""All that the re-entrant machine has done so far, oldest first."""
Deterioration = Callable[[History, JobType, int], float]
"""δ: the state that a job of this type would meet at this time, after this history."""
MaintenanceRule = Callable[[float], int | None]
"""A policy: the index of the action that a state needs, or None. A higher one is heavier."""


def idle_lanes(history: History, job_type: JobType, time: int) -> int:
    """Return the age of the type's lane: the time since a pass or an action refreshed it."""
    for event in reversed(history):
        if isinstance(event, Stop) or event.type.size >= job_type.size:
            return time - event.end
    return time - history[0].start if history else 0


def wear(history: History, job_type: JobType, time: int, start: int = 0) -> int:
    """Return what the passes since the last action add up to. Before any action, add `start`."""
    total = 0
    for event in reversed(history):
        if isinstance(event, Stop):
            return total
        total += event.type.wear
    return start + total


def bands(thresholds: Sequence[float]) -> MaintenanceRule:
    """Return the policy that needs action i from ``thresholds[i]`` up to the next threshold."""

    def needed_action(state: float) -> int | None:
        return bisect_right(thresholds, state) - 1 if state >= thresholds[0] else None

    return needed_action


class Rules:
    """A δ and a maintenance policy together. Each defaults to the shop's own."""

    def __init__(
        self,
        shop: Shop,
        deterioration: Deterioration | None = None,
        policy: MaintenanceRule | None = None,
        starting_wear: int = 0,
    ) -> None:
        own = shop.maintenance
        thresholds = [action.threshold for action in own.actions]
        ages = own.deterioration == "idle-lanes"
        self.actions = own.actions
        worn = partial(wear, start=starting_wear)
        self.deterioration: Deterioration = deterioration or (idle_lanes if ages else worn)
        self.policy = policy or bands(thresholds)
        self.look_ahead = Fraction(str(own.look_ahead))
        # Lanes age between an action and its pass, and must not reach the first band in that time.
        self.gap = min([own.max_gap, *thresholds]) if ages else own.max_gap

    def needed(self, history: History, job_type: JobType, time: int) -> int | None:
        """Return the action in whose band the state lies, if any."""
        return self._action(self.deterioration(history, job_type, time))

    def foreseen(self, history: History, job_type: JobType, time: int) -> int | None:
        """Return the action whose band's top the state has nearly reached, if any."""
        state = self.deterioration(history, job_type, time)
        action = self._action(state) or 0
        # A callable shows no band tops. But state ≥ share × top just if state ÷ share ≥ top.
        ahead = self._action(state / self.look_ahead) or 0
        return action if ahead > action else None

    def check(self, sequence: History) -> None:
        """Raise an InvalidPlanError if a pass starts in a band or an action is too light."""
        history: list[Pass | Stop] = []
        for index, event in enumerate(sequence):
            served = event if isinstance(event, Pass) else sequence[index + 1]
            assert isinstance(served, Pass), "a pass follows each action"
            need = self.needed(history, served.type, event.start)
            if need is not None and (isinstance(event, Pass) or need > event.action):
                raise InvalidPlanError(
                    f"pass {served.number} of job {served.job} still needs action "
                    f"{self.actions[need].name!r}. The policy must ask for nothing at the first "
                    "pass, nor within max_gap of an action's end"
                )
            history.append(event)

    def _action(self, state: Any) -> int | None:
        """Return the policy's answer for a state, or raise an InputError if that is no action."""
        action = self.policy(state)
        is_index = isinstance(action, Integral) and not isinstance(action, bool)
        if action is not None and not (is_index and action in range(len(self.actions))):
            raise InputError(
                f"the maintenance policy returned {action!r} for the state {state}; it must "
                f"return None or an action's index, from 0 to {len(self.actions) - 1}"
            )
        return action
