"""The tutorials and the controller in examples/ run, and do what they say."""

import re
import runpy
import shlex
import sys
from collections import Counter

import nbformat
import pytest
from nbclient import NotebookClient

from loopshop import load_plan, seconds
from loopshop.cli.main import build_parser
from support import EXAMPLES


def run_notebook(name, folder):
    """Run it in an empty folder. Return what it prints, and what it shows."""
    notebook = nbformat.read(EXAMPLES / name, 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    notes = [each.text for each in outputs if each.get("name") == "stderr"]
    assert [note for note in notes if "compiling" not in note] == []
    printed = "".join(each.text for each in outputs if each.get("name") == "stdout")
    return printed, [each.data.get("text/html", "") for each in outputs if "data" in each]


def test_the_engineers_tutorial(tmp_path):
    """Each step of the week has the outcome that its text tells of, and its commands exist."""
    printed, (as_listed, reordered, stopped, tuesday) = run_notebook("engineer.ipynb", tmp_path)
    assert "data:image/png;base64,iVBOR" in as_listed
    assert re.search(r"A-104 +ends .* late", as_listed)
    assert "no order is late" in reordered
    assert re.search(r"added +R-7 ends Mon.*\nmoved .* later", printed)
    assert "long wait" in stopped
    assert "of 4 open orders" in tuesday
    assert re.search(r"A-105 ends .* earlier: from Wed .* to Tue", printed)
    folder = tmp_path / "runs" / "engineer"
    assert {"plan.xlsx", "plan.html", "tuesday.xlsx"} <= {path.name for path in folder.iterdir()}
    assert load_plan(folder / "plan.json").now == seconds("5.5 h")
    last = nbformat.read(EXAMPLES / "engineer.ipynb", 4).cells[-1].source.replace("\\\n", "")
    for words in map(shlex.split, re.findall(r"^loopshop (.*)", last, re.M)):
        build_parser(words[0]).parse_args(words)


def test_the_researchers_tutorial(tmp_path):
    """It trains on factories, and gives each policy an interval."""
    printed, _ = run_notebook("researcher.ipynb", tmp_path)
    for name in ("thrifty", "learned", "foreman"):
        figures = re.search(rf"^{name} +([\d.]+) \[([\d.]+), ([\d.]+)\]", printed, re.M)
        ratio, low, high = map(float, figures.groups())
        assert low < ratio < high
    assert (tmp_path / "runs" / "researcher" / "results" / "report.html").exists()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_is_stored_without_outputs(path):
    """And its links lead somewhere."""
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    for cell in notebook.cells:
        assert not cell.get("outputs")
        assert cell.get("execution_count") is None
        for link in re.findall(r"\]\((\.\./[^)#]*)", cell.source):
            assert (EXAMPLES / link).exists(), link


def test_the_controller(capsys):
    """Each sheet gets each of its four steps once, in order of time, across the restart."""
    runpy.run_path(str(EXAMPLES / "controller.py"), run_name="__main__")
    *commands, last = capsys.readouterr().out.splitlines()
    sheets, times = int(last.split()[0]), [float(line.split()[0]) for line in commands]
    steps = Counter(re.findall(r"sheet (\d+), step (\d)", "\n".join(commands)))
    assert sheets > 30
    assert steps == {(str(job), str(step)): 1 for job in range(sheets) for step in range(4)}
    assert times == sorted(times)
    assert any("maintenance" in line for line in commands)


def test_the_attention_network(capsys, monkeypatch):
    """It trains, and what a slot that is empty holds changes nothing."""
    monkeypatch.setattr(sys, "argv", ["attention.py", "--steps", "1", "--episodes", "2"])
    example = runpy.run_path(str(EXAMPLES / "attention.py"), run_name="__main__")
    before, after = capsys.readouterr().out.splitlines()
    assert float(before.removeprefix("before training: ")) < 0
    assert float(after.removeprefix("after 1024 steps: ")) < 0
    policy = example["model"].policy
    observation, _ = policy.obs_to_tensor(example["make_env"](2).reset())
    expected = policy.features_extractor(observation)
    observation["processing"][observation["job"] < 0] = 9
    assert policy.features_extractor(observation).allclose(expected, atol=1e-5)


def test_the_recurrent_agent(capsys, caplog):
    """It is trained without the belief, and gets a row beside the baselines."""
    runpy.run_path(str(EXAMPLES / "memory.py"))["main"](steps=512, lists=1)
    printed = capsys.readouterr().out
    for name in ("condition-based", "foreman", "memory"):
        assert re.search(rf"^{name} +.*\d", printed, re.M), printed
    assert "belief" not in caplog.text


def test_the_rollouts(capsys, monkeypatch):
    """They do no worse than the rule that finishes them."""
    flags = ["--jobs", "12", "--futures", "4", "--episodes", "2"]
    monkeypatch.setattr(sys, "argv", ["rollouts.py", *flags])
    runpy.run_path(str(EXAMPLES / "rollouts.py"), run_name="__main__")
    rule, rollouts = map(int, re.findall(r"cost of (\d+) s", capsys.readouterr().out))
    assert 0 < rollouts <= rule
