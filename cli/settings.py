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
)
from . import arguments

if TYPE_CHECKING:
    from ..shop import Problem

_FIRST = ("env", "shop", "jobs", "origin")
_METAVARS = {"jobs": "FILE", "origin": "POLICY"}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "": USUAL,
    "for dispatch and factory": DISPATCH_DEFAULTS,
    "for factory": FACTORY_DEFAULTS,
    "on drawn shops": PLANTS_DEFAULTS,
    "with --from": TUNING_DEFAULTS,
}


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add --config, and a flag for each setting."""
    group = parser.add_argument_group("settings")
    group.add_argument("--config", metavar="FILE", help="these settings as TOML; flags override it")
    for name in dict.fromkeys([*_FIRST, *SETTINGS]):
        kind, choices = type(USUAL[name]), SETTINGS[name]["choices"]
        listed = f": {', '.join(choices)}" if choices else ""
        many: dict[str, Any] = {"nargs": "+", "action": "extend"} if kind is tuple else {}
        group.add_argument(
            flag(name),
            dest=name,
            type=number if kind in (int, float) else str,
            metavar=_METAVARS.get(name) or {int: "N", float: "X"}.get(kind, "NAME"),
            help=f"{SETTINGS[name]['help']}{listed}{_defaults(name)}",
            **many,
        )
    arguments.add_sheet(parser)
    arguments.add_columns(parser)
    arguments.add_start(parser)


def _defaults(name: str) -> str:
    spec = "," if type(USUAL[name]) is int else ""
    texts = (
        f"{table[name]:{spec}} {case}".strip() for case, table in _DEFAULTS.items() if name in table
    )
    return "" if name in _METAVARS else f" (default: {'; '.join(texts)})"


def number(text: str) -> float:
    """Return a number, written as 2000000, 2_000_000 or 2e6."""
    return int(text) if text.isdecimal() else float(text)


def given(args: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that were given as flags."""
    return {name: value for name in SETTINGS if (value := getattr(args, name)) is not None}


def is_any_given(args: argparse.Namespace) -> bool:
    """Return whether any flag of `add_settings` was given."""
    return bool(args.config or given(args) or args.sheet or args.columns or args.start)


def job_lists(args: argparse.Namespace, config: TrainConfig) -> "list[Problem] | None":
    """Return the lists of `config` if flags say how to read them, which a config cannot."""
    from ..shop import InputError

    flags = [f"--{name}" for name in ("sheet", "columns", "start") if getattr(args, name)]
    if flags and not config.jobs:
        raise InputError(f"{flags[0]} is for your own job lists, so it needs --jobs")
    shop = config.shop if "shop" in config.changed() else None
    return [arguments.load_jobs(args, path, shop) for path in config.jobs] if flags else None


def read_settings(args: argparse.Namespace) -> TrainConfig:
    """Return the defaults, overridden by the file and then by the flags."""
    return read_config(args.config, **given(args)) if args.config else TrainConfig(**given(args))


def ratio_meaning(folder: Path) -> str:
    """Return what the validation ratio of a run is to, and on which lists."""
    from ..agents import load_agent
    from ..training.validation import MIBHCS

    provenance = load_agent(folder).provenance
    lists = "your job lists" if provenance.get("config", {}).get("jobs") else "the validation lists"
    return f"{provenance.get('validation_yardstick', MIBHCS)} on {lists}"
