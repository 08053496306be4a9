"""Policies that maintain by one rule against hidden wear, and leave the sequence to foreman."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

from ...agents.policy import FACTORY_ID, Policy, Request
from ...engine.wear.limits import BY_FAILURE, BY_INTERVAL, BY_MARGIN, Rule
from ...envs import FactoryEnv
from ...envs.layout import FEASIBLE
from ...envs.stand_ins import ByEnvironment
from ...shop import InputError, Problem, Shop
from ...shop.jobs.features import AT_RISK, PREVIEW, REORDERING, REPLANNING, Abilities
from ...shop.parts.modes import Mode
from .sequencing import moves_within_limit
from .tuning import tuned_rule


class WearPolicy(Policy):
    """Ends each life at a limit of its own, which a step loop's observations do not show.

    A job on its last try waits for a tool that is all but sure to last, so none is given up.

    Attributes:
        name: The policy's name, for messages.
        may_be_early: Whether it may take an action before the limit forces one.
    """

    environment = FACTORY_ID
    is_only_simulated = True
    is_slow_to_plan = True
    name: ClassVar[str]
    may_be_early: ClassVar[bool] = True

    @abstractmethod
    def rule(self, env: FactoryEnv) -> Rule:
        """Return what sets the limit at this step."""

    def act(self, env: FactoryEnv) -> int:
        """Return the move, or raise an InputError if the episode's wear is not hidden."""
        self.check(env.shop, env.maintenance)
        observation = env.observation_under(self.rule(env))
        mask = env.action_masks()
        # A drain heeds the limit, so the environment's own limit can mask another move.
        rows = observation.reshape(len(mask), -1)
        rows[~mask] = 0
        if not rows[:, FEASIBLE].any():
            observation = env.features()
        return int(moves_within_limit(observation, may_be_early=self.may_be_early)[0])

    def _step(self, env: FactoryEnv) -> bool:
        """Take a step with the environment under the rule, since nobody else observes it."""
        self.check(env.shop, env.maintenance)
        env.follow_rule(self.rule(env))
        return super()._step(env)

    def abilities(self, request: Request) -> Abilities:
        """Return those of its environment, and no use that needs a plan made in advance."""
        reason = (
            f"{self.name} decides as readings come in, so it is only simulated: it takes no "
            "risk, reorders nothing and continues no plan; the policy 'search' does"
        )
        reasons = dict.fromkeys((AT_RISK, REORDERING, REPLANNING), reason)
        return replace(super().abilities(request), uses=frozenset({PREVIEW}), reasons=reasons)

    def check_simulation(self, shop: Shop, maintenance: Mode) -> None:
        """Raise an InputError unless the shop has hidden wear, and the mode is predictive."""
        self.check(shop, maintenance)
        super().check_simulation(shop, maintenance)

    def check(self, shop: Shop, maintenance: str) -> None:
        """Raise an InputError unless wear is hidden on a shop in this mode."""
        if shop.maintenance.uncertainty is None:
            raise InputError(
                f"{self.name} is for a shop with [maintenance.uncertainty], and {shop.name!r} has "
                "none; plan it with the policy 'search'"
            )
        if maintenance != "predictive":
            raise InputError(
                f"{self.name} is a way to maintain, so it takes no mode {maintenance!r}"
            )


class TunedPolicy(WearPolicy):
    """Has one number, which is tuned when it first meets a shop and a length of list."""

    kind: ClassVar[int]

    @cached_property
    def _rules(self) -> ByEnvironment[tuple[Problem, Rule]]:
        """Each environment's last problem, and the rule for it."""
        return ByEnvironment()

    def rule(self, env: FactoryEnv) -> Rule:
        """Return the tuned rule."""
        problem = env.problem
        known = self._rules.get(env)
        if known is None or (known[0] is not problem and known[0] != problem):
            known = self._rules[env] = problem, tuned_rule(self.kind, env.shop, len(problem))
        return known[1]


class RunToFailure(WearPolicy):
    """Reactive maintenance: it acts once a spoiled job is seen."""

    name = "run-to-failure"
    may_be_early = False

    def rule(self, env: FactoryEnv) -> Rule:
        """Return no limit but a failure."""
        return Rule(BY_FAILURE)


class FixedInterval(TunedPolicy):
    """Preventive maintenance: no life goes past one nominal wear."""

    name = "fixed-interval"
    kind = BY_INTERVAL


class ConditionBased(TunedPolicy):
    """Predictive maintenance: the estimated wear, plus a margin, stays below the threshold."""

    name = "condition-based"
    kind = BY_MARGIN
