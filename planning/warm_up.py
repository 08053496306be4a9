"""Small uses of the product that between them need all of its compiled code.

`loopshop compile` runs them to fill the cache, so that no later command waits for the compiler.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..baselines.policies import RandomPolicy
from ..engine.wear.belief import follow
from ..engine.wear.fit import fit_log
from ..engine.wear.lives import draw_lives, law_of, life_lengths
from ..envs import Arrivals, DispatchEnv, FactoryEnv, FlowShopEnv
from ..generators.factories import draw_factory_problem
from ..generators.plants import draw_plant
from ..shop import load_shop
from ..shop.formats.wear_log import WearLog
from .search.ahead import for_factories, for_ordinary_shops, sample
from .solve import solve


def steps() -> dict[str, Callable[[], object]]:
    """Return every use by name.

    Two processes can work through them from both ends. So the two ends share the least code, and
    the short ones lie between.
    """
    return {
        "planning ordinary shops": partial(_plan, is_factory=False),
        "Dispatch-v0": lambda: DispatchEnv().reset(seed=0),
        "Factory-v0 on ordinary shops": lambda: FactoryEnv().reset(seed=0),
        "the state of ordinary shops": partial(_open, "printer"),
        "the state under hidden wear": partial(_open, "spray-booth"),
        "the paper's schedulers": _rank,
        "FlowShop-v0": _flow_shop,
        "reordering": lambda: solve(sample(is_factory=False).first(3), "earliest", reorder=True),
        "hidden wear": _wear,
        "drawn shops": _draw,
        "the state of factories": partial(_open, "uncertain"),
        "Factory-v0 on factories": lambda: FactoryEnv("factories").reset(seed=0),
        "polishing": for_factories,
        "planning factories": partial(_plan, is_factory=True),
    }


def backwards() -> None:
    """Take the `steps` from the last, to meet a process that takes them from the first."""
    for step in reversed(steps().values()):
        step()


def _plan(*, is_factory: bool) -> None:
    """Plan, replan, and plan with a preview."""
    problem = sample(is_factory=is_factory)
    plan = solve(problem, "foreman")
    solve(problem, "foreman", after=plan, now=plan.makespan // 2)
    solve(problem, "foreman", preview=4)


def _open(shop: str) -> None:
    """Read the state in both its forms, and restore a snapshot under another reward and seed."""
    env = FactoryEnv(shop)
    env.reset(seed=0)
    env.state()
    other = FactoryEnv(shop, observation="raw", reward={"setup": 1})
    other.restore(env.snapshot(), seed=0)


def _rank() -> None:
    for_ordinary_shops()
    solve(sample(is_factory=False), "random")


def _flow_shop() -> None:
    env = FlowShopEnv()
    env.reset(seed=0)
    env.options()
    RandomPolicy()(env)


def _wear() -> None:
    FactoryEnv("spray-booth").reset(seed=0)
    laws = law_of(load_shop("spray-booth"))
    life_lengths(laws, 0, 1)
    draw_lives(laws, 0, 1, np.arange(1))
    follow(laws, np.zeros(1), np.zeros(1))
    # A made-up log of five lives with eight readings each. Each has its own rate, and noise.
    # The sensor is bent, since a straight one needs less of the code.
    life, use = np.divmod(np.arange(40), 8)
    readings = (use * (20.0 + life)) ** 2 / 500 + use % 3
    fit_log(WearLog(tuple("abcde"), life, use.astype(np.float64), readings), 40)


def _draw() -> None:
    draw_plant(0)
    draw_factory_problem(Arrivals(), 0, 0)
