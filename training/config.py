"""The settings of a training run. One record serves the flags, the config file and the run.

The flags are built from it, and ``--help`` must be instant, so heavy imports wait in functions.
"""

# ruff: noqa: RUF009  # _setting returns a field.

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from math import inf
from numbers import Real
from shlex import join
from typing import Any, Literal, get_args

from ..generators.names import ARRIVALS_NAMES, PLANTS, ArrivalsName
from ..generators.ranges import Factories, parse_factories
from ..shop.basics.errors import InputError, suggest
from ..shop.parts.modes import MODES, Mode
from .shop_setting import is_drawn, needs_factory

Algorithm = Literal["maskable-ppo", "ppo", "a2c", "dqn"]
EnvName = Literal["flowshop", "dispatch", "factory"]
ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)

DISPATCH_DEFAULTS = {
    "steps": 10_000_000,
    "learning_rate": 2.5e-3,
    "gamma": 0.985,
    "gae_lambda": 0.9,
    "entropy": 0.02,
    "hidden": 128,
    "checkpoint_every": 1_000_000,
}
"""The defaults that differ for the envs dispatch and factory."""
FACTORY_DEFAULTS = {"batch": 2048, "epochs": 1, "huber": 5.0}
"""The defaults in which the env factory differs from dispatch."""
PLANTS_DEFAULTS = {"arrivals": PLANTS, "running": 0.3}
"""The defaults that differ where a new shop is drawn for each episode."""
TUNING_DEFAULTS = {"learning_rate": 1e-3, "entropy": 0.01}
"""The defaults that differ for a run that starts from an agent."""
INHERITED = ("env", "shop", "maintenance", "gamma", "hidden")
"""The settings that a run may take from the agent that it starts from."""
UNUSED = {"a2c": ("batch", "epochs", "huber"), "dqn": ("gae_lambda", "entropy", "huber")}
"""The settings that an algorithm has no use for."""


def _setting(
    usual: Any, text: str, *, within: tuple[float, float] = (0, inf), choices: Any = ()
) -> Any:
    """Return a field of `TrainConfig`. It starts as None, which stands for "not given".

    Args:
        usual: Its default on FlowShop-v0, whose type is also the setting's type, unless it is None.
        text: Its help.
        within: The least and the most that a number may be.
        choices: The texts that it may be. With none, it may be any.
    """
    about = {"usual": usual, "help": text, "range": within, "choices": choices}
    # The reward is a dict, which has no hash.
    return field(default=None, hash=usual is not None, metadata=about)


