import csv
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from loopshop.cli.main import main
from support import DATA

pytest.register_assert_rewrite("support.browser", "support.released")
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
