"""The state of an online scheduler, and how the clock, new jobs and events move it on.

The beam plans some way ahead of the clock. Work is *committed* when the clock passes its start,
which should happen only once the beam has looked well beyond it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...engine.dispatch.bounds import RECENT
from ...engine.passes import ABSENT, JobRange, Passes
from ...engine.tables import NEVER, Tables
from ...envs.dispatch.observation import SIGHT
from ...shop import Problem
from ...shop.basics.arrays import Ints
from ...shop.parts.modes import Mode
from ..beam.states import Method
from ..dispatching import planning_tables
from ..floor import Floor
from ..planner import Planner
from ..replanning.apply import Aftermath
from ..rivals import Rivals
from ..rolling import Lookahead, pruned_before, sight_for
from ..search.guides import rivals_for
from ..sections import next_cut
from .sensor import HiddenWear

# Where enough jobs are known, the beam runs this many passes ahead of what has started, and one
# more for each job in the loop. It was chosen on training lists of the printers.
_AHEAD = 32
# A long move of the clock commits each time it is this many passes further.
_STRIDE = 16
# With fewer jobs in view, a step is planned as if no more will come, and taken back if some do.
_LEAST_SIGHT = 8
# The beam is built anew each time, so it waits for this many new jobs while it is a stride ahead.
_BATCH = 8
# At least so many finished passes stay on the floor, for a stop that is reported late.
_HISTORY = 128


class _Draft(NamedTuple):
    """The passes of the beam's best state, and how far the clock may go on them.

    Attributes:
        complete_until: They hold all that will start before this time.
        mature_until: Up to this time the beam is well ahead of them too.
    """

    passes: Passes
    complete_until: int
    mature_until: int


@dataclass
class Running:
    """All that an online scheduler is.

    Attributes:
        setting: Any problem with the shop, its start and its stops.
        jobs: The floor's and those that wait, by their places in the list.
        numbers: What the controller calls each of those.
        added: How many numbers have been given out.
        recalled: The floor holds all that had not finished by this time.
        lookahead: What the beam has planned beyond the passes that the floor keeps.
        overdue: The number of each overdue job that is on the floor, with its step.
        hidden: Where wear is uncertain: the true shop, the risk and the sensor's readings. The
            setting then has the `known_shop`.
    """

    setting: Problem
    mode: Mode
    method: Method
    floor: Floor
    jobs: JobRange
    numbers: Ints
    added: int = 0
    recalled: int = 0
    lookahead: Lookahead = field(default_factory=Lookahead)
    overdue: list[tuple[int, int]] = field(default_factory=list)
    hidden: HiddenWear | None = None

    @cached_property
    def tables(self) -> Tables:
        """The engine's tables for the setting."""
        return planning_tables(self.setting, self.mode)

    @cached_property
    def _rivals(self) -> Rivals | None:
        return rivals_for(self.setting, self.method)

    def insert(self, more: JobRange, place: int) -> None:
        """Put new jobs into the list before the job at a place, and give them the next numbers."""
        jobs, index = self.jobs, place - self.jobs.first
        numbers = np.arange(self.added, self.added + len(more.types))

        def spliced(old: Ints, new: Ints) -> Ints:
            return np.concatenate((old[:index], new, old[index:]))

        types, release = spliced(jobs.types, more.types), spliced(jobs.release, more.release)
        self.jobs = JobRange(jobs.first, types, release)
        self.numbers = spliced(self.numbers, numbers)
        self.added += len(numbers)

    def waiting_numbers(self) -> Ints:
        """Return the numbers of the jobs that have not started."""
        passes, jobs = self.floor.passes, self.jobs
        oldest = passes.job.min() if len(passes) else 0
        waits = np.arange(jobs.first, jobs.end) >= oldest
        started = ((passes.starts >= 0) & (passes.starts < self.floor.now)).any(axis=1)
        waits[passes.job[started] - jobs.first] = False
        numbers: Ints = self.numbers[waits]
        return numbers

    def go_on_from(self, after: Aftermath, setting: Problem, redone: set[tuple[int, int]]) -> None:
        """Take over what events have left. The beam starts again from there.

        `redone` holds the job's number and the step of each operation that was taken back. A wait
        after such an operation no longer counts as overdue.
        """
        self.floor, self.jobs = after.floor, after.jobs
        self.numbers = self.numbers[after.renumbered != ABSENT]
        self.lookahead = Lookahead()
        new = {(int(self.numbers[job - self.jobs.first]), step) for job, step in after.overdue}
        self.overdue = sorted(new | (set(self.overdue) - redone))
        if setting is not self.setting:
            self.setting = setting
            for cached in ("tables", "_rivals"):  # They have the old stops.
                vars(self).pop(cached, None)

    def step(self, time: int) -> None:
        """Move the floor on, to `time` or part of the way. NEVER is the end of the known jobs."""
        if self._can_coast(time):
            self._commit(self.floor.passes, time)
            return
        planner = Planner(self.tables, self.floor, self.jobs)
        viable = planner.viable()
        if viable is not planner:
            self.floor = viable.floor
            self.lookahead = Lookahead()

        # The beam goes ever deeper, until some of its work can be committed.
        now = self.floor.now
        depth = _AHEAD + self._pending
        while True:
            depth = max(depth + _STRIDE, self.lookahead.steps)
            passes, reach = self._look_ahead(viable, depth, time)
            if reach > now or time == now:
                break
        if reach == NEVER and time == NEVER:
            # Work of no length is committed only once the clock has passed it.
            reach = int(np.maximum(passes.ends, passes.starts + 1).max(initial=now))
        self._commit(passes, min(reach, time))

    def forget(self) -> None:
        """Drop what has long been finished."""
        floor = self.floor
        if floor.frozen < 2 * _HISTORY:
            return
        # [pass]: by when all its work has ended, and that of all passes before it.
        finished = np.maximum.accumulate(floor.passes.ends[: floor.frozen].max(axis=1))
        count = int(finished.searchsorted(floor.now))
        if count < 2 * _HISTORY:
            return
        self.recalled = int(finished[count - _HISTORY])
        self.floor = floor.trimmed(self.recalled)
        if self.hidden is not None:
            leaving = self.floor.before - floor.before
            self.hidden = self.hidden.without(floor, leaving, self.setting.calendar)
        # The engine also looks at the RECENT jobs before the floor's.
        jobs = self.jobs.between(int(self.floor.passes.job.min()) - RECENT - 1, self.jobs.end)
        self.numbers = self.numbers[jobs.first - self.jobs.first :]
        self.jobs = jobs
        self.overdue = [(number, step) for number, step in self.overdue if number in self.numbers]

    @property
    def _pending(self) -> int:
        """How many jobs lie from the first that has not left the loop to the last that entered."""
        floor = self.floor
        return floor.passes[: floor.kept].job_end - floor.placed

    def _can_coast(self, time: int) -> bool:
        """Return whether the beam is so far ahead of `time` that it need not go on."""
        floor, lookahead = self.floor, self.lookahead
        has_few_new_jobs = self.jobs.end - lookahead.end < _BATCH
        ahead = _STRIDE if has_few_new_jobs else _AHEAD + self._pending
        if lookahead.steps < ahead or lookahead.is_provisional:
            return False
        planned = floor.passes[: floor.kept + lookahead.steps]
        mature_until = _first_start(floor.passes[len(planned) - ahead :])
        return time < min(mature_until, self._next_entry(planned, self.jobs.end))

    def _look_ahead(self, planner: Planner, depth: int, time: int) -> tuple[Passes, int]:
        """Return the best passes up to `depth` steps ahead, and how far the clock may go."""
        horizon = min(planner.placed + self._pending + depth + 2 * SIGHT, self.jobs.end)
        end = next_cut(planner.until(horizon))
        is_cut = end < horizon
        list_ends = is_cut or (time == NEVER and end == self.jobs.end)
        draft = self._draft(planner.until(end), depth, time, list_ends=list_ends)
        if is_cut and draft.complete_until == NEVER:
            # The whole section is planned. The next one is planned once its first job is released,
            # or once this one's last pass has started.
            after_last_pass = int(draft.passes.start[-1]) + 1
            return draft.passes, min(self.jobs.release_of(end), after_last_pass)
        if self.lookahead.steps < depth:  # The beam has run out of jobs, so it can go no further.
            return draft.passes, draft.complete_until
        return draft.passes, draft.mature_until

    def _draft(self, planner: Planner, depth: int, time: int, *, list_ends: bool) -> _Draft:
        """Let the beam run `depth` steps ahead, as far as it sees or as `time` needs.

        It first runs as if more jobs will follow, and so stops while some are still in view. Only
        if that does not reach `time` does it go on as if the list ended.
        """
        self.lookahead = self.lookahead.for_end(planner.jobs.end)
        if not list_ends and not self.lookahead.is_provisional:
            sight = max(sight_for(planner.jobs.end - planner.floor.waiting), _LEAST_SIGHT)
            draft = self._extend(planner, depth, sight)
            if draft.complete_until >= time or self.lookahead.steps >= depth:
                return draft
        return self._extend(planner, depth, sight=0)

    def _extend(self, planner: Planner, depth: int, sight: int) -> _Draft:
        """Run the beam on to `depth` steps, with the `sight` of `Lookahead.extended`."""
        lookahead, kept = self.lookahead, planner.floor.kept
        if lookahead.steps < min(depth, planner.steps_left):
            steps = depth - lookahead.steps
            lookahead = lookahead.extended(planner, self.method, steps, sight, self._rivals)
        self.lookahead, passes = lookahead.best_passes(planner)
        if self.lookahead.steps == planner.steps_left:
            return _Draft(passes, complete_until=NEVER, mature_until=NEVER)

        planned = kept + self.lookahead.steps  # The passes after these only drain the loop.
        entry = self._next_entry(passes[:planned], planner.jobs.end)
        complete_until = min(_first_start(passes[planned:]), entry)
        mature = max(planned - _AHEAD - self._pending, kept)
        return _Draft(passes, complete_until, min(complete_until, _first_start(passes[mature:])))

    def _next_entry(self, planned: Passes, end: int) -> int:
        """Return from when work might begin for the first job that has no pass yet.

        That work is its way in, or a setup and an action before its release. It is NEVER if each
        job before `end` has a pass.
        """
        job = replace(self.floor, passes=planned, kept=len(planned)).waiting
        if job >= end:
            return NEVER
        shop, first = self.setting.shop, self.setting.shop.reentrant
        way_in = int((shop.processing[:, :first] + shop.travel[:, :first]).sum(axis=1).max())
        setup = max((rule.time for rule in shop.setups), default=0)
        action = max((each.duration for each in shop.maintenance.actions), default=0)
        last_start = int(planned.start[-1:].max(initial=0))
        return max(last_start - way_in, self.jobs.release_of(job) - setup - action)

    def _commit(self, passes: Passes, time: int) -> None:
        """Move the floor to a time, with the shop running these passes."""
        floor, calendar = self.floor, self.setting.calendar
        maintenance = np.column_stack((passes.begin, passes.services))
        if ((maintenance >= floor.now) & (maintenance < time)).any():
            passes = pruned_before(self.jobs, floor, passes, calendar)
        self.floor = floor.at(time, passes, calendar)
        self.lookahead = self.lookahead.after(self.floor.kept - floor.kept)


def _first_start(passes: Passes) -> int:
    """Return when the earliest work of some passes starts, or NEVER if there are none."""
    return int(passes.times.min(initial=NEVER, where=passes.times >= 0))
