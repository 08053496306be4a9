"""CI runs the net once more with NUMBA_BOUNDSCHECK=1. That must reach the engine's own pipeline."""

import numba
import numpy as np
import pytest

from loopshop.engine.jit import Entry, inline, inner, spliced, wide


def read(values, index):
    return values[index]


def write(values, index):
    values[index] = 1
    return 1


def called_by_an_entry(function):
    return Entry(lambda values, index: function(values, index))


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="it needs NUMBA_BOUNDSCHECK=1")
@pytest.mark.parametrize("access", [read, write])
@pytest.mark.parametrize("decorator", [Entry, inner, inline, spliced, wide])
def test_an_index_out_of_range_is_an_error(decorator, access):
    """The array is the middle of a larger one, so no access strays if the checks are off."""
    function, values = decorator(access), np.ones(9, np.int64)[3:6]
    entry = function if decorator is Entry else called_by_an_entry(function)
    assert entry(values, 2) == 1
    with pytest.raises(IndexError):
        entry(values, 3)
