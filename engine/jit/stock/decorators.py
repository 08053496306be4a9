"""The kinds of function that only compiled code calls. This back end treats all four alike."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.extending import overload

from .optional import Variants

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code never divides by zero, so it needs no check for that.
OPTIONS = {"error_model": "numpy"}


def inner(function: Function) -> Function:
    """Let compiled code call a function. Numba compiles it for each set of argument types."""
    variants = Variants(function)

    def implementation(*argument_types: Any, **keyword_types: Any) -> Callable[..., Any]:
        given = variants.by_name(*argument_types, **keyword_types)
        is_none = {}
        for field in variants.tested_fields:
            owner = given.get(field.argument)
            if isinstance(owner, types.BaseNamedTuple):
                is_none[field] = owner[owner.fields.index(field.name)] == types.none
        return variants.variant(is_none)

    overload(function, jit_options=OPTIONS, strict=False)(implementation)
    return function


inline = inner
spliced = inner
wide = inner
