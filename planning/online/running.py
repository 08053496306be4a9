"""A shop that runs: its floor, its waiting jobs and the beam's lead, as a clock moves them on."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...engine.dispatch.bounds import RECENT
from ...engine.passes import Ints, Jobs, Passes
from ...engine.tables import NEVER, Tables
from ...envs.dispatch.observation import SIGHT
from ...shop import Problem
from ...shop.parts.modes import Mode
from ..beam.states import Method
from ..dispatching import planning_tables
from ..floor import Floor
from ..planner import Planner
from ..rolling import Lead, pruned_before, sight_for
from ..stretches import next_cut

# Where enough jobs are known, the beam runs this many passes ahead of what has started, and one
# more for each job in the loop. It was chosen on training lists of the printers.
_AHEAD = 32
# A long move of the clock commits each time it is this many passes further.
_STRIDE = 16
# With fewer jobs in view, a step is planned as if no more will come, and taken back if some do.
_LEAST_SIGHT = 8
# The beam is built anew each time, so it waits for this many new jobs while it is a stride ahead.
_BATCH = 8
_HISTORY = 128
"""At least so many finished passes stay on the floor, for a stop that is reported late."""


@dataclass
class Running:
    """All that an online scheduler is.

    Attributes:
        setting: Any problem with the shop, its start and its stops.
        jobs: The floor's and those that wait, by their places in the list.
        numbers: What the controller calls each of those.
        added: How many numbers have been given out.
        recalled: The floor holds all that had not finished by this time.
        overdue: The number of each overdue job that is on the floor, with its step.
    """

    setting: Problem
    mode: Mode
    method: Method
    floor: Floor
    jobs: Jobs
    numbers: Ints
    added: int = 0
    recalled: int = 0
    lead: Lead = field(default_factory=Lead)
    overdue: list[tuple[int, int]] = field(default_factory=list)

    @cached_property
    def tables(self) -> Tables:
        """Those of the setting."""
        return planning_tables(self.setting, self.mode)

    def step(self, time: int) -> None:
        """Move the floor on, to `time` or part of the way. NEVER is the end of the known jobs."""
        if self._can_coast(time):
            self._commit(self.floor.passes, time)
            return
        planner = Planner(self.tables, self.floor, self.jobs)
        if (viable := planner.viable()) is not planner:
            planner, self.floor, self.lead = viable, viable.floor, Lead()
        floor, depth, pending = self.floor, 0, self._pending
        ahead = _AHEAD + pending
        while True:
            depth = max(depth + _STRIDE, ahead + _STRIDE, self.lead.steps)
            horizon = min(planner.placed + pending + depth + 2 * SIGHT, self.jobs.end)
            end = next_cut(planner.until(horizon))
            ends = end < horizon or (time == NEVER and end == self.jobs.end)
            passes, safe, early = self._plan(planner.until(end), depth, ahead, ends, time)
            if end < horizon and safe == NEVER:
                release = int(self.jobs.release[end - self.jobs.first])
                early = min(release, int(passes.start[-1]) + 1)
            elif self.lead.steps < depth:
                early = safe
            if early > floor.now or time == floor.now:
                break
        if early == time == NEVER:
            ends_at = np.maximum(passes.ends, passes.starts + 1)
            early = int(ends_at.max(initial=floor.now))
        self._commit(passes, min(early, time))

    def _can_coast(self, time: int) -> bool:
        """Return whether the beam is so far ahead of `time` that it need not go on."""
        floor, lead = self.floor, self.lead
        ahead = _STRIDE if self.jobs.end - lead.end < _BATCH else _AHEAD + self._pending
        if not ahead <= lead.steps == lead.firm:
            return False
        planned = floor.passes[: floor.kept + lead.steps]
        early = _first_start(floor.passes[len(planned) - ahead :])
        return time < min(early, self._next_entry(planned, self.jobs.end))

    @property
    def _pending(self) -> int:
        floor = self.floor
        return floor.passes[: floor.kept].job_end - floor.placed

    def _plan(
        self, planner: Planner, depth: int, ahead: int, ends: bool, time: int
    ) -> tuple[Passes, int, int]:
        """Let the beam run `depth` steps ahead, as far as it sees or must.

        Returns:
            The best state's passes, the time until which those hold all that starts, and that
            until which the beam is well ahead of it too.
        """
        lead, floor = self.lead.for_end(planner.jobs.end), planner.floor
        sight = max(sight_for(planner.jobs.end - floor.waiting), _LEAST_SIGHT)
        for is_open in (True, False)[ends or lead.steps > lead.firm :]:
            if lead.steps < min(depth, planner.steps_left):
                lead = lead.extended(planner, self.method, depth - lead.steps, sight * is_open)
            lead, passes = lead.tentative(planner)
            self.lead = lead
            if lead.steps == planner.steps_left:
                return passes, NEVER, NEVER
            planned = floor.kept + lead.steps
            entry = self._next_entry(passes[:planned], planner.jobs.end)
            safe = min(_first_start(passes[planned:]), entry)
            if safe >= time or lead.steps >= depth:
                break
        return passes, safe, min(safe, _first_start(passes[max(planned - ahead, floor.kept) :]))

    def _next_entry(self, planned: Passes, end: int) -> int:
        """Return from when the first job that has no pass might do well to be set up for."""
        job = replace(self.floor, passes=planned, kept=len(planned)).waiting
        if job >= end:
            return NEVER
        shop, first = self.setting.shop, self.setting.shop.reentrant
        way_in = int((shop.processing[:, :first] + shop.travel[:, :first]).sum(axis=1).max())
        before = max((rule.time for rule in shop.setups), default=0)
        before += max((each.duration for each in shop.maintenance.actions), default=0)
        release = int(self.jobs.release[job - self.jobs.first])
        return max(int(planned.start[-1:].max(initial=0)) - way_in, release - before)

    def _commit(self, passes: Passes, time: int) -> None:
        floor, calendar = self.floor, self.setting.calendar
        stops = np.column_stack((passes.begin, passes.services))
        if ((stops >= floor.now) & (stops < time)).any():
            passes = pruned_before(self.jobs, floor, passes, calendar)
        self.floor = floor.at(time, passes, calendar)
        self.lead = self.lead.after(self.floor.kept - floor.kept)

    def forget(self) -> None:
        """Drop what has long been finished."""
        floor = self.floor
        if floor.frozen < 2 * _HISTORY:
            return
        finished = np.maximum.accumulate(floor.passes.ends[: floor.frozen].max(axis=1))
        if (count := int(finished.searchsorted(floor.now))) < 2 * _HISTORY:
            return
        self.recalled = int(finished[count - _HISTORY])
        self.floor = floor.trimmed(self.recalled)
        jobs = self.jobs.between(int(self.floor.passes.job.min()) - RECENT - 1, self.jobs.end)
        self.jobs, self.numbers = jobs, self.numbers[jobs.first - self.jobs.first :]
        self.overdue = [each for each in self.overdue if each[0] in self.numbers]


def _first_start(passes: Passes) -> int:
    return int(passes.times.min(initial=NEVER, where=passes.times >= 0))
