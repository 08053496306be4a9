"""The report, in Chromium."""

import csv
import json
import re

import pytest

from loopshop.evaluation import report
from loopshop.evaluation.evaluate import evaluate
from loopshop.shop import Problem, load_problem, load_shop
from support import DATA, EXAMPLES, printer
from support.browser import MARKUP, chromium, opened, view

ORDER = EXAMPLES / "authors-order.csv"


def fussy(options):
    """A ranking that fails on the printer's long lists of options."""
    return options[0] if len(options) < 8 else 1 / 0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """An evaluation over three shops, in which every policy has a dead end on the grinder."""
    grinder = load_problem(DATA / "field" / "grinder.csv", DATA / "field" / "grinder.toml")
    problems = {
        "=1+1": load_problem(ORDER),
        MARKUP: printer("40404"),
        "kiln": Problem(load_shop(DATA / "field" / "kiln.toml"), [0, 1] * 5),
        "grinder": grinder,
    }
    policies = {"mibhcs": "mibhcs", MARKUP: "asap", "fussy": fussy}
    out = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PLOTLY_RENDERER", "absent")
        patch.setattr(report, "_ROWS", 1)
        evaluate(problems, policies, out, save_plans=True, workers=1)
    return out


def cells(text, table):
    """Return a table of the page as a dict for each row."""
    rows = re.findall("<tr>(.*?)</tr>", re.search(f'id="{table}">(.*?)</table>', text, re.S)[1])
    heads, *body = (re.findall("<t[hd]>(.*?)</t[hd]>", row) for row in rows)
    return [dict(zip(heads, row, strict=True)) for row in body]


def test_each_mean_says_what_it_leaves_out(folder):
    """Dead ends and errors are counted and listed apart, and a list that is cut short says so."""
    with open(folder / "results.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["instance"] for row in rows[:6:3]] == ["'=1+1", MARKUP]
    assert len(list(folder.glob("plans/*/*.json"))) == sum(row["outcome"] == "plan" for row in rows)
    text = (folder / "report.html").read_text("utf-8")
    mibhcs, _, own = cells(text, "group-1")
    assert [mibhcs[head] for head in ("instances", "dead ends", "errors")] == ["3 of 4", "1", "0"]
    assert int(own["errors"]) > 0
    assert [row["instances"] for row in cells(text, "paired")] == ["3 of 4", own["instances"]]
    assert [row["instance"] for row in cells(text, "dead-ends")] == ["grinder"]
    assert "ZeroDivisionError" in cells(text, "errors")[0]["cause"]
    assert "These are the first 1; results.csv has all." in text
    data = json.loads(re.search('type="application/json">(.*?)</script>', text)[1])
    assert data["charts"]["oee"]["data"][0]["text"][0] == "3/4"
    assert data["charts"]["dead_ends"]["data"][0]["y"][0] == 0.25
    assert data["compared"] == ["mibhcs", MARKUP]


def test_the_report_in_a_browser(folder):
    """It opens offline and can send nothing, names stay text, and the Gantt charts move as one."""
    with chromium() as browser, opened(browser, folder / "report.html") as page:
        page.wait_for_selector("#profile .legendtext")
        assert (page.title(), page.locator(".js-plotly-plot").count()) == ("Loopshop evaluation", 7)
        assert MARKUP in page.inner_text("#summary")
        assert MARKUP in page.locator("#profile .legendtext").all_text_contents()
        buttons = page.locator(".modebar-btn").evaluate_all(
            "(all) => all.map((b) => b.dataset.title)"
        )
        assert {title.split()[0] for title in buttons} == {"Download", "Zoom", "Pan", "Reset"}
        with page.expect_download() as saved:
            page.locator("#oee .modebar-btn").first.click(force=True)
        assert saved.value.path().read_bytes().startswith(b"\x89PNG")

        above, below = page.locator("#gantt > div").all()
        page.select_option("#instance", label="grinder")
        assert above.text_content().startswith("mibhcs  ·  dead end: ")
        page.select_option("#instance", label="kiln")
        assert below.locator(".title").text_content().startswith(f"{MARKUP}  ·  kiln  ·  10 jobs")
        before = view(above)
        below.get_by_title("zoom in").click()
        after = view(above)
        assert before[0] < after[0] < after[1] < before[1]
        assert view(below) == after
