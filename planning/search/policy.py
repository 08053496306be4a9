"""The default policy: the best of a beam over passes, one over MALS's options, and the rules."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from math import inf
from types import SimpleNamespace
from typing import Any

from ...agents.network import NO_NETWORK, checked_network
from ...agents.policy import DISPATCHING, FACTORY_ID, Policy, Request, is_simulated
from ...agents.shipped import FOREMAN, shipped_agent
from ...baselines.rankings import bhcs
from ...engine.dispatch.shops import can_dispatch, dispatch_tables, timing_tables
from ...engine.jit import compiling_ahead
from ...engine.passes import JobRange, Passes
from ...engine.tables import Tables
from ...envs import ENV_ID, FactoryEnv, FlowShopEnv
from ...envs.stand_ins import ByEnvironment
from ...shop import InputError, Plan, Problem, Shop
from ...shop.basics.arrays import Ints
from ...shop.basics.errors import log
from ...shop.basics.quantities import whole_number
from ...shop.jobs.features import (
    ALL_USES,
    USE_A_WEAR_POLICY,
    Abilities,
    is_ordinary,
    refuse_unsupported,
)
from ...shop.parts.modes import Mode, check_mode
from ..beam.states import Method
from ..budget import Budget
from ..comparison import best_passes
from ..dispatching import DISPATCH_ID, DispatchPolicy, Greedy, WholeWork
from ..exact.solver import TimeLimit, check_time_limit
from ..planner import Planner
from ..pruning import pruned
from ..replanning.past import Past
from ..rivals import Rivals
from . import ahead
from .candidates import beam_methods, best_candidate, whole_list_candidates
from .course import Course, Sizes, plan_course
from .early_actions import without_early_actions
from .episode import Chooser, EpisodePlanner, Route, best_route, following, options_state
from .guides import Guide, Guides, rivals_for, shared_guides
from .hidden_wear import Pilot
from .options import Actions, Found, OptionSearch
from .polishing import can_polish, polished
from .widths import DEFAULT_WIDTH, MAX_WIDTH, course_width, likely_pending, usual_width

_BEAMS_SHARE = 0.7  # of the time, where their best plan is polished
# Only the beam over MALS's options has the reactive mode.
_OPTIONS_ALONE = Abilities(
    "reactive maintenance", uses=ALL_USES, advice="plan it in mode 'predictive'"
)


class Search(DispatchPolicy):
    """Returns its best candidate, so it is never behind MIBHCS, `earliest` or its agent.

    One rule outranks that: it holds no work over an idle wait to shorten what comes after.

    In an environment it plans the rest of the episode, with the candidates that the environment
    can step. It plans again whenever other moves have led the episode off that plan. Under
    hidden wear it plans for the limits that the readings give, and again whenever those have moved.

    Args:
        width: The states that each beam keeps at each step. Time grows in proportion. None suits
            it to the shop and the list.
        agent: Guides the beam over the steps of its own environment. Without one, a shipped agent
            guides the beam over passes, and a hand-written estimate that over MALS's options.
        time_limit: Seconds for the beams, which then widen until the time is used.
        specialists: Whether, on a built-in shop, the guides that ship for it take the place of
            those two, and its specialist's plan is a candidate.

    Raises:
        InputError: The width is not from 1 to 16,384, or the time limit is not positive.
    """

    environment = ENV_ID
    _time_cap = inf
    _latest_route: Route | None = None

    def __init__(
        self,
        width: int | None = None,
        agent: Guide | None = None,
        *,
        time_limit: TimeLimit | None = None,
        specialists: bool = False,
    ) -> None:
        self.width = whole_number(DEFAULT_WIDTH if width is None else width, "width", 1, MAX_WIDTH)
        self.time_limit = None if time_limit is None else check_time_limit(time_limit)
        self.agent = agent
        self.specialists = specialists
        self._adapts = width is None
        guided = getattr(agent, "environment", ENV_ID)
        self.network = NO_NETWORK if agent is None else checked_network(agent.network, guided)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an older version has only a width and a network.
        if "agent" not in state:
            network = state["network"]
            guide: Any = SimpleNamespace(network=network) if network.bias_1.size else None
            state = vars(Search(state["width"], guide))
        vars(self).update(state)

    def __getstate__(self) -> dict[str, Any]:
        # A route's fingerprints are hashes, which hold only within one process.
        return vars(self) | {"_latest_route": None}

    def within(self, seconds: float) -> "Search":
        """Return a search that does its usual work, but ends its beams and polishing in time."""
        hurried = copy(self)
        hurried.time_limit, hurried._time_cap = None, seconds
        return hurried

    def for_reordering(self, seconds: float | None) -> tuple[Policy, Policy, float | None]:
        """Return a search that ends in time, the foreman for estimates, and the time for all."""
        quick = Greedy(shipped_agent(FOREMAN))
        if seconds is None:
            seconds = self.time_limit
        if seconds is None:
            return self, quick, None
        # Two orders are always planned, so neither may take more than half.
        return self.within(seconds / 2), quick, seconds

    def for_warming_up(self) -> "Search":
        """Return this search without its time limit, all of which it would use."""
        unlimited = copy(self)
        unlimited.time_limit = None
        return unlimited

    def abilities(self, request: Request) -> Abilities:
        """Return those of the beam that would plan the request."""
        if request.mode == "reactive" and request.preview is None:
            return _OPTIONS_ALONE
        return DISPATCHING

    def check_limits(self, request: Request) -> None:
        """Raise an InputError if dispatching cannot plan the request, or not with its preview."""
        problem, mode = request.problem, request.mode
        if is_simulated(problem, mode) and not request.at_risk:
            _refuse_preview(problem.shop, request.preview)
        elif request.preview is not None:
            self._check_preview(problem.shop, mode)
            self.method(problem.shop, mode)
        elif not is_ordinary(problem):
            dispatch_tables(problem.shop, mode)

    def _check_preview(self, shop: Shop, mode: Mode) -> None:
        if self.time_limit is not None:
            raise InputError(
                "with a preview search commits as it goes; give it a width, not a time limit"
            )
        dispatch_tables(shop, mode)

    def check_simulation(self, shop: Shop, maintenance: Mode) -> None:
        """Raise an InputError if its settings do not suit hidden wear."""
        super().check_simulation(shop, maintenance)
        if self.time_limit is not None:
            raise InputError(
                f"shop {shop.name!r} has uncertain wear, so search plans again as readings come "
                "in; give it a width, not a time limit"
            )
        self.method(shop, maintenance)

    def can_step(self, environment: str) -> bool:
        """Return True: it has a beam for each."""
        return True

    def act(self, env: Any) -> int:
        """Return the planned move, or raise an InputError if the environment has a preview."""
        if is_simulated(env.problem, env.maintenance):
            _refuse_preview(env.shop, env.preview)
            return self._pilot.move(env, self._course)
        if env.preview is not None:
            raise InputError("in a step loop search plans the whole list; give solve the preview")
        # The latest route also serves a copy of the environment for which it was planned.
        for route in (self._routes.get(env), self._latest_route):
            move = None if route is None else route.move_in(env)
            if route is not None and move is not None:
                self._routes[env] = route
                return move
        route = best_route(env, self._choosers(env, is_fresh=env.placed == 0))
        if not route.moves:  # A drawn episode can have a short preview, which masks some moves.
            route = best_route(env, self._choosers(env, is_fresh=False))
        self._routes[env] = self._latest_route = route
        return next(iter(route.moves.values()))

    @cached_property
    def _routes(self) -> ByEnvironment[Route]:
        return ByEnvironment()

    @cached_property
    def _pilot(self) -> Pilot:
        return Pilot()

    def _course(self, env: FactoryEnv, sizes: Sizes, old: Ints) -> Course | None:
        """Plan the next moves of an episode with hidden wear, given the rest of the old ones."""
        mode = check_mode(env.maintenance)
        self.check_simulation(env.shop, mode)
        guides = self._guides(env.shop, mode)
        width = self._width or course_width(sizes.loop, jobs=len(env.problem))
        beams = [beam.widened(width) for beam in (guides.beam, *guides.by_bound)]
        return plan_course(env, sizes, guides.quick, beams, old)

    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return the beam over passes, at the width for a shop whose list is not known.

        Raises:
            InputError: The guide is for the other beam.
        """
        guides = self._guides(shop, mode)
        if guides.own(of_options=True):
            raise InputError(f"to commit as it goes, search needs a guide of {DISPATCH_ID}")
        width = self._width or usual_width(likely_pending(shop), is_tuned=guides.is_tuned)
        return guides.beam.widened(width)

    def plan_from(
        self, problem: Problem, mode: Mode, past: Past | None, preview: int | None
    ) -> Plan:
        """Return the checked plan that goes on from `past`, seeing `preview` jobs ahead.

        Raises:
            InputError: It has a preview, and a time limit or a shop that cannot be dispatched.
            InfeasibleError: No candidate has a plan.
        """
        if preview is not None:
            self._check_preview(problem.shop, mode)
        elif mode == "reactive":
            budget = Budget(len(problem), self.on_step, self.time_limit).capped(self._time_cap)
            return self._options_alone(problem, mode, budget)[0]
        is_factory = not is_ordinary(problem.shop) or problem.down
        with compiling_ahead(ahead.for_factories if is_factory else ahead.for_ordinary_shops):
            return super().plan_from(problem, mode, past, preview)

    @property
    def _width(self) -> int | None:
        """The width that the user gave, or None to suit it to the shop and the list."""
        return None if self._adapts else self.width

    def _guides(self, shop: Shop, mode: Mode) -> Guides:
        if self.agent is None:
            return shared_guides(shop, mode, None, self.specialists)
        return Guides(shop, mode, self.agent, self.specialists)

    def _tables(self, problem: Problem, mode: Mode) -> Tables:
        if not is_ordinary(problem):
            return super()._tables(problem, mode)
        return timing_tables(problem.shop, mode)

    def _rivals(self, problem: Problem, method: Method) -> Rivals | None:
        return rivals_for(problem, method)

    def _whole(self, task: WholeWork, planner: Planner, budget: Budget) -> list[Passes]:
        """Return plans for the whole list. Where dispatching cannot plan it, MALS's options may."""
        budget = budget.capped(self._time_cap)
        if can_dispatch(task.problem.shop, task.mode):
            ways = super()._whole(task, planner, budget)
            guides = self._guides(task.problem.shop, task.mode)
            return ways + whole_list_candidates(task, planner, guides, ways[0])
        if len(planner.floor.passes):
            return []
        found = planner.retime(Passes.of(self._options_alone(task.problem, task.mode, budget)[0]))
        assert found is not None, "its plan is valid"
        return [found]

    def _part(self, task: WholeWork, planner: Planner, budget: Budget) -> Passes:
        """Plan one section: take the best candidate, polish it, and drop its early actions."""
        guides = self._guides(task.problem.shop, task.mode)
        polishes = can_polish(task, planner)
        for_beams = budget.part(0, _BEAMS_SHARE) if polishes else budget
        best, quick = best_candidate(task, planner, guides, self._width, for_beams)
        if polishes:
            best = polished(task, planner, best, self._width, budget.part(_BEAMS_SHARE, 1))
        beam = guides.beam.widened(min(self.width, usual_width(planner.pending, is_tuned=False)))
        return without_early_actions(task, planner, best, quick, beam)

    def _finished(self, task: WholeWork, planner: Planner, passes: Passes) -> Passes:
        """Take back the time that needless maintenance took, which can make more of it needless."""
        floor = planner.floor
        while (fewer := pruned(floor, passes, None, task.problem.calendar)) is not passes:
            kept = replace(floor, passes=fewer)
            passes = planner.on(kept).retime(fewer[floor.kept :]) or fewer
        return super()._finished(task, planner, passes)

    def _options_alone(self, problem: Problem, mode: Mode, budget: Budget) -> Found:
        """Plan over MALS's options only, and return the plan with its actions."""
        refuse_unsupported(_OPTIONS_ALONE, problem)
        guides = self._guides(problem.shop, mode)
        if guides.own(of_options=False):
            log.warning("the guide has no effect: it is for dispatching, which cannot plan this")
        return OptionSearch(problem, mode, guides.options).best(self.width, budget)

    def _choosers(self, env: Any, *, is_fresh: bool) -> list[Chooser]:
        """Return the candidates for the rest of an episode, with the moves that it has.

        An episode that `is_fresh` has had no step yet, and is planned from its problem alone.
        """
        problem, mode = env.problem, check_mode(env.maintenance)
        budget = Budget(limit=self.time_limit)
        if isinstance(env, FlowShopEnv):
            if is_fresh:
                return [following(self._options_alone(problem, mode, budget)[1])]
            options = OptionSearch(problem, mode, self._guides(problem.shop, mode).options)
            found = options.paths_from(options_state(env), self.width, budget)
            return [*map(following, found), lambda env: bhcs(env.options()).k]
        if is_fresh:
            is_prompt = env.simulator.id != DISPATCH_ID
            return [following(self.moves(problem, mode, super()._tables(problem, mode), is_prompt))]
        choosers = [following(self.moves_from(EpisodePlanner(env), problem, mode))]
        if env.simulator.id == FACTORY_ID:
            choosers.append(shipped_agent(FOREMAN))
        return choosers

    def in_one_go(self, problem: Problem, mode: Mode, tables: Tables) -> Passes:
        """Return its best passes for a whole list under these tables, with no cut at idle waits."""
        planner = Planner(tables, Past.none(problem).floor, JobRange.of(problem))
        task = WholeWork(problem, mode, len(problem))
        return self._finished(task, planner, self._part(task, planner, Budget()))

    def moves(self, problem: Problem, mode: Mode, tables: Tables, is_prompt: bool) -> Actions:
        """Return the best moves that it finds for a whole episode of dispatching."""
        planner = Planner(tables, Past.none(problem).floor, JobRange.of(problem), is_prompt)
        return self.moves_from(planner, problem, mode)

    def moves_from(self, planner: Planner, problem: Problem, mode: Mode) -> Actions:
        """Return the best moves that it finds from where a planner starts, to the problem's end."""
        budget = Budget(limit=self.time_limit)
        guides = self._guides(problem.shop, mode)
        found = [planner.search_moves(method) for method in guides.quick]
        task = WholeWork(problem, mode, len(problem))
        beams = beam_methods(task, planner, guides, self._width, budget)
        found += (planner.search_moves(method, budget) for method in beams)
        # A tie goes to the first, so the widest beam comes first.
        moves_of = {planner.follow(moves): moves for moves in reversed(found) if moves is not None}
        best = best_passes(problem, [passes for passes in moves_of if passes])
        return moves_of[best][:, 0]  # Column 1 holds each move's maintenance action.


def _refuse_preview(shop: Shop, preview: int | None) -> None:
    """Raise an InputError if search is to meet a shop's hidden wear with a preview."""
    if preview is not None:
        raise InputError(
            f"shop {shop.name!r} has uncertain wear, under which search takes no preview; "
            f"leave that out, or {USE_A_WEAR_POLICY}"
        )
