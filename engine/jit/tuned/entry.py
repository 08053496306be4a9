"""The way from Python into compiled code."""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from secrets import randbits
from typing import Any

import numba
from numba.core import serialize
from numba.core.bytecode import FunctionIdentity
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from .. import cache
from ..ahead import start_helper
from .decorators import OPTIONS
from .fingerprint import file_name


class Entry:
    """A compiled function that Python calls. It releases the GIL, and is cached on disk.

    It is compiled for each set of argument types that it is called with.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.__doc__ = function.__doc__
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        """Run it."""
        return (self._dispatcher or self._new_dispatcher())(*arguments)

    def unchecked(self, *arguments: Any) -> Callable[..., Any]:
        """Return a callable for arguments of just these types, which saves looking them up."""
        return self._load(*arguments)

    def _new_dispatcher(self) -> Any:
        dispatcher = numba.njit(self.function, nogil=True, **OPTIONS)
        dispatcher._compile_for_args = self._load  # Numba calls it on meeting new types.
        self._dispatcher = dispatcher
        return dispatcher

    def _load(self, *arguments: Any) -> Callable[..., Any]:
        """Return the machine code for these arguments: from memory, the cache or the compiler."""
        dispatcher = self._dispatcher or self._new_dispatcher()
        types = tuple(map(numba.typeof, arguments))
        if types not in dispatcher.overloads:
            name = f"{file_name(dispatcher, types)}.nbc"
            if not _restore(dispatcher, types, name):
                cache.announce_compiling()
                with cache.locked(name):
                    # Another process may have compiled it while this one waited for the lock.
                    if not _restore(dispatcher, types, name):
                        start_helper()
                        _compile(dispatcher, types, name)
        direct: Callable[..., Any] = dispatcher.overloads[types].entry_point
        return direct


def _compile(dispatcher: Any, types: tuple[Any, ...], name: str) -> None:
    with _compiler():
        # A symbol's name holds this number. Parts from several processes meet in one entry, where
        # two functions under one name would become one.
        FunctionIdentity._unique_ids = count(randbits(60))
        dispatcher.compile(types)
        result = dispatcher.overloads[types]
        if not result.library.has_dynamic_globals:  # Those are addresses in this process.
            cache.write(name, serialize.dumps(result._reduce()))


def _restore(dispatcher: Any, types: tuple[Any, ...], name: str) -> bool:
    """Give a dispatcher its code from the cache. Return whether that was there."""
    if (content := cache.read(name)) is None:
        return False
    with _compiler():
        # Numba's own cache loads the whole compiler here, and SciPy with it. Code that is already
        # compiled needs only the runtime.
        rtsys.initialize(dispatcher.targetctx)
        if types not in dispatcher.overloads:  # Another thread may have been first.
            dispatcher.add_overload(
                CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(content))
            )
    return True


@contextmanager
def _compiler() -> Iterator[None]:
    """Hold Numba's lock, and pause the garbage collector, which would take a tenth of the time."""
    with global_compiler_lock:
        was_on = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_on:
                gc.enable()
