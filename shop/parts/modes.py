"""The modes in which a scheduler applies a maintenance policy. Help texts can import this."""

from typing import Literal, get_args

from ..basics.errors import InputError, suggest

Mode = Literal["predictive", "reactive", "none"]
"""Maintenance is planned with the jobs, added to the finished plan, or left out."""
MODES: tuple[Mode, ...] = get_args(Mode)


def check_mode(mode: object) -> Mode:
    """Return `mode` if it is a maintenance mode, or raise an InputError."""
    if not isinstance(mode, str) or mode not in MODES:
        raise InputError(f"unknown maintenance mode {mode!r}; {suggest(str(mode), MODES)}")
    return MODES[MODES.index(mode)]
