"""``loopshop fit`` recovers a shop's numbers, and says what is wrong with a log."""

import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from loopshop.engine.wear.fit import fit_log
from loopshop.engine.wear.lives import draw_lives, law_of
from loopshop.shop.formats.wear_log import WearLog, read_wear_log
from support.uncertain import THRESHOLD, UNIT, worn_shop


def simulated(lives, *spreads, until_worn=False):
    """Return a log whose limit is 10, and whose threshold is 4000."""
    passes = np.arange(1, 161 if until_worn else 41)
    wear, readings = draw_lives(law_of(worn_shop(*spreads)), 7, lives, passes * UNIT)
    kept = (wear < THRESHOLD) | (not until_worn)
    life, column = kept.nonzero()
    names = tuple(f"nozzle {number}" for number in range(lives))
    return WearLog(names, life, 100.0 * passes[column], 10 * readings[kept] / THRESHOLD)


def table(lives=12):
    names, life, use, reading = simulated(lives, 0.2, 0.1, 0.02)
    rows = zip(life, use.astype(int).tolist(), reading.round(3).tolist(), strict=True)
    return [("life", "use", "reading"), *((names[own], *rest) for own, *rest in rows)]


def written(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("until_worn", [False, True])
@pytest.mark.parametrize(
    "spreads", [(0.21, 0.08, 0.03), (0, 0.2, 0), (0.3, 0, 0.1), (0.1, 0.1, 0.1)]
)
def test_it_recovers_the_numbers_of_a_simulated_log(spreads, until_worn):
    fit = fit_log(simulated(400, *spreads, until_worn=until_worn), 10)
    assert fit.threshold == pytest.approx(4000, rel=0.04)
    slack = 0.02 if spreads[0] else 0.08  # A spread is the root of a noisy variance.
    assert fit.between_lives == pytest.approx(spreads[0], abs=slack)
    assert fit.within_life == pytest.approx(spreads[1], abs=0.015 if spreads[1] else 0.03)
    assert fit.sensor == pytest.approx(spreads[2], abs=0.006)


def test_it_gives_the_lasers_numbers(cli, reference):
    status, output = cli("fit", reference / "lasers.csv", "--limit", 10)
    found = tomllib.loads(output)
    assert (status, found.pop("threshold")) == (0, pytest.approx(4909, rel=0.002))
    assert found == pytest.approx(
        {"between_lives": 0.21, "within_life": 0.076, "sensor": 0}, abs=0.005
    )


def test_a_workbook_and_a_european_export_give_what_plain_csv_does(cli):
    rows = table()
    Path("plain.csv").write_text(written(rows))
    european = [("Life", "Use (h)", "Reading [%]"), *sorted(rows[1:], key=lambda row: row[1])]
    Path("other.csv").write_text("Nozzles\n\n" + written(european, ";").replace(".", ","))
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("log")
    for row in rows:
        sheet.append(row)
    book.save("book.xlsx")
    status, output = cli("fit", "plain.csv", "--limit", 10, "--picture", "fit.svg")
    assert status == 0
    assert set(tomllib.loads(output)) == {"threshold", "between_lives", "within_life", "sensor"}
    assert "Readings of 12 lives" in Path("fit.svg").read_text()
    for name in ("other.csv", "book.xlsx"):
        assert cli("fit", name, "--limit", 10) == (0, output)


def test_a_total_is_no_life_and_the_numbers_tell_a_mark_for_thousands(tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "life;use;reading\na;500;0,5\n;1.000;1,250\nSum;1.500;1,75\n"
    )
    log = read_wear_log(path)
    assert (log.names, log.use.tolist(), log.reading.tolist()) == (("a",), [500, 1000], [0.5, 1.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("life,use,reading\na,5,1\nb,1,1\na,4,2\n", "line 4: the use of life 'a' runs backwards"),
        ("life,use,reading\na,-5,1\n", "line 2: the use must be 0 or more"),
        ("life,use,reading\na,5,inf\n", "line 2: the reading must be a number, not 'inf'"),
        ("life,use,reading\na,5,1,5\n", "line 2: it has 4 cells"),
        ("life;use;reading\na;1.000;1\n", "line 2: the use 1.000 is ambiguous"),
        ("life,use,reading\n,5,1\n", "line 2: the life is empty"),
        ("life,use,use,reading\n", "two columns 'use'"),
        ("life,hours,reading\na,5,1\n", "has no 'use' among 'life', 'hours', 'reading'"),
        ("life,use,reading\n", "it has no readings"),
        ("life,use,reading\na,5,1\nb,5,1\nc,0,0\n", "for 2 lives, but the spread"),
        ("life,use,reading\na,5,1\nb,5,1\nc,5,2\n", "too few readings"),
        (
            written([("life", "use", "reading"), *((a, b, -b) for a in "abc" for b in range(5))]),
            "do not rise",
        ),
    ],
)
def test_a_bad_log_gets_a_clear_error(cli, text, message):
    Path("log.csv").write_text(text)
    status, output = cli("fit", "log.csv", "--limit", 10)
    assert status == 1
    assert "log.csv: " in output
    assert message in output


@pytest.mark.parametrize("limit", [0, -1, "nan", "inf"])
def test_the_limit_is_above_0(cli, limit):
    assert "the limit must be a number above 0" in cli("fit", "log.csv", f"--limit={limit}")[1]


@pytest.mark.parametrize(
    ("lives", "change", "doubt"),
    [
        (4, lambda use, reading: (use, reading), "with 4 lives"),
        (12, lambda use, reading: (use - 100, reading + 2), "readings at use 0 are about 2"),
        (12, lambda use, reading: (use, reading * use / 4000), "speeds up"),
        (12, lambda use, reading: (use, reading / 100), "in one unit?"),
    ],
)
def test_it_says_when_the_log_does_not_suit_the_model(cli, lives, change, doubt):
    header, *rows = table(lives)
    Path("log.csv").write_text(written([header, *((row[0], *change(*row[1:])) for row in rows)]))
    status, output = cli("fit", "log.csv", "--limit", 10)
    assert status == 0
    assert doubt in output
