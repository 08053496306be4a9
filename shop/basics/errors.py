"""The errors that Loopshop raises on purpose, and the logger for its warnings.

The command prints both without a traceback.
"""

import logging
from collections.abc import Iterable
from difflib import get_close_matches

log = logging.getLogger("loopshop")
"""The logger that carries every warning to the user."""


class LoopshopError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(LoopshopError, ValueError):
    """A file, argument or value cannot be used. The message names the place and the cause."""


class InfeasibleError(LoopshopError):
    """No option is left, because a maintenance action does not fit."""


class InvalidPlanError(LoopshopError):
    """A plan breaks a rule of its shop."""


class EngineError(LoopshopError):
    """A compiled loop reached a cap that no valid input reaches. This is a fault in Loopshop."""

    def __str__(self) -> str:
        return f"the engine gave up: {super().__str__()}; please report this, with the input"


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of an error message: the nearest known name, or else the first few."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"did you mean {folded[close[0]]!r}?"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
