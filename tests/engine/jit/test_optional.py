"""A field that is None takes its branches out of the compiled code."""

from typing import Any, NamedTuple

import numpy as np

from loopshop.engine.jit import Entry, inline


class Tables(NamedTuple):
    base: int
    extra: Any = None


@inline
def total(tables):
    if tables.extra is not None and tables.base > 0:
        return tables.base + tables.extra[0]
    return tables.base if tables.extra is None else tables.extra[1]


def test_one_source_serves_tables_with_and_without_a_field():
    """Numba alone refuses the first call, since None cannot be indexed."""
    entry, extra = Entry(lambda tables: total(tables)), np.array([5, 9])
    assert [entry(Tables(1)), entry(Tables(1, extra)), entry(Tables(0, extra))] == [1, 6, 9]
