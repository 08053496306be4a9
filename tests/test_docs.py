"""The manual's code and commands run, page by page and in order, and its links lead somewhere."""

import re
import shlex
import shutil
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest

from loopshop.cli.main import build_parser
from support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)


def shortened(words):
    """Cut training short. A resumed run keeps its settings, and one from an agent its width."""
    if words[0] != "train" or "--resume" in words:
        return words
    return [*words, "--steps", "1024", *([] if "--from" in words else ["--hidden", "8"])]


def is_slow(words):
    """These take minutes, or have tests of their own, so their flags are only parsed."""
    is_heavy = "--suite" in words and bool({"search", "--bound"} & set(words))
    return is_heavy or words[0] in ("demo", "sweep", "reproduce")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(cli, page, monkeypatch):
    """Training is cut short. A block after a comment "file: NAME" is saved under that name.

    One after "needs: MODULES" runs where those are installed, as they are in CI.
    """
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("minari").absolute()))
    shutil.copytree(EXAMPLES, "examples")
    for note, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if note.startswith("file: "):
            Path(note.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif language == "python":
            compiled = compile(code, page.name, "exec")
            needs = note.removeprefix("needs: ").split() if note.startswith("needs: ") else ()
            if note != "not run" and all(map(find_spec, needs)):
                exec(compiled, {"__name__": "__main__"})
        for line in re.findall(r"^(?:\.venv/bin/)?loopshop (.*)", code.replace("\\\n", ""), re.M):
            words = shlex.split(line, comments=True)
            build_parser(words[0]).parse_args(words)
            if note != "not run" and not is_slow(words):
                status, output = cli(*shortened(words))
                assert status == 0, f"{line}\n{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_exist(page):
    """So do the headings that they point to."""
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in anchors(target), f"{path}#{anchor}"


def anchors(page):
    """As GitHub makes them: without punctuation, and numbered where they repeat."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    counts = Counter(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings)
    return {f"{name}-{n}" if n else name for name, count in counts.items() for n in range(count)}
