"""The training settings as flags, for ``train`` and ``sweep``."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..training.config import (
    DISPATCH_DEFAULTS,
    FACTORY_DEFAULTS,
    PLANTS_DEFAULTS,
    SETTINGS,
    TUNING_DEFAULTS,
    USUAL,
    TrainConfig,
    flag,
    read_config,
    reward_words,
)
from . import arguments

if TYPE_CHECKING:
    from ..shop import Problem

_FIRST = ("env", "shop", "jobs", "origin")  # the settings that the help lists first
_DEFAULTS: dict[str, dict[str, Any]] = {
    "": USUAL,
    "for dispatch and factory": DISPATCH_DEFAULTS,
    "for factory": FACTORY_DEFAULTS,
    "on drawn shops": PLANTS_DEFAULTS,
    "with --from": TUNING_DEFAULTS,
}
"""Each table of defaults, by the words with which the help says when it holds."""


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add --config, and a flag for each setting."""
    group = parser.add_argument_group("settings")
    group.add_argument("--config", metavar="FILE", help="these settings as TOML; flags override it")
    others = [name for name in SETTINGS if name not in _FIRST]
    for name in (*_FIRST, *others):
        group.add_argument(flag(name), dest=name, help=_help(name), **_value_options(name))
    arguments.add_sheet(parser)
    arguments.add_columns(parser)
    arguments.add_start(parser)


def _value_options(name: str) -> dict[str, Any]:
    """Return the arguments of `add_argument` that say what values a setting's flag takes."""
    if name == "jobs":
        return {"metavar": "FILE", "nargs": "+", "action": "extend"}
    if name == "shop":
        return {"metavar": "NAME", "nargs": "+"}
    if name == "origin":
        return {"metavar": "POLICY"}
    if name == "reward":
        return {"metavar": "TERM=W", "nargs": "+", "action": "extend", "type": weighted_term}
    if isinstance(USUAL[name], int):
        return {"metavar": "N", "type": number}
    if isinstance(USUAL[name], float):
        return {"metavar": "X", "type": number}
    return {"metavar": "NAME"}


def _help(name: str) -> str:
    """Return a setting's help: what it is, its choices, and its default in each case."""
    text: str = SETTINGS[name]["help"]
    if SETTINGS[name]["choices"]:
        text += f": {', '.join(SETTINGS[name]['choices'])}"
    if name in ("jobs", "origin", "reward"):  # By default there are none.
        return text
    defaults = []
    for case, table in _DEFAULTS.items():
        if name in table:
            value = f"{table[name]:,}" if isinstance(table[name], int) else table[name]
            defaults.append(f"{value} {case}".strip())
    return f"{text} (default: {'; '.join(defaults)})"


def number(text: str) -> float:
    """Return a number, written as 2000000, 2_000_000 or 2e6."""
    return int(text) if text.isdecimal() else float(text)


def weighted_term(text: str) -> tuple[str, float]:
    """Return the term and the weight in a word of --reward."""
    term, _, weight = text.partition("=")
    try:
        return term.strip().replace("-", "_"), number(weight)
    except ValueError:
        message = f"expected a term and a number, such as setup=2, not {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def given(args: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that were given as flags."""
    from ..shop import InputError

    flags = {name: getattr(args, name) for name in SETTINGS if getattr(args, name) is not None}
    if len(flags.get("shop", ())) == 1:
        flags["shop"] = flags["shop"][0]
    if args.reward:
        flags["reward"] = {}
        for term, weight in args.reward:
            if term in flags["reward"]:
                raise InputError(f"--reward gives {term} twice")
            flags["reward"][term] = weight
    return flags


def is_any_given(args: argparse.Namespace) -> bool:
    """Return whether any flag of `add_settings` was given."""
    return bool(args.config or given(args) or args.sheet or args.columns or args.start)


def job_lists(args: argparse.Namespace, config: TrainConfig) -> "list[Problem] | None":
    """Read the job lists of `config` by --sheet, --columns and --start, which a config lacks.

    Without those flags it returns None, and training reads the lists itself.
    """
    from ..shop import InputError

    flags = arguments.given_flags(args, "sheet", "columns", "start")
    if not flags:
        return None
    if not config.jobs:
        raise InputError(f"{flags[0]} is for your own job lists, so it needs --jobs")
    shop = str(config.shop) if "shop" in config.changed() else None
    return [arguments.load_jobs(args, path, shop=shop) for path in config.jobs]


def read_settings(args: argparse.Namespace) -> TrainConfig:
    """Return the defaults, overridden by the file and then by the flags."""
    if args.config:
        return read_config(args.config, **given(args))
    return TrainConfig(**given(args))


def ratio_meaning(folder: Path) -> str:
    """Return the words that say what a run's validation ratio divides by, and on which lists."""
    from ..agents import load_agent
    from ..training.validation import MIBHCS

    provenance = load_agent(folder).provenance
    config = provenance.get("config", {})
    lists = "your job lists" if config.get("jobs") else "the validation lists"
    meaning = f"{provenance.get('validation_yardstick', MIBHCS)} on {lists}"
    if config.get("reward"):
        meaning += f", counting {' '.join(reward_words(config['reward']))}"
    return meaning
