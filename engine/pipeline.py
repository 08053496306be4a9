"""Two changes to how Numba compiles the engine, and two instructions that it lacks.

Neither change alters a result:

- *Indices are unsigned.* Numba lets a negative index count from the end, which costs a test on
  every read and write. The engine never counts from the end, and casts would bury its code.
- *Loops stay rolled.* Those over a job's steps or lanes run a few times. Unrolled, they would
  spend longer on choosing a way in than on their work.
"""

from typing import Any

from llvmlite.ir import FunctionType, VoidType
from numba.core import cgutils, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import ReconstructSSA
from numba.extending import intrinsic


@intrinsic
def _unsigned(_: Any, index: Any) -> Any:
    """Return an index with its integers cast to unsigned. Slices stay as they are."""

    def convert(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return types.BaseTuple.from_types([convert(part) for part in kind])
        return types.uintp if isinstance(kind, types.Integer) else kind

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], signature.args[0], signature.return_type)

    return convert(index)(index), generate


@intrinsic
def _keep_loops_rolled(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def move(_: Any, source: Any, target: Any) -> Any:
    """Copy a contiguous array to the start of another, with the C library's wide loads."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memmove(builder, new.data, old.data, old.nitems, old.itemsize)
        return context.get_dummy_value()

    return (types.none(source, target), generate) if source.layout == target.layout == "C" else None


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask the processor to fetch the cache line `offset` cells into an array. It cannot fault."""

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


@register_pass(mutates_CFG=False, analysis_only=False)
class _Tighten(FunctionPass):  # type: ignore[misc]
    _name = "loopshop_tighten"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for label, block in blocks.items():
            statements, block.body = block.body, []
            if label == min(blocks):
                _call(block, _keep_loops_rolled)
            for statement in statements:
                access = statement.value if isinstance(statement, ir.Assign) else statement
                is_read = isinstance(access, ir.Expr) and access.op == "getitem"
                if is_read or isinstance(access, ir.SetItem):
                    access.index = _call(block, _unsigned, access.index)
                block.append(statement)
        state.func_ir._definitions = build_definitions(blocks)
        return True


def _call(block: Any, function: Any, *arguments: Any) -> Any:
    """Append a call to a block, and return the variable that holds its result."""
    name, result = (block.scope.redefine("$added", block.loc) for _ in range(2))
    block.append(ir.Assign(ir.Global("added", function, block.loc), name, block.loc))
    block.append(ir.Assign(ir.Expr.call(name, list(arguments), (), block.loc), result, block.loc))
    return result


class Pipeline(CompilerBase):  # type: ignore[misc]
    """Numba's usual passes, and the one above."""

    def define_pipelines(self) -> list[Any]:
        """Return the one pipeline."""
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Tighten, ReconstructSSA)
        passes.finalize()
        return [passes]
