"""What a helper compiles during a first search, while that compiles its beam over passes."""

from dataclasses import replace

from ...agents.network import NO_NETWORK
from ...engine.passes import Jobs, Passes
from ...shop import Problem, Service, load_shop
from ..budget import Budget
from ..dispatching import Task, planning_tables
from ..planner import NO_MOVES, Planner
from ..replanning.past import Past
from .options import OptionSearch
from .polishing import polished


def sample(*, is_factory: bool) -> Problem:
    """Return a few jobs for one of the two engines."""
    shop = load_shop("printer")
    if is_factory:
        refill = Service("refill", shop.machines[0], every=5_000_000, duration=1_000_000)
        shop = replace(shop, services=(refill,))
    return Problem(shop, [job * job % 5 for job in range(12)])


def for_ordinary_shops() -> None:
    """Use the beam over MALS's options, and the timing of a sequence."""
    options = OptionSearch(problem := sample(is_factory=False), "predictive", NO_NETWORK)
    options.cheap()
    _time(problem)  # By now the caller has compiled `resume`, and its beam will share these parts.
    options.beam(2, Budget())


def for_factories() -> None:
    """Use the timing of a sequence, and its polishing."""
    planner = _time(problem := sample(is_factory=True).first(1))
    (passes := Passes.blank(problem.shop, 2)).last[:] = 0, 1
    polished(Task(problem, "predictive", 1), planner, planner.retime(passes) or passes, 1, Budget())


def _time(problem: Problem) -> Planner:
    tables = planning_tables(problem, "predictive")
    (planner := Planner(tables, Past.none(problem).floor, Jobs.of(problem))).follow(NO_MOVES)
    return planner
