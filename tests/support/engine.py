"""The dispatch engine by itself, without an environment: one state, and its moves."""

import numpy as np

from loopshop.engine.dispatch import bounds, result, step
from loopshop.engine.dispatch import state as rows
from loopshop.engine.dispatch.shops import problem_tables
from loopshop.engine.dispatch.state import KEPT, START, TRIAL, State, at
from loopshop.engine.jit import Entry
from loopshop.engine.tables import NEVER

_BEGIN, _LOOK = -2, -1


class Engine:
    """A partial plan of a problem, on a factory's tables unless it is `plain`.

    Attributes:
        starts: When the pass of each feasible move would start.
        bound: The lower bound on the working time.
        first_bound: The metrics' lower bound.
    """

    def __init__(self, problem, mode="predictive", *, prompt=True, sight=NEVER, plain=False):
        self.problem, self.mode = problem, mode
        self.tables = tables = problem_tables(problem, mode, not plain)
        count, steps, is_factory = len(problem), tables.steps, tables.factory is not None
        shape = rows.ring_length(2 * count), rows.pass_columns(steps, tables.first, is_factory)
        self.state = State(
            np.zeros(2, rows.HEADER),
            np.zeros((3, tables.lanes + len(problem.shop.services)), np.int64),
            np.zeros(shape, np.int64),
            np.zeros((rows.ring_length(count), rows.job_columns(steps, is_factory)), np.int64),
            np.zeros((2, *shape), np.int64),
        )
        self.state.jobs[:count, rows.TYPE] = problem.jobs
        self.state.jobs[:count, rows.RELEASE] = 0 if problem.release is None else problem.release
        self._times, self._moves = (
            np.zeros((bounds.GOAL_ROWS + 1, steps), np.int64),
            np.zeros((8, 2), np.int64),
        )
        self.header["jobs"], self.header["wear"] = count, problem.wear
        self.first_bound = _step(tables, self.state, self._times, self._moves, _BEGIN)
        self.state.headers["is_prompt"], self.state.headers["sight"] = prompt, sight
        self.take(_LOOK)

    @property
    def header(self):
        return self.state.headers[KEPT]

    @property
    def passes(self):
        return self.state.passes[: self.header["count"]]

    def take(self, move):
        self.bound = _step(self.tables, self.state, self._times, self._moves, move)
        moves = enumerate(self._moves.tolist())
        self.starts = {move: start for move, (action, start) in moves if action != step.INFEASIBLE}

    def plan(self, just_in_time=True):
        passes = result.just_in_time(self.tables, self.passes) if just_in_time else self.passes
        return result.checked_plan(self.problem, self.tables, passes, self.mode)


def random_moves(engine, rng):
    """Take moves with a random taste for each, and yield each one, until the list is finished."""
    taste = [rng.random() ** 3 + 1e-6 for _ in range(8)]
    while engine.header["placed"] < len(engine.problem):
        assert engine.starts, "a dead end"
        (move,) = rng.choices(list(engine.starts), [taste[move] for move in engine.starts])
        engine.take(move)
        yield move


@Entry
def _step(tables, state, times, moves, move):
    header = state.headers[KEPT]
    if move == _BEGIN:
        for job in range(header.jobs):
            rows.add_job(tables, state.jobs, job)
        rows.begin(tables, state, header.jobs, header.wear)
        bounds.set_goal(tables, state.jobs, header.jobs, False, times)
        return bounds.machine_bound(tables, state.jobs, header.jobs, times)
    if move != _LOOK:
        step.take(tables, state, move, moves[move, 0])
    for each in range(len(moves)):
        action = step.INFEASIBLE
        if each < step.move_count(tables):
            action = step.try_move(tables, state, each)
        moves[each, 0] = action
        if action != step.INFEASIBLE:
            step.cut_drain(tables, state, each, action)
            moves[each, 1] = state.passes[at(state.passes, state.headers[TRIAL].count - 1), START]
            rows.undo(tables, state)
    return bounds.lower_bound(tables, state, times, times[bounds.GOAL_ROWS])
