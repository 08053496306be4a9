"""The name of a compiled function's file in the cache: a `Digest` that knows Numba's objects."""

from collections.abc import Sequence
from functools import lru_cache
from types import FunctionType
from typing import Any

from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry

from ..digest import VERSIONS, Digest, is_library, numba_settings


def fingerprint(dispatcher: Any, arguments: Sequence[Any]) -> str:
    """Return the hash for a Numba dispatcher, compiled here for arguments of these Numba types."""
    processor = dispatcher.targetctx.codegen().magic_tuple()
    return _NumbaDigest().of((VERSIONS, processor, numba_settings(), dispatcher, arguments))


def file_name(dispatcher: Any, arguments: Sequence[Any]) -> str:
    """Return the name under which that code is kept, without a suffix."""
    function = dispatcher.py_func
    return f"{function.__module__}.{function.__name__}-{fingerprint(dispatcher, arguments)}"


class _NumbaDigest(Digest):
    def parts(self, value: Any) -> Sequence[object]:
        match value:
            case Dispatcher():
                pipeline = value._compiler.pipeline_class
                return value.py_func, value.targetoptions, value.locals, pipeline
            case _Intrinsic():
                return [value._defn]
            case types.BaseNamedTuple():  # A cached file names its class, so that must be the same.
                return [value.instance_class, *value.types]
            case types.BaseTuple():
                return list(value.types)
            case FunctionType() if not is_library(value):
                return *super().parts(value), _overloads(value)
        return super().parts(value)


def _overloads(function: FunctionType) -> list[tuple[object, object]]:
    """Return the code and options that `numba.extending.overload` has given to a function."""
    return [
        (getattr(template, "_overload_func", None), getattr(template, "_jit_options", None))
        for kind in _overloaded(len(builtin_registry.globals)).get(id(function), ())
        for template in kind.templates
    ]


@lru_cache(maxsize=1)
def _overloaded(count: int) -> dict[int, list[Any]]:
    """Return the first `count` entries of Numba's registry, which only grows, by function id."""
    found: dict[int, list[Any]] = {}
    for function, kind in builtin_registry.globals[:count]:
        found.setdefault(id(function), []).append(kind)
    return found
