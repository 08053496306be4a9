"""The cache's key follows all that compiled code reads, and nothing else."""

from collections import namedtuple
from types import ModuleType
from typing import NamedTuple

import numba
import pytest

from loopshop.baselines.mals import list_scheduler
from loopshop.engine.jit.tuned import pipeline
from loopshop.engine.jit.tuned.decorators import OPTIONS
from loopshop.engine.jit.tuned.fingerprint import fingerprint

OTHER = """
import enum, typing
import numpy as np
from numba.extending import intrinsic, overload
from loopshop.engine.jit import inline, inner

WEIGHT, UNUSED = 0.25, 100
TABLE = np.arange(3000)
RECORD = np.dtype([("start", "i8")])

class Pair(typing.NamedTuple):
    low: int; high: int

class Mode(enum.IntEnum):
    FAST = 11

@inline
def helper(x, scale=12):
    "Help."
    return sum([x * scale + 13 for _ in range(2)]) if x else helper(1)

def adder(amount):
    return inner(lambda x: x + amount)

add = adder(14)

@intrinsic
def instruction(_, x):
    return x(x), lambda context, builder, signature, arguments: builder.neg(arguments[0])

def plain(x):
    pass

@overload(plain)
def _plain(x):
    return lambda x: x + 15

def unreached():
    return 200
"""
MAIN = """
def main(x):
    data = other.WEIGHT, other.TABLE, other.RECORD, other.Pair(1, 2), other.Mode.FAST
    return data, other.helper(x), other.add(x), other.instruction(x), other.plain(x)
"""


def key(function, *arguments):
    return fingerprint(numba.njit(function, **OPTIONS), [numba.typeof(a) for a in arguments])


def key_of(source):
    scope = {"other": ModuleType("other"), "__name__": "main"}
    exec(source, vars(scope["other"]))
    exec(MAIN, scope)
    return key(scope["main"], 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.25", "0.26"),
        ("arange(3000)", "arange(3000); TABLE[1500] = 0"),
        ('"i8"', '"i4"'),
        ("low: int; high: int", "high: int; low: int"),
        ("= 11", "= 21"),
        ("=12", "=22"),
        ("+ 13", "- 13"),
        ("+ 13", "+ 13.0"),
        ("@inline", "@inner"),
        ("(14)", "(24)"),
        ("builder.neg", "builder.not_"),
        ("+ 15", "+ 25"),
    ],
)
def test_a_change_in_another_module_renews_it(old, new):
    """Constants, arrays, dtypes, fields, defaults, code, closures, intrinsics and overloads."""
    assert key_of(OTHER.replace(old, new)) != key_of(OTHER)


@pytest.mark.parametrize(
    ("old", "new"),
    [("100", "101"), ("200", "201"), ("Help.", "Aid."), ("@inline", "# A remark.\n\n@inline")],
)
def test_a_change_that_is_not_read_keeps_it(old, new):
    """Unused names, docstrings and line numbers."""
    assert old in OTHER
    assert key_of(OTHER.replace(old, new)) == key_of(OTHER)


def test_the_order_of_an_arguments_fields_counts():
    """Numba gives both types the same name."""
    orders = [("low", int), ("high", int)], [("high", int), ("low", int)]
    one, other = (key(key_of, NamedTuple("Pair", fields)(1, 2)) for fields in orders)
    assert one != other


@pytest.mark.parametrize(
    ("module", "name"), [(list_scheduler, "DELAY_WEIGHT"), (pipeline, "_keep_loops_rolled")]
)
def test_the_rankings_weights_and_the_pipeline_count(module, name, monkeypatch):
    """The weights come from a file that holds no compiled code."""
    before = key(list_scheduler._run.function)
    monkeypatch.setattr(module, name, 0.5)
    assert key(list_scheduler._run.function) != before


@pytest.mark.parametrize(("name", "module"), [("Span", "here"), ("Pair", "there")])
def test_the_key_follows_the_class_of_an_argument(name, module):
    """A cached file names that class, and could not be loaded once it is renamed or moved."""
    dispatcher = numba.njit(lambda pair: pair.low)

    def key(name, module):
        kind = namedtuple(name, "low high", module=module)
        return fingerprint(dispatcher, [numba.typeof(kind(1, 2))])

    assert key("Pair", "here") == key("Pair", "here") != key(name, module)
