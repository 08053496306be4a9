"""Read a floor off an earlier plan, and join that plan, new jobs and events into one problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...engine.passes import ABSENT, JobRange, Passes
from ...shop import InputError, InvalidPlanError, Overdue, Plan, Problem, check_plan
from ...shop.basics.arrays import Flags
from ...shop.basics.clock import named
from ...shop.hours.open_time import calendar_of
from ...shop.jobs.events import Down
from ..floor import Floor
from .apply import Aftermath, FloorEvents, apply_events
from .changed_list import cancelled_jobs
from .changed_orders import Added
from .changed_past import check_ran, past_error
from .changed_shop import on_shop
from .happened import happened, started_jobs


class Past(NamedTuple):
    """What a plan goes on from: all that stays of the old plan, if there is one.

    Attributes:
        done: The passes before the floor's.
        overdue: The limits that jobs in those or on the floor may break.
        rival: The old plan from the floor on, if it is still valid but is not the floor's sequence.
            The new plan must be no worse.
        sequence: If the old plan is no longer valid, its passes after those that the floor keeps.
            Timed again, they are such a rival.
    """

    done: Passes
    floor: Floor
    overdue: tuple[Overdue, ...] = ()
    rival: Passes | None = None
    sequence: Passes | None = None

    @classmethod
    def none(cls, problem: Problem) -> "Past":
        """Return the past of a shop that has done nothing yet."""
        floor = Floor.empty(problem.shop, problem.wear)
        return cls(floor.passes, floor.with_readings(problem.readings))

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

        Args:
            rush: Whether the new jobs go ahead of all that have not started.
            frees: Whether the floor must hold only jobs that have started, so that the others can
                be put in another order.

        Raises:
            InputError: An order cannot be cancelled, or the past breaks a changed shop's rules.
        """
        old, setting = self.old, self.setting
        passes = on_shop(Passes.of(old), setting.shop)
        is_valid = self._is_still_valid(passes)
        floor = replace(Floor.empty(setting.shop, setting.wear), passes=passes, now=self.now)

        changes_the_list = rush or frees or self.cancel or self.added
        if is_valid and not changes_the_list and not self._has_another_shop:
            floor = floor.with_readings(setting.readings).at(self.now, passes, setting.calendar)
            floor = floor.trimmed().fixing_overdue()
            return self._joined(setting, None), Past(passes[: floor.before], floor, old.overdue)

        # A stop that is reported late takes back work from its start on, so that work must stay.
        floor = floor.with_readings(each for each in setting.readings if each.time < self.now)
        floor = floor.trimmed(min([self.now, *(stop.start for stop in self._new_stops)]))
        done = passes[: floor.before]
        events = self._events(done, floor.passes)
        old_calendar = calendar_of(setting.shop, setting.start, old.problem.down)
        after = apply_events(floor, JobRange.of(setting), old.mode, events, old_calendar)

        staying = self._staying(events.stays)
        overdue = self._overdue(after)
        if self._has_another_shop and staying is not None and after.end:
            self._check_past(staying, done, after, overdue)
        whole = self._joined(self._with_added(staying, after), after.end if rush else None)
        past = Past(done, after.floor, overdue)
        if frees or self.added or self.more is not None:
            return whole, past
        if is_valid and not self.cancel:
            return whole, past._replace(rival=floor.passes)
        return whole, past._replace(sequence=_old_sequence(floor.passes, after))

    @property
    def _has_another_shop(self) -> bool:
        return replace(self.setting.shop, name="") != replace(self.old.problem.shop, name="")

    @property
    def _new_stops(self) -> set[Down]:
        return set(self.setting.down) - set(self.old.problem.down)

    def _is_still_valid(self, passes: Passes) -> bool:
        """Return whether the old plan, of which these are the passes, keeps today's rules."""
        before, setting = self.old.problem, self.setting
        has_changed = (
            self._has_another_shop
            or self._new_stops
            or setting.readings != before.readings
            or not np.array_equal(JobRange.of(setting).release, JobRange.of(before).release)
        )
        if not has_changed:
            return True
        try:
            check_plan(passes.plan(setting, self.old.mode, self.now, self.old.overdue))
        except InvalidPlanError:
            return False
        return True

    def _events(self, done: Passes, recent: Passes) -> FloorEvents:
        """Return the events for the floor with the `recent` passes, or raise an InputError."""
        setting = self.setting
        readings = [each for each in setting.readings if each.time >= self.now]
        if self._has_another_shop:
            check_ran(self.old, setting, self.now, done, recent)
        if not self.cancel:
            return FloorEvents(setting, readings)
        started = started_jobs(happened(recent, self.now, setting.calendar), len(setting))
        stays = ~cancelled_jobs(setting, self.cancel, started)
        if not stays.any() and self.more is None and not self.added:
            raise InputError("with those orders cancelled no job is left, so there is no plan")
        return FloorEvents(setting, readings, stays)

    def _staying(self, stays: Flags | None) -> Problem | None:
        """Return the old plan's jobs that are not cancelled, if there are any."""
        if stays is None:
            return self.setting
        return self.setting.select(stays) if stays.any() else None

    def _overdue(self, after: Aftermath) -> tuple[Overdue, ...]:
        """Return the old plan's broken limits, for the jobs that have started, and the new ones."""
        earlier = [Overdue(int(after.renumbered[job]), step) for job, step in self.old.overdue]
        still = [each for each in earlier if each.job != ABSENT and each.job < after.end]
        return (*still, *after.overdue)

    def _with_added(self, staying: Problem | None, after: Aftermath) -> Problem | None:
        """Return the jobs that stay, with each added one behind its order and behind the floor."""
        if not self.added:
            return staying
        order_ends, kinds, release = np.array(self.added).T
        stay = np.flatnonzero(after.renumbered != ABSENT)
        places = np.maximum(stay.searchsorted(order_ends, "right"), after.end)
        # An added job begins as a copy of its order's last one, for the name, due date and row.
        whole = self.setting.select(np.insert(stay, places, order_ends))
        return whole.replace(
            jobs=np.insert(after.jobs.types, places, kinds),
            release=np.insert(after.jobs.release, places, release),
            rows=whole.rows,
        )

    def _joined(self, problem: Problem | None, place: int | None) -> Problem:
        """Return the old jobs with the new ones at a place, or last. None starts before `now`."""
        if self.more is None:
            assert problem is not None
            return problem
        release = np.maximum(JobRange.of(self.more).release, self.now)
        more = self.more.replace(release=release, down=(), readings=())
        if problem is None:
            # All old jobs are cancelled, but their problem's start, stops and readings still hold.
            return self.setting.followed_by(more).select(slice(len(self.setting), None))
        whole, count = problem.followed_by(more), len(problem)
        if place in (None, count):
            return whole
        return whole.select(np.r_[:place, count : len(whole), place:count])

    def _check_past(
        self, problem: Problem, done: Passes, after: Aftermath, overdue: Sequence[Overdue]
    ) -> None:
        """Raise an InputError unless the jobs that have started are valid on the changed shop."""
        passes = Passes.joined([done, after.floor.passes])
        try:
            check_plan(passes.plan(problem.first(after.end), self.old.mode, self.now, overdue))
        except InvalidPlanError as error:
            raise past_error(str(error)) from None


