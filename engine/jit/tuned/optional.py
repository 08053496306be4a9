"""Compile only one side of ``if argument.field is None``, where the argument is a named tuple.

Numba does so for an argument that is None itself. With this, one source serves an ordinary shop,
whose tables have no `factory`, and a factory, and neither compiles or runs the other's branches.
"""

import operator
from typing import Any

from numba.core import ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, find_const, get_definition, guard


@register_pass(mutates_CFG=False, analysis_only=False)
class DecideNone(FunctionPass):  # type: ignore[misc]
    """Replaces each such test by its answer, for Numba's pruning of dead branches to follow."""

    _name = "loopshop_decide_none"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        """Rewrite one function."""
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                if (answer := guard(_answer, state, statement.value)) is not None:
                    statement.value = ir.Const(answer, statement.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


# The answer is None for any expression but ``argument.field is None`` or ``is not None``.
def _answer(state: Any, test: Any) -> bool | None:
    if getattr(test, "op", None) != "binop" or test.fn not in (operator.is_, operator.is_not):
        return None
    field = get_definition(state.func_ir, test.lhs)
    if getattr(field, "op", None) != "getattr" or find_const(state.func_ir, test.rhs) is not None:
        return None
    owner = get_definition(state.func_ir, field.value)
    if not isinstance(owner, ir.Arg) or field.attr not in getattr(
        state.args[owner.index], "fields", ()
    ):
        return None
    kind = state.args[owner.index]
    is_none = isinstance(kind[kind.fields.index(field.attr)], types.NoneType)
    return is_none == (test.fn is operator.is_)
