"""Plan from the present state of an episode, and tell whether an episode still follows a plan."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...engine.dispatch.slots import Slots
from ...engine.dispatch.state import KEPT, Header
from ...engine.mals.state import MalsState
from ...engine.passes import JobRange
from ...envs import FlowShopEnv, ShopEnv
from ...envs.dispatch.simulator import Dispatch
from ...envs.flowshop.simulator import FlowShop
from ...envs.stand_ins import single_like
from ...shop import InfeasibleError, Plan, Problem
from ...shop.basics.arrays import Ints
from ..comparison import standing
from ..planner import Planner
from ..replanning.past import Past

Chooser: TypeAlias = Callable[[Any], int]
"""A function from a single environment to its next move."""


class EpisodePlanner(Planner):
    """A planner whose beams go on from where an episode of dispatching stands now.

    It starts from a copy of the engine's own state, so its moves are those of the environment. The
    passes that `follow` and `search` return begin with all that the episode has placed. Its `floor`
    is the empty one of the episode's start, so it cannot be moved to another.

    Attributes:
        problem: The episode's, with the remakes so far.
        header: The engine's counters at the step from which it plans.
    """

    def __init__(self, env: ShopEnv) -> None:
        simulator = env._batch.simulator
        assert isinstance(simulator, Dispatch), "FlowShop-v0 has the beam over options"
        problem, tables, self._state = simulator.engine_state(0, env.problem)
        super().__init__(
            tables, Past.none(problem).floor, JobRange.of(problem), simulator.is_prompt
        )
        self.problem = problem
        self.header: Header = self._state.headers[KEPT]
        self.placed = int(self.header["placed"])

    @cached_property
    def steps_left(self) -> int:
        """How many passes are still to be placed."""
        passes = self.problem.shop.passes[self.problem.jobs[: self.jobs.end]].sum()
        return int(passes - self.header["count"])

    def plan_within_limits(self, end: int) -> None:
        """Under hidden wear, take the limits as thresholds, and let the list end before job `end`.

        Call it before any planning. A new life gets room for one pass of any type, since a job
        whose passes no action can part would otherwise have no plan.
        """
        headers = self._state.headers
        heaviest = max(each.wear for each in self.problem.shop.types)
        headers["next_limit"] = np.maximum(headers["next_limit"], heaviest + 1)
        headers["is_lenient"] = False
        headers["jobs"] = end
        headers["passed_over"] = np.minimum(headers["passed_over"], end)
        headers["unripe"] = headers["bare"] = 0  # They were noted for the whole list.
        self.jobs = self.jobs.between(0, end)

    def feasible_part(self, moves: Ints) -> Ints:
        """Return some moves up to the first that is not feasible."""
        slots = self.slots(len(moves))
        slots.follow(moves[None])
        return moves[: slots.header()["count"] - self.header["count"]]

    def slots(self, steps: int) -> Slots:
        """Return the episode's state, with room for so many further steps."""
        slots = super().slots(len(self._state.passes) + steps)
        slots.take_over(self._state)
        return slots


def progress_of(env: ShopEnv) -> tuple[Header, Ints]:
    """Return the engine's header for an episode of dispatching, and a row for each of its passes.

    Both are views, which the next step changes.
    """
    simulator = env._batch.simulator
    assert isinstance(simulator, Dispatch)
    states = simulator.state.states
    header = states.headers[0, KEPT]
    return header, states.passes[0, : header["count"]]


def options_state(env: FlowShopEnv) -> MalsState:
    """Return where an episode of ``FlowShop-v0`` stands now, for the beam over MALS's options."""
    simulator = env._batch.simulator
    assert isinstance(simulator, FlowShop)
    return simulator.engine_state(0)


class Route(NamedTuple):
    """The planned moves for the rest of an episode.

    Attributes:
        setting: The episode's problem, its mode and its environment's id.
        moves: By the `_fingerprint` of each state on the way, the move to take there.
        plan: What the episode then ends with, or None if the moves do not reach its end.
    """

    setting: tuple[Problem, str, str]
    moves: dict[int, int]
    plan: Plan | None

    def move_in(self, env: ShopEnv) -> int | None:
        """Return the planned move, or None if the environment's episode is not on this route."""
        if self.setting != _setting(env):
            return None
        return self.moves.get(_fingerprint(env))


def following(moves: Iterable[int]) -> Chooser:
    """Return a chooser that takes the given moves in turn."""
    remaining = iter(moves)
    return lambda _: int(next(remaining))


def best_route(env: ShopEnv, choosers: Iterable[Chooser]) -> Route:
    """Let each chooser finish the episode in a stand-in, and return the best route.

    A tie goes to the first, and so does the choice if none reaches the end.
    """
    # A user's observation and reward change no move, and may be slow.
    stand_in = single_like(env, without=("observation", "reward"))
    snapshot = env.snapshot()
    routes = []
    for chooser in choosers:
        stand_in.restore(snapshot)
        routes.append(Route(_setting(env), *_played(stand_in, chooser)))
    standings = {place: standing(each.plan) for place, each in enumerate(routes) if each.plan}
    return routes[min(standings, key=standings.__getitem__, default=0)]


def _played(env: ShopEnv, chooser: Chooser) -> tuple[dict[int, int], Plan | None]:
    """Return a route's moves and plan. It stops at a masked move, or at a dead end."""
    moves: dict[int, int] = {}
    terminated = False
    while not terminated:
        move = chooser(env)
        if not env.action_masks()[move]:
            return moves, None
        moves[_fingerprint(env)] = move
        try:
            _, _, terminated, _, _ = env.step(move)
        except InfeasibleError:
            return moves, None
    return moves, env.plan()


def _setting(env: ShopEnv) -> tuple[Problem, str, str]:
    return env.problem, env.maintenance, env.simulator.id


def _fingerprint(env: Any) -> int:
    """Return a hash of an episode's state: its step, its features, and the times of its moves."""
    times = env.options() if isinstance(env, FlowShopEnv) else env.starts().items()
    return hash((env.placed, env.features().tobytes(), *times))
