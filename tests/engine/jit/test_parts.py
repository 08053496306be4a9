"""The functions that entries call are compiled once, whichever entry or process needs them."""

import numpy as np
import pytest
from numba.core.event import install_recorder

from loopshop.engine.jit import Entry, cache, inner


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path


def adder(amount):
    """Each call gives a function that has not been compiled, as another process would have it."""
    return inner(lambda number: number + amount)


def run(function, *arguments):
    """Return an entry's result, and how many functions were compiled for it."""
    with install_recorder("numba:compile") as recorder:
        result = Entry(function)(*arguments)
    return result, len(recorder.buffer) // 2


def test_another_entry_links_a_part_that_is_kept():
    first, again, changed = adder(1), adder(1), adder(5)
    assert run(lambda number: first(number), 10) == (11, 2)
    assert run(lambda number: 2 * again(number), 10) == (22, 1)
    assert run(lambda number: 2 * changed(number), 10) == (30, 2)


def test_kept_parts_of_one_name_stay_apart_in_an_entry():
    for part in (adder(1), adder(100)):
        run(calling(part), 0)
    small, large = adder(1), adder(100)
    assert run(lambda number: small(number) * large(number), 1) == (202, 1)


def calling(part):
    return lambda number: part(number)


def test_a_part_that_holds_an_address_is_not_kept(folder):
    """Numba copies a small array into the code, and points to a large one."""
    table = np.arange(200_000)
    assert run(calling(inner(lambda index: table[index])), 7)[0] == 7
    assert not list(folder.rglob("*.bc"))


def test_a_part_is_compiled_once_for_all_constants():
    part = adder(1)
    assert run(lambda number: part(1) * part(2) * part(number), 4) == (30, 2)
