"""Which networks guide the two beams of a search, and which cheap methods run beside them.

A *guide* is an agent's network whose estimates rank a beam's states. One that was trained in
``FlowShop-v0`` suits the beam over MALS's options, and any other the beam over passes.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Protocol

import numpy as np

from ...agents.agent import Agent
from ...agents.network import NO_NETWORK, SCORE, Network, checked_network
from ...agents.shipped import FOREMAN, GENERALIST, shipped_agent, shipped_guide, specialist_for
from ...envs import ENV_ID
from ...shop import Problem, Shop
from ...shop.jobs.features import is_ordinary
from ...shop.parts.modes import Mode
from ..beam.expansion import EARLIEST, FILLING, GREEDY, GUIDED
from ..beam.states import Method
from ..dispatching import DISPATCH_ID
from ..rivals import Rivals


class Guide(Protocol):
    """What search needs of an agent."""

    network: Network


@dataclass(frozen=True)
class Guides:
    """The guides for one shop. `agent` and `specialists` are those of `Search`."""

    shop: Shop
    mode: Mode
    agent: Guide | None
    specialists: bool

    @cached_property
    def specialist(self) -> Agent | None:
        """The shipped agent that was trained for just this shop."""
        return specialist_for(self.shop, exactly=True) if self.specialists else None

    def own(self, *, of_options: bool) -> Network | None:
        """Return the user's network for one of the beams, or raise an InputError if it misfits."""
        environment = getattr(self.agent, "environment", ENV_ID)
        is_for_options = environment == ENV_ID
        if self.agent is None or is_for_options != of_options:
            return None
        if hasattr(self.agent, "check_fit"):
            self.agent.check_fit(self.shop)
        network = checked_network(self.agent.network, environment)
        return network if len(network.bias_1) else None

    @cached_property
    def options(self) -> Network:
        """The weights for the beam over MALS's options, or NO_NETWORK."""
        shipped = shipped_guide(self.specialist, ENV_ID) if self.specialist else NO_NETWORK
        return self.own(of_options=True) or checked_network(shipped)

    @cached_property
    def passes(self) -> Network:
        """The weights for the beam over passes."""
        if own := self.own(of_options=False):
            return own
        # The printers' guides were trained with maintenance alone.
        if self.mode != "none" and self.shop.maintenance.actions and self.specialist:
            return checked_network(shipped_guide(self.specialist, DISPATCH_ID), DISPATCH_ID)
        return self.general[0]

    @property
    def general(self) -> list[Network]:
        """The shipped networks for any shop that fit this one, from the best guide."""
        names = [GENERALIST, FOREMAN] if is_ordinary(self.shop) else [FOREMAN]
        return [shipped_network(name) for name in names]

    @cached_property
    def beam(self) -> Method:
        """The beam over passes, to be given its width."""
        return Method(GUIDED, 1, self.passes)

    @cached_property
    def by_bound(self) -> list[Method]:
        """Beams that heed the bound and not the guide's values: with its scores, and without."""
        return _by_bound(self.passes)

    @cached_property
    def quick(self) -> list[Method]:
        """The methods that need no beam: the rules, and the greedy choice of each guide."""
        networks = self.general
        if self.passes is not networks[0]:
            networks = [*networks, self.passes]
        return [*_rules(self.shop), *(Method(GREEDY, 1, network) for network in networks)]

    @property
    def is_tuned(self) -> bool:
        """Whether the guide over passes was trained on this one shop."""
        return self.passes is not self.general[0] and getattr(self.agent, "shop", True) is not None


shared_guides = lru_cache(maxsize=4)(Guides)
"""Cached `Guides`, for a list's many sections. A user's agent may change, so it is never cached."""


@cache
def shipped_network(name: str) -> Network:
    """Return a shipped agent's weights as compiled code reads them."""
    agent = shipped_agent(name)
    return checked_network(agent.network, agent.environment)


def rivals_for(problem: Problem, beam: Method) -> Rivals | None:
    """Return what a beam must beat under a preview or online, on a problem's shop and calendar.

    The printers need no rivals: the shipped guides were trained on them, and have sound values.
    """
    shop = problem.shop
    if specialist_for(shop, exactly=True):
        return None
    networks = [beam.network]
    foreman = shipped_network(FOREMAN)
    if not all(map(np.array_equal, beam.network, foreman)):
        networks.append(foreman)
    greedy = [Method(GREEDY, 1, network) for network in networks]
    beams = [method.widened(beam.width) for method in _by_bound(beam.network)]
    return Rivals(problem.calendar, greedy, at_end=[*_rules(shop), *beams])


def _rules(shop: Shop) -> list[Method]:
    """Return the rules that are worth a try on a shop."""
    # Filling the loop is tried only if no job has a limit on its slack there: then it is cheap.
    can_fill = all(shop.loop_slack(kind) is None for kind in range(len(shop.types)))
    return [Method(FILLING), Method(EARLIEST)] if can_fill else [Method(EARLIEST)]


def _by_bound(network: Network) -> list[Method]:
    """Return beams with only a network's scores, and with none of its outputs."""
    only_score = np.arange(len(network.bias_3)) == SCORE
    no_output = np.zeros_like(only_score)
    methods = []
    for kept in (only_score, no_output):  # The other outputs become 0.
        weights, bias = network.weights_3 * kept, network.bias_3 * kept
        methods.append(Method(GUIDED, 1, network._replace(weights_3=weights, bias_3=bias)))
    return methods
