"""The compile cache, tried in new processes on one small function."""

import os
import subprocess
import sys

CODE = (
    "from loopshop.baselines import policies as p\n"
    "from loopshop.engine.jit import cache_folder\n"
    "print(p._below(p.stream(1), 1000), cache_folder())\n"
)


def start(**variables):
    env = os.environ | {name: str(value) for name, value in variables.items()}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", CODE], env=env, text=True, **pipes)


def test_processes_that_start_together_share_one_cache(tmp_path):
    """All get the same answer, the first says why it is slow, and a later one says nothing."""
    together = [start(LOOPSHOP_CACHE_DIR=tmp_path) for _ in range(3)]
    outputs, messages = zip(*(process.communicate() for process in together), strict=True)
    assert "compiling the engine" in "".join(messages)
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
    assert {start(LOOPSHOP_CACHE_DIR=tmp_path).communicate()} == {(out, "") for out in outputs}


def test_an_unwritable_cache_folder_falls_back(tmp_path):
    """Nothing is written beside the source, which may be read-only."""
    (blocked := tmp_path / "file").touch()
    places = {"LOOPSHOP_CACHE_DIR": blocked, "XDG_CACHE_HOME": blocked, "HOME": blocked}
    output, _ = start(**places, TMPDIR=tmp_path).communicate()
    assert str(tmp_path / "loopshop-") in output
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
