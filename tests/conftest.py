import csv
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from loopshop.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of results from the paper's authors' scheduler, which lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the authors' reference results are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def rows(reference):
    """The reference's 120 printer instances."""
    with (reference / "printer.csv").open() as file:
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
