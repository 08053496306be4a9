"""Machine code for `move`, `prefetch` and `multiply_add`.

`stock.instructions` says in plain Python what each does. Each function here is a Numba intrinsic:
it is given the types of a call, and returns its signature and a function that writes LLVM's code.
"""

from typing import Any

from llvmlite.ir import FloatType, FunctionType, VectorType, VoidType
from numba.core import cgutils, types
from numba.extending import intrinsic

from ..stock.instructions import BLOCK_COLUMNS, BLOCK_ROWS


def _move(_: Any, source: Any, target: Any) -> Any:
    # The C library's memmove uses wide loads, which the pipeline's plain loops do not.
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memmove(builder, new.data, old.data, old.nitems, old.itemsize)
        return context.get_dummy_value()

    return (types.none(source, target), generate) if source.layout == target.layout == "C" else None


move = intrinsic(_move)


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


prefetch = intrinsic(_prefetch)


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

        # Each row of the block keeps its sums in vector registers. They start at the bias, and
        # each turn of the loop adds one cell of `left` (a) times one row of `right` (b).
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


multiply_add = intrinsic(_multiply_add)
