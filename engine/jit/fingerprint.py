"""A hash of all that a compiled function reads, which names its file in the cache.

Numba's own cache looks only at the date of the function's file. So it misses a change to a callee
or a constant in another file, and compiles again after an edit that changes nothing.
"""

import hashlib
import re
import sys
from collections.abc import Iterator, Sequence
from enum import Enum
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry

# Their versions stand for their code.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_SETTINGS = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"
_ADDRESS = re.compile(r" at 0x\w+")


def fingerprint(dispatcher: Any, arguments: Sequence[Any]) -> str:
    """Return the hash for a Numba dispatcher, compiled here for arguments of these Numba types."""
    processor = dispatcher.targetctx.codegen().magic_tuple()
    settings = [repr(getattr(numba.config, name)) for name in _SETTINGS]
    words = _Walk().words((_VERSIONS, processor, settings, dispatcher, arguments))
    return hashlib.sha256("\0".join(words).encode(errors="backslashreplace")).hexdigest()[:24]


def file_name(dispatcher: Any, arguments: Sequence[Any]) -> str:
    """Return the name under which that code is kept, without a suffix."""
    function = dispatcher.py_func
    return f"{function.__module__}.{function.__name__}-{fingerprint(dispatcher, arguments)}"


class _Walk:
    """Spells out a value, and all that it leads to."""

    def __init__(self) -> None:
        # Holding each value keeps its id from passing to another.
        self._seen: dict[int, tuple[int, object]] = {}

    def words(self, root: object) -> Iterator[str]:
        """Yield the same words in any process, as long as the compiled code would be the same."""
        waiting = [root]
        while waiting:
            value = waiting.pop()
            if isinstance(value, str | bytes | int | float | None) and not isinstance(value, Enum):
                yield repr(value)
            elif id(value) in self._seen:
                yield f"as {self._seen[id(value)][0]}"
            else:
                if callable(value) or isinstance(value, Enum):  # These can lead back to themselves.
                    self._seen[id(value)] = len(self._seen), value
                parts = _parts(value)
                yield f"{type(value).__name__} of {len(parts)}"
                waiting += parts


def _parts(value: Any) -> Sequence[object]:
    match value:
        case tuple() | list():
            return [*getattr(value, "_fields", ()), *value]
        case dict():
            return list(value.items())
        case set() | frozenset():
            return sorted(value, key=repr)
        case np.ndarray() | np.generic():
            return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
        case Enum():
            return type(value), value.name, value.value
        case Dispatcher():
            return value.py_func, value.targetoptions, value.locals, value._compiler.pipeline_class
        case _Intrinsic():
            return [value._defn]
        case types.BaseTuple():  # Its name leaves out the order of the fields.
            return [*getattr(value, "fields", ()), *value.types]
        case CodeType():
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_names, value.co_varnames[: sum(counts[:2])]
            return value.co_code, value.co_exceptiontable, value.co_consts, counts, names
        case FunctionType() if not _is_library(value):
            return _function_parts(value)
        case type() if not _is_library(value):
            return _class_parts(value)
        case ModuleType():  # `_reads` gives the attributes that are used.
            return [value.__name__]
        case _ if hasattr(value, "__dict__") and not _is_library(type(value)):
            return type(value), vars(value)
    return [_ADDRESS.sub("", repr(value))]


def _is_library(value: Any) -> bool:
    return str(value.__module__).partition(".")[0] in _LIBRARIES


def _function_parts(function: FunctionType) -> Sequence[object]:
    code = function.__code__
    if function.__doc__ is not None and code.co_consts[:1] == (function.__doc__,):
        code = code.replace(co_consts=(None, *code.co_consts[1:]))
    names = list(dict.fromkeys(_names(code)))
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    scopes = [function.__globals__, *(vars(c) for c in cells if _is_own_module(c))]
    overloads = [
        (getattr(template, "_overload_func", None), getattr(template, "_jit_options", None))
        for kind in _overloaded(len(builtin_registry.globals)).get(id(function), ())
        for template in kind.templates
    ]
    defaults = function.__defaults__, function.__kwdefaults__
    return function.__qualname__, code, defaults, cells, _reads(scopes, names), overloads


@lru_cache(maxsize=1)
def _overloaded(count: int) -> dict[int, list[Any]]:
    """Return the first `count` entries of Numba's registry, which only grows, by function id."""
    found: dict[int, list[Any]] = {}
    for function, kind in builtin_registry.globals[:count]:
        found.setdefault(id(function), []).append(kind)
    return found


def _class_parts(kind: type) -> Sequence[object]:
    if issubclass(kind, tuple):
        return [getattr(kind, name, None) for name in ("__name__", "_fields", "_field_defaults")]
    if issubclass(kind, Enum):
        return list(kind)
    members = {k: v for k, v in vars(kind).items() if isinstance(v, FunctionType) or k[0] != "_"}
    return kind.__qualname__, kind.__bases__, members


def _names(code: CodeType) -> Iterator[str]:
    """Yield the globals and attributes that code names, in nested functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _reads(scopes: list[dict[str, Any]], names: list[str]) -> list[tuple[str, object]]:
    """Return what the names stand for in these scopes, and in the modules that they lead to."""
    found = []
    for scope in scopes:  # It grows on the way.
        for name in names:
            if name in scope:
                found.append((name, value := scope[name]))
                if _is_own_module(value) and not any(vars(value) is known for known in scopes):
                    scopes.append(vars(value))
    return found


def _is_own_module(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES
