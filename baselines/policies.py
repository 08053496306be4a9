"""The policies that follow a ranking, or choose at random."""

from ..agents.policy import Policy, Ranking
from ..engine.jit import Entry
from ..engine.streams import Stream, below, new_stream
from ..envs import FlowShopEnv
from ..shop import InputError, Option, Plan, Problem
from . import list_scheduler, rankings


class RankingPolicy(Policy):
    """Takes the option that a ranking function returns."""

    def __init__(self, ranking: Ranking, maintenance: str = "predictive") -> None:
        self.ranking, self.maintenance = ranking, maintenance

    def act(self, env: FlowShopEnv) -> int:
        """Return the chosen option's k, or raise an InputError if the ranking gave no option."""
        options = env.options()
        choice = self.ranking(list(options))
        if not isinstance(choice, Option) or choice not in options:
            raise InputError(f"a ranking must return one of its options, not {choice!r}")
        return choice.k

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan, in compiled code if the ranking is a built-in one."""
        if self.ranking is rankings.bhcs:
            return list_scheduler.list_schedule(problem, list_scheduler.BHCS, maintenance)
        if self.ranking is rankings.asap:
            return list_scheduler.list_schedule(problem, list_scheduler.ASAP, maintenance)
        return super().plan(problem, maintenance)


class RandomPolicy(Policy):
    """Picks uniformly among the feasible options."""

    def __init__(self, seed: int = 0) -> None:
        self._stream = new_stream(seed)

    def act(self, env: FlowShopEnv) -> int:
        """Return a feasible action."""
        feasible = env.action_masks().nonzero()[0]
        return int(feasible[_below(self._stream, len(feasible))])

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan."""
        ranking = list_scheduler.RANDOM
        return list_scheduler.list_schedule(problem, ranking, maintenance, self._stream)


@Entry
def _below(stream: Stream, limit: int) -> int:
    return below(stream, limit)
