"""Decide each ``argument.field is None`` in a function's source, before Numba sees it.

An ordinary shop's tables have no `factory`, so ``tables.factory.services`` cannot be typed for
them. Numba would refuse it even under ``if tables.factory is not None``. So that test is replaced
with True or False here, and Python's own compiler drops the branch that cannot run.
"""

import ast
import copy
import inspect
import linecache
from collections.abc import Callable
from functools import cache, cached_property
from types import CodeType, FunctionType
from typing import Any, NamedTuple


class Field(NamedTuple):
    """A field of an argument that is a named tuple, such as ``tables.factory``."""

    argument: str
    name: str


class Variants:
    """The versions of one function: one for each set of its tested fields that are None."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # The source is read now, since the file may be edited while the program runs.
        self._source = _source(function.__code__.co_filename)

    @cached_property
    def tested_fields(self) -> list[Field]:
        """The fields of its arguments that the function compares with None."""
        if self._definition is None:
            return []
        arguments = inspect.signature(self._function).parameters
        fields = {_tested_field(node) for node in ast.walk(self._definition)}
        return sorted(field for field in fields if field and field.argument in arguments)

    def by_name(self, *arguments: Any, **keywords: Any) -> dict[str, Any]:
        """Return the arguments of a call, or their types, under their parameters' names."""
        return inspect.signature(self._function).bind(*arguments, **keywords).arguments

    def variant(self, is_none: dict[Field, bool]) -> Callable[..., Any]:
        """Return the function with its tests of these fields replaced with their answers."""
        function = self._function
        if not is_none or self._definition is None:
            return function
        decided = _Decide(is_none).visit(copy.deepcopy(self._definition))
        module = compile(ast.Module([decided], []), function.__code__.co_filename, "exec")
        (code,) = (
            constant
            for constant in module.co_consts
            if isinstance(constant, CodeType) and constant.co_name == decided.name
        )
        scope = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
        variant = FunctionType(code, scope, argdefs=function.__defaults__)
        # Numba names machine code and cache files after the function, so each variant has a name.
        absent = [field.name for field, answer in is_none.items() if answer]
        variant.__qualname__ = "_without_".join([function.__qualname__, *absent])
        return variant

    @cached_property
    def _definition(self) -> ast.FunctionDef | None:
        """The function's syntax tree, or None for a lambda or a function with no source file."""
        return _definitions(self._source).get(self._function.__code__.co_firstlineno)


class _Decide(ast.NodeTransformer):
    def __init__(self, is_none: dict[Field, bool]) -> None:
        self._is_none = is_none

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        field = _tested_field(node)
        if field is None or field not in self._is_none:
            return self.generic_visit(node)
        asks_for_none = isinstance(node.ops[0], ast.Is)
        return ast.copy_location(ast.Constant(self._is_none[field] == asks_for_none), node)


def _tested_field(node: ast.AST) -> Field | None:
    """Return the field in ``name.field is None`` or ``is not None``, and None for other code."""
    match node:
        case ast.Compare(
            left=ast.Attribute(value=ast.Name(id=argument), attr=name),
            ops=[ast.Is() | ast.IsNot()],
            comparators=[ast.Constant(value=None)],
        ):
            return Field(argument, name)
    return None


@cache
def _source(path: str) -> str:
    return "".join(linecache.getlines(path))


@cache
def _definitions(source: str) -> dict[int, ast.FunctionDef]:
    """Return a file's functions by their first line, which is that of a decorator if any."""
    found = {}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef):
            line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            found[line] = node
    return found
