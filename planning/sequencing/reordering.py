"""Choose the sequence of a list's orders.

Iterated greedy search runs on an estimate. Where that is not exact, a *quick* policy plans what the
search proposes, which corrects the estimate, and then plans the neighbours of the best ordering.
The *real* policy, the one that the user chose, plans the best few, and the best of its plans wins.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from math import ceil
from time import perf_counter

import numpy as np

from ...shop import Plan
from ...shop.basics.arrays import Ints
from ...shop.jobs.features import is_ordinary
from ...shop.views.wall import hours
from ..comparison import standing
from .blocks import Blocks
from .estimate import Line
from .greedy import IteratedGreedy
from .line import is_exact, line_of
from .ties import by_due_date
from .trials import Planning, Trials, tried

# Without a time limit, the work is counted, so that the answer is the same on any machine.
_EFFORT = 1_200_000_000  # operations that the estimate times
_EFFORT_AT_ONCE = 5_000_000
_QUICK_JOBS, _QUICK_PLANS = 100_000, 720  # what the quick policy plans, at most
_REAL_JOBS, _REAL_PLANS = 6_000, 12  # and the real one, which gets one plan at least
_PAST_JOBS = 10  # In a quick plan, this many jobs that stay cost as much as one that moves.
_ROUNDS = 12  # of searching on the estimate, and correcting it
_FEW = 8  # With no more orders than this, more time finds no better ordering.
# The share of the time by which each phase ends. The real policy gets the rest.
_ROUNDS_END = 0.3
_QUICK_END = 0.6
_EXACT_END = 0.99  # The search's end where the estimate is exact, and no quick plan is needed.


class Reordering:
    """Give it to `solve` as `reorder`, to follow the work and to learn what it gained.

    Args:
        progress: It is called now and then with the share that is done.

    Attributes:
        gain: What the new order gains over the given one, in words.
        jobs: For each job of the plan, its number in the given list.
    """

    def __init__(self, progress: Callable[[float], object] | None = None) -> None:
        self.progress = progress
        self.gain = ""
        self.jobs = np.zeros(0, np.int64)

    def run(
        self,
        given: Callable[[], Plan],
        kept: int,
        plan: Planning,
        quick: Planning,
        time_limit: float | None = None,
        *,
        has_rush: bool = False,
    ) -> Plan:
        """Return the best plan of a list's orders in any order. This is what `solve` calls.

        Args:
            given: Plans the list as it is given. The result is never behind that plan.
            kept: How many leading jobs keep their places.
            plan: Plans the list, with its other jobs in some order, by the real policy.
            quick: Likewise, by a policy that takes a small part of its time, or by the same.
            time_limit: Seconds for all of it, though the given order and one other are always
                planned. With None, the answer is the same on every run.
            has_rush: Whether the last of the jobs that keep their places are a rush.
        """
        started = perf_counter()
        best = first = given()
        spent = perf_counter() - started
        problem = first.problem
        blocks = Blocks(problem, kept)
        self.jobs = np.arange(len(problem))
        if len(blocks) > 1:
            line = line_of(blocks, first)
            search = IteratedGreedy(line, _usual_orderings(line))
            search.run(0)  # This compiles it before the clock starts.
            clock = _Clock(time_limit, self.progress, spent)
            if is_exact(first):
                orderings = [by_due_date(search, _searched(search, clock, _EFFORT, _EXACT_END))]
            else:
                orderings = _proposals(blocks, line, clock, plan, quick)
            # Search takes longer on a factory, and tries several floors when it replans.
            most = _REAL_PLANS if is_ordinary(problem.shop) else _REAL_PLANS // 2
            if kept > 0:
                most //= 2
            count = max(min(_REAL_JOBS // len(blocks.jobs), most), 1)
            others = (jobs for jobs in map(blocks.listed, orderings) if _is_changed(jobs))
            for _, jobs in zip(clock.steps(count, 1.0), others, strict=False):
                found = tried(plan, problem, jobs)
                if found and standing(found) < standing(best):
                    best = found
                    self.jobs = jobs
        self.gain = _gain(first, best) if best is not first else _no_gain(blocks, has_rush=has_rush)
        if self.progress:
            self.progress(1.0)
        return best


def _is_changed(numbers: Ints) -> bool:
    """Return whether some jobs or blocks are in another sequence than the given one."""
    return bool((np.diff(numbers) < 0).any())


def _no_gain(blocks: Blocks, *, has_rush: bool) -> str:
    """Return why the given order stays."""
    outcome = "there are no two orders to exchange"
    if len(blocks) > 1:
        outcome = "no order that was tried is better than the given one"
    if blocks.kept == 0 or len(blocks.problem.order_table.due) == 1:
        return outcome
    rush = ", as does a rush" if has_rush else ""
    rest = f"; among the rest, {outcome}" if len(blocks) > 1 else ", and no two others are left"
    return f"orders that have started keep their sequence{rush}{rest}"


def _gain(given: Plan, plan: Plan) -> str:
    """Return in words what a better plan gains over that of the given order."""
    old, new = standing(given), standing(plan)
    parts = []
    if new.lateness < old.lateness:
        before, after = hours(round(old.lateness)), hours(round(new.lateness))
        parts.append(f"weighted lateness {after} in place of {before}")
    if change := new.makespan - old.makespan:
        parts.append(f"it ends {hours(abs(change))} {'later' if change > 0 else 'sooner'}")
    if not parts and new.disorder < old.disorder:
        parts.append("earlier due dates come first, at no cost in lateness or time")
    if not parts and new.finishes < old.finishes:
        mean = (old.finishes - new.finishes) / len(plan.finishes)
        parts.append(f"the orders are finished {hours(round(mean))} sooner on average")
    return "; ".join(parts) or f"{hours(old.maintenance - new.maintenance)} less maintenance"


class _Clock:
    """Shares the time limit, or else a count of steps, among the phases, and tells the progress.

    Attributes:
        done: The share of the whole work that is done.
        reserve: The seconds that one plan of the real policy takes, which no phase may use up.
    """

    def __init__(
        self, limit: float | None, progress: Callable[[float], object] | None, spent: float
    ) -> None:
        """`spent` is what the given order's plan took, which may have been mostly compiling."""
        self.limit = limit
        self.progress = progress
        self.done = 0.0
        self.reserve = min(spent, (limit or 0) / 4)
        self.started = perf_counter() - self.reserve

    @property
    def passed(self) -> float:
        """The seconds used so far, those for the given order's plan included."""
        return perf_counter() - self.started

    def has_time(self, until: float) -> bool:
        """Return whether less than that share of the limit is used, or there is none."""
        if self.limit is not None:
            self.tell((self.passed + self.reserve) / self.limit)
        return self.limit is None or self.done < until

    def steps(self, count: int, until: float) -> Iterator[None]:
        """Yield `count` times or, under a limit, until that share of it is used; once at least."""
        if self.limit is None:
            low = self.done
            count = max(count, 1)
            for step in range(1, count + 1):
                yield
                self.tell(until - (until - low) * (1 - step / count))
        else:
            yield
            while self.has_time(until):
                yield

    def tell(self, done: float) -> None:
        """Note the share that is done, which never falls, and report it."""
        self.done = max(self.done, min(done, 1.0))
        if self.progress:
            self.progress(self.done)


