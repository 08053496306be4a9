"""What all commands share: their flags, their streams and their exit status."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from loopshop.cli.main import COMMANDS, main
from support import COMMAND, EXAMPLES

SCHEDULE = "schedule", EXAMPLES / "authors-order.csv", "--policy", "mibhcs"


def printed(monkeypatch, encoding, *words):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
        try:
            assert main(words) == 0
        except SystemExit as stop:
            assert stop.code == 0  # noqa: PT017
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize("command", COMMANDS)
def test_help_prints_in_a_narrow_encoding(monkeypatch, command, encoding):
    """Each character that it lacks is spelled out."""
    text = printed(monkeypatch, encoding, command, "--help")
    assert text.startswith(f"usage: loopshop {command}")
    assert "\\u" not in text
    assert "\\x" not in text


def test_a_name_that_the_encoding_lacks_stays_readable(monkeypatch, tmp_path):
    """Question marks would make two such names look alike."""
    text = (EXAMPLES / "kiln-line.toml").read_text("utf-8").replace('name = "', 'name = "δ炉', 1)
    (shop := tmp_path / "shop.toml").write_text(text, "utf-8")
    assert "delta\\u7089" in printed(monkeypatch, "cp1252", "inspect", str(shop))


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        (("--policy", "asap"), "--policy is given 2 times, and only the last counts"),
        (("--pol=asap",), "--policy is given 2 times"),
        (("--ou", "plan.json"), "there is no flag --ou, so it is read as --out"),
    ],
)
def test_a_repeated_or_abbreviated_flag_works_and_is_named(cli, more, warning):
    """Each time that the command is run, and never without cause."""
    status, output = cli(*SCHEDULE, *more)
    assert (status, f"loopshop: warning: {warning}" in output) == (0, True), output
    assert "warning" not in cli(*SCHEDULE, "--out", "plan.json")[1]


def test_a_flag_that_collects_may_be_repeated(cli):
    """`evaluate` takes several policies."""
    assert "warning" not in cli("evaluate", "--policy", "asap", "--policy", "bhcs", "--out", "x")[1]


@pytest.mark.parametrize("flag", ["--out", "--shop", "--gantt"])
def test_an_empty_value_is_refused(cli, flag):
    """It would pass for a flag that was not given."""
    status, output = cli(*SCHEDULE, flag, "")
    assert (status, f"argument {flag}: its value is empty" in output) == (2, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs Linux's full device")
@pytest.mark.parametrize(
    ("redirect", "status", "message"),
    [
        (">&-", 0, ""),
        ("2>&- <&- >&-", 0, ""),
        ("> /dev/full", 1, "error: cannot write to standard output: No space left on device\n"),
        ("", 141, ""),
    ],
    ids=["closed", "all closed", "full", "broken pipe"],
)
def test_the_plan_is_written_whatever_becomes_of_the_output(cli, redirect, status, message):
    """With the right status, and no complaint from Python."""
    cli(*SCHEDULE, "--out", "expected.json")
    reader, writer = os.pipe()
    os.close(reader)
    words = ["sh", "-c", f'"$@" {redirect}', "sh", *COMMAND, *SCHEDULE, "--out", "plan.json"]
    env = os.environ | {"PYTHONUNBUFFERED": "1"}
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE, text=True, env=env)
    os.close(writer)
    assert (done.returncode, done.stderr.removeprefix("loopshop: ")) == (status, message)
    assert Path("plan.json").read_bytes() == Path("expected.json").read_bytes()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs Linux's full device")
def test_help_that_cannot_be_written_is_an_error():
    """Argparse would drop it in silence."""
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "--help"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr


def test_it_runs_beside_a_clone(tmp_path):
    """Python could take a folder named loopshop for the package."""
    (tmp_path / "loopshop" / "cli").mkdir(parents=True)
    done = subprocess.run([*COMMAND, "--version"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("loopshop 0."), done.stderr