def _old_sequence(planned: Passes, after: Aftermath) -> Passes | None:
    """Return the planned passes that the new floor does not keep, without the cancelled jobs.

    It is None if there are none, or if timing them could hold work back.
    """
    policy, floor = planned.shop.maintenance, after.floor
    if policy.actions and not policy.wears and after.jobs.release.max() > floor.now:
        return None  # A pass could be pulled over an idle wait, to keep a lane fresh.
    sequence = _with_all_maintenance(planned, after.renumbered[planned.job] != ABSENT)
    sequence.job[:] = after.renumbered[sequence.job]
    if floor.before == 0 and not floor.meters.levels[0]:
        # A cancellation can make any pass the very first, and only a worn machine stops before it.
        sequence.action[:1] = ABSENT
    rest = sequence[~np.isin(sequence.key, floor.passes[: floor.kept].key)]
    return rest if len(rest) else None


def _with_all_maintenance(passes: Passes, staying: Flags) -> Passes:
    """Return the passes that stay, without losing the maintenance of those that go.

    The next pass that stays on a machine takes it over, and of several actions the heaviest.
    """
    moved, shop = passes.copy(), passes.shop
    columns = (moved.action, *moved.services.T)
    for column, machine in zip(columns, (shop.reentrant, *shop.service_machines), strict=True):
        places, _ = passes.on(machine)
        heirs = np.flatnonzero(staying[places])
        if len(heirs):
            # Each heir ends a group that begins right after the heir before it.
            group_starts = np.append(0, heirs[:-1] + 1)
            grouped = column[places[: heirs[-1] + 1]]
            column[places[heirs]] = np.maximum.reduceat(grouped, group_starts)
    return moved[staying]
