"""Beam search over the options of MALS, with maintenance inside."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.network import OUTPUTS, Network
from ...baselines.mals import list_scheduler
from ...engine.mals.state import HEADER, NO_MAINTENANCE, PREDICTIVE
from ...engine.tables import NEVER, shop_tables
from ...envs.flowshop.observation import FEATURES, shop_scales
from ...shop import InfeasibleError, Plan, Problem
from ...shop.analysis.capacity import MAX_LOOP, loop_capacity
from ...shop.parts.modes import Mode
from ..budget import Budget
from ..comparison import standing
from .option_expansion import CANDIDATE, NO_PARENT, OptionBeam, expand

# After this many jobs the beam shrinks to its best state, so that its history stays small.
_STRETCH = 4_096
# Estimates compare well only between states that have released as many jobs. So a state is charged
# this much idle time, in jobs, for each better one with the same number.
_CROWDING = 0.4
_CHECK_EVERY = 16

Actions = NDArray[np.int64]
Found = tuple[Plan, Actions]


class OptionSearch:
    """Keeps the best few states for each number of released jobs.

    Args:
        network: An agent's values guide the beam, and its own greedy path is a candidate. With
            NO_NETWORK, a hand-written estimate is the guide.
    """

    def __init__(self, problem: Problem, mode: Mode, network: Network) -> None:
        self.problem, self.mode, self.network = problem, mode, network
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
        path = self._search(network, 1, Budget(), NEVER, greedy=True)
        return self._planned(list_scheduler.GIVEN, path)

    def beam(self, width: int, budget: Budget, to_beat: int = NEVER) -> list[Found]:
        """Return the beam's plan, unless it runs out of states or time, or cannot win."""
        path = self._search(self.network, width, budget, to_beat)
        return self._planned(list_scheduler.GIVEN, path)

    def _planned(self, ranking: int, actions: Actions | None) -> list[Found]:
        if actions is None:
            return []
        try:
            plan = list_scheduler.list_schedule(self.problem, ranking, self.mode, actions=actions)
        except InfeasibleError as failure:
            self._failure = failure
            return []
        return [(plan, actions)]

    def _search(
        self, network: Network, width: int, budget: Budget, to_beat: int, greedy: bool = False
    ) -> Actions | None:
        """Return the actions of the best state, or None if there is none that counts.

        With `greedy` it keeps one state, the agent's choice, and needs no environment for that.
        """
        problem, mode = self.problem, self.mode
        tables, jobs = shop_tables(problem.shop), len(problem)
        most_idle = to_beat - _last_machines_work(problem)
        state = list_scheduler.new_state(problem)
        beam = self._new_beam(network, width, state.rows.shape[2])
        # Reactive steps ignore maintenance, and a window is too short for the last one.
        stepping = PREDICTIVE if mode == "predictive" else NO_MAINTENANCE
        fixed = tables, shop_scales(problem.shop), network, state, beam, stepping
        candidates = np.empty(width * (tables.max_release + 1), CANDIDATE)
        chosen = np.zeros(1, CANDIDATE)
        chosen["parent"] = NO_PARENT
        kernel = expand.unchecked(*fixed, 0, chosen, candidates)
        actions, history = np.empty(jobs, np.int64), []
        for job in range(jobs):
            listed = candidates[: kernel(*fixed, job, chosen, candidates)]
            if len(listed) == 0 or (job % _CHECK_EVERY == 0 and listed["idle"].min() > most_idle):
                return None
            is_last, ends_stretch = job + 1 == jobs, (job + 1) % _STRETCH == 0
            if greedy:
                chosen = listed.take([listed["score"].argmax()])
            elif is_last or ends_stretch:
                chosen = listed[[listed["idle" if is_last else "cost"].argmin()]]
            else:
                chosen = listed.take(_select(listed, width))
            history.append((chosen["parent"].astype(np.int16), chosen["k"].astype(np.int16)))
            if is_last or ends_stretch:
                slot = 0
                for back, (parents, ks) in enumerate(reversed(history)):
                    actions[job - back], slot = ks[slot], parents[slot]
                history.clear()
            if not budget.goes_on((job + 1) / jobs) and not is_last:
                return None
        return actions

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
    shop, jobs, last = problem.shop, problem.jobs, problem.shop.steps - 1
    passes = shop.processing[:, last - (last == shop.reentrant + 1) :].sum(axis=1)
    return int(passes[jobs].sum() + shop.setup_table(last, last)[jobs[:-1], jobs[1:]].sum())


def _select(candidates: NDArray[Any], width: int) -> NDArray[np.intp]:
    """Return the places of the `width` candidates to keep, without any that repeats another."""
    cost, released = candidates["cost"], candidates["released"]
    order = np.lexsort((cost, released))
    order = order[np.sort(np.unique(candidates["signature"][order], return_index=True)[1])]
    groups = released[order]
    rank = np.arange(len(order)) - groups.searchsorted(groups)
    best: NDArray[np.intp] = (cost[order] + _CROWDING * rank).argsort(kind="stable")[:width]
    return order[best]
