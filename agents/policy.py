"""`Policy`, the base of all that plans, and the requests that `solve` and `evaluate` make of it.

The simplest policy picks an action in an environment, and plans a problem by playing an episode.
Callers never ask what class a policy is. They ask for its `abilities`, and call its methods.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, TypeAlias, overload

import gymnasium
import numpy as np

from ..envs import ENV_ID, DispatchEnv, FactoryEnv, ShopEnv, find_environment
from ..envs.shells.common import Shell
from ..envs.stand_ins import running_copies, stand_ins
from ..shop import InputError, Option, Plan, Problem, Shop
from ..shop.basics.arrays import Ints
from ..shop.basics.errors import log
from ..shop.jobs.features import (
    ALL_USES,
    AT_RISK,
    FACTORY_FEATURES,
    PREVIEW,
    REORDERING,
    REPLANNING,
    USE_A_WEAR_POLICY,
    Abilities,
    refuse_unsupported,
)
from ..shop.parts.modes import MODES, Mode

Ranking: TypeAlias = Callable[[list[Option]], Option]

DISPATCH_ID = DispatchEnv.simulator.id
FACTORY_ID = FactoryEnv.simulator.id

DISPATCHING = Abilities(
    "dispatching",
    FACTORY_FEATURES,
    modes=FactoryEnv.simulator.abilities.modes,
    uses=ALL_USES,
    reasons={
        "reactive": "dispatching plans maintenance, so its mode is 'predictive' or 'none', not "
        "'reactive'"
    },
)
"""What the compiled planner supports, whichever rule, agent or beam chooses its moves."""


class Request(NamedTuple):
    """What a policy is asked to plan, and how.

    Attributes:
        problem: The shop and jobs.
        mode: The maintenance mode.
        preview: How many jobs the policy sees ahead. None is all.
        replans: Whether the plan continues an older one.
        reorders: Whether the problem is to be planned in several orders.
        at_risk: Whether the shop's wear is uncertain, and the problem has a limit in its place.
    """

    problem: Problem
    mode: Mode
    preview: int | None = None
    replans: bool = False
    reorders: bool = False
    at_risk: bool = False

    @property
    def uses(self) -> list[str]:
        """What the policy is used for, as `Abilities` name it."""
        is_asked = {
            AT_RISK: self.at_risk,
            REORDERING: self.reorders,
            REPLANNING: self.replans,
            PREVIEW: self.preview is not None,
        }
        return [use for use in is_asked if is_asked[use]]


class Proof(NamedTuple):
    """Whether a plan is proven to be optimal, and a sentence on that for a summary."""

    is_optimal: bool
    text: str


def is_simulated(problem: Problem, maintenance: str) -> bool:
    """Return whether an episode of this problem has hidden wear."""
    return problem.shop.maintenance.uncertainty is not None and maintenance != "none"


def require_start(problem: Problem) -> None:
    """Raise an InputError if the problem needs a start and has none.

    An environment would draw the missing start, and the plan would then be for a random day.
    """
    _ = problem.calendar


def warn_of_unknown_belief(name: str) -> None:
    """Warn that a policy is shown the belief, though it may have been trained without."""
    log.warning(
        "%s does not tell whether it was trained with belief=False, so it is shown the belief; "
        "say which to Player or to loopshop.agents.user_model.load_model, as belief=",
        name,
    )


class Policy(ABC):
    """Call it with an environment, wrapped or not, to get an action.

    For a vector environment, Gymnasium's or SB3's, it returns an array with an action for each
    copy. A copy that has ended gets 0, the one action that its mask allows.

    A subclass implements `act`, and then supports what its environment does. On a vector
    environment `act` is called for each running copy, with a single environment that holds the same
    episode. All other methods have defaults.

    Attributes:
        environment: The id of the environment that it steps.
        maintenance: The mode that it plans in by default.
        sees_belief: Whether its simulations of hidden wear show it the filter's belief. If that is
            None, for unknown, they do, with a warning.
        on_step: If set, `play` calls it after each step that it takes in Python, to show progress.
        is_only_simulated: Whether it decides as readings come in, so that `solve` returns a
            simulation in place of a plan.
        is_slow_to_plan: Whether even a short list takes it seconds.
    """

    environment: str = ENV_ID
    maintenance: Mode = "predictive"
    sees_belief: bool | None = True
    on_step: Callable[[], object] | None = None
    is_only_simulated: ClassVar[bool] = False
    is_slow_to_plan: ClassVar[bool] = False

    # Stepping an environment

    @overload
    def __call__(self, env: gymnasium.Env[Any, Any]) -> int: ...

    @overload
    def __call__(self, env: Any) -> Any: ...

    def __call__(self, env: Any) -> Any:
        """Return the action for the environment's current step, or one for each of its copies.

        Raises:
            InputError: The policy cannot step this environment.
        """
        inner = getattr(env, "unwrapped", None)
        if isinstance(inner, ShopEnv) or not hasattr(inner, "get_attr"):
            return self.act(self._checked(env))
        if isinstance(inner, Shell):
            self._check_id(inner)
            return self._act_on_batch(inner)
        # It is one of Gymnasium's or SB3's own vector environments, which hold single ones.
        singles = [self._checked(each) for each in env.unwrapped.get_attr("unwrapped")]
        return self._act_on_each([each if running_copies(each)[0] else None for each in singles])

    @abstractmethod
    def act(self, env: Any) -> int:
        """Return a feasible action, and leave `env` as it is.

        `env` is unwrapped, and of a kind that it can step.
        """

    def play(self, env: ShopEnv) -> Plan:
        """Reset a single environment, step it to the episode's end, and return the checked plan."""
        return self._play(self._checked(env))

    def _act_on_batch(self, envs: Shell) -> Ints:
        """Return an action for each copy. A policy that can choose all at once overrides this."""
        return self._act_on_each(stand_ins(envs))

    def _act_on_each(self, singles: list[ShopEnv | None]) -> Ints:
        """Return an action for each single environment. None stands for one that has ended."""
        return np.array([0 if env is None else self._act_on_copy(env) for env in singles], np.int64)

    def _act_on_copy(self, env: ShopEnv) -> int:
        return self.act(env)

    def _checked(self, env: object) -> ShopEnv:
        """Return the unwrapped environment, or raise an InputError if it cannot be stepped."""
        inner = getattr(env, "unwrapped", None)
        if isinstance(inner, Shell) and not isinstance(inner, ShopEnv):
            raise InputError(f"play takes a single environment, not {type(env).__name__}")
        if not isinstance(inner, ShopEnv):
            given = type(env).__name__
            raise InputError(f"a policy is called with an environment of Loopshop, not {given}")
        self._check_id(inner)
        return inner

    def _check_id(self, env: Shell) -> None:
        if not self.can_step(env.simulator.id):
            raise InputError(f"this policy steps {self.environment}, not {env.simulator.id}")

    def _play(self, env: ShopEnv, seed: int | None = None) -> Plan:
        env.reset(seed=seed)
        terminated = False
        while not terminated:
            terminated = self._step(env)
            if self.on_step:
                self.on_step()
        return env.plan()

    def _step(self, env: Any) -> bool:
        """Take one step of an episode that it plays alone. Return whether that was the last."""
        _, _, terminated, _, _ = env.step(self.act(env))
        return bool(terminated)

    # What it supports

    def can_step(self, environment: str) -> bool:
        """Return whether it can act in the environment of this id."""
        return environment == self.environment

    def environment_for(self, problem: Problem, maintenance: Mode) -> str:
        """Return the id of the environment in which it plans this problem."""
        return self.environment

    def abilities(self, request: Request) -> Abilities:
        """Return what it supports, in the way of planning that it would take for a request."""
        return find_environment(self.environment_for(request.problem, request.mode)).abilities

    def check_limits(self, request: Request) -> None:  # noqa: B027
        """Raise the InputError that planning would, for a cause that `abilities` cannot name.

        It plans nothing. `evaluate` calls it to refuse before the work begins.
        """

    def check_simulation(self, shop: Shop, maintenance: Mode) -> None:
        """Raise an InputError unless it can be run against the hidden wear of a shop."""
        self._require_factory(shop)
        refuse_unsupported(FactoryEnv.simulator.abilities, shop, maintenance)

    def _require_factory(self, shop: Shop) -> None:
        if not self.can_step(FACTORY_ID):
            raise InputError(
                f"shop {shop.name!r} has uncertain wear, which a policy of "
                f"{self.environment} cannot meet; {USE_A_WEAR_POLICY}"
            )

    # Planning

    def plan(self, problem: Problem, maintenance: Mode) -> Plan:
        """Return the checked plan that stepping an environment with this policy gives."""
        if is_simulated(problem, maintenance):
            return self.simulate(problem)
        require_start(problem)
        return self.play(self._new_env(problem, maintenance, preview=None))

    def plan_from(self, problem: Problem, mode: Mode, past: Any, preview: int | None) -> Plan:
        """Return the checked plan for `solve`, seeing `preview` jobs ahead.

        `past` is what has happened of an older plan. It is None unless the policy can replan.
        """
        if preview is None:
            return self.plan(problem, mode)
        return self.play(self._new_env(problem, mode, preview))

    def simulate(self, problem: Problem, seed: int = 0, preview: int | None = None) -> Plan:
        """Return what happens if it runs a shop with hidden wear through the lives of a seed.

        Raises:
            InputError: It cannot step ``Factory-v0``.
        """
        self._require_factory(problem.shop)
        require_start(problem)
        if self.sees_belief is None and is_simulated(problem, "predictive"):
            warn_of_unknown_belief("the model")
        return self._play(self._new_simulation(problem, preview), seed)

    def _new_env(self, problem: Problem, mode: Mode, preview: int | None) -> ShopEnv:
        """Return the environment in which it plans a problem."""
        single = find_environment(self.environment_for(problem, mode)).single
        return single(jobs=problem, maintenance=mode, strict=True, preview=preview)

    def _new_simulation(self, problem: Problem, preview: int | None) -> ShopEnv:
        """Return the environment in which it meets a problem's hidden wear."""
        belief = self.sees_belief is not False
        return FactoryEnv(jobs=problem, strict=True, preview=preview, belief=belief)

    # What `solve`, `evaluate` and the commands ask of it besides

    def simulates(self, shop: Shop, mode: Mode) -> bool:
        """Return whether `solve` returns its simulation of this shop, in place of a plan."""
        return self.is_only_simulated

    def dispatching_agent(self, request: Request) -> "Policy | None":
        """Return the `Agent` whose network the compiled planner may run in its place, or None."""
        return None

    def warn_of_request(self, request: Request) -> None:  # noqa: B027
        """Warn of what it supports in a request, but is likely to plan badly."""

    def for_reordering(self, seconds: float | None) -> "tuple[Policy, Policy, float | None]":
        """Return the policies for planning and for estimating an order, and the time for all.

        `seconds` is the time limit that the caller gave, if any.
        """
        return self, self, seconds

    def for_warming_up(self) -> "Policy":
        """Return a policy that loads the same compiled code, without using up a time limit."""
        return self

    def keep_to_one_core(self) -> None:  # noqa: B027
        """Plan on one core from now on."""

    def last_proof(self) -> Proof | None:
        """Return what it has proven about its last plan, or None if it proves nothing."""
        return None

    def training_record(self) -> Mapping[str, Any]:
        """Return the command, settings and step of its training, as far as it has them."""
        return {}


def has_undeclared_planning(policy: Policy) -> bool:
    """Return whether a subclass plans in a way of its own, and has not declared its abilities.

    The declarations that it inherits are then about code that it may never run.
    """
    for owner in (policy, *type(policy).__mro__):
        if "abilities" in vars(owner):
            return False
        if "plan" in vars(owner) or "plan_from" in vars(owner):
            return True
    return False


def widened(abilities: Abilities) -> Abilities:
    """Return the abilities of a policy that has not declared them, and is left to refuse by itself.

    It is given every mode, and the features that there were when such policies were written.
    """
    return replace(
        abilities,
        features=abilities.features | FACTORY_FEATURES,
        modes=MODES,
        uses=abilities.uses | {PREVIEW},
    )
