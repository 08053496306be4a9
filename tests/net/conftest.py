import pytest

from loopshop.planning.sequencing import reordering
from support.net import CASES


@pytest.fixture(autouse=True)
def brief_reordering(monkeypatch):
    """Reordering takes each of its steps, but few times: the net asks for no good order."""
    monkeypatch.setattr(reordering, "_QUICK_PLANS", 12)
    monkeypatch.setattr(reordering, "_REAL_PLANS", 4)
    monkeypatch.setattr(reordering, "_EFFORT", 1_000_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """End a failure's report with its seed, and the command that runs just that case."""
    report = yield
    if report.failed and "seed" in item.fixturenames:
        seed = item.callspec.params["seed"]
        command = f"LOOPSHOP_TEST_SEEDS={seed // CASES + 1} pytest '{item.nodeid}'"
        report.sections.append((f"seed {seed}; to run it again", command))
    return report
