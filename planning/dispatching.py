"""The policies that plan from a floor in compiled code, and so can replan and take a preview."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..agents.agent import Agent
from ..agents.network import checked_network
from ..agents.policy import DISPATCH_ID as DISPATCH_ID
from ..agents.policy import DISPATCHING, Policy, Request, widened
from ..baselines.rules import earliest, earliest_of_each
from ..baselines.wear.sequencing import allowed_moves
from ..engine.dispatch.shops import dispatch_tables, problem_tables
from ..engine.passes import ABSENT, JobRange, Passes
from ..engine.tables import Tables
from ..envs import ENV_ID, DispatchEnv, FactoryEnv
from ..envs.shells.common import Shell
from ..shop import Plan, Problem, Shop, check_plan
from ..shop.basics.arrays import Ints
from ..shop.jobs.features import Abilities, is_ordinary
from ..shop.parts.modes import Mode, check_mode
from .beam.expansion import EARLIEST, GREEDY
from .beam.states import Method
from .budget import Budget
from .comparison import best_passes
from .loading import loaded_in_time
from .planner import NO_MOVES, Planner
from .pruning import pruned, without_idle_start
from .replanning.past import Past
from .rivals import Rivals
from .rolling import plan_ahead
from .sections import plan_in_sections


def planning_tables(problem: Problem, mode: Mode) -> Tables:
    """Return the tables for a problem whose readings are on a floor.

    Raises:
        InputError: The mode is reactive, or a type cannot run alone.
    """
    tables = dispatch_tables(problem.shop, mode)
    if is_ordinary(problem.shop) and not problem.down:
        return tables
    return problem_tables(problem, mode)


class WholeWork(NamedTuple):
    """The whole work of which a planner may hold only a section. `jobs` is its size."""

    problem: Problem
    mode: Mode
    jobs: int


class DispatchPolicy(Policy):
    """Plans with the moves of dispatching. A subclass says how its beam chooses among them.

    `plan_from` collects *ways*, which are candidate sequences for all that is left to plan, and
    keeps the best. `_ways` tries each floor that the old plan offers, `_whole` plans all jobs from
    one floor, and `_part` plans one section of them.
    """

    environment = DISPATCH_ID
    time_limit: float | None = None

    @abstractmethod
    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return how its beam chooses on a shop."""

    def abilities(self, request: Request) -> Abilities:
        """Return every use. A subclass that declares no more than this refuses when it plans."""
        return widened(DISPATCHING)

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan."""
        return self.plan_from(problem, check_mode(maintenance), past=None, preview=None)

    def plan_from(
        self, problem: Problem, mode: Mode, past: Past | None, preview: int | None
    ) -> Plan:
        """Return the checked plan that goes on from `past`, seeing `preview` jobs ahead.

        Raises:
            InputError: The mode is reactive, or a type cannot run alone.
        """
        past = past or Past.none(problem)
        planner = Planner(self._tables(problem, mode), past.floor, JobRange.of(problem))
        budget = Budget(len(problem), self.on_step, self.time_limit)
        if preview is None:
            task = WholeWork(problem, mode, planner.jobs_to_plan)
            rival = past.rival or (past.sequence and planner.retime(past.sequence))
            ways = self._ways(task, planner, budget)
            if rival:
                ways.insert(0, rival)  # A tie goes to the first, and so to the old sequence.
            passes = self._finished(task, planner, best_passes(problem, ways))
        else:
            method = self.method(problem.shop, mode)
            rivals = self._rivals(problem, method)
            passes = plan_ahead(planner, problem.calendar, method, preview, budget, rivals)
        budget.finish()
        passes = loaded_in_time(problem, past.floor, passes, moves_others=preview is None)
        passes = without_idle_start(problem, past.floor.now, Passes.joined([past.done, passes]))
        plan = passes.plan(problem, mode, past.floor.now, past.overdue)
        check_plan(plan)
        return plan

    def _tables(self, problem: Problem, mode: Mode) -> Tables:
        return planning_tables(problem, mode)

    def _rivals(self, problem: Problem, method: Method) -> Rivals | None:
        """Return what its beam must beat under a preview. A rule or a greedy agent has none."""
        return None

    def _ways(self, task: WholeWork, planner: Planner, budget: Budget) -> list[Passes]:
        """Return the ways to go on from a floor, from the one that keeps most of its sequence."""
        floor = planner.floor
        known = floor.passes
        if len(known) == 0:
            return self._whole(task, planner, budget)
        has_new_jobs = known.job.max() + 1 != planner.jobs.end
        floors = []
        ways = []
        if has_new_jobs:
            # The new jobs may follow the old ones into the loop, or wait for the line to be empty.
            entered = int(known.enters.nonzero()[0][-1]) + 1
            if entered > floor.kept:
                floors.append(floor.fixing(known, entered))
            end = int(known.ends.max())
            if end > floor.now:
                floors.append(replace(floor.fixing(known, len(known)), now=end))
        else:
            ways.append(known)
        floors.append(floor)
        count = len(floors) + 1  # The last share of the budget is for `_afresh`.
        for index, start in enumerate(floors):
            share = budget.part(index / count, (index + 1) / count)
            ways += self._whole(task, planner.on(start), share)
        if has_new_jobs and is_ordinary(task.problem):
            ways += self._afresh(task, planner, budget.part(1 - 1 / count, 1))
        return ways

    def _whole(self, task: WholeWork, planner: Planner, budget: Budget) -> list[Passes]:
        """Return its ways to plan all of a planner's jobs."""
        return [plan_in_sections(task.problem, planner, partial(self._part, task), budget)]

    def _part(self, task: WholeWork, planner: Planner, budget: Budget) -> Passes:
        """Return its passes for a planner's jobs, which no idle wait divides."""
        return planner.finish(budget, self.method(task.problem.shop, task.mode))

    def _afresh(self, task: WholeWork, planner: Planner, budget: Budget) -> list[Passes]:
        """Return ways in which the floor's sequence is followed by a separate plan of the new jobs.

        There is one for no action between the two, and one for each action, if it can be timed.
        With the heaviest action it always can.
        """
        floor = planner.floor
        shop = task.problem.shop
        jobs = planner.jobs.between(int(floor.passes.job.max()) + 1, planner.jobs.end)
        release = np.maximum(jobs.release - max(floor.passes.ends.max(), floor.now), 0)
        alone = Problem(shop, jobs.types, release=release)
        fresh = Planner(planner.tables, Past.none(alone).floor, JobRange.of(alone))
        task = WholeWork(alone, task.mode, len(alone))
        passes = self._finished(task, fresh, best_passes(alone, self._whole(task, fresh, budget)))
        passes.job[:] += jobs.first
        after = planner.on(floor.fixing(floor.passes, len(floor.passes)))
        ways = []
        for action in range(ABSENT, len(planner.tables.bands)):
            passes.action[0] = action
            ways.append(after.retime(passes))
        return [way for way in ways if way is not None]

    def _finished(self, task: WholeWork, planner: Planner, passes: Passes) -> Passes:
        """Return passes just in time, and without needless maintenance."""
        whole = replace(planner.floor, passes=passes, kept=len(passes))
        timed = planner.on(whole).follow(NO_MOVES)
        assert timed is not None, "they leave nothing to drain"
        return pruned(planner.floor, timed, None, task.problem.calendar)


