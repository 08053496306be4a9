"""How busy the bottleneck is while it is open and there is released work.

With release times the lower bound says little, since the last release decides it. OEE counts the
wait for a release as a loss, and this figure leaves that wait out.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..hours import spans
from ..plans.timetable import Timetable
from .work import Work


class Load(NamedTuple):
    """What a machine does with the time in which it is open and some released job is unfinished.

    Attributes:
        machine: Its index.
        time: That time, in microseconds.
        processing, setups, maintenance: The shares of it.
    """

    machine: int
    time: int
    processing: float
    setups: float
    maintenance: float


def bottleneck(plan: Timetable, machines: Sequence[Work]) -> Load:
    """Return the load of the machine whose operations take the largest share."""
    ends, release = plan.ends[:, -1], plan.problem.release
    wanted = spans.covered(0 * ends if release is None else release, ends)

    def load(work: Work) -> Load:
        usable = spans.both(wanted, work.open)
        parts = spans.covered(work.start, work.end), spans.covered(*work.setup_parts[1:])
        times = (spans.total(spans.both(part, usable)) for part in (*parts, work.maintained))
        whole = spans.total(usable)
        return Load(work.machine, whole, *(time / max(whole, 1) for time in times))

    return max(map(load, machines), key=lambda one: one.processing)
