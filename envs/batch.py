"""Any number of copies of an environment, and the checks in front of their kernel."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..engine.results import METRICS, with_ideal_time
from ..engine.streams import new_stream
from ..generators.arrivals import Arrivals
from ..shop import InputError, Metrics, Problem
from ..shop.basics.quantities import whole_number
from ..shop.formats.text import FilePath
from .exchange import ALL_WELL, DRAW, OBSERVE, OUTCOME, RESTART, WAIT, Exchange
from .layout import LIMIT, Floats
from .simulator import Simulator
from .source import JobList, draw_jobs
from .spaces import Actions
from .threads import default_threads, in_slices

_MAX_COPIES = 2**24


def check_count(count: int) -> int:
    """Return `count` if a batch can have that many copies, or raise an InputError."""
    return whole_number(count, "num_envs", 1, _MAX_COPIES)


class Batch:
    """Steps a simulator's copies. With `same_step`, an episode's last step also starts the next.

    Attributes:
        size: The length of an observation.
        has_started: Whether every copy holds a problem.
        is_running: Whether `step` may be called.
    """

    def __init__(
        self, simulator: Simulator, strict: bool, threads: int | None = 1, same_step: bool = False
    ) -> None:
        if not isinstance(strict, int | np.bool_):
            raise InputError(f"strict must be True or False, not {strict!r}")
        self.simulator, self.strict, self.same_step = simulator, bool(strict), same_step
        self.threads = default_threads() if threads is None else whole_number(threads, "threads", 1)
        self.count, self.actions = count, actions = simulator.count, simulator.actions
        self.size = simulator.layout.size(actions)
        self.has_started = self.is_running = False
        # The problems that the kernel can neither draw nor restart: each is for one episode.
        self._given: dict[int, Problem] = {}
        self.exchange = Exchange(
            stream=np.random.default_rng().integers(2**63, size=(count, 1), dtype=np.uint64),
            actions=np.zeros(count, np.int64),
            masks=np.tile(np.arange(actions) == 0, (count, 1)),
            outcomes=np.zeros(count, OUTCOME),
            metrics=np.zeros(count, METRICS),
        )
        self._bind()

    def _bind(self) -> None:
        simulator = self.simulator
        self._next_episode = DRAW if isinstance(simulator.source, Arrivals) else RESTART
        # A Python function cannot be called from the kernel, so those episodes are started after.
        is_inside = self.same_step and not callable(simulator.source)
        self.settings = simulator.settings(self._next_episode if is_inside else WAIT)
        example = np.empty((1, self.size), np.float32)
        arguments = self.settings, simulator.state, self.exchange, example, 0, 0
        self.kernel = simulator.advance.unchecked(*arguments)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("kernel", "settings")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        metrics = with_ideal_time(self.exchange.metrics, METRICS, "lower_bound")
        self.exchange = _writable(self.exchange._replace(metrics=metrics))
        self.simulator.state = _writable(self.simulator.state)
        self._bind()

    def make_spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Return one copy's observation space and action space."""
        return spaces.Box(-LIMIT, LIMIT, (self.size,), np.float32), Actions(self.actions)

    def new_observations(self) -> Floats:
        """Return room for an observation of each copy."""
        return np.empty((self.count, self.size), np.float32)

    def seed(self, seeds: Iterable[int | None]) -> None:
        """Seed the problems of each copy that is given a seed."""
        for index, seed in enumerate(seeds):
            if seed is not None:
                self.exchange.stream[index] = new_stream(seed)

    def metrics(self, index: int) -> dict[str, float]:
        """Return the metrics of a copy's last finished episode."""
        return Metrics(*self.exchange.metrics.item(index)).as_dict()

    def reset(self, observations: Floats, jobs: Mapping[int, JobList | FilePath | None]) -> None:
        """Start an episode in each copy that `jobs` names, and write its observation.

        Where its jobs are None, they come from the source.
        """
        problems = [None if j is None else self.simulator.as_problem(j) for j in jobs.values()]
        self.exchange.actions[:] = WAIT
        self.has_started = self.is_running = False  # A user's function may raise half way.
        for index, problem in zip(jobs, problems, strict=True):
            self._order_start(index, problem)
        self.has_started = True
        self._run(observations)

    def observe(self, observations: Floats, copies: NDArray[np.bool_]) -> None:
        """Write the observations of the flagged copies again."""
        actions, outcomes = self.exchange.actions.copy(), self.exchange.outcomes.copy()
        self.exchange.actions[:] = np.where(copies, OBSERVE, WAIT)
        self._run(observations)
        self.exchange.actions[:], self.exchange.outcomes[:] = actions, outcomes

    def step(
        self,
        actions: Any,
        observations: Floats,
        ended: NDArray[np.bool_] | None,
        chore: Callable[[], None] | None = None,
    ) -> None:
        """Step all copies, but start new episodes where `ended`. Run `chore` meanwhile.

        Raises:
            InputError: An action is outside the space, or masked under `strict`.
            InfeasibleError: A copy has no feasible action left. All must then be reset.
        """
        if not self.is_running:
            raise ResetNeeded("call reset() before step()")
        exchange = self.exchange
        exchange.actions[:] = self._checked(np.asarray(actions), ended)
        self.is_running = False
        if ended is not None:
            exchange.actions[ended] = self._next_episode
            for index in self._to_load(ended):
                self._order_start(index)
        self._run(observations, chore)
        if self.same_step and (indices := self._to_load(exchange.outcomes["terminated"])):
            outcomes = exchange.outcomes.copy()
            self.reset(observations, dict.fromkeys(indices))
            for name in ("reward", "terminated", "masked"):
                exchange.outcomes[name] = outcomes[name]

    def step_some(self, actions: Any, observations: Floats, copies: NDArray[np.bool_]) -> None:
        """Step the flagged copies, and leave the others as they are."""
        self.exchange.actions[:] = np.where(copies, self._checked(actions, ~copies), WAIT)
        self._run(observations)

    def problem(self, index: int) -> Problem:
        """Return the problem of a copy's episode."""
        source = self.simulator.source
        if isinstance(source, Problem):
            return self._given.get(index, source)
        return self._given.get(index) or self.simulator.problem(index)

    def fail(self, index: int) -> Exception:
        """Return the error for a copy that failed. Stepping then needs a reset."""
        self.is_running = False
        return self.simulator.error(index)

    def _checked(self, actions: NDArray[Any], ended: NDArray[np.bool_] | None) -> NDArray[Any]:
        if actions.shape != (self.count,) or actions.dtype.kind not in "iu":
            given = f"{actions.dtype} of shape {actions.shape}"
            raise InputError(f"actions must be {self.count} whole numbers, not {given}")
        if actions.min() < 0 or actions.max() >= self.actions:
            raise InputError(f"actions must be from 0 to {self.actions - 1}")
        if self.strict:
            allowed = self.exchange.masks[np.arange(self.count), actions]
            if not (allowed := allowed if ended is None else allowed | ended).all():
                index = int(allowed.argmin())
                raise InputError(f"action {actions[index]} is masked in environment {index}")
        return actions

    def _to_load(self, ended: NDArray[np.bool_]) -> list[int]:
        """Forget the problems that were given to ended copies. Return those that need another."""
        if not self._given:
            return []
        indices = [i for i in np.flatnonzero(ended).tolist() if self._given.pop(i, None)]
        return [] if self._next_episode == DRAW else indices

    def _order_start(self, index: int, problem: Problem | None = None) -> None:
        source = self.simulator.source
        if problem is None and isinstance(source, Problem):
            problem = source
        elif problem is None and callable(source):
            problem = self.simulator.as_problem(draw_jobs(source, self.exchange.stream[index]))
        if problem is not None:
            self.simulator.load(index, problem)
        if problem is None or problem is source:
            self._given.pop(index, None)
        else:
            self._given[index] = problem
        self.exchange.actions[index] = DRAW if problem is None else RESTART

    def _run(self, observations: Floats, chore: Callable[[], None] | None = None) -> None:
        state = self.simulator.state
        work = partial(self.kernel, self.settings, state, self.exchange, observations)
        self.is_running = False
        for stuck in in_slices(work, self.count, self.threads, chore):
            if stuck != ALL_WELL:
                raise self.fail(stuck)
        self.is_running = True


def _writable(arrays: Any) -> Any:
    """Some picklers hand out read-only views of their buffer."""
    if isinstance(arrays, np.ndarray):
        return np.require(arrays, requirements=["C", "W", "A"])
    return type(arrays)(*map(_writable, arrays)) if isinstance(arrays, tuple) else arrays
