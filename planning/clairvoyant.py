"""The yardstick under hidden wear: plan as if the length of each life were known."""

import numpy as np
from numpy.typing import NDArray

from ..baselines.wear.policies import WearPolicy
from ..engine.wear.limits import BY_FORESIGHT, Rule
from ..engine.wear.lives import law_of, life_lengths
from ..envs import FactoryEnv

_FEWEST_LIVES = 16


class Clairvoyant(WearPolicy):
    """Knows the nominal wear at which each life would spoil a job, which no real policy can."""

    name = "clairvoyant"

    def __init__(self) -> None:
        self._lives: tuple[object, NDArray[np.int64]] = None, np.zeros(0, np.int64)

    def rule(self, env: FactoryEnv) -> Rule:
        """Return the lengths of this life and the next."""
        life = env.foresight()[1]
        lengths = self._lengths(env, life + 2)
        return Rule(BY_FORESIGHT, 0.0, int(lengths[life]), int(lengths[life + 1]))

    def _lengths(self, env: FactoryEnv, count: int) -> NDArray[np.int64]:
        """Return those of at least the episode's first `count` lives."""
        key = env.shop, env.foresight()[0]
        if self._lives[0] != key or len(self._lives[1]) < count:
            count = max(2 * count, _FEWEST_LIVES)
            self._lives = key, life_lengths(law_of(env.shop), key[1], count)
        return self._lives[1]
