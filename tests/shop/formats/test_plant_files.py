"""A real plant's shop file: what it says, what is refused, and what inspect makes of it."""

from dataclasses import replace
from datetime import datetime
from itertools import product
from random import Random

import pytest

from loopshop.shop import InputError, JobType, Problem, Shift, Shop, load_shop, seconds
from loopshop.shop.analysis.alone import check_can_run
from loopshop.shop.basics.quantities import HOUR
from loopshop.shop.formats.shops.shop_record import shop_from_dict, shop_to_dict
from loopshop.shop.formats.shops.shop_toml import shop_to_toml
from support import DATA, EXAMPLES
from support.factories import random_factory

PLANT = DATA / "field" / "plant.toml"
HOURS = '["08:00-12:00", "12:30-16:30"]'
CLEANING = """[maintenance]
deterioration = "idle-lanes"
[[maintenance.actions]]
name = "clean"
duration = "237 min"
threshold = "2 h"
"""


@pytest.fixture
def edited(tmp_path):
    def load(old, new):
        text = PLANT.read_text()
        assert old in text
        (path := tmp_path / "shop.toml").write_text(text.replace(old, new, 1))
        return load_shop(path)

    return load


def test_each_part_is_read(caplog):
    """A one-pass type takes the shop's travel and slack without the loop's."""
    shop = load_shop(PLANT)
    shelf, (service,), (closed,) = shop.types[1], shop.services, shop.closed
    assert (shelf.travel, shelf.due) == ((seconds(60), seconds(120)), (None, seconds("14 min")))
    assert shop.setup_table(2, 1).tolist() == [[0, seconds(480)], [seconds(480), 0]]
    assert shop.weeks[0][:2] == ((8 * HOUR, 12 * HOUR), (12.5 * HOUR, 16.5 * HOUR))
    assert (closed.start, closed.end) == (datetime(2027, 4, 2), datetime(2027, 4, 6))
    assert service.every == 80_000_000
    assert shop.service_loads[0, :, 0].tolist() == [1_000_000, 500_000]
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (HOURS, '["morning"]', "shifts, entry 1: hours: 'morning' is not a range"),
        (HOURS, '["08:00-25:00"]', "'25:00' is not a time of day"),
        (HOURS, '["9-5"]', "could end at 17:00, or at 05:00 on the next day"),
        (HOURS, '["08:00-12:00", "12:30-4:30"]', "could end at 16:30"),
        (HOURS, '["08:00-08:00"]', "has no length"),
        (HOURS, "[]", "never open"),
        ('"Mon-Fri"', '""', "never open"),
        ('"Mon-Fri"', '"Mon-Fry"', "did you mean 'Fri'"),
        ('"Mon-Fri"', '"Mon/Wed"', "with dashes and commas"),
        ('"Mon-Fri"', "[1, 2]", "days must be text"),
        (HOURS, f'{HOURS}\nmachines = ["ovn"]', "entry 1: unknown machine 'ovn'"),
        (HOURS, f'{HOURS}\ntimezone = "UTC"', r"above the first \[table\]"),
        ("to = 2027-04-05", "to = 2027-04-01", "closed, entry 1: it ends"),
        ("to = 2027-04-05", 'to = "05/04/2027"', "its day or its month first"),
        ("Amsterdam", "Amsterdm", "did you mean 'Europe/Amsterdam'"),
        ('= ["oven"]', '= ["ovn"]', "unattended: unknown machine 'ovn'"),
        ('machine = "sand"', 'machine = "sander"', "'change belt': unknown machine 'sander'"),
        ("door = 1,", "dor = 1,", "'change belt': unknown type 'dor'"),
        ("every = 80", "every = 0", "every must be above 0"),
        ("passes = 1\n", "", "takes passes = 1"),
        ('reentrant = "booth"\n', "", "name it as reentrant"),
        ('changes = "family"', 'changes = "colour"', "choose from type, family"),
        ('"6 min"', '"5 h"', "'change belt' takes 5 h and fits no open stretch of 'sand'"),
        ('["5 min"', '["5 h"', r"""'door': step 0 takes 5 h .* unattended = \["sand"\]"""),
        ("[[closed]]", f"{CLEANING}[[closed]]", "'clean'.* with the pass of type 'door'"),
        ('"20 min"', '"10 h"', "'door' cannot run alone.*'booth' open for its step 2"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_cause(edited, old, new, cause):
    """The last is a night in the loop, behind a way in with no limit."""
    with pytest.raises(InputError, match=f"shop.toml: .*{cause}"):
        edited(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"6 min"', '"4 h"'),
        ('"4 min", "40 min"', '"4 min", "40 h"'),
        ('"20 min"', '"16 h"'),
        ("[[closed]]", f"{CLEANING.replace('237', '230')}[[closed]]"),
        (HOURS, '["06:00-02:00"]'),
        (HOURS, '["22-6"]'),
    ],
)
def test_what_just_fits_is_taken(edited, old, new):
    """An unattended oven runs on, and a job may spend the whole night in the loop."""
    assert edited(old, new) != load_shop(PLANT)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("door = 1, shelf = 0.5", "door = 0", "'change belt' never falls due"),
        ('changes = "family"', 'changes = "type"', "family has no effect"),
        ('family = "oak"', 'family = "White"', "'White' and 'white' are two families"),
        ('family = "oak"\n', "", "a family of its own: 'door'"),
        ('changes = "family"', 'from_type = "shelf"\nfrom_pass = 1', "no two neighbours match"),
        (HOURS, '["22:00-02:00", "02:30-06:00"]', "02:30-06:00 is read as early"),
        ("unattended", "max_release = 3\nunattended", "max_release has no effect"),
    ],
)
def test_a_part_without_its_likely_effect_is_pointed_out(edited, caplog, old, new, note):
    """The shop still loads."""
    edited(old, new)
    assert note in caplog.text


