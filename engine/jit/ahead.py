"""Use a second core: while this process compiles what it needs now, a helper compiles what is next.

Numba compiles under one lock, so the helper is a process. It is a new interpreter, which runs
nothing of the user's program, and it passes its work on through the cache. If it fails or is slow,
this process compiles that work itself.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import numba

from .cache import cache_folder

_HELPER = "import sys, pkgutil; sys.path[:] = sys.argv[2:]; pkgutil.resolve_name(sys.argv[1])()"


@dataclass
class _Order:
    """What a `compiling_ahead` block asks for, and the helper process once that has started."""

    warm_up: Callable[[], object]
    helper: subprocess.Popen[bytes] | None = None


_order: ContextVar[_Order | None] = ContextVar("order", default=None)


@contextmanager
def compiling_ahead(warm_up: Callable[[], object]) -> Iterator[None]:
    """If anything must be compiled within this block, have a helper call `warm_up` meanwhile.

    That is a function at the top of a module, which makes a small use of the code that the block
    needs last. The helper ends with the block. In nested blocks the outermost counts.
    """
    order = _Order(warm_up)
    token = _order.set(_order.get() or order)
    try:
        yield
    finally:
        _order.reset(token)
        if order.helper:
            order.helper.kill()
            order.helper.wait()


def start_helper() -> None:
    """Start the helper that the running block asks for, unless it has one or none could help."""
    order, folder = _order.get(), cache_folder()
    if order is None or order.helper or folder is None or not _can_help():
        return
    name = f"{order.warm_up.__module__}:{order.warm_up.__qualname__}"
    # With one thread, a helper starts none of its own.
    variables = {"LOOPSHOP_CACHE_DIR": str(folder.parent), "NUMBA_NUM_THREADS": "1"}
    with suppress(OSError):
        order.helper = subprocess.Popen(
            [sys.executable, "-P", "-c", _HELPER, name, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | variables,
        )


def _can_help() -> bool:
    """In a frozen or embedding program, `sys.executable` would start that program again."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not hasattr(sys, "frozen") and numba.config.NUMBA_NUM_THREADS > 1
