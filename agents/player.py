"""`Player`: a policy that sees only what a learner sees, which is the observation and the info."""

import weakref
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import gymnasium

from ..envs import ShopEnv, find_environment
from ..envs.observers import WINDOW
from ..envs.stand_ins import ByEnvironment, settings_of, single_like
from ..shop import InputError, Plan, Problem, Shop, load_shop
from ..shop.basics.errors import log, suggest
from ..shop.jobs.features import AT_RISK, PREVIEW, REORDERING, REPLANNING, Abilities
from ..shop.parts.modes import Mode, check_mode
from .policy import FACTORY_ID, Policy, Request
from .user_code import is_model

Act: TypeAlias = Callable[[Any, dict[str, Any]], Any]
"""A function from the observation and the info to a move. It may have a method ``reset``."""
Wrap: TypeAlias = Callable[[gymnasium.Env[Any, Any]], gymnasium.Env[Any, Any]]

_COMMON_SETTINGS = ("maintenance", "preview", "reward_scale", "strict")
_FACTORY_SETTINGS = ("belief", "observation", "reward", "window")


class Player(Policy):
    """Plays your own function or model, which sees only the observation and the info.

    `evaluate` and `solve` make an environment with the `settings`, add the wrappers, and play an
    episode. A masked move falls to a feasible one, as in training. On a shop with hidden wear,
    `solve` returns a simulation, in the lives of its `seed`.

    In a step loop it shows `act` its own kind of observation, through its own wrappers. Its memory
    starts anew with each episode, and after any step at which it was not asked.

    Args:
        act: A function ``act(observation, info)`` that returns a move. If it has a method
            ``reset``, that is called before each episode. Or any model of Stable-Baselines3 (SB3),
            which plays as its ``predict(deterministic=True)`` does: a recurrent one with its
            state, a maskable one with the mask, and a live one under its ``VecNormalize``.
        wrap: A function that puts Gymnasium wrappers around a single environment.
        environment: The environment's id or short name. None is the one that a model's spaces
            tell, and else ``Factory-v0``.
        settings: The environment's `maintenance`, `preview`, `reward_scale` and `strict`, and
            those of ``Factory-v0``: `belief`, `observation`, `reward` and `window`. A live model
            brings the `belief`, `observation` and `window` that it was trained with.

    Raises:
        InputError: An argument cannot be used.
    """

    wrap: Wrap | None = None
    _has_warned = False

    def __init__(
        self,
        act: Act | Any,
        wrap: Wrap | None = None,
        *,
        environment: str | None = None,
        **settings: Any,
    ) -> None:
        if wrap is not None and not callable(wrap):
            raise InputError(f"wrap must be a function that wraps an environment, not {wrap!r:.60}")
        if is_model(act):
            from .predictor import predictor_for  # It imports torch, which only a model needs.

            act, environment, settings = predictor_for(act, wrap is not None, environment, settings)
            self.sees_belief = settings.get("belief")
        elif isinstance(act, Policy) or not callable(act):
            raise InputError(
                "a Player takes a function of the observation and the info, or a model of "
                f"Stable-Baselines3, not {act!r:.60}"
            )
        self.environment = find_environment(environment or FACTORY_ID).id
        _check_settings(self.environment, settings)
        self.function: Act = act
        self.wrap = wrap
        self.maintenance = check_mode(settings.pop("maintenance", "predictive"))
        self.sees_belief = settings.pop("belief", self.sees_belief)
        self.settings = settings

    # Episodes that it plays alone

    def simulates(self, shop: Shop, mode: Mode) -> bool:
        """Return whether the shop's wear is hidden, so that it must decide as readings come in."""
        return shop.maintenance.uncertainty is not None and mode != "none"

    def abilities(self, request: Request) -> Abilities:
        """Return those of its environment. A simulation has no use but a preview."""
        reason = (
            "under hidden wear a Player is only simulated: it takes no risk, reorders nothing and "
            "continues no plan; the policy 'search' does"
        )
        abilities = super().abilities(request)
        if not self.simulates(request.problem.shop, request.mode):
            return abilities
        reasons = dict.fromkeys((AT_RISK, REORDERING, REPLANNING), reason)
        return replace(abilities, uses=frozenset({PREVIEW}), reasons=reasons)

    def _new_env(self, problem: Problem, mode: Mode, preview: int | None) -> ShopEnv:
        """Return an environment with its settings. Of two previews, the shorter holds."""
        settings: dict[str, Any] = self.settings | {"jobs": problem, "maintenance": mode}
        if preview is not None:
            settings["preview"] = min(preview, self.settings.get("preview") or preview)
        if self.sees_belief is False:
            settings["belief"] = False
        return find_environment(self.environment).single(**settings)

    def _new_simulation(self, problem: Problem, preview: int | None) -> ShopEnv:
        return self._new_env(problem, "predictive", preview)

    def _play(self, env: ShopEnv, seed: int | None = None) -> Plan:
        """Step through the wrappers, so that those too which change moves or skip steps work."""
        if self.wrap is None or not self._observes_as(env):
            return super()._play(env, seed)
        wrapped = self._wrapped(env)
        observation, info = wrapped.reset(seed=seed)
        _reset(self.function)
        terminated = False
        while not terminated:
            move = self.function(observation, info)
            observation, _, terminated, truncated, info = wrapped.step(move)
            if truncated and not terminated:
                raise InputError("a wrapper cut the episode short, so there is no plan")
            if self.on_step:
                self.on_step()
        return env.plan()

    def _wrapped(self, env: gymnasium.Env[Any, Any]) -> gymnasium.Env[Any, Any]:
        """Return an environment in its wrappers, or raise an InputError if a model misfits it."""
        wrapped = env if self.wrap is None else self.wrap(env)
        if not isinstance(wrapped, gymnasium.Env):
            kind = type(wrapped).__name__
            raise InputError(f"wrap must return a single Gymnasium environment, not a {kind}")
        if hasattr(self.function, "check_spaces"):
            self.function.check_spaces(wrapped)
        return wrapped

    # Step loops

    def act(self, env: ShopEnv) -> int:
        """Return the move for the environment's current step.

        Raises:
            InputError: A wrapper changes the moves, or the function's answer is no move.
        """
        return self._act_with(env, lambda: self.function)

    def _act_on_copy(self, env: ShopEnv) -> int:
        """Give each copy of a batch a memory of its own."""
        if type(self).act is not Player.act:
            return self.act(env)
        return self._act_with(env, self._copy_of_function)

    def _copy_of_function(self) -> Act:
        if not hasattr(self.function, "reset"):
            return self.function
        own = deepcopy(self.function)
        if own is self.function:
            raise InputError(
                "each copy of a batch needs its own memory, which a plain function with a reset "
                "cannot have; make it an object with __call__ and reset"
            )
        return own

    @cached_property
    def _seats(self) -> "ByEnvironment[_Seat]":
        return ByEnvironment()

    def _act_with(self, env: ShopEnv, new_function: Callable[[], Act]) -> int:
        """Return the move. `new_function` gives the function for an environment that is new."""
        seat = self._seats.get(env)
        if seat is None:
            seat = self._seats[env] = self._new_seat(env, new_function())
        if seat.stand_in is not None:
            seat.stand_in.restore(env.snapshot())
        self._compare_belief(env)
        features = env.features().tobytes()
        if env.placed > 0 and env.placed == seat.step and features == seat.features:
            return seat.move  # It was asked already, and its memory must not take a step twice.

        if env.placed > 0 and env.placed - 1 == seat.step:
            observation, _, _, _, info = seat.wrapped.step(seat.move)
        else:
            observation, info = seat.wrapped.reset()
            _reset(seat.function)
        move = seat.function(observation, info)
        if not env.action_space.contains(move):
            raise InputError(f"a Player must return a move of {env.action_space}, not {move!r:.60}")
        seat.step = env.placed
        seat.features = features
        seat.move = int(move)
        return seat.move

    def _new_seat(self, env: ShopEnv, function: Act) -> "_Seat":
        stand_in = None
        if not self._observes_as(env):
            stand_in = single_like(env, **_observing(self.settings))
        # The seat must not keep the environment alive, or neither would ever be freed.
        wrapped = self._wrapped(_Mirror(stand_in or weakref.proxy(env)))
        layer = wrapped
        while isinstance(layer, gymnasium.Wrapper):
            if isinstance(layer, gymnasium.ActionWrapper) or layer.action_space != env.action_space:
                raise InputError(
                    "a Player whose wrappers change the moves cannot be asked in a step loop; "
                    "give it to evaluate or solve"
                )
            layer = layer.env
        return _Seat(function, wrapped, stand_in)

    def _observes_as(self, env: ShopEnv) -> bool:
        """Return whether an environment's observations are those of its own settings."""
        return _observing(settings_of(env)) == _observing(self.settings)

    def _compare_belief(self, env: ShopEnv) -> None:
        """Warn, once, if a step loop shows it hidden wear in another way than training did."""
        is_shown = bool(env._arguments.get("belief", True))
        differs = self.sees_belief not in (None, is_shown)
        if differs and env.shop.maintenance.uncertainty and not self._has_warned:
            self._has_warned = True
            log.warning(
                "the model was trained with belief=%s, and this environment has belief=%s",
                self.sees_belief,
                is_shown,
            )


