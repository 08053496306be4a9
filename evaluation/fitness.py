"""Which policies suit some instances. Their declarations tell, so nothing is planned for it."""

from collections.abc import Iterable, Mapping

from ..agents.policy import Policy, Request, is_simulated
from ..baselines.policies import RankingPolicy
from ..planning.names import PolicyName
from ..planning.routing import check_request
from ..shop import InputError, Problem, Shop
from ..shop.jobs.features import features_of, is_ordinary, refuse_unsupported
from .tasks import TaskSettings, refuse_reactive_simulation


def default_policies(problems: Iterable[Problem]) -> list[PolicyName]:
    """Return a yardstick that can plan them all, the shipped agent, and those that suit them."""
    problems = list(problems)
    has_hidden_wear = [problem.shop.maintenance.uncertainty is not None for problem in problems]
    if problems and all(has_hidden_wear):
        return ["condition-based", "foreman", "clairvoyant", "fixed-interval", "run-to-failure"]
    if any(has_hidden_wear):
        return ["earliest", "agent"]
    if all(map(is_ordinary, problems)):
        return ["mibhcs", "agent", "search"]
    return ["earliest", "agent", "search"]


def check_fitness(
    problems: Iterable[Problem], loaded: Mapping[Shop, Mapping[str, Policy]], settings: TaskSettings
) -> None:
    """Raise an InputError if a policy refuses the settings, or a feature of the instances.

    That is so if it refuses every instance that has them. What it refuses in some shops only is
    a result, and stands in those instances' rows.

    Args:
        problems: The instances.
        loaded: The policies for each shop, by name.
        settings: Those of the evaluation.
    """
    problems = list(problems)
    by_feature: dict[str, list[Problem]] = {}
    for problem in problems:
        for feature in features_of(problem):
            by_feature.setdefault(feature, []).append(problem)
    has_settings = settings.preview is not None or settings.maintenance is not None

    for name, policy in loaded[problems[0].shop].items():
        groups = list(by_feature.values())
        if has_settings:
            groups.insert(0, problems)
        elif policy.is_only_simulated:  # It refuses shops for what they lack: hidden wear.
            groups.append(problems)
        for group in groups:
            refusals = (_refusal(each, loaded[each.shop][name], settings) for each in group)
            first = next(refusals)
            if first and all(refusals):
                raise InputError(f"the policy {name} cannot be evaluated: {first}")


def _refusal(problem: Problem, policy: Policy, settings: TaskSettings) -> str:
    """Return why `run_policy` would refuse a problem, or "" if no reason is known."""
    mode = settings.maintenance or policy.maintenance
    try:
        if _is_undeclared_subclass(policy):
            # What its own code refuses shows in the workers, and stands in the results. Only if it
            # plans by stepping an environment is it known now what that will refuse.
            if type(policy).plan in (Policy.plan, RankingPolicy.plan):
                refuse_unsupported(policy.abilities(Request(problem, mode)), problem, mode)
        elif is_simulated(problem, mode):
            refuse_reactive_simulation(policy, mode)
            policy.check_simulation(problem.shop, mode)
            policy.check_limits(Request(problem, mode, settings.preview))
        elif policy.is_only_simulated:
            policy.check_simulation(problem.shop, mode)
        else:
            at_risk = problem.shop.maintenance.uncertainty is not None
            request = Request(problem, mode, settings.preview, at_risk=at_risk)
            check_request(policy, request)
            policy.check_limits(request)
    except InputError as error:
        return str(error)
    return ""


def _is_undeclared_subclass(policy: Policy) -> bool:
    """Return whether it is of a user's own class, which has no `abilities` of its own."""
    own_class = type(policy)
    return not own_class.__module__.startswith("loopshop.") and "abilities" not in vars(own_class)
