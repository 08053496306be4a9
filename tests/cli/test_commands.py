import json
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest

from loopshop.cli.main import COMMANDS
from loopshop.planning.search.policy import Search
from support import EXAMPLES
from support.solver import ctrl_c_in_the_solver

ORDER = EXAMPLES / "authors-order.csv"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_imports_nothing_heavy(command):
    """That keeps it instant."""
    words = [sys.executable, "-X", "importtime", "-m", "loopshop", command, "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert f"example:\n  loopshop {command}" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.parametrize("policy", ["search", "agent", "mibhcs", "mals", "bhcs", "asap", "random"])
def test_schedule_then_check(cli, policy):
    """`check` accepts the plan, and refuses it once a pass is moved."""
    assert cli("schedule", ORDER, "--policy", policy, "--out", "plan.json")[0] == 0
    assert cli("check", "plan.json")[1].startswith("plan.json: valid")
    data = json.loads(Path("plan.json").read_text())
    data["operations"][2]["start"] -= 3_000_000
    data["operations"][2]["end"] -= 3_000_000
    Path("plan.json").write_text(json.dumps(data))
    status, output = cli("check", "plan.json")
    assert (status, "job 0, step 2 on 'head': travel" in output) == (1, True)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (("schedule", ORDER, "--policy", "bhcs", "--maintenance", "none"), "99.911639 s"),
        (("inspect", "printer"), "unsafe by 18 s"),
        (("inspect", EXAMPLES / "coating-line.toml"), "The policy is safe"),
        (("inspect", EXAMPLES / "kiln-line.toml"), "That limits MALS"),
        (("inspect", EXAMPLES / "three-sheets.xml"), "no maintenance"),
        (("bound", EXAMPLES / "three-sheets.xml"), "proven       yes"),
    ],
)
def test_a_command_prints_its_answer(cli, words, expected):
    """One line of each that matters most."""
    status, output = cli(*words)
    assert (status, expected in output) == (0, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("schedule", "absent.csv"), "absent.csv: cannot read it"),
        (("schedule", "jobs.csv", "--shop", "prnter"), "did you mean 'printer'"),
        (("schedule", "jobs.csv", "--policy", "."), "not the folder of a trained run"),
        (("schedule", "jobs.csv", "--policy", "absent:ranking"), "cannot load it"),
        (("schedule", "jobs.csv", "--out", "jobs.csv"), "would replace"),
        (("schedule", "jobs.csv", "--out", "jobs.csv/plan.json"), "cannot write it"),
        (("schedule", "jobs.csv", "--gantt", "plan.gif"), ".png or .svg"),
        (("schedule", "jobs.csv", "--width", 10**6), "width must be from 1"),
        (("check", "jobs.csv"), "not a plan"),
        (("bound", "jobs.csv", "--time-limit", "nan"), "positive number"),
        (("evaluate", "--policy", "asap", "--out", "out"), "job lists or --suite"),
        (("evaluate", "--suite", "papr", "--policy", "asap", "--out", "out"), "'paper'"),
        (("train", "--out", "."), "not empty"),
        (("train", "--resume", "."), "no run to resume"),
        (("train", "--resume", ".", "--steps", 5), "no other flag"),
        (("sweep", "--out", "."), "holds no sweep"),
    ],
)
def test_bad_input_gets_a_message_and_loses_nothing(cli, words, cause):
    """The status is 1, and the folder stays as it was."""
    Path("jobs.csv").write_text("type\n1\n")
    status, output = cli(*words)
    assert (status, "loopshop: error: " in output, cause in output) == (1, True, True)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [
        ("jobs.csv", "type\n1\n")
    ]


@pytest.mark.parametrize(
    "words",
    [("bound",), ("evaluate", "--policy", "asap", "--bound", "--out", "out", "--workers", 1)],
    ids=["bound", "evaluate"],
)
def test_ctrl_c_in_the_solver_is_no_time_out(cli, words):
    """The status is 130, and nothing is reported as a result."""
    Path("jobs.csv").write_text("\n".join(Random(0).choices("01234", k=80)))
    with ctrl_c_in_the_solver():
        status, output = cli(words[0], "jobs.csv", *words[1:], "--time-limit", 600)
    assert (status, output) == (130, "loopshop: interrupted\n")


def test_a_file_that_cannot_be_written_is_found_before_the_search(cli, monkeypatch):
    """Whichever of the two it is."""
    monkeypatch.setattr(Search, "plan_from", lambda *_: pytest.fail("it searched"))
    Path("file").touch()
    for flag, name in (("--out", "plan.json"), ("--out", "plan.xlsx"), ("--gantt", "plan.png")):
        assert "cannot write it" in cli("schedule", ORDER, flag, f"file/{name}")[1]


def test_demo(cli):
    """It prints its table and its places, shows no bar in a pipe, and its agent plans."""
    status, output = cli("demo", "--steps", 4096)
    assert (status, "OEE" in output, "\r" in output) == (0, True, False)
    assert str(Path("runs/demo/gantt.png")) in output
    assert Path("runs/demo/gantt.png").exists()
    assert cli("schedule", ORDER, "--policy", "runs/demo/agent")[0] == 0
    assert "holds a demo already" in cli("demo", "--out", "runs/demo")[1]


def test_reproduce(cli):
    """The gain is near the paper's, and every file that it lists is there."""
    status, output = cli("reproduce", "--out", "paper", "--workers", 1)
    gain = next(line for line in output.splitlines() if line.startswith("mean makespan gain"))
    assert (status, 12 < float(gain.split()[3].rstrip("%")) < 18) == (0, True)
    assert [Path(line).exists() for line in output.split("\n\n")[1].split()] == [True] * 7
