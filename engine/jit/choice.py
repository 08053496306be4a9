"""Choose the back end that compiles the engine in this process."""

import os

import numba

from ...shop.basics.errors import InputError

TUNED_FOR = "0.68"
"""The minor version of Numba whose private modules the tuned back end knows."""


def needs_stock(numba_version: str, setting: str) -> bool:
    """Return whether to compile with Numba's documented API alone.

    Args:
        numba_version: Such as "0.68.1".
        setting: The value of LOOPSHOP_STOCK_NUMBA, or "" if it is not set.
    """
    if setting not in ("", "0", "1"):
        raise InputError(f"LOOPSHOP_STOCK_NUMBA must be 0 or 1, not {setting!r}")
    return setting == "1" or not numba_version.startswith(f"{TUNED_FOR}.")


# With compiling switched off there is nothing to tune, and the stock back end runs plain Python.
IS_STOCK = needs_stock(numba.__version__, os.environ.get("LOOPSHOP_STOCK_NUMBA", "")) or bool(
    numba.config.DISABLE_JIT
)
