"""The simulator of ``loopshop/FlowShop-v0``: it allocates, loads and reads the copies' arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...engine.jit import Entry
from ...engine.mals.options import OPTION, list_options
from ...engine.mals.result import checked_plan, dead_end, placed_plan
from ...engine.mals.state import KEPT, MalsState, allocate, load, loaded
from ...engine.tables import Tables, shop_tables
from ...generators.arrivals import PAPER, Arrivals
from ...shop import Option, Plan, Problem, Shop
from ...shop.basics.arrays import Ints
from ...shop.basics.quantities import SECOND
from ...shop.formats.text import FilePath
from ...shop.jobs.features import USE_AN_ENVIRONMENT, Abilities, refuse_unsupported
from ...shop.parts.modes import MODES
from ..copying import put, taken, with_room
from ..simulator import RewardScale, Simulator
from ..source import JobList, JobLists, Jobs, Shops
from .kernel import FlowShopSettings, advance
from .observation import LAYOUT, shop_scales, unit_reward_scale


class FlowShop(Simulator):
    """Copies of the engine for MALS, the paper's scheduler, all on one shop."""

    id = "loopshop/FlowShop-v0"
    abilities = Abilities(id, modes=MODES, advice=USE_AN_ENVIRONMENT)
    layout = LAYOUT
    steps_per_job = 1
    queries = ("options",)
    advance = advance

    shop: Shop
    state: MalsState

    def __init__(
        self,
        count: int,
        shop: Shops | None,
        jobs: Jobs | None,
        maintenance: str,
        reward_scale: RewardScale,
        preview: int | None,
    ) -> None:
        super().__init__(count, shop, jobs, maintenance, reward_scale, preview)
        lists = self.source.lists if isinstance(self.source, JobLists) else [self.source]
        refuse_unsupported(self.abilities, self.shop)
        for each in lists:
            if isinstance(each, Problem):
                refuse_unsupported(self.abilities, each)
        self.tables = shop_tables(self.shop)
        self.actions = self.tables.max_release + 1
        longest = max(self.source.lengths) if isinstance(self.source, Arrivals) else 1
        self.state = allocate(self.tables, longest, count, preview=self.preview)

    def as_problem(self, jobs: JobList | FilePath) -> Problem:
        """Refuse too a problem with a stop or a reading."""
        problem = super().as_problem(jobs)
        refuse_unsupported(self.abilities, problem)
        return problem

    def settings(self, on_end: int) -> FlowShopSettings:
        """Return what stays the same from step to step."""
        shop = self.shop
        scale = unit_reward_scale(shop) if self.reward_scale == "unit" else self.reward_scale
        # With any other source the kernel draws nothing, but it needs a `mix` all the same.
        arrivals = self.source if isinstance(self.source, Arrivals) else PAPER
        return FlowShopSettings(
            tables=shop_tables(shop),
            scales=shop_scales(shop),
            mix=arrivals.mix(shop),
            mode=MODES.index(self.maintenance),
            reward_factor=-scale / SECOND,
            on_end=on_end,
        )

    def load(self, index: int, problem: Problem) -> None:
        """Put a problem into a copy, and make room for it first if need be."""
        room = self.state.rows.shape[2]
        if len(problem) > room:
            rows = allocate(self.tables, len(problem), self.count).rows
            rows[:, :, :room] = self.state.rows
            self.state = self.state._replace(rows=rows)
        load(self.engine_state(index), problem)

    def saved(self, copies: Ints) -> MalsState:
        """Return some copies' headers, and their rows as far as the longest of their lists."""
        jobs = self.state.headers["jobs"][copies, KEPT].max()
        saved: MalsState = taken(self.state._replace(rows=self.state.rows[:, :, :jobs]), copies)
        return saved

    def restore(self, saved: MalsState, copies: Ints, problems: Sequence[Problem | None]) -> None:
        """Put saved episodes into some copies, and make room for them first if need be."""
        self.state = with_room(self.state, saved)
        put(self.state, saved, copies)

    def problem(self, index: int) -> Problem:
        """Return the problem of a copy's episode."""
        state = self.engine_state(index)
        return loaded(state, self.shop, state.headers[KEPT]["jobs"])

    def plan(self, index: int, problem: Problem) -> Plan:
        """Return the checked plan of a copy's finished episode."""
        return checked_plan(problem, self.engine_state(index))

    def partial_plan(self, index: int) -> Plan | None:
        """Return the times of the jobs whose second pass is placed, or None if there is none."""
        state = self.engine_state(index)
        placed = state.headers[KEPT]["placed"]
        return placed_plan(loaded(state, self.shop, placed), state) if placed else None

    def error(self, index: int) -> Exception:
        """Return the error for a copy at a dead end."""
        return dead_end(self.shop, self.state.headers[index, KEPT])

    def options(self, index: int) -> list[Option]:
        """Return a running copy's feasible options."""
        options = np.empty(self.actions, OPTION)
        count = _options(shop_tables(self.shop), self.engine_state(index), options)
        return list(map(Option._make, options[:count].tolist()))

    def engine_state(self, index: int) -> MalsState:
        """Return a view of a copy's state."""
        return MalsState(self.state.headers[index], self.state.rows[index])


@Entry
def _options(tables: Tables, state: MalsState, options: NDArray[np.void]) -> int:
    """Make `list_options` callable from Python."""
    return list_options(tables, state, options)
