"""A beam search over the options of MALS, the paper's scheduler.

An *option* is how many jobs to release before the next second pass, which is an action of
``FlowShop-v0``. MALS adds the maintenance by itself. MIBHCS is MALS with the paper's own ranking.
"""

from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.network import OUTPUTS, Network
from ...baselines.mals import list_scheduler
from ...engine.mals.state import HEADER, KEPT, NO_MAINTENANCE, PREDICTIVE, MalsState
from ...engine.tables import NEVER, shop_tables
from ...envs.flowshop.observation import FEATURES, shop_scales
from ...shop import InfeasibleError, Plan, Problem
from ...shop.analysis.capacity import MAX_LOOP, loop_capacity
from ...shop.parts.modes import Mode
from ..budget import Budget
from ..comparison import standing
from .option_expansion import CANDIDATE, LOADED, NO_PARENT, OptionBeam, expand

# After this many jobs the beam shrinks to its best state, so that its history stays small.
_HISTORY_JOBS = 4_096
# Estimates compare well only between states that have released as many jobs. So a state is charged
# this much idle time, in paces, for each better one with the same number.
_CROWDING = 0.4
_CHECK_EVERY = 16  # jobs, whether the beam can still win

Actions = NDArray[np.int64]
"""An environment's action for each step of an episode."""
Found = tuple[Plan, Actions]
"""A plan, and the actions that make it."""


