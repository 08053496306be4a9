"""Work is never held over an idle wait or a closing, to shorten what comes after."""

from ...shop.basics.limits import NEVER
from ...shop.hours.open_time import CLOSE
from .passes import Pass
from .timing import Timing


def awaits_release(timing: Timing, new: Pass) -> bool:
    """Return whether a job's first visit, as the next pass, waits for its release.

    It does if the release comes after the pass before has ended, or is all that holds it up. It
    may then pull no earlier pass to keep its lane fresh.
    """
    release = _release(timing, new.job)
    if release == 0:
        return False
    if timing.passes and release > _end(timing, timing.passes[-1]):
        return True
    if not timing.fits(new, without="lane"):
        return False
    start = timing.start(new.job, new.step)
    timing.pop()
    return start == _fit(timing, new.job, new.step, _arrival(timing, new.job, queues=False))


def held_from(timing: Timing, job: int) -> int:
    """Return the start from which a job's first pass would hold up the next last pass.

    That is 0 if the last pass, with its setups, fits in the wait for this job's release. Or else it
    is the closing of the stretch in which the last pass could run.
    """
    rules, other = timing.rules, timing.next_passes()[-1]
    if other.job == job:
        return NEVER
    first, kind = rules.first, rules.types[other.job]
    if rules.passes[kind] == 1:
        start = _arrival(timing, other.job, queues=True)
    else:
        start = timing.start(other.job, first) + rules.way(kind, first)
    start = _fit(timing, other.job, other.step, max(start, timing.set_up(other.job, other.step)))
    setup = rules.setup(other.step, first, kind, rules.types[job])
    if _release(timing, job) >= max(start + rules.processing[kind][other.step] + setup, 1):
        return 0
    return timing.hours.stretch(first, start)[CLOSE]


def _arrival(timing: Timing, job: int, *, queues: bool) -> int:
    """Return when a job could reach the loop, behind the jobs that are placed if it `queues`."""
    time, rules = _release(timing, job), timing.rules
    for step in range(rules.first):
        time = _fit(timing, job, step, max(time, timing.set_up(job, step) * queues))
        time += rules.way(rules.types[job], step)
    return time


def _fit(timing: Timing, job: int, step: int, time: int) -> int:
    rules = timing.rules
    length = rules.processing[rules.types[job]][step]
    start = timing.hours.fit(rules.shop.route[step], time, length, True)
    return NEVER if start is None else start


def _end(timing: Timing, placed: Pass) -> int:
    rules = timing.rules
    return timing.start(*placed[:2]) + int(rules.processing[rules.types[placed.job]][placed.step])


def _release(timing: Timing, job: int) -> int:
    return 0 if timing.problem.release is None else int(timing.problem.release[job])
