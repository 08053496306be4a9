"""The yardstick under hidden wear: search as if the length of each life were known."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..agents.policy import require_start
from ..baselines.wear.policies import WearPolicy
from ..engine.dispatch.shops import problem_tables
from ..engine.passes import ABSENT, Passes
from ..engine.tables import Tables
from ..engine.wear.limits import BY_FORESIGHT, Rule
from ..engine.wear.lives import draw_lives, law_of, life_lengths
from ..envs import FactoryEnv
from ..envs.stand_ins import ByEnvironment
from ..shop import Plan, Problem, check_plan
from ..shop.parts.modes import Mode
from ..shop.plans.builder import with_history
from ..shop.plans.history import History
from ..shop.plans.replay import replay, wear_loads
from .search.policy import Search


@dataclass
class _Foreseen:
    """What the clairvoyant keeps of one episode.

    Attributes:
        episode: The problem, and the seed of the lives.
        lengths: Those of the first lives, in nominal wear.
        moves: The planned ones, or none if the episode has left the plan.
        asked_at: The step at which `act` was last called.
    """

    episode: tuple[Problem, int]
    lengths: list[int] = field(default_factory=list)
    moves: list[int] = field(default_factory=list)
    asked_at: int = 0

    def is_on_plan(self, env: FactoryEnv) -> bool:
        """Return whether all moves so far were the planned ones, and the next one is feasible.

        After any other move, the plan's actions would come at the wrong wear.
        """
        step = env.placed
        moves = self.moves
        if step >= len(moves) or not env.action_masks()[moves[step]]:
            return False
        has_seen_each_step = step - self.asked_at in (0, 1)
        return step == 0 or (has_seen_each_step and env.last_move() == moves[step - 1])


class Clairvoyant(WearPolicy):
    """Knows the nominal wear at which each life would spoil a job, which no real policy can.

    In a step loop it searches the whole episode at its first call. Under a preview, or once the
    episode has left that plan, foreman sequences within the lives' true lengths.
    """

    name = "clairvoyant"

    @cached_property
    def _episodes(self) -> ByEnvironment[_Foreseen]:
        return ByEnvironment()

    def simulate(self, problem: Problem, seed: int = 0, preview: int | None = None) -> Plan:
        """Return search's plan, in which it has also moved the services and the actions."""
        if preview is None:
            self.check(problem.shop, "predictive")
            require_start(problem)
            env = FactoryEnv(jobs=problem)
            env.reset(seed=seed)
            lives_seed, _ = env.foresight()
            passes = Search().in_one_go(*_foreseen(problem, lives_seed))
            history = _history(passes, _starting_wear(problem), lives_seed)
            plan = with_history(passes.plan(problem, "predictive"), history)
            if not plan.spoiled:
                check_plan(plan)
                return plan
        return super().simulate(problem, seed, preview)

    def rule(self, env: FactoryEnv) -> Rule:
        """Return the lengths of this life and the next."""
        seed, life = env.foresight()
        known = self._episodes.get(env)
        is_new = known is None or known.episode != (env.problem, seed)
        # An episode that is played again needs the moves that it gave up the last time.
        if known is None or is_new or (env.placed == 0 and not known.moves):
            known = self._episodes[env] = _Foreseen((env.problem, seed))
            if env.preview is None and env.placed == 0:
                problem, mode, tables = _foreseen(env.problem, seed)
                known.moves = Search().moves(problem, mode, tables, is_prompt=True).tolist()
        if life + 2 > len(known.lengths):
            known.lengths = life_lengths(law_of(env.shop), seed, 2 * life + 2).tolist()
        return Rule(BY_FORESIGHT, 0.0, known.lengths[life], known.lengths[life + 1])

    def act(self, env: FactoryEnv) -> int:
        """Return the planned move, as long as the episode has followed the plan."""
        greedy = super().act(env)
        known = self._episodes[env]
        if not known.is_on_plan(env):
            known.moves = []
        known.asked_at = env.placed
        return known.moves[env.placed] if known.moves else greedy


def _starting_wear(problem: Problem) -> int:
    """Return the last reading of the wear, or else the problem's own starting wear."""
    readings = [reading.value for reading in problem.readings if reading.service is None]
    return readings[-1] if readings else problem.wear


def _foreseen(problem: Problem, seed: int) -> tuple[Problem, Mode, Tables]:
    """Return the problem without due dates, the mode, and tables that hold each life's length.

    Each life is made long enough for one pass of any type, so that there is always a plan.
    """
    tables = problem_tables(problem, "predictive", factory=True)
    lengths = life_lengths(law_of(problem.shop), seed, 2 * len(problem) + 1)  # one for each pass
    lives = np.maximum(lengths, max(each.wear for each in problem.shop.types) + 1)
    tables = tables._replace(factory=tables.factory._replace(lives=lives))
    return problem.replace(due=None, penalty=None), "predictive", tables


def _history(passes: Passes, wear: int, seed: int) -> History:
    """Return what some passes meet in the lives of a seed, from a nominal wear at the start."""
    shop = passes.shop
    law = law_of(shop)
    loads, actions = wear_loads(shop, passes.kind), np.flatnonzero(passes.action != ABSENT)
    nominal = replay(loads, wear, actions).at_operations
    true = []  # for each life, the true wear before each of its passes
    read = []  # for each life, the sensor's reading after each of its passes
    for life, own in enumerate(np.split(np.arange(len(passes)), actions)):
        true.append(draw_lives(law, seed, 1, nominal[own], life)[0][0])
        read.append(draw_lives(law, seed, 1, nominal[own] + loads[own], life)[1][0])
    # Each job's first and last place, which for a one-pass job are the same.
    places = np.column_stack([np.flatnonzero(passes.last)] * 2)
    places[passes.job[passes.last == 0], 0] = np.flatnonzero(passes.last == 0)
    readings = np.concatenate(read)[places].round()
    has_sensor = not np.isnan(readings).any()
    return History(
        np.concatenate(true)[places], readings.astype(np.int64) if has_sensor else None, ()
    )
