"""Single environments that stand in for another one, or for the copies of a vector environment.

A *stand-in* is a real single environment into which an episode has been restored. It answers all
that the original would, and nothing that is done to it reaches the original.
"""

import logging
from collections.abc import Iterable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from gymnasium.error import ResetNeeded

from ..shop.basics.arrays import Flags
from ..shop.basics.errors import log
from .dispatch.simulator import Dispatch
from .registry import find_environment
from .shells.common import Shell
from .shells.single import ShopEnv

Value = TypeVar("Value")


class ByEnvironment(WeakKeyDictionary[Shell, Value]):
    """What is remembered for each environment, as long as that lives. A copy of it starts empty."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def __deepcopy__(self, memo: object) -> "ByEnvironment[Value]":
        return type(self)()


_stand_ins: ByEnvironment[list[ShopEnv]] = ByEnvironment()


def settings_of(env: Shell) -> dict[str, Any]:
    """Return the arguments with which a single environment of the same kind can be made."""
    simulator = env._batch.simulator
    settings = {name: value for name, value in env._arguments.items() if name != "threads"}
    # The shop and the jobs may have come from files, which must not be read again.
    settings["jobs"] = simulator.source
    if simulator.shop is not None:
        settings["shop"] = simulator.shop
    elif isinstance(simulator, Dispatch):
        settings["shop"] = simulator.family
    return settings


def single_like(env: Shell, without: Iterable[str] = (), **changes: Any) -> ShopEnv:
    """Return a new single environment with the settings of another, but for some changes.

    The settings that `without` names go back to their defaults.
    """
    settings = settings_of(env)
    for name in without:
        settings.pop(name, None)
    log.addFilter(_is_no_warning)  # The original has given any warning about these settings.
    try:
        return find_environment(env.simulator.id).single(**settings | changes)
    finally:
        log.removeFilter(_is_no_warning)


def _is_no_warning(record: logging.LogRecord) -> bool:
    return record.levelno != logging.WARNING


def running_copies(env: Shell) -> Flags:
    """Return which copies have a move to make, or raise ResetNeeded before the first reset."""
    batch = env._batch
    if not batch.has_started:
        raise ResetNeeded("no episode is running; call reset()")
    ended = batch._restored_ends if batch.same_step else batch.exchange.outcomes["terminated"]
    return np.ones(batch.count, np.bool_) if ended is None else ~ended


def stand_ins(envs: Shell) -> list[ShopEnv | None]:
    """Return a stand-in for each copy of a native vector environment, or None for an ended one.

    A copy has the same stand-in at each call, so a policy can tell the copies apart.
    """
    running = running_copies(envs)
    if envs not in _stand_ins:
        _stand_ins[envs] = [single_like(envs) for _ in running]
    found: list[ShopEnv | None] = []
    for index, single in enumerate(_stand_ins[envs]):
        if running[index]:
            single.restore(envs.snapshot([index]))
        found.append(single if running[index] else None)
    return found
