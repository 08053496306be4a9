"""A hash of all that a function reads, under which its compiled code is cached.

Numba's own cache looks only at the date of the function's file. So it misses a change to a callee
or a constant in another file, and compiles again after an edit that changes nothing. This hash
follows the function's bytecode to every global that it names, and on from there. Comments,
docstrings and line numbers do not count.
"""

import hashlib
import re
import sys
from collections.abc import Iterator, Sequence
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

# The walk does not enter these libraries, since their versions stand for their code.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_SETTINGS = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"
_ADDRESS = re.compile(r" at 0x\w+")


def numba_settings() -> list[str]:
    """Return those of Numba's settings that change the generated code."""
    return [repr(getattr(numba.config, name, None)) for name in _SETTINGS]


class Digest:
    """Hashes a value and all that it leads to, alike in every process."""

    def of(self, root: object) -> str:
        """Return the hash, as 24 hexadecimal digits."""
        text = "\0".join(self._words(root))
        return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:24]

    def _words(self, root: object) -> Iterator[str]:
        """Spell out each value that the root leads to, depth first."""
        # By id: the order in which a value was met, and the value, so that its id is not reused.
        seen: dict[int, tuple[int, object]] = {}
        waiting = [root]
        while waiting:
            value = waiting.pop()
            if isinstance(value, str | bytes | int | float | None) and not isinstance(value, Enum):
                yield repr(value)
            elif id(value) in seen:
                yield f"as {seen[id(value)][0]}"
            else:
                if callable(value) or isinstance(value, Enum):  # These can lead back to themselves.
                    seen[id(value)] = len(seen), value
                parts = self.parts(value)
                yield f"{type(value).__name__} of {len(parts)}"
                waiting += parts

    def parts(self, value: Any) -> Sequence[object]:
        """Return the values that a value consists of, as far as compiled code can tell."""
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
            case CodeType():
                return _code_parts(value)
            case FunctionType() if not is_library(value):
                return _function_parts(value)
            case type() if not is_library(value):
                return _class_parts(value)
            case ModuleType():  # `_reads` gives the attributes that are used.
                return [value.__name__]
            case _ if hasattr(value, "__dict__") and not is_library(type(value)):
                return type(value), vars(value)
        return [_ADDRESS.sub("", repr(value))]


def is_library(value: Any) -> bool:
    """Return whether a function or a class belongs to Python, NumPy or Numba."""
    return str(value.__module__).partition(".")[0] in _LIBRARIES


def _code_parts(code: CodeType) -> Sequence[object]:
    """The names of local variables are left out, so renaming one compiles nothing."""
    counts = code.co_argcount, code.co_kwonlyargcount, code.co_flags
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    names = code.co_names, parameters
    return code.co_code, code.co_exceptiontable, code.co_consts, counts, names


def _function_parts(function: FunctionType) -> Sequence[object]:
    code = function.__code__
    if function.__doc__ is not None and code.co_consts[:1] == (function.__doc__,):
        code = code.replace(co_consts=(None, *code.co_consts[1:]))
    names = list(dict.fromkeys(_names(code)))
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    scopes = [function.__globals__, *(vars(cell) for cell in cells if _is_own_module(cell))]
    defaults = function.__defaults__, function.__kwdefaults__
    return function.__qualname__, code, defaults, cells, _reads(scopes, names)


def _class_parts(kind: type) -> Sequence[object]:
    if issubclass(kind, tuple):
        traits = "__module__", "__name__", "_fields", "_field_defaults"
        return [getattr(kind, name, None) for name in traits]
    if issubclass(kind, Enum):
        return list(kind)
    members = {
        name: member
        for name, member in vars(kind).items()
        if isinstance(member, FunctionType) or not name.startswith("_")
    }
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
    for scope in scopes:  # The list grows as the names lead to further modules.
        for name in names:
            if name in scope:
                value = scope[name]
                found.append((name, value))
                if _is_own_module(value) and not any(vars(value) is known for known in scopes):
                    scopes.append(vars(value))
    return found


def _is_own_module(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES
