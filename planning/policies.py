"""The one place that turns a name, folder, file, function or model into a policy."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..agents.agent import Agent
from ..agents.agent_file import load_agent
from ..agents.policy import Policy, Ranking
from ..agents.shipped import ShippedAgent, shipped_agent
from ..agents.user_code import (
    describe,
    import_ranking,
    importing_from,
    is_model,
    is_ranking,
    model_file,
)
from ..baselines import rankings
from ..baselines.policies import RandomPolicy, RankingPolicy
from ..baselines.wear.policies import ConditionBased, FixedInterval, RunToFailure
from ..shop import InputError, LoopshopError, Shop, load_shop
from ..shop.basics.errors import log, suggest
from ..shop.formats.text import FilePath, located
from .clairvoyant import Clairvoyant
from .dispatching import Earliest
from .exact.solver import Exact, TimeLimit
from .names import POLICIES, SETTINGS, PolicyName, uses_setting
from .search.policy import Search

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

PolicyLike: TypeAlias = "PolicyName | FilePath | Policy | Ranking | BaseAlgorithm"


def make_policy(
    policy: PolicyLike,
    shop: Shop | FilePath = "printer",
    seed: int = 0,
    width: int | None = None,
    *,
    time_limit: TimeLimit | None = None,
    guide: FilePath | Agent | None = None,
) -> Policy:
    """Return a policy, to call with an environment in a ``step`` loop or to give to `solve`.

    Args:
        policy: One of

            - a name in POLICIES;
            - a training run's folder;
            - a ranking function or a `Policy`, or its place as ``module:name`` or
              ``file.py:name``. Modules are found in the current folder too;
            - a MaskablePPO, RecurrentPPO, PPO, A2C or DQN model, or its ``.zip`` file. Only this
              imports torch. Loading such a file can run any code, so load only those that you
              trust. A model that needs wrappers or another observation goes into a `Player`.
        shop: The shop that it will plan, which a trained policy must fit.
        seed: For "random".
        width: For "search" and "exact": the states that a beam keeps at each step.
        time_limit: For "search" and "exact": seconds.
        guide: For "search" and "exact": an agent, or its folder, to guide a beam.

    Raises:
        InputError: There is no such policy, it cannot be loaded, or it does not fit the shop.
    """
    warn_of_unused(policy, width=width, time_limit=time_limit, guide=guide)
    if isinstance(policy, Policy):
        return policy
    if is_model(policy):
        return _load_model(policy, shop)
    if callable(policy):
        return RankingPolicy(policy)
    if not isinstance(policy, str | os.PathLike):
        raise InputError(f"{policy!r:.60} is no policy; {suggest('', POLICIES)}")
    match policy:
        case "bhcs":
            return RankingPolicy(rankings.bhcs, "reactive")
        case "mibhcs" | "mals":
            return RankingPolicy(rankings.bhcs)
        case "asap":
            return RankingPolicy(rankings.asap)
        case "random":
            return RandomPolicy(seed)
        case "earliest":
            return Earliest()
        case "generalist" | "foreman":
            return replace(shipped_agent(policy))  # a copy, since the shipped one is shared
        case "run-to-failure":
            return RunToFailure()
        case "fixed-interval":
            return FixedInterval()
        case "condition-based":
            return ConditionBased()
        case "clairvoyant":
            return Clairvoyant()
        case "agent":
            return ShippedAgent(shop)
        case "search":
            return Search(width, _guide(guide, shop), time_limit=time_limit, specialists=True)
        case "exact":
            search = make_policy("search", shop, width=width, guide=guide)
            return Exact(time_limit, start=search.plan)
    return _load_from(os.fspath(policy), shop)


def _load_from(text: str, shop: Shop | FilePath) -> Policy:
    """Return the policy in a run's folder, in a user's module or in a model's file."""
    if os.path.isdir(text):
        return _load_agent(text, shop)
    if is_ranking(text):
        return make_policy(import_ranking(text), shop)
    if file := model_file(text):
        with importing_from(Path.cwd()):
            return _load_model(file, shop)
    raise InputError(f"{text!r} is neither a policy nor a run's folder; {suggest(text, POLICIES)}")


def load_policy(spec: FilePath, shop: Shop, seed: int = 0, width: int | None = None) -> Policy:
    """Return the policy that `spec` names, as `make_policy` does."""
    return make_policy(spec, shop, seed, width)


def warn_of_unused(policy: PolicyLike, **settings: object) -> None:
    """Warn of each setting that is not None, and that the policy has no use for."""
    for name, value in settings.items():
        if value is not None and not uses_setting(policy, name):
            users = " and ".join(SETTINGS[name])
            log.warning("%s has no effect here: it is for %s", name.replace("_", " "), users)


def _guide(guide: FilePath | Agent | None, shop: Shop | FilePath) -> Agent | None:
    found = None if guide is None else make_policy(guide, shop)
    if not isinstance(found, Agent | None):
        raise InputError(f"a guide must be a trained agent or its run's folder, not {guide!r}")
    return found


def _load_agent(folder: FilePath, shop: Shop | FilePath) -> Agent:
    """Return a run's agent, or raise an InputError if it does not fit the shop."""
    shop = load_shop(shop)
    agent = load_agent(folder)
    with located(folder):
        agent.meet(shop)
    return agent


def _load_model(model: Any, shop: Shop | FilePath) -> Policy:
    from ..agents.user_model import load_model  # It imports torch, which only a model needs.

    return load_model(model, load_shop(shop))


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
