"""Plan a list by dispatching, from an empty shop or from what an earlier plan has started."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine.dispatch.floor import hold
from ..engine.dispatch.result import checked_plan, just_in_time
from ..engine.dispatch.shops import dispatch_tables, timing_tables
from ..engine.dispatch.state import ACTION, BEGIN, NO_ACTION, PASS, START, Rows, State, pass_columns
from ..engine.jit import Entry
from ..engine.tables import Tables
from ..envs.dispatch.observation import SIGHT
from ..shop import Plan, Problem
from ..shop.modes import Mode
from ..shop.sequence import machine_order, stop_table
from .beam.expansion import BLIND, DEAD, DONE, EARLIEST, follow_order
from .beam.states import Beam, Method, new_state, write_jobs
from .budget import Watch
from .pruning import needless_stops

Order: TypeAlias = NDArray[np.int64]
"""[pass, field]: 0 for a first pass or 1 for a second, and the action before it or NO_ACTION."""

# After this many steps a beam shrinks to its best state, so that its history stays small.
_STRETCH = 16_384
# A beam comes back to Python after about this many states, for progress and Ctrl-C.
_STATES_AT_ONCE = 4_096


class Past(NamedTuple):
    """An earlier plan for a problem's first jobs, of which all that starts before `now` stays."""

    plan: Plan
    now: int


