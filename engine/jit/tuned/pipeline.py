"""Four changes to how Numba compiles the engine.

None of them alters a result:

- *Indices are unsigned.* Numba lets a negative index count from the end, which costs a test on
  every read and write. The engine never counts from the end, and casts would bury its code.
- *Loops stay plain.* Those over a job's steps or lanes run a few times. Unrolled, they would
  spend longer on choosing a way in than on their work. Vectorised, they would wait for gathers,
  and for wide loads of cells that were just written one by one.
- *Arrays do not overlap.* An entry or an `inner` function must not be given one array twice if it
  writes to it. In return, a write to one array does not make it read all others again.
- *Only entries are optimised, and become machine code.* Each holds private copies of the functions
  that it calls, so work on those by themselves would be wasted.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core import ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import InlineClosureLikes, ReconstructSSA
from numba.extending import intrinsic

from .optional import DecideNone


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


# A call of this generates no code. It marks its caller as one whose loops LLVM must leave plain.
@intrinsic
def _keep_loops_rolled(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noimplicitfloat")  # LLVM's way to say: no vectors.
        return context.get_dummy_value()

    return types.none(), generate


# This pass starts a function with `_keep_loops_rolled`, and wraps each index in `_unsigned`.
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


class LinkOnly(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers."""

    def _optimize_final_module(self) -> None:
        """Leave it to the entry."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """An entry, with private copies of all that it calls."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


def stand_in(library: Any, *_: Any) -> Any:
    """Take the place of machine code. Numba needs a unique built-in function, as a key."""
    library._ensure_finalized()
    return [].copy


class Pipeline(CompilerBase):  # type: ignore[misc]
    """Numba's usual passes, with the changes above."""

    def define_pipelines(self) -> list[Any]:
        """Return the one pipeline."""
        state = self.state
        if state.flags.no_cpython_wrapper:  # Python cannot call it, so it is no entry.
            state.library = LinkOnly(state.targetctx.codegen(), state.func_id.func_qualname)
            state.targetctx = state.targetctx.subtarget(get_executable=stand_in)
        else:
            state.library = _Whole(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        state.flags.noalias = not state.flags.forceinline
        passes = DefaultPassBuilder.define_nopython_pipeline(state)
        passes.add_pass_after(DecideNone, InlineClosureLikes)
        passes.add_pass_after(_Tighten, ReconstructSSA)
        passes.finalize()
        return [passes]
