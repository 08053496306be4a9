"""``loopshop/Factory-v0`` as the shells see it."""

from typing import Any

import numpy as np

from ...engine.dispatch.result import just_in_time, read_plan
from ...engine.dispatch.shops import Stack, dispatch_tables, problem_tables, stack_of, with_shop
from ...engine.dispatch.state import KEPT, RELEASE
from ...engine.dispatch.step import FACTORY_MOVES
from ...engine.tables import Tables
from ...engine.wear.limits import Rule
from ...engine.wear.lives import SEED, law_of
from ...generators.arrivals import Arrivals
from ...generators.factories import as_factory, factory_stack
from ...generators.names import DRAWN, PLANTS
from ...generators.starts import MONDAY, started, with_start
from ...shop import InputError, Plan, Problem, Shop, check_plan
from ...shop.formats.text import FilePath
from ...shop.jobs.features import (
    FACTORY_FEATURES,
    UNCERTAIN_WEAR,
    Abilities,
    features_of,
)
from ...shop.plans.builder import with_history
from ...shop.plans.history import History
from ..dispatch.simulator import Dispatch, filled
from ..source import JobList, Jobs, Source, as_problem
from .columns import LAYOUT


class Factory(Dispatch):
    """Copies of the dispatch engine with all its rules.

    Drawn lists on ordinary shops get the engine that is compiled without those rules, which is
    faster. On one factory, the stack's first slot has the week that begins on MONDAY, in which
    starts are drawn. A problem with a start or stops of its own gets a further slot, which its
    like share.
    """

    id = "loopshop/Factory-v0"
    abilities = Abilities(id, FACTORY_FEATURES, modes=Dispatch.abilities.modes)
    layout = LAYOUT
    drawn = DRAWN
    is_prompt = True
    actions = FACTORY_MOVES

    def __init__(self, *arguments: Any, belief: bool = True, **settings: Any) -> None:
        if not isinstance(belief, bool | np.bool_):
            raise InputError(f"belief must be True or False, not {belief!r}")
        self.believes = bool(belief)
        super().__init__(*arguments, **settings)
        if self.shop is not None and self._hides_wear:
            self.state.hidden.laws[:] = law_of(self.shop)

    def resolve(
        self, shop: Shop | FilePath | None, jobs: Jobs | None
    ) -> tuple[Shop | None, Source]:
        """Give a single list a start, if it needs one."""
        line, source = super().resolve(shop, jobs)
        return line, with_start(source) if isinstance(source, Problem) else source

    def as_problem(self, jobs: JobList | FilePath) -> Problem:
        """Give it a start, if it needs one."""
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
        """Keep the problem too, since the copy's arrays do not tell its start or its stops."""
        super().load(index, problem)
        self._given[index] = problem
        self.state.episodes["is_given"][index] = True
        if self.shop is None and self._hides_wear:
            self.state.hidden.laws[index] = law_of(problem.shop)[0]

    def plan(self, index: int, problem: Problem) -> Plan:
        """Where wear is hidden, it has the remakes too, and the true wear."""
        if not self.is_hidden(index):
            return super().plan(index, problem)
        states, made = self.state.states, self._as_made(index, problem)
        tables, marks = self._tables(made), self.state.hidden.marks[index, : len(made)]
        passes = just_in_time(tables, states.passes[index, : states.headers[index, KEPT]["count"]])
        uncertainty = made.shop.maintenance.uncertainty
        readings = None if uncertainty and uncertainty.sensor is None else marks["readings"].copy()
        remakes = tuple(marks["source"][len(problem) :].tolist())
        history = History(marks["wear"].copy(), readings, remakes)
        check_plan(plan := with_history(read_plan(made, tables, passes, self.maintenance), history))
        return plan

    def is_hidden(self, index: int) -> bool:
        """Return whether the wear is hidden in a copy's episode."""
        return self._hides_wear and bool(self.state.hidden.laws["threshold"][index])

    def rule(self, index: int) -> Rule:
        """Return the rule that sets a copy's limit."""
        return Rule(*self.state.hidden.rules.item(index))

    def set_rule(self, index: int, rule: Rule) -> bool:
        """Let a rule set a copy's limit until its episode ends. Return whether that is a change."""
        rules = self.state.hidden.rules
        is_new, rules[index] = rules.item(index) != rule, rule
        return bool(is_new)

    def lives(self, index: int) -> tuple[int, int]:
        """Return the seed of a copy's lives, and the number of the one that it has reached."""
        life = self.state.states.headers["maintenance_count"][index, KEPT]
        return int(self.state.hidden.streams[index, SEED, 0]), int(life)

    @property
    def _hides_wear(self) -> bool:
        may = self.family != PLANTS if self.shop is None else self.shop.maintenance.uncertainty
        return bool(may) and self.maintenance != "none"

    def _as_made(self, index: int, problem: Problem) -> Problem:
        """A remake belongs to the order of the job that it replaces."""
        count = self.state.states.headers[index, KEPT]["jobs"]
        if count == len(problem):
            return problem
        jobs = list(range(len(problem)))
        for source in self.state.hidden.marks["source"][index, len(problem) : count].tolist():
            jobs.append(jobs[source])
        return problem.select(jobs).replace(release=self.state.states.jobs[index, :count, RELEASE])

    @property
    def _is_ordinary(self) -> bool:
        if self.shop is None:
            return self.family == PLANTS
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

    def _new_shops(self) -> Stack:
        self._calendars: list[Any] = [None]
        self._given: dict[int, Problem] = {}
        if self._is_ordinary:
            return super()._new_shops()
        if self.shop is None:
            return factory_stack(self.count)
        return stack_of(self._tables(Problem(self.shop, [0], start=MONDAY)))

    def _drawn_shop(self, index: int) -> Shop:
        if self.family == PLANTS:
            return super()._drawn_shop(index)
        return as_factory(self.state.shops, self.state.drafts, index)

    def _with_shop(self, index: int, problem: Problem) -> tuple[Stack, int]:
        if self.shop is None:
            return super()._with_shop(index, problem)
        shops, known = self.state.shops, self._calendars
        key = problem.calendar, problem.readings
        if not (self.shop.has_calendar or problem.down or problem.readings):
            return shops, 0
        if key in known:
            return shops, known.index(key)
        used = np.delete(self.state.episodes["shop"], index)
        slot = int(np.setdiff1d(np.arange(1, len(known) + 1), used)[0])
        known[slot : slot + 1] = [key]
        if slot == len(shops.sizes):
            shops = filled(_resized(shops, min(2 * slot, self.count + 1)), shops)
        return with_shop(shops, slot, self._tables(problem)), slot


def _plant_rules(subject: Shop | Problem) -> list[str]:
    """Return the features that only the engine for factories knows."""
    return [rule for rule in features_of(subject) if rule != UNCERTAIN_WEAR]


def _resized(arrays: Any, length: int) -> Any:
    """Return zeros like some arrays, or tuples of them, but for the length of the first axis."""
    if isinstance(arrays, np.ndarray):
        return np.zeros((length, *arrays.shape[1:]), arrays.dtype)
    return type(arrays)(*(_resized(array, length) for array in arrays))
