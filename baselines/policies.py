"""The policies that follow a ranking, or choose at random."""

from abc import abstractmethod
from typing import Any

from ..agents.policy import Policy, Ranking, Request
from ..engine.jit import Entry
from ..engine.streams import Stream, below, new_stream
from ..envs import FlowShopEnv
from ..shop import InputError, Option, Plan, Problem
from ..shop.jobs.features import Abilities, refuse_unsupported
from ..shop.parts.modes import Mode
from . import rankings
from .mals.list_scheduler import ASAP, BHCS, PAPER_SCHEDULERS, RANDOM, list_schedule

_ANY_RANKING = Abilities("a ranking")


class _OptionPolicy(Policy):
    """Chooses among the options of the paper's step. Its `plan` takes a preview too."""

    @abstractmethod
    def plan(self, problem: Problem, maintenance: Mode, preview: int | None = None) -> Plan:
        """Return the checked plan, seeing `preview` jobs ahead."""

    def plan_from(self, problem: Problem, mode: Mode, past: None, preview: int | None) -> Plan:
        """Return the checked plan for `solve`."""
        if preview is None:  # A user's subclass may have a `plan` that takes no preview.
            return self.plan(problem, mode)
        return self.plan(problem, mode, preview)


class RankingPolicy(_OptionPolicy):
    """Takes the option that a ranking function returns."""

    def __init__(self, ranking: Ranking, maintenance: Mode = "predictive") -> None:
        self.ranking = ranking
        self.maintenance = maintenance

    def act(self, env: FlowShopEnv) -> int:
        """Return the chosen option's k, or raise an InputError if the ranking gave no option."""
        options = env.options()
        choice = self.ranking(list(options))
        if not isinstance(choice, Option) or choice not in options:
            raise InputError(f"a ranking must return one of its options, not {choice!r}")
        return choice.k

    def abilities(self, request: Request) -> Abilities:
        """Return those of the paper's step, which takes only ordinary shops."""
        return _ANY_RANKING if self._compiled_ranking() is None else PAPER_SCHEDULERS

    def plan(self, problem: Problem, maintenance: Mode, preview: int | None = None) -> Plan:
        """Return the checked plan, in compiled code if the ranking is a built-in one."""
        compiled = self._compiled_ranking()
        if compiled is not None:
            return list_schedule(problem, compiled, maintenance, preview=preview)
        refuse_unsupported(_ANY_RANKING, problem)
        return self.play(FlowShopEnv(None, problem, maintenance, strict=True, preview=preview))

    def _compiled_ranking(self) -> int | None:
        """Return the number by which compiled code knows its ranking, or None for a user's own."""
        if self.ranking is rankings.bhcs:
            return BHCS
        if self.ranking is rankings.asap:
            return ASAP
        return None


class RandomPolicy(_OptionPolicy):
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

    def abilities(self, request: Request) -> Abilities:
        """Return those of the paper's step, which takes only ordinary shops."""
        return PAPER_SCHEDULERS

    def plan(self, problem: Problem, maintenance: Mode, preview: int | None = None) -> Plan:
        """Return the checked plan."""
        return list_schedule(problem, RANDOM, maintenance, self._stream, preview=preview)


@Entry
def _below(stream: Stream, limit: int) -> int:
    return below(stream, limit)