class Dispatcher:
    """Makes plans for one problem.

    Attributes:
        pending: The mean number of jobs in the loop during the last `search`.
    """

    def __init__(self, problem: Problem, mode: Mode, past: Past | None = None) -> None:
        self.problem, self.mode, self.pending = problem, mode, 0.0
        self.tables, self.now = timing_tables(problem.shop, mode), past.now if past else 0
        self._old = plan_rows(past.plan) if past else np.zeros((0, START + 1), np.int64)
        self._started = started_rows(self.tables, self._old, self.now)
        self._start: tuple[State, Order] | None = None

    @property
    def jobs_to_plan(self) -> int:
        """About how many jobs have yet to start."""
        return len(self.problem) - self._started // 2

    def timed(self, order: Order) -> Plan:
        """Return the checked plan of a whole order that can be timed, just in time."""
        rows = just_in_time(self.tables, self._state(order).passes[: len(order)], self.now)
        return checked_plan(self.problem, self.tables, rows, self.mode, self.now)

    def tidied(self, plan: Plan) -> Plan:
        """Return a plan's order without the actions that it does not need, just in time."""
        order = rows_order(plan_rows(plan))
        order[needless_stops(plan, self._started), 1] = NO_ACTION
        return self.timed(order)

    def can_time(self, order: Order) -> bool:
        """Return whether a whole order, which begins with all that has started, has valid times."""
        return self._followed(order)[1]

    def search(self, method: Method, watch: Watch | None = None) -> Order | None:
        """Return the order that a beam finds, or None if the time ran out first.

        Raises:
            InputError: A type cannot run alone.
        """
        state, kept = self._starting_point()
        beam, parts, history = Beam(self.tables, method, state), [kept], []
        steps, done, since = 2 * len(self.problem) - len(kept), 0, 0
        while done < steps:
            outcome, choices = beam.run(min(max(_STATES_AT_ONCE // method.width, 1), steps - done))
            assert outcome == DONE, "the mask rules out dead ends"
            history.append(choices)
            done += len(choices)
            if done == steps or done - since >= _STRETCH:
                parts.append(beam.keep_best(np.concatenate(history)))
                history, since = [], done
            if watch and not watch.goes_on(done / steps) and done < steps:
                return None
        self.pending = beam.status["work"] / max(steps * method.width, 1)
        return np.concatenate(parts)

    def plan_ahead(self, method: Method, preview: int, watch: Watch) -> Plan:
        """Return the checked plan of a beam that sees `preview` jobs beyond those committed.

        The beam runs ahead of its commitments, and keeps a third of the preview in sight. Then the
        best state's next first pass is committed, with all before it, and one more job appears.
        """
        state, kept = self._starting_point()
        count, sight = len(self.problem), sight_for(preview)
        final = int(np.count_nonzero(self._old[:, START] < self.now))
        beam, parts = Beam(self.tables, method, state, final), [state.passes[:final]]
        committed = len(kept) - int(kept[:, 0].sum())
        while True:
            beam.reveal(min(committed + preview, count), committed + preview <= count)
            while (outcome := beam.run(_STATES_AT_ONCE // method.width + 1, sight)[0]) == DONE:
                pass
            assert outcome != DEAD, "the best state keeps its drain"
            rows = beam.tentative()
            if outcome != BLIND:
                break
            whole = int(np.flatnonzero(rows[:, PASS] == 2 * committed)[0]) + 1
            parts.append(rows[:whole].copy())
            beam.commit(parts[-1], whole, self.now)
            committed += 1
            watch.goes_on(committed / count)
        passes = np.concatenate([*parts, rows])
        return checked_plan(self.problem, self.tables, passes, self.mode, self.now)

    def _starting_point(self) -> tuple[State, Order]:
        """Return the state that beams go on from, and its order.

        With times fixed a drain may fail, so the old order is followed until a move is feasible.
        """
        if self._start is None:
            dispatch_tables(self.problem.shop, self.mode)
            old, kept = rows_order(self._old), self._started
            state = self._state(old[:kept])
            while kept < len(old) and Beam(self.tables, Method(EARLIEST), state).run(1)[0] == DEAD:
                follow_order(self.tables, state, old[kept : kept + 1])
                kept += 1
            self._start = state, old[:kept]
        return self._start

    def _state(self, order: Order) -> State:
        """Return a state with room for the whole plan, which has followed an order."""
        state, is_timed = self._followed(order)
        assert is_timed, "each order that is followed has had valid times"
        return state

    def _followed(self, order: Order) -> tuple[State, bool]:
        problem, tables = self.problem, self.tables
        state = new_state(tables, 2 * len(problem), len(problem), problem.wear)
        release = 0 if problem.release is None else problem.release
        write_jobs(tables, state.jobs, 0, problem.jobs, release)
        state.headers["jobs"] = len(problem)
        is_timed = follow_order(tables, state, order)
        if is_timed and self.now:
            is_timed = _hold(tables, state, self._old[: self._started], self.now)
        return state, is_timed


def sight_for(waiting: int) -> int:
    """Return how many of the waiting jobs a beam keeps in view, when it runs ahead."""
    return min((waiting + 2) // 3, SIGHT)


def plan_rows(plan: Plan) -> Rows:
    """Return a plan's passes in order, with their actions and times."""
    shop, (passes, following), stops = plan.problem.shop, machine_order(plan), stop_table(plan)
    first, job, is_second = shop.reentrant, passes >> 1, passes & 1 == 1
    rows = np.zeros((len(passes), pass_columns(shop.steps, first)), np.int64)
    rows[~is_second, START : START + first + 1] = plan.starts[job[~is_second], first::-1]
    rows[is_second, START : START + shop.steps - first - 1] = plan.starts[
        job[is_second], first + 1 :
    ]
    rows[:, PASS], rows[:, ACTION], rows[:, BEGIN] = passes, NO_ACTION, rows[:, START]
    rows[following, ACTION], rows[following, BEGIN] = stops[:, 0], stops[:, 1]
    return rows


def rows_order(rows: Rows) -> Order:
    """Return the order of some passes."""
    return np.column_stack((rows[:, PASS] & 1, rows[:, ACTION]))


def first_starts(tables: Tables, rows: Rows) -> NDArray[np.int64]:
    """Return when each pass, its action or its way in first starts."""
    entry = np.where(rows[:, PASS] & 1, rows[:, BEGIN], rows[:, START + tables.first])
    starts: NDArray[np.int64] = np.minimum(entry, rows[:, BEGIN])
    return starts


def started_rows(tables: Tables, rows: Rows, now: int) -> int:
    """Return how many passes it takes to hold all that starts before `now`."""
    if len(rows) == 0:
        return 0
    started = np.flatnonzero(first_starts(tables, rows) < now)
    return int(started[-1]) + 1 if len(started) else 0


@Entry
def _hold(tables: Tables, state: State, given: Rows, now: int) -> bool:
    return hold(tables, state, given, 0, 0, now)
