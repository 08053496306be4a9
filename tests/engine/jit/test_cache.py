"""The compile cache, tried on one small function."""

import os
import subprocess
import sys

import pytest

from loopshop.engine.jit import Entry, cache

PROGRAM = """
from concurrent.futures import ProcessPoolExecutor
from loopshop.engine.jit import Entry, cache_folder

@Entry
def double(number):
    return 2 * number

@Entry
def triple(number):
    return 3 * number

def work(number):
    return (double, triple)[number % 2](number)

if __name__ == "__main__":
    with ProcessPoolExecutor(3) as pool:
        print(list(pool.map(work, range(6))), cache_folder())
"""
WEIGHT = 2


def weigh(number):
    return WEIGHT * number


def run(folder, **variables):
    (program := folder / "program.py").write_text(PROGRAM)
    env = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.run([sys.executable, program], env=env, text=True, capture_output=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_workers_share_one_cache_and_one_note(tmp_path):
    """One of them says why the run is slow. A later run, of a file written anew, says nothing."""
    first, later = (run(tmp_path, LOOPSHOP_CACHE_DIR=tmp_path) for _ in range(2))
    assert first.stdout.startswith("[0, 3, 4, 9, 8, 15]"), first.stderr
    assert first.stderr.count("compiling the engine") == 1
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert (later.stdout, later.stderr) == (first.stdout, "")


def test_an_unwritable_cache_folder_falls_back(tmp_path):
    """Nothing is written beside the source, which may be read-only."""
    (blocked := tmp_path / "file").touch()
    places = {"LOOPSHOP_CACHE_DIR": blocked, "XDG_CACHE_HOME": blocked, "HOME": blocked}
    assert str(tmp_path / "loopshop-") in run(tmp_path, **places, TMPDIR=tmp_path).stdout
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_a_changed_constant_takes_effect(folder, monkeypatch):
    """The old code stays in the cache, and is not used."""
    assert Entry(weigh)(5) == 10
    monkeypatch.setitem(globals(), "WEIGHT", 3)
    assert Entry(weigh)(5) == 15
    assert len(list(folder.glob("*.nbc"))) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-1], lambda data: data[:999] + b"?!" + data[1001:]],
    ids=["emptied", "cut", "overwritten"],
)
def test_a_damaged_file_is_compiled_again(folder, damage):
    """And it is replaced with a good one."""
    Entry(weigh)(5)
    (file,) = folder.glob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert cache.read(file.name) is None
    assert Entry(weigh)(5) == 10
    assert cache.read(file.name) is not None


def test_it_runs_when_nothing_can_be_kept(folder, monkeypatch):
    """The folder may go while a program runs, and there may be none."""
    (folder / "file").touch()
    for place in (folder / "file" / "gone", None):
        monkeypatch.setattr(cache, "cache_folder", lambda place=place: place)
        assert Entry(weigh)(5) == 10


def test_an_entry_is_compiled_and_kept_for_each_set_of_types(folder):
    """No argument is converted to suit code that is already there."""
    for _ in range(2):
        entry = Entry(weigh)
        assert [entry(5), entry(0.25), entry.unchecked(1j)(1j), entry(6)] == [10, 0.5, 2j, 12]
        assert len(list(folder.glob("*.nbc"))) == 3
