"""The settings of a training run. One record serves the flags, the config file and the run."""

import json
from dataclasses import dataclass, field, fields
from math import inf, isfinite
from typing import Any, cast

ALGORITHMS = ("maskable-ppo", "ppo", "a2c", "dqn")


def _setting(default: Any, text: str, low: float = 0, high: float = inf, choices: Any = ()) -> Any:
    return field(default=default, metadata={"help": text, "range": (low, high), "choices": choices})


@dataclass(frozen=True)
class TrainConfig:
    """How to train. `loopshop train --help` explains each setting.

    Raises:
        InputError: A setting has the wrong type or lies outside its range.
    """

    shop: str = _setting("printer", "printer, printer-strict or a TOML file")
    maintenance: str = _setting(
        "predictive", "the maintenance mode", choices=("predictive", "reactive", "none")
    )
    arrivals: str = _setting(
        "varied",
        "the job lists to train on",
        choices=("varied", "paper", "random", "patterned", "single", "skewed", "repeating"),
    )
    algo: str = _setting("maskable-ppo", "the algorithm", choices=ALGORITHMS)
    steps: int = _setting(6_000_000, "environment steps, rounded up to whole rollouts", 1, 10**12)
    seed: int = _setting(0, "the same seed gives the same agent", 0, 2**32 - 1)
    envs: int = _setting(512, "copies of the environment", 1, 2**16)
    rollout: int = _setting(32, "steps of each copy between updates", 2, 2**16)
    batch: int = _setting(1024, "steps in a minibatch", 2, 2**24)
    epochs: int = _setting(2, "passes over each rollout", 1, 1000)
    learning_rate: float = _setting(4e-3, "at the start; it falls to 0", 0, 1)
    gamma: float = _setting(0.97, "the discount", 0, 1)
    gae_lambda: float = _setting(0.85, "λ of the advantage estimate", 0, 1)
    entropy: float = _setting(0.1, "the entropy bonus at the start; it falls to 0", 0, 10)
    hidden: int = _setting(96, "units in each of the network's two layers", 2, 2048)
    checkpoint_every: int = _setting(
        250_000, "steps between validations, each with a checkpoint", 1, 10**12
    )
    threads: int = _setting(1, "torch's threads; another number rounds sums differently", 1, 1024)

    def __post_init__(self) -> None:
        # Imported here, because the flags are built from this class and --help must be instant.
        from ..shop.errors import InputError, suggest

        for setting in fields(self):
            name, value, kind = setting.name, getattr(self, setting.name), cast(type, setting.type)
            (low, high), choices = setting.metadata["range"], setting.metadata["choices"]
            if kind is str:
                if not isinstance(value, str):
                    raise InputError(f"{name} must be text, not {value!r}")
                if choices and value not in choices:
                    raise InputError(f"unknown {name} {value!r}; {suggest(value, choices)}")
                continue
            is_number = type(value) is int or (isinstance(value, float) and isfinite(value))
            if not is_number or not low <= value <= high or kind(value) != value:
                what = "a whole number" if kind is int else "a number"
                raise InputError(f"{name} must be {what} from {low:,} to {high:,}, not {value!r}")
            object.__setattr__(self, name, kind(value))

    def to_toml(self) -> str:
        """Return the text of a file for ``--config``."""
        values = {key: json.dumps(value, ensure_ascii=False) for key, value in vars(self).items()}
        return "".join(f"{key} = {value}\n" for key, value in values.items())

    def command(self) -> str:
        """Return the command that trains with these settings."""
        from shlex import quote

        flags = (
            f" --{setting.name.replace('_', '-')} {quote(str(value))}"
            for setting in fields(self)
            if (value := getattr(self, setting.name)) != setting.default or setting.name == "seed"
        )
        return "loopshop train --out DIR" + "".join(flags)


def read_config(path: str) -> TrainConfig:
    """Return the settings in a TOML file. Those that it leaves out keep their defaults.

    Raises:
        InputError: The file cannot be read, or has an unknown key or a bad value.
    """
    from ..shop.formats.text import located
    from ..shop.formats.toml_file import read_toml

    data = read_toml(path)
    with located(path):
        return config_from_dict({key.replace("-", "_"): value for key, value in data.items()})


def config_from_dict(data: object) -> TrainConfig:
    """Return the settings in a table, or raise an InputError."""
    from ..shop.formats.fields import table

    return TrainConfig(**table(data, (), [setting.name for setting in fields(TrainConfig)]))
