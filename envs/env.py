"""The single environment."""

from operator import index as as_integer
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..engine.jit import Entry
from ..engine.mals.options import OPTION, list_options
from ..engine.mals.result import checked_plan, placed_plan
from ..engine.mals.state import KEPT, TYPE, State
from ..engine.tables import Tables
from ..shop import InputError, Option, Plan, Problem, Shop
from ..shop.formats.text import FilePath
from .batch import Batch
from .flowshop.kernel import ALL_WELL
from .flowshop.observation import Floats
from .source import Jobs, as_problem


class FlowShopEnv(gymnasium.Env[Floats, Any]):
    """Schedule a re-entrant flow shop, one second pass at a time: ``loopshop/FlowShop-v0``.

    ## Action space

    ``Discrete(max_release + 1)``. At step j, action k releases k more first passes, and then places
    job j's second pass. Maintenance and repair happen inside the transition.

    The feasible actions are in `action_masks()` and ``info["action_mask"]``; there is always one.
    A masked action falls to the nearest feasible one, and sets ``info["masked_action"]``.

    ## Observation space

    ``Box(-10, 10, float32)``, of the same length for any number of jobs:

    | Part | Length | Content |
    |---|---|---|
    | a row for each action | 52 each | the schedule that it would leave, or zeros if it is masked |
    | the next jobs | 8 | (type + 1) ÷ the number of types, or 0 past the end of the list |

    docs/environment.md explains each column of a row.

    ## Rewards

    Minus the idle time that the step adds on the last machine, in seconds, times `reward_scale`.
    An episode's rewards sum to that machine's busy time, setups included, minus the makespan.

    ## Starting state

    No job is released. ``reset(options={"jobs": [...]})`` plans that list for one episode.

    ## Episode end

    It terminates when the last second pass is placed, after one step for each job. Then
    ``info["metrics"]`` holds makespan, OEE and the rest, and `plan()` gives the plan.

    ## Arguments

    - `shop`: a built-in name, a TOML file or a `Shop`. The default is the printer.
    - `jobs`: a list of types, a `Problem` or a file; or a generator: an `Arrivals`, the name of one
      such as "paper" (the default) or "varied", or a function from a NumPy generator to a list.
    - `maintenance`: "predictive", "reactive" or "none".
    - `strict`: whether a masked action raises an InputError.
    - `reward_scale`: a factor on the rewards.
    - `render_mode`: None, "rgb_array" or "ansi".
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        shop: Shop | FilePath | None = None,
        jobs: Jobs | None = None,
        maintenance: str = "predictive",
        strict: bool = False,
        reward_scale: float = 1.0,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        self._batch = Batch(1, shop, jobs, maintenance, strict, reward_scale)
        self.shop, self.maintenance = self._batch.shop, self._batch.maintenance
        self.observation_space, self.action_space = self._batch.make_spaces()
        self._shape = (1, self._batch.size)
        self._observation = np.zeros(self._batch.size, np.float32)
        self._problem: Problem | None = None
        self._has_started = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start an episode."""
        super().reset(seed=seed)
        batch, jobs = self._batch, (options or {}).get("jobs")
        fixed = batch.source if isinstance(batch.source, Problem) else None
        self._problem = fixed if jobs is None else as_problem(self.shop, jobs)
        batch.seed([seed])
        observations = np.empty(self._shape, np.float32)
        batch.reset(observations, [0], self._problem)
        self._observation, self._has_started = observations[0], True
        return self.observation(), {"action_mask": self.action_masks(), "masked_action": False}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Take an option.

        Raises:
            InputError: The action is outside the space, or masked under `strict`.
            InfeasibleError: No option is left, because a maintenance action does not fit.
        """
        batch = self._batch
        arrays = batch.arrays
        try:
            k = as_integer(action)
        except TypeError:
            k = -1
        if not (0 <= k < batch.actions and batch.is_running) or batch.strict:
            self._check(action, k)
        arrays.actions[0] = k
        observations = np.empty(self._shape, np.float32)
        if batch.kernel(batch.settings, arrays, observations, 0, 1) != ALL_WELL:
            raise batch.fail(0)
        self._observation = observation = observations[0]
        reward, _, _, terminated, masked = arrays.outcomes.item(0)
        info = {"action_mask": arrays.masks[0].copy(), "masked_action": masked}
        if terminated:
            batch.is_running = False
            info["metrics"] = batch.metrics(0)
        return observation.copy(), reward, terminated, False, info

    def _check(self, action: Any, k: int) -> None:
        if not self._batch.is_running:
            raise ResetNeeded("no episode is running; call reset()")
        if not 0 <= k < self._batch.actions:
            last = self._batch.actions - 1
            raise InputError(f"an action must be a whole number from 0 to {last}, not {action!r}")
        if not (mask := self.action_masks())[k]:
            raise InputError(f"action {k} is masked; feasible: {np.flatnonzero(mask).tolist()}")

    def observation(self) -> Floats:
        """Return the current observation."""
        return self._observation.copy()

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions are feasible."""
        mask: NDArray[np.bool_] = self._batch.arrays.masks[0].copy()
        return mask

    def options(self) -> list[Option]:
        """Return the feasible options, as a ranking takes them."""
        if not self._batch.is_running:
            raise ResetNeeded("no episode is running; call reset()")
        options = np.empty(self._batch.actions, OPTION)
        count = _options(self._batch.settings.tables, self._batch.state(0), options)
        return list(map(Option._make, options[:count].tolist()))

    @property
    def problem(self) -> Problem:
        """The shop and this episode's jobs."""
        if not self._has_started:
            raise ResetNeeded("there are no jobs before reset()")
        if self._problem is None:
            headers, rows = self._batch.state(0)
            self._problem = Problem(self.shop, rows[KEPT, : headers[KEPT]["jobs"], TYPE])
        return self._problem

    @property
    def placed(self) -> int:
        """The steps taken in this episode."""
        return int(self._batch.state(0).headers[KEPT]["placed"])

    def plan(self) -> Plan:
        """Return the checked plan of the finished episode, or raise an InputError."""
        if not self._batch.arrays.outcomes["terminated"][0]:
            raise InputError("there is no plan before the episode has terminated")
        return checked_plan(self.problem, self._batch.state(0))

    def render(self) -> Any:
        """Return a Gantt chart of the latest placed jobs: an RGB array, text or None."""
        return render(self._batch, 0, self.render_mode)


def check_render_mode(mode: str | None) -> str | None:
    """Return `mode` if the environments can render it, or raise an InputError."""
    if mode not in (None, *FlowShopEnv.metadata["render_modes"]):
        raise InputError(f"render_mode must be None, 'rgb_array' or 'ansi', not {mode!r}")
    return mode


def render(batch: Batch, index: int, mode: str | None) -> Any:
    """Return the frame of one environment."""
    if mode is None:
        return None
    from ..plots.rendering import render_ansi, render_rgb

    state = batch.state(index)
    types = state.rows[KEPT, : state.headers[KEPT]["placed"], TYPE]
    plan = placed_plan(Problem(batch.shop, types), state) if len(types) else None
    return render_ansi(plan) if mode == "ansi" else render_rgb(plan)


@Entry
def _options(tables: Tables, state: State, options: NDArray[Any]) -> int:
    return list_options(tables, state, options)
