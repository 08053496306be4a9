"""The kinds of function that only compiled code calls."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numba

from ..stock.decorators import Function
from .parts import PartCache
from .pipeline import Pipeline

# Compiled code allocates nothing, so it can do without Numba's reference counts, which would
# cost more than the arithmetic. It never divides by zero, so it needs no check for that either.
OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": False,  # Unless it is set, a function takes this from its first caller.
    "pipeline_class": Pipeline,
}


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _part(function, OPTIONS)


def inline(function: Function) -> Function:
    """Like `inner`, for a function that does less work than passing its arrays would."""
    return _part(function, OPTIONS | {"forceinline": True})


def wide(function: Function) -> Function:
    """Like `inner`, for long loops over floats, which the usual pipeline unrolls and vectorises."""
    options = {key: value for key, value in OPTIONS.items() if key != "pipeline_class"}
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **options))


def spliced(function: Function) -> Function:
    """Copy a function into its caller before either is compiled.

    Numba optimises a function anew with each function above it. So this is for the thin layers
    that lie above most of the engine: each would add seconds to the first compile.
    """
    return cast(Function, numba.njit(function, inline="always", **OPTIONS))


def _part(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(function, no_cpython_wrapper=True, **options)
    dispatcher._cache = PartCache(dispatcher)
    dispatcher.get_call_template = partial(_without_literals, dispatcher.get_call_template)
    return cast(Function, dispatcher)


def _without_literals(template: Callable[..., Any], given: Any, named: dict[str, Any]) -> Any:
    """Type a call's constants as plain numbers, or Numba would compile the callee for each."""
    plain = numba.types.unliteral
    return template(tuple(map(plain, given)), {name: plain(kind) for name, kind in named.items()})
