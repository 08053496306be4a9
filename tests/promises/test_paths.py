"""Each import path of a release gives the public objects that it gave.

A file lists a release's public objects: the promised ones, those that its main packages exported,
and those that its manual and examples imported. With each come the modules that defined or exported
it, and their older paths. Inner helpers are left out, and so are modules that only used an object.
"""

import json
from importlib import import_module

import pytest

from support.released import STORED

RELEASES = {"73a5def": "paths-1.json", "08ed446": "paths-2.json", "bc46753": "paths-3.json"}


def broken_paths(name, is_own_name, modules):
    """Return a line for each module that lacks the object, or gives another in its place."""
    found = {module: getattr(import_module(module), name, None) for module in modules}
    first = found[modules[0]]
    return [
        f"{module}.{name} is {thing!r}"
        for module, thing in found.items()
        if thing is None or thing is not first or (is_own_name and thing.__name__ != name)
    ]


@pytest.mark.parametrize("commit", RELEASES)
def test_each_path_gives_the_objects_that_it_gave(commit):
    """All paths to an object give the same one, and a class or function keeps its own name."""
    objects = json.loads((STORED / RELEASES[commit]).read_text())
    assert [line for each in objects for line in broken_paths(**each)] == []
