"""Shop files and plan files."""

import json
from dataclasses import replace

import pytest

from loopshop.planning.solve import solve
from loopshop.shop import (
    InputError,
    LoopshopError,
    Problem,
    load_plan,
    load_shop,
    save_plan,
    seconds,
)
from loopshop.shop.formats.shops.shop_toml import shop_to_toml
from support import EXAMPLES, printer
from support.shops import random_problem, random_shop

COATING = EXAMPLES / "coating-line.toml"
SHOP = (EXAMPLES / "kiln-line.toml").read_text()


def test_a_shop_file_gives_exact_times():
    """Slack becomes a due date, and a later setup rule overrides an earlier one."""
    shop = load_shop(EXAMPLES / "kiln-line.toml")
    assert shop.types[0].due == (seconds(120 + 1500 + 900), None)
    assert shop.types[2].travel == (seconds(2100), seconds(900))
    setups = [shop.setup_table(*steps)[0, 0] for steps in ((0, 0), (0, 1), (1, 0), (2, 2))]
    assert setups == [seconds(15), seconds(45), seconds(80), 0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_shop_file_as_windows_saves_it(tmp_path, encoding):
    """A mark and other line ends change nothing."""
    (path := tmp_path / "shop.toml").write_bytes(SHOP.replace("\n", "\r\n").encode(encoding))
    assert load_shop(path) == load_shop(EXAMPLES / "kiln-line.toml")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("processing = [120", "procesing = [120", "'tile'.*did you mean 'processing'"),
        ("[120, 90, 260]", "[120, 90]", "needs 3 times"),
        ("[120, 90, 260]", "[120, nan, 260]", "processing of step 1"),
        ("time = 15", "time = -15", "setups, entry 1: time: -15 is negative"),
        ("time = 15", "time = 1e30", "past the limit"),
        ("slack = [900, inf]", "due = [900, inf]", "shorter than processing plus travel"),
        ('reentrant = "kiln"', 'reentrant = "klin"', "did you mean 'kiln'"),
        ("format = 1", "format = 4", "upgrade Loopshop"),
        ("max_release = 6", "max_release = ", "line 7"),
        ('machines = ["kiln"', 'machines = ["kiln", "kiln"', "named 'kiln'; list each once"),
        ("time = 15", "time = 15 min", "put a time with a unit in quotes"),
        ("time = 15", 'time = "15 minuets"', "did you mean 'min'"),
        ("time = 15", 'time = "116 d"', "past the limit of 10,000,000 s"),
    ],
)
def test_a_faulty_shop_file_is_refused(tmp_path, old, new, cause):
    """The message names the file, the place and the cause."""
    (path := tmp_path / "shop.toml").write_text(SHOP.replace(old, new))
    with pytest.raises(InputError, match=f"shop.toml: .*{cause}"):
        load_shop(path)


def test_a_shop_files_times_take_units_and_its_wear_does_not(tmp_path):
    """A threshold is a time under idle lanes, and an amount under wear."""
    path = tmp_path / "shop.toml"
    path.write_text(SHOP.replace("[120, 90, 260]", '["2 min", "0.025 h", "260000 ms"]'))
    assert load_shop(path) == load_shop(EXAMPLES / "kiln-line.toml")
    for old, new in (("wear = 2", 'wear = "2 s"'), ("threshold = 40", 'threshold = "40 min"')):
        path.write_text(COATING.read_text().replace(old, new))
        with pytest.raises(InputError, match="wear has no unit"):
            load_shop(path)


def test_a_shop_written_as_toml_loads_as_itself(tmp_path):
    """With any name."""
    for seed in range(25):
        shop = replace(random_shop(seed), name='a "b"\\\n\xa0é😀')
        (tmp_path / "shop.toml").write_text(shop_to_toml(shop), "utf-8")
        assert load_shop(tmp_path / "shop.toml") == shop


def test_plans_come_back_whole(tmp_path):
    """On any shop, a saved plan loads as the same plan with the same figures."""
    for seed in range(40):
        plan = solve(random_problem(seed, safe=True, setups="triangle"), "random")
        save_plan(plan, tmp_path / "plan.json")
        loaded = load_plan(tmp_path / "plan.json")
        assert (loaded, loaded.metrics, loaded.order) == (plan, plan.metrics, plan.order)


def test_a_running_plants_plan_comes_back_whole(tmp_path):
    """Only such a plan takes format 2, so that the release can read all others."""
    path, problem = tmp_path / "plan.json", Problem(load_shop(COATING), [0, 1], ["a", None])
    save_plan(plan := solve(problem, "mibhcs"), path)
    assert json.loads(path.read_text())["format"] == 1
    running = problem.replace(release=[0, 1], wear=5)
    save_plan(replace(plan, problem=running, now=7), path)
    loaded = load_plan(path)
    assert (loaded.problem, loaded.problem.names, loaded.now) == (running, ("a", ""), 7)
    assert json.loads(path.read_text())["format"] == 2


def claim_perfection(data):
    data["metrics"].update(lower_bound=data["makespan"], performance=1, oee=1)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data["operations"].pop(), "missing"),
        (lambda data: data["operations"].append(data["operations"][0]), "more than once"),
        (lambda data: data["operations"][3].update(machine=0), "machine"),
        (lambda data: data["operations"][3].update(end=1), "its end"),
        (lambda data: data["operations"][3].update(start="soon"), "whole number"),
        (lambda data: data["maintenance"].clear(), "lane age"),
        (lambda data: data["metrics"].update(oee=1), "oee"),
        (lambda data: data.update(makespan=1), "makespan"),
        (lambda data: data.update(jobs=[9]), "unknown type"),
        (lambda data: data.update(format=5), "upgrade"),
        (lambda data: data.pop("shop"), "'shop' is missing"),
        (lambda data: data["shop"].update(name={}), "shop's name must be text"),
        (lambda data: data["shop"]["setups"][0].update(from_type={}), "from_type must be a name"),
        (lambda data: data["shop"]["types"][0].pop("size"), "'size' is missing"),
        (lambda data: data.update(release=[0, 0, 0, 10**9]), "release"),
        (lambda data: data.update(wear=1), "has no wear"),
        (lambda data: data.update(now=-1), "now"),
        (claim_perfection, "lower_bound"),
    ],
)
def test_a_spoilt_plan_file_is_refused(tmp_path, spoil, cause):
    """Every field is checked."""
    save_plan(solve(printer("0440", "printer-strict"), "mibhcs"), path := tmp_path / "plan.json")
    spoil(data := json.loads(path.read_text()))
    path.write_text(json.dumps(data))
    with pytest.raises(LoopshopError, match=f"plan.json: .*{cause}"):
        load_plan(path)
