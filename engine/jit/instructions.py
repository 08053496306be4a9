"""Instructions that Numba lacks, each as plain Python and as the code that is generated."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite.ir import FloatType, FunctionType, VectorType, VoidType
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


_CACHE_LINE = 64


def _prefetch(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cells = context.make_array(signature.args[0])(context, builder, arguments[0])
        data = builder.bitcast(cells.data, cgutils.voidptr_t)
        # For reading, into every level of the cache, and as data.
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = FunctionType(VoidType(), [value.type for value in (data, *flags)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [data.type], kind)
        size, line = builder.mul(cells.nitems, cells.itemsize), cgutils.intp_t(_CACHE_LINE)
        with cgutils.for_range_slice(builder, cgutils.intp_t(0), size, line) as (offset, _):
            builder.call(function, [builder.gep(data, [offset]), *flags])
        return context.get_dummy_value()

    return (types.none(array), generate) if array.layout == "C" else None


@compiled_as(_prefetch)
def prefetch(array: NDArray[Any]) -> None:
    """Ask the processor to load a contiguous array into its cache, without waiting for it."""


BLOCK_ROWS, BLOCK_COLUMNS = 4, 32


def _multiply_add(_: Any, left: Any, right: Any, bias: Any, out: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[:4], arguments, strict=False)
        a, b, c, target = (context.make_array(kind)(context, builder, v) for kind, v in arrays)
        lanes = VectorType(FloatType(), BLOCK_COLUMNS)
        kind = FunctionType(lanes, [lanes] * 3)
        fused = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.fmuladd.v{BLOCK_COLUMNS}f32"
        )

        def cell(array: Any, i: Any, j: Any) -> Any:
            length = builder.extract_value(array.shape, 1)
            return builder.gep(array.data, [builder.add(builder.mul(i, length), j)])

        def wide(pointer: Any) -> Any:
            return builder.bitcast(pointer, lanes.as_pointer())

        rows = [builder.add(arguments[4], cgutils.intp_t(i)) for i in range(BLOCK_ROWS)]
        start = builder.load(wide(builder.gep(c.data, [arguments[5]])), align=4)
        sums = [cgutils.alloca_once_value(builder, start) for _ in rows]
        zeros = VectorType(cgutils.int32_t, BLOCK_COLUMNS)(None)
        with cgutils.for_range(builder, builder.extract_value(b.shape, 0)) as loop:
            weights = builder.load(wide(cell(b, loop.index, arguments[5])), align=4)
            for i, total in zip(rows, sums, strict=True):
                one = builder.load(cell(a, i, loop.index))
                one = builder.insert_element(lanes(None), one, cgutils.int32_t(0))
                spread = builder.shuffle_vector(one, one, zeros)
                builder.store(builder.call(fused, [spread, weights, builder.load(total)]), total)
        for i, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), wide(cell(target, i, arguments[5])), align=4)
        return context.get_dummy_value()

    matrix = types.float32[:, ::1]
    return types.none(matrix, matrix, types.float32[::1], matrix, types.intp, types.intp), generate


@compiled_as(_multiply_add)
def multiply_add(
    left: NDArray[Any],
    right: NDArray[Any],
    bias: NDArray[Any],
    out: NDArray[Any],
    row: int,
    column: int,
) -> None:
    """Write one block of ``left @ right + bias`` in float32, with its sums in vector registers."""
    rows, columns = slice(row, row + BLOCK_ROWS), slice(column, column + BLOCK_COLUMNS)
    out[rows, columns] = left[rows, : len(right)] @ right[:, columns] + bias[columns]
