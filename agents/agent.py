"""A learned policy: one small network that scores each action's row. It needs only NumPy."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..engine.dispatch.shops import dispatch_tables
from ..envs import ENV_ID, ShopEnv, find_environment
from ..envs.layout import FEASIBLE
from ..envs.shells.common import Shell
from ..shop import InputError, Plan, Problem, Shop
from ..shop.basics.arrays import Floats32, Ints
from ..shop.basics.errors import log
from ..shop.jobs.features import AT_RISK, EVENTS, Abilities, refuse_unsupported
from ..shop.parts.modes import Mode
from .fit import is_maintained_as, misfit
from .network import SCORE, Network
from .policy import DISPATCH_ID, DISPATCHING, FACTORY_ID, Policy, Request


@dataclass(eq=False, repr=False)
class Agent(Policy):
    """Takes the feasible action with the highest score.

    Attributes:
        network: The weights.
        shop: The shop that it was trained on. None stands for drawn shops, and fits every shop.
        maintenance: The mode that it was trained in.
        provenance: The command, seed and versions that made it.
        environment: The id of the environment that it was trained in.
    """

    network: Network
    shop: Shop | None
    maintenance: Mode = "predictive"
    provenance: Mapping[str, Any] = field(default_factory=dict)
    environment: str = ENV_ID

    _acts_by_network_alone: ClassVar[bool] = True

    def __init_subclass__(cls, *, acts_by_network_alone: bool = False, **keywords: Any) -> None:
        # A subclass may choose in another way than its network does. So the compiled planner,
        # which runs only the network, plans in its place only if the subclass allows that.
        super().__init_subclass__(**keywords)
        cls._acts_by_network_alone = acts_by_network_alone

    def __post_init__(self) -> None:
        found = find_environment(self.environment)
        self.environment = found.id
        self._layout = found.layout
        # FlowShop-v0 has no number of actions, since that depends on the shop.
        self._actions: int = getattr(found.single.simulator, "actions", 0)
        self._fitted = self.shop  # the shop that it was last found to fit
        self._told: set[str] = set()  # the warnings that it has given

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an older version lacks what `__post_init__` works out. What a pickle does
        # hold is put back afterwards, so that no warning is given again.
        vars(self).update(state)
        self.__post_init__()
        vars(self).update(state)

    def act(self, env: ShopEnv) -> int:
        """Return the best feasible action.

        Raises:
            InputError: The environment's shop is not the agent's.
        """
        if self.shop is not None and env.shop is not self._fitted:
            self.meet_once(env.shop)
        if env.maintenance != self.maintenance:
            self._note_mode(env.shop, env.maintenance)
        return int(self.choose(env.features()))

    def _act_on_batch(self, envs: Shell) -> Ints:
        """Run the network once for all copies, unless each needs a look of its own."""
        is_usual_mode = envs.maintenance == self.maintenance or envs.maintenance != "predictive"
        must_meet_each_shop = envs.shop is None and (self.shop is not None or not is_usual_mode)
        if must_meet_each_shop or not self._acts_by_network_alone:
            return super()._act_on_batch(envs)
        if envs.shop is not None:
            self.meet_once(envs.shop)
            self._note_mode(envs.shop, envs.maintenance)
        moves: Ints = self.choose(envs._batch.features())
        return moves

    def abilities(self, request: Request) -> Abilities:
        """Return those of the compiled planner if that plans for it, and else its environment's."""
        agent = self.dispatching_agent(request)
        if agent is None:
            abilities = self._abilities_in(self.environment_for(request.problem, request.mode))
            if self._plans_at_risk():
                return replace(abilities, uses=abilities.uses | {AT_RISK})
            return abilities
        if agent.environment == DISPATCH_ID:
            # Its network has met only ordinary shops. Stops and readings are the planner's work.
            who = f"an agent of {DISPATCH_ID}"
            return replace(DISPATCHING, who=who, features=EVENTS, uses=DISPATCHING.uses - {AT_RISK})
        return DISPATCHING

    def _abilities_in(self, environment: str) -> Abilities:
        own = find_environment(environment).abilities
        return Abilities(f"an agent of {environment}", own.features, own.modes)

    def _plans_at_risk(self) -> bool:
        return self.environment == FACTORY_ID

    def dispatching_agent(self, request: Request) -> "Agent | None":
        """Return the agent itself, if its moves are those of dispatching."""
        if self._acts_by_network_alone and self.environment != ENV_ID:
            return self
        return None

    def check_limits(self, request: Request) -> None:
        """Raise an InputError if the shop is not the agent's, or cannot be dispatched."""
        if self._acts_by_network_alone:
            self.check_fit(request.problem.shop)
            if self.dispatching_agent(request):
                dispatch_tables(request.problem.shop, request.mode)

    def warn_of_request(self, request: Request) -> None:
        """Give the warnings of `act` and `plan`, which the compiled planner does not call."""
        if self._acts_by_network_alone:
            self.meet_once(request.problem.shop)
            self.note(request.problem, request.mode)

    def training_record(self) -> Mapping[str, Any]:
        """Return its provenance."""
        return self.provenance

    def plan(self, problem: Problem, maintenance: Mode) -> Plan:
        """Return the checked plan, or raise an InputError if the shop is not the agent's."""
        refuse_unsupported(self._abilities_in(self.environment_for(problem, maintenance)), problem)
        self.note(problem, maintenance)
        return super().plan(problem, maintenance)

    def note(self, problem: Problem, maintenance: Mode) -> None:
        """Warn, once, if training met nothing like this problem or this mode."""
        self._note_mode(problem.shop, maintenance)
        config = self.provenance.get("config")
        if not isinstance(config, dict) or config.get("running") or config.get("jobs"):
            return  # Its training may have had release times and starting wear.
        plans_itself = self.environment_for(problem, maintenance) == self.environment
        if plans_itself and (problem.release is not None or problem.wear):
            self._warn("the agent met no release times or starting wear in training")

    def _note_mode(self, shop: Shop, maintenance: Mode) -> None:
        is_new_to_it = maintenance == "predictive" and self.maintenance != "predictive"
        if is_new_to_it and shop.maintenance.actions:
            self._warn("the agent was not trained to plan maintenance, and is now asked to")

    def _warn(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            log.warning(message)

    def choose(self, observation: ArrayLike) -> Any:
        """Return the best feasible action for one observation, or an array of them for a batch.

        Raises:
            InputError: It is no observation of the agent's environment.
        """
        rows = self._layout.rows(observation)
        if self._actions and self._actions != rows.shape[-2]:
            raise InputError(
                f"an observation of {self.environment} has {self._layout.size(self._actions)} "
                f"numbers, not {np.shape(observation)[-1]}; a batch is [copy, number]"
            )
        if rows.ndim == 2:
            return self._best(rows)
        feasible = rows[..., FEASIBLE] != 0
        scores = np.where(feasible, np.float32(0), np.float32(-np.inf))
        # The network is asked only where there is a choice.
        contested = feasible & (feasible.sum(axis=-1, keepdims=True) > 1)
        scores[contested] = self.outputs(rows[contested])[:, SCORE]
        return scores.argmax(axis=-1)

    def _best(self, rows: Floats32) -> int:
        """Return the best feasible action of rows [action, feature], or 0 if there is none."""
        feasible = rows[:, FEASIBLE].nonzero()[0]
        if len(feasible) == 0:
            return 0
        if len(feasible) == 1:
            return int(feasible[0])
        return int(feasible[self.outputs(rows[feasible])[:, SCORE].argmax()])

    def outputs(self, rows: Floats32) -> Floats32:
        """Return each row's score, and its value: the scaled rewards it expects from here on."""
        net = self.network
        hidden = np.maximum(rows @ net.weights_1 + net.bias_1, 0)
        hidden = np.maximum(hidden @ net.weights_2 + net.bias_2, 0)
        outputs: Floats32 = hidden @ net.weights_3 + net.bias_3
        return outputs

    def check_fit(self, shop: Shop) -> None:
        """Raise an InputError unless `shop` has the machines, types and times of the agent's."""
        difference = misfit(shop, self.shop, self.environment)
        if self.shop and difference:
            raise InputError(
                f"the agent was trained on shop {self.shop.name!r}, and does not fit shop "
                f"{shop.name!r}, which {difference}; train one with `loopshop train --shop`"
            )

    def meet(self, shop: Shop) -> None:
        """Do what `check_fit` does, and warn if the shop is maintained in another way."""
        self.check_fit(shop)
        if self.shop and not is_maintained_as(shop, self.shop):
            log.warning(
                "the agent was trained on shop %r, whose maintenance differs from that of %r",
                self.shop.name,
                shop.name,
            )
        self._fitted = shop

    def meet_once(self, shop: Shop) -> None:
        """Do what `meet` does, unless this is the shop that it met last."""
        if shop != self._fitted:
            self.meet(shop)
        self._fitted = shop

    def __repr__(self) -> str:
        return f"Agent({self.shop.name if self.shop else 'plants'!r}, {self.maintenance!r})"