def test_an_afternoon_on_a_clock_of_twelve_hours_is_refused(edited):
    """It would be read as a night."""
    with pytest.raises(InputError, match="'1:00-5:00' could be 13:00-17:00 or 01:00-05:00"):
        edited(HOURS, '["8:00-12:00", "1:00-5:00"]')
    assert edited(HOURS, '["1:00-5:00", "6:00-9:00"]').shifts[0].written()[1][1] == "06:00-09:00"


def test_a_machine_that_is_closed_for_good_is_refused(edited):
    """That depends on the start."""
    shop = edited("to = 2027-04-05", "to = 2999-12-31")
    with pytest.raises(InputError, match="'sand' is never open"):
        _ = Problem(shop, ["door"], start="2027-04-02 06:00").calendar


def test_a_lone_job_runs_exactly_if_some_hour_suits_it():
    """Against trying every start, where all times are whole hours and all days are alike."""
    verdicts = set()
    for rng in map(Random, range(150)):
        times, travel = [rng.randint(1, 2) for _ in "abc"], [rng.randint(0, 12) for _ in "ab"]
        slack = [rng.choice((0, 1, 3, None)) for _ in "ab"]
        opens = [rng.randint(0, 20) for _ in "abc"]
        ways = list(zip(times, travel, slack, strict=False))
        due = [None if x is None else (p + t + x) * HOUR for p, t, x in ways]
        kind = JobType("t", [p * HOUR for p in times], [t * HOUR for t in travel], due, passes=1)
        shifts = [Shift("Mon-Sun", f"{h}-{h + 3}", m) for h, m in zip(opens, "abc", strict=True)]
        starts = [range(h, h + 4 - p) for h, p in zip(opens, times, strict=True)]
        fits = any(
            all(
                x is None or (s[i + 1] - s[i] - p - t) % 24 <= x for i, (p, t, x) in enumerate(ways)
            )
            for s in product(*starts)
        )
        verdicts.add(fits)
        shop = Shop("s", list("abc"), None, [kind], shifts=shifts)
        if fits:
            check_can_run(shop)
        else:
            with pytest.raises(InputError, match="cannot run alone"):
                check_can_run(shop)
    assert verdicts == {True, False}


def test_any_plant_is_saved_and_loads_as_itself(tmp_path):
    """As a shop file, and as the record in a plan."""
    for shop in (load_shop("spray-booth"), *map(random_factory, range(25))):
        (path := tmp_path / "shop.toml").write_text(shop_to_toml(shop), "utf-8")
        assert load_shop(path) == shop == shop_from_dict(shop_to_dict(shop))


def test_a_shop_that_uses_nothing_new_is_saved_as_before():
    """Earlier releases refuse a key that they do not know."""
    shop = load_shop(EXAMPLES / "coating-line.toml")
    record = shop_to_dict(shop)
    assert record["format"] == 1
    assert record.keys() <= {
        *("format", "name", "machines", "reentrant", "types", "setups", "maintenance"),
        "max_release",
    }
    assert record["types"][0].keys() == {"name", "processing", "travel", "due", "size", "wear"}
    assert shop_to_dict(replace(shop, shifts=[Shift("Mon", "8-16")]))["format"] == 2


@pytest.mark.parametrize(
    ("shop", "lines"),
    [
        (
            PLANT,
            [
                "shelf 3 min - 2 min 40 min",
                "shelf 1 min - 2 min",
                "shelf no limit - 10 min",
                "shelf 1 white - 0",
                "sand, booth: Mon-Fri 08:00-12:00, 12:30-16:30 (40 h a week, and at most 4 h",
                "without a break), unattended",
                "closed 2027-04-02 to 2027-04-05: all machines",
                "change belt sand 6 min 80 of wear 80 to 160",
                "refuse this shop, since it has shifts",
            ],
        ),
        ("spray-booth", ["21% between lives", "errs by 3%", "remake and 5 min"]),
    ],
)
def test_inspect_shows_a_plants_rules(cli, shop, lines):
    """Its hours, passes, services and uncertainty."""
    status, output = cli("inspect", shop)
    assert (status, [line for line in lines if line not in " ".join(output.split())]) == (0, [])
