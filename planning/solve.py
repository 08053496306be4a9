"""`solve`: a problem in, a checked plan out."""

from ..agents.agent import Agent
from ..agents.policy import Policy
from ..agents.shipped import GENERALIST, ShippedAgent, shipped_agent
from ..baselines.policies import RandomPolicy, RankingPolicy
from ..envs import find_environment
from ..shop import InputError, Plan, Problem, load_plan
from ..shop.formats.text import FilePath
from ..shop.modes import Mode, check_mode
from ..shop.units import Time, whole_number
from .dispatching import DISPATCH_ID, DispatchPolicy, Greedy
from .exact.solver import TimeLimit
from .policies import PolicyLike, make_policy, warn_of_unused
from .replanning import continued


def solve(
    problem: Problem,
    policy: PolicyLike = "search",
    maintenance: Mode | None = None,
    seed: int = 0,
    width: int | None = None,
    *,
    time_limit: TimeLimit | None = None,
    guide: FilePath | Agent | None = None,
    preview: int | None = None,
    after: Plan | FilePath | None = None,
    now: Time | None = None,
) -> Plan:
    """Plan a problem, and return the plan once the checker has passed it.

    Args:
        problem: The shop and jobs.
        policy: What `make_policy` takes, as are `seed`, `width`, `time_limit` and `guide`.
        maintenance: The mode. None is the policy's own: reactive for "bhcs", and predictive for
            the rest. With `after`, it is that plan's.
        preview: How many jobs the policy sees beyond those that it has committed. None is all.
        after: A plan, or its file, to continue. The result holds its jobs and then the problem's.
        now: With `after`: the microsecond before which that plan stays as it is. None is its end.

    Raises:
        InputError: An argument cannot be used, an agent does not fit the shop, or the policy
            cannot replan or take a preview.
        InfeasibleError: A maintenance action does not fit.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}")
    warn_of_unused(policy, seed=seed or None)
    chosen = make_policy(policy, problem.shop, seed, width, time_limit=time_limit, guide=guide)
    mode, past = check_mode(maintenance or chosen.maintenance), None
    preview = None if preview is None else whole_number(preview, "preview", 1)
    if after is not None:
        old = after if isinstance(after, Plan) else load_plan(after)
        (problem, past), mode = continued(old, problem, now), old.mode
        if maintenance not in (None, mode):
            raise InputError(f"the old plan was made in mode {mode!r}, and goes on in that mode")
    elif now is not None:
        raise InputError("now is the time at which to replan, so it needs a plan to continue")

    if type(chosen) is Agent:  # Its own `plan` does this, but may not be called.
        chosen.meet_once(problem.shop)
        chosen.note(problem, mode)
    # Under a preview, "agent" may not choose by release times that it cannot see.
    needs_generalist = past is not None or (preview is not None and mode != "reactive")
    if isinstance(planner := _compiled(chosen, problem, mode, needs_generalist), DispatchPolicy):
        return planner.plan_from(problem, mode, past, preview)
    if past is not None:
        name = repr(policy) if isinstance(policy, str) else "this policy"
        raise InputError(
            f"{name} cannot replan; search, generalist, earliest and agents of Dispatch-v0 can"
        )
    if preview is None:
        return chosen.plan(problem, mode)
    if isinstance(chosen, RankingPolicy | RandomPolicy):
        return chosen.plan(problem, mode, preview)
    single = find_environment(chosen.environment_for(problem, mode)).single
    return chosen.play(single(jobs=problem, maintenance=mode, strict=True, preview=preview))


def _compiled(policy: Policy, problem: Problem, mode: Mode, needs_generalist: bool) -> Policy:
    """Return a dispatch agent's compiled twin. Any other policy stays as it is."""
    if type(policy) is ShippedAgent:
        if not needs_generalist and policy.environment_for(problem, mode) != DISPATCH_ID:
            return policy
        twin = Greedy(shipped_agent(GENERALIST))
    elif type(policy) is Agent and policy.environment == DISPATCH_ID:
        twin = Greedy(policy)
    else:
        return policy
    twin.on_step = policy.on_step
    return twin
