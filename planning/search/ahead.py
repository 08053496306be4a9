"""Tiny planning runs, whose only purpose is to get search's code compiled and cached.

On a first search, a second process runs these while the first compiles the beam over passes.
"""

from dataclasses import replace

from ...agents.network import NO_NETWORK
from ...engine.passes import JobRange, Passes
from ...shop import Problem, Service, load_shop
from ..budget import Budget
from ..dispatching import WholeWork, planning_tables
from ..planner import NO_MOVES, Planner
from ..replanning.past import Past
from .options import OptionSearch
from .polishing import polished


def sample(*, is_factory: bool) -> Problem:
    """Return a few jobs that need the engine for factories, or the one for ordinary shops."""
    shop = load_shop("printer")
    if is_factory:
        refill = Service("refill", shop.machines[0], every=5_000_000, duration=1_000_000)
        shop = replace(shop, services=(refill,))
    return Problem(shop, [job * job % 5 for job in range(12)])


def for_ordinary_shops() -> None:
    """Use the beam over MALS's options, and the timing of a sequence."""
    problem = sample(is_factory=False)
    options = OptionSearch(problem, "predictive", NO_NETWORK)
    options.cheap()
    _time(problem)  # By now the caller has compiled `resume`, and its beam will share these parts.
    options.beam(2, Budget())


def for_factories() -> None:
    """Use the timing of a sequence, and its polishing."""
    problem = sample(is_factory=True).first(1)
    planner = _time(problem)
    untimed = Passes.blank(problem.shop, 2)
    untimed.last[:] = 0, 1
    untimed.action[1] = 0  # The nozzles dry out while a lone sheet is in the loop.
    passes = planner.retime(untimed)
    assert passes is not None, "a single job can be timed"
    polished(WholeWork(problem, "predictive", 1), planner, passes, 1, Budget())


def _time(problem: Problem) -> Planner:
    """Time an empty sequence, which compiles the timing, and return the planner that did it."""
    tables = planning_tables(problem, "predictive")
    planner = Planner(tables, Past.none(problem).floor, JobRange.of(problem))
    planner.follow(NO_MOVES)
    return planner
