"""Choose the order of a list's orders.

Iterated greedy search runs on an estimate. Where that is not exact, a quick policy plans what the
search proposes, which corrects the estimate, and then the neighbours of the best. The real policy
plans the best few, and has the last word.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from time import perf_counter

import numpy as np

from ...shop import Plan
from ...shop.jobs.features import is_ordinary
from ...shop.views.wall import hours
from ..comparison import standing
from .blocks import Blocks
from .estimate import Ints, Line
from .greedy import IteratedGreedy
from .line import is_exact, line_of
from .ties import by_due_date
from .trials import Planning, Trials, tried

# Without a time limit, the work is counted, so that the answer is the same on any machine.
_EFFORT = 1_200_000_000  # operations that the estimate times
_EFFORT_AT_ONCE = 5_000_000
_QUICK_JOBS, _QUICK_PLANS = 100_000, 720  # what the quick policy plans, at most
_REAL_JOBS, _REAL_PLANS = 6_000, 12  # and the real one, which gets one plan at least
_PAST_JOBS = 10  # that stay, cost a quick plan as much as one that moves
_ROUNDS = 12
_FEW = 8  # orders, of which more time finds no better order


class Reordering:
    """Give it to `solve` as `reorder`, to follow the work and to learn what it gained.

    Args:
        progress: It is called now and then with the share that is done.

    Attributes:
        gain: What the new order gains over the given one, in words.
        jobs: For each job of the plan, its number in the given list.
    """

    def __init__(self, progress: Callable[[float], object] | None = None) -> None:
        self.progress, self.gain, self.jobs = progress, "", np.zeros(0, np.int64)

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
        started, first = perf_counter(), given()
        spent, problem, best = perf_counter() - started, first.problem, first
        blocks, self.jobs = Blocks(problem, kept), np.arange(len(problem))
        if len(blocks) > 1:
            line = line_of(blocks, first)
            (search := IteratedGreedy(line, _usual_orders(line))).run(0)  # It compiles untimed.
            clock = _Clock(time_limit, self.progress, spent)
            if is_exact(first):
                orders = [by_due_date(search, _searched(search, clock, _EFFORT, 0.99))]
            else:
                orders = _proposals(blocks, line, clock, plan, quick)
            # Search takes longer on a factory, and tries several floors when it replans.
            most = _REAL_PLANS if is_ordinary(problem.shop) else _REAL_PLANS // 2
            if kept > 0:
                most //= 2
            count = max(min(_REAL_JOBS // len(blocks.jobs), most), 1)
            others = (jobs for jobs in map(blocks.listed, orders) if (np.diff(jobs) < 0).any())
            for _, jobs in zip(clock.steps(count, 1.0), others, strict=False):
                if (found := tried(plan, problem, jobs)) and standing(found) < standing(best):
                    best, self.jobs = found, jobs
        self.gain = _gain(first, best) if best is not first else _no_gain(blocks, has_rush=has_rush)
        if self.progress:
            self.progress(1.0)
        return best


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
    old, new, parts = standing(given), standing(plan), []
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
        reserve: The seconds that one plan of the real policy takes, which no phase may use up.
    """

    def __init__(
        self, limit: float | None, progress: Callable[[float], object] | None, spent: float
    ) -> None:
        """`spent` is what the given order's plan took, which may have been mostly compiling."""
        self.limit, self.progress, self.done = limit, progress, 0.0
        self.reserve = min(spent, (limit or 0) / 4)
        self.started = perf_counter() - self.reserve

    @property
    def passed(self) -> float:
        return perf_counter() - self.started

    def has_time(self, until: float) -> bool:
        """Return whether less than that share of the limit is used, or there is none."""
        if self.limit is not None:
            self.tell((self.passed + self.reserve) / self.limit)
        return self.limit is None or self.done < until

    def steps(self, count: int, until: float) -> Iterator[None]:
        """Yield `count` times or, under a limit, until that share of it is used; once at least."""
        low, step = self.done, 0
        while step < max(count, 1) if self.limit is None else step == 0 or self.done < until:
            yield
            step += 1
            if self.limit is None:
                self.tell(until - (until - low) * (1 - step / max(count, 1)))
            else:
                self.tell((self.passed + self.reserve) / self.limit)

    def tell(self, done: float) -> None:
        self.done = max(self.done, min(done, 1.0))
        if self.progress:
            self.progress(self.done)


def _proposals(
    blocks: Blocks, line: Line, clock: _Clock, plan: Planning, quick: Planning
) -> list[Ints]:
    """Return orders of the blocks for the real policy to plan, from the most promising."""
    jobs, usual = len(blocks.jobs) + blocks.kept // _PAST_JOBS, _usual_orders(line)
    count = min(max(_QUICK_JOBS // jobs, 4), _QUICK_PLANS)
    (trials := Trials(blocks, line, quick)).add(usual[0])
    if not trials.best():  # The quick policy cannot plan this shop.
        trials = Trials(blocks, line, plan)
        trials.add(usual[0])
        count = min(max(_REAL_JOBS // jobs, 4), _QUICK_PLANS // 8)
    rounds = min(count // 2, _ROUNDS)
    untried = usual[1 : count // 2]
    while untried and clock.has_time(0.6):
        trials.add(untried.pop(0))
    by_hand = [order for order in trials.best() if (np.diff(order) < 0).any()][:1]
    for seed in range(rounds):
        search = IteratedGreedy(trials.losses.corrected(), trials.best() + untried or usual, seed)
        trials.add(_searched(search, clock, _EFFORT // 2 // rounds, 0.3 * (seed + 1) / rounds))
        if clock.done >= 0.3:
            break
    search = IteratedGreedy(trials.losses.corrected(), usual)
    if clock.has_time(0.6):
        for _, order in zip(clock.steps(count - rounds, 0.6), trials.near(search), strict=False):
            trials.add(order)
    for order in trials.best()[:1]:
        trials.add(by_due_date(search, order))
    # The quick policy's ranking is not the real one's, so a planner's own best try comes second.
    best = trials.best()
    return list({order.tobytes(): order for order in (*best[:1], *by_hand, *best)}.values())


def _searched(search: IteratedGreedy, clock: _Clock, effort: int, until: float) -> Ints:
    """Return the best order that a search finds. Few orders need less than the whole effort."""
    count, operations = len(search.line.due), search.line.busy[search.line.types].size
    effort = min(effort, 100 * count**3 * (operations + 2 * count))
    steps = -(-effort // _EFFORT_AT_ONCE)
    for _ in islice(clock.steps(steps, until), steps if count <= _FEW else None):
        search.run(min(effort, _EFFORT_AT_ONCE))
    search.polish(min(effort, _EFFORT_AT_ONCE))
    return search.best


def _usual_orders(line: Line) -> list[Ints]:
    """Return the given order, and those that a planner would try: by date, and like with like."""
    firsts = line.firsts[:-1]
    released, kinds = np.maximum.reduceat(line.release, firsts), line.types[firsts]
    work = np.add.reduceat(line.busy.max(axis=1)[line.types], firsts)
    keys = (0 * kinds,), (line.due, released), (line.due, kinds, released), (line.due,)
    return [np.lexsort(key) for key in (*keys, (work / np.maximum(line.penalty, 1e-9), released))]