class OptionSearch:
    """Plans a problem by choosing among MALS's options: with a beam, an agent or MIBHCS.

    A method that may find no plan returns a list, which is then empty.

    Args:
        network: An agent's values guide the beam, and its own greedy path is a candidate. With
            NO_NETWORK, a fixed formula is the guide.
    """

    def __init__(self, problem: Problem, mode: Mode, network: Network) -> None:
        self.problem = problem
        self.mode = mode
        self.network = network
        self._failure: InfeasibleError | None = None

    def best(self, width: int, budget: Budget) -> Found:
        """Return the shortest of the beam's, the agent's and MIBHCS's plans, with its actions.

        Raises:
            InfeasibleError: Each reached a dead end.
        """
        found = [*self.beam(width, budget), *self.cheap()]
        if not found:
            assert self._failure
            raise self._failure
        return min(found, key=lambda pair: standing(pair[0]))

    def cheap(self) -> list[Found]:
        """Return the guide's plan and MIBHCS's, less any that reaches a dead end."""
        found = self.greedy(self.network) if len(self.network.bias_1) else []
        return found + self._planned(list_scheduler.BHCS, np.empty(len(self.problem), np.int64))

    def greedy(self, network: Network) -> list[Found]:
        """Return an agent's plan, unless it reaches a dead end."""
        path = self._search(network, width=1, budget=Budget(), to_beat=NEVER, greedy=True)
        return self._planned(list_scheduler.GIVEN, path)

    def beam(self, width: int, budget: Budget, to_beat: int = NEVER) -> list[Found]:
        """Return the beam's plan, unless it runs out of states or time, or cannot win."""
        path = self._search(self.network, width, budget, to_beat)
        return self._planned(list_scheduler.GIVEN, path)

    def paths_from(self, start: MalsState, width: int, budget: Budget) -> list[Actions]:
        """Return the beam's and the guide's actions for the steps that follow an engine's state."""
        paths = [self._search(self.network, width, budget, NEVER, start=start)]
        if len(self.network.bias_1):
            paths.append(self._search(self.network, 1, Budget(), NEVER, greedy=True, start=start))
        return [path for path in paths if path is not None]

    def _planned(self, ranking: int, actions: Actions | None) -> list[Found]:
        """Run MALS with a ranking. GIVEN follows `actions`, and any other writes its own there."""
        if actions is None:
            return []
        try:
            plan = list_scheduler.list_schedule(self.problem, ranking, self.mode, actions=actions)
        except InfeasibleError as failure:
            self._failure = failure
            return []
        return [(plan, actions)]

    def _search(
        self,
        network: Network,
        width: int,
        budget: Budget,
        to_beat: int,
        greedy: bool = False,
        start: MalsState | None = None,
    ) -> Actions | None:
        """Return the actions of the best state, or None if there is none that counts.

        With `greedy` it keeps one state, the agent's choice, and needs no environment for that.
        With a `start`, the actions are those after that state.
        """
        problem, mode = self.problem, self.mode
        tables = shop_tables(problem.shop)
        jobs = len(problem)
        most_idle = to_beat - _last_machines_work(problem)
        state = list_scheduler.new_state(problem) if start is None else deepcopy(start)
        first_job = 0 if start is None else int(start.headers[KEPT]["placed"])
        beam = self._new_beam(network, width, state.rows.shape[2])
        # The reactive mode adds its maintenance after the last step, over the whole plan, which a
        # state's window does not hold. So its search goes without, and `_planned` adds it.
        stepping = PREDICTIVE if mode == "predictive" else NO_MAINTENANCE
        fixed = tables, shop_scales(problem.shop), network, state, beam, stepping
        candidates = np.empty(width * (tables.max_release + 1), CANDIDATE)
        chosen = np.zeros(1, CANDIDATE)
        chosen["parent"] = NO_PARENT if start is None else LOADED
        kernel = expand.unchecked(*fixed, 0, chosen, candidates)
        actions = np.empty(jobs, np.int64)
        history = []  # For each step, the chosen candidates' parents and options.
        for job in range(first_job, jobs):
            listed = candidates[: kernel(*fixed, job, chosen, candidates)]
            if len(listed) == 0:
                return None
            if job % _CHECK_EVERY == 0 and listed["idle"].min() > most_idle:
                return None
            is_last = job + 1 == jobs
            is_history_full = (job + 1) % _HISTORY_JOBS == 0
            if greedy:
                chosen = listed.take([listed["score"].argmax()])
            elif is_last or is_history_full:
                chosen = listed[[listed["idle" if is_last else "cost"].argmin()]]
            else:
                chosen = listed.take(_select(listed, width))
            history.append((chosen["parent"].astype(np.int16), chosen["k"].astype(np.int16)))
            if is_last or is_history_full:
                slot = 0  # One state is left. Trace its options back.
                for back, (parents, ks) in enumerate(reversed(history)):
                    actions[job - back] = ks[slot]
                    slot = parents[slot]
                history.clear()
            if not budget.goes_on((job + 1) / jobs) and not is_last:
                return None
        return actions[first_job:]

    def _new_beam(self, network: Network, width: int, columns: int) -> OptionBeam:
        problem = self.problem
        loop = min(loop_capacity(problem.shop) or MAX_LOOP, MAX_LOOP)
        # A repair frees `max_release` jobs before a loop, and times them from the loop before.
        depth = shop_tables(problem.shop).max_release + 2 * min(loop, 32)
        rows = min(depth + 2 * loop + 1, len(problem))
        return OptionBeam(
            headers=np.zeros((2, width), HEADER),
            windows=np.empty((2, width, rows, columns), np.int64),
            depth=depth,
            row=np.zeros(FEATURES, np.float32),
            layers=np.zeros((3, max(len(network.bias_1), len(OUTPUTS))), np.float32),
        )


def _last_machines_work(problem: Problem) -> int:
    """Return what the makespan is on top of the idle time that the beam counts."""
    shop, jobs = problem.shop, problem.jobs
    last = shop.steps - 1
    is_reentrant = last == shop.reentrant + 1
    first = shop.reentrant if is_reentrant else last  # the last machine's first step
    processing = shop.processing[:, first:].sum(axis=1)
    setups = shop.setup_table(last, last)[jobs[:-1], jobs[1:]]
    return int(processing[jobs].sum() + setups.sum())


def _select(candidates: NDArray[Any], width: int) -> NDArray[np.intp]:
    """Return the places of the `width` candidates to keep, without any that repeats another."""
    cost, released = candidates["cost"], candidates["released"]
    order = np.lexsort((cost, released))
    _, first_of_signature = np.unique(candidates["signature"][order], return_index=True)
    order = order[np.sort(first_of_signature)]
    # A candidate's rank counts the better ones that have released as many jobs.
    groups = released[order]
    rank = np.arange(len(order)) - groups.searchsorted(groups)
    best: NDArray[np.intp] = (cost[order] + _CROWDING * rank).argsort(kind="stable")[:width]
    return order[best]
