"""The agents that come with Loopshop, and the choice of an agent for a shop."""

from functools import cache
from pathlib import Path

from ..shop import InputError, Shop, load_shop
from ..shop.formats.text import FilePath, located, log
from ..shop.likeness import same_maintenance, timing_difference
from ..shop.printers import BUILT_IN_SHOPS
from .agent import Agent
from .agent_file import load_agent


@cache
def shipped_agent(name: str = "printer") -> Agent:
    """Return the agent for a built-in shop, or raise an InputError."""
    if name not in BUILT_IN_SHOPS:
        raise InputError(f"agents ship for {' and '.join(BUILT_IN_SHOPS)}, not for {name!r}")
    return load_agent(Path(__file__).parent / "weights" / name)


def find_agent(folder: FilePath | None, shop: Shop, required: bool) -> Agent | None:
    """Return the agent in a run's folder or, without a folder, the shipped one for `shop`.

    If none was made for just this shop and none is `required`, return None.

    Raises:
        InputError: The agent cannot be loaded, or does not fit the shop.
    """
    if folder is not None:
        agent = load_agent(folder)
        with located(folder):
            agent.check_fit(shop)
    else:
        fitting = [name for name in BUILT_IN_SHOPS if not timing_difference(shop, load_shop(name))]
        exact = [name for name in fitting if _is_maintained_as(shop, load_shop(name))]
        if not exact and not required:
            return None
        agent = shipped_agent([*exact, *BUILT_IN_SHOPS][0])
        agent.check_fit(shop)
    if not _is_maintained_as(shop, agent.shop):
        log.warning(
            "the agent was trained on shop %r, whose maintenance differs from that of %r",
            *(agent.shop.name, shop.name),
        )
    return agent


def _is_maintained_as(shop: Shop, trained: Shop) -> bool:
    return not shop.maintenance.actions or same_maintenance(shop, trained)
