"""The engine as plain Python, under NUMBA_DISABLE_JIT=1."""

import os
import subprocess
import sys

import numpy as np
import pytest

from loopshop.engine.jit.plain import run_plain

PROGRAM = """
import gymnasium
import loopshop.envs
from loopshop.baselines import solve
from loopshop.shop import Problem, load_shop

problem = Problem(load_shop("printer"), [0, 0, 3, 3, 3, 1, 1, 4])
for policy in ("mibhcs", "random", "agent"):
    print(solve(problem, policy).starts.tolist())
print(solve(problem, "search", width=1).makespan)
for name in sorted(name for name in gymnasium.registry if name.startswith("loopshop/")):
    envs = gymnasium.make_vec(name, 2)
    envs.reset(seed=1)
    for step in range(30):
        _, rewards, *_ = envs.step(envs.unwrapped.action_masks().cumsum(1).argmax(1))
        print(name, rewards.round(4), envs.unwrapped.action_masks().tolist())
"""


def test_plain_python_gives_what_compiled_code_gives(capsys, tmp_path):
    """For plans, search, and seeded steps of every environment, with nothing compiled."""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "LOOPSHOP_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", PROGRAM]
    plain = subprocess.run(command, env=env, text=True, capture_output=True)
    exec(PROGRAM, {})
    assert (plain.stderr, plain.stdout) == ("", capsys.readouterr().out)
    assert not list(tmp_path.iterdir())


def test_records_and_integers_behave_as_in_compiled_code():
    """Fields are attributes whatever their names, Booleans add up, and integers wrap."""

    def work(records):
        records[0].size = records[0].flag + records.flag[1] + 2**63
        records[1] = records[0]

    records = np.ones(2, [("size", "i8"), ("flag", "?")])
    run_plain(work, records)
    assert records["size"].tolist() == [2 - 2**63] * 2


def test_a_negative_index_is_caught():
    """Compiled code would read outside the array."""
    with pytest.raises(IndexError, match="count from the end"):
        run_plain(lambda rows: rows[0, -1], np.zeros((2, 2)))
