"""Action spaces that sample from a mask as the environments give it: an array of bools."""

from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete
from gymnasium.vector.utils import batch_space


class ActionSpace(Discrete[np.int64]):
    """``Discrete``, whose `sample` takes a mask of bool as well as one of int8."""

    def sample(self, mask: Any = None, probability: Any = None) -> np.int64:
        """Return a random action: a feasible one, if a mask is given."""
        return super().sample(_as_int8(mask), probability)


class BatchedActions(MultiDiscrete):
    """``MultiDiscrete``, whose `sample` also takes the masks as one array of [copy, action]."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        """Return a random action for each copy: a feasible one, if masks are given."""
        if mask is not None:
            mask = tuple(_as_int8(row) for row in mask)
        return super().sample(mask, probability)


def _as_int8(mask: Any) -> Any:
    return mask.astype(np.int8) if isinstance(mask, np.ndarray) and mask.dtype == bool else mask


@batch_space.register(ActionSpace)
def _batch(space: ActionSpace, n: int = 1) -> BatchedActions:
    """Make Gymnasium's own vector environments batch `ActionSpace` into `BatchedActions`."""
    usual = batch_space.dispatch(Discrete)(space, n)
    assert isinstance(usual, MultiDiscrete)
    return BatchedActions(usual.nvec, seed=usual.np_random)
