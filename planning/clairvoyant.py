"""The yardstick under hidden wear: search as if the length of each life were known."""

import numpy as np
from numpy.typing import NDArray

from ..baselines.wear.policies import WearPolicy
from ..engine.dispatch.shops import problem_tables
from ..engine.wear.limits import BY_FORESIGHT, Rule
from ..engine.wear.lives import law_of, life_lengths
from ..envs import FactoryEnv
from ..shop import Problem
from .search.policy import Search

Ints = NDArray[np.int64]


class Clairvoyant(WearPolicy):
    """Knows the nominal wear at which each life would spoil a job, which no real policy can.

    It searches the whole episode at its first call. Under a preview, or once it has had to leave
    that plan, foreman sequences within the lives' true lengths.
    """

    name = "clairvoyant"
    _episode: tuple[Problem, int] | None = None
    _lengths: Ints
    _moves: list[int]

    def rule(self, env: FactoryEnv) -> Rule:
        """Return the lengths of this life and the next."""
        seed, life = env.foresight()
        if self._episode is None or self._episode[0] is not env.problem or self._episode[1] != seed:
            self._episode, problem = (env.problem, seed), env.problem
            # Each life holds at least one pass.
            self._lengths = life_lengths(law_of(env.shop), seed, 2 * len(problem) + 2)
            is_free = env.preview is None and env.placed == 0
            self._moves = _searched(problem, self._lengths) if is_free else []
        if life + 2 > len(self._lengths):  # Remakes have made the list longer.
            self._lengths = life_lengths(law_of(env.shop), seed, 2 * life + 2)
        return Rule(BY_FORESIGHT, 0.0, *self._lengths[life : life + 2].tolist())

    def act(self, env: FactoryEnv) -> int:
        """Return the planned move."""
        greedy = super().act(env)
        if env.placed < len(self._moves) and env.action_masks()[self._moves[env.placed]]:
            return self._moves[env.placed]
        self._moves = []
        return greedy


def _searched(problem: Problem, lengths: Ints) -> list[int]:
    """Return search's moves for the shortest plan. It takes any life to last for one job."""
    problem = problem.replace(due=None, penalty=None)
    tables = problem_tables(problem, "predictive", factory=True)
    lives = np.maximum(lengths, max(each.wear for each in problem.shop.types) + 1)
    tables = tables._replace(factory=tables.factory._replace(lives=lives))
    moves: list[int] = Search().moves(problem, "predictive", tables, is_prompt=True).tolist()
    return moves
