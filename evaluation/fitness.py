"""Which policies suit some instances, found out before the work."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import cache

from ..agents import Agent
from ..agents.policy import Policy
from ..baselines.policies import RankingPolicy
from ..baselines.wear.policies import WearPolicy
from ..envs import DispatchEnv, FlowShopEnv, find_environment
from ..planning.exact.solver import Exact
from ..planning.names import PolicyName
from ..planning.search.policy import Search
from ..shop import InfeasibleError, InputError, Problem, Shop
from ..shop.jobs.features import new_rules, refuse_new_rules
from .tasks import Settings, run_policy

_TRIAL_SECONDS = 0.01
_WITHOUT_NEW_RULES = FlowShopEnv.simulator.id, DispatchEnv.simulator.id


def default_policies(problems: Iterable[Problem]) -> list[PolicyName]:
    """Return a yardstick that can plan them all, the shipped agent, and those that suit them."""
    problems = list(problems)
    hidden = [problem.shop.maintenance.uncertainty is not None for problem in problems]
    if hidden and all(hidden):
        return ["condition-based", "foreman", "clairvoyant", "fixed-interval", "run-to-failure"]
    if any(hidden):
        return ["earliest", "agent"]
    return ["earliest" if any(map(new_rules, problems)) else "mibhcs", "agent", "search"]


def check_fitness(
    problems: Mapping[str, Problem],
    loaded: Mapping[Shop, Mapping[str, Policy]],
    built_in: set[str],
    settings: Settings,
) -> None:
    """Raise an InputError if a policy refuses the settings, or one of the instances' rules.

    That is so if it refuses every instance that has them. What it refuses in some shops only is
    a result, and stands in those instances' rows.
    """
    groups: dict[str, list[str]] = {}
    if settings.preview is not None or settings.maintenance is not None:
        groups["settings"] = list(problems)
    for instance, problem in problems.items():
        for rule in new_rules(problem):
            groups.setdefault(rule, []).append(instance)

    for name, first in next(iter(loaded.values())).items():

        @cache
        def refusal(instance: str, name: str = name) -> str:
            problem = problems[instance]
            policy = loaded[problem.shop][name]
            is_ours = name in built_in or type(policy) in (Agent, Exact, Search)
            return _refusal(_try if is_ours else _compare, problem, policy, settings)

        everywhere = [list(problems)] * isinstance(first, WearPolicy)
        for group in (*groups.values(), *everywhere):
            if all(map(refusal, group)):
                raise InputError(f"the policy {name} cannot be evaluated: {refusal(group[0])}")


def _refusal(
    check: Callable[[Problem, Policy, Settings], None],
    problem: Problem,
    policy: Policy,
    settings: Settings,
) -> str:
    try:
        with suppress(InfeasibleError):
            check(problem, policy, settings)
    except InputError as error:
        return str(error)
    return ""


def _try(problem: Problem, policy: Policy, settings: Settings) -> None:
    """Plan one job, so that each policy's own checks are the only ones."""
    policy = deepcopy(policy)
    if isinstance(policy, Exact | Search) and policy.time_limit:
        policy.time_limit = _TRIAL_SECONDS
    run_policy(problem.first(1), policy, settings)


def _compare(problem: Problem, policy: Policy, settings: Settings) -> None:
    """A user's code runs only in the workers, so go by the environment that it steps."""
    if type(policy).plan not in (Policy.plan, RankingPolicy.plan):
        return
    environment = find_environment(policy.environment)
    if (mode := settings.maintenance or policy.maintenance) not in environment.modes:
        raise InputError(f"it steps {environment.id}, which has no {mode} maintenance")
    if environment.id in _WITHOUT_NEW_RULES:
        refuse_new_rules(problem, f"a policy of {environment.id}")
