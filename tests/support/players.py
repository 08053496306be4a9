"""A user's function and wrappers for a Player, where workers can import them."""

import numpy as np
from gymnasium.wrappers import FlattenObservation, FrameStackObservation


class Remembers:
    """Its move depends on every observation of the episode so far."""

    def reset(self):
        self.total = 0.0

    def __call__(self, observation, info):
        parts = observation.values() if isinstance(observation, dict) else [observation]
        self.total += sum(float(np.sum(part)) for part in parts)
        feasible = np.flatnonzero(info["action_mask"])
        return feasible[int(self.total * 100) % len(feasible)]


def stacked(env):
    return FlattenObservation(FrameStackObservation(env, 2, padding_type="zero"))
