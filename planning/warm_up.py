"""Small uses of the product that between them need all of its compiled code."""

from collections.abc import Callable
from functools import partial

from ..envs import ENVIRONMENTS, Arrivals, FlowShopEnv
from ..generators.plants import draw_plant
from ..shop import Problem, load_shop

_JOBS = 12


def options() -> None:
    """Plan over MALS's options alone, which `search` comes to after dispatching."""
    from .solve import solve  # It asks for this function.

    solve(_sheets(), "search", "reactive", width=2)


def steps() -> dict[str, Callable[[], object]]:
    """Return every use by name. The two ends of the list share the least code."""
    uses: dict[str, Callable[[], object]] = {"search and replanning": partial(_plan, _sheets)}
    for kind in reversed(ENVIRONMENTS):
        uses[kind.id] = partial(_step, kind.single)
    return uses | {"the paper's schedulers": _rank}


def backwards() -> None:
    """Take the `steps` from the last, to meet a process that takes them from the first."""
    for step in reversed(steps().values()):
        step()


def _sheets() -> Problem:
    return Problem(load_shop("printer"), [job * job % 5 for job in range(_JOBS)])


def _plan(make: Callable[[], Problem]) -> None:
    from .solve import solve

    plan = solve(problem := make(), "generalist")
    solve(problem, "generalist", after=plan, now=plan.makespan // 2)
    solve(problem, "generalist", preview=4)


def _step(kind: type) -> None:
    kind().reset(seed=0)


def _rank() -> None:
    from .solve import solve

    options()
    solve(_sheets(), "random")
    (env := FlowShopEnv()).reset(seed=0)
    env.options()
    Arrivals().draw(load_shop("printer"), 0)
    draw_plant(0)
