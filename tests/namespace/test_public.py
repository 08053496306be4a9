"""The names of ``loopshop`` itself, and what importing it does."""

import subprocess
import sys

import pytest

import loopshop
from loopshop import public


def output(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stderr == ""
    return done.stdout.split()


def test_python_and_editors_see_the_same_names():
    """A shell offers them too, and a wrong one is an AttributeError."""
    assert loopshop.__all__ == sorted(public.__all__)
    assert {"Problem", "load_shop", "solve", "evaluate", "train"} <= set(dir(loopshop))
    for name in public.__all__:
        assert getattr(loopshop, name) is getattr(public, name)
    assert not hasattr(loopshop, "slove")


def test_a_name_loads_only_what_it_needs():
    """The package loads no library, a shop no compiler, and planning no torch."""
    loaded = "print(len({'numpy', 'numba', 'torch'} & set(sys.modules)))"
    imports = "import sys, loopshop", "from loopshop import load_shop", "from loopshop import solve"
    assert output("\n".join(f"{line}; {loaded}" for line in imports)) == ["0", "1", "2"]


@pytest.mark.parametrize("modules", ["loopshop, gymnasium", "gymnasium, loopshop.shop"])
def test_the_environments_are_registered_in_either_order(modules):
    """Once, so that Gymnasium has nothing to warn of."""
    code = f"import {modules}; print(gymnasium.spec('loopshop/FlowShop-v0').name)"
    assert output(code) == ["FlowShop"]


def test_a_notebook_gets_a_plans_chart():
    """Whatever the user has imported."""
    plan = loopshop.solve(loopshop.Problem(loopshop.load_shop("printer"), [0, 3]), "mibhcs")
    assert "image/png;base64,iVBOR" in plan._repr_html_()
