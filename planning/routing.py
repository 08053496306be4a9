"""How a request reaches a policy: it is compared with the policy's abilities, and then planned."""

from ..agents.agent import Agent
from ..agents.policy import Policy, Request, has_undeclared_planning, widened
from ..shop import Plan, Problem
from ..shop.jobs.features import refuse_unsupported
from .dispatching import Greedy
from .replanning.past import Past


def check_request(policy: Policy, request: Request, name: str = "this policy") -> None:
    """Raise an InputError unless a policy supports a request. `name` is the user's for it."""
    abilities = policy.abilities(request)
    if has_undeclared_planning(policy):
        abilities = widened(abilities)
    refuse_unsupported(abilities, request.problem, request.mode, request.uses, name)


def plan_with(policy: Policy, request: Request, past: Past | None, problem: Problem) -> Plan:
    """Return a policy's checked plan for the problem of a request, with its jobs in any order.

    The request must have passed `check_request`. `past` is None unless it is to replan.
    """
    request = request._replace(problem=problem)
    policy.warn_of_request(request)
    planner = policy
    agent = policy.dispatching_agent(request)
    if agent is not None:
        assert isinstance(agent, Agent)
        planner = Greedy(agent)
        planner.on_step = policy.on_step
    return planner.plan_from(problem, request.mode, past, request.preview)
