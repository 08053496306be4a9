"""The way from Python into compiled code, which Numba's own cache keeps between runs.

That cache looks only at the date of the entry's file, so it would miss a change to a callee in
another file. Each entry therefore has a cache folder of its own, named after all that it reads.
"""

import pickle
import shutil
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba

from .. import cache
from ..ahead import start_helper
from ..digest import VERSIONS, Digest, numba_settings
from ..plain import run_plain
from .decorators import OPTIONS
from .optional import Field, Variants

_BACK_END_SOURCE = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_CONFIG_LOCK = threading.Lock()


class Entry:
    """A compiled function that Python calls. It releases the GIL, and is cached on disk.

    It is compiled for each set of argument types that it is called with.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.__doc__ = function.__doc__
        self._variants = Variants(function)
        self._dispatchers: dict[tuple[bool, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        """Run it."""
        try:
            return self._dispatcher(arguments)(*arguments)
        except (EOFError, pickle.UnpicklingError, AttributeError, ImportError):
            # Numba's cache has a damaged file, or one that names a class which has since moved.
            if (folder := self._folder()) is not None:
                shutil.rmtree(folder, ignore_errors=True)
            return self._dispatcher(arguments)(*arguments)

    def unchecked(self, *arguments: Any) -> Callable[..., Any]:
        """Return a callable for arguments of just these types. This back end checks them anyway."""
        return self

    def _dispatcher(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """Return Numba's dispatcher for the variant of the function that suits these arguments."""
        if numba.config.DISABLE_JIT:
            return partial(run_plain, self.function)
        is_none: dict[Field, bool] = {}
        for field in self._variants.tested_fields:
            owner = self._variants.by_name(*arguments)[field.argument]
            is_none[field] = getattr(owner, field.name) is None
        key = tuple(is_none.values())
        if key not in self._dispatchers:
            self._dispatchers[key] = _cached_in(self._folder(), self._variants.variant(is_none))
        return self._dispatchers[key]

    def _folder(self) -> Path | None:
        """Return where this entry's code is kept, or None if nothing can be kept."""
        if (root := cache.cache_folder()) is None:
            return None
        digest = Digest().of((VERSIONS, numba_settings(), _BACK_END_SOURCE, self.function))
        return root / "stock" / f"{self.function.__name__}-{digest}"


def _cached_in(folder: Path | None, function: Callable[..., Any]) -> Any:
    """Return a dispatcher that compiles a function when it is called, or loads it from a folder."""
    compiler = partial(numba.njit, function, nogil=True, **OPTIONS)
    if folder is None or not any(folder.rglob("*.nbc")):
        cache.announce_compiling()
        start_helper()
    if folder is None or not Path(function.__code__.co_filename).is_file():
        return compiler()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return compiler()
    # Numba reads this setting as it makes the dispatcher. The user's own functions keep theirs.
    with _CONFIG_LOCK:
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            return compiler(cache=True)
        finally:
            numba.config.CACHE_DIR = users_folder
