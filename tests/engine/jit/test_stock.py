"""The back end for any version of Numba. `.ci/run` also runs the pinned episodes on it."""

import ast
import os
import subprocess
import sys

import numpy as np
import pytest

from loopshop import InputError
from loopshop.engine import jit
from loopshop.engine.jit import cache
from loopshop.engine.jit.choice import TUNED_FOR, needs_stock
from loopshop.engine.jit.stock import instructions
from loopshop.engine.jit.stock.entry import Entry
from support import ROOT

CALLEE = """
from loopshop.engine.jit import inner

@inner
def weigh(number):
    return 2 * number
"""
PROGRAM = """
import sys
from callee import weigh
from loopshop.engine.jit import Entry

@Entry
def run(number):
    return weigh(number)

print(run(5), any("jit.tuned" in name for name in sys.modules))
"""


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_it_is_chosen_for_an_unknown_version_or_on_request():
    assert not needs_stock(f"{TUNED_FOR}.7", "")
    assert needs_stock(f"{TUNED_FOR}.7", "1")
    assert needs_stock(f"{TUNED_FOR}1.0", "")
    assert needs_stock("1.0.0", "0")
    with pytest.raises(InputError, match="LOOPSHOP_STOCK_NUMBA must be 0 or 1, not 'yes'"):
        needs_stock("1.0.0", "yes")


def test_only_the_tuned_back_end_imports_numbas_private_modules():
    imported = set()
    for package in ROOT.glob("*/__init__.py"):
        for path in package.parent.rglob("*.py"):
            source = path.read_text("utf-8")
            if "tuned" in path.parent.name or "numba" not in source:
                continue
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Import):
                    imported |= {alias.name for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and node.module:
                    imported.add(node.module)
    assert {name for name in imported if name.startswith("numba")} == {"numba", "numba.extending"}


def test_code_is_kept_between_runs_until_a_callee_in_another_file_changes(folder):
    def run():
        variables = {"LOOPSHOP_STOCK_NUMBA": "1", "LOOPSHOP_CACHE_DIR": str(folder)}
        command = [sys.executable, "-B", folder / "program.py"]
        done = subprocess.run(command, env=os.environ | variables, text=True, capture_output=True)
        files = {path: path.stat().st_mtime_ns for path in folder.rglob("*.nbc")}
        return done.stdout or done.stderr, files

    (folder / "program.py").write_text(PROGRAM)
    (folder / "callee.py").write_text(CALLEE)
    output, files = run()
    assert (output, len(files)) == ("10 False\n", 1)
    assert run() == (output, files)
    (folder / "callee.py").write_text(CALLEE.replace("2 *", "3 *"))
    assert run()[0] == "15 False\n"


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
def test_a_file_that_was_cut_short_is_compiled_again(folder, pattern):
    Entry(double)(5)
    (file,) = folder.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert Entry(double)(5) == 10
    assert file.stat().st_size > 40


def test_both_back_ends_round_a_product_of_matrices_alike():
    """A search ranks its states by such products, so one bit could change a plan."""
    random = np.random.default_rng(0)
    shapes = (jit.BLOCK_ROWS, 98), (98, jit.BLOCK_COLUMNS), jit.BLOCK_COLUMNS
    left, right, bias = (random.normal(size=shape).astype(np.float32) for shape in shapes)
    chosen, plain = np.zeros((2, jit.BLOCK_ROWS, jit.BLOCK_COLUMNS), np.float32)
    jit.Entry(multiplying(jit.multiply_add))(left, right, bias, chosen)
    Entry(multiplying(instructions.multiply_add))(left, right, bias, plain)
    assert np.array_equal(plain, chosen)
    assert plain == pytest.approx(left @ right + bias, abs=1e-4)


def multiplying(multiply_add):
    return lambda left, right, bias, out: multiply_add(left, right, bias, out, 0, 0)
