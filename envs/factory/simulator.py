"""The simulator of ``loopshop/Factory-v0``: that of ``Dispatch-v0``, with hours and hidden wear."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.dispatch.result import just_in_time, read_plan
from ...engine.dispatch.shops import (
    Stack,
    dispatch_tables,
    empty_stack,
    problem_tables,
    stack_of,
    with_shop,
)
from ...engine.dispatch.state import KEPT, RELEASE
from ...engine.dispatch.step import FACTORY_MOVES
from ...engine.streams import Stream
from ...engine.tables import Tables
from ...engine.wear.limits import Rule
from ...engine.wear.lives import LAW, SEED, as_read, law_of
from ...engine.wear.redraw import redraw
from ...generators.arrivals import PAPER, Arrivals
from ...generators.factories import Drafts, as_factory, factory_stack, new_drafts
from ...generators.names import DRAWN, PLANTS
from ...generators.plants import PLANT_LISTS
from ...generators.ranges import NAMED, Factories, named
from ...generators.starts import MONDAY, started, with_start
from ...shop import InputError, Plan, Problem, Shop, check_plan
from ...shop.basics.arrays import Ints
from ...shop.basics.errors import log
from ...shop.basics.quantities import SECOND
from ...shop.formats.text import FilePath, located
from ...shop.jobs.features import (
    FACTORY_FEATURES,
    UNCERTAIN_WEAR,
    Abilities,
    features_of,
)
from ...shop.jobs.problem import check_job_count
from ...shop.plans.builder import with_history
from ...shop.plans.history import History
from ..dispatch.copies import Copies
from ..dispatch.costs import LAST
from ..dispatch.simulator import Dispatch, arrivals_for, filled
from ..reward import TERMS, checked_weights
from ..source import JobList, JobLists, Jobs, Shops, Source, as_problem, is_shop_list, load_shops
from .columns import LAYOUT
from .widening import has_narrow_rows, widened


class FactorySimulator(Dispatch):
    """Copies of the dispatch engine with all its rules.

    Drawn lists on ordinary shops get the engine that is compiled without those rules, which is
    faster.

    A shop's tables include its calendar, so even with one shop the stack may have several slots.
    Slot 0 has the week that begins on MONDAY, in which starts are drawn. A problem with a start,
    stops or readings of its own gets a further slot, which all problems with the same ones share.
    A list of n shops has its weeks in the first n slots.
    """

    id = "loopshop/Factory-v0"
    abilities = Abilities(id, FACTORY_FEATURES, modes=Dispatch.abilities.modes)
    layout = LAYOUT
    drawn = DRAWN
    is_prompt = True
    is_open = True
    actions = FACTORY_MOVES

    _given: dict[int, Problem]  # By copy: the problem that was last loaded.
    _may_warn_of_lateness = False
    _is_widened = False  # Whether a snapshot has moved it to the engine for factories.

    def __init__(
        self,
        *arguments: Any,
        belief: bool = True,
        reward: Mapping[str, float] | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(belief, bool | np.bool_):
            raise InputError(f"belief must be True or False, not {belief!r}")
        self.believes = bool(belief)
        self.weights = checked_weights(reward)
        super().__init__(*arguments, **settings)
        self._may_warn_of_lateness = self.weights.lateness > 0
        if isinstance(self.source, JobLists):
            self._note_due_dates(self.source.lists)
        elif isinstance(self.source, Problem | Arrivals):
            self._note_due_dates([self.source])
        if self.shop is not None and self._hides_wear:
            self.state.hidden.laws[:] = law_of(self.shop)

    def resolve(self, shop: Shops | None, jobs: Jobs | None) -> tuple[Shop | None, Source]:
        """Return the shop and the source. A single list gets a start, if its shop needs one."""
        if isinstance(shop, Factories):
            self.family = named(shop)
            return None, arrivals_for(repr(shop), jobs, PLANT_LISTS)
        if is_shop_list(shop):
            self.family = load_shops(shop)
            arrivals = arrivals_for("a list of shops", jobs, PAPER)
            for place, listed in enumerate(self.family):
                with located(f"shop[{place}]"):
                    super()._check(listed)
                    dispatch_tables(listed, self.maintenance)  # Each type must run alone.
                    check_job_count(listed, max(arrivals.lengths))
            return None, arrivals
        line, source = super().resolve(shop, jobs)
        if isinstance(source, Problem):
            source = with_start(source)
        return line, source

    def as_problem(self, jobs: JobList | FilePath) -> Problem:
        """Return the jobs as a problem, with a start if its shop needs one."""
        problem = with_start(as_problem(self.shop, jobs))
        self._check(problem)
        return problem

    def problem(self, index: int) -> Problem:
        """Return the problem of a copy's episode."""
        episode = self.state.episodes[index]
        if episode["is_given"]:
            return self._given[index]
        return started(super().problem(index), int(episode["origin"]))

    def load(self, index: int, problem: Problem) -> None:
        """Put a problem into a copy. Keep it too, as the arrays do not tell its start or stops."""
        super().load(index, problem)
        self._note_due_dates([problem])
        self._given[index] = problem
        self.state.episodes["is_given"][index] = True
        if self.shop is None and self._hides_wear:
            self.state.hidden.laws[index] = law_of(problem.shop)[0]

    def restore(self, saved: Copies, copies: Ints, problems: Sequence[Problem | None]) -> None:
        """Put saved episodes into some copies, and each given problem's calendar into a slot."""
        if self.shop is not None:
            is_narrow = has_narrow_rows(saved, self.shop)
            if is_narrow and not self._is_ordinary:
                saved = widened(saved, self.shop)
            elif self._is_ordinary and not is_narrow:
                self._widen(self.shop)
        super().restore(saved, copies, problems)

        holders: dict[int, list[int]] = {}  # The copies of each given problem, by its identity.
        for index, problem in zip(copies.tolist(), problems, strict=True):
            if problem is not None:
                self._given[index] = problem
                holders.setdefault(id(problem), []).append(index)
        self._note_due_dates(problems)
        if self._has_own_slots:
            return
        for indices in holders.values():
            self.state.episodes["shop"][indices] = 0  # The saved slot was one of another stack.
        for indices in holders.values():
            shops, slot = self._with_shop(indices[0], self._given[indices[0]])
            self._make_room(shops, 1)
            self.state.episodes["shop"][indices] = slot

    def redraw(self, copies: Ints, seeds: Stream) -> None:
        """Draw the hidden wear of some copies' episodes anew, each from its seed."""
        if self._hides_wear:
            state = self.state
            slots = state.episodes["shop"][copies]
            redraw(state.hidden, state.states.passes, state.shops.types, slots, copies, seeds)

    def _widen(self, shop: Shop) -> None:
        """Move all copies to the engine for factories, on which their episodes go on unchanged."""
        wide, given = widened(self.state, shop), self._given
        self._is_widened = True
        self.state = self._allocate(self._new_shops(), wide.states.jobs.shape[1] // self._tries)
        filled(self.state[1:], wide[1:])
        self._given = given

    def plan(self, index: int, problem: Problem) -> Plan:
        """Return a finished copy's checked plan. Under hidden wear it has remakes and true wear."""
        if not self.is_hidden(index):
            return super().plan(index, problem)
        states = self.state.states
        made = self._as_made(index, problem)
        tables = self._tables(made)
        marks = self.state.hidden.marks[index, : len(made)]
        passes = just_in_time(tables, states.passes[index, : states.headers[index, KEPT]["count"]])
        uncertainty = made.shop.maintenance.uncertainty
        readings = None
        if uncertainty is not None and uncertainty.sensor is not None:
            own = as_read(self.state.hidden.laws[index], marks["readings"])
            readings = own.round().astype(np.int64)
        remakes = tuple(marks["source"][len(problem) :].tolist())
        history = History(marks["wear"].copy(), readings, remakes)
        plan = with_history(read_plan(made, tables, passes, self.maintenance), history)
        check_plan(plan)
        return plan

    def last_costs(self, index: int) -> dict[str, float]:
        """Return the total of each term in a copy's last finished episode, in seconds."""
        totals = self.state.costs[index, LAST]
        return {term: float(totals[term] / SECOND) for term in TERMS}

    def _note_due_dates(self, lists: Iterable[object]) -> None:
        """Warn, once, if lateness has a weight and none of these job lists has a due date."""
        if not self._may_warn_of_lateness:
            return
        if not any(isinstance(each, Problem) and each.due is not None for each in lists):
            self._may_warn_of_lateness = False
            log.warning("the reward weighs lateness, but the jobs have no due dates, so it is 0")

    def own_shops(self, chosen: Ints) -> list[tuple[Any, Shop]]:
        """Return each shop of some copies that was not drawn, after an index into `chosen`."""
        if self.shop is not None:
            return [(slice(None), self.shop)]
        episodes = self.state.episodes[chosen]
        given = np.flatnonzero(episodes["is_given"]).tolist()
        shops: list[tuple[Any, Shop]] = [(row, self._given[chosen[row]].shop) for row in given]
        if self._listed:
            for slot in np.unique(episodes["shop"][episodes["is_given"] == 0]).tolist():
                shops.append((episodes["shop"] == slot, self._listed[slot]))
        return shops

    def is_hidden(self, index: int) -> bool:
        """Return whether the wear is hidden in a copy's episode."""
        return self._hides_wear and bool(self.state.hidden.laws["threshold"][index])

    def rule(self, index: int) -> Rule:
        """Return the rule that sets a copy's limit."""
        return Rule(*self.state.hidden.rules.item(index))

    def set_rule(self, index: int, rule: Rule) -> bool:
        """Let a rule set a copy's limit until its episode ends. Return whether that is a change."""
        rules = self.state.hidden.rules
        is_new = rules.item(index) != rule
        rules[index] = rule
        return bool(is_new)

    def lives(self, index: int) -> tuple[int, int]:
        """Return the seed of a copy's lives, and the number of the one that it has reached."""
        life = self.state.states.headers["maintenance_count"][index, KEPT]
        return int(self.state.hidden.streams[index, SEED, 0]), int(life)

    @property
    def _hides_wear(self) -> bool:
        if self.maintenance == "none":
            return False
        if self.shop is None:
            return self.family != PLANTS
        return self.shop.maintenance.uncertainty is not None

    def _as_made(self, index: int, problem: Problem) -> Problem:
        """Return the problem with its remakes. Each belongs to the order of the job it replaces."""
        count = self.state.states.headers[index, KEPT]["jobs"]
        if count == len(problem):
            return problem
        jobs = list(range(len(problem)))
        for source in self.state.hidden.marks["source"][index, len(problem) : count].tolist():
            jobs.append(jobs[source])
        return problem.select(jobs).replace(release=self.state.states.jobs[index, :count, RELEASE])

    @property
    def _is_ordinary(self) -> bool:
        """Whether the copies run on the engine that is compiled without a factory's rules."""
        if self.shop is None:
            return self.family == PLANTS
        if self._is_widened:
            return False
        return isinstance(self.source, Arrivals) and not _plant_rules(self.shop)

    def _check(self, subject: Shop | Problem) -> None:
        super()._check(subject)
        shop = subject if isinstance(subject, Shop) else subject.shop
        if shop is not self.shop:
            dispatch_tables(shop, self.maintenance)
        rules = _plant_rules(subject) if self.shop else features_of(subject)
        if self._is_ordinary and rules:
            raise InputError(
                f"this environment was made for ordinary shops, and the problem has {rules[0]}; "
                "make one with the problem as its `jobs`, or with shop='factories'"
            )
        if isinstance(subject, Problem) and any(each.time for each in subject.readings):
            raise InputError(
                f"an episode of {self.id} takes readings only at time 0; for a later one, replan"
            )

    def _tables(self, problem: Problem) -> Tables:
        if self._is_ordinary:
            return super()._tables(problem)
        return problem_tables(problem, self.maintenance, factory=True)

    @property
    def _listed(self) -> tuple[Shop, ...]:
        """The shops of a list, or none."""
        return self.family if isinstance(self.family, tuple) else ()

    @property
    def _draws_factories(self) -> bool:
        return self.shop is None and not self._listed and not self._is_ordinary

    @property
    def _factories(self) -> Factories:
        if isinstance(self.family, Factories):
            return self.family
        if isinstance(self.family, str) and self.family in NAMED:
            return NAMED[self.family]
        return super()._factories

    def _listed_laws(self) -> NDArray[Any]:
        laws = np.zeros(len(self._listed), LAW)
        if self._hides_wear:
            for slot, shop in enumerate(self._listed):
                laws[slot] = law_of(shop)[0]
        return laws

    def _new_drafts(self) -> Drafts:
        return new_drafts(self.count if self._draws_factories else 0, self._factories)

    def _new_shops(self) -> Stack:
        shops = self._listed if self.shop is None else (self.shop,)
        # By slot: its problems' calendar and readings.
        self._calendars: list[Any] = [None] * len(shops)
        self._given = {}
        if self._is_ordinary:
            return super()._new_shops()
        if self._draws_factories:
            return factory_stack(self.count, self._factories)
        weeks = [self._tables(Problem(shop, [0], start=MONDAY)) for shop in shops]
        if self.shop is not None:
            return stack_of(weeks[0])
        stack = empty_stack(len(weeks), types=0, steps=0, actions=0, services=0)
        for slot, tables in enumerate(weeks):
            stack = with_shop(stack, slot, tables)
        return stack

    def _drawn_shop(self, slot: int) -> Shop:
        if self._listed:
            return self._listed[slot]
        if self.family == PLANTS:
            return super()._drawn_shop(slot)
        return as_factory(self.state.shops, self.state.drafts, slot)

    def _with_shop(self, index: int, problem: Problem) -> tuple[Stack, int]:
        if self.shop is None and not self._listed:
            return super()._with_shop(index, problem)
        shops, known = self.state.shops, self._calendars
        key = problem.calendar, problem.readings
        if self.shop and not (self.shop.has_calendar or problem.down or problem.readings):
            return shops, 0
        if key in known:
            return shops, known.index(key)
        # Take the first slot after the shops' own that no other copy uses. It may be a new one.
        own = max(len(self._listed), 1)
        used = np.delete(self.state.episodes["shop"], index)
        slot = int(np.setdiff1d(np.arange(own, len(known) + 1), used)[0])
        if slot < len(known):
            known[slot] = key
        else:
            known.append(key)
        if slot == len(shops.sizes):
            shops = filled(_resized(shops, min(2 * slot, self.count + own)), shops)
        return with_shop(shops, slot, self._tables(problem)), slot


def _plant_rules(subject: Shop | Problem) -> list[str]:
    """Return the features that only the engine for factories knows."""
    return [rule for rule in features_of(subject) if rule != UNCERTAIN_WEAR]


def _resized(arrays: Any, length: int) -> Any:
    """Return zeros like some arrays, or tuples of them, but for the length of the first axis."""
    if isinstance(arrays, np.ndarray):
        return np.zeros((length, *arrays.shape[1:]), arrays.dtype)
    return type(arrays)(*(_resized(array, length) for array in arrays))