class Earliest(DispatchPolicy):
    """Takes the pass that can start first, with maintenance only where that pass needs it.

    A tie goes to the second pass.
    """

    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return the rule."""
        return Method(EARLIEST)

    def abilities(self, request: Request) -> Abilities:
        """Return those of the compiled planner."""
        return DISPATCHING

    def check_limits(self, request: Request) -> None:
        """Raise an InputError if a type cannot run alone."""
        dispatch_tables(request.problem.shop, request.mode)

    def can_step(self, environment: str) -> bool:
        """Return whether its steps are moves of dispatching."""
        return environment != ENV_ID

    def act(self, env: DispatchEnv | FactoryEnv) -> int:
        """Return the move for the environment's current step. Hidden wear keeps to its limit."""
        starts = env.starts()
        if env.shop.maintenance.uncertainty is not None:
            allowed = allowed_moves(env.features())[0]
            starts = {move: start for move, start in starts.items() if allowed[move]}
        return earliest(starts)

    def _act_on_batch(self, envs: Shell) -> Ints:
        if type(self).act is not Earliest.act:
            return super()._act_on_batch(envs)
        batch = envs._batch
        allowed = batch.exchange.masks
        may_hide_wear = envs.shop is None or envs.shop.maintenance.uncertainty is not None
        if may_hide_wear or not (batch.observer.wants_features and batch.has_started):
            features = batch.features()  # This also works out the starts.
            if envs.simulator.id != DISPATCH_ID:
                allowed = allowed_moves(features)
        return earliest_of_each(batch.simulator.state.starts, allowed)

    def _whole(self, task: WholeWork, planner: Planner, budget: Budget) -> list[Passes]:
        return [self._part(task, planner.viable(), budget)]  # It never looks past an idle wait.


class Greedy(DispatchPolicy):
    """Takes the move that an agent scores highest."""

    def __init__(self, agent: Agent) -> None:
        self.agent = agent
        self.maintenance = agent.maintenance
        self._method = Method(GREEDY, 1, checked_network(agent.network, agent.environment))

    def method(self, shop: Shop, mode: Mode) -> Method:
        """Return the agent's choice, or raise an InputError if it does not fit the shop."""
        self.agent.check_fit(shop)
        return self._method

    def abilities(self, request: Request) -> Abilities:
        """Return those of the compiled planner."""
        return DISPATCHING

    def act(self, env: DispatchEnv) -> int:
        """Return the move for the environment's current step."""
        return self.agent.act(env)
