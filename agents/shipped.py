"""The agents that come with Loopshop, and the choice of an agent for a shop."""

from dataclasses import fields
from functools import cache
from pathlib import Path

from ..envs import ENV_ID, ShopEnv, find_environment
from ..envs.shells.common import Shell
from ..shop import InputError, Problem, Shop, load_shop
from ..shop.basics.arrays import Ints
from ..shop.basics.errors import suggest
from ..shop.formats.text import FilePath
from ..shop.jobs.features import is_ordinary
from ..shop.jobs.printers import BUILT_IN_SHOPS
from ..shop.parts.modes import Mode
from .agent import Agent
from .agent_file import load_agent
from .fit import is_maintained_as, misfit
from .network import Network
from .policy import DISPATCH_ID, Request

GENERALIST = "generalist"  # for any ordinary shop
FOREMAN = "foreman"  # for any shop
SHIPPED = (*BUILT_IN_SHOPS, GENERALIST, FOREMAN)
_WEIGHTS = Path(__file__).parent / "weights"


@cache
def shipped_agent(name: str = "printer") -> Agent:
    """Return the foreman, the generalist or a built-in shop's agent, or raise an InputError."""
    if name not in SHIPPED:
        raise InputError(f"no agent ships for {name!r}; {suggest(str(name), SHIPPED)}")
    return load_agent(_WEIGHTS / name)


@cache
def shipped_guide(specialist: Agent, environment: str) -> Network:
    """Return the weights that guide search over an environment's steps on a specialist's shop.

    Those for FlowShop-v0 are never trained again, so that no plan that search gave can get worse.
    """
    assert specialist.shop
    name = f"{specialist.shop.name}-{find_environment(environment).name}"
    return load_agent(_WEIGHTS / "guides" / name).network


def specialist_for(shop: Shop, *, exactly: bool = False) -> Agent | None:
    """Return the agent of a built-in shop that has the same machines, types and times, or None.

    One whose shop is also maintained alike is preferred. With `exactly`, no other will do.
    """
    if not is_ordinary(shop):
        return None
    fitting = [name for name in BUILT_IN_SHOPS if not misfit(shop, load_shop(name), ENV_ID)]
    alike = [name for name in fitting if is_maintained_as(shop, load_shop(name))]
    names = alike if exactly else alike + fitting
    return shipped_agent(names[0]) if names else None


def shipped_for(shop: Shop, environment: str | None = None) -> Agent:
    """Return the shop's specialist, or else the foreman, of those that step `environment`.

    For Dispatch-v0 that leaves the generalist.

    Raises:
        InputError: It must step FlowShop-v0, and no specialist fits.
    """
    if environment == DISPATCH_ID:
        agent = shipped_agent(GENERALIST)
    elif environment == ENV_ID:
        # Without a specialist, the printer's agent says below how the shop differs from its own.
        agent = specialist_for(shop) or shipped_agent("printer")
    elif environment is None:
        agent = specialist_for(shop) or shipped_agent(FOREMAN)
    else:
        agent = shipped_agent(FOREMAN)
    agent.check_fit(shop)
    return agent


class ShippedAgent(Agent, acts_by_network_alone=True):
    """The policy "agent": whichever shipped agent suits the shop and environment that it meets.

    That is a specialist where one fits, and else the foreman. Its attributes are those of the one
    for `shop`.
    """

    def __init__(self, shop: Shop | FilePath = "printer") -> None:
        shop = load_shop(shop)
        first = shipped_for(shop)
        first.meet(shop)
        super().__init__(*(getattr(first, field.name) for field in fields(Agent)))
        self._chosen: tuple[Shop, Agent] = (shop, first)  # the last shop, and the agent for it

    def can_step(self, environment: str) -> bool:
        """Return True: some agent ships for each."""
        return True

    def act(self, env: ShopEnv) -> int:
        """Return the action of the agent for this environment.

        Raises:
            InputError: It is FlowShop-v0, on a shop that no specialist fits.
        """
        return self._agent_for(env.shop, env.simulator.id).act(env)

    def _act_on_batch(self, envs: Shell) -> Ints:
        if not self._acts_by_network_alone:
            return super()._act_on_batch(envs)
        # Where each copy has its own shop, the agent is one that fits all, so any shop will do.
        shop = envs.shop or self._chosen[0]
        return self._agent_for(shop, envs.simulator.id)._act_on_batch(envs)

    def _agent_for(self, shop: Shop, environment: str) -> Agent:
        last_shop, agent = self._chosen
        is_same_shop = shop is last_shop or shop == last_shop  # The first test is much quicker.
        if environment != agent.environment or not is_same_shop:
            agent = shipped_for(shop, environment)
        self._chosen = shop, agent
        return agent

    def dispatching_agent(self, request: Request) -> Agent | None:
        """Return the foreman, unless a specialist plans the request in ``FlowShop-v0``."""
        if not self._acts_by_network_alone:
            return None
        # `environment_for` looks at all release times, some of which a preview would hide.
        hides_releases = request.preview is not None and request.mode != "reactive"
        is_for_specialist = self.environment_for(request.problem, request.mode) == ENV_ID
        if is_for_specialist and not request.replans and not hides_releases:
            return None
        return shipped_agent(FOREMAN)

    def _plans_at_risk(self) -> bool:
        return self._acts_by_network_alone or super()._plans_at_risk()

    def check_limits(self, request: Request) -> None:
        """Raise an InputError if the foreman is to plan a shop that cannot be dispatched."""
        if foreman := self.dispatching_agent(request):
            foreman.check_limits(request)

    def warn_of_request(self, request: Request) -> None:
        """Warn of nothing, because it takes an agent that suits the request."""

    def environment_for(self, problem: Problem, maintenance: Mode) -> str:
        """Return the id of the environment in which it plans this problem."""
        # The specialists met no release times or starting wear in training.
        is_plain = problem.release is None and not problem.wear and is_ordinary(problem)
        general = shipped_agent(FOREMAN).environment
        needs_a_specialist = maintenance not in find_environment(general).modes
        if (is_plain or needs_a_specialist) and specialist_for(problem.shop):
            return ENV_ID
        return general