def _proposals(
    blocks: Blocks, line: Line, clock: _Clock, plan: Planning, quick: Planning
) -> list[Ints]:
    """Return orderings for the real policy to plan, from the most promising."""
    jobs = len(blocks.jobs) + blocks.kept // _PAST_JOBS
    count = min(max(_QUICK_JOBS // jobs, 4), _QUICK_PLANS)  # of quick plans

    # Plan the orderings that a person would try.
    usual = _usual_orderings(line)
    trials = Trials(blocks, line, quick)
    trials.add(usual[0])
    if not trials.best():  # The quick policy cannot plan this shop.
        trials = Trials(blocks, line, plan)
        trials.add(usual[0])
        count = min(max(_REAL_JOBS // jobs, 4), _QUICK_PLANS // 8)
    untried = usual[1 : count // 2]
    while untried and clock.has_time(_QUICK_END):
        trials.add(untried.pop(0))
    best_usual = [ordering for ordering in trials.best() if _is_changed(ordering)][:1]

    # Search on the estimate, and correct it by the plan of each result.
    rounds = min(count // 2, _ROUNDS)
    for seed in range(rounds):
        starts = trials.best() + untried
        search = IteratedGreedy(trials.losses.corrected(), starts or usual, seed)
        until = _ROUNDS_END * (seed + 1) / rounds
        trials.add(_searched(search, clock, _EFFORT // 2 // rounds, until))
        if clock.done >= _ROUNDS_END:
            break

    # Plan the neighbours of the best.
    search = IteratedGreedy(trials.losses.corrected(), usual)
    if clock.has_time(_QUICK_END):
        steps = clock.steps(count - rounds, _QUICK_END)
        for _, ordering in zip(steps, trials.near(search), strict=False):
            trials.add(ordering)
    if trials.best():
        trials.add(by_due_date(search, trials.best()[0]))

    # The quick policy's ranking is not the real one's, so the best usual ordering comes second.
    best = trials.best()
    distinct = {ordering.tobytes(): ordering for ordering in best[:1] + best_usual + best}
    return list(distinct.values())


def _searched(search: IteratedGreedy, clock: _Clock, effort: int, until: float) -> Ints:
    """Return the best ordering that a search finds. Few orders need less than the whole effort."""
    count = len(search.line.due)
    operations = search.line.busy[search.line.types].size
    effort = min(effort, 100 * count**3 * (operations + 2 * count))
    steps = ceil(effort / _EFFORT_AT_ONCE)
    for _ in islice(clock.steps(steps, until), steps if count <= _FEW else None):
        search.run(min(effort, _EFFORT_AT_ONCE))
    search.polish(min(effort, _EFFORT_AT_ONCE))
    return search.best


def _usual_orderings(line: Line) -> list[Ints]:
    """Return the given ordering, and then those that a person would try."""
    firsts = line.firsts[:-1]
    released = np.maximum.reduceat(line.release, firsts)
    kinds = line.types[firsts]
    work = np.add.reduceat(line.busy.max(axis=1)[line.types], firsts)
    work_per_penalty = work / np.maximum(line.penalty, 1e-9)
    # `lexsort` sorts by its last key first.
    return [
        np.arange(len(firsts)),
        np.lexsort((line.due, released)),
        np.lexsort((line.due, kinds, released)),
        np.lexsort((line.due,)),
        np.lexsort((work_per_penalty, released)),
    ]
