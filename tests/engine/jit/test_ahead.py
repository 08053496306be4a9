"""A helper process compiles what is needed next."""

import importlib
import sys
import time

import numba
import pytest
from numba.core.event import install_recorder

from loopshop.engine.jit import Entry, ahead, cache, compiling_ahead

MODULE = """
import time
from loopshop.engine.jit import Entry

@Entry
def later(number):
    return number + 41

def warm_up():
    later(0)
    time.sleep(600)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "compiled").mkdir()
    for module in (cache, ahead):
        monkeypatch.setattr(module, "cache_folder", lambda: folder)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    return folder


def helper_after_a_call(warm_up=time.time):
    with compiling_ahead(warm_up):
        assert Entry(lambda number: number + 1)(1) == 2
        return ahead._order.get().helper


def test_the_helpers_work_is_used_and_it_ends_with_the_block(folder, tmp_path, monkeypatch):
    """It finds modules where this process does, and none in the current folder."""
    (tmp_path / "needed_later.py").write_text(MODULE)
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "pkgutil.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *filter(None, sys.path)])
    module = importlib.import_module("needed_later")
    with compiling_ahead(module.warm_up):
        helper = helper_after_a_call()
        while not list(folder.glob("needed_later.*.nbc")):
            assert helper.poll() is None
            time.sleep(0.05)
        with install_recorder("numba:compile") as recorder:
            assert module.later(1) == 42
        assert not recorder.buffer
    assert helper.poll() is not None


def test_none_starts_when_nothing_is_compiled(folder):
    assert helper_after_a_call() is not None
    assert helper_after_a_call() is None


@pytest.mark.parametrize(
    "change", [(numba.config, "NUMBA_NUM_THREADS", 1), (sys, "executable", "/bin/planner")]
)
def test_none_starts_on_one_core_or_inside_another_program(folder, monkeypatch, change):
    monkeypatch.setattr(*change)
    assert helper_after_a_call() is None
