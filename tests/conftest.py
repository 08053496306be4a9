import csv
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from loopshop.cli.main import main
from support import DATA

# Each core has a test process already, and torch's idle threads would spin on the other's.
os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite(
    "support.browser", "support.controller", "support.refusals", "support.released"
)
pytest_plugins = ["support.hangs"]
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The files that take longest. Handed out first, they leave no process working alone at the end.
SLOWEST = (
    "test_docs.py",
    "test_headlines.py",
    "test_examples.py",
    "test_train.py",
    "test_sweep.py",
    "test_workers.py",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in SLOWEST)


def pytest_collection_finish():
    """Spare each search for garbage the million objects that the libraries hold."""
    gc.freeze()


@pytest.fixture(scope="session")
def reference():
    """The folder that holds the paper's authors' own files in authors/, beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "reference"
    if not (folder / "authors").is_dir():
        pytest.skip("the authors' own files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def rows():
    """The 120 printer instances, with the results of the authors' scheduler."""
    with (DATA / "printer.csv").open() as file:
        return [row | {"types": list(map(int, row["types"]))} for row in csv.DictReader(file)]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder. Return its status and its output."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return run
