"""The arrays behind any number of environments, and the checks in front of their kernel."""

from collections.abc import Iterable
from functools import partial
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..engine.mals.result import METRICS, dead_end
from ..engine.mals.state import KEPT, TYPE, State, allocate
from ..engine.streams import new_stream
from ..engine.tables import shop_tables
from ..generators.arrivals import PAPER, Arrivals
from ..shop import InputError, Metrics, Problem, Shop
from ..shop.formats.text import FilePath
from ..shop.maintenance import MODES, check_mode
from ..shop.units import SECOND, whole_number
from .flowshop.kernel import ALL_WELL, DRAW, OUTCOME, RESTART, WAIT, Arrays, Settings, advance
from .flowshop.observation import LIMIT, Floats, observation_size, shop_scales
from .source import Jobs, Source, as_problem, resolve
from .threads import default_threads, in_slices

_MAX_ENVIRONMENTS = 2**24


class Batch:
    """`count` environments. See `FlowShopEnv` for the arguments that they share.

    With `same_step`, an episode's last step also starts the next one.

    Attributes:
        size, actions: The length of an observation, and the number of actions.
        is_running: Whether `step` may be called.
    """

    count: int
    shop: Shop
    source: Source
    maintenance: str
    strict: bool
    reward_scale: float
    threads: int
    same_step: bool
    size: int
    actions: int
    is_running: bool
    arrays: Arrays

    def __init__(
        self,
        count: int,
        shop: Shop | FilePath | None,
        jobs: Jobs | None,
        maintenance: str,
        strict: bool,
        reward_scale: float,
        threads: int | None = 1,
        same_step: bool = False,
    ) -> None:
        if not isinstance(reward_scale, Real) or not isfinite(reward_scale):
            raise InputError(f"reward_scale must be a finite number, not {reward_scale!r}")
        self.count = whole_number(count, "num_envs", 1, _MAX_ENVIRONMENTS)
        self.threads = default_threads() if threads is None else whole_number(threads, "threads", 1)
        self.shop, self.source = resolve(shop, jobs)
        self.maintenance, self.strict = check_mode(maintenance), strict
        self.reward_scale, self.same_step = float(reward_scale), same_step
        self.size = observation_size(self.shop)
        self.is_running = False
        tables, source = shop_tables(self.shop), self.source
        self.actions = tables.max_release + 1
        self.arrays = Arrays(
            *allocate(tables, max(source.lengths) if isinstance(source, Arrivals) else 1, count),
            stream=np.random.default_rng().integers(2**63, size=(count, 1), dtype=np.uint64),
            actions=np.zeros(count, np.int64),
            masks=np.tile(np.arange(self.actions) == 0, (count, 1)),
            outcomes=np.zeros(count, OUTCOME),
            metrics=np.zeros(count, METRICS),
        )
        self._bind()

    def _bind(self) -> None:
        is_drawn = isinstance(self.source, Arrivals)
        self.next_episode = DRAW if is_drawn else RESTART
        # A Python function cannot be called from the kernel, so those episodes are started after.
        is_inside = self.same_step and not callable(self.source)
        self.settings = Settings(
            shop_tables(self.shop),
            shop_scales(self.shop),
            (self.source if isinstance(self.source, Arrivals) else PAPER).mix(self.shop),
            MODES.index(self.maintenance),
            -self.reward_scale / SECOND,
            self.next_episode if is_inside else WAIT,
        )
        example = np.empty((1, self.size), np.float32)
        self.kernel = advance.unchecked(self.settings, self.arrays, example, 0, 0)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("kernel", "settings")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Some picklers hand out read-only views of their buffer.
        self.arrays = Arrays(*(np.require(array, requirements=["C", "W"]) for array in self.arrays))
        self._bind()

    def make_spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Return one environment's observation space and action space."""
        return spaces.Box(-LIMIT, LIMIT, (self.size,), np.float32), spaces.Discrete(self.actions)

    def seed(self, seeds: Iterable[int | None]) -> None:
        """Seed the job lists of each environment that is given a seed."""
        for index, seed in enumerate(seeds):
            if seed is not None:
                self.arrays.stream[index] = new_stream(seed)

    def state(self, index: int) -> State:
        """Return a view of one environment's engine state."""
        return State(self.arrays.headers[index], self.arrays.rows[index])

    def metrics(self, index: int) -> dict[str, float]:
        """Return the metrics of an environment's last finished episode."""
        return Metrics(*self.arrays.metrics.item(index)).as_dict()

    def reset(self, observations: Floats, indices: Iterable[int], jobs: Any = None) -> None:
        """Start new episodes, on `jobs` or else from the source, and write their observations."""
        given = None if jobs is None else as_problem(self.shop, jobs)
        self.arrays.actions[:] = WAIT
        for index in indices:
            self._order_start(index, given)
        self._run(observations)

    def step(self, actions: Any, observations: Floats, ended: NDArray[np.bool_] | None) -> None:
        """Step all environments, but start new episodes where `ended`.

        Raises:
            InputError: An action is outside the space, or masked under `strict`.
            InfeasibleError: An environment has no option left. All must then be reset.
        """
        if not self.is_running:
            raise ResetNeeded("call reset() before step()")
        self.arrays.actions[:] = self._checked(np.asarray(actions), ended)
        if ended is not None and callable(self.source):
            for index in np.flatnonzero(ended).tolist():
                self._order_start(index)
        elif ended is not None:
            self.arrays.actions[ended] = self.next_episode
        self._run(observations)
        if self.same_step and callable(self.source):
            outcomes = self.arrays.outcomes.copy()
            self.reset(observations, np.flatnonzero(outcomes["terminated"]).tolist())
            outcomes["total"] = self.arrays.outcomes["total"]
            self.arrays.outcomes[:] = outcomes

    def fail(self, index: int) -> Exception:
        """Return the error for an environment at a dead end. Stepping then needs a reset."""
        self.is_running = False
        return dead_end(self.shop, self.arrays.headers[index, KEPT])

    def _checked(self, actions: NDArray[Any], ended: NDArray[np.bool_] | None) -> NDArray[Any]:
        if actions.shape != (self.count,) or actions.dtype.kind not in "iu":
            given = f"{actions.dtype} of shape {actions.shape}"
            raise InputError(f"actions must be {self.count} whole numbers, not {given}")
        if actions.min() < 0 or actions.max() >= self.actions:
            raise InputError(f"actions must be from 0 to {self.actions - 1}")
        if self.strict:
            allowed = self.arrays.masks[np.arange(self.count), actions]
            if not (allowed := allowed if ended is None else allowed | ended).all():
                index = int(allowed.argmin())
                raise InputError(f"action {actions[index]} is masked in environment {index}")
        return actions

    def _order_start(self, index: int, problem: Problem | None = None) -> None:
        if problem is None and isinstance(self.source, Arrivals):
            self.arrays.actions[index] = DRAW
            return
        if problem is None and callable(self.source):
            generator = np.random.default_rng(self.arrays.stream[index])
            self.arrays.stream[index] = generator.integers(2**63)
            problem = as_problem(self.shop, self.source(generator))
        chosen = self.source if problem is None else problem
        assert isinstance(chosen, Problem)
        if len(chosen) > (room := self.arrays.rows.shape[2]):
            rows = allocate(self.settings.tables, len(chosen), self.count).rows
            rows[:, :, :room] = self.arrays.rows
            self.arrays = self.arrays._replace(rows=rows)
        self.arrays.rows[index, KEPT, : len(chosen), TYPE] = chosen.jobs
        self.arrays.headers["jobs"][index, KEPT] = len(chosen)
        self.arrays.actions[index] = RESTART

    def _run(self, observations: Floats) -> None:
        work = partial(self.kernel, self.settings, self.arrays, observations)
        self.is_running = False
        for stuck in in_slices(work, self.count, self.threads):
            if stuck != ALL_WELL:
                raise self.fail(stuck)
        self.is_running = True
