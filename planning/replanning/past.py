"""Read a floor off an earlier plan, and join that plan, new jobs and events into one problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...engine.passes import ABSENT, Flags, Ints, Jobs, Passes
from ...shop import InputError, InvalidPlanError, Overdue, Plan, Problem, check_plan
from ...shop.basics.clock import named
from ...shop.hours.open_time import calendar_of
from ..floor import Floor
from .changed_list import cancelled_jobs
from .changed_orders import Added
from .changed_past import check_ran, rewritten
from .changed_shop import on_shop
from .happened import happened, started_jobs
from .recovery import Recovered, Recovery


class Past(NamedTuple):
    """What a plan goes on from.

    Attributes:
        done: The passes before the floor's.
        overdue: The limits that jobs in those or on the floor may break.
        rival: The old plan from the floor on, if it still holds but is not the floor's sequence.
        sequence: If it does not, its passes after those that the floor keeps, to be timed again.
    """

    done: Passes
    floor: Floor
    overdue: tuple[Overdue, ...] = ()
    rival: Passes | None = None
    sequence: Passes | None = None

    @classmethod
    def none(cls, problem: Problem) -> "Past":
        """Return that of a shop that has done nothing yet."""
        floor = Floor.empty(problem.shop, problem.wear)
        return cls(floor.passes, floor.reading(problem.readings))

    @property
    def jobs(self) -> int:
        """How many jobs the floor's sequence finishes."""
        return self.floor.passes.job_end


