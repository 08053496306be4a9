"""No compiled loop is unbounded, since nothing can interrupt one in a user's program."""

import ast

import numpy as np
import pytest

from loopshop import Problem, load_shop
from loopshop.engine.dispatch.result import just_in_time
from loopshop.engine.dispatch.shops import problem_tables
from loopshop.engine.dispatch.state import pass_columns
from loopshop.shop.basics.errors import EngineError
from support import DATA, ROOT

COMPILERS = {"Entry", "inline", "inner", "spliced", "wide"}


def compiled_loops():
    """Yield the place and the condition of each `while` in a compiled function."""
    for folder in ROOT.glob("*/__init__.py"):
        for path in folder.parent.rglob("*.py"):
            for function in ast.walk(ast.parse(path.read_text("utf-8"))):
                if COMPILERS & set(map(ast.unparse, getattr(function, "decorator_list", ()))):
                    loops = (node for node in ast.walk(function) if isinstance(node, ast.While))
                    yield from ((f"{path}:{loop.lineno}", loop.test) for loop in loops)


def has_bound(condition):
    """Return whether a condition fails once one number has passed another."""
    if isinstance(condition, ast.BoolOp) and isinstance(condition.op, ast.And):
        return any(map(has_bound, condition.values))
    orderings = ast.Lt | ast.LtE | ast.Gt | ast.GtE
    return isinstance(condition, ast.Compare) and isinstance(condition.ops[0], orderings)


def test_each_compiled_while_counts_towards_a_bound():
    """A loop that waits for something else is a `for` up to a cap, and then raises an error."""
    loops = dict(compiled_loops())
    assert len(loops) > 20
    assert [place for place, condition in loops.items() if not has_bound(condition)] == []


def test_rows_that_are_no_plan_raise_an_error_that_names_the_cause():
    """These rows of zeros ask for a way in that ends before time 0."""
    shop = load_shop(DATA / "field" / "early-closing" / "three.toml")
    tables = problem_tables(Problem(shop, [0], start="2027-03-01 15:15"), "predictive")
    rows = np.zeros((2, pass_columns(tables.steps, tables.first, is_factory=True)), np.int64)
    with pytest.raises(EngineError, match="fits nowhere before the work that follows it"):
        just_in_time(tables, rows)
