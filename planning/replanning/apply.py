"""Work out what events, such as a stop, a reading or a cancellation, make of a floor.

Replanning and the online scheduler both go through here. `happened.py` says which of the planned
work has been done, and `recovery.py` finds a way to finish the jobs that are in the line.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.passes import ABSENT, JobRange
from ...shop import Overdue, Problem, Reading
from ...shop.basics.arrays import Flags, Ints
from ...shop.hours.open_time import Calendar
from ...shop.parts.modes import Mode
from ..floor import Floor
from .happened import happened
from .recovery import Recovery


class FloorEvents(NamedTuple):
    """What has changed since a floor's passes were planned.

    Attributes:
        setting: Any problem with the shop, start and stops that hold now.
        readings: The new ones, in order of time.
        stays: For each of the jobs, whether it is still wanted. None means all. A job that has
            started must stay.
        keeps_all: Whether nothing that has begun may be taken back, not even maintenance for a job
            that has not arrived. It goes with no other change.
    """

    setting: Problem
    readings: Sequence[Reading] = ()
    stays: Flags | None = None
    keeps_all: bool = False


class Aftermath(NamedTuple):
    """What events leave. Its jobs are numbered without those that were cancelled.

    Attributes:
        floor: Its passes finish the work in progress, and hold nothing else.
        jobs: Those that stay.
        end: The first job that is not on the floor. A rush order can go in here.
        overdue: Each job and step after which the job now waits longer than its slack allows.
        renumbered: For each of the jobs that were given, its new number or ABSENT.
    """

    floor: Floor
    jobs: JobRange
    end: int
    overdue: list[Overdue]
    renumbered: Ints


def apply_events(
    floor: Floor, jobs: JobRange, mode: Mode, events: FloorEvents, old_calendar: Calendar
) -> Aftermath:
    """Return the floor after events at its `now`, with the work in progress timed again.

    Nothing that is given changes.

    Args:
        jobs: The floor's jobs, and those that wait.
        old_calendar: The hours and stops under which the floor's passes were planned.

    Raises:
        InfeasibleError: The jobs in the line cannot be finished.
    """
    planned = floor.passes
    past = happened(planned, floor.now, events.setting.calendar)
    renumbered = np.arange(jobs.first, jobs.end)
    if events.stays is not None:  # Drop the cancelled jobs, and close the gaps in the numbers.
        renumbered = np.where(events.stays, jobs.first + events.stays.cumsum() - 1, ABSENT)
        staying = events.stays[planned.job - jobs.first]
        planned, past = planned[staying], past[staying]
        planned.job[:] = renumbered[planned.job - jobs.first]
        past.job[:] = planned.job
        jobs = JobRange(jobs.first, jobs.types[events.stays], jobs.release[events.stays])

    floor = replace(floor, passes=planned).with_readings(events.readings)
    found = Recovery(
        events.setting, mode, floor, past, jobs, old_calendar, keeps_all=events.keeps_all
    ).best()
    return Aftermath(found.floor, jobs, found.end, found.overdue, renumbered)
