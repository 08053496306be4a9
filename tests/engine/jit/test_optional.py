"""A field that is None takes its branches out of the compiled code."""

from typing import Any, NamedTuple

import numpy as np
import pytest

from loopshop.engine.jit import Entry, inline
from loopshop.engine.jit.stock import decorators, entry


class Tables(NamedTuple):
    base: int
    extra: Any = None


def total(tables):
    if tables.extra is not None and tables.base > 0:
        return tables.base + tables.extra[0]
    return tables.base if tables.extra is None else tables.extra[1]


@pytest.mark.parametrize(
    ("as_entry", "as_part"), [(Entry, inline), (entry.Entry, decorators.inline)]
)
def test_one_source_serves_tables_with_and_without_a_field(as_entry, as_part):
    """On either back end. Numba alone refuses the first call, since None cannot be indexed."""
    part = as_part(total)

    @as_entry
    def run(tables):
        return part(tables), 0 if tables.extra is None else len(tables.extra)

    extra = np.array([5, 9])
    found = [run(Tables(1)), run(Tables(1, extra)), run(Tables(0, extra))]
    assert found == [(1, 0), (6, 2), (9, 2)]
