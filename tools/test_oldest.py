"""A short test of training and planning that reaches every dependency. `make oldest` runs it."""

import subprocess
import sys
from importlib.metadata import requires, version
from pathlib import Path

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env
from openpyxl import Workbook
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from loopshop import Arrivals, load_plan
from loopshop.envs import ENVIRONMENTS, Environment

JOBS = "type,count\n0,2\n3,4\n1,3\n"
SHORT_RUN = "--steps 1024 --envs 16 --rollout 16 --batch 128 --hidden 16 --threads 1"


@pytest.fixture(autouse=True)
def _in_a_folder_with_jobs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("jobs.csv").write_text(JOBS, "utf-8")


def run(command: str) -> None:
    """Run a subcommand in a process of its own, as a user does. It must succeed."""
    subprocess.run([sys.executable, "-m", "loopshop", *command.split()], check=True, timeout=900)


def test_each_dependency_is_at_its_lower_bound() -> None:
    """Otherwise the other tests say nothing about the bounds."""
    for requirement in map(Requirement, requires("loopshop")):
        for bound in requirement.specifier:
            if bound.operator == ">=" and requirement.marker is None:
                assert version(requirement.name) in SpecifierSet(f"=={bound.version}"), requirement


@pytest.mark.parametrize("kind", ENVIRONMENTS, ids=lambda kind: kind.name)
def test_an_environment_suits_gymnasium(kind: Environment) -> None:
    """It passes the checker, and its vector environment steps as Gymnasium's own does."""
    check_env(gymnasium.make(kind.id).unwrapped)
    native, singles = (
        gymnasium.make_vec(kind.id, 2, mode, jobs=Arrivals("random", 4))
        for mode in ("vector_entry_point", "sync")
    )
    native.reset(seed=0)
    singles.reset(seed=0)
    for _ in range(20):
        moves = native.action_space.sample()
        assert (native.step(moves)[0] == singles.step(moves)[0]).all()


@pytest.mark.parametrize("kind", ENVIRONMENTS, ids=lambda kind: kind.name)
def test_an_agent_trains_and_plans(kind: Environment) -> None:
    """The plan is checked when it is saved."""
    run(f"train --env {kind.name} --jobs jobs.csv --out run {SHORT_RUN}")
    run("schedule jobs.csv --policy run --out plan.json")
    assert len(load_plan("plan.json").starts) == 9


def test_the_search_and_the_solver_plan() -> None:
    """The solver's plan is the best, so the search cannot beat it."""
    for policy in ("exact", "search"):
        run(f"schedule jobs.csv --policy {policy} --out {policy}.json")
    assert load_plan("exact.json").makespan <= load_plan("search.json").makespan


def test_workbooks_and_charts_are_written() -> None:
    """A workbook of jobs is read too."""
    book = Workbook()
    for line in JOBS.split():
        book.active.append(line.split(","))
    book.save("jobs.xlsx")
    run("schedule jobs.xlsx --out plan.json --gantt plan.png")
    run("show plan.json --out plan.xlsx --gantt plan.html")
    for name, start in {"png": b"\x89PNG", "xlsx": b"PK", "html": b"<!doctype"}.items():
        assert Path(f"plan.{name}").read_bytes().lower().startswith(start.lower())


def test_workers_evaluate_policies_for_a_report() -> None:
    """Two lists, so that each worker has one."""
    Path("more.csv").write_text(JOBS + "2,2\n", "utf-8")
    run("evaluate jobs.csv more.csv --policy earliest --policy mibhcs --workers 2 --out results")
    assert "mibhcs" in Path("results/report.html").read_text("utf-8")
