"""The rules that make a plan *prompt*: no work is held over an idle wait or a closing.

Holding it could shorten what comes after the wait, but would leave today's work undone. These are
the plain twins of the rules in `engine/dispatch/prompt.py`.
"""

from ...shop.basics.limits import NEVER
from ...shop.hours.open_time import CLOSE
from .passes import UntimedPass
from .timing import Timing


def awaits_release(timing: Timing, new: UntimedPass) -> bool:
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
    unhindered = _arrival(timing, new.job, queues=False)
    return start == _fit(timing, new.job, new.step, unhindered)


def held_from(timing: Timing, job: int) -> int:
    """Return the start from which a job's first pass would hold up the next last pass.

    That is 0 if the last pass, with its setups, fits in the wait for this job's release. Or else it
    is the closing of the stretch in which the last pass could run.
    """
    rules = timing.rules
    last = timing.next_passes()[-1]
    if last.job == job:
        return NEVER
    first, kind = rules.first, rules.types[last.job]
    if rules.passes[kind] == 1:
        arrival = _arrival(timing, last.job, queues=True)
    else:
        arrival = timing.start(last.job, first) + rules.way(kind, first)
    start = _fit(timing, last.job, last.step, max(arrival, timing.set_up(last.job, last.step)))
    setup = rules.setup(last.step, first, kind, rules.types[job])
    ready_for_job = start + rules.processing[kind][last.step] + setup
    release = _release(timing, job)
    if release > 0 and release >= ready_for_job:
        return 0
    return timing.hours.stretch(first, start)[CLOSE]


def _arrival(timing: Timing, job: int, *, queues: bool) -> int:
    """Return when a job could reach the loop, behind the jobs that are placed if it `queues`."""
    rules = timing.rules
    time = _release(timing, job)
    for step in range(rules.first):
        if queues:
            time = max(time, timing.set_up(job, step))
        time = _fit(timing, job, step, time) + rules.way(rules.types[job], step)
    return time


def _fit(timing: Timing, job: int, step: int, time: int) -> int:
    """Return the first start from a time on at which an operation fits its hours, or NEVER."""
    rules = timing.rules
    length = rules.processing[rules.types[job]][step]
    start = timing.hours.fit(rules.shop.route[step], time, length, is_operation=True)
    return NEVER if start is None else start


def _end(timing: Timing, placed: UntimedPass) -> int:
    rules = timing.rules
    length = rules.processing[rules.types[placed.job]][placed.step]
    return timing.start(placed.job, placed.step) + length


def _release(timing: Timing, job: int) -> int:
    return 0 if timing.problem.release is None else int(timing.problem.release[job])
