"""The policies that plan by dispatching in compiled code, and so can replan and take a preview."""

from abc import abstractmethod

from ..agents.agent import Agent
from ..agents.network import checked_network
from ..agents.policy import Policy
from ..engine.dispatch.step import MAINTAINED
from ..envs import DispatchEnv
from ..shop import Plan, Problem, Shop
from ..shop.modes import Mode, check_mode
from .beam.expansion import EARLIEST, GREEDY
from .beam.states import Method
from .budget import Watch
from .planner import Dispatcher, Past
from .replanning import later_jobs, one_after_the_other

DISPATCH_ID = DispatchEnv.simulator.id


class DispatchPolicy(Policy):
    """Plans as stepping ``Dispatch-v0`` with it would, but in compiled code."""

    environment = DISPATCH_ID

    @abstractmethod
    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return how its beam chooses on a shop."""

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan."""
        return self.plan_from(problem, check_mode(maintenance), None, None)

    def plan_from(
        self, problem: Problem, mode: Mode, past: Past | None, preview: int | None
    ) -> Plan:
        """Return the checked plan that goes on from `past`, seeing `preview` jobs ahead.

        Raises:
            InputError: The mode is reactive, or a type cannot run alone.
        """
        dispatcher, method = Dispatcher(problem, mode, past), self.method(problem.shop, mode)
        watch = Watch(len(problem), self.on_step)
        if preview is not None:
            return dispatcher.plan_ahead(method, preview, watch)
        ways = [dispatcher]
        if past and past.now < past.plan.makespan:
            ways.append(Dispatcher(problem, mode, Past(past.plan, past.plan.makespan)))
        orders = [way.search(method, watch) for way in ways]
        if past:
            fresh = self.plan_from(later_jobs(problem, past), mode, None, None)
            orders += one_after_the_other(dispatcher, past.plan, fresh)
        plans = (dispatcher.timed(order) for order in orders if order is not None)
        return min(plans, key=lambda plan: plan.makespan)


class Earliest(DispatchPolicy):
    """Takes the pass that can start first, with maintenance only where that pass needs it.

    A tie goes to the second pass.
    """

    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return the rule."""
        return Method(EARLIEST)

    def act(self, env: DispatchEnv) -> int:
        """Return the action for the environment's current step."""
        starts = env.starts()
        unforced = [move for move in starts if move - MAINTAINED not in starts]
        return min(unforced, key=lambda move: (starts[move], -(move & 1)))


class Greedy(DispatchPolicy):
    """Takes the move that an agent of ``Dispatch-v0`` scores highest."""

    def __init__(self, agent: Agent) -> None:
        self.agent, self.maintenance = agent, agent.maintenance

    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return the agent's choice, or raise an InputError if it does not fit the shop."""
        self.agent.check_fit(shop)
        return Method(GREEDY, 1, checked_network(self.agent.network, DISPATCH_ID))

    def act(self, env: DispatchEnv) -> int:
        """Return the action for the environment's current step."""
        return self.agent.act(env)