@dataclass(frozen=True)
class TrainConfig:
    """How to train. `loopshop train --help` explains each setting; `origin` is its ``--from``.

    A setting that is left out gets its default when the config is made, which depends on `env`,
    `shop`, `origin` and `reward`. So give those here, not later with ``dataclasses.replace``.

    Raises:
        InputError: A setting has the wrong type, lies outside its range or rules out another, or
            the origin cannot be loaded.
    """

    shop: str | tuple[str, ...] | Factories = _setting(
        "printer",
        "a built-in shop or a TOML file, or several, of which each episode takes one; plants, "
        "factories, uncertain or 'Factories(hidden=1, ...)' draw one for each episode",
    )
    maintenance: Mode = _setting("predictive", "the maintenance mode", choices=MODES)
    arrivals: ArrivalsName | Literal["plants"] = _setting(
        "varied", "the job lists to draw", choices=(*ARRIVALS_NAMES, PLANTS)
    )
    algo: Algorithm = _setting("maskable-ppo", "the algorithm", choices=ALGORITHMS)
    steps: int = _setting(
        6_000_000, "environment steps, rounded up to whole rollouts", within=(1, 10**12)
    )
    seed: int = _setting(0, "the same seed gives the same agent", within=(0, 2**32 - 1))
    envs: int = _setting(
        512, "copies of the environment; a short run gets fewer", within=(1, 2**16)
    )
    rollout: int = _setting(32, "steps of each copy between updates", within=(2, 2**16))
    batch: int = _setting(1024, "steps in a minibatch", within=(2, 2**24))
    epochs: int = _setting(2, "passes over each rollout", within=(1, 1000))
    learning_rate: float = _setting(4e-3, "at the start; it falls to 0", within=(0, 1))
    gamma: float = _setting(0.97, "the discount", within=(0, 1))
    gae_lambda: float = _setting(0.85, "lambda of the advantage estimate", within=(0, 1))
    entropy: float = _setting(0.1, "the entropy bonus at the start; it falls to 0", within=(0, 10))
    hidden: int = _setting(96, "units in each of the network's two layers", within=(2, 2048))
    checkpoint_every: int = _setting(
        250_000, "steps between validations, each with a checkpoint", within=(1, 10**12)
    )
    threads: int = _setting(
        1, "torch's threads; another number rounds sums differently", within=(1, 1024)
    )
    env: EnvName = _setting(
        "flowshop", "the environment; a drawn shop brings its own", choices=get_args(EnvName)
    )
    running: float = _setting(
        0.0,
        "the share of episodes with release times, wear or a short preview; not flowshop",
        within=(0, 1),
    )
    jobs: tuple[str, ...] = _setting((), "your own job lists, to train and validate on")
    origin: str = _setting("", "start from foreman, generalist, agent or a run's folder")
    huber: float = _setting(
        1.0, "the error from which PPO's value loss is linear; not flowshop", within=(0.01, 10**6)
    )
    reward: Mapping[str, float] | None = _setting(
        None,
        "weights for working_time, scrap, maintenance, setup and lateness; a term that is left out "
        "has 0; it brings env factory (default: working_time=1 scrap=1)",
    )

    def __post_init__(self) -> None:
        given = {
            key: _checked(key, value) for key, value in vars(self).items() if value is not None
        }
        if given.get("origin") and not all(name in given for name in INHERITED):
            from .origin import inherited

            env = given.get("env", "factory" if "reward" in given else None)
            given = inherited(given["origin"], given.get("shop"), env) | given
        for name, value in (defaults(given) | given).items():
            object.__setattr__(self, name, value)
        conflict = self._conflict()
        if conflict:
            raise InputError(conflict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an older version lacks the newer settings.
        vars(self).update(USUAL | state)

    def _conflict(self) -> str:
        """Return how two of the settings rule each other out, or "" if none do."""
        shop = "a list of shops" if isinstance(self.shop, tuple) else f"the shop {self.shop}"
        if needs_factory(self.shop) and self.env != "factory":
            return f"{shop} needs env factory"
        if self.reward and self.env != "factory":
            return "reward needs env factory"
        if self.env == "flowshop" and self.running:
            return "running needs env dispatch"
        if self.env == "flowshop" and self.shop == PLANTS:
            return "the shop plants needs env dispatch"
        if self.env == "flowshop" and self.huber != USUAL["huber"]:
            return "huber needs env dispatch or factory"
        if self.env != "flowshop" and self.maintenance == "reactive":
            return f"env {self.env} has no reactive maintenance; choose predictive or none"
        if self.jobs and (is_drawn(self.shop) or isinstance(self.shop, tuple)):
            return f"job lists are for one shop, not for {self.shop}"
        if self.jobs and (self.running or self.arrivals != USUAL["arrivals"]):
            return "arrivals and running are for drawn lists, not for your own jobs"
        return ""

    @property
    def copies(self) -> int:
        """`envs`, or fewer in a short run, so that it still has some rollouts to learn from."""
        return max(1, min(self.envs, self.steps // (8 * self.rollout)))

    def changed(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults."""
        usual = defaults(vars(self)) | {"env": USUAL["env"]}
        return {key: value for key, value in vars(self).items() if value != usual[key]}

    def as_data(self) -> dict[str, Any]:
        """Return the settings as JSON can hold them. `config_from_dict` reads them back."""
        data = dict(vars(self))
        if isinstance(self.shop, Factories):
            data["shop"] = repr(self.shop)
        if self.reward is None:  # Older formats have no such key.
            del data["reward"]
        return data

    def to_toml(self) -> str:
        """Return the text of a file for ``--config``."""
        values = {
            name: json.dumps(value, ensure_ascii=False) for name, value in self.as_data().items()
        }
        if self.reward:
            values["reward"] = "{" + ", ".join(reward_words(self.reward)) + "}"
        return "".join(f"{name} = {value}\n" for name, value in values.items())

    def command(self) -> str:
        """Return the command that trains with these settings."""
        named = {"seed", *self.changed()}
        if self.origin:  # Any of these that is left out would be taken from the origin.
            named.update(INHERITED)
        words = ["loopshop", "train", "--out", "DIR"]
        for name, value in vars(self).items():
            if name not in named:
                continue
            if isinstance(value, tuple):
                words += [flag(name), *value]
            elif name == "reward":
                words += [flag(name), *reward_words(value)]
            else:
                words += [flag(name), str(value)]
        return join(words)


SETTINGS = {setting.name: setting.metadata for setting in fields(TrainConfig)}
"""What `_setting` was told of each setting, by its name."""
USUAL = {name: about["usual"] for name, about in SETTINGS.items()}


def defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return every setting's default, which depends on `env`, `shop`, `origin` and `reward`."""
    found = dict(USUAL)
    if is_drawn(given.get("shop")):
        found |= PLANTS_DEFAULTS | {"env": "dispatch"}
    if needs_factory(given.get("shop")) or given.get("reward"):
        found["env"] = "factory"
    env = given.get("env", found["env"])
    if env == "flowshop":
        found["running"] = USUAL["running"]
    else:
        found |= DISPATCH_DEFAULTS
    if env == "factory":
        found |= FACTORY_DEFAULTS
    if given.get("origin"):
        found |= TUNING_DEFAULTS
    return found


def flag(name: str) -> str:
    """Return a setting's flag."""
    return "--from" if name == "origin" else f"--{name.replace('_', '-')}"


def reward_words(reward: Mapping[str, float]) -> list[str]:
    """Return weights as ``--reward`` takes them: TERM=W for each."""
    return [f"{term}={weight!r}".removesuffix(".0") for term, weight in reward.items()]


def _checked(name: str, value: Any) -> Any:
    """Return a setting's value as a plain one of its type, or raise an InputError."""
    if name == "shop":
        return _checked_shop(value)
    if name == "reward":
        return _checked_reward(value)
    if isinstance(USUAL[name], tuple):
        return _checked_paths(value)
    if isinstance(USUAL[name], str):
        return _checked_word(name, value)
    return _checked_number(name, value)


def _checked_shop(value: object) -> str | tuple[str, ...] | Factories:
    """Return the setting `shop`. A file or a flag gives `Factories` as text."""
    if isinstance(value, Factories):
        return value
    if isinstance(value, list | tuple):
        if not value:
            raise InputError("shop is an empty list; give at least one shop")
        return tuple(_text("each shop of a list", each) for each in value)
    text = _text("shop", value)
    return parse_factories(text) if text.startswith("Factories(") else text


def _checked_reward(value: object) -> dict[str, float]:
    """Return the setting `reward`: the weights that are not 0, in the order of the terms."""
    from ..envs.reward import checked_weights

    weights = checked_weights(value).as_dict()
    if not weights:
        raise InputError("the reward gives no term a weight above 0, so there is nothing to learn")
    return weights


def _checked_paths(value: Any) -> tuple[str, ...]:
    """Return the setting `jobs`, which may be given as one path or as several."""
    is_many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    paths = [_text("each of jobs", path) for path in (value if is_many else [value])]
    if isinstance(value, set | frozenset):
        paths.sort()  # A set's order differs between processes, and a run must repeat.
    return tuple(paths)


def _checked_word(name: str, value: object) -> str:
    text = _text(name, value)
    if name == "env" and "/" in text:  # It is an id, such as loopshop/Dispatch-v0.
        from ..envs import find_environment

        text = find_environment(text).name
    choices = SETTINGS[name]["choices"]
    if choices and text not in choices:
        raise InputError(f"unknown {name} {text!r}; {suggest(text, choices)}")
    return text


def _checked_number(name: str, value: Any) -> float:
    low, high = SETTINGS[name]["range"]
    must_be_whole = isinstance(USUAL[name], int)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not low <= value <= high or (must_be_whole and value % 1 != 0):
        what = "a whole number" if must_be_whole else "a number"
        raise InputError(f"{name} must be {what} from {low:,} to {high:,}, not {value!r}")
    if must_be_whole:
        return int(value)
    # NumPy's floats go by their digits, so a float32 of 0.003 does not become 0.003000000026.
    return float(str(value)) if hasattr(value, "dtype") else float(value)


def _text(name: str, value: object) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str):
        raise InputError(f"{name} must be text, not {value!r}")
    return str(text)


def read_config(path: str | os.PathLike[str], **settings: Any) -> TrainConfig:
    """Return the settings in a TOML file, overridden by `settings`. The rest get their defaults.

    Raises:
        InputError: The file cannot be read, or has an unknown key or a bad value.
    """
    from ..shop.formats.fields import read_toml
    from ..shop.formats.text import located

    data = read_toml(path)
    with located(path):
        named = {_setting_name(key): value for key, value in data.items()}
        if len(named) < len(data):
            raise InputError("it gives a setting twice, in two spellings")
        if not settings:
            return config_from_dict(named)
        named = _checked_table(named)
    # A fault may now lie in `settings`, so its message does not name the file.
    return TrainConfig(**named | settings)


def _setting_name(key: str) -> str:
    """Return the setting that a file's key stands for. A key may be spelled as its flag is."""
    return "origin" if key == "from" else key.replace("-", "_")


def config_from_dict(data: object) -> TrainConfig:
    """Return the settings in a table, or raise an InputError."""
    return TrainConfig(**_checked_table(data))


def _checked_table(data: object) -> dict[str, Any]:
    from ..shop.formats.fields import table

    return {name: _checked(name, value) for name, value in table(data, (), SETTINGS).items()}
