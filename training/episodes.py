"""Make a run repeat from its seed, wherever it was stopped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import set_random_seed

from ..envs import find_environment
from .config import TrainConfig
from .inputs import Inputs, arrivals_of

_LEAST_TRAIL_STEPS = 4_096
_LONGEST_EPISODES = 4


class Episodes:
    """Seeds a model's copies and generators, and keeps the trail that a checkpoint needs.

    A checkpoint holds no state of an environment, which compiled code would have to trust. It holds
    the *trail*: the actions since the copies were seeded. Resuming takes those again. To keep the
    trail short, all copies start afresh after 4,096 steps, or after four of the longest episodes.
    """

    def __init__(self, model: BaseAlgorithm, config: TrainConfig, inputs: Inputs) -> None:
        self.model = model
        self.seed = config.seed
        most_jobs = max(map(len, inputs.jobs), default=max(arrivals_of(config).lengths))
        longest_episode = most_jobs * find_environment(config.env).steps_per_job
        self.full_trail = max(_LEAST_TRAIL_STEPS, _LONGEST_EPISODES * longest_episode)
        self.taken: list[NDArray[np.int16]] = []

    def follow(self, trail: NDArray[np.int16] | None = None) -> None:
        """Put the copies where `trail` left them. With none, they start afresh."""
        self.taken = [] if trail is None else list(trail)
        env: Any = self.model.env
        seeded_at = self.model.num_timesteps - len(self.taken) * env.num_envs
        env.seed(self._seed_at(seeded_at))
        observations = env.reset()
        ended = np.ones(env.num_envs, np.bool_)
        for actions in self.taken:
            _, ended = env.step_arrays(actions, observations)  # It overwrites `observations`.
        self.model._last_obs = observations
        self.model._last_episode_starts = ended

    def record(self, actions: NDArray[Any]) -> None:
        """Note one step's actions."""
        self.taken.append(actions.astype(np.int16))

    def trail(self) -> NDArray[np.int16]:
        """Return the actions, as [step, copy], since all copies last started afresh."""
        return np.array(self.taken, np.int16).reshape(-1, self.model.n_envs)

    def begin_rollout(self) -> None:
        """Seed the generators from the step count, so that none has to be saved."""
        if len(self.taken) >= self.full_trail:
            self.follow()
        set_random_seed(self._seed_at(self.model.num_timesteps))

    def _seed_at(self, step: int) -> int:
        return int(np.random.SeedSequence([self.seed, step]).generate_state(1)[0])
