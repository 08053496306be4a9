import pytest

from support.net import CASES


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """End a failure's report with its seed, and the command that runs just that case."""
    report = yield
    if report.failed and "seed" in item.fixturenames:
        seed = item.callspec.params["seed"]
        command = f"LOOPSHOP_TEST_SEEDS={seed // CASES + 1} pytest '{item.nodeid}'"
        report.sections.append((f"seed {seed}; to run it again", command))
    return report
