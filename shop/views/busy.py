"""How busy the bottleneck is while it is open and there is released work.

With release times the lower bound says little, since the last release decides it. OEE counts the
wait for a release as a loss, and this figure leaves that wait out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..hours import spans
from ..hours.spans import Spans
from ..plans.timetable import Timetable
from .work import Work


class Load(NamedTuple):
    """What a machine does with the time in which it is open and some released job is unfinished.

    Attributes:
        machine: Its index.
        time: That time, in microseconds.
        processing, setups, maintenance: The share of that time which each takes, from 0 to 1.
    """

    machine: int
    time: int
    processing: float
    setups: float
    maintenance: float


def bottleneck(plan: Timetable, machines: Sequence[Work]) -> Load:
    """Return the load of the machine whose operations take the largest share."""
    job_ends, release = plan.operation_table.job_ends, plan.problem.release
    if release is None:
        release = np.zeros_like(job_ends)
    has_work = spans.covered(release, job_ends)
    loads = [_load(work, has_work) for work in machines]
    return max(loads, key=lambda load: load.processing)


def _load(work: Work, has_work: Spans) -> Load:
    usable = spans.both(has_work, work.open)
    time = spans.total(usable)

    def share(times: Spans) -> float:
        return spans.total(spans.both(times, usable)) / max(time, 1)

    return Load(
        work.machine,
        time,
        processing=share(work.operating),
        setups=share(work.setting_up),
        maintenance=share(work.maintained),
    )
