"""One copy of a batch, with the questions that a single environment answers."""

from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from ...shop import InputError, Plan, Problem, Shop
from ...shop.basics.arrays import Flags
from ..batch import Batch


class CopyView:
    """Answers questions about one copy's current episode.

    A single environment makes a new view at each reset, since the view caches the problem. A vector
    environment makes one for each copy that ``call`` or ``get_attr`` asks about.
    """

    def __init__(self, batch: Batch, index: int) -> None:
        self._batch = batch
        self._index = index

    @cached_property
    def problem(self) -> Problem:
        """This episode's shop and jobs."""
        if not self._batch.has_started:
            raise ResetNeeded("there are no jobs before reset()")
        return self._batch.problem(self._index)

    @property
    def shop(self) -> Shop:
        """The shop. Where each episode has its own, it is this episode's."""
        return self._batch.simulator.shop or self.problem.shop

    @property
    def placed(self) -> int:
        """The steps taken in this episode."""
        return int(self._batch.exchange.outcomes["steps"][self._index])

    def action_masks(self) -> Flags:
        """Return which actions are feasible."""
        mask: Flags = self._batch.exchange.masks[self._index].copy()
        return mask

    def plan(self) -> Plan:
        """Return the checked plan of the finished episode, or raise an InputError."""
        if self._batch.same_step:
            raise InputError("a VecEnv starts the next episode at once, so it keeps no plan")
        if not self._is_finished():
            raise InputError("there is no plan before the episode has terminated")
        return self._batch.simulator.plan(self._index, self.problem)

    def ask(self, name: str) -> Any:
        """Return the answer to one of the simulator's `queries`, for the running episode."""
        if not self._batch.is_running or self._is_finished():
            raise ResetNeeded("no episode is running; call reset()")
        if name == "starts" and not self._batch.observer.wants_features:
            self._batch.features(np.arange(self._batch.count) == self._index)  # It notes them.
        return getattr(self._batch.simulator, name)(self._index)

    def plan_or_none(self) -> Plan | None:
        """Return `plan`, or None while the episode runs. Other copies may have ended already."""
        is_under_way = self._batch.has_started and not self._is_finished()
        if is_under_way and not self._batch.same_step:
            return None
        return self.plan()

    def answer_or_none(self, name: str) -> Any:
        """Return what `ask` does, or None once the episode has ended. Others may still run."""
        return None if self._is_finished() else self.ask(name)

    def _is_finished(self) -> bool:
        """Return whether the copy's episode has terminated, and no new one has begun."""
        batch = self._batch
        is_last = bool(batch.exchange.outcomes["terminated"][self._index])
        return is_last and batch.has_started and not batch.same_step
