"""Two instructions that Numba lacks, each as plain Python and as the code that is generated."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite.ir import FunctionType, VoidType
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .decorators import Function


def compiled_as(definition: Callable[..., Any]) -> Callable[[Function], Function]:
    """Replace a plain function with a Numba intrinsic, unless compiling is switched off."""
    return lambda plain: plain if numba.config.DISABLE_JIT else intrinsic(definition)


def _move(_: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memmove(builder, new.data, old.data, old.nitems, old.itemsize)
        return context.get_dummy_value()

    return (types.none(source, target), generate) if source.layout == target.layout == "C" else None


@compiled_as(_move)
def move(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy a contiguous array to the start of another, with the C library's wide loads."""
    target.reshape(-1)[: source.size] = source.reshape(-1)


def _prefetch(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        # For reading, into every level of the cache, and as data.
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = FunctionType(VoidType(), [value.type for value in (address, *flags)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, *flags])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@compiled_as(_prefetch)
def prefetch(array: NDArray[Any], offset: int) -> None:
    """Ask the processor to fetch the cache line `offset` cells into an array. It cannot fault."""
