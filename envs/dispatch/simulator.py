"""The simulator of ``loopshop/Dispatch-v0``: it allocates, loads and reads the copies' arrays."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...engine.dispatch import state as rows
from ...engine.dispatch.bounds import GOAL_ROWS
from ...engine.dispatch.result import checked_plan, just_in_time, read_plan
from ...engine.dispatch.shops import MODES, Stack, dispatch_tables, stack_of, with_shop
from ...engine.dispatch.state import HEADER, KEPT, RELEASE, TYPE, State, ring_length
from ...engine.dispatch.step import INFEASIBLE, MOVES
from ...engine.results import with_ideal_time
from ...engine.tables import NEVER, Tables
from ...engine.wear.hidden import new_hidden
from ...engine.wear.lives import LAW, with_curve_fields
from ...generators.arrivals import ARRIVALS, PAPER, Arrivals
from ...generators.draws import ranges_of
from ...generators.factories import Drafts, new_drafts
from ...generators.names import DRAWN, PLANTS
from ...generators.plants import PLANT_LISTS, as_shop, plant_stack
from ...generators.ranges import Factories
from ...shop import InputError, LoopshopError, Plan, Problem, Shop
from ...shop.basics.arrays import Ints
from ...shop.basics.limits import MAX_CELLS
from ...shop.basics.quantities import SECOND
from ...shop.formats.text import FilePath
from ...shop.jobs.features import USE_AN_ENVIRONMENT, Abilities, refuse_unsupported
from ...shop.plans.history import TRIES
from ...shop.plans.lower_bound import ideal_time, machine_bound
from ..copying import put, taken, with_room
from ..reward import DEFAULT_WEIGHTS
from ..simulator import RewardScale, Simulator
from ..snapshot import Fit
from ..source import JobList, Jobs, Shops, Source
from .columns import LAYOUT
from .copies import EPISODE, Copies, Settings
from .costs import COSTS, DUE, RUNNING, load_due_dates, recount
from .kernel import advance
from .observation import VIEW_ROWS
from .scales import SCALES


class Dispatch(Simulator):
    """Copies of the dispatch engine, all on one shop or each on a drawn one.

    `FactorySimulator` extends it, and overrides most of the private methods.

    Attributes:
        drawn: The values of `shop` that ask for a drawn shop in each episode.
        family: Where each episode's shop comes from: one of `drawn`, other `Factories`, or a tuple
            of shops. It has no meaning with a single shop.
        is_prompt, running, believes, weights: See `Settings`.
    """

    id = "loopshop/Dispatch-v0"
    abilities = Abilities(id, modes=MODES, advice=USE_AN_ENVIRONMENT)
    layout = LAYOUT
    steps_per_job = 2
    queries = ("starts",)
    advance = advance
    is_prompt: ClassVar[bool] = False
    drawn: ClassVar[tuple[str, ...]] = (PLANTS,)

    actions = MOVES
    state: Copies
    running: float
    family: str | Factories | tuple[Shop, ...] = PLANTS
    believes = True
    weights = DEFAULT_WEIGHTS

    def __init__(
        self,
        count: int,
        shop: Shops | None,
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
        if self.shop is not None:
            self._check(self.source if isinstance(self.source, Problem) else self.shop)
            dispatch_tables(self.shop, self.maintenance)
        longest = max(self.source.lengths) if isinstance(self.source, Arrivals) else 1
        self.state = self._allocate(self._new_shops(), longest)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        episodes = with_ideal_time(self.state.episodes, EPISODE, "first_bound")
        drafts, hidden = self.state.drafts, self.state.hidden
        drafts = drafts._replace(laws=with_curve_fields(drafts.laws))
        if hidden is not None:
            hidden = hidden._replace(laws=with_curve_fields(hidden.laws))
        self.state = self.state._replace(episodes=episodes, drafts=drafts, hidden=hidden)

    def add_missing_costs(self, problems: dict[int, Problem]) -> None:
        """Work out the totals of the reward's terms, if an older pickle had none."""
        if self.state.costs is not None:
            return
        costs, dues = _new_costs(*self.state.states.jobs.shape[:2])
        self.state = self.state._replace(costs=costs, dues=dues)
        for index in range(self.count):
            problem = problems.get(index, self.source)
            if isinstance(problem, Problem) and self.state.episodes["jobs"][index] == len(problem):
                load_due_dates(self.state, index, problem)
            recount(self.weights, self.state, index)

    def resolve(self, shop: Shops | None, jobs: Jobs | None) -> tuple[Shop | None, Source]:
        """Return no shop for drawn ones, whose jobs must suit a shop that is yet to be drawn."""
        if not isinstance(shop, str) or shop not in DRAWN:
            return super().resolve(shop, jobs)
        if shop not in self.drawn:
            raise InputError(f"{self.id} cannot plan {shop!r}; {USE_AN_ENVIRONMENT}")
        self.family = shop
        return None, arrivals_for(repr(shop), jobs, PLANT_LISTS)

    def as_problem(self, jobs: JobList | FilePath) -> Problem:
        """Return the jobs as a problem, or raise an InputError if it cannot be dispatched."""
        problem = super().as_problem(jobs)
        self._check(problem)
        if self.shop is None:
            dispatch_tables(problem.shop, self.maintenance)  # It raises if a type cannot run alone.
        return problem

    def settings(self, on_end: int) -> Settings:
        """Return what stays the same from step to step."""
        scale = self.reward_scale
        # With any other source the kernel draws nothing, but it needs a `mix` all the same.
        arrivals = self.source if isinstance(self.source, Arrivals) else PAPER
        return Settings(
            mix=arrivals.mix(self.shop),
            is_drawn=self.shop is None,
            ranges=ranges_of(self._factories),
            listed_laws=self._listed_laws(),
            is_prompt=self.is_prompt,
            is_maintained=self.maintenance != "none",
            believes=self.believes,
            running=self.running,
            sight=min(self.preview or NEVER, NEVER),
            weights=self.weights,
            reward_factor=0.0 if scale == "unit" else scale / SECOND,
            rewards_in_paces=scale == "unit",
            on_end=on_end,
            may_be_long=True if self.layout.features > LAYOUT.features else None,
        )

    def load(self, index: int, problem: Problem) -> None:
        """Put a problem into a copy, and make room for it first if need be."""
        shops, slot = self._with_shop(index, problem)
        self._make_room(shops, len(problem))
        jobs = self.state.states.jobs[index, : len(problem)]
        jobs[:, TYPE] = problem.jobs
        jobs[:, RELEASE] = 0 if problem.release is None else problem.release
        load_due_dates(self.state, index, problem)
        wear_readings = [each.value for each in problem.readings if each.service is None]
        episode = self.state.episodes[index]
        episode["jobs"] = len(problem)
        episode["wear"] = wear_readings[-1] if wear_readings else problem.wear
        episode["shop"] = slot
        episode["origin"] = 0
        # The metrics' bound takes no note of stops, which the kernel cannot tell from closings.
        episode["first_bound"] = machine_bound(problem) if problem.down else -1
        episode["ideal_time"] = -1 if problem.release is None else ideal_time(problem)
        if self.shop is None:
            episode["is_measured"] = False

    def fit(self) -> Fit:
        """Return the settings that an environment needs to restore this one's snapshots."""
        return super().fit()._replace(shop=self.shop or self.family, belief=self.believes)

    def saved(self, copies: Ints) -> Copies:
        """Return some copies' state, without scratch space, shared shops and rows not in use."""
        state: Any = self.state  # Its parts that are left out become None.
        states, hidden = state.states, state.hidden
        passes = states.headers["count"][copies, KEPT].max()
        jobs = states.headers["jobs"][copies, KEPT].max()
        has_dues = state.costs["has_due"][copies, RUNNING].any()
        wanted = state._asdict() | {
            "shops": state.shops if self._has_own_slots else None,
            "drafts": state.drafts if len(state.drafts.laws) else None,
            "hidden": None,
            "states": states._replace(
                passes=states.passes[:, :passes], jobs=states.jobs[:, :jobs], backup=None
            ),
            "times": None,
            "dues": state.dues[:, :jobs] if has_dues else None,
        }
        if self._hides_wear:
            wanted["hidden"] = hidden._replace(marks=hidden.marks[:, : jobs + 1])
        saved: Copies = taken(Copies(**wanted), copies)
        return saved

    def restore(self, saved: Copies, copies: Ints, problems: Sequence[Problem | None]) -> None:
        """Put saved episodes into some copies, and make room for them first if need be."""
        self._make_room(with_room(self.state.shops, saved.shops), int(saved.episodes["jobs"].max()))
        put(self.state, saved, copies)
        if self._has_own_slots:
            self.state.episodes["shop"][copies] = copies

    def problem(self, index: int) -> Problem:
        """Return the problem of a copy's episode."""
        episode = self.state.episodes[index]
        jobs = self.state.states.jobs[index, : episode["jobs"]]
        shop = self.shop or self._drawn_shop(int(episode["shop"]))
        return Problem(shop, jobs[:, TYPE], release=jobs[:, RELEASE], wear=int(episode["wear"]))

    def plan(self, index: int, problem: Problem) -> Plan:
        """Return the checked plan of a copy's finished episode."""
        states = self.state.states
        tables = self._tables(problem)
        passes = states.passes[index, : states.headers[index, KEPT]["count"]]
        return checked_plan(problem, tables, just_in_time(tables, passes), self.maintenance)

    def partial_plan(self, index: int) -> Plan | None:
        """Return the times of the jobs whose last pass is placed, or None if there is none."""
        header = self.state.states.headers[index, KEPT]
        if not header["placed"]:
            return None
        whole = self._as_made(index, self.problem(index))
        passes = self.state.states.passes[index, : header["last_second"] + 1]
        tables = self._tables(whole)
        problem = whole.first(header["placed"])
        return read_plan(problem, tables, just_in_time(tables, passes), self.maintenance)

    def starts(self, index: int) -> dict[int, int]:
        """Return when the pass of each of a running copy's feasible moves would start."""
        actions, starts = self.state.actions[index], self.state.starts[index].tolist()
        # The engine for ordinary shops has no services, and writes nothing for the moves with them.
        moves = range(MOVES if self.state.shops.factory is None else self.actions)
        return {move: starts[move] for move in moves if actions[move] != INFEASIBLE}

    def engine_state(self, index: int, problem: Problem) -> tuple[Problem, Tables, State]:
        """Return a copy's problem with its remakes, their tables, and a copy of the partial plan.

        That has no spare rows, and is for `Slots.take_over`.
        """
        states = self.state.states
        made = self._as_made(index, problem)
        count = states.headers[index, KEPT]["count"]
        state = State(
            headers=states.headers[index].copy(),
            lanes=states.lanes[index].copy(),
            passes=states.passes[index, :count].copy(),
            jobs=states.jobs[index, : len(made)].copy(),
            backup=states.backup[index, :, :0],
        )
        return made, self._tables(made), state

    def error(self, index: int) -> Exception:
        """Return the error for a copy at a dead end, which only a fault of the engine can cause."""
        return LoopshopError(f"copy {index} has no feasible action")

    def _make_room(self, shops: Stack, jobs: int) -> None:
        """Enlarge the arrays if they lack room for this stack, or for a list of so many jobs."""
        longest = self.state.states.jobs.shape[1] // self._tries
        if shops is not self.state.shops or jobs > longest:
            larger = self._allocate(shops, max(jobs, longest))
            filled(larger[1:], self.state[1:])  # All but the shops, which are new.
            self.state = larger

    @property
    def _has_own_slots(self) -> bool:
        """Whether each copy's shop lies in the slot of the stack that has the copy's number."""
        return self.shop is None and not isinstance(self.family, tuple)

    @property
    def _tries(self) -> int:
        """How often a job may be made."""
        return TRIES if self._hides_wear else 1

    @property
    def _hides_wear(self) -> bool:
        """Whether any episode may have hidden wear."""
        return False

    def _as_made(self, index: int, problem: Problem) -> Problem:
        """Return a copy's problem with the jobs that its episode has added."""
        return problem

    def _check(self, subject: Shop | Problem) -> None:
        """Raise an InputError if it has a rule that this environment does not know."""
        refuse_unsupported(self.abilities, subject)

    def _tables(self, problem: Problem) -> Tables:
        return dispatch_tables(problem.shop, self.maintenance)

    def _new_shops(self) -> Stack:
        """Return the first stack of tables: the one shop's, or a blank slot for each drawn shop."""
        if self.shop is None:
            return plant_stack(self.count)
        return stack_of(dispatch_tables(self.shop, self.maintenance))

    def _drawn_shop(self, slot: int) -> Shop:
        return as_shop(self.state.shops, slot)

    @property
    def _factories(self) -> Factories:
        """The ranges from which shops are drawn, if any are."""
        return Factories()

    def _listed_laws(self) -> NDArray[Any]:
        """Return a record of LAW for each shop of a list."""
        return np.zeros(0, LAW)

    def _new_drafts(self) -> Drafts:
        """Return room for what is drawn with each copy's factory, where factories are drawn."""
        return new_drafts(0)

    def _with_shop(self, index: int, problem: Problem) -> tuple[Stack, int]:
        """Return a stack that holds the problem's tables, and their slot."""
        if self.shop is None:
            return with_shop(self.state.shops, index, self._tables(problem)), index
        return self.state.shops, 0

    def _allocate(self, shops: Stack, jobs: int) -> Copies:
        """Return zeroed arrays for all copies, for lists of up to `jobs` jobs.

        Raises:
            InputError: Such a list would take too much memory.
        """
        count = self.count
        _, types, steps = shops.route.shape
        is_factory = shops.factory is not None
        services = 0 if shops.factory is None else shops.factory.services.shape[1]
        first = 0 if self.shop is None else self.shop.reentrant
        pass_columns = rows.pass_columns(steps, first, is_factory)
        most = MAX_CELLS // pass_columns // 2 // self._tries
        if jobs > most:
            raise InputError(f"this shop takes at most {most:,} jobs, not {jobs:,}")

        with_remakes = jobs * self._tries
        job_rows = ring_length(with_remakes)
        pass_rows = ring_length(2 * with_remakes)
        states = State(
            headers=np.zeros((count, 2), HEADER),
            lanes=np.zeros((count, 3, types + services), np.int64),
            passes=np.zeros((count, pass_rows, pass_columns), np.int64),
            jobs=np.zeros((count, job_rows, rows.job_columns(steps, is_factory)), np.int64),
            backup=np.zeros((count, 2, pass_rows, pass_columns), np.int64),
        )
        hidden = None
        if self._hides_wear:
            hidden = new_hidden(count, job_rows)
        elif is_factory:  # An empty one, so that all factories share one compiled kernel.
            hidden = new_hidden(count, 0)
        costs, dues = _new_costs(count, job_rows)
        return Copies(
            shops=shops,
            drafts=self._new_drafts(),
            hidden=hidden,
            states=states,
            episodes=np.zeros(count, EPISODE),
            scales=np.zeros(count, SCALES),
            goals=np.zeros((count, GOAL_ROWS, steps), np.int64),
            actions=np.zeros((count, self.actions), np.int64),
            starts=np.zeros((count, self.actions), np.int64),
            times=np.zeros((count, VIEW_ROWS, steps), np.int64),
            shared=np.zeros((count, self.layout.features), np.float32),
            costs=costs,
            dues=dues,
        )


def _new_costs(count: int, job_rows: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return zeroed arrays for the fields `costs` and `dues` of `Copies`."""
    return np.zeros((count, 2), COSTS), np.zeros((count, job_rows), DUE)


def arrivals_for(shops: str, jobs: Jobs | None, usual: Arrivals) -> Arrivals:
    """Return the job lists for `shops` that differ between episodes, or raise an InputError."""
    source: Jobs | None = jobs
    if jobs is None:
        source = usual
    elif isinstance(jobs, str):
        source = ARRIVALS.get(jobs)
    if not isinstance(source, Arrivals):
        raise InputError(
            f"each episode on {shops} has its own shop, so its jobs must be an Arrivals or "
            f"the name of one, such as 'varied', not {jobs!r:.60}"
        )
    return source


def filled(target: Any, source: Any) -> Any:
    """Copy an array, or a tuple of them, into the start of each axis of `target`. Return that."""
    if isinstance(source, np.ndarray):
        target[tuple(map(slice, source.shape))] = source
    elif source is not None:
        for larger, smaller in zip(target, source, strict=True):
            filled(larger, smaller)
    return target
