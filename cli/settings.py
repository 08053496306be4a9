"""The training settings as flags, for ``train`` and ``sweep``."""

import argparse
from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

from ..training.config import TrainConfig, read_config


def add_settings(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add --config, and a flag for each setting."""
    group = parser.add_argument_group("settings")
    group.add_argument("--config", metavar="FILE", help="these settings as TOML; flags override it")
    for setting in fields(TrainConfig):
        if setting.name in without:
            continue
        kind, choices = type(setting.default), setting.metadata["choices"]
        default = f"{setting.default:,}" if kind is int else setting.default
        listed = f": {', '.join(choices)}" if choices else ""
        group.add_argument(
            f"--{setting.name.replace('_', '-')}",
            type=str if kind is str else number,
            metavar={int: "N", float: "X"}.get(kind, "NAME"),
            help=f"{setting.metadata['help']}{listed} (default: {default})",
        )


def number(text: str) -> float:
    """Return a number, written as 2000000, 2_000_000 or 2e6."""
    return int(text) if text.isdecimal() else float(text)


def given(args: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that were given as flags."""
    values = {setting.name: getattr(args, setting.name, None) for setting in fields(TrainConfig)}
    return {name: value for name, value in values.items() if value is not None}


def read_settings(args: argparse.Namespace) -> TrainConfig:
    """Return the defaults, overridden by the file and then by the flags."""
    return replace(read_config(args.config) if args.config else TrainConfig(), **given(args))
