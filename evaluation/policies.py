"""The policies of an evaluation: their names, their loading, and the runs that belong together."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..agents.user_code import is_ranking
from ..baselines import Policy
from ..planning.names import POLICIES, uses_setting
from ..planning.policies import PolicyLike, make_policy, warn_of_unused
from ..shop import Shop
from ..shop.basics.containers import in_order
from . import names

_FEW_SHOPS = 8  # A user's policy is loaded and checked anew for each of this many shops.


def named(policies: Sequence[PolicyLike] | Mapping[str, PolicyLike]) -> dict[str, PolicyLike]:
    """Name a run after its folder, a model after its file, and a function after itself.

    Raises:
        InputError: They are in a container without an order.
    """
    if isinstance(policies, Mapping):
        return dict(zip(names.distinct_texts(policies), policies.values(), strict=True))
    is_one = isinstance(policies, str | os.PathLike) or not isinstance(policies, Iterable)
    listed: list[Any] = [policies] if is_one else in_order(policies, "policies")
    # Repeats are dropped. An object is known by its id, because a policy need not be hashable.
    unique: dict[str | int, Any] = {}
    for spec in listed:
        unique[os.fspath(spec) if isinstance(spec, str | os.PathLike) else id(spec)] = spec
    texts = [key for key in unique if isinstance(key, str)]
    paths = [text for text in texts if text and text not in POLICIES and not is_ranking(text)]
    built_in = [name for name in POLICIES if name in texts]
    by_path = dict(zip(paths, names.path_names(paths, taken=built_in), strict=True))
    found = []
    for key, spec in unique.items():
        if isinstance(key, str):
            found.append(by_path.get(key, key))
        else:
            found.append(getattr(spec, "__name__", type(spec).__name__))
    return dict(zip(names.distinct(found), unique.values(), strict=True))


def is_built_in(spec: PolicyLike) -> bool:
    """Return whether it names one of Loopshop's own policies."""
    return isinstance(spec, str) and spec in POLICIES


def load(
    specs: Mapping[str, PolicyLike], shops: Sequence[Shop], **options: Any
) -> dict[Shop, dict[str, Policy]]:
    """Return the policies for each shop. Warn of an option of `make_policy` that none uses.

    Raises:
        InputError: A policy cannot be loaded, or does not fit.
    """
    given = options | {"seed": options["seed"] or None}  # A seed of 0 is the default.
    for option, value in given.items():
        if not any(uses_setting(spec, option) for spec in specs.values()):
            warn_of_unused("", **{option: value})
    loaded: dict[Shop, dict[str, Policy]] = {shop: {} for shop in shops}
    for name, spec in specs.items():
        own = {option: value for option, value in options.items() if uses_setting(spec, option)}
        for index, shop in enumerate(shops):
            # A user's files are slow to read. On further shops a misfit shows when it plans.
            if index < _FEW_SHOPS or is_built_in(spec):
                policy = make_policy(spec, shop, **own)
                if is_built_in(spec):
                    policy.keep_to_one_core()  # The other cores have instances of their own.
            loaded[shop][name] = policy
    return loaded


def last_step(policies: Iterable[Policy]) -> int:
    """Return the most steps that any of the policies was trained for, or 1."""
    steps = [policy.training_record().get("step") for policy in policies]
    return max((step for step in steps if isinstance(step, int)), default=1)


def seed_groups(policies: Mapping[str, Policy]) -> dict[str, list[str]]:
    """Return the sets of runs that differ only in their seed, each under a name of its own."""
    groups: dict[str, dict[str, str]] = {}  # by the other settings, and then by the seed
    for name, policy in policies.items():
        config = policy.training_record().get("config")
        if isinstance(config, dict):
            settings = json.dumps(config | {"seed": None}, sort_keys=True)
            groups.setdefault(settings, {}).setdefault(str(config.get("seed")), name)
    members = [list(runs.values()) for runs in groups.values() if len(runs) > 1]
    return dict(zip(names.distinct(map(_group_name, members), policies), members, strict=True))


def _group_name(members: list[str]) -> str:
    """Return a name such as "ppo (3 seeds)" for the runs ppo-0, ppo-1 and ppo-2."""
    stems = {re.sub(r"[-_ ]*(seed)?[-_ ]*\d+$", "", name) for name in members}
    common = stems.pop() if len(stems) == 1 else ""
    return f"{common or 'runs'} ({len(members)} seeds)"
