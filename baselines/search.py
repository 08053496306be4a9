"""Beam search over the options of MALS, with maintenance inside."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..agents.network import NO_NETWORK, OUTPUTS, Network, checked_network
from ..agents.policy import Policy
from ..engine.mals.state import HEADER, NO_MAINTENANCE, PREDICTIVE
from ..engine.tables import shop_tables
from ..envs import FlowShopEnv
from ..envs.flowshop.observation import FEATURES, shop_scales
from ..shop import InfeasibleError, Plan, Problem
from ..shop.capacity import MAX_LOOP, loop_capacity
from ..shop.units import whole_number
from . import list_scheduler, rankings
from .beam import CANDIDATE, NO_PARENT, Beam, expand

DEFAULT_WIDTH = 64
MAX_WIDTH = 16_384
# After this many jobs the beam shrinks to its best state, so that its history stays small.
_STRETCH = 4_096
# Estimates compare well only between states that have released as many jobs. So a state is charged
# this much idle time, in jobs, for each better one with the same number.
_CROWDING = 0.4

Actions = NDArray[np.int64]


class Guide(Protocol):
    """What search needs of an agent."""

    network: Network


class Search(Policy):
    """Keeps the best few states for each number of released jobs. It is never worse than MIBHCS.

    In an environment it plans the whole episode at its first call. If other actions were taken
    that make a planned one infeasible, it takes BHCS's.

    Args:
        width: The states that it keeps at each step. Time grows in proportion.
        agent: Its values guide the search, and its own greedy path is tried too. Without one, a
            hand-written estimate is the guide.

    Raises:
        InputError: The width is not from 1 to 16,384.
    """

    def __init__(self, width: int | None = None, agent: Guide | None = None) -> None:
        self.width = whole_number(DEFAULT_WIDTH if width is None else width, "width", 1, MAX_WIDTH)
        self.network = NO_NETWORK if agent is None else checked_network(agent.network)
        self._planned: tuple[Problem, str, Actions] | None = None

    def act(self, env: FlowShopEnv) -> int:
        """Return the planned action."""
        problem, mode = env.problem, env.maintenance
        if self._planned is None or self._planned[0] is not problem or self._planned[1] != mode:
            self._planned = problem, mode, self._best(problem, mode)[1]
        action = int(self._planned[2][env.placed])
        return action if env.action_masks()[action] else rankings.bhcs(env.options()).k

    def plan(self, problem: Problem, maintenance: str) -> Plan:
        """Return the checked plan."""
        return self._best(problem, maintenance)[0]

    def _best(self, problem: Problem, mode: str) -> tuple[Plan, Actions]:
        """Return the shortest of the beam's, the agent's and MIBHCS's plans, with its actions."""
        paths = [self._search(problem, mode)]
        if len(self.network.bias_1):
            paths.append(self._search(problem, mode, greedy=True))
        attempts = [(list_scheduler.GIVEN, path) for path in paths if path is not None]
        attempts.append((list_scheduler.BHCS, np.empty(len(problem), np.int64)))
        plans, failures = [], []
        for ranking, actions in attempts:
            try:
                plan = list_scheduler.list_schedule(problem, ranking, mode, actions=actions)
                plans.append((plan, actions))
            except InfeasibleError as failure:
                failures.append(failure)
        if not plans:
            raise failures[-1]
        return min(plans, key=lambda pair: pair[0].makespan)

    def _search(self, problem: Problem, mode: str, greedy: bool = False) -> Actions | None:
        """Return the actions of the best state, or None if all reached dead ends.

        With `greedy` it keeps one state, the agent's choice, and needs no environment for that.
        """
        tables, jobs = shop_tables(problem.shop), len(problem)
        state = list_scheduler.new_state(problem)
        beam = self._new_beam(problem, state.rows.shape[2])
        # Reactive steps ignore maintenance, and a window is too short for the last one.
        stepping = PREDICTIVE if mode == "predictive" else NO_MAINTENANCE
        fixed = tables, shop_scales(problem.shop), self.network, state, beam, stepping
        candidates = np.empty(self.width * (tables.max_release + 1), CANDIDATE)
        chosen = np.zeros(1, CANDIDATE)
        chosen["parent"] = NO_PARENT
        kernel = expand.unchecked(*fixed, 0, chosen, candidates)
        actions, history = np.empty(jobs, np.int64), []
        for job in range(jobs):
            listed = candidates[: kernel(*fixed, job, chosen, candidates)]
            if len(listed) == 0:
                return None
            is_last, ends_stretch = job + 1 == jobs, (job + 1) % _STRETCH == 0
            if greedy:
                chosen = listed.take([listed["score"].argmax()])
            elif is_last or ends_stretch:
                chosen = listed[[listed["idle" if is_last else "cost"].argmin()]]
            else:
                chosen = listed.take(_select(listed, self.width))
            history.append((chosen["parent"].astype(np.int16), chosen["k"].astype(np.int16)))
            if is_last or ends_stretch:
                slot = 0
                for back, (parents, ks) in enumerate(reversed(history)):
                    actions[job - back], slot = ks[slot], parents[slot]
                history.clear()
            if self.on_step and not greedy:
                self.on_step()
        return actions

    def _new_beam(self, problem: Problem, columns: int) -> Beam:
        loop = min(loop_capacity(problem.shop) or MAX_LOOP, MAX_LOOP)
        # A repair frees `max_release` jobs before a loop, and times them from the loop before.
        depth = shop_tables(problem.shop).max_release + 2 * min(loop, 32)
        rows = min(depth + 2 * loop + 1, len(problem))
        return Beam(
            headers=np.zeros((2, self.width), HEADER),
            windows=np.empty((2, self.width, rows, columns), np.int64),
            depth=depth,
            row=np.zeros(FEATURES, np.float32),
            layers=np.zeros((3, max(len(self.network.bias_1), len(OUTPUTS))), np.float32),
        )


def _select(candidates: NDArray[Any], width: int) -> NDArray[np.intp]:
    """Return the places of the `width` candidates to keep, without any that repeats another."""
    cost, released = candidates["cost"], candidates["released"]
    order = np.lexsort((cost, released))
    order = order[np.sort(np.unique(candidates["signature"][order], return_index=True)[1])]
    groups = released[order]
    rank = np.arange(len(order)) - groups.searchsorted(groups)
    best: NDArray[np.intp] = (cost[order] + _CROWDING * rank).argsort(kind="stable")[:width]
    return order[best]