@dataclass
class _Seat:
    """What a player keeps for one environment of a step loop.

    Attributes:
        function: The one that plays there.
        wrapped: The player's wrappers, around a `_Mirror`.
        stand_in: What that mirrors, if the environment itself has another kind of observation.
        step, features, move: The step at which it was last asked, the state there, and its answer.
    """

    function: Act
    wrapped: gymnasium.Env[Any, Any]
    stand_in: ShopEnv | None
    step: int | None = None
    features: bytes = b""
    move: int = 0


class _Mirror(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Shows wrappers an environment that someone else steps. It only reports, and never steps."""

    env: ShopEnv

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Return the current observation and info."""
        was_masked = bool(self.env._batch.exchange.outcomes["masked"][0])
        info = {"action_mask": self.env.action_masks(), "masked_action": was_masked}
        return self.env.observation(), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Return what the environment's last step did."""
        observation, info = self.reset()
        reward = float(self.env._batch.exchange.outcomes["reward"][0])
        return observation, reward, False, False, info


def _observing(settings: dict[str, Any]) -> dict[str, Any]:
    """Return those of an environment's settings that decide what kind of observation it has."""
    observation = settings.get("observation", "features")
    if observation in ("features", None):
        return {"observation": observation}
    return {"observation": observation, "window": settings.get("window", WINDOW)}


def _reset(function: Act) -> None:
    if hasattr(function, "reset"):
        function.reset()


def _check_settings(environment: str, settings: dict[str, Any]) -> None:
    """Raise an InputError unless the environment takes these settings for any problem."""
    known = _COMMON_SETTINGS + (_FACTORY_SETTINGS if environment == FACTORY_ID else ())
    for name in settings:
        if name in ("shop", "jobs", "running"):
            raise InputError(f"a Player takes no {name}: the problem that it plays brings its own")
        if name not in known:
            raise InputError(
                f"a Player of {environment} has no setting {name!r}; {suggest(name, known)}"
            )
    # The environment checks the values. A user's function may suit only the user's own shop.
    trial = dict(settings)
    if callable(trial.get("observation")):
        del trial["observation"]
    if trial:
        find_environment(environment).single(
            jobs=Problem(load_shop("printer"), [0], due=[0]), **trial
        )
