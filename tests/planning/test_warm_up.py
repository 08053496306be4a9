"""`loopshop compile` leaves nothing for a later command to compile."""

import re

from loopshop.engine.jit import Entry
from loopshop.planning import warm_up
from support import ROOT


def test_the_steps_reach_every_entry(monkeypatch):
    reached = set()

    def noting(method):
        def noted(entry, *arguments):
            reached.add(f"{entry.function.__module__}.{entry.function.__name__}")
            return method(entry, *arguments)

        return noted

    for name in ("__call__", "unchecked"):
        monkeypatch.setattr(Entry, name, noting(getattr(Entry, name)))
    warm_up.backwards()
    entries = {
        ".".join(("loopshop", *path.relative_to(ROOT).with_suffix("").parts, name))
        for package in ROOT.glob("*/__init__.py")
        for path in package.parent.rglob("*.py")
        for name in re.findall(r"^@Entry\ndef (\w+)", path.read_text("utf-8"), re.M)
    }
    assert len(entries) > 20
    # Only an environment that an older release pickled needs this one, so no install waits for it.
    assert entries - reached == {"loopshop.envs.dispatch.costs.recount"}
