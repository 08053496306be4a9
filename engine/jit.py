"""How Loopshop compiles with Numba, and where it keeps the result."""

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_name
from platformdirs import user_cache_path

from .pipeline import Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code allocates nothing, so it can do without Numba's reference counts, which would
# cost more than the arithmetic. It never divides by zero, so it needs no check for that either.
_PLAIN = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
}
_COMPILED_PACKAGES = ("engine", "generators", "envs", "baselines", "agents")
_told = threading.Event()


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **_PLAIN))


def inline(function: Function) -> Function:
    """Like `inner`, for a function that does less work than passing its arrays would."""
    options = _PLAIN | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(function, **options))


def wide(function: Function) -> Function:
    """Like `inner`, for long loops over floats, which the usual pipeline unrolls and vectorises."""
    options = {key: value for key, value in _PLAIN.items() if key != "pipeline_class"}
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **options))


def spliced(function: Function) -> Function:
    """Copy a function into its caller before either is compiled.

    Numba optimises a function anew with each function above it. So this is for the thin layers
    that lie above most of the engine: each would add seconds to the first compile.
    """
    return cast(Function, numba.njit(function, inline="always", **_PLAIN))


class Entry:
    """A compiled function that Python calls. It releases the GIL, and is cached on disk.

    The first call fixes the types of its arguments.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.__doc__ = function.__doc__
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        """Run it."""
        return (self._dispatcher or self._load(arguments))(*arguments)

    def unchecked(self, *arguments: Any) -> Callable[..., Any]:
        """Return a callable for arguments of just these types, which saves looking them up."""
        dispatcher = self._dispatcher or self._load(arguments)
        direct: Callable[..., Any] = dispatcher.overloads[_types(arguments)].entry_point
        return direct

    def _load(self, arguments: tuple[Any, ...]) -> Any:
        dispatcher, folder = numba.njit(self.function, nogil=True, **_PLAIN), cache_folder()
        name = f"{self.function.__module__}.{self.function.__name__}"
        if folder is not None:
            # Numba reads this setting once, here, so the user's own functions are not affected.
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = usual
        done = folder and folder / f"{name}.done"
        is_cached = done is not None and done.exists()
        if not is_cached and not _told.is_set():
            _told.set()
            print("loopshop: compiling the engine, once for this install ...", file=sys.stderr)
        with nullcontext() if is_cached or done is None else _lock(done):
            dispatcher.compile(_types(arguments))
            if done is not None and not is_cached:
                done.touch()
        dispatcher.disable_compile()
        self._dispatcher = dispatcher
        return dispatcher


def _types(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def _lock(path: Path) -> AbstractContextManager[object]:
    """Let one process compile, while others that started with it wait and then load its work."""
    from filelock import FileLock

    return FileLock(path.with_suffix(".lock"))


@cache
def cache_folder() -> Path | None:
    """Return a writable folder for this version of the compiled code, or None if there is none.

    Numba's own cache misses a change to a callee in another file, so the folder's name is a hash
    of all compiled sources. It lies outside the install, which may be read-only.
    """
    setting = numba.__version__, sys.version, get_host_cpu_name(), __file__
    digest = hashlib.sha256(repr(setting).encode())
    for source in _compiled_sources():
        digest.update(source)
    chosen = os.environ.get("LOOPSHOP_CACHE_DIR")
    for root in (*([Path(chosen)] if chosen else []), user_cache_path("loopshop"), None):
        try:
            folder = (root or _private_temporary_folder()) / digest.hexdigest()[:16]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _compiled_sources() -> list[bytes]:
    sources = []
    for package in _COMPILED_PACKAGES:
        spec = find_spec(f"loopshop.{package}")
        assert spec is not None
        for path in sorted(Path(str(spec.origin)).parent.rglob("*.py")):
            source = path.read_bytes()
            if package == "engine" or b"engine.jit" in source:
                sources.append(source)
    return sources


def _private_temporary_folder() -> Path:
    """Cached code is run, so refuse a folder that another user could have filled."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"loopshop-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != user:
        raise PermissionError(folder)
    return folder
