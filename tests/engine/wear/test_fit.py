"""``loopshop fit`` recovers a shop's numbers, and says what is wrong with a log."""

import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from loopshop import fit_wear, known_shop, load_shop
from loopshop.engine.wear.fit import fit_log
from loopshop.engine.wear.lives import draw_lives, law_of
from loopshop.shop.formats.wear_log import WearLog, read_wear_log
from support.uncertain import THRESHOLD, UNIT, worn_shop
from support.wear_logs import SENSORS, sensor_log

KEYS = ["threshold", "between_lives", "within_life", "sensor", "curve"]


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
    assert fit.curve == ((0, 0), (fit.threshold, 10))


def test_it_recovers_the_curve_and_the_sensor_of_a_shop():
    curve = [(0, 900), (THRESHOLD // 2, 900), (THRESHOLD * 3 // 4, 870), (THRESHOLD, 800)]
    passes = np.arange(1, 121)
    shop = worn_shop(0.2, 0.08, 0.05, curve=curve)
    wear, readings = draw_lives(law_of(shop), 7, 200, passes * UNIT)
    kept = wear < THRESHOLD
    life, column = kept.nonzero()
    names = tuple(map(str, range(200)))
    fit = fit_log(WearLog(names, life, 1.0 * passes[column], readings[kept] / 1e6), 800)
    assert fit.threshold == pytest.approx(40, rel=0.04)
    spreads = fit.between_lives, fit.within_life, fit.sensor
    assert spreads == pytest.approx((0.2, 0.08, 0.05), rel=0.15)
    found = np.interp(fit.threshold * np.array([0, 0.4, 0.75, 1]), *np.array(fit.curve).T)
    assert found == pytest.approx([900, 900, 870, 800], abs=5)


def safe_use(printed, folder):
    """Return the use that is safe at a risk of 5%, in a shop with the lines that `fit` printed."""
    action, uncertainty = printed.split("# For [maintenance.uncertainty]:")
    (path := Path(folder, "shop.toml")).write_text(
        'name = "s"\nmachines = ["a"]\nreentrant = "a"\n'
        '[[types]]\nname = "t"\nprocessing = [1, 1]\nwear = 1\n'
        '[maintenance]\ndeterioration = "wear"\n'
        f'[[maintenance.actions]]\nname = "change"\nduration = 5\n{action}'
        f"[maintenance.uncertainty]{uncertainty}"
    )
    return known_shop(load_shop(path), 0.05).maintenance.actions[0].threshold / 1e6


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("until", [None, 240])
def test_it_finds_a_sensors_curve_and_the_safe_use(sensor, until, tmp_path):
    log, limit, safe = sensor_log(sensor, 200, 0.15, 0.08, 0.02, every=16, until=until, seed=2)
    fit = fit_log(log, limit)
    assert safe_use(fit.toml(), tmp_path) == pytest.approx(safe, rel=0.04)
    assert fit.sensor == pytest.approx(0.02, abs=0.005)
    assert (len(fit.curve) == 2) == (sensor in ("straight", "offset", "falling"))
    wear, reading = np.array(fit.curve).T
    shares = np.linspace(0.1, 1, 10)
    true = SENSORS[sensor]
    found = np.interp(shares * fit.threshold, wear, reading)
    assert found == pytest.approx(true(shares), abs=0.07 * abs(limit - true(0.0)))


@pytest.mark.parametrize(("sensor", "apart"), [("flat, then falling", 0), ("exponential", 0.2)])
def test_a_noisy_sensor_that_is_flat_at_first_gives_the_safe_use(sensor, apart, tmp_path):
    log, limit, safe = sensor_log(sensor, 100, 0.2, 0.05, 0.15, apart=apart, seed=2)
    fit = fit_log(log, limit)
    assert safe_use(fit.toml(), tmp_path) == pytest.approx(safe, rel=0.06)
    assert fit.within_life < 0.15


def test_cracks_that_speed_up_give_their_own_5_percent_point(cli, reference):
    status, output = cli("fit", reference / "virkler.csv", "--limit", 25)
    assert status == 0
    assert 160 <= safe_use(output, ".") <= 176


@pytest.mark.parametrize(
    ("name", "limit", "start", "threshold"),
    [
        ("offset", 0.8, 0.2, 59),
        ("falling", 1.4, 2, 59),
        ("hour-meter", 0.6, 0, 62),
        ("strokes", 0.6, 0, 29_500),
        ("three-decimals", 6.6, 0, 61),
    ],
)
def test_a_shop_takes_the_fit_of_a_log_from_the_field(name, limit, start, threshold, tmp_path):
    printed = fit_wear(Path(__file__).parents[2] / f"data/field/logs/{name}.csv", limit).toml()
    found = tomllib.loads(printed)
    assert found["threshold"] == pytest.approx(threshold, rel=0.02)
    assert found["curve"] == [[0, pytest.approx(start, abs=0.01)], [found["threshold"], limit]]
    assert 0.7 < safe_use(printed, tmp_path) / threshold < 1


@pytest.mark.parametrize(("factor", "advice"), [(1e7, "divided by 1,000,000"), (1e-9, "times 1,0")])
def test_a_use_that_no_shop_takes_is_scaled_with_advice(cli, factor, advice):
    header, *rows = table()
    Path("log.csv").write_text(written([header, *((a, b * factor, c) for a, b, c in rows)]))
    assert advice in cli("fit", "log.csv", "--limit", 10)[1].split("\n")[0]
    assert safe_use(fit_wear("log.csv", 10).toml(), ".") > 0


@pytest.mark.parametrize("from_0", [False, True])
def test_a_meter_that_runs_on_gives_what_the_use_of_each_life_does(cli, from_0):
    header, *rows = table()
    rows = rows[3::4]
    if from_0:
        rows = sorted(rows + [(name, 0, 0) for name in {row[0] for row in rows}])
    Path("plain.csv").write_text(written([header, *rows]))
    metered = [(name, 7000 + 4000 * int(name[7:]) + use, value) for name, use, value in rows]
    Path("meter.csv").write_text(written([header, *metered]))
    output = cli("fit", "meter.csv", "--limit", 10)[1]
    assert cli("fit", "plain.csv", "--limit", 10)[1] in output
    assert "as a meter does" in output


def test_lives_that_are_first_read_late_are_no_meter(tmp_path):
    header, *rows = table(30)
    kept = [row for row in rows if 0 < row[1] - 100 * int(row[0][7:]) <= 1000]
    (path := tmp_path / "log.csv").write_text(written([header, *kept]))
    assert fit_wear(path, 10).log.use.max() == 3900


def test_it_gives_the_lasers_numbers(cli, reference):
    status, output = cli("fit", reference / "lasers.csv", "--limit", 10)
    found = tomllib.loads(output)
    assert found.pop("curve") == [[0, 0], [found["threshold"], 10]]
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
    assert list(tomllib.loads(output)) == KEYS
    assert "Readings of 12 lives" in Path("fit.svg").read_text()
    for name in ("other.csv", "book.xlsx"):
        assert cli("fit", name, "--limit", 10) == (0, output)


def test_the_command_takes_a_logs_own_heads(cli):
    header, *rows = table()
    Path("plain.csv").write_text(written([header, *rows]))
    Path("own.csv").write_text(written([("Insert", "Minutes", "reading"), *rows]))
    own = cli("fit", "own.csv", "--limit", 10, "--columns", "life=Insert", "use=Minutes")
    assert own == cli("fit", "plain.csv", "--limit", 10)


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


@pytest.mark.parametrize("limit", ["nan", "inf", "-1e20"])
def test_the_limit_is_a_reading_that_a_shop_takes(cli, limit):
    assert "the limit must be a number within" in cli("fit", "log.csv", f"--limit={limit}")[1]


@pytest.mark.parametrize(
    ("lives", "change", "doubt"),
    [
        (4, lambda use, reading: (use, reading), "with 4 lives"),
        (12, lambda use, reading: (use + 9000, reading), "no life is read before a use of 9100"),
        (12, lambda use, reading: (use, reading * use / 12000), "of the way to the limit"),
        (12, lambda use, reading: (use, reading / 100), "in one unit?"),
    ],
)
def test_it_says_when_the_log_does_not_suit_the_model(cli, lives, change, doubt):
    header, *rows = table(lives)
    Path("log.csv").write_text(written([header, *((row[0], *change(*row[1:])) for row in rows)]))
    status, output = cli("fit", "log.csv", "--limit", 10)
    assert status == 0
    assert doubt in output
