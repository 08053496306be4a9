"""Policies by name, and `solve`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from ..agents.policy import Policy, Ranking
from ..agents.shipped import find_agent
from ..agents.user_code import describe, import_ranking, importing_from, is_ranking, model_file
from ..shop import InputError, LoopshopError, Plan, Problem, Shop, load_shop
from ..shop.errors import suggest
from ..shop.formats.text import FilePath
from ..shop.maintenance import check_mode
from . import rankings
from .policies import RandomPolicy, RankingPolicy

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
            from .search import Search

            return Search(width, find_agent(None, load_shop(shop), required=False))
        case "agent":
            return find_agent(None, load_shop(shop), required=True)  # type: ignore[return-value]
    if isinstance(policy, str | os.PathLike) and not os.path.isdir(text := os.fspath(policy)):
        if is_ranking(text):
            return make_policy(import_ranking(text), shop, seed, width)
        if file := model_file(text):
            from ..agents.user_model import load_model

            with importing_from(Path.cwd()):
                return load_model(file, load_shop(shop))
    if not isinstance(policy, str | os.PathLike) or not os.path.isdir(policy):
        hint = suggest(str(policy), POLICIES)
        raise InputError(f"{str(policy)!r} is neither a policy nor a run's folder; {hint}")
    return find_agent(policy, load_shop(shop), required=True)  # type: ignore[return-value]


def load_policy(spec: FilePath, shop: Shop, seed: int = 0, width: int | None = None) -> Policy:
    """Return the policy that `spec` names, as `make_policy` does."""
    return make_policy(spec, shop, seed, width)


@contextmanager
def user_errors(spec: str) -> Iterator[None]:
    """Turn an error in the user's own policy into a message that says where it was raised."""
    try:
        yield
    except (LoopshopError, MemoryError):
        raise
    except Exception as error:
        if spec in POLICIES:
            raise
        raise InputError(f"policy {spec}: {describe(error)}") from error
