"""The default planner: the best of a beam over passes, one over MALS's options, and the rules."""

from collections.abc import Iterator
from functools import cache
from time import perf_counter
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np

from ...agents.agent import Agent
from ...agents.network import NO_NETWORK, Network, checked_network
from ...agents.shipped import GENERALIST, shipped_agent, shipped_guide, specialist_for
from ...baselines import rankings
from ...engine.dispatch.shops import can_dispatch
from ...engine.dispatch.state import NO_ACTION
from ...engine.dispatch.step import MAINTAINED
from ...envs import ENV_ID, DispatchEnv, FlowShopEnv
from ...shop import InputError, Plan, Problem, Shop
from ...shop.log import log
from ...shop.lower_bound import machine_bound
from ...shop.modes import Mode, check_mode
from ...shop.units import whole_number
from ..beam.expansion import EARLIEST, FILLING, GREEDY, GUIDED
from ..beam.states import Method
from ..budget import Watch
from ..dispatching import DISPATCH_ID, DispatchPolicy, Earliest
from ..exact.solver import TimeLimit, check_time_limit
from ..planner import Dispatcher, Order, Past
from ..replanning import later_jobs, one_after_the_other
from . import options as mals_search
from .options import Actions as Actions

DEFAULT_WIDTH = 64
MAX_WIDTH = 16_384
# The beam over passes takes two steps for each job, and a state costs more the more jobs its loop
# holds: twice as much with this many.
_PASS_WIDTH, _COSTLY_LOOP = 56, 60
# Below this many jobs the beam widens with the square of the shortness, up to the widest: on half
# the list, a state costs half the time, and a wrong choice twice the share of the makespan.
_SHORT_LIST, _WIDEST = 150, 2_048
# A guide that was trained on the shop itself does as well with fewer states.
_TUNED_WIDTH, _TUNED_SHORT_LIST = 28, 50
# The beam over MALS's options is left out once no plan can be more than this much shorter.
_NEAR_ENOUGH = 1.005
_MOST_ROWS = 2**23  # in the rings of a beam that a time limit widens


class Guide(Protocol):
    """What search needs of an agent."""

    network: Network


