"""Shop files and plan files."""

import json

import pytest

from loopshop.baselines import solve
from loopshop.shop import InputError, LoopshopError, load_plan, load_shop, save_plan, seconds
from loopshop.shop.atomic import atomic_path
from support import EXAMPLES, printer
from support.shops import random_problem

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
        ("format = 1", "format = 2", "upgrade Loopshop"),
        ("max_release = 6", "max_release = ", "line 7"),
    ],
)
def test_a_faulty_shop_file_is_refused(tmp_path, old, new, cause):
    """The message names the file, the place and the cause."""
    (path := tmp_path / "shop.toml").write_text(SHOP.replace(old, new))
    with pytest.raises(InputError, match=f"shop.toml: .*{cause}"):
        load_shop(path)


def test_plans_come_back_whole(tmp_path):
    """On any shop, a saved plan loads as the same plan with the same figures."""
    for seed in range(40):
        plan = solve(random_problem(seed, safe=True, setups="triangle"), "random")
        save_plan(plan, tmp_path / "plan.json")
        loaded = load_plan(tmp_path / "plan.json")
        assert (loaded, loaded.metrics, loaded.order) == (plan, plan.metrics, plan.order)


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
        (lambda data: data.update(format=3), "upgrade"),
        (lambda data: data.pop("shop"), "'shop' is missing"),
    ],
)
def test_a_spoilt_plan_file_is_refused(tmp_path, spoil, cause):
    """Every field is checked."""
    save_plan(solve(printer("0440", "printer-strict"), "mibhcs"), path := tmp_path / "plan.json")
    spoil(data := json.loads(path.read_text()))
    path.write_text(json.dumps(data))
    with pytest.raises(LoopshopError, match=f"plan.json: .*{cause}"):
        load_plan(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    """Nothing is lost, and no scratch file stays."""
    (path := tmp_path / "plan.json").write_text("old")

    def write_half():
        with atomic_path(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
