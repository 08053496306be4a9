"""Each name and flag of the release is still there, and takes the calls that it took."""

import json
from importlib import import_module

import pytest

from support.released import STORED, assert_takes_the_same_calls, flags, members, parameters

RELEASED = json.loads((STORED / "names-1.json").read_text())


@pytest.mark.parametrize("module", RELEASED["names"])
def test_a_modules_names_are_kept(module):
    """With their parameters, and for a class its methods and fields."""
    for name, old in RELEASED["names"][module].items():
        thing = getattr(import_module(module), name)
        assert_takes_the_same_calls(old["parameters"], parameters(thing), name)
        for member, taken in old.get("members", {}).items():
            assert member in members(thing), f"{name}.{member}"
            assert_takes_the_same_calls(taken, members(thing)[member], f"{name}.{member}")


def test_every_module_imports_from_its_old_path():
    """Saved models and pickles name them too."""
    for module in RELEASED["modules"]:
        assert import_module(module).__doc__, module


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_commands_flags_are_kept(command):
    """With their choices."""
    now = flags(command)
    for flag, choices in RELEASED["flags"][command].items():
        assert flag in now
        assert not now[flag] or set(choices) <= set(now[flag]), flag
