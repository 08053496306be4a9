"""``loopshop/Dispatch-v0`` as the shells see it."""

from numbers import Real
from typing import Any

import numpy as np

from ...engine.dispatch import state as rows
from ...engine.dispatch.bounds import GOAL_ROWS
from ...engine.dispatch.result import checked_plan, just_in_time, read_plan
from ...engine.dispatch.shops import MODES, Stack, dispatch_tables, stack_of, with_shop
from ...engine.dispatch.state import HEADER, KEPT, RELEASE, TYPE, State, ring_length
from ...engine.dispatch.step import INFEASIBLE, MOVES
from ...generators.arrivals import ARRIVALS, PAPER, Arrivals
from ...generators.names import PLANTS
from ...generators.plants import PLANT_LISTS, as_shop, plant_stack
from ...shop import InputError, LoopshopError, Plan, Problem, Shop
from ...shop.formats.text import FilePath
from ...shop.limits import MAX_CELLS
from ...shop.units import SECOND
from ..simulator import RewardScale, Simulator
from ..source import JobList, Jobs, Source
from .columns import FEATURES, LAYOUT
from .kernel import EPISODE, Copies, Settings, advance
from .observation import SIGHT, VIEW_ROWS
from .scales import SCALES


class Dispatch(Simulator):
    """Copies of the dispatch engine, on one shop or each on its own."""

    id = "loopshop/Dispatch-v0"
    modes = MODES
    layout = LAYOUT
    steps_per_job = 2
    queries = ("starts",)
    advance = advance

    actions = MOVES
    state: Copies
    running: float

    def __init__(
        self,
        count: int,
        shop: Shop | FilePath | None,
        jobs: Jobs | None,
        maintenance: str,
        reward_scale: RewardScale,
        preview: int | None,
        *,
        running: float = 0.0,
    ) -> None:
        super().__init__(count, shop, jobs, maintenance, reward_scale, preview)
        if not isinstance(running, Real) or not 0 <= float(running) <= 1:
            raise InputError(f"running must be a share from 0 to 1, not {running!r}")
        if running and not isinstance(self.source, Arrivals):
            raise InputError("running is for drawn job lists; yours bring their own release times")
        self.running = float(running)
        if self.shop is None:
            shops = plant_stack(count)
        else:
            shops = stack_of(dispatch_tables(self.shop, self.maintenance))
        longest = max(self.source.lengths) if isinstance(self.source, Arrivals) else 1
        self.state = self._allocate(shops, longest)

    def resolve(
        self, shop: Shop | FilePath | None, jobs: Jobs | None
    ) -> tuple[Shop | None, Source]:
        """Return no shop for "plants", whose jobs must suit a shop that is yet to be drawn."""
        if not isinstance(shop, str) or shop != PLANTS:
            return super().resolve(shop, jobs)
        source = (
            ARRIVALS.get(jobs) if isinstance(jobs, str) else PLANT_LISTS if jobs is None else jobs
        )
        if not isinstance(source, Arrivals):
            raise InputError(
                "each episode on 'plants' has its own shop, so its jobs must be an Arrivals or "
                f"the name of one, such as 'varied', not {jobs!r:.60}"
            )
        return None, source

    def as_problem(self, jobs: JobList | FilePath) -> Problem:
        """Refuse too a problem whose own shop has a type that cannot run alone."""
        problem = super().as_problem(jobs)
        if self.shop is None:
            dispatch_tables(problem.shop, self.maintenance)
        return problem

    def settings(self, on_end: int) -> Settings:
        """Return what stays the same from step to step."""
        scale, lists = (
            self.reward_scale,
            self.source if isinstance(self.source, Arrivals) else PAPER,
        )
        return Settings(
            lists.mix(self.shop),
            self.shop is None,
            self.maintenance != "none",
            self.running,
            min(self.preview or SIGHT, SIGHT),
            0.0 if scale == "unit" else scale / SECOND,
            scale == "unit",
            on_end,
        )

    def load(self, index: int, problem: Problem) -> None:
        """Put a problem into a copy, and make room for it first if need be."""
        shops = self.state.shops
        if self.shop is None:
            shops = with_shop(shops, index, dispatch_tables(problem.shop, self.maintenance))
            self.state.episodes["is_measured"][index] = False
        if shops is not self.state.shops or len(problem) > self.state.states.jobs.shape[1]:
            longest = max(len(problem), self.state.states.jobs.shape[1])
            larger = self._allocate(shops, longest)
            _filled(larger[1:], self.state[1:])
            self.state = larger
        jobs, episode = self.state.states.jobs[index, : len(problem)], self.state.episodes[index]
        jobs[:, TYPE] = problem.jobs
        jobs[:, RELEASE] = 0 if problem.release is None else problem.release
        episode["jobs"], episode["wear"] = len(problem), problem.wear

    def problem(self, index: int) -> Problem:
        """Return the problem of a copy's episode."""
        episode = self.state.episodes[index]
        jobs = self.state.states.jobs[index, : episode["jobs"]]
        shop = self.shop or as_shop(self.state.shops, index)
        return Problem(shop, jobs[:, TYPE], None, jobs[:, RELEASE], int(episode["wear"]))

    def plan(self, index: int, problem: Problem) -> Plan:
        """Return the checked plan of a copy's finished episode."""
        passes = self.state.states.passes[index, : 2 * len(problem)]
        tables = dispatch_tables(problem.shop, self.maintenance)
        return checked_plan(problem, tables, just_in_time(tables, passes), self.maintenance)

    def partial_plan(self, index: int) -> Plan | None:
        """Return the times of the jobs whose second pass is placed, or None if there is none."""
        header = self.state.states.headers[index, KEPT]
        if not header["placed"]:
            return None
        problem = self.problem(index).first(header["placed"])
        passes = self.state.states.passes[index, : header["last_second"] + 1]
        tables = dispatch_tables(problem.shop, self.maintenance)
        return read_plan(problem, tables, just_in_time(tables, passes), self.maintenance)

    def starts(self, index: int) -> dict[int, int]:
        """Return when the pass of each of a running copy's feasible moves would start."""
        actions, starts = self.state.actions[index], self.state.starts[index].tolist()
        return {move: starts[move] for move in range(MOVES) if actions[move] != INFEASIBLE}

    def error(self, index: int) -> Exception:
        """The mask rules out dead ends, so the kernel names no copy."""
        return LoopshopError(f"copy {index} has no feasible action")

    def _allocate(self, shops: Stack, jobs: int) -> Copies:
        count, (types, steps, _) = self.count, _sizes(shops)
        columns = rows.pass_columns(steps, 0 if self.shop is None else self.shop.reentrant)
        if 2 * jobs * columns > MAX_CELLS:
            raise InputError(
                f"this shop takes at most {MAX_CELLS // columns // 2:,} jobs, not {jobs:,}"
            )
        passes = ring_length(2 * jobs), columns
        states = State(
            np.zeros((count, 2), HEADER),
            np.zeros((count, 3, types), np.int64),
            np.zeros((count, *passes), np.int64),
            np.zeros((count, ring_length(jobs), rows.WORK + steps), np.int64),
            np.zeros((count, 2, *passes), np.int64),
        )
        return Copies(
            shops,
            states,
            np.zeros(count, EPISODE),
            np.zeros(count, SCALES),
            np.zeros((count, GOAL_ROWS, steps), np.int64),
            np.zeros((count, MOVES), np.int64),
            np.zeros((count, MOVES), np.int64),
            np.zeros((count, VIEW_ROWS, steps), np.int64),
            np.zeros((count, FEATURES), np.float32),
        )


def _sizes(shops: Stack) -> tuple[int, int, int]:
    """Return the types, steps and actions that a stack has room for."""
    return shops.route.shape[1], shops.route.shape[2], shops.bands.shape[1]


def _filled(target: Any, source: Any) -> Any:
    """Copy arrays, or tuples of them, into the corners of larger ones. Return those."""
    if isinstance(source, np.ndarray):
        target[tuple(map(slice, source.shape))] = source
    else:
        for larger, smaller in zip(target, source, strict=True):
            _filled(larger, smaller)
    return target
