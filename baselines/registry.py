"""Policies by name, and `solve`."""

import os
from functools import cache
from typing import Any, TypeAlias

from loopshop.baselines import rankings
from loopshop.baselines.policies import Policy, RandomPolicy, Ranking, RankingPolicy
from loopshop.shop import InputError, Plan, Problem, Shop, load_shop
from loopshop.shop.errors import suggest
from loopshop.shop.formats.text import FilePath
from loopshop.shop.maintenance import check_mode

POLICIES = ("search", "agent", "mibhcs", "mals", "bhcs", "asap", "random")
PolicyLike: TypeAlias = FilePath | Policy | Ranking


def solve(
    problem: Problem,
    policy: PolicyLike = "search",
    maintenance: str | None = None,
    seed: int = 0,
    width: int | None = None,
) -> Plan:
    """Plan a problem, and return the plan once the checker has passed it.

    Args:
        problem: The shop and jobs.
        policy: What `make_policy` takes.
        maintenance: "predictive", "reactive" or "none". None is the policy's own: reactive for
            "bhcs", and predictive for the rest.
        seed: For "random".
        width: For "search": the states that it keeps at each step.

    Raises:
        InputError: An argument cannot be used, or an agent does not fit the shop.
        InfeasibleError: A maintenance action does not fit.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}")
    chosen = make_policy(policy, problem.shop, seed, width)
    return chosen.plan(problem, check_mode(maintenance or chosen.maintenance))


def make_policy(
    policy: PolicyLike, shop: Shop | FilePath = "printer", seed: int = 0, width: int | None = None
) -> Policy:
    """Return a policy, to call with an environment in a ``step`` loop.

    Args:
        policy: A name in POLICIES, a training run's folder, a ranking function or a `Policy`.
        shop: The shop that it will plan, which chooses the agent for "agent" and "search".
        seed: For "random".
        width: For "search".

    Raises:
        InputError: There is no such policy, or its agent does not fit the shop.
    """
    if isinstance(policy, Policy):
        return policy
    if callable(policy):
        return RankingPolicy(policy)
    match policy:
        case "bhcs":
            return RankingPolicy(rankings.bhcs, "reactive")
        case "mibhcs" | "mals":
            return RankingPolicy(rankings.bhcs)
        case "asap":
            return RankingPolicy(rankings.asap)
        case "random":
            return RandomPolicy(seed)
        case "search":
            from loopshop.baselines.search import Search

            return Search(width, _find_agent(None, load_shop(shop), required=False))
        case "agent":
            return _find_agent(None, load_shop(shop), required=True)  # type: ignore[no-any-return]
    if not isinstance(policy, str | os.PathLike) or not os.path.isdir(policy):
        hint = suggest(str(policy), POLICIES)
        raise InputError(f"{str(policy)!r} is neither a policy nor a run's folder; {hint}")
    return _find_agent(policy, load_shop(shop), required=True)  # type: ignore[no-any-return]


def _find_agent(folder: FilePath | None, shop: Shop, required: bool) -> Any:
    """Call `loopshop.agents.shipped.find_agent`, which is a layer above this one."""
    return _agent_finder()(folder, shop, required)


@cache
def _agent_finder() -> Any:
    from importlib.metadata import distribution

    return distribution("loopshop").entry_points.select(group="loopshop.agents")["find"].load()
