import pytest

from loopshop.training import monitor


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    """Drawing takes longer than a short run does. Runs that a module shares still draw."""
    monkeypatch.setattr(monitor, "_PICTURES", 0)
