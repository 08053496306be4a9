"""Programs and pickles of the release still find what has moved."""

import pickle
import subprocess
import sys
from importlib import import_module

import pytest

import loopshop
from loopshop.moved import MOVED_NAMES
from support import printer
from support.released import STORED

# Made at commit 73a5def. Its agent is that of run-1.
PICKLES = pickle.loads((STORED / "pickles-1.pkl").read_bytes())
PROBLEM = printer("00331")


def test_an_old_path_is_an_attribute_of_its_package():
    """Even if it was never imported by that name, as when the package imported it itself."""
    code = (
        "import loopshop.envs, loopshop.training\n"
        "from loopshop.shop import suites\n"
        "print(loopshop.envs.observation.FEATURES, loopshop.shop.engine.state.KEPT,"
        " loopshop.training.results.Result.__name__, suites.load_suite.__name__,"
        " hasattr(loopshop.envs, 'absent'), loopshop.shop.Plan.__name__)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["52", "0", "Result", "load_suite", "False", "Plan"], done.stderr


def test_a_name_that_left_its_module_is_still_found_there():
    """It is the same object as in its new place."""
    for module, names in MOVED_NAMES.items():
        for old, path in names.items():
            home, _, new = f"loopshop.{path}".rpartition(".")
            found = getattr(import_module(f"loopshop.{module}"), old)
            assert found is getattr(import_module(home), new)


def test_pickled_data_of_the_release_is_equal_to_todays():
    """Fields that it lacks take their defaults."""
    plan = loopshop.solve(PROBLEM, "mibhcs")
    expected = {"shop": PROBLEM.shop, "problem": PROBLEM, "plan": plan, "metrics": plan.metrics}
    for name, value in (expected | {"arrivals": loopshop.Arrivals()}).items():
        assert pickle.loads(PICKLES[name]) == value, name
    assert pickle.loads(PICKLES["config"]).env == "flowshop"
    assert [each.name for each in pickle.loads(PICKLES["evaluation"]).instances] == ["a", "b"]


@pytest.mark.parametrize("name", ["mibhcs", "random", "search", "agent"])
def test_a_pickled_policy_of_the_release_plans(name):
    """As the same policy does when it is made today."""
    today = STORED / "run-1" if name == "agent" else name
    plan = loopshop.solve(PROBLEM, pickle.loads(PICKLES[name]))
    assert plan.makespan == loopshop.solve(PROBLEM, today).makespan
