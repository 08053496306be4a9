"""How each kind of policy makes a plan: from a floor, by itself, or in its environment."""

from ..agents.agent import Agent
from ..agents.policy import Policy
from ..agents.shipped import FOREMAN, ShippedAgent, shipped_agent
from ..baselines.policies import RandomPolicy, RankingPolicy
from ..envs import ENV_ID, find_environment
from ..shop import InputError, Plan, Problem
from ..shop.jobs.features import refuse_new_rules
from ..shop.parts.modes import Mode
from .dispatching import DISPATCH_ID, DispatchPolicy, Greedy
from .replanning.past import Past


def plans_at_risk(policy: Policy) -> bool:
    """Return whether it may plan a shop with uncertain wear as if that were known."""
    if isinstance(policy, Agent):
        return type(policy) is ShippedAgent or policy.environment not in (ENV_ID, DISPATCH_ID)
    return isinstance(policy, DispatchPolicy)


def plan_with(
    policy: Policy, name: str, problem: Problem, mode: Mode, past: Past | None, preview: int | None
) -> Plan:
    """Return a policy's checked plan, or raise an InputError, with its `name`, if it has none."""
    if type(policy) is Agent:  # Its own `plan` does this, but may not be called.
        policy.meet_once(problem.shop)
        policy.note(problem, mode)
    # Under a preview, "agent" may not choose by release times that it cannot see.
    must_dispatch = past is not None or (preview is not None and mode != "reactive")
    if isinstance(planner := _compiled(policy, problem, mode, must_dispatch), DispatchPolicy):
        return planner.plan_from(problem, mode, past, preview)
    if past is not None:
        raise InputError(
            f"{name} cannot replan; search, earliest, agent and agents that dispatch can"
        )
    if preview is None:
        return policy.plan(problem, mode)
    if isinstance(policy, RankingPolicy | RandomPolicy):
        return policy.plan(problem, mode, preview)
    single = find_environment(policy.environment_for(problem, mode)).single
    return policy.play(single(jobs=problem, maintenance=mode, strict=True, preview=preview))


def _compiled(policy: Policy, problem: Problem, mode: Mode, must_dispatch: bool) -> Policy:
    """Return the compiled twin of an agent that dispatches. Any other policy stays as it is."""
    if type(policy) is ShippedAgent:
        if not must_dispatch and policy.environment_for(problem, mode) == ENV_ID:
            return policy
        agent = shipped_agent(FOREMAN)
    elif type(policy) is Agent and policy.environment != ENV_ID:
        agent = policy
    else:
        return policy
    if agent.environment == DISPATCH_ID:
        refuse_new_rules(problem.shop, f"an agent of {DISPATCH_ID}")
    twin = Greedy(agent)
    twin.on_step = policy.on_step
    return twin