class Search(DispatchPolicy):
    """Returns its shortest candidate, so it is never behind MIBHCS, `earliest` or its agent.

    In an environment it plans the whole episode at its first call, with the candidates that the
    environment can step. If other actions make a planned one infeasible, it takes a rule's.

    Args:
        width: The states that each beam keeps at each step. Time grows in proportion. None suits
            it to the shop and the list.
        agent: Guides the beam over the steps of its own environment. Without one, the generalist
            guides the beam over passes, and a hand-written estimate that over MALS's options.
        time_limit: Seconds for the beams, which then widen until the time is used.
        specialists: Whether, on a built-in shop, the guides that ship for it take the place of
            those two, and its specialist's plan is a candidate.

    Raises:
        InputError: The width is not from 1 to 16,384, or the time limit is not positive.
    """

    environment = ENV_ID

    def __init__(
        self,
        width: int | None = None,
        agent: Guide | None = None,
        *,
        time_limit: TimeLimit | None = None,
        specialists: bool = False,
    ) -> None:
        self.width = whole_number(DEFAULT_WIDTH if width is None else width, "width", 1, MAX_WIDTH)
        self.time_limit = None if time_limit is None else check_time_limit(time_limit)
        self.agent, self.specialists = agent, specialists
        self._adapts, self._guided = width is None, getattr(agent, "environment", ENV_ID)
        self.network = NO_NETWORK if agent is None else checked_network(agent.network, self._guided)
        self._planned: tuple[Problem, str, str, Actions] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an older version has only a width and a network.
        if "agent" not in state:
            network = state["network"]
            guide: Any = SimpleNamespace(network=network) if network.bias_1.size else None
            state = vars(Search(state["width"], guide))
        vars(self).update(state)

    def can_step(self, environment: str) -> bool:
        """Return True: it has a beam for each."""
        return True

    def act(self, env: Any) -> int:
        """Return the planned action, or raise an InputError if the environment has a preview."""
        if env.preview is not None:
            raise InputError("in a step loop search plans the whole list; give solve the preview")
        key = env.problem, env.maintenance, env.simulator.id
        if self._planned is None or self._planned[0] is not key[0] or self._planned[1:3] != key[1:]:
            self._planned = *key, self._actions(env)
        action = int(self._planned[3][env.placed])
        if env.action_masks()[action]:
            return action
        return (
            Earliest().act(env) if isinstance(env, DispatchEnv) else rankings.bhcs(env.options()).k
        )

    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return the beam over passes, at the width for a shop whose list is not known.

        Raises:
            InputError: The guide is for the other beam.
        """
        if self._own_guide(shop, ENV_ID):
            raise InputError(f"to commit as it goes, search needs a guide of {DISPATCH_ID}")
        first, network = shop.reentrant, self._pass_guide(shop, mode)
        loop = np.mean([kind.travel[first] for kind in shop.types])
        holds = loop / max(shop.processing[:, first : first + 2].sum(axis=1).mean(), 1)
        return Method(GUIDED, self._pass_width(network, float(holds), _SHORT_LIST), network)

    def plan_from(
        self, problem: Problem, mode: Mode, past: Past | None, preview: int | None
    ) -> Plan:
        """Return the checked plan that goes on from `past`, seeing `preview` jobs ahead.

        Raises:
            InputError: It has a preview, and a time limit or a shop that cannot be dispatched.
            InfeasibleError: No candidate has a plan.
        """
        if preview is not None:
            if self.time_limit is not None:
                raise InputError(
                    "with a preview search commits as it goes; give it a width, not a time limit"
                )
            return super().plan_from(problem, mode, past, preview)
        if past is None:
            plan = self._search(problem, mode, self.time_limit)
            return plan if mode == "reactive" else Dispatcher(problem, mode).tidied(plan)
        # Finishing the old plan first is a candidate, both with the machine as that leaves it and
        # after the heaviest action.
        limit, old = self.time_limit and self.time_limit / 3, past.plan
        dispatcher = Dispatcher(problem, mode, past)
        fresh = self._search(later_jobs(problem, past), mode, limit)
        orders = one_after_the_other(dispatcher, old, fresh)[::-1]
        if can_dispatch(problem.shop, mode):
            for now in sorted({past.now, max(past.now, old.makespan)}):
                way = Dispatcher(problem, mode, Past(old, now))
                orders += self._rules(way)
                orders += self._beams(way, Watch(len(problem), self.on_step, limit))
        return dispatcher.tidied(_shortest([dispatcher.timed(order) for order in reversed(orders)]))

    def _search(self, problem: Problem, mode: Mode, limit: float | None) -> Plan:
        if not can_dispatch(problem.shop, mode):
            return self._options_alone(problem, mode, Watch(len(problem), self.on_step, limit))[0]
        options = mals_search.OptionSearch(problem, mode, self._option_guide(problem.shop))
        dispatcher, bound = Dispatcher(problem, mode), machine_bound(problem)
        plans = [dispatcher.timed(order) for order in self._rules(dispatcher)]
        found = options.cheap()
        if specialist := self._specialist(problem.shop):
            found += options.greedy(checked_network(specialist.network))
        plans += [plan for plan, _ in found]
        watch = Watch(len(problem), self.on_step, limit)
        watch.start_part(0, 0.5)
        beams = self._beams(dispatcher, watch)
        if _shortest(plans).makespan > bound and (order := next(beams, None)) is not None:
            plans.insert(0, dispatcher.timed(order))
        if (best := _shortest(plans)).makespan > _NEAR_ENOUGH * bound:
            watch.start_part(0.5, 1)
            plans = [best, *(plan for plan, _ in options.beam(self.width, watch, best.makespan))]
        while _shortest(plans).makespan > bound and (order := next(beams, None)) is not None:
            plans = [_shortest(plans), dispatcher.timed(order)]
        return _shortest(plans)

    def _options_alone(self, problem: Problem, mode: Mode, watch: Watch) -> mals_search.Found:
        if self._own_guide(problem.shop, DISPATCH_ID):
            log.warning("the guide has no effect: it is for dispatching, which cannot plan this")
        options = mals_search.OptionSearch(problem, mode, self._option_guide(problem.shop))
        return options.best(self.width, watch)

    def _rules(self, dispatcher: Dispatcher) -> list[Order]:
        """Return the orders that need no beam: the rules', the generalist's and the guide's."""
        shop = dispatcher.problem.shop
        general, guide = _generalist(), self._pass_guide(shop, dispatcher.mode)
        methods = [Method(EARLIEST), Method(GREEDY, 1, general)]
        if guide is not general:
            methods.append(Method(GREEDY, 1, guide))
        # Only where no due date limits it is filling the loop a candidate, and cheap to time.
        if all(kind.due[shop.reentrant] is None for kind in shop.types):
            methods.insert(0, Method(FILLING))
        return [order for order in map(dispatcher.search, methods) if order is not None]

    def _beams(self, dispatcher: Dispatcher, watch: Watch) -> Iterator[Order]:
        """Yield the order of the beam over passes and, under a time limit, of ever wider ones."""
        network = self._pass_guide(dispatcher.problem.shop, dispatcher.mode)
        width = self._pass_width(network, dispatcher.pending, dispatcher.jobs_to_plan)
        while True:
            started = perf_counter()
            if (order := dispatcher.search(Method(GUIDED, width, network), watch)) is None:
                return
            spent = perf_counter() - started
            yield order
            if self.time_limit is None:
                return
            # A wider beam costs a little more for each state, and one that is cut off is lost.
            affordable = int(0.75 * width * watch.seconds_left / spent)
            widest = min(MAX_WIDTH, int(_MOST_ROWS / (8 * dispatcher.pending + 64)))
            wider = min(affordable if affordable < 16 * width else 4 * width, widest)
            if wider <= width:
                return
            width = wider

    def _pass_width(self, guide: Network, pending: float, jobs: int) -> int:
        if not self._adapts:
            return self.width
        is_general = guide is _generalist() or getattr(self.agent, "shop", True) is None
        usual, short = (
            (_PASS_WIDTH, _SHORT_LIST) if is_general else (_TUNED_WIDTH, _TUNED_SHORT_LIST)
        )
        width = usual * max(short / max(jobs, 1), 1) ** 2 / (1 + pending / _COSTLY_LOOP)
        return int(min(max(width, 2), _WIDEST))

    def _specialist(self, shop: Shop) -> Agent | None:
        return specialist_for(shop, exactly=True) if self.specialists else None

    def _own_guide(self, shop: Shop, environment: str) -> Network | None:
        if self._guided != environment or len(self.network.bias_1) == 0:
            return None
        getattr(self.agent, "check_fit", id)(shop)
        return checked_network(self.network, environment)

    def _option_guide(self, shop: Shop) -> Network:
        """Return the weights for the beam over MALS's options, or NO_NETWORK."""
        if own := self._own_guide(shop, ENV_ID):
            return own
        specialist = self._specialist(shop)
        return checked_network(shipped_guide(specialist, ENV_ID) if specialist else NO_NETWORK)

    def _pass_guide(self, shop: Shop, mode: Mode) -> Network:
        """Return the weights for the beam over passes."""
        if own := self._own_guide(shop, DISPATCH_ID):
            return own
        # The printers' guides were trained with maintenance alone.
        if mode != "none" and shop.maintenance.actions and (specialist := self._specialist(shop)):
            return checked_network(shipped_guide(specialist, DISPATCH_ID), DISPATCH_ID)
        return _generalist()

    def _actions(self, env: FlowShopEnv | DispatchEnv) -> Actions:
        problem, mode = env.problem, check_mode(env.maintenance)
        watch = Watch(limit=self.time_limit)
        if isinstance(env, FlowShopEnv):
            return self._options_alone(problem, mode, watch)[1]
        dispatcher = Dispatcher(problem, mode)
        orders = [*self._rules(dispatcher), *self._beams(dispatcher, watch)]
        order = min(reversed(orders), key=lambda order: dispatcher.timed(order).makespan)
        moves: Actions = order[:, 0] + MAINTAINED * (order[:, 1] != NO_ACTION)
        return moves


@cache
def _generalist() -> Network:
    return checked_network(shipped_agent(GENERALIST).network, DISPATCH_ID)


def _shortest(plans: list[Plan]) -> Plan:
    return min(plans, key=lambda plan: (plan.makespan, plan.metrics.maintenance_time))