@dataclass(frozen=True)
class Replanning:
    """An old plan, and what has changed by `now`.

    Attributes:
        setting: The old plan's problem, with the shop, stops and readings that hold now.
        more: New jobs.
        cancel: The names of orders, or the numbers of jobs, to take out.
        added: Further jobs of the old plan's orders.
    """

    old: Plan
    now: int
    setting: Problem
    more: Problem | None = None
    cancel: Sequence[str | int] = ()
    added: Sequence[Added] = ()

    def __post_init__(self) -> None:
        old = self.old
        if old.mode == "reactive" or old.own_rules:
            why = "under its maker's own rules" if old.own_rules else "in reactive mode"
            raise InputError(f"the old plan was made {why}, so it cannot be continued")
        if self.now < old.now:
            given, made = (named(time, self.setting.start) for time in (self.now, old.now))
            raise InputError(
                f"now is {given}, but the old plan was made at {made}; time cannot go back"
            )

    def start(self, *, rush: bool = False, frees: bool = False) -> tuple[Problem, Past]:
        """Return the whole problem, and what of the old plan stays.

        With `rush`, the new jobs go ahead of all that have not started. With that or `frees`, the
        floor's sequence holds only jobs that have.

        Raises:
            InputError: An order cannot be cancelled, or the past breaks a changed shop's rules.
        """
        old, problem = self.old, self.setting
        passes, holds = on_shop(Passes.of(old), problem.shop), True
        is_changed = replace(problem.shop, name="") != replace(old.problem.shop, name="")
        stops = set(problem.down) - set(old.problem.down)
        is_moved = not np.array_equal(Jobs.of(problem).release, Jobs.of(old.problem).release)
        if is_changed or is_moved or stops or problem.readings != old.problem.readings:
            holds = _is_valid(passes.plan(problem, old.mode, self.now, old.overdue))
        floor = replace(Past.none(problem).floor, passes=passes, now=self.now)
        if holds and not (is_changed or rush or frees or self.cancel or self.added):
            floor = floor.at(self.now, passes, problem.calendar).trimmed().holding()
            whole = self._joined(problem, None)
            return whole, Past(passes[: floor.before], floor, old.overdue)

        floor = floor.trimmed(min([self.now, *(stop.start for stop in stops)]))
        done, past = passes[: floor.before], happened(floor.passes, self.now, problem.calendar)
        if is_changed:
            check_ran(old, problem, self.now, done, past)
        overdue, rival = old.overdue, floor.passes if holds else None
        sequence, numbers = floor.passes, np.arange(len(problem))
        if self.cancel:
            left, numbers = self._cancelled(past)
            staying = numbers[past.job] != ABSENT
            floor, past, rival = replace(floor, passes=floor.passes[staying]), past[staying], None
            sequence = _with_all_maintenance(sequence, staying)
            sequence.job[:] = floor.passes.job[:] = past.job[:] = numbers[past.job]
            overdue = tuple(Overdue(int(numbers[job]), step) for job, step in overdue)
            if left is None:
                whole = self._joined(self._with_added(None, numbers, 0), 0 if rush else None)
                return whole, Past(done, replace(floor, kept=0))
            problem = left
        hours = calendar_of(problem.shop, problem.start, old.problem.down)
        found = Recovery(problem, old.mode, floor, past, Jobs.of(problem), hours).best()
        overdue = (*(each for each in overdue if 0 <= each.job < found.end), *found.overdue)
        if is_changed and found.end:
            self._check_past(problem, done, found, overdue)
        longer = self._with_added(problem, numbers, found.end)
        whole = self._joined(longer, found.end if rush else None)
        if frees or self.added or self.more is not None:
            return whole, Past(done, found.floor, overdue)
        rest = None if rival else _not_kept(sequence, found.floor, problem)
        return whole, Past(done, found.floor, overdue, rival, rest)

    def _cancelled(self, past: Passes) -> tuple[Problem | None, Ints]:
        """Return the jobs that stay, and each old job's number among them or ABSENT."""
        problem = self.setting
        stays = ~cancelled_jobs(problem, self.cancel, started_jobs(past, len(problem)))
        if not stays.any() and self.more is None and not self.added:
            raise InputError("with those orders cancelled no job is left, so there is no plan")
        numbers = np.where(stays, stays.cumsum() - 1, ABSENT)
        return problem.select(stays) if stays.any() else None, numbers

    def _with_added(self, problem: Problem | None, numbers: Ints, end: int) -> Problem | None:
        """Return the jobs that stay, with each added one after its order and the first `end`."""
        if not self.added:
            return problem
        (after, kinds, release), own = np.array(self.added).T, Jobs.of(self.setting)
        stay = np.flatnonzero(numbers != ABSENT)
        places = np.maximum(stay.searchsorted(after, "right"), end)
        whole = self.setting.select(np.insert(stay, places, after))
        return whole.replace(
            jobs=np.insert(own.types[stay], places, kinds),
            release=np.insert(own.release[stay], places, release),
            rows=whole.rows,
        )

    def _joined(self, problem: Problem | None, place: int | None) -> Problem:
        """Return the old jobs with the new ones at a place, or last. None starts before `now`."""
        if (more := self.more) is None:
            assert problem is not None
            return problem
        release = np.maximum(Jobs.of(more).release, self.now)
        more = more.replace(release=release, down=(), readings=())
        if problem is None:
            return self.setting.followed_by(more).select(slice(len(self.setting), None))
        whole, count = problem.followed_by(more), len(problem)
        if place in (None, count):
            return whole
        return whole.select(np.r_[:place, count : len(whole), place:count])

    def _check_past(
        self, problem: Problem, done: Passes, found: Recovered, overdue: Sequence[Overdue]
    ) -> None:
        passes = Passes.joined([done, found.floor.passes])
        try:
            check_plan(passes.plan(problem.first(found.end), self.old.mode, self.now, overdue))
        except InvalidPlanError as error:
            raise rewritten(str(error)) from None


def _with_all_maintenance(passes: Passes, staying: Flags) -> Passes:
    """Return the passes that stay. The next one on a machine takes what came before the others."""
    moved, shop = passes.copy(), passes.shop
    columns = (moved.action, *moved.services.T)
    for column, machine in zip(columns, (shop.reentrant, *shop.service_machines), strict=True):
        places = passes.on(machine)[0]
        if len(left := np.flatnonzero(staying[places])):
            before = column[places[: left[-1] + 1]]
            column[places[left]] = np.maximum.reduceat(before, np.r_[0, left[:-1] + 1])
    return moved[staying]


def _not_kept(passes: Passes, floor: Floor, problem: Problem) -> Passes | None:
    """Return the passes that a floor does not keep, unless timing them could hold work back."""
    policy, kept = problem.shop.maintenance, floor.passes[: floor.kept]
    if policy.actions and not policy.wears and Jobs.of(problem).release.max() > floor.now:
        return None  # A pass could be pulled over an idle wait, to keep a lane fresh.
    return passes[~np.isin(2 * passes.job + passes.last, 2 * kept.job + kept.last)] or None


def _is_valid(plan: Plan) -> bool:
    try:
        check_plan(plan)
    except InvalidPlanError:
        return False
    return True
