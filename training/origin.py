"""The agent that a run starts from: ``loopshop train --from``."""

import os
from pathlib import Path
from typing import Any

from ..agents import Agent, load_agent, shipped_agent
from ..agents.shipped import FOREMAN, GENERALIST, shipped_for
from ..envs import find_environment
from ..envs.reward import checked_weights
from ..generators.names import DRAWN, PLANTS
from ..generators.ranges import Factories, parse_factories
from ..shop import InputError, Shop, load_shop
from ..shop.basics.errors import suggest
from ..shop.formats.text import located
from ..shop.jobs.printers import BUILT_IN_SHOPS
from .shop_setting import is_drawn, needs_factory

INPUTS = "inputs"
"""The folder in a run that holds what it was given."""
SHOP_FILE = Path(INPUTS, "shop.toml")
_NAMES = (FOREMAN, GENERALIST, "agent")  # the origins that are no folder


def listed_file(place: int) -> Path:
    """Return the file in a run that holds one shop of a list."""
    return Path(INPUTS, f"shop-{place}.toml")


def load_origin(origin: str, shop: Shop | None, env: str | None) -> Agent:
    """Return the agent that `origin` names. The shop and `env` say which one "agent" is.

    Raises:
        InputError: There is no such agent, or it is for another environment.
    """
    wanted = find_environment(env).id if env else None
    if origin == "agent" and shop is not None:
        agent = shipped_for(shop, wanted)
    elif origin == "agent":
        agent = shipped_agent(FOREMAN if env == "factory" else GENERALIST)
    elif origin in _NAMES:
        agent = shipped_agent(origin)
    elif os.path.isdir(origin):
        agent = load_agent(origin)
    else:
        hint = suggest(origin, _NAMES)
        raise InputError(f"cannot start from {origin!r}, which is no run's folder; {hint}")
    if env and not can_start(agent, env):
        has = find_environment(agent.environment).name
        raise InputError(f"{origin} is an agent for env {has}, and cannot start one for {env}")
    return agent


def can_start(agent: Agent, env: str) -> bool:
    """Return whether the rows of `env` begin with the columns that an agent reads."""
    own, wanted = (find_environment(name).layout.columns for name in (agent.environment, env))
    return own.items() <= wanted.items()


def inherited(origin: str, shop: Any, env: str | None) -> dict[str, Any]:
    """Return the settings that a run takes from its origin, unless it is given them."""
    if not env and needs_factory(shop):
        env = "factory"
    needs_shop = origin == "agent" and not is_drawn(shop) and not needs_factory(shop)
    agent = load_origin(origin, load_shop(shop or "printer") if needs_shop else None, env)
    found: dict[str, Any] = {
        "env": env or find_environment(agent.environment).name,
        "hidden": len(agent.network.bias_1),
        "maintenance": agent.maintenance,
    }
    gamma = _trained_with(agent, "gamma")
    if isinstance(gamma, float):  # The agent's values are sums under this discount, so it is kept.
        found["gamma"] = min(max(0.0, gamma), 1.0)
    if reward_of(agent):
        found["reward"] = reward_of(agent)
    if shop is None and origin not in _NAMES:
        found["shop"] = _shop_of(agent, origin)
    return found


def reward_of(agent: Agent) -> dict[str, float] | None:
    """Return the weights that an agent was trained on, or None for the default reward."""
    reward = _trained_with(agent, "reward")
    if reward is None:
        return None
    with located("the agent's provenance"):
        weights = checked_weights(reward)
    return weights.as_dict()


def _trained_with(agent: Agent, setting: str) -> object:
    """Return a setting of the agent's own run, or None if its file does not say."""
    config = agent.provenance.get("config")
    return config.get(setting) if isinstance(config, dict) else None


def _shop_of(agent: Agent, folder: str) -> str | tuple[str, ...] | Factories:
    """Return the setting `shop` that names what the agent in `folder` was trained on."""
    if agent.shop is None:
        drawn = _trained_with(agent, "shop")
        if isinstance(drawn, list | tuple):
            files = (Path(folder, listed_file(place)) for place in range(len(drawn)))
            pairs = zip(files, drawn, strict=True)
            return tuple(str(file if file.exists() else name) for file, name in pairs)
        if isinstance(drawn, str) and drawn.startswith("Factories("):
            return parse_factories(drawn)
        return str(drawn) if drawn in DRAWN else PLANTS
    name = built_in_name(agent.shop)
    if name:
        return name
    file = Path(folder, SHOP_FILE)
    if file.exists():
        return str(file)
    raise InputError(f"{folder} was trained on shop {agent.shop.name!r}; give the shop to train on")


def built_in_name(shop: Shop) -> str | None:
    """Return the shop's name if it is a built-in one."""
    return shop.name if shop.name in BUILT_IN_SHOPS and shop == load_shop(shop.name) else None
