"""The policies that follow a ranking, or choose at random."""

from typing import Any

from ..agents.policy import Policy, Ranking
from ..engine.jit import Entry
from ..engine.streams import Stream, below, new_stream
from ..envs import FlowShopEnv
from ..shop import InputError, Option, Plan, Problem
from ..shop.jobs.features import refuse_new_rules
from ..shop.parts.modes import Mode
from . import rankings
from .mals.list_scheduler import ASAP, BHCS, RANDOM, list_schedule


class RankingPolicy(Policy):
    """Takes the option that a ranking function returns."""

    def __init__(self, ranking: Ranking, maintenance: Mode = "predictive") -> None:
        self.ranking, self.maintenance = ranking, maintenance

    def act(self, env: FlowShopEnv) -> int:
        """Return the chosen option's k, or raise an InputError if the ranking gave no option."""
        options = env.options()
        choice = self.ranking(list(options))
        if not isinstance(choice, Option) or choice not in options:
            raise InputError(f"a ranking must return one of its options, not {choice!r}")
        return choice.k

    def plan(self, problem: Problem, maintenance: Mode, preview: int | None = None) -> Plan:
        """Return the checked plan, in compiled code if the ranking is a built-in one."""
        for ranking, compiled in ((rankings.bhcs, BHCS), (rankings.asap, ASAP)):
            if self.ranking is ranking:
                return list_schedule(problem, compiled, maintenance, preview=preview)
        refuse_new_rules(problem, "a ranking")
        return self.play(FlowShopEnv(None, problem, maintenance, strict=True, preview=preview))


class RandomPolicy(Policy):
    """Picks uniformly among the feasible options."""

    def __init__(self, seed: int = 0) -> None:
        self._stream = new_stream(seed)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Older pickles call it `_chance`, and some picklers hand out read-only views.
        self._stream = vars(self).pop("_chance" if "_chance" in state else "_stream").copy()

    def act(self, env: FlowShopEnv) -> int:
        """Return a feasible action."""
        feasible = env.action_masks().nonzero()[0]
        return int(feasible[_below(self._stream, len(feasible))])

    def plan(self, problem: Problem, maintenance: Mode, preview: int | None = None) -> Plan:
        """Return the checked plan."""
        return list_schedule(problem, RANDOM, maintenance, self._stream, preview=preview)


@Entry
def _below(stream: Stream, limit: int) -> int:
    return below(stream, limit)
